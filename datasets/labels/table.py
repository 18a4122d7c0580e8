"""Tables as people save them: find the header, and name each cell by its column's role."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.text import decode_text, fold, read_bytes

Grid = list[tuple[int, list[str]]]
"""Rows of cells, each with its line number."""

MAX_UNPACKED_BYTES = 50_000_000
MAX_CELLS = 2_000_000

Columns = Mapping[str, Sequence[str]]
"""For each role, patterns of its headings in order of preference, in bare lower-case letters."""

BLANKS = frozenset({"", "n/a", "na", "nan", "none", "null", "-", "--", "–", "—"})
_HEADER_WITHIN_ROWS = 100
_UNIT = re.compile(
    r"(?:[(\[](?P<bracketed>.*)[)\]]|[\s_/,-]+(?:in[\s_])?(?P<word>s|secs?|seconds?|ms|min|mins"
    r"|minutes?|h|hours?|hms|h?h:mm:ss|mm:ss|clock|elapsed)|(?P<joined>seconds|secs?))\s*$"
)


def read_sheets(path: Path, content: bytes) -> dict[str, Grid]:
    """Read the visible sheets of an xlsx workbook as rows of text, by the sheet's name."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not use
            values = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(content))
    except Exception as error:  # openpyxl lets the errors of every parser below it through
        raise InputError(f"{path} cannot be read as xlsx ({error}); save it as CSV") from None
    return {
        sheet.title: _grid(path, sheet, formulas[sheet.title])
        for sheet in values.worksheets
        if sheet.sheet_state == "visible"
    }


def _grid(path: Path, sheet: Any, formulas: Any) -> Grid:
    if sheet.max_row * sheet.max_column > MAX_CELLS:
        raise InputError(
            f"{path}: sheet {sheet.title!r} has over {MAX_CELLS} cells; save it as CSV"
        )
    rows = [
        [_text(cell, formulas.cell(cell.row, cell.column).value) for cell in row]
        for row in sheet.iter_rows(min_row=1, min_col=1)
    ]
    for merged in sheet.merged_cells.ranges:  # one file name beside several seizures
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return list(enumerate(rows, start=1))


def _text(cell: Any, formula: object) -> str:
    value = cell.value
    if value is None:
        # A formula that was never computed must not pass for an empty cell.
        return str(formula) if formula is not None and cell.data_type == "n" else ""
    if isinstance(value, datetime.datetime) and value.year == 1900:  # a time of 24 h or more
        value -= datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta) and value >= datetime.timedelta(0):
        minutes, seconds = divmod(value.total_seconds(), 60)
        shown = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
        if "am/pm" in cell.number_format.lower():
            half = "AM" if minutes < 720 else "PM"
            return f"{minutes // 60 % 12 or 12:.0f}:{minutes % 60:02.0f}:{seconds:09.6f} {half}"
        # Excel takes a typed 1:30 for an hour and a half, which may not be what was meant.
        return f"{shown}:{seconds:09.6f}" if seconds or "s" in cell.number_format.lower() else shown
    if isinstance(value, float):
        # With an exponent, the point cannot be taken for a mark of thousands.
        return str(int(value)) if value.is_integer() else f"{value:.16e}"
    return str(value).strip()


@dataclass(frozen=True)
class Row:
    """One row of a table, with its cells both by their role and by their heading."""

    where: str
    """The file and the line, for messages."""
    cells: Mapping[str, str]
    """By role. Empty where the cell says n/a or the table has no such column."""
    overflow: bool
    """It has more cells than the header, so they may have slipped."""
    headed: Mapping[str, str]
    """Every cell, by its heading as written."""
    blanks: Mapping[str, str] = field(default_factory=dict)
    """What the empty cells say, such as `none`, by heading."""
    line: int = 0


@dataclass(frozen=True)
class Table:
    """The rows below a table's header, and what was found out about its columns and its format."""

    path: Path
    units: Mapping[str, str]
    """For each role that has a column, what its heading adds, such as `min`."""
    rows: tuple[Row, ...]
    delimiter: str | None
    """None for a workbook."""
    guessed_code_page: str | None
    headings: Mapping[str, str] = field(default_factory=dict)
    """For each role that has a column, its heading as written."""
    header_line: int = 0


