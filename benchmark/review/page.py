"""Draw the EEG around each case into one HTML file, which needs nothing beside it."""

import base64
import math
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import Interval
from seizurebench.datasets.preparation.prepare import Preparation, prepare
from seizurebench.datasets.recording import Dataset, Recording, Samples
from seizurebench.files import write_text
from seizurebench.methods.signal import Floats
from seizurebench.models.detection import ScoredStretch
from seizurebench.review.cases import KINDS, Case, Kind, Track, by_priority, overlapping
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.predictions import RecordingFacts

HIGHPASS_HZ = 0.5
MAX_RATE = 256
LONGEST_S, SHORTEST_S = 40, 10
MAX_SAMPLES = 400_000
"""Of all channels together. With many channels an excerpt is shorter."""
CONTEXT_S = 60
"""Of scores, on each side of the case and its excerpt."""
STEPS_IN_SPREAD = 100
"""How finely samples are rounded: a step is far below a pixel at the opening gain."""

MAX_BYTES = 9_000_000
"""Of cases, which leaves the page under 10 MB."""
MAX_CASES = 60
EVENT_NAMES: Mapping[Kind, str] = {
    "missed": "Missed seizure", "false": "False alarm", "hit": "Hit", "alarm": "Alarm",
}  # fmt: skip
EXAMPLE_NAMES: Mapping[Kind, str] = {
    "missed": "Missed example", "false": "False positive", "hit": "True positive",
}  # fmt: skip

NOTE = (
    "The alarms are those of the events.tsv files, each file's longest first. No labels were read, "
    "so no seizure is marked. The traces are the files' own channels, before the model's montage "
    "and filters."
)


def excerpt(
    case: Case, recording: Recording, montage: str | None, detectors: Mapping[str, Track]
) -> dict[str, Any]:
    """Return what the page draws for one case: the EEG around it, and the detectors' scores.

    Times count from the start of the file. `detectors` holds the tracks to draw, by name.
    """
    shown, display = _for_display(recording, montage)
    length_s = max(min(MAX_SAMPLES / len(shown.channels) / shown.rate, LONGEST_S), SHORTEST_S)
    start_s = max(min(case.focus_s - length_s / 4, shown.duration_s - length_s), 0)
    first = int(int(start_s) * shown.rate)
    stop = min(math.ceil((start_s + length_s) * shown.rate), shown.n_samples)
    samples = np.nan_to_num(shown.read(first, stop), posinf=0, neginf=0)
    facts = case.track.facts
    opens = max(int(min(case.start_s, start_s)) - CONTEXT_S, 0)
    closes = min(max(case.end_s, stop / shown.rate) + CONTEXT_S, facts.duration_s)
    seconds, origin = slice(opens, math.ceil(closes)), facts.offset_s

    def in_context(intervals: Sequence[Interval]) -> list[Interval]:
        return [(origin + a, origin + b) for a, b in overlapping(intervals, opens, closes)]

    return {
        "kind": case.kind,
        "file": facts.file,
        "patient": facts.case,
        "remark": case.remark,
        "span": (origin + case.start_s, origin + case.end_s),
        "focus": origin + case.focus_s,
        "channels": shown.channels,
        "rate": shown.rate,
        "display": display,
        "signal": (origin + first / shown.rate, origin + stop / shown.rate),
        **_packed(samples),
        "context": (origin + opens, origin + closes),
        "seizures": in_context(facts.seizures),
        "detectors": [
            {
                "name": name,
                "scores": _listed(track.scores[seconds]),
                "thresholds": _listed(track.thresholds[seconds]),
                "alarms": in_context(track.alarms),
            }
            for name, track in detectors.items()
        ],
    }


def _for_display(recording: Recording, montage: str | None) -> tuple[Recording, str]:
    """The recording as it is drawn, and all that was done to it for that, in words."""

    def prepared(source: Recording, **keys: Any) -> Recording:
        return prepare(Dataset(recordings=(source,)), Preparation(**keys)).recordings[0]

    shown, steps = recording, []
    if montage:
        steps = [f"no {montage} montage can be derived"]
        with suppress(InputError):
            shown, steps = prepared(shown, montage=montage), [f"{montage} montage"]
    if shown.rate > MAX_RATE:
        shown = prepared(shown, rate=MAX_RATE)
        steps.append(f"resampled from {recording.rate:g} to {MAX_RATE} Hz")
    if shown.rate > 2 * HIGHPASS_HZ:
        shown = prepared(shown, highpass_hz=HIGHPASS_HZ)
        steps.append(f"high-pass {HIGHPASS_HZ:g} Hz (zero phase)")
    return shown, ", ".join([*steps, "no other filter"])


