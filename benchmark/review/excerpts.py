"""The signal and scores around one case, in the form that the page draws."""

import base64
import math
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.prepare import Preparation, prepare
from seizurebench.datasets.recording import Dataset, Interval, Recording, Samples
from seizurebench.methods.signal import Floats
from seizurebench.review.cases import Case, Track, overlapping

HIGHPASS_HZ = 0.5
MAX_RATE = 256
LONGEST_S, SHORTEST_S = 40, 10
MAX_SAMPLES = 400_000
"""Of all channels together. With many channels an excerpt is shorter."""
CONTEXT_S = 60
"""Of scores, on each side of the case and its excerpt."""
STEPS_IN_SPREAD = 100
"""How finely samples are rounded: a step is far below a pixel at the opening gain."""


def excerpt(
    case: Case, recording: Recording, montage: str | None, detectors: Mapping[str, Track]
) -> dict[str, Any]:
    """Times are the file's. `detectors` holds the tracks to draw, by name."""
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
