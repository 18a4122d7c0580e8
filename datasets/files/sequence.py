"""The order of a patient's files, and the seizures that run on from one into the next."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from pathlib import Path

from seizurebench.datasets.edf import EdfFile
from seizurebench.datasets.eeg_file import EegFile
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import (
    END_TOLERANCE_S,
    Interval,
    clip_intervals,
    merge_intervals,
)
from seizurebench.datasets.labels.marks import Mark, Reading, read_marks
from seizurebench.datasets.labels.moments import DAY_S, NO_DATE, start_of
from seizurebench.datasets.labels.table import read_table
from seizurebench.datasets.labels.times import LONGEST_SEIZURE_S
from seizurebench.datasets.text import levels

_NO_DATE = date(1985, 1, 1)
_SCANS_COLUMNS = {"filename": ("file(?:name)?",), "acq_time": ("acqtime",)}

LONGEST_PAUSE_S = 10
"""A recorder may need some seconds to begin its next file."""


def in_order_of_time(files: Sequence[EdfFile]) -> tuple[list[int], list[str]]:
    """Return the positions of a patient's files from earliest to latest, and notes.

    If their times are in doubt, the files stay in the order given.
    """
    places = list(range(len(files)))
    listed, notes = scan_times(files) if files[1:] else ([], [])
    times, source = (
        (listed, "scans.tsv") if listed else (_header_times(files), "their headers' times")
    )
    ordered = sorted(places, key=times.__getitem__) if times else places
    if ordered != places:
        notes.append(f"files are in the order of {source}, not names")
    return ordered, notes


def scan_times(files: Sequence[EdfFile]) -> tuple[list[float], list[str]]:
    """Return each file's time by BIDS's scans.tsv, and notes.

    There are no times unless it gives every file one of its own.
    """
    folders = {folder for file in files for folder in levels(file.path)}
    written: dict[str, str] = {}
    for path in sorted(path for folder in folders for path in folder.glob("sub-*_scans.tsv")):
        try:
            rows = read_table(path, _SCANS_COLUMNS, ("filename",)).rows
        except InputError as error:
            return [], [f"not used for the order in time: {error}"]
        for row in rows:
            written[Path(row.cells["filename"].replace("\\", "/")).stem] = row.cells["acq_time"]
    texts = [written.get(file.path.stem, "") for file in files]
    try:
        moments = [datetime.fromisoformat(text) for text in texts]
    except ValueError:
        unused = "scans.tsv is not used for the order in time, since a file has no valid acq_time"
        return [], [unused] if any(texts) else []
    # Converters copy the header's date, even the one that stands for none.
    if any(moment.date() == _NO_DATE for moment in moments):
        return [], ["scans.tsv is not used for the order in time, since its dates are anonymised"]
    times = [moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in moments]
    return times if len(set(times)) > 1 else [], []


def _header_times(files: Sequence[EdfFile]) -> list[float]:
    """None are given if the dates are missing or anonymised, or the times collide."""
    days = [file.start_day for file in files]
    # Anonymisers write one 1 January, on which a night's files would sort before the evening's.
    if all(day and day == days[0] and (day.month, day.day) == (1, 1) for day in days):
        return []
    times = []
    for day, file in zip(days, files, strict=True):
        if day is None or day == _NO_DATE or file.start_clock_s is None:
            return []
        times.append(day.toordinal() * 86_400 + file.start_clock_s)
    spans = sorted((start, start + file.end_s) for start, file in zip(times, files, strict=True))
    return [] if any(end > then + 1 for (_, end), (then, _) in pairwise(spans)) else times


@dataclass(frozen=True)
class Marked:
    """A file with its patient and annotations, to be searched for seizures that span files."""

    edf: EegFile
    patient: str | None
    marks: Sequence[Mark]


@dataclass
class Shared:
    """The seizures that a file shares with others, whole, in seconds from this file's start."""

    seizures: list[Interval] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def covers(self, span: Interval) -> bool:
        return any(
            start - 1e-3 <= span[0] and span[1] <= end + 1e-3 for start, end in self.seizures
        )

    def reading(self, marks: Sequence[Mark], end_s: float) -> Reading:
        """The file's marks, with the shared seizures cut at its bounds."""
        reading = read_marks(marks, self.seizures)
        reading.seizures = [
            part
            for span in reading.seizures
            for part in (self.covers(span) and clip_intervals([span], 0, end_s)) or [span]
        ]
        if self.seizures:
            reading.seizures = list(merge_intervals(reading.seizures))
        reading.notes += self.notes
        return reading


