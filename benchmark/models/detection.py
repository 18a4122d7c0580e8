"""Apply a model to an EDF file, and put the alarms in SzCORE's events.tsv."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from seizurebench.datasets.edf import read_edf
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.channels import canonical
from seizurebench.datasets.recording import Recording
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
    model: Model, path: Path, tell: Callable[[str], None]
) -> tuple[list[ScoredStretch], float]:
    """The stretches that are long enough to score, and where the file's time axis ends."""
    edf = read_edf(path)
    for note in edf.notes:
        tell(f"{path.name}: {note}")
    scored = []
    for stretch in edf.recordings(name=str(path)):
        spans, scores = score_stretch(model, stretch, tell)
        if not len(spans):
            tell(f"{stretch.name}: {stretch.duration_s:g} s are too short to score")
            continue
        time, means, _ = mean_by_second(spans.start_s, spans.end_s, scores, stretch.duration_s)
        if len(time):
            by_second = np.zeros(time.max() + 1)
            by_second[time] = means
            scored.append(ScoredStretch(stretch, by_second))
    if not scored:
        raise InputError(f"{path} is too short for the model's window; nothing was scored")
    return scored, edf.end_s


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
    edf = read_edf(path)
    day = datetime.combine(edf.start_day or UNKNOWN_START.date(), UNKNOWN_START.time())
    return day + timedelta(seconds=edf.start_clock_s or 0)


def events_tsv(
    detections: list[Detection], duration_s: float, start: datetime = UNKNOWN_START
) -> str:
    """A file without seizures has one bckg row, as SzCORE asks."""
    events = [
        (f"{each.start_s:.2f}", f"{each.end_s - each.start_s:.2f}", "sz", f"{each.confidence:.2f}")
        for each in detections
    ] or [("0.00", f"{duration_s:.2f}", "bckg", "n/a")]
    of_file = ("n/a", f"{start:%Y-%m-%d %H:%M:%S}", f"{duration_s:.2f}")
    rows = [COLUMNS, *((*event, *of_file) for event in events)]
    return "".join("\t".join(row) + "\n" for row in rows)
