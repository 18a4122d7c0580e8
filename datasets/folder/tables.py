"""Find a folder's seizure tables, and give each row to its file."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.inventory import Inventory
from seizurebench.datasets.files.text import fold
from seizurebench.datasets.labels.seizure_table import Entry, FileIndex, read_seizure_table

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".txt", ".tab")
_TELLING_NAME = re.compile("seizures?|annotations?|labels?")
_ABOUT_MARKS = re.compile("seizure|annot|label|event|mark|summary")


def rows_by_file(
    found: Inventory, files: Sequence[Path], table: Path | None, only: Path | None = None
) -> dict[Path, list[Entry]] | None:
    """None if a table is unreadable. With `only`, the rows of other files are no problem."""
    recordings = found.recordings_among(files)
    before = len(found.problems)
    tables: dict[Path, list[Entry]] = {}
    if table:
        with found.gathering():
            path = table.expanduser()
            path = found.root / path if (found.root / path).exists() else path.absolute()
            tables[path], notes = read_seizure_table(path, recordings, found.words)
            found.notes += notes
    else:
        stems = {file.with_suffix("") for file in recordings}
        folders: dict[Path, list[Path]] = {}
        for file in files:
            if may_be_table(file) and file.with_suffix("") not in stems:
                folders.setdefault(file.parent, []).append(file)
        for candidates in folders.values():
            with found.gathering():
                tables |= _choose(found, candidates, recordings)
    unreadable = len(found.problems) > before

    rows: dict[Path, list[Entry]] = {}
    for path, entries in tables.items():
        # A table in a patient's folder speaks of that folder; one that lies apart, of them all.
        base = path.parent if not table and _below(path.parent, recordings) else found.root
        index = FileIndex(_below(base, recordings))
        for entry in entries:
            try:
                rows.setdefault(index.find(entry, base), []).append(entry)
            except InputError as error:
                if only is None or fold(only.stem) in fold(entry.file):
                    found.problems += filter(None, (str(error), entry.problem))
    return None if unreadable and not rows else rows


def may_be_table(file: Path) -> bool:
    return file.suffix.lower() in TABLE_SUFFIXES and not file.name.lower().endswith("_events.tsv")


def _choose(
    found: Inventory, candidates: Iterable[Path], recordings: Sequence[Path]
) -> dict[Path, list[Entry]]:
    """The table among the files of one folder, if there is one."""
    tables: dict[Path, tuple[list[Entry], list[str]]] = {}
    failures = {}
    for path in candidates:
        try:
            tables[path] = read_seizure_table(path, recordings, found.words)
        except InputError as error:
            failures[path] = error
    usual = [path for path in tables if fold(path.stem) == "seizures"]
    for path, failure in failures.items():
        is_sidecar = any(path.stem.rpartition("_")[0] == file.stem for file in recordings)
        hints = not tables and not is_sidecar and _TELLING_NAME.search(fold(path.stem))
        is_meant = fold(path.stem) == "seizures" or (hints and _below(path.parent, recordings))
        if is_meant and not usual:
            raise failure
        is_about_marks = _ABOUT_MARKS.search(fold(path.stem))
        found.has_unread_table |= bool(is_about_marks)
        if not tables and path.parent == found.root and path.suffix.lower() != ".txt":
            found.has_unread_table |= fold(path.stem) != "participants"
            found.notes.append(f"not used as the seizure table: {failure}")
    if not tables:
        return {}
    first, *rivals = usual or tables
    for rival in rivals:
        if _content(tables[rival][0]) != _content(tables[first][0]):
            raise InputError(
                f"{first} and {rival.name} both list seizures; "
                "name one as dataset.table, or move the other away"
            )
    found.notes += tables[first][1]
    found.notes += (f"used {first.name} and not {path.name}" for path in tables if path != first)
    return {first: tables[first][0]}


def _below(folder: Path, files: Sequence[Path]) -> list[Path]:
    return [file for file in files if file.is_relative_to(folder)]


def _content(entries: list[Entry]) -> set[object]:
    return {(entry.file, entry.patient, entry.span) for entry in entries}
