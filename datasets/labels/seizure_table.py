"""A table that lists the seizures of many files, or says which files have any."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.declaration import UNDECLARED, Declaration
from seizurebench.datasets.labels.moments import When
from seizurebench.datasets.labels.row_kinds import (
    LABEL_HEADINGS,
    Column,
    Kind,
    RowKinds,
    denies,
    is_about_seizures,
)
from seizurebench.datasets.labels.table import Row, Table, bare_heading, read_table
from seizurebench.datasets.labels.times import (
    DATE_COLUMNS,
    MOMENT_HEADINGS,
    TIME_COLUMNS,
    TimeReader,
)
from seizurebench.datasets.labels.words import NO_SEIZURE, Meaning
from seizurebench.datasets.text import fold

FILE_HEADINGS = (
    "(?:edf|bdf|eeg|recording|record|data|relative|rel|full)?(?:file)?path",
    "(?:edf|bdf|eeg|recording|record|data)?file(?:name)?s?|fname|datei(?:name)?|fichier|archivo",
    "(?:edf|bdf|recording|record)(?:name)?",
    "(?:file|recording|record)id",
    "arquivo|bestand|plik|файл|文件名?|ファイル名?|aufnahme|enregistrement|registro",
)
_NUMBER = "(?:id|code|no|nr|num|number|nummer|name|tag)"
_ANIMAL = "(?:animal|mouse|rat|dog|pig|monkey|fish|larva|tier|maus|ratte|souris|rat[oó]n|动物)"
_HUMAN = (
    "(?:patient(?:en|in)?|subject|participant|proband(?:en)?|individual|baby|infant|neonate|child"
    "|pa[cz]iente|patiënt|pacjent|sujet|sujeto|пациент|患者|病人|被験者)"
)
_COLUMNS = {
    **TIME_COLUMNS,
    **DATE_COLUMNS,
    "file": (*FILE_HEADINGS, "eeg|name"),
    "patient": (
        "(?:patient|subject|participant|person|subj|sub|pat|pt)(?:id|code|no|nr|number)|pid|mrn",
        "(?:patient|subject|participant|person)(?:name|s)?|subj|sub|pat|pt|paciente",
        *(f"{who}{_NUMBER}|id{who}" for who in (_HUMAN, _ANIMAL)),
        _HUMAN,
        _ANIMAL,
        "eartag|pseudonym",
        "case(?:id)?",
    ),
}
_OF_MARKS = re.compile("seizures|annotations|events|labels|marks|markers")
_ENDING = re.compile(r"(?:\.(?:[eb]df|vhdr|vmrk|eeg|set|fdt|lay|dat|fif(?:\.gz)?))?$")
_TOTALS = frozenset({"total", "totals", "sum"})


@dataclass(frozen=True)
class Entry:
    """One row of a seizure table. A row without a seizure still says that its file was reviewed."""

    where: str
    file: str
    patient: str | None
    kind: Kind | None
    """None in a list that says nothing of seizures."""
    when: When | None = None
    problem: str | None = None
    is_of_seizures: bool = False
    """The table's name or headings speak of seizures."""
    is_of_list: bool = False
    """The table has no times."""

    @property
    def is_seizure(self) -> bool:
        """Whether it is a seizure or an onset, with its time."""
        return bool(
            self.when and self.kind and self.kind.meaning in (Meaning.SEIZURE, Meaning.START)
        )

    @property
    def table(self) -> str:
        return self.where.rpartition(", line")[0]