def _packed(samples: Samples) -> dict[str, Any]:
    """16-bit differences, all low bytes before all high ones, which deflate to about half."""
    spread = float(np.median(np.percentile(np.abs(samples), 95, axis=1)))
    step = max(spread / STEPS_IN_SPREAD, float(np.abs(samples).max()) / 32_000) or 1.0
    whole = np.rint(samples.ravel() / step).astype(np.int64)
    planes = np.diff(whole, prepend=0).astype("<i2").view(np.uint8).reshape(-1, 2).T
    packed = base64.b64encode(zlib.compress(planes.tobytes(), level=1)).decode()
    return {"spread": spread, "step": step, "samples": packed}


def _listed(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else round(value, 4) for value in values.tolist()]


@dataclass(frozen=True, kw_only=True)
class Review:
    """All that a review page shows: its cases, their recordings, and notes for the reader."""

    title: str
    detector: str
    cases: Sequence[Case]
    counts: Mapping[Kind, int]
    """Of all that there are, shown or not."""
    recordings: Mapping[str, Recording]
    """By name. A case whose recording is absent is passed over."""
    names: Mapping[Kind, str]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    beside: Mapping[str, Mapping[str, Track]] = field(default_factory=dict)
    """Under another detector's name, its track of each recording."""
    montage: str | None = None


def write_page(review: Review, path: Path) -> list[str]:
    """Write a review as one HTML file, and return a line on how many cases of each kind fit."""
    shown = sorted(_fitting(review), key=lambda case: KINDS.index(case["kind"]))
    tallies = {
        kind: f"{review.names[kind]}s: {sum(case['kind'] == kind for case in shown)} of {count}"
        for kind, count in review.counts.items()
    }
    names = dict(review.names)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    page = environment.from_string(_template("review.html")).render(
        review=review,
        tallies=tallies,
        kinds=[case["kind"] for case in shown],
        data=_json({"names": names, "cases": shown}),
        inline=lambda name: Markup(_template(name)),
    )
    write_text(path, page)
    return [f"{tally} shown" for tally in tallies.values()]


def _fitting(review: Review) -> list[dict[str, Any]]:
    shown, room = [], MAX_BYTES
    readable = (case for case in review.cases if case.track.facts.name in review.recordings)
    for case in by_priority(readable)[:MAX_CASES]:
        name = case.track.facts.name
        others = {
            other: tracks.get(name) or Track.blank(case.track.facts)
            for other, tracks in review.beside.items()
        }
        detectors = {review.detector: case.track} | others
        drawn = excerpt(case, review.recordings[name], review.montage, detectors)
        if (room := room - len(_json(drawn))) < 0:
            break
        shown.append(drawn)
    return shown


def _json(value: object) -> Markup:
    return htmlsafe_json_dumps(value, separators=(",", ":"), allow_nan=False)


def _template(name: str) -> str:
    return (files("seizurebench.review") / "templates" / name).read_text(encoding="utf-8")


def review_of_alarms(
    model: str, stretches: Sequence[ScoredStretch], alarms: Alarms, warnings: Sequence[str]
) -> Review:
    """Make a review of the alarms that a model raised on recordings without labels."""
    cases = []
    for stretch in stretches:
        track = Track.blank(RecordingFacts.of(stretch.recording))
        track.scores[: len(stretch.scores)] = alarms.smoothed(stretch.scores)
        track.thresholds[:] = alarms.threshold
        track.alarms.extend(alarms.raised_by(stretch.scores))
        for (start, end), found in zip(track.alarms, stretch.detections(alarms), strict=True):
            remark = f"It lasts {end - start:g} s, with a mean score of {found.confidence:.2f}."
            cases.append(Case("alarm", track, start, end, start, end - start, remark))
    return Review(
        title=f"Alarms of {model}",
        detector=model,
        cases=cases,
        counts={"alarm": len(cases)},
        recordings={stretch.recording.name: stretch.recording for stretch in stretches},
        names=EVENT_NAMES,
        notes=[NOTE],
        warnings=warnings,
    )
