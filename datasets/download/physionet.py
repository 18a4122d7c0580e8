"""A PhysioNet database, with a folder for each case: its layout, its reading and its download."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar
from urllib.parse import quote

from seizurebench.datasets.disk import file_sha256
from seizurebench.datasets.download.public import (
    fetch_command,
    files_below,
    folder_of,
    unless_problems,
)
from seizurebench.datasets.download.transfer import Downloader, DownloadError, Remote
from seizurebench.datasets.edf import EdfFile, read_edf
from seizurebench.datasets.errors import InputError, MissingDataError
from seizurebench.datasets.preparation.patients import Patients, match_patients, natural_key
from seizurebench.datasets.recording import Dataset, LeftOut, Recording
from seizurebench.datasets.text import read_text

Records = Sequence[str] | str | None

VERSION = "1.0.0"
SUMS = "SHA256SUMS.txt"
RECEIPT = "SHA256SUMS.from-physionet"
"""Holds the SHA-256 of the list that a fetch got from PhysioNet itself, and not from a mirror."""
_WRAPPERS = (".", f"*{VERSION}", f"*/*{VERSION}", f"files/*/{VERSION}", f"*/files/*/{VERSION}")
"""Where PhysioNet's zip, and wget with and without the host's name, put the tree."""

Entry = TypeVar("Entry", bound=Sized)
"""What a case's list says of one record. Its length is the number of seizures."""
ABSENT = "not in this copy"

HOSTS = ("https://physionet-open.s3.amazonaws.com", "https://physionet.org/files")
EXTRAS = ("RECORDS", "SUBJECT-INFO", "subject_info.csv", "LICENSE.txt")


class Layout(ABC):
    """The names and places of a PhysioNet database's files, and how to choose among its records."""

    name: str
    slug: str
    terms: str
    catalog: Mapping[str, int]
    """Every published record in order of time, with its number of seizures."""
    list_name: str
    """The file name of a case's list, with {} for the case."""
    sums_sha256: str | None = None
    """Of the publisher's SHA256SUMS.txt. Without it, only a `RECEIPT` vouches for the list."""

    @abstractmethod
    def record_name(self, text: str) -> str | None:
        """The record that a file's name, less its extension, stands for."""

    def patient_of(self, case: str) -> str:
        return case

    def case_of(self, record: str) -> str:
        return re.sub(r"(?<=\d\d).*", "", record)

    def published_name(self, record: str) -> str:
        return f"{self.case_of(record)}/{record}.edf"

    def published_list(self, case: str) -> str:
        return f"{case}/{self.list_name.format(case)}"

    def record_of(self, file_name: str) -> str | None:
        return self.record_name(file_name[:-4]) if file_name.lower().endswith(".edf") else None

    def root(self, path: Path) -> Path:
        """The folder that holds the cases' folders."""
        cases = {self.case_of(record) for record in self.catalog}
        folder = path.parent if path.is_file() else path
        if folder.name in cases:
            return folder.parent
        candidates = (
            found for way in _WRAPPERS for found in ([folder] if way == "." else folder.glob(way))
        )
        return next((it for it in candidates if any((it / c).is_dir() for c in cases)), folder)

    def looks_like(self, path: Path) -> bool:
        pattern = re.compile(self.list_name.format(r"[a-z]+\d\d"), re.IGNORECASE)
        if path.is_file() and not (self.record_of(path.name) or pattern.fullmatch(path.name)):
            return False
        return any(pattern.fullmatch(file.name) for file in self.files(path))

    def select(self, known: Iterable[str], patients: Patients, records: Records) -> list[str]:
        """The chosen ones of the published and the `known` records, in order."""
        rank = {record: number for number, record in enumerate(self.catalog)}
        names = sorted(
            {*self.catalog, *known},
            key=lambda name: (self.case_of(name), rank.get(name, len(rank)), natural_key(name)),
        )
        chosen = match_patients(patients, map(self.case_of, names))
        wanted = set(names) if records is None else self._named(records, names)
        selected = [
            name
            for name in names
            if name in wanted and {self.case_of(name), self.patient_of(self.case_of(name))} & chosen
        ]
        if not selected:
            raise InputError(
                f"none of dataset.records belongs to {', '.join(sorted(chosen))}; "
                "choose other patients or records"
            )
        return selected

    def is_publishers(self, sums: Path) -> bool:
        known, receipt = self.sums_sha256, sums.with_name(RECEIPT)
        if known is None and receipt.is_file():
            known = receipt.read_bytes().decode(errors="replace").strip()
        return sums.is_file() and file_sha256(sums) == known

    def files(self, path: Path) -> Iterable[Path]:
        folder, root = path.parent if path.is_file() else path, self.root(path)
        return files_below(root if root.is_relative_to(folder) else folder, depth=2)

    def _named(self, records: Sequence[str] | str, known: list[str]) -> set[str]:
        named = set()
        for text in [records] if isinstance(records, str) else records:
            last = re.split(r"[/\\]", text.strip())[-1]
            record = self.record_of(last) or self.record_name(last)
            if record is None or record not in known:
                raise InputError(
                    f"dataset.records: {text!r} is not a record of {self.name}; "
                    f"name them like {known[0]}"
                )
            named.add(record)
        return named


