"""The cells of an xlsx workbook as text."""

import datetime
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from seizurebench.datasets.errors import InputError

Grid = list[tuple[int, list[str]]]
"""Rows of cells, each with its line number."""

MAX_UNPACKED_BYTES = 50_000_000
MAX_CELLS = 2_000_000


def read_sheets(path: Path, content: bytes) -> dict[str, Grid]:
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
