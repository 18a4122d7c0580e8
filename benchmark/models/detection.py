"""Apply a model to a file, and put the alarms in SzCORE's events.tsv."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.eeg_file import Unit
from seizurebench.datasets.files.formats import open_recording
from seizurebench.datasets.files.labelling import sidecar_marks_of
from seizurebench.datasets.files.screening import (
    NOTHING_RECORDED,
    Screening,
    open_in_unit,
    screen,
    set_aside,
    spans_in_words,
)
from seizurebench.datasets.preparation.channels import canonical
from seizurebench.datasets.recording import Interval, Recording, merge_intervals, without_intervals
from seizurebench.methods.signal import Floats, Spans
from seizurebench.models.model import Model
from seizurebench.scoring.alarms import Alarms
from seizurebench.scoring.seconds import mean_by_second

COLUMNS = (
    "onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration",
)  # fmt: skip
UNKNOWN_START = datetime(1985, 1, 1)
"""What an EDF header gives in place of a date that is unknown or withheld."""


@dataclass(frozen=True)
class Detection:
    start_s: float
    end_s: float
    confidence: float
    """The mean score of its seconds."""


@dataclass(frozen=True)
class ScoredStretch:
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
        """On the file's own time axis, gaps included."""
        origin = self.recording.offset_s
        return [
            Detection(
                origin + start, origin + end, float(self.scores[int(start) : int(end)].mean())
            )
            for start, end in alarms.raised_by(self.scores)
        ]


def score_file(
    model: Model, path: Path, tell: Callable[[str], None], unit: Unit | None = None
) -> tuple[list[ScoredStretch], float]:
    """The stretches that are long enough to score, and where the file's time axis ends."""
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
        tell(f"{path.name}: {note}")
    scored = []
    for stretch in rest.recordings:
        spans, scores = score_stretch(model, stretch, tell)
        if not len(spans):
            tell(f"{stretch.name}: {stretch.duration_s:g} s are too short to score")
            continue
        time, means, _ = mean_by_second(spans.start_s, spans.end_s, scores, stretch.duration_s)
        if len(time):
            by_second = np.zeros(time.max() + 1)
            by_second[time] = means
            scored.append(ScoredStretch(stretch, by_second, screening.bad))
    if not scored:
        raise InputError(f"{path} is too short for the model's window; nothing was scored")
    if not any(each.judged for each in scored):
        raise InputError(f"{path} is all flat or marked BAD_, so it may or may not hold seizures")
    return scored, file.end_s


def score_stretch(
    model: Model, stretch: Recording, tell: Callable[[str], None]
) -> tuple[Spans, Floats]:
    """Damage that cannot harm compiled code passes loading, and shows here."""
    try:
        return model.score(model.adapted(_average_as_reference(model, stretch, tell), tell))
    except (InputError, OSError):
        raise
    except Exception as error:
        raise InputError(
            f"the model cannot score {stretch.name} ({type(error).__name__}: {error}). Its file "
            "may be damaged, or its method may have changed; train it again"
        ) from error


def _average_as_reference(
    model: Model, stretch: Recording, tell: Callable[[str], None]
) -> Recording:
    """SzCORE's input has lost the recorded reference, so a model that wants it gets the average."""
    wanted = model.preparation.channels or (None if model.method.any_montage else model.channels)
    if model.preparation.montage or not wanted or all("-" in canonical(each) for each in wanted):
        return stretch
    if not all(name.endswith("-AVG") for name in stretch.channels):
        return stretch
    tell(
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
    """A file without seizures has a bckg row, as SzCORE asks, for each span that was `judged`."""
    background = [(0, duration_s)] if judged is None else judged
    events = [
        (f"{each.start_s:.2f}", f"{each.end_s - each.start_s:.2f}", "sz", f"{each.confidence:.4f}")
        for each in detections
    ] or [(f"{first:.2f}", f"{last - first:.2f}", "bckg", "n/a") for first, last in background]
    of_file = ("n/a", f"{start:%Y-%m-%d %H:%M:%S}", f"{duration_s:.2f}")
    rows = [COLUMNS, *((*event, *of_file) for event in events)]
    return "".join("\t".join(row) + "\n" for row in rows)
