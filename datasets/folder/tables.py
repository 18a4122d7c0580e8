"""Find a folder's seizure tables and lists of files, and give each row to its file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path

from seizurebench.datasets.eeg_file import EegFile
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.formats import is_readable, open_recording
from seizurebench.datasets.files.inventory import Inventory
from seizurebench.datasets.folder.headers import patient_field
from seizurebench.datasets.folder.names import Identity, identity
from seizurebench.datasets.folder.patients import LIST_NAME, assign_patients
from seizurebench.datasets.labels.moments import NO_DATE, When
from seizurebench.datasets.labels.row_kinds import is_about_seizures
from seizurebench.datasets.labels.saved import SavedMarks
from seizurebench.datasets.labels.seizure_table import (
    Entry,
    FileIndex,
    read_file_list,
    read_seizure_table,
)
from seizurebench.datasets.labels.words import NO_SEIZURE, Meaning, is_everyday, words_of
from seizurebench.datasets.text import fold

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".txt", ".tab")
_TELLING_NAME = re.compile("seizures?|annotations?|labels?")
_ABOUT_MARKS = re.compile("seizure|annot|label|event|mark|summary")

_Read = tuple[list[Entry], list[str]]


def with_files(
    entries: Sequence[Entry], root: Path, base: Path, recordings: Sequence[Path]
) -> list[Entry]:
    """Give each row the one recording under `base` that fits it. Any other count is an error."""
    owners = assign_patients(root, recordings, {}, {f: patient_field(f) for f in recordings})[0]
    names = {
        file: {identity(name) for name in (owners[file], file.stem) if name}
        for file in recordings
        if file.is_relative_to(base)
    }
    opened = {}
    for file in names:
        with suppress(InputError, OSError):
            opened[file] = open_recording(file)
    placed: list[Entry] = []
    faults = []
    for entry in entries:
        try:
            files = _files_of(entry, names, opened)
            placed += (replace(entry, file=file.relative_to(base).as_posix()) for file in files)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return placed


def _files_of(
    entry: Entry, names: Mapping[Path, set[Identity]], opened: Mapping[Path, EegFile]
) -> list[Path]:
    if entry.problem:
        raise InputError(entry.problem)
    files = [f for f in names if not entry.patient or identity(entry.patient) in names[f]]
    if files[1:] and (when := entry.when) and when.start.is_clock is not False:
        files = [file for file in files if file in opened and _begins_in(when, opened[file])]
    says_none = bool(entry.patient and not entry.when and not (entry.kind and entry.kind.text))
    if len(files) == 1 or (files and says_none):
        return files
    if entry.when and entry.kind and entry.kind.meaning in NO_SEIZURE and not files:
        return []
    shown = [f"{file.parent.name}/{file.name}" for file in files[:2]]
    fitting = f"both {' and '.join(shown)} fit" if files else "no recording fits"
    raise InputError(
        f"{entry.where}: {fitting} the row's patient and time; correct it, or add a column "
        "headed file that names each row's recording"
    )


def _begins_in(when: When, file: EegFile) -> bool:
    """Among several files, a date counts only if the header bears it out."""
    try:
        (start, _), _ = replace(when, length_s=0).in_file(file, clock=True)
    except ValueError:
        return False
    if not (days := when.start.days or when.day_column):
        return True
    if file.start_day is None or file.start_day == NO_DATE:
        return False
    return file.start_day + timedelta(0, (file.start_clock_s or 0) + start) in days


@dataclass
class Tables:
    """The rows of a folder's seizure tables and file lists, by the recording that they name."""

    rows: dict[Path, list[Entry]] = field(default_factory=dict)
    settled: dict[Path, str] = field(default_factory=dict)
    """The patients that patients.csv gives."""
    is_unreadable: bool = False


