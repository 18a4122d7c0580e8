"""The times in a table, in seconds. What could be read in two ways is refused."""

import math
import re

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.text import fold
from seizurebench.datasets.labels.table import Columns, Row, Table

_EVENT = "(?:seizure|sz|seiz|ictal|event)"
_TIME = "(?:time)?"


def _headings(words: str) -> tuple[str, str]:
    return (
        f"{_EVENT}(?:{words}){_TIME}|(?:{words})(?:of)?{_EVENT}",
        f"(?:time|t)?(?:{words}){_TIME}",
    )


TIME_COLUMNS: Columns = {
    "start": _headings("start|onset|begin|beginning|from|beginn|d[eé]but|inicio"),
    "end": _headings("end|stop|offset|finish|to|until|ende|fin"),
    "duration": _headings("duration|dur|length|dauer|dur[eé]e"),
}
LONGEST_SEIZURE_S = 3600
"""Only for telling 10.000 from ten thousand."""

_SECONDS_IN = {
    "": 1, "s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3,
    "milliseconds": 1e-3, "min": 60, "mins": 60, "minute": 60, "minutes": 60, "h": 3600,
    "hour": 3600, "hours": 3600,
}  # fmt: skip
_NUMBER = re.compile(r"([+-]?[\d.,][\d.,'\u2019\s]*?(?:e[+-]?\d{1,3})?)\s*([a-z]*)")
_COLONS = re.compile(r"(?:(\d{1,6}):)?(\d{1,6}):([0-5]?\d(?:[.,]\d+)?)")
_TWO_WAYS = re.compile(r"\+?[1-9]\d{0,2}[.,]\d{3}")


class TimeReader:
    """Reads the rows of one table, whose numbers together show its decimal mark."""

    def __init__(self, table: Table, *, standard_point: bool = False) -> None:
        """`standard_point`: the format prescribes a decimal point, so 1.234 is in no doubt."""
        self._units = table.units
        self._point_is_sure = table.delimiter == "," or (standard_point and table.delimiter != ";")
        marks = {mark for row in table.rows for mark in _decimal_marks(row)}
        self._decimal = marks.pop() if len(marks) == 1 else None

    def span(self, row: Row) -> tuple[float, float | None] | None:
        """The start and the end, if the row has them."""
        try:
            if row.overflow:
                raise ValueError("it has more cells than the header; write decimals with a point")
            start, end, duration = (self._seconds(row, role) for role in TIME_COLUMNS)
            if start is None:
                if end is not None or duration:
                    raise ValueError("the start is empty; fill it in, or empty the other times")
                return None
            if duration is None:
                return start, end
            if end is not None and min(abs(start + duration - end - day) for day in (0, 86400)) > 1:
                raise ValueError(
                    f"the start {start:g} s and the duration {duration:g} s do not give the end "
                    f"{end:g} s; correct them, or remove one column"
                )
        except ValueError as error:
            raise InputError(f"{row.where}: {error}") from None
        return start, round(start + duration, 9) if end is None else end

    def _seconds(self, row: Row, role: str) -> float | None:
        text, unit = fold(row.cells[role]).removeprefix("'"), self._units.get(role, "")
        if not text:
            return None
        shown = f"the {role} {row.cells[role][:40]!r}"
        if match := _COLONS.fullmatch(text):
            minutes, seconds = int(match[2]), float(match[3].replace(",", "."))
            if match[1] is None and match[3].isdigit() and unit not in ("mm:ss", "m:ss", "min:sec"):
                raise ValueError(f"{shown} could be h:mm or mm:ss; write h:mm:ss or seconds")
            if match[1] is None or minutes < 60:
                return round(int(match[1] or 0) * 3600 + minutes * 60 + seconds, 9)
        elif len(text) < 40 and (match := _NUMBER.fullmatch(text)):
            unit = match[2] or re.sub(r"^in |\.$| from (?:file )?start$|^elapsed$", "", unit)
            if unit in _SECONDS_IN and math.isfinite(number := self._number(match[1], shown)):
                return round(number * _SECONDS_IN[unit], 9)
            if unit not in _SECONDS_IN and not match[2]:
                raise ValueError(f"{shown} is under a heading that says {unit!r}; use seconds")
        raise ValueError(f"{shown} is not a time; write seconds or h:mm:ss")

    def _number(self, text: str, shown: str) -> float:
        decimal = _own_decimal_mark(text)
        if _TWO_WAYS.fullmatch(text):
            decimal = self._decimal or ("." if self._point_is_sure and "." in text else None)
            if decimal is None:
                whole, rest = re.split("[.,]", text)
                raise ValueError(
                    f"{shown} could be {whole}{rest} or {whole}.{rest}0; write one of these"
                )
        whole, _, fraction = text.partition(decimal or "\0")
        if re.fullmatch(r"[+-]?\d{1,3}(?:[.,'\u2019\s]\d{3})+", whole):
            whole = re.sub(r"[.,'\u2019\s]", "", whole)
        try:
            return float(f"{whole}.{fraction}" if fraction else whole)
        except ValueError:
            return math.nan


def _own_decimal_mark(text: str) -> str | None:
    marks = re.findall("[.,]", text)
    return marks[-1] if marks and marks.count(marks[-1]) == 1 else None


def _decimal_marks(row: Row) -> set[str]:
    """What the row proves about the decimal mark."""
    matches = {role: _NUMBER.fullmatch(fold(row.cells[role])[:40]) for role in TIME_COLUMNS}
    numbers = {role: match[1] for role, match in matches.items() if match}
    doubtful = [text for text in numbers.values() if _TWO_WAYS.fullmatch(text)]
    proofs = [text for text in numbers.values() if text not in doubtful and "e" not in text]
    plain = {role: re.sub("[.,]", "", text) for role, text in numbers.items()}
    if (
        doubtful
        and not any(map(_own_decimal_mark, proofs))
        and all(map(str.isdecimal, plain.values()))
    ):
        start, end, duration = (int(plain.get(role, 0)) for role in TIME_COLUMNS)
        if max(end - start, duration) > LONGEST_SEIZURE_S:
            proofs += doubtful
    return {mark for text in proofs if (mark := _own_decimal_mark(text))}
