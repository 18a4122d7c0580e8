"""Seizures that run on from one file into the next."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from seizurebench.datasets.files.eeg_file import END_TOLERANCE_S, EegFile
from seizurebench.datasets.files.order import scan_times
from seizurebench.datasets.labels.marks import Mark, Reading, read_marks
from seizurebench.datasets.labels.moments import DAY_S, NO_DATE, start_of
from seizurebench.datasets.labels.times import LONGEST_SEIZURE_S
from seizurebench.datasets.recording import Interval, clip_intervals, merge_intervals

LONGEST_PAUSE_S = 10
"""A recorder may need some seconds to begin its next file."""


@dataclass(frozen=True)
class Marked:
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
    """Files that follow each other are read as one, if the marks of one alone make no sense."""
    shared: dict[Path, Shared] = defaultdict(Shared)
    for chain in _chains(files):
        troubled = {each.edf.path for _, each in chain if _is_troubled(each)}
        if not troubled:
            continue
        marks = [replace(m, onset_s=at + m.onset_s) for at, each in chain for m in each.marks]
        stated = {(mark.onset_s, mark.end_s) for mark in marks}
        fitting = {
            round(at + span[0], 6)
            for at, each in chain
            for span in read_marks(each.marks).seizures
            if not each.edf.seizure_problems([span])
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
    for each in files:
        groups[each.patient or each.edf.path.parent].append(each)
    for group in filter(None, map(_with_starts, groups.values())):
        # Where the dates are withheld, the names give the order and the clocks the pauses.
        is_dated = any(start.date() != NO_DATE for start, _ in group)
        if is_dated:
            group.sort(key=lambda pair: pair[0])
        pauses = [
            (then - start).total_seconds() - each.edf.end_s
            for (start, each), (then, _) in pairwise(group)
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
    if files[1:] and (times := scan_times([each.edf for each in files])[0]):
        starts = (datetime(1970, 1, 1) + timedelta(0, time) for time in times)
        return list(zip(starts, files, strict=True))
    return [(start, each) for each in files if (start := start_of(each.edf))]