def read_seizure_table(
    path: Path, files: Sequence[Path], words: Declaration = UNDECLARED, *, is_diary: bool = False
) -> tuple[list[Entry], list[str]]:
    """Read a table of seizures and their times, and return its rows and notes.

    The names of the `files` help to tell the code page. A diary is a table that names no files.
    """
    columns, ends = dict(_COLUMNS), "end or duration"
    # A table of moments needs no ends, but only its name tells it from other lists of files.
    if _OF_MARKS.fullmatch(fold(path.stem)):
        columns["start"] = (*columns["start"], MOMENT_HEADINGS)
        columns["label"], ends = (f"{LABEL_HEADINGS}|description",), f"{ends} or label"
    if is_diary:
        columns["file"] = FILE_HEADINGS
    table, rows = _read(path, files, words, columns, ("file", "start", ends)[is_diary:])
    if is_diary and _names_files(table, files):
        raise InputError(f"{path} names files in a column that is not headed file; rename it")
    times, kinds = TimeReader(table), RowKinds(table, rows, words)
    entries = []
    for row in rows:
        entry = Entry(row.where, row.cells["file"], row.cells["patient"] or None, None)
        try:
            when, kind = _timed(row, times, kinds)
            entries.append(
                replace(entry, kind=kind, when=when, is_of_seizures=kinds.is_of_seizures)
            )
        except InputError as error:
            entries.append(replace(entry, problem=str(error)))
    pairs = zip(rows, entries, strict=True)
    is_zeroed = any(row.cells["start"] and not (e.when or e.problem) for row, e in pairs)
    notes = kinds.notes + (
        [f"{path.name}: took the times 0 and 0 for empty ones"] if is_zeroed else []
    )
    return entries, notes + _code_page_notes(table, entries)


def read_file_list(
    path: Path, files: Sequence[Path], words: Declaration = UNDECLARED
) -> tuple[list[Entry], list[str]]:
    """Read a table of files without times, and return its rows and notes.

    A row may give a file's patient, and say whether it has seizures.
    """
    columns = {**_COLUMNS, "file": (*FILE_HEADINGS, "folder|directory|ordner", "eeg|name")}
    table, rows = _read(path, files, words, columns, ("file",))
    kinds = RowKinds(table, rows, words)
    judges = kinds.judges_files
    entries = []
    for row in rows:
        kind = kinds.of(row, None) if judges else None
        is_said = kind and (kind.doubt or kind.meaning not in (Meaning.UNKNOWN, Meaning.OTHER))
        entry = Entry(row.where, row.cells["file"], row.cells["patient"] or None, None)
        entries.append(replace(entry, kind=kind if is_said else None, is_of_list=True))
    return entries, _code_page_notes(table, entries)


class FileIndex:
    """Finds the file that a row means, by its name or by more of its path."""

    def __init__(self, files: Sequence[Path]) -> None:
        self._by_stem: dict[str, list[Path]] = {}
        for file in files:
            stem = fold(Path(file.name.removesuffix(".gz")).stem)
            bare = re.sub("[-_]raw$", "", stem) if ".fif" in file.suffixes else stem
            for name in {stem, bare, fold(file.name)}:
                self._by_stem.setdefault(name, []).append(file)

    def find(self, entry: Entry, base: Path) -> Path:
        """Return the file that a row names.

        `base` is the folder from which the table's paths start.
        """
        if not entry.file:
            raise InputError(f"{entry.where}: no file is named; name one in every row")
        written = entry.file.replace("\\", "/")
        *folders, name = [part for part in fold(written).split("/") if part != "."] or [""]
        foreign = written.startswith(("/", "..", "~")) or written[1:2] == ":"
        folders = [folder for folder in folders if folder]
        stem = _ENDING.sub("", name, count=1)
        # A header, its marks and its samples are one recording, but a.edf is not a.bdf.
        suffix = name[-4:] if name.endswith((".edf", ".bdf")) else ""
        ranked: dict[tuple[bool, ...], list[Path]] = {}
        for file in self._by_stem.get(stem, ()):
            above = [fold(part) for part in file.parent.parts]
            inside = above[len(base.parts) :] if file.is_relative_to(base) else above
            fits = _ends_with(above, folders) or (foreign and _ends_with(folders, inside))
            if fits and suffix in ("", file.suffix.lower()):
                rank = (
                    base / written == file,
                    inside == folders or (foreign and bool(inside)),
                    fold(entry.patient or "") in inside,
                )
                ranked.setdefault(rank, []).append(file)
        if not ranked:
            raise InputError(
                f"{entry.where}: there is no {'EDF or BDF file' if suffix else 'recording'} "
                f"{entry.file!r} under {base}; correct the name, or remove the row"
            )
        best = ranked[max(ranked)]
        if len(best) > 1:
            raise InputError(
                f"{entry.where}: {entry.file!r} could be {best[0]} or {best[1]}; add its folder"
            )
        return best[0]


