"""The annotations of one recording: SzCORE's events.tsv and TUSZ's .csv_bi."""

from dataclasses import dataclass
from pathlib import Path

from seizurebench.datasets.edf.annotations import Annotation
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.text import fold
from seizurebench.datasets.labels.table import read_table
from seizurebench.datasets.labels.times import TIME_COLUMNS, TimeReader
from seizurebench.datasets.labels.words import Meaning, marked_seizures, meaning
from seizurebench.datasets.recording import Interval

_COLUMNS = {
    **TIME_COLUMNS,
    "eventType": ("eventtype", "label", "trialtype", "event|type", "value|annotation|description"),
}


@dataclass(frozen=True)
class Events:
    seizures: tuple[Interval, ...]
    unknown_types: tuple[str, ...]
    """Taken for background, because nothing in them suggests a seizure."""


def read_events(path: Path) -> tuple[Interval, ...]:
    """The seizures in an events.tsv or a .csv_bi, in order, in seconds from the file's start."""
    return read_sidecar(path).seizures


def read_sidecar(path: Path, *, detections: bool = False) -> Events:
    """Among `detections` one of no length is passed over; in an annotation it is a mistake."""
    table = read_table(Path(path), _COLUMNS, ("start", "end or duration", "eventType"))
    times = TimeReader(table, standard_point=True)
    marks, problems, unknown = [], [], set()
    for row in table.rows:
        label = row.cells["eventType"]
        kind = _meaning_of_type(label)
        if kind in (Meaning.BACKGROUND, Meaning.OTHER):
            continue
        try:
            span = times.span(row)
            if not label or (span is None and kind is not Meaning.UNKNOWN):
                lacking = "start" if label else "type, such as sz or bckg"
                raise InputError(f"{row.where}: the event has no {lacking}; fill it in")
        except InputError as error:
            problems.append(str(error))
            continue
        if span is None or kind is Meaning.UNKNOWN:
            unknown.add(label)
        else:
            start, end = span
            marks.append((Annotation(start, None if end is None else end - start, label), kind))
    if detections and not any(kind is Meaning.END for _, kind in marks):
        marks = [(m, kind) for m, kind in marks if kind is not Meaning.SEIZURE or m.duration_s != 0]
    try:
        seizures = marked_seizures(marks, path)
    except InputError as error:
        problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return Events(tuple(sorted(seizures)), tuple(sorted(unknown)))


def _meaning_of_type(label: str) -> Meaning:
    kind = meaning(label)
    if kind is Meaning.DOUBTFUL and fold(label).startswith("sz") and "?" not in label:
        return Meaning.SEIZURE
    return Meaning.DOUBTFUL if fold(label) in ("1", "1.0", "true", "yes") else kind


def find_sidecar(recording: Path) -> Path | None:
    """The events.tsv or .csv_bi beside a recording, in any letter case that is usual."""
    stem = recording.stem
    entities = stem.rpartition("_")[0] if stem.lower().endswith(("_eeg", "_ieeg")) else stem
    endings = ((entities, "_events.tsv"), (stem, ".csv_bi"), (recording.name, ".csv_bi"))
    candidates = (
        recording.with_name(start + spelled)
        for start, ending in endings
        for spelled in (ending, ending.upper(), ending[:-3] + ending[-3:].upper())
    )
    return next((path for path in candidates if path.exists() or path.is_symlink()), None)
