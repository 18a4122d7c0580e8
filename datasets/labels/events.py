"""The sidecar of one recording: BIDS's events.tsv, or TUSZ's .csv_bi, .tse_bi and .tse."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import Interval
from seizurebench.datasets.labels.declaration import UNDECLARED, Declaration
from seizurebench.datasets.labels.event_columns import (
    NO_TYPE,
    TYPE_COLUMNS,
    Hed,
    row_meaning,
    seizure_times,
)
from seizurebench.datasets.labels.marks import MARKER_S, SHORTEST_SEIZURE_S, Mark, read_marks
from seizurebench.datasets.labels.moments import Clocked, When, are_times_of_day, placed
from seizurebench.datasets.labels.row_kinds import Column, column_of, denies, is_about_seizures
from seizurebench.datasets.labels.saved import SavedMarks
from seizurebench.datasets.labels.table import Row, Table, bare_heading, read_table
from seizurebench.datasets.labels.times import (
    DATE_COLUMNS,
    MOMENT_HEADINGS,
    TIME_COLUMNS,
    TimeReader,
)
from seizurebench.datasets.labels.words import CERTAIN, NO_SEIZURE, Meaning
from seizurebench.datasets.text import nearest_table, own_name, read_text

_COLUMNS = {**TIME_COLUMNS, "eventType": TYPE_COLUMNS}
_SAVED_COLUMNS = {**_COLUMNS, **DATE_COLUMNS, "start": (*TIME_COLUMNS["start"], MOMENT_HEADINGS)}
_TSE_SUFFIXES = (".tse_bi", ".tse")

_Span = tuple[float, float | None]


@dataclass(frozen=True)
class Events:
    """The seizures in a sidecar file, in seconds, and the event types that were not understood."""

    seizures: tuple[Interval, ...]
    unknown_types: tuple[str, ...]
    """Taken for background, because nothing in them suggests a seizure."""


def read_sidecar(path: Path, *, detections: bool = False) -> Events:
    """Read the seizures in a sidecar file, and raise `InputError` if any is in doubt.

    Among `detections`, one of no length is passed over. In an annotation it is a mistake.
    """
    marks, problems = sidecar_marks(Path(path))
    if detections:
        marks = [replace(mark, shortest_s=0) for mark in marks]
    if detections and not any(mark.meaning is Meaning.END for mark in marks):
        marks = [m for m in marks if m.meaning is not Meaning.SEIZURE or m.duration_s != 0]
    reading = read_marks(marks)
    if problems := problems + [f"{path}: {doubt}" for doubt in reading.doubts]:
        raise InputError("\n".join(problems))
    unknown = {mark.text for mark in marks if mark.meaning is Meaning.UNKNOWN}
    return Events(tuple(reading.seizures), tuple(sorted(unknown)))


def sidecar_marks(
    path: Path,
    words: Declaration = UNDECLARED,
    described: Mapping[str, Any] = {},
    file: Clocked | None = None,
    *,
    is_standard: bool = True,
) -> tuple[list[Mark], list[str]]:
    """The marks, and the rows that cannot be read. `described` is the content of events.json.

    Dates need the recording's `file`. Only outside a standard may h:mm:ss be a time of day.
    """
    if path.suffix.lower() in _TSE_SUFFIXES:
        table = _read_tse(path)
    else:
        required = ("start", "end or duration or eventType")
        columns = _COLUMNS if is_standard else _SAVED_COLUMNS
        table = read_table(path, columns, required, words.telling_words)
    times = TimeReader(table, standard_point=True)
    # SzCORE and TUSZ give every row a type, and every seizure its true length.
    is_strict = any({"eventtype", "label"} & {*map(bare_heading, r.headed)} for r in table.rows[:1])
    hed = Hed(described)
    clock = bool(file and not is_standard and are_times_of_day(_timed_rows(table, times, file)))
    is_of_seizures = not is_standard and any(
        map(is_about_seizures, (path.stem.rpartition("_")[2], table.headings["start"]))
    )
    marks, problems = [], []
    for row in table.rows:
        span = fault = None
        cells = {heading: cell for heading, cell in row.headed.items() if cell}
        try:
            written = _span(row, times.when(row), file, clock)
            span = written and _with_hed(row, written, ", ".join(hed.of_row(cells).values()))
        except InputError as error:
            fault = str(error)
        start, end = span or (0.0, None)
        duration = None if end is None else end - start
        text, kind = row_meaning(cells, described, hed, words, is_point=(duration or 0) <= MARKER_S)
        if (
            is_of_seizures
            and span
            and kind in (Meaning.UNKNOWN, Meaning.DOUBTFUL)
            and text == NO_TYPE
        ):
            text, kind = "seizure", Meaning.SEIZURE
        if kind in CERTAIN and (denial := _denial(cells)):
            text = f"{text}, {denial}"
            kind = words.meaning(text) or Meaning.DOUBTFUL
        if span is None and kind not in (*NO_SEIZURE, Meaning.UNKNOWN):
            problems.append(fault or f"{row.where}: the event has no start; fill it in")
        elif fault and kind is Meaning.UNKNOWN and (row.overflow or text == NO_TYPE):
            problems.append(fault)
        else:
            is_meant = is_strict or words.meaning(text)
            marks.append(
                Mark(start, duration, text, kind, SHORTEST_SEIZURE_S if is_meant else None)
            )
    if is_strict or all(mark.text == NO_TYPE for mark in marks):
        marks = [replace(m, meaning=Meaning.DOUBTFUL) if _is_untyped(m) else m for m in marks]
    return marks, problems


def _timed_rows(table: Table, times: TimeReader, file: Clocked) -> list[tuple[str, When, Clocked]]:
    rows = []
    for row in table.rows:
        with suppress(InputError):  # It is reported with the row's meaning.
            rows += [(row.where, when, file)] if (when := times.when(row)) else []
    return rows


def _denial(cells: Mapping[str, str]) -> str | None:
    remarks = (cell for heading, cell in cells.items() if column_of(heading) is Column.REMARK)
    return next(filter(denies, remarks), None)


def _span(row: Row, when: When | None, file: Clocked | None, clock: bool) -> _Span | None:
    if when is None:
        return None
    if when.start.is_clock and file is None:
        raise InputError(f"{row.where}: write seconds from the file's start, and no time of day")
    start, end = placed(row.where, when, file, clock)[0] if file else when.elapsed
    return start, None if when.length_s is None else end


def _with_hed(row: Row, span: _Span, tags: str) -> _Span:
    """HED may delay a seizure from its row's onset, and give it a duration of its own."""
    try:
        delay, duration = seizure_times(tags)
    except ValueError as error:
        raise InputError(f"{row.where}: {error}") from None
    if not delay and duration is None:
        return span
    if duration is None and span[1] is not None:
        duration = span[1] - span[0]
    start = round(span[0] + delay, 9)
    return start, None if duration is None else round(start + duration, 9)