def read_table(
    path: Path,
    columns: Columns,
    required: Sequence[str],
    expected: Iterable[str] = (),
    unplaced: Sequence[str] = (),
) -> Table:
    """Read a text table or a workbook, find its header, and give each column its role.

    `required` are roles, or choices such as "end or duration". `expected` are likely cells.

    `unplaced` roles only help to find the header, so several columns may fit them.
    """
    content = read_bytes(path)
    guess = None
    grids: Iterable[tuple[str | None, Grid]]
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel file; save it as plain xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        sheets = read_sheets(path, content)
        fitting = [name for name, grid in sheets.items() if _find_header(grid, columns, required)]
        if len(fitting) > 1:
            raise InputError(f"{path}: the sheets {fitting} all list seizures; keep one sheet")
        grids = [(None, grid) for grid in sheets.values()]
    else:
        text, guess = decode_text(path, content, expected)
        grids = ((delimiter, list(_split(path, text, delimiter))) for delimiter in "\t;,| ")

    first_row: list[str] = []
    for delimiter, grid in grids:
        if found := _find_header(grid, columns, required):
            headings, body = grid[found - 1][1], grid[found:]
            body = [(line, cells) for line, cells in body if _holds_data(cells, headings)]
            wanted = {role: column for role, column in columns.items() if role not in unplaced}
            places = _place_roles(path, headings, body, wanted)
            units = {role: _parse_heading(headings[at])[1] for role, at in places.items()}
            rows = (_row(path, line, cells, headings, places, columns) for line, cells in body)
            named = {role: headings[at] for role, at in places.items()}
            return Table(path, units, tuple(rows), delimiter, guess, named, grid[found - 1][0])
        first_row = first_row or next((cells for _, cells in grid if any(cells)), [])
    raise InputError(
        f"{path} has no header row with the columns {', '.join(required)} "
        f"(it begins with {' '.join(first_row)[:80]!r}); add or rename them"
    )


def _split(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A quote that is never closed would swallow the rows below it without a trace.
            if any(delimiter in cell.partition("\n")[2] for cell in cells) and text.count('"') % 2:
                raise csv.Error("a quotation mark is not closed")
            yield line, [cell.replace("\u200b", "").strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: {error}; mend it, or save the table again"
        ) from None


def _parse_heading(heading: str) -> tuple[str, str]:
    """`Start time (s)` gives `starttime` and `s`."""
    heading = fold(heading[:200])
    match = _UNIT.search(heading)
    name, unit = (heading[: match.start()], match[match.lastgroup or 0]) if match else (heading, "")
    return re.sub(r"[\W_]", "", name), unit.strip()


@lru_cache(maxsize=1024)
def bare_heading(heading: str) -> str:
    """Return a heading in lower case, without its unit, spaces and punctuation."""
    return _parse_heading(heading)[0]


def _find_header(grid: Grid, columns: Columns, required: Sequence[str]) -> int | None:
    """The number of rows up to and including the header."""
    for count, (_, cells) in enumerate(grid[:_HEADER_WITHIN_ROWS], start=1):
        names = [_parse_heading(cell)[0] for cell in cells]
        roles = {
            role
            for role, patterns in columns.items()
            if any(re.fullmatch("|".join(patterns), name) for name in names)
        }
        if all(roles.intersection(choice.split(" or ")) for choice in required):
            return count
    return None


def _place_roles(path: Path, headings: list[str], body: Grid, columns: Columns) -> dict[str, int]:
    names = [_parse_heading(heading)[0] for heading in headings]
    places = {}
    for role, patterns in columns.items():
        for pattern in patterns:
            # A numbered rival such as start2 would hold seizures that nobody reads.
            suffix = r"\d*" if role == "start" else ""
            fits = [
                at for at, name in enumerate(names) if re.fullmatch(f"(?:{pattern}){suffix}", name)
            ]
            if len({tuple(_cell(cells, at) for _, cells in body) for at in fits}) > 1:
                raise InputError(
                    f"{path}: the columns {[headings[at] for at in fits]} could each be the "
                    f"{role}; keep one of them, and give each seizure its own row"
                )
            if fits:
                places[role] = fits[0]
                break
    return places


def _holds_data(cells: list[str], headings: list[str]) -> bool:
    if not any(cells) or cells == headings:
        return False
    return not (cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:])))


def _cell(cells: list[str], at: int) -> str:
    return cells[at] if at < len(cells) and cells[at].casefold() not in BLANKS else ""


def _row(
    path: Path,
    line: int,
    cells: list[str],
    headings: list[str],
    places: Mapping[str, int],
    columns: Columns,
) -> Row:
    by_role = {role: _cell(cells, places[role]) if role in places else "" for role in columns}
    headed = {heading: _cell(cells, at) for at, heading in enumerate(headings)}
    blanks = {h: fold(cell) for h, cell in zip(headings, cells, strict=False) if not headed[h]}
    return Row(f"{path}, line {line}", by_role, any(cells[len(headings) :]), headed, blanks, line)
