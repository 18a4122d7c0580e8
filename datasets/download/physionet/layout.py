"""How a PhysioNet database names and places its files: a folder for each case."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from seizurebench.datasets.download.disk import file_sha256
from seizurebench.datasets.download.public import files_below
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.text import read_text
from seizurebench.datasets.preparation.patients import Patients, match_patients, natural_key

Records = Sequence[str] | str | None

VERSION = "1.0.0"
SUMS = "SHA256SUMS.txt"
RECEIPT = "SHA256SUMS.from-physionet"
"""Holds the SHA-256 of the list that a fetch got from PhysioNet itself, and not from a mirror."""
_WRAPPERS = (".", f"*{VERSION}", f"*/*{VERSION}", f"files/*/{VERSION}", f"*/files/*/{VERSION}")
"""Where PhysioNet's zip, and wget with and without the host's name, put the tree."""


class Layout(ABC):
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