def read_tables(
    found: Inventory,
    files: Sequence[Path],
    recordings: Sequence[Path],
    table: Path | None,
    only: Path | None = None,
) -> Tables:
    """Read the given table, or those found in the folder, and give each row to its recording.

    With `only`, the rows of other files are no problem.
    """
    before = len(found.problems)
    stems = {file.with_suffix("") for file in recordings}
    candidates = [f for f in files if may_be_table(f) and f.with_suffix("") not in stems]
    saved = set().union(*map(SavedMarks().beside, filter(is_readable, recordings)))
    candidates = [file for file in candidates if file not in saved]
    tables: dict[Path, list[Entry]] = {}
    lists: dict[Path, list[Entry]] = {}
    if table:
        with found.gathering():
            path = table.expanduser()
            path = found.root / path if (found.root / path).exists() else path.absolute()
            try:
                tables[path], notes = _read(found, path, recordings)
            except InputError as failure:
                tables[path], notes = _read_diary(found, path, recordings, failure, found.root)
            found.notes += notes
    else:
        folders: dict[Path, list[Path]] = {}
        for file in candidates:
            folders.setdefault(file.parent, []).append(file)
        for beside in folders.values():
            with found.gathering():
                tables |= _choose(found, beside, recordings, lists)
    is_unreadable = len(found.problems) > before

    read = Tables()
    for path, entries in tables.items():
        base = found.root if table else _base(found, path, recordings)
        index = FileIndex(_below(base, recordings))
        for entry in entries:
            try:
                read.rows.setdefault(index.find(entry, base), []).append(entry)
            except InputError as error:
                if only is None or fold(only.stem) in fold(entry.file):
                    found.problems += filter(None, (str(error), entry.problem))
    read.is_unreadable = is_unreadable and not read.rows
    for path in candidates:
        if fold(path.stem) == LIST_NAME and path not in tables:
            read.settled |= _settled(found, path, recordings)
    for path, entries in lists.items():
        _add_list(found, read.rows, path, entries, recordings)
    return read


def may_be_table(file: Path) -> bool:
    """Tell, by its name, whether a file may be a table about many recordings, and no events.tsv."""
    return file.suffix.lower() in TABLE_SUFFIXES and not file.name.lower().endswith("_events.tsv")


def _read(found: Inventory, path: Path, recordings: Sequence[Path]) -> _Read:
    """A table of seizures, or else one that says which files have any."""
    try:
        return read_seizure_table(path, recordings, found.words)
    except InputError as failure:
        with suppress(InputError):
            entries, notes = read_file_list(path, recordings, found.words)
            if "has no header row" in str(failure) and any(entry.kind for entry in entries):
                return entries, notes
        raise


def _read_diary(
    found: Inventory, path: Path, recordings: Sequence[Path], failure: InputError, base: Path
) -> _Read:
    """A table that must be the one of seizures may do without a column of files."""
    if "has no header row" not in str(failure):
        raise failure
    try:
        entries, notes = read_seizure_table(path, recordings, found.words, is_diary=True)
    except InputError:
        raise failure from None
    note = f"{path.name} names no files; found them by the rows' patients and times"
    return with_files(entries, found.root, base, recordings), [*notes, note]


def _choose(
    found: Inventory,
    candidates: Iterable[Path],
    recordings: Sequence[Path],
    lists: dict[Path, list[Entry]],
) -> dict[Path, list[Entry]]:
    """The table among the files of one folder, if there is one. `lists` gets the lists of files."""
    tables: dict[Path, _Read] = {}
    failures = {}
    for path in candidates:
        try:
            entries, notes = _read(found, path, recordings)
        except InputError as error:
            failures[path] = error
            with suppress(InputError):
                lists[path] = read_file_list(path, recordings)[0]
            continue
        if any(entry.is_of_list for entry in entries) and fold(path.stem) != "seizures":
            lists[path] = entries
        elif _is_of_other_things(path, entries):
            found.notes.append(f"not used as the seizure table: {path.name} lists no seizures")
        else:
            tables[path] = entries, notes
    usual = [path for path in tables if fold(path.stem) == "seizures"]
    has_table = bool(tables)
    for path, failure in failures.items():
        is_sidecar = any(path.stem.rpartition("_")[0] == file.stem for file in recordings)
        hints = not has_table and not is_sidecar and _TELLING_NAME.search(fold(path.stem))
        is_meant = fold(path.stem) == "seizures" or (hints and _below(path.parent, recordings))
        if is_meant and not usual:
            base = _base(found, path, recordings)
            tables[path] = _read_diary(found, path, recordings, failure, base)
            usual = [path] if fold(path.stem) == "seizures" else []
            continue
        is_about_marks = _ABOUT_MARKS.search(fold(path.stem))
        found.has_unread_table |= bool(is_about_marks)
        is_in_sight = path.parent == found.root and path.suffix.lower() != ".txt"
        if not tables and is_in_sight and fold(path.stem) != LIST_NAME:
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