def _is_untyped(mark: Mark) -> bool:
    return mark.text == NO_TYPE and mark.meaning is Meaning.UNKNOWN and bool(mark.duration_s)


def _read_tse(path: Path) -> Table:
    """A line for the version, and then `start stop label probability` without a header."""
    rows = []
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        cells = line.split()
        if cells and not cells[0].lower().startswith(("version", "#")):
            if len(cells) < 3:
                raise InputError(f"{path}, line {number}: write a start, an end and a label")
            times = {"start": cells[0], "end": cells[1], "duration": ""}
            rows.append(Row(f"{path}, line {number}", times, len(cells) > 4, {"label": cells[2]}))
    if not rows:
        raise InputError(f"{path} lists neither seizures nor background; copy it again")
    return Table(path, {}, tuple(rows), " ", None)


def find_sidecar(recording: Path) -> Path | None:
    """Find the file beside a recording that holds its annotations, or return None.

    A standard's sidecar comes first, and then any that is saved under the recording's name.
    """
    return standard_sidecar(recording) or next(iter(SavedMarks().beside(recording)), None)


def standard_sidecar(recording: Path) -> Path | None:
    """Find a recording's BIDS or TUSZ sidecar, or return None.

    It lies beside the recording, in any usual letter case, or is an inherited events.tsv.
    """
    endings = (
        (own_name(recording), "_events.tsv"),
        (recording.name, ".csv_bi"),
        *((recording.stem, suffix) for suffix in (".csv_bi", *_TSE_SUFFIXES)),
    )
    candidates = (
        recording.with_name(start + spelled)
        for start, ending in endings
        for spelled in (ending, ending.upper(), ending[:-3] + ending[-3:].upper())
    )
    return next(filter(os.path.lexists, candidates), None) or nearest_table(recording, "events.tsv")
