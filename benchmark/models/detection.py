"""Apply a model to files, and put their alarms in SzCORE's events.tsv."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from seizurebench.datasets.channel_names import canonical
from seizurebench.datasets.eeg_file import Unit
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.formats import open_recording
from seizurebench.datasets.files.inventory import Inventory
from seizurebench.datasets.files.labelling import sidecar_marks_of
from seizurebench.datasets.files.screening import (
    NOTHING_RECORDED,
    Screening,
    open_in_unit,
    screen,
    set_aside,
    spans_in_words,
)
from seizurebench.datasets.intervals import Interval, merge_intervals, without_intervals
from seizurebench.datasets.labels.events import find_sidecar
from seizurebench.datasets.recording import Recording
from seizurebench.methods.signal import Floats, Spans
from seizurebench.models.model import Model
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.alarms.costs import RATE, rate_in_full
from seizurebench.scoring.seconds import mean_by_second

COLUMNS = (
    "onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration",
)  # fmt: skip
UNKNOWN_START = datetime(1985, 1, 1)
"""What an EDF header gives in place of a date that is unknown or withheld."""


def events_name(recording: Path) -> str:
    """Return the name of a recording's file of alarms: `a_events.tsv` for `a_eeg.edf`."""
    return f"{recording.stem.removesuffix('_eeg')}_events.tsv"


def batch_outputs(
    given: Sequence[Path], folder: Path, warn: Callable[[str], None] = lambda _: None
) -> tuple[dict[Path, Path], list[str]]:
    """Each recording's events.tsv in `folder`, and what kept a given folder from being read.

    The outputs keep the recordings' sub-folders, so that files of one name stay apart.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--output {folder} is a file; for several recordings give a folder")
    places = [Path(os.path.normpath(path.absolute())) for path in given]
    recordings: list[Path] = []
    problems: list[str] = []
    for place in places:
        found = [place]
        if place.is_dir():
            inventory = Inventory(place)
            found = inventory.recordings_among(inventory.files())
            for first, others in inventory.namesakes.items():
                for other in sorted({*others} - {*places}):
                    warn(f"{other} is passed over as a copy of {first.name}; name it to score it")
            problems += inventory.problems + ([f"{place} holds no recording"] if not found else [])
        elif not place.exists():
            found = []
            problems.append(f"{place} does not exist; correct the path")
        recordings += found
    if not recordings:
        raise InputError("\n".join(problems))
    try:
        root = os.path.commonpath([p if p.is_dir() else p.parent for p in places if p.exists()])
    except ValueError as error:
        raise InputError("the recordings are on several drives; give one at a time") from error
    outputs = {
        path: folder / path.parent.relative_to(root) / events_name(path) for path in recordings
    }
    # a.edf and a.bdf share a stem, and some file systems take A and a for one name.
    taken = Counter(str(path).casefold() for path in outputs.values())
    numbered: Counter[str] = Counter()
    for recording, output in outputs.items():
        if taken[str(output).casefold()] > 1:
            numbered[key := str(output.with_name(recording.name)).casefold()] += 1
            number = f".{numbered[key]}" if numbered[key] > 1 else ""
            outputs[recording] = output.with_name(f"{recording.name}{number}_events.tsv")
    return outputs, problems


def refuse_overwriting(outputs: Mapping[Path, Path], model: Path) -> None:
    """Raise `InputError` if an output would replace the model, a recording or its labels."""
    if not (present := [path for path in outputs.values() if path.exists()]):
        return
    inputs = _identities([model, *outputs, *map(find_sidecar, outputs)])
    for output in present:
        if _identities([output]) & inputs:
            raise InputError(
                f"{output} is an input or the recording's own labels; choose another --output"
            )


def _identities(paths: Iterable[Path | None]) -> set[tuple[int, int]]:
    stats = (path.stat() for path in paths if path and path.exists())
    return {(stat.st_dev, stat.st_ino) for stat in stats}


def what_to_expect(alarms: Alarms, trained_on: Mapping[str, Any]) -> str:
    """Tell the user how a model's alarms were set, and how they did on held-out data."""
    if (budget := trained_on.get("budget_per_day")) is None:
        return (
            f"The threshold, {alarms.threshold:g}, is untuned. It may raise hundreds of false "
            "alarms a day, or miss every seizure. With two hours of background or more, train "
            "with alarms.budget_per_day=12 to have it chosen."
        )
    expected = trained_on["expected"]
    facts = []
    if "event/sensitivity" in expected:
        facts.append(f"found {expected['event/sensitivity']:.0%} of the seizures")
    if expected.get("event/background_h") and {RATE, "event/false_alarms"} <= expected.keys():
        facts.append(f"raised false alarms at a daily rate of {rate_in_full(expected)}")
    return (
        f"For {budget:g} false alarms a day: threshold {alarms.threshold:.4g}, smoothing "
        f"{alarms.smooth_s} s, least duration {alarms.min_duration_s:g} s. On held-out training "
        f"data these settings {' and '.join(facts)}. Other kinds of EEG may raise more."
    )


@dataclass(frozen=True)
class Detection:
    """One alarm, with its start and end in seconds from the start of the file."""

    start_s: float
    end_s: float
    confidence: float
    """The mean score of its seconds."""


