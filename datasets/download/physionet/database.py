"""Reads a whole or partial copy of a PhysioNet database: each case's EDF files and seizure list."""

from abc import abstractmethod
from collections.abc import Mapping, Sized
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from seizurebench.datasets.download.physionet.layout import SUMS, Layout, Records, read_sums
from seizurebench.datasets.download.public import fetch_command, folder_of, unless_problems
from seizurebench.datasets.edf import EdfFile, read_edf
from seizurebench.datasets.errors import InputError, MissingDataError
from seizurebench.datasets.preparation.patients import Patients
from seizurebench.datasets.recording import Dataset, LeftOut, Recording

Entry = TypeVar("Entry", bound=Sized)
"""What a case's list says of one record. Its length is the number of seizures."""
ABSENT = "not in this copy"


@dataclass
class _Findings:
    recordings: list[Recording] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=dict)
    """The records to which each note applies."""
    used: dict[Path, str] = field(default_factory=dict)
    """The published name of each file that was read."""


class Database(Layout, Generic[Entry]):
    @abstractmethod
    def parse(self, path: Path) -> tuple[dict[str, Entry], list[str]]:
        """A list's entries by record, and its problems."""

    @abstractmethod
    def read(self, record: str, edf: EdfFile, entry: Entry) -> tuple[list[Recording], list[str]]:
        """The record's recordings, none if it lacks the channels, and notes."""

    def load(self, path: Path | None, patients: Patients, records: Records) -> Dataset:
        folder = folder_of(self.name, path)
        dataset = unless_problems(*self.scan(folder, patients, records))
        if unusable := [item for item in dataset.left_out if item.reason != ABSENT]:
            if not dataset.recordings:
                raise InputError(f"{folder}: {unusable[0].name} {unusable[0].reason}")
        elif not dataset.recordings:
            cases = sorted({self.case_of(item.name) for item in dataset.left_out})
            options = [] if patients is None else ["--patients", ",".join(cases)]
            less = "" if records is None else " (with --experiment NAME, only the files it needs)"
            raise MissingDataError(
                f"{folder} holds none of the {len(dataset.left_out)} {self.name} files needed; "
                f"set dataset.path, or run: {fetch_command(self.name, folder, *options)}{less}"
            )
        return dataset

    def scan(
        self, path: Path, patients: Patients = None, records: Records = None
    ) -> tuple[Dataset, list[str]]:
        """What can be read, and every problem."""
        path = folder_of(self.name, path)
        if path.is_file() and records is None:
            records = self.record_of(path.name)
        files: dict[str, list[Path]] = {}
        for file in self.files(path):
            files.setdefault(self.record_of(file.name) or file.name.lower(), []).append(file)
        present = [key for key, (file, *_) in files.items() if self.record_of(file.name)]
        selected = self.select(present, patients, records)
        found = _Findings()
        for case in dict.fromkeys(map(self.case_of, selected)):
            names = [name for name in selected if self.case_of(name) == case]
            self._scan_case(case, names, files, found, whole=records is None)
        sums = self.root(path) / SUMS
        published = read_sums(sums) if self.is_publishers(sums) else {}
        official = bool(found.used) and all(name in published for name in found.used.values())
        dataset = Dataset(
            recordings=tuple(found.recordings),
            left_out=tuple(found.left_out),
            notes=tuple(f"{_some(names)}: {note}" for note, names in found.notes.items()),
            subset=not {*self.catalog, *present} <= set(selected),
            official=official,
            checksums={file: published[name] for file, name in found.used.items() if official},
            people={each.patient: each.patient for each in found.recordings if each.patient},
        )
        return dataset, found.problems

    def _scan_case(
        self,
        case: str,
        records: list[str],
        files: Mapping[str, list[Path]],
        found: _Findings,
        *,
        whole: bool,
    ) -> None:
        patient, list_name = self.patient_of(case), self.list_name.format(case)
        lists = files.get(list_name.lower(), [])
        entries: dict[str, Entry] = {}
        try:
            if lists:
                entries, problems = self.parse(_only(lists))
                found.problems += problems
            elif stray := next((files[name][0] for name in records if name in files), None):
                raise InputError(
                    f"{stray.with_name(list_name)} is missing, so the seizures of {case} are "
                    f"unknown; run: seizurebench data fetch {self.name} --patients {case}"
                )
        except InputError as error:
            found.problems.append(str(error))
        for record in dict.fromkeys([*records, *(entries if whole else ())]):
            entry = entries.get(record)
            seizures = self.catalog.get(record, 0) if entry is None else len(entry)
            reason = ABSENT
            if record in files:
                reason = "cannot be read" if entry is not None else "has no readable seizure list"
                try:
                    if entry is None and entries:
                        raise InputError(
                            f"{lists[0]} has no usable entry for {files[record][0].name}, so its "
                            "seizures are unknown; mend the list, or move the file away"
                        )
                    if entry is not None:
                        if self._scan_record(record, _only(files[record]), entry, found):
                            found.used[lists[0]] = self.published_list(case)
                            continue
                        reason = "has none of the standard channels"
                except InputError as error:
                    found.problems += str(error).splitlines()
            found.left_out.append(LeftOut(record, reason, patient, seizures))

    def _scan_record(self, record: str, file: Path, entry: Entry, found: _Findings) -> bool:
        edf = read_edf(file)
        recordings, notes = self.read(record, edf, entry)
        if len(entry) != self.catalog.get(record, len(entry)):
            notes.append(f"{len(entry)} seizures are listed, and {self.catalog[record]} published")
        for note in (*edf.notes, *notes):
            found.notes.setdefault(note, []).append(record)
        if recordings:
            found.recordings += recordings
            found.used[file] = self.published_name(record)
        return bool(recordings)


def _only(copies: list[Path]) -> Path:
    if len(copies) > 1:
        raise InputError(f"{copies[0]} and {copies[1]} stand for the same file; remove one")
    return copies[0]


def _some(names: list[str]) -> str:
    return ", ".join(names) if len(names) < 4 else f"{names[0]} and {len(names) - 1} more files"