def read_sums(path: Path) -> dict[str, str]:
    """The SHA-256 of each file, by its path in the database."""
    sums = {}
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        if match := re.fullmatch(r"([\da-fA-F]{64})\s+\*?(?:\./)?(\S.*)", line.strip()):
            sums[match[2]] = match[1].lower()
        elif line.strip():
            raise InputError(f"{path}, line {number}: this is no checksum; fetch the file again")
    return sums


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
    """A PhysioNet database that can be read into a `Dataset`.

    A subclass says how to parse a case's list of seizures, and how to read one record.
    """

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
            people={
                recording.patient: recording.patient
                for recording in found.recordings
                if recording.patient
            },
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


def plan(
    layout: Layout, root: Path, downloader: Downloader, patients: Patients, records: Records
) -> tuple[list[Remote], list[str]]:
    """List the files that a download needs, each seizure list ahead of its recordings, with
    warnings.

    It fetches the database's list of checksums to do so.
    """
    layout.select((), patients, records)  # A mistyped name needs no network to be found out.
    warnings = []
    if not layout.is_publishers(root / SUMS):
        try:
            downloader.get(_remote(layout, SUMS, None), root)
        except DownloadError as error:
            if not _is_checksum_list(root / SUMS):
                raise
            warnings.append(f"Using the {SUMS} that is already here ({error}).")
        else:
            if layout.sums_sha256 is None and downloader.mirror is None:
                (root / RECEIPT).write_text(f"{file_sha256(root / SUMS)}\n", encoding="ascii")
        if not layout.is_publishers(root / SUMS):
            doubt = "is not" if layout.sums_sha256 else "is not known to be"
            warnings.append(
                f"{SUMS} {doubt} the publisher's: this copy will not count as official until it "
                "is fetched without a mirror."
            )
    sums = read_sums(root / SUMS)

    # Paths are built from our own names, so no line of the list can lead outside the folder.
    offered = filter(None, (layout.record_of(name.rpartition("/")[2]) for name in sums))
    selected = layout.select(offered, patients, records)
    wanted = [record for record in selected if layout.published_name(record) in sums]
    lacking = [record for record in selected if record not in wanted]
    if lacking:
        message = f"{SUMS} lacks {len(lacking)} of the files asked for, such as {lacking[0]}"
        if not wanted or records is not None or downloader.mirror is None:
            raise DownloadError(f"{message}; try again, or use another mirror")
        warnings.append(f"The mirror's {message}.")
    names = [name for name in EXTRAS if name in sums]
    for record in wanted:
        seizure_list = layout.published_list(layout.case_of(record))
        if seizure_list not in sums:
            raise DownloadError(f"{SUMS} lacks {seizure_list}; try again, or use another mirror")
        names += [seizure_list, layout.published_name(record)]
    return [_remote(layout, name, sums[name]) for name in dict.fromkeys(names)], warnings


def _remote(layout: Layout, name: str, sha256: str | None) -> Remote:
    urls = tuple(f"{host}/{layout.slug}/{VERSION}/{quote(name)}" for host in HOSTS)
    return Remote(layout.name, name, urls, sha256, accept=_is_checksum_list)


def _is_checksum_list(path: Path) -> bool:
    try:
        ends_whole = read_text(path).endswith(("\n", ".edf", ".txt", *EXTRAS))
        return ends_whole and bool(read_sums(path))
    except InputError:
        return False