def _ends_with(parts: list[str], tail: list[str]) -> bool:
    return not tail or parts[-len(tail) :] == tail


def _read(
    path: Path,
    files: Sequence[Path],
    words: Declaration,
    columns: dict[str, Sequence[str]],
    required: Sequence[str],
) -> tuple[Table, list[Row]]:
    expected = {part for file in files for part in (file.parent.name, file.stem)}
    known = {*expected, *words.telling_words}
    table = read_table(path, columns, required, known, unplaced=("label",))
    totals = _TOTALS.difference(map(fold, expected))
    rows = [
        row
        for row in table.rows
        if fold(row.cells["file"]).rstrip(":") not in totals
        if any(row.cells[role] for role in ("file", "patient", *TIME_COLUMNS))
    ]
    if "patient" not in table.headings and (heading := _heading_of_patients(table, rows)):
        table = replace(table, headings={**table.headings, "patient": heading})
        rows = [replace(row, cells={**row.cells, "patient": row.headed[heading]}) for row in rows]
    return table, rows


def _names_files(table: Table, files: Sequence[Path]) -> bool:
    """Under a heading that we do not know."""
    stems, known = {fold(file.stem) for file in files}, table.headings.values()
    cells = {fold(c) for row in table.rows for h, c in row.headed.items() if h not in known}
    return any(cell in stems or _ENDING.sub("", cell) != cell for cell in cells)


def _heading_of_patients(table: Table, rows: Sequence[Row]) -> str | None:
    """`ID` and `name` may number or name the rows, unless they sort the files as people do."""
    for heading in rows[0].headed if rows else ():
        bare = bare_heading(heading)
        is_id = bool(re.fullmatch("(?:study|anon|research|hospital)?id", bare))
        if not (is_id or bare in ("code", "name")) or heading == table.headings.get("file"):
            continue
        pairs = {(fold(row.headed[heading]), fold(row.cells["file"])) for row in rows}
        names, files = ({pair[at] for pair in pairs} for at in (0, 1))
        are_names = all(re.search(r"[^\W\d]|\d{3}", n) and not is_about_seizures(n) for n in names)
        is_in_paths = all(re.search(rf"{re.escape(n)}(?![^\W_])", file) for n, file in pairs)
        sorts_files = is_id and len(names) > 1 and len(pairs) == len(files)
        if are_names and len(names) < len(files) and (is_in_paths or sorts_files):
            return heading
    return None


def _timed(row: Row, times: TimeReader, kinds: RowKinds) -> tuple[When | None, Kind]:
    if denies(row.cells["start"]) and not re.search(r"\d", row.cells["end"]):
        return None, Kind(row.cells["start"], Meaning.BACKGROUND)
    if row.cells["end"] and not (row.cells["start"] or row.cells["duration"]):
        # The seizure may have begun in the file before.
        when = times.when(replace(row, cells={**row.cells, "start": row.cells["end"]}))
        kind = kinds.of(row, 1)
        return when, replace(kind, meaning=Meaning.END) if kind.meaning is Meaning.SEIZURE else kind
    when = times.when(row)
    is_zeroed = when and not (when.start.seconds or when.start.is_clock) and when.length_s == 0
    if when is None or (is_zeroed and not kinds.of(row, None).said_by):
        kind = kinds.of(row, None)  # 0,0 is how many tables write empty times.
        if kind.meaning in (*NO_SEIZURE, Meaning.UNKNOWN) or kind.doubt:
            return None, kind
        if kind.said_by in (None, Column.LABEL) and (
            not kind.said_by or is_about_seizures(kind.text)
        ):
            raise InputError(
                f"{row.where}: the seizure in {row.cells['file']} has no times; "
                "fill in its start and its end"
            )
        return None, kind
    return when, kinds.of(row, abs(when.length_s or 0))


def _code_page_notes(table: Table, entries: Sequence[Entry]) -> list[str]:
    if table.guessed_code_page and not all((entry.patient or "").isascii() for entry in entries):
        return [f"{table.path.name} is not UTF-8; read its patients as {table.guessed_code_page}"]
    return []