def shared_seizures(files: Sequence[Marked]) -> dict[Path, Shared]:
    """Find the seizures that run on from one file into the next, for each file that has any.

    Files that follow each other are read as one, if the marks of one alone make no sense.
    """
    shared: dict[Path, Shared] = defaultdict(Shared)
    for chain in _chains(files):
        troubled = {marked.edf.path for _, marked in chain if _is_troubled(marked)}
        if not troubled:
            continue
        marks = [replace(m, onset_s=at + m.onset_s) for at, marked in chain for m in marked.marks]
        stated = {(mark.onset_s, mark.end_s) for mark in marks}
        fitting = {
            round(at + span[0], 6)
            for at, marked in chain
            for span in read_marks(marked.marks).seizures
            if not marked.edf.seizure_problems([span])
        }
        first_s, last_s = -END_TOLERANCE_S, chain[-1][0] + chain[-1][1].edf.end_s + END_TOLERANCE_S
        for start, end in read_marks(marks).seizures:
            touched = [(at, f.edf) for at, f in chain if start < at + f.edf.end_s and at < end]
            # An onset and an end that are hours apart are more likely two faulty seizures.
            is_likely = (start, end) in stated or end - start <= LONGEST_SEIZURE_S
            is_needed = touched[1:] and troubled.intersection(edf.path for _, edf in touched)
            if (
                is_needed
                and is_likely
                and round(start, 6) not in fitting
                and first_s < start
                and end < last_s
            ):
                names = f"{touched[0][1].path.name} into {touched[-1][1].path.name}"
                for at, edf in touched:
                    shared[edf.path].seizures.append((round(start - at, 6), round(end - at, 6)))
                    shared[edf.path].notes.append(
                        f"a seizure runs on from {names}; each has its part"
                    )
    return shared


def _is_troubled(file: Marked) -> bool:
    reading = read_marks(file.marks)
    return bool(reading.doubts or file.edf.seizure_problems(reading.seizures))


def _chains(files: Sequence[Marked]) -> Iterator[list[tuple[float, Marked]]]:
    """Runs of two or more files without a pause, each with its start within the run."""
    groups: dict[object, list[Marked]] = defaultdict(list)
    for marked in files:
        groups[marked.patient or marked.edf.path.parent].append(marked)
    for group in filter(None, map(_with_starts, groups.values())):
        # Where the dates are withheld, the names give the order and the clocks the pauses.
        is_dated = any(start.date() != NO_DATE for start, _ in group)
        if is_dated:
            group.sort(key=lambda pair: pair[0])
        pauses = [
            (then - start).total_seconds() - marked.edf.end_s
            for (start, marked), (then, _) in pairwise(group)
        ]
        pauses = [p if is_dated else (p + DAY_S / 2) % DAY_S - DAY_S / 2 for p in pauses]
        chain = [(0.0, group[0][1])]
        for at, pause in enumerate(pauses):
            # Files that were recorded at the same time may be of different animals.
            has_rival = is_dated and min(pauses[max(at - 1, 0) : at + 2]) <= -LONGEST_PAUSE_S
            if -END_TOLERANCE_S <= pause <= LONGEST_PAUSE_S and not has_rival:
                chain.append((chain[-1][0] + chain[-1][1].edf.end_s + pause, group[at + 1][1]))
                continue
            if chain[1:]:
                yield chain
            chain = [(0.0, group[at + 1][1])]
        if chain[1:]:
            yield chain


def _with_starts(files: Sequence[Marked]) -> list[tuple[datetime, Marked]]:
    """By BIDS's scans.tsv, or else those whose headers give one."""
    if files[1:] and (times := scan_times([marked.edf for marked in files])[0]):
        starts = (datetime(1970, 1, 1) + timedelta(0, time) for time in times)
        return list(zip(starts, files, strict=True))
    return [(start, marked) for marked in files if (start := start_of(marked.edf))]
