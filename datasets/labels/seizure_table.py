"""A table that lists the seizures of many files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from seizurebench.datasets.edf import SUFFIXES, EdfFile
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.text import fold
from seizurebench.datasets.labels.declaration import UNDECLARED, Declaration
from seizurebench.datasets.labels.table import Row, read_table
from seizurebench.datasets.labels.times import TIME_COLUMNS, TimeReader
from seizurebench.datasets.labels.words import (
    CERTAIN,
    NO,
    NO_SEIZURE,
    UNCLEAR,
    YES,
    Meaning,
    is_hedged,
    meaning,
)
from seizurebench.datasets.recording import Interval

DAY_S = 86400
_COLUMNS = {
    **TIME_COLUMNS,
    "file": (
        "(?:edf|bdf|eeg|recording|record|data|relative|rel|full)?(?:file)?path",
        "(?:edf|bdf|eeg|recording|record|data)?file(?:name)?s?|fname|datei(?:name)?|fichier|archivo",
        "(?:edf|bdf|recording|record)(?:name)?",
        "(?:file|recording|record)id",
        "eeg|name",
    ),
    "patient": (
        "(?:patient|subject|participant|person|subj|sub|pat|pt)(?:id|code|no|nr|number)|pid|mrn",
        "(?:patient|subject|participant|person)(?:name|s)?|subj|sub|pat|pt|paciente",
        "case(?:id)?",
    ),
    "label": ("label|class", "event(?:type)?|trialtype|annotation", "(?:seizure|sz)?type"),
    "flag": ("(?:has|is)?seizures?",),
}
_TOTALS = frozenset({"total", "totals", "sum"})


@dataclass(frozen=True)
class Entry:
    """A row. One without a seizure still says that its file was reviewed."""

    where: str
    file: str
    patient: str | None
    label: str
    meaning: Meaning
    span: Interval | None = None
    """It ends where it starts if the row marks a moment."""
    maybe_clock: bool = False
    """The times have colons, and the heading does not say `elapsed` or `clock`."""
    is_clock: bool = False
    problem: str | None = None


def read_seizure_table(
    path: Path, files: Sequence[Path], words: Declaration = UNDECLARED
) -> tuple[list[Entry], list[str]]:
    """The rows, and notes. `files` help to tell the code page."""
    expected = {part for file in files for part in (file.parent.name, file.stem)}
    # A table of moments needs no ends, but only its name tells it from other lists of files.
    ends = "end or duration or label" if fold(path.stem) == "seizures" else "end or duration"
    table = read_table(path, _COLUMNS, ("file", "start", ends), {*expected, *words.telling_words})
    times = TimeReader(table)
    totals = _TOTALS.difference(map(fold, expected))
    rows = [
        row
        for row in table.rows
        if fold(row.cells["file"]).rstrip(":") not in totals and any(row.cells.values())
    ]
    is_numbered = _numbers_its_seizures(rows)
    kinds = [words.meaning(row.cells["label"]) or _kind(row, is_numbered) for row in rows]
    # Where rows say "seizure" outright, one that says something else may not be a seizure.
    said = (words.meaning(row.cells["label"]) or meaning(row.cells["label"]) for row in rows)
    mixed = any(kind in (Meaning.SEIZURE, Meaning.END) for kind in said)
    heading = table.units["start"]
    entries = []
    for row, kind in zip(rows, kinds, strict=True):
        span = problem = None
        try:
            span, kind = _timed(row, kind, times, mixed)
        except InputError as error:
            problem = str(error)
        has_colons = row.cells["start"].count(":") == 2
        entries.append(
            Entry(
                where=row.where,
                file=row.cells["file"],
                patient=row.cells["patient"] or None,
                label=row.cells["label"] or "seizure",
                meaning=kind,
                span=span,
                maybe_clock=has_colons and heading not in ("elapsed", "clock"),
                is_clock=heading == "clock",
                problem=problem,
            )
        )
    notes = []
    strange = {
        entry.label
        for entry in entries
        if entry.meaning is Meaning.SEIZURE and not words.meaning(entry.label)
        if meaning(entry.label) not in CERTAIN and fold(entry.label) not in YES
    }
    if strange:
        notes.append(f"{path.name}: took the rows labelled {sorted(strange)} for seizures")
    if any(_is_timed_zero(row) for row in rows):
        reading = "seizures, numbered from 0" if is_numbered else "background"
        notes.append(f"{path.name}: took the rows with 0 under 'seizure' for {reading}")
    if table.guessed_code_page and not all((entry.patient or "").isascii() for entry in entries):
        notes.append(f"{path.name} is not UTF-8; read its patients as {table.guessed_code_page}")
    return entries, notes


def span_in(entry: Entry, edf: EdfFile) -> Interval | None:
    """The row's times in seconds from the file's start."""
    if not (entry.span and entry.is_clock):
        return entry.span
    if (seizure := _from_clock(entry.span, edf)) is None or seizure[0] + DAY_S < edf.end_s:
        raise InputError(
            f"{entry.where}: a time of day cannot be placed in {edf.path.name}, which has no "
            "valid start time or passes it twice; write seconds from the file's start"
        )
    return seizure


def clock_doubt(rows: Sequence[tuple[Entry, EdfFile]]) -> str | None:
    """A problem, if all h:mm:ss would also fit their files as times of day."""
    doubt = None
    for entry, edf in rows:
        if entry.span and entry.maybe_clock:
            other = _from_clock(entry.span, edf)
            if other is None or edf.seizure_problems([(other[0], max(other[1], other[0] + 1e-3))]):
                return None
            if abs(other[0] - entry.span[0]) >= 1:
                doubt = doubt or (
                    f"{entry.where}: the start could be {entry.span[0]:g} s into "
                    f"{edf.path.name}, or a time of day {other[0]:g} s into it; "
                    "head the column 'start (elapsed)' or 'start (clock)'"
                )
    return doubt


class FileIndex:
    """Finds the file that a row means, by its name or by more of its path."""

    def __init__(self, files: Sequence[Path]) -> None:
        self._by_stem: dict[str, list[Path]] = {}
        for file in files:
            self._by_stem.setdefault(fold(file.stem), []).append(file)

    def find(self, entry: Entry, base: Path) -> Path:
        """`base` is the folder from which the table's paths start."""
        if not entry.file:
            raise InputError(f"{entry.where}: no file is named; name one in every row")
        written = entry.file.replace("\\", "/")
        *folders, name = [part for part in fold(written).split("/") if part != "."] or [""]
        foreign = written.startswith(("/", "..", "~")) or written[1:2] == ":"
        folders = [folder for folder in folders if folder]
        suffix = name[-4:] if name.endswith(SUFFIXES) else ""
        ranked: dict[tuple[bool, ...], list[Path]] = {}
        for file in self._by_stem.get(name.removesuffix(suffix), ()):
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
                f"{entry.where}: there is no EDF or BDF file {entry.file!r} under {base}; "
                "correct the name, or remove the row"
            )
        best = ranked[max(ranked)]
        if len(best) > 1:
            raise InputError(
                f"{entry.where}: {entry.file!r} could be {best[0]} or {best[1]}; add its folder"
            )
        return best[0]


