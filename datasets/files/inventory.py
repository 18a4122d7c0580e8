"""A walk over a folder of EDF files that gathers every problem and does not stop at the first."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Literal

from seizurebench.datasets.edf import SUFFIXES, EdfFile, read_edf
from seizurebench.datasets.errors import DoubtError, InputError
from seizurebench.datasets.files.grouping import left_out_lines, shared_notes, shared_problems
from seizurebench.datasets.files.inheritance import own_name
from seizurebench.datasets.files.order import in_order_of_time
from seizurebench.datasets.labels.declaration import UNDECLARED, Declaration
from seizurebench.datasets.labels.marks import Mark
from seizurebench.datasets.labels.words import Meaning, without_channel
from seizurebench.datasets.preparation.patients import Patients, match_patients, natural_key
from seizurebench.datasets.preparation.people import people_of
from seizurebench.datasets.recording import Dataset, Interval, LeftOut, Recording

Unlabelled = Literal["leave_out", "seizure_free"]

UNLABELLED = "nothing says whether it has seizures"
_PROBLEMS_SHOWN = 20
_ADVICE = ", or set dataset.unlabelled=seizure_free"
_AS_A_SIDECAR = re.compile(
    r"(.+?)(?:[._ -](?:annot\w*|events?|labels?|marks?|markers?|seizures?|a\d))?(?:\.[eb]df)?"
    r"\.(?:seizures?|lbl|lbl_bi|tse_\w+|rec|evt|eve|ann\w*|v?mrk|lay|ent|log|xml|txt|[ct]sv|xlsx?"
    r"|mat|(?<!eeg\.)json|(?<=annot\.)fif)"
)


@dataclass(frozen=True)
class Finding:
    """One readable file."""

    edf: EdfFile
    name: str
    patient: str | None
    case: str | None
    seizures: tuple[Interval, ...] | None
    """None where nothing says whether it has any, or what says so is faulty."""

    def recordings(self) -> list[Recording]:
        return self.edf.recordings(
            name=self.name, patient=self.patient, case=self.case, seizures=self.seizures or ()
        )


@dataclass
class Inventory:
    root: Path
    words: Declaration = UNDECLARED
    findings: list[Finding] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """These stop a run, whereas a recording in doubt is only left out."""
    notes: list[str] = field(default_factory=list)
    marks: Counter[tuple[str, Meaning]] = field(default_factory=Counter)
    subset: bool = False
    has_unread_table: bool = False
    _left_out: list[LeftOut] = field(default_factory=list)
    _unmarked: set[str] = field(default_factory=set)
    _notes_by_file: dict[str, list[str]] = field(default_factory=dict)
    _sidecars: dict[tuple[Path, str], Path] = field(default_factory=dict)
    _people: dict[str, str] = field(default_factory=dict)
    _patient_of: dict[str | None, str] = field(default_factory=dict)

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
        for path in found:
            if match := _AS_A_SIDECAR.fullmatch(path.name.lower()):
                for name in (match[1], path.stem.lower()):
                    self._sidecars[path.parent, name] = path
        return sorted(found, key=lambda path: [natural_key(part) for part in path.parts])

    def unread_sidecar(self, recording: Path) -> Path | None:
        """A file that is named like the recording's annotations, among those of `files`."""
        names = (recording.stem.lower(), own_name(recording).lower())
        return next(filter(None, (self._sidecars.get((recording.parent, n)) for n in names)), None)

    def choose(self, owners: dict[Path, str | None], patients: Patients) -> list[Path]:
        """The files of the wanted patients. Those who are one person go by the first's name."""
        self._people = people_of(self.root, owners)
        first: dict[str, str] = {}
        for case in sorted(self._people, key=natural_key):
            self._patient_of[case] = first.setdefault(self._people[case].casefold(), case)
            if self._patient_of[case] != case:
                self.notes.append(f"{self._patient_of[case]} and {case} are one person")
        if patients is None or not owners:
            return list(owners)
        chosen = match_patients(patients, owners.values())
        files = [f for f, case in owners.items() if {case, self._patient_of.get(case)} & chosen]
        self.subset = len(files) < len(owners)
        return files

    def open(self, file: Path, name: str, case: str | None) -> EdfFile | None:
        with self.gathering():
            try:
                return read_edf(file)
            except DoubtError as doubt:
                self.leave_out(name, str(doubt).replace(f"{file} has", "it has"), case)
        return None

    def add(
        self, edf: EdfFile, name: str, case: str | None, seizures: Sequence[Interval] | None
    ) -> None:
        faults = edf.seizure_problems(seizures or ())
        self.problems += faults
        sound = None if faults or seizures is None else tuple(seizures)
        self.findings.append(Finding(edf, name, self._patient_of.get(case, case), case, sound))
        for note in edf.notes:
            self.note(name, note)

    def leave_out(
        self, name: str, reason: str, case: str | None, seizures: int = 0, *, unmarked: bool = False
    ) -> None:
        """`unmarked`: there is nothing in or beside the file that we could not read."""
        self._left_out.append(LeftOut(name, reason, self._patient_of.get(case, case), seizures))
        self._unmarked |= {name} if unmarked else set()

    @property
    def left_out(self) -> tuple[LeftOut, ...]:
        """`seizure_free` applies to every file, so it is advised only if all was understood."""
        if self.problems or self.has_unread_table or len(self._unmarked) < len(self._left_out):
            return tuple(self._left_out)
        return tuple(replace(each, reason=each.reason + _ADVICE) for each in self._left_out)

    def excuse_unlabelled(self) -> None:
        """Keep only the recordings that have a seizure. Other doubts become notes."""
        for each in self._left_out:
            if not (each.seizures or each.reason.startswith(UNLABELLED)):
                self.note(each.name, each.reason)
        self._left_out = [each for each in self._left_out if each.seizures]

    def count(self, marks: Iterable[Mark]) -> None:
        self.marks.update((without_channel(mark.text), mark.meaning) for mark in marks)

    def note(self, name: str, note: str) -> None:
        self._notes_by_file.setdefault(name, []).append(note)

    def notes_on(self, name: str) -> tuple[str, ...]:
        return tuple(self._notes_by_file.get(name, ()))

    def in_order(self) -> tuple[list[Finding], list[str]]:
        """The labelled files by patient, case and time, and notes on that order."""
        labelled = [finding for finding in self.findings if finding.seizures is not None]
        labelled.sort(key=lambda each: [natural_key(n or "") for n in (each.patient, each.case)])
        ordered: list[Finding] = []
        notes: list[str] = []
        for case, group in groupby(labelled, lambda finding: finding.case):
            by_name = list(group)
            places, remarks = in_order_of_time([each.edf for each in by_name] if case else [])
            ordered += [by_name[at] for at in places] or by_name
            notes += (f"{case}: {remark}" for remark in remarks)
        return ordered, notes

    def dataset(self) -> Dataset:
        """What could be read."""
        ordered, notes = self.in_order()
        patients = {finding.patient for finding in ordered}
        return Dataset(
            recordings=tuple(each for finding in ordered for each in finding.recordings()),
            left_out=self.left_out,
            notes=(*self.notes, *notes, *shared_notes(self._notes_by_file)),
            subset=self.subset,
            people={name: person for name, person in self._people.items() if name in patients},
        )

    def sound_dataset(self) -> Dataset:
        """The dataset, or one error that lists the problems."""
        if len(self.problems) == 1:
            raise InputError(self.problems[0])
        if self.problems:
            headline = f"{self.root} has {len(self.problems)} problems:"
            raise _listing(headline, shared_problems(self.problems))
        dataset = self.dataset()
        if not dataset.recordings:
            reasons = [*left_out_lines(dataset.left_out), *self.notes]
            raise _listing(f"{self.root} has no labelled recording.", reasons)
        return dataset


def _listing(headline: str, entries: Sequence[str]) -> InputError:
    lines = [headline, *(f"- {entry}" for entry in entries[:_PROBLEMS_SHOWN])]
    if entries[_PROBLEMS_SHOWN:]:
        lines.append("`seizurebench data check` on this folder lists the rest.")
    return InputError("\n".join(lines))


def is_edf(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def _is_shown(name: str) -> bool:
    """Not hidden, and not what macOS or an open Excel leaves behind."""
    return not name.startswith((".", "~$")) and name != "__MACOSX"
