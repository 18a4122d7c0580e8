"""Tables with a column for each recording and a row for each second, as in the Helsinki set."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.edf import EdfFile
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.labelling import Listed
from seizurebench.datasets.intervals import END_TOLERANCE_S
from seizurebench.datasets.labels.marks import Mark
from seizurebench.datasets.labels.table import BLANKS
from seizurebench.datasets.labels.words import Meaning
from seizurebench.datasets.text import fold, read_text

_NAME = re.compile(r"annotations?(?:_\d{4})?_([a-z0-9]+)(?:_fixed)?\.csv")
_RULES = ("majority", "consensus", "any")
_VALUES = {"0": 0.0, "1": 1.0, "0.0": 0.0, "1.0": 1.0} | dict.fromkeys(BLANKS, np.nan)

Columns = dict[str, NDArray[np.float64]]


def annotator_of(path: Path) -> str | None:
    """Whose table of seconds this is, if it is one."""
    if not (match := _NAME.fullmatch(fold(path.name))):
        return None
    headings = next(iter(_rows(path, 1)), [])
    is_numbered = any(headings) and all(
        re.fullmatch(r"(?:eeg)?\d+|", heading) for heading in headings
    )
    return match[1].upper() if is_numbered else None


@dataclass(frozen=True)
class Votes:
    """The annotators' labels for each second, and how many must agree that a second is seizure."""

    tables: dict[Path, Columns]
    needed: int
    note: str

    @staticmethod
    def of(files: Sequence[Path], annotator: str) -> "Votes | None":
        """Read the annotators' tables among the files, or return None if there are none.

        `annotator` is one's name, or a rule for joining them all.
        """
        paths: dict[str, Path] = {}
        # The publisher's corrected table sorts after the first one, and so replaces it.
        for path in sorted(files):
            if name := annotator_of(path):
                if paths.setdefault(name, path).parent != path.parent:
                    raise InputError(
                        f"{paths[name]} and {path} are both annotator {name}'s, and do not say "
                        "whose files they judge; make each folder a dataset, and join them"
                    )
                paths[name] = path
        rule = annotator.lower()
        if not paths and rule == "majority":
            return None
        if annotator.upper() in paths:
            paths = {annotator.upper(): paths[annotator.upper()]}
        elif not paths or rule not in _RULES:
            choices = ", ".join([*paths, *_RULES]) if paths else "majority, for there are no tables"
            raise InputError(
                f"dataset.annotator={annotator} fits no table of seconds; use {choices}"
            )
        needed = {"majority": len(paths) // 2 + 1, "consensus": len(paths)}.get(rule, 1)
        note = (
            f"a second is seizure if {needed} of {', '.join(path.name for path in paths.values())} "
            "say so; dataset.annotator changes this"
        )
        return Votes({path: _columns(path) for path in paths.values()}, needed, note)

    @property
    def stems(self) -> set[str]:
        return {stem for columns in self.tables.values() for stem in columns}

    def listed(self, edf: EdfFile) -> Listed:
        votes = np.zeros(int(edf.end_s) + 2)
        for path, columns in self.tables.items():
            column = columns.get(fold(edf.path.stem), np.zeros(0))
            judged = int(np.isfinite(column).sum())
            if abs(judged - edf.end_s) > END_TOLERANCE_S or np.isnan(column[:judged]).any():
                fault = f"{path.name} does not judge each of its {edf.end_s:g} s and no others"
                return Listed(
                    path.name, doubts=[f"{fault}; correct the file's column"], decides=True
                )
            votes[:judged] += column[:judged]
        is_seizure = votes[: int(np.ceil(edf.end_s))] >= self.needed
        edges = np.flatnonzero(np.diff(is_seizure, prepend=False, append=False))
        marks = [
            Mark(float(start), float(end - start), "seizure", Meaning.SEIZURE, shortest_s=1)
            for start, end in edges.reshape(-1, 2)
        ]
        return Listed("the tables of seconds", marks, decides=True)


def _columns(path: Path) -> Columns:
    headings, *rows = _rows(path)
    table = np.full((len(rows), len(headings)), np.nan)
    for second, cells in enumerate(rows):
        for at, (heading, cell) in enumerate(zip(headings, cells, strict=False)):
            if heading and cell not in _VALUES:
                raise InputError(f"{path}, line {second + 2}: {cell[:20]!r} is not 0, 1 or empty")
            table[second, at] = _VALUES.get(cell, np.nan)
    stems = [heading and f"eeg{heading.removeprefix('eeg')}" for heading in headings]
    return {stem: column for stem, column in zip(stems, table.T, strict=True) if stem}


def _rows(path: Path, most: int | None = None) -> list[list[str]]:
    lines = read_text(path).lstrip("\n").lower().splitlines()[:most]
    delimiter = max(",;\t", key="".join(lines[:1]).count)
    try:
        return [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter)]
    except csv.Error as error:
        raise InputError(f"{path}: {error}; save the table again") from None