def _is_of_other_things(path: Path, entries: Sequence[Entry]) -> bool:
    """As artefacts.csv is, or a table of nothing but sleep stages."""
    kinds = [entry.kind for entry in entries if entry.kind]
    if is_about_seizures(path.stem) or any(kind.said_by for kind in kinds):
        return False
    words = [word.removesuffix("s") for word in words_of(path.stem) if word[1:]]
    if any(map(is_everyday, words)) or "hypnogram" in words:
        return not any(entry.is_of_seizures for entry in entries)
    is_other = kinds and all(kind.meaning is Meaning.OTHER for kind in kinds)
    return bool(is_other) and not _ABOUT_MARKS.search(fold(path.stem))


def _add_list(
    found: Inventory,
    rows: dict[Path, list[Entry]],
    path: Path,
    entries: Sequence[Entry],
    recordings: Sequence[Path],
) -> None:
    """A list adds what the seizure table leaves unsaid. It may name files that are not here."""
    base = _base(found, path, recordings)
    index = FileIndex(_below(base, recordings))
    has_patients = any(entry.patient for row in rows.values() for entry in row)
    is_used = False
    for entry in entries:
        if has_patients or fold(path.stem) == LIST_NAME:
            entry = replace(entry, patient=None)
        with suppress(InputError):
            if entry.kind or entry.patient:
                rows.setdefault(index.find(entry, base), []).append(entry)
                is_used = True
    found.notes += [f"read {path.name} as a list of files, without times"] if is_used else []


def _settled(found: Inventory, path: Path, recordings: Sequence[Path]) -> dict[Path, str]:
    """A row may name a folder. That of a file, or of a deeper folder, wins."""
    try:
        entries, _ = read_file_list(path, recordings)
    except InputError as error:  # A table of ages and diagnoses may bear this name too.
        found.notes.append(f"not used for the patients: {error}")
        return {}
    base = _base(found, path, recordings)
    index = FileIndex(below := _below(base, recordings))
    places = {file: fold(f"/{file.parent.relative_to(base).as_posix()}/") for file in below}
    by_folder: dict[Path, str] = {}
    by_file = {}
    for entry in sorted(entries, key=lambda entry: len(entry.file)):
        folder = "/" + fold(entry.file).replace("\\", "/").removeprefix("./").strip("/") + "/"
        inside = [file for file, place in places.items() if place.startswith(folder)]
        if entry.patient and inside:
            by_folder |= dict.fromkeys(inside, entry.patient)
        elif entry.patient:
            with found.gathering():
                by_file[index.find(entry, base)] = entry.patient
    return by_folder | by_file


def _base(found: Inventory, table: Path, recordings: Sequence[Path]) -> Path:
    """A table in a patient's folder speaks of that folder; one that lies apart, of them all."""
    return table.parent if _below(table.parent, recordings) else found.root


def _below(folder: Path, files: Sequence[Path]) -> list[Path]:
    return [file for file in files if file.is_relative_to(folder)]


def _content(entries: list[Entry]) -> set[object]:
    return {
        (entry.file, entry.patient, entry.when if entry.is_seizure else None) for entry in entries
    }
