"""A walk over a folder of EDF files that gathers every problem and does not stop at the first."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby, pairwise
from pathlib import Path

from seizurebench.datasets.edf import SUFFIXES, EdfFile, read_edf
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.events import read_sidecar
from seizurebench.datasets.preparation.patients import Patients, match_patients, natural_key
from seizurebench.datasets.recording import Dataset, Interval, LeftOut, Recording

_PROBLEMS_SHOWN = 20
_NO_DATE = date(1985, 1, 1)


@dataclass(frozen=True)
class Finding:
    """One readable file."""

    edf: EdfFile
    name: str
    patient: str | None
    seizures: tuple[Interval, ...] | None
    """None where nothing says whether it has any, or what says so is faulty."""

    def recordings(self) -> list[Recording]:
        seizures = self.seizures or ()
        return self.edf.recordings(name=self.name, patient=self.patient, seizures=seizures)


@dataclass
class Inventory:
    root: Path
    findings: list[Finding] = field(default_factory=list)
    unlabelled: list[LeftOut] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    subset: bool = False
    _notes_by_file: dict[str, list[str]] = field(default_factory=dict)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep an InputError as problems, one for each of its lines, and go on."""
        try:
            yield
        except InputError as error:
            self.problems += str(error).splitlines()

    def files(self, skipped: Sequence[str] = ()) -> list[Path]:
        """Every file below the root in natural order, but for hidden ones and `skipped` folders."""
        if not self.root.is_dir():
            self.problems.append(f"{self.root} is not a folder; correct dataset.path")
            return []

        def complain(error: OSError) -> None:
            self.problems.append(f"{error.filename} cannot be read: {error.strerror}")

        found: list[Path] = []
        visited = set()
        for folder, folders, names in os.walk(self.root, onerror=complain, followlinks=True):
            if (real := Path(folder).resolve()) in visited:  # a link back, or a second way in
                folders.clear()
                continue
            visited.add(real)
            folders[:] = sorted(name for name in folders if _is_shown(name) and name not in skipped)
            found += (Path(folder, name) for name in names if _is_shown(name))
        return sorted(found, key=lambda path: [natural_key(part) for part in path.parts])

    def choose(self, owners: dict[Path, str | None], patients: Patients) -> list[Path]:
        """The files of the wanted patients."""
        if patients is None or not owners:
            return list(owners)
        chosen = match_patients(patients, owners.values())
        files = [file for file, owner in owners.items() if owner in chosen]
        self.subset = len(files) < len(owners)
        return files

    def open(self, file: Path) -> EdfFile | None:
        with self.gathering():
            return read_edf(file)
        return None

    def sidecar_seizures(self, sidecar: Path, name: str) -> tuple[Interval, ...] | None:
        with self.gathering():
            events = read_sidecar(sidecar)
            for label in events.unknown_types:
                self.note(name, f"took the event type {label!r} for background")
            return events.seizures
        return None

    def add(
        self, edf: EdfFile, name: str, patient: str | None, seizures: Sequence[Interval] | None
    ) -> None:
        faults = edf.seizure_problems(seizures or ())
        self.problems += faults
        sound = None if faults or seizures is None else tuple(seizures)
        self.findings.append(Finding(edf, name, patient, sound))
        for note in edf.notes:
            self.note(name, note)

    def note(self, name: str, note: str) -> None:
        self._notes_by_file.setdefault(name, []).append(note)

    def notes_on(self, name: str) -> tuple[str, ...]:
        return tuple(self._notes_by_file.get(name, ()))

    def dataset(self) -> Dataset:
        """What could be read."""
        labelled = [finding for finding in self.findings if finding.seizures is not None]
        labelled.sort(key=lambda finding: natural_key(finding.patient or ""))
        ordered, notes = [], list(self.notes)
        for patient, group in groupby(labelled, lambda finding: finding.patient):
            by_name = list(group)
            ordered += (by_time := _in_order_of_time(by_name) if patient else by_name)
            if by_time != by_name:
                notes.append(
                    f"{patient}: files are in the order of their headers' times, not names"
                )
        return Dataset(
            recordings=tuple(each for finding in ordered for each in finding.recordings()),
            left_out=tuple(self.unlabelled),
            notes=(*notes, *shared_notes(self._notes_by_file)),
            subset=self.subset,
        )

    def sound_dataset(self) -> Dataset:
        """The dataset, or one error that lists the problems."""
        if len(self.problems) == 1:
            raise InputError(self.problems[0])
        if self.problems:
            lines = [f"{self.root} has {len(self.problems)} problems:"]
            lines += (f"- {problem}" for problem in self.problems[:_PROBLEMS_SHOWN])
            if len(self.problems) > _PROBLEMS_SHOWN:
                lines.append("`seizurebench data check` on this folder lists the rest.")
            raise InputError("\n".join(lines))
        dataset = self.dataset()
        if not dataset.recordings:
            first = self.unlabelled[0]
            headline = f"{self.root} has no labelled recording. {first.name}: {first.reason}"
            raise InputError("\n- ".join([headline, *self.notes]))
        return dataset


def _in_order_of_time(findings: list[Finding]) -> list[Finding]:
    """By the headers, unless their dates are missing or anonymised, or their times collide."""
    days = [each.edf.start_day for each in findings]
    # Anonymisers write one 1 January, on which a night's files would sort before the evening's.
    if all(day and day == days[0] and (day.month, day.day) == (1, 1) for day in days):
        return findings
    timed = []
    for day, finding in zip(days, findings, strict=True):
        if day is None or day == _NO_DATE or finding.edf.start_clock_s is None:
            return findings
        timed.append((day.toordinal() * 86_400 + finding.edf.start_clock_s, finding))
    timed.sort(key=lambda pair: pair[0])
    collide = any(start + each.edf.end_s > then + 1 for (start, each), (then, _) in pairwise(timed))
    return findings if collide else [finding for _, finding in timed]


def shared_notes(notes_by_file: Mapping[str, Sequence[str]]) -> list[str]:
    """One note for all the files that share an oddity."""
    files: dict[str, list[str]] = {}
    for name, notes in notes_by_file.items():
        for note in notes:
            files.setdefault(note, []).append(name)
    return [
        f"{names[0]}{f' and {len(names) - 1} more' if names[1:] else ''}: {note}"
        for note, names in files.items()
    ]


def is_edf(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def _is_shown(name: str) -> bool:
    """Not hidden, and not what macOS or an open Excel leaves behind."""
    return not name.startswith((".", "~$")) and name != "__MACOSX"