def _ends_with(parts: list[str], tail: list[str]) -> bool:
    return not tail or parts[-len(tail) :] == tail


def _from_clock(times: Interval, edf: EdfFile) -> Interval | None:
    if edf.start_clock_s is None:
        return None
    start = (times[0] - edf.start_clock_s) % DAY_S
    return start, start + (times[1] - times[0]) % DAY_S


def _numbers_its_seizures(rows: Sequence[Row]) -> bool:
    """Whether the column `seizure` counts from 0 past 1, so that its 0 is no denial."""
    return {0, 1, 2} <= {
        float(c) for row in rows if re.fullmatch(r"\d+(\.0)?", c := row.cells["flag"])
    }


def _is_timed_zero(row: Row) -> bool:
    return row.cells["flag"] in ("0", "0.0") and row.cells["start"] != row.cells["end"]


def _kind(row: Row, is_numbered: bool) -> Meaning:
    label, flag = fold(row.cells["label"]), "" if is_numbered else fold(row.cells["flag"])
    if label in NO or flag in NO:
        return Meaning.BACKGROUND
    kind = meaning(row.cells["label"])
    if kind is Meaning.UNKNOWN and (label in YES or flag in YES):
        return Meaning.SEIZURE
    return kind


def _timed(
    row: Row, kind: Meaning, times: TimeReader, mixed: bool
) -> tuple[Interval | None, Meaning]:
    """The row's times, and its meaning in a table whose rows are seizures unless they deny it."""
    label = row.cells["label"]
    span = times.span(row)
    if kind in NO_SEIZURE or (span is None and kind is Meaning.UNKNOWN):
        return None, kind
    if span is None:
        raise InputError(
            f"{row.where}: the seizure in {row.cells['file']} has no times; "
            "fill in its start and its end"
        )
    start, end = span[0], span[0] if span[1] is None else span[1]
    if kind in (*UNCLEAR, Meaning.UNKNOWN):
        is_stranger = mixed and bool(label) and kind is not Meaning.DOUBTFUL
        if start != end or not label:
            kind = Meaning.DOUBTFUL if is_stranger or is_hedged(label) else Meaning.SEIZURE
        elif not is_stranger:
            kind = Meaning.DOUBTFUL
    return (start, end), kind