@dataclass(frozen=True)
class ScoredStretch:
    """A part of a file without gaps, with a model's score for each of its seconds."""

    recording: Recording
    """A gapless part of a file, as it was read."""
    scores: Floats
    """Of each second, up to the last that was scored."""
    bad: tuple[Interval, ...] = ()
    """The file's spans that are marked bad. Alarms are raised there too."""

    @property
    def judged(self) -> tuple[Interval, ...]:
        """Where no alarm means no seizure, on the file's time axis."""
        return without_intervals([self.recording.span], self.bad)

    def detections(self, alarms: Alarms) -> list[Detection]:
        """Return the stretch's alarms, in seconds from the start of the file."""
        origin = self.recording.offset_s
        return [
            Detection(
                origin + start, origin + end, float(self.scores[int(start) : int(end)].mean())
            )
            for start, end in alarms.raised_by(self.scores)
        ]


def score_file(
    model: Model, path: Path, warn: Callable[[str], None], unit: Unit | None = None
) -> tuple[list[ScoredStretch], float]:
    """Apply a model to one EEG file.

    It returns the stretches that are long enough to score, and the second at which the file ends.
    """
    file = open_in_unit(path, unit)
    whole = file.recordings(name=str(path))
    screening = screen(whole, [*file.annotations, *sidecar_marks_of(file)], file.unit_uv)
    if screening.is_empty:
        raise InputError(f"{path}: {NOTHING_RECORDED}, so it may or may not hold seizures")
    rest = set_aside(whole, Screening(blank=screening.blank))
    notes = [*screening.notes, *file.notes]
    if unjudged := merge_intervals([*rest.set_aside, *screening.bad]):
        seconds = round(sum(end - start for start, end in unjudged), 1)
        notes.append(
            f"set aside {seconds:.10g} s ({spans_in_words(unjudged)}), "
            "where no alarm does not mean no seizure"
        )
    for note in notes:
        warn(f"{path.name}: {note}")
    scored = []
    for stretch in rest.recordings:
        spans, scores = score_stretch(model, stretch, warn)
        if not len(spans):
            warn(f"{stretch.name}: {stretch.duration_s:g} s are too short to score")
            continue
        time, means, _ = mean_by_second(spans.start_s, spans.end_s, scores, stretch.duration_s)
        if len(time):
            by_second = np.zeros(time.max() + 1)
            by_second[time] = means
            scored.append(ScoredStretch(stretch, by_second, screening.bad))
    if not scored:
        raise InputError(f"{path} is too short for the model's window; nothing was scored")
    if not any(stretch.judged for stretch in scored):
        raise InputError(f"{path} is all flat or marked BAD_, so it may or may not hold seizures")
    return scored, file.end_s


def score_stretch(
    model: Model, stretch: Recording, warn: Callable[[str], None]
) -> tuple[Spans, Floats]:
    """Adapt one recording to a model, and return its examples' times and scores.

    Damage to a model file that cannot harm compiled code passes loading, and is reported here.
    """
    try:
        return model.score(model.adapted(_average_as_reference(model, stretch, warn), warn))
    except (InputError, OSError):
        raise
    except Exception as error:
        raise InputError(
            f"the model cannot score {stretch.name} ({type(error).__name__}: {error}). Its file "
            "may be damaged, or its method may have changed; train it again"
        ) from error


def _average_as_reference(
    model: Model, stretch: Recording, warn: Callable[[str], None]
) -> Recording:
    """SzCORE's input has lost the recorded reference, so a model that wants it gets the average."""
    wanted = model.preparation.channels or (None if model.method.any_montage else model.channels)
    if model.preparation.montage or not wanted or all("-" in canonical(name) for name in wanted):
        return stretch
    if not all(name.endswith("-AVG") for name in stretch.channels):
        return stretch
    warn(
        f"warning: {stretch.name} is against the average, and the model was trained on another "
        "reference; train it with dataset.montage=average or bipolar"
    )
    return replace(stretch, channels=tuple(name.removesuffix("-AVG") for name in stretch.channels))


def start_of(path: Path) -> datetime:
    """When the file's first sample was taken, as far as its header says."""
    file = open_recording(path, "uV")  # The unit is no matter here, and a header may lack one.
    day = datetime.combine(file.start_day or UNKNOWN_START.date(), UNKNOWN_START.time())
    return day + timedelta(seconds=file.start_clock_s or 0)


def events_tsv(
    detections: list[Detection],
    duration_s: float,
    start: datetime = UNKNOWN_START,
    judged: Sequence[Interval] | None = None,
) -> str:
    """Return a file's alarms as the text of SzCORE's events.tsv.

    A file without alarms gets a bckg row, as SzCORE asks, for each span that was `judged`.
    """
    background = [(0, duration_s)] if judged is None else judged
    events = [
        (
            f"{detection.start_s:.2f}",
            f"{detection.end_s - detection.start_s:.2f}",
            "sz",
            f"{detection.confidence:.4f}",
        )
        for detection in detections
    ] or [(f"{first:.2f}", f"{last - first:.2f}", "bckg", "n/a") for first, last in background]
    of_file = ("n/a", f"{start:%Y-%m-%d %H:%M:%S}", f"{duration_s:.2f}")
    rows = [COLUMNS, *((*event, *of_file) for event in events)]
    return "".join("\t".join(row) + "\n" for row in rows)
