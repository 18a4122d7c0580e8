"""The times in a table, in seconds. What could be read in two ways is refused."""

import math
import re
from dataclasses import replace
from datetime import timedelta

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.moments import (
    DAY_S,
    UNIX_EPOCH,
    Moment,
    When,
    dates_in,
    seconds_between,
    time_of_day,
)
from seizurebench.datasets.labels.table import Columns, Row, Table
from seizurebench.datasets.text import fold

_EVENT = "(?:seizure|sz|seiz|ictal|event|anfalls?|(?:de|dela|della|da)?cris[ei]s?|发作|発作)"
_TIME = "(?:time|datetime|dateandtime|timestamp|zeit|tijd|时间|時間|時刻)?"
_START = (
    "start|onset|begin|beginning|from|beginn|anfang|von|d[eé]but|in[ií]cio|inizio|начало|开始|開始"
)
_END = "end|stop|offset|finish|to|until|ende|bis|fin|fine|fim|einde?|конец|结束|終了"


def _headings(words: str) -> tuple[str, ...]:
    return (
        f"{_EVENT}(?:{words}){_TIME}|(?:{words})(?:of)?{_EVENT}",
        f"(?:time(?:of)?|t|datetime|heure(?:de)?|hora(?:de)?)?(?:{words}){_TIME}",
        f"(?:eeg|electrographic){_EVENT}?(?:{words}){_TIME}",
    )


TIME_COLUMNS: Columns = {
    "start": _headings(_START),
    "end": _headings(_END),
    "duration": _headings(
        "duration|dur|length|dauer|dur[eé]e|duraci[oó]n|durata|duração|duur|длительность|持续|持続"
    ),
}
DATE_COLUMNS: Columns = {
    "date": (
        f"{_EVENT}(?:{_START})?(?:date|datum)|dateof{_EVENT}",
        f"(?:{_START})(?:date|datum)",
        "date|datum|fecha|data|дата|日期|日付",
        "day",
    ),
    "end_date": (f"{_EVENT}?(?:{_END})(?:date|datum)",),
}
MOMENT_HEADINGS = f"{_EVENT}?(?:time|timestamp|datetime)|(?:uhr)?zeit|heure|hora"
"""For a start, where the file is known to hold marks."""
LONGEST_SEIZURE_S = 3600
"""Only for choosing between two readings, as between 10.000 and ten thousand."""

_SECONDS_IN = {
    "": 1, "s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3,
    "milliseconds": 1e-3, "min": 60, "mins": 60, "minute": 60, "minutes": 60, "h": 3600,
    "hour": 3600, "hours": 3600,
}  # fmt: skip
_CLOCK_UNITS = {"clock", "clock time", "time of day", "wall clock", "local", "local time", "24h"}
_NUMBER = re.compile(r"([+-]?[\d.,][\d.,'\u2019\s]*?(?:e[+-]?\d{1,3})?)\s*([a-z]*)")
_COLONS = re.compile(r"(?:(\d{1,6}):)?(\d{1,6}):([0-5]?\d(?:[.,]\d+)?)")
_WITH_DAYS = re.compile(r"(\d{1,3}) ?(?:days?,?|d) (.+)")
_IN_PARTS = re.compile(
    r"(?:(\d{1,4}) ?h(?:rs?|ours?)? ?)?(?:(\d{1,5}) ?(?:m|mins?|minutes?|') ?)?"
    r"(?:(\d{1,2}(?:\.\d+)?) ?(?:s|secs?|seconds?|''|\"))?"
)
_UNIX_TIMES = (5e8, 4e9)
"""From 1985 on. No recording lasts for so many seconds."""
_TWO_WAYS = re.compile(r"\+?[1-9]\d{0,2}[.,]\d{3}")


class TimeReader:
    """Reads the rows of one table, whose numbers together show its decimal mark."""

    def __init__(self, table: Table, *, standard_point: bool = False) -> None:
        """`standard_point`: the format prescribes a decimal point, so 1.234 is in no doubt."""
        self._units = table.units
        self._point_is_sure = table.delimiter == "," or (standard_point and table.delimiter != ";")
        marks = {mark for row in table.rows for mark in _decimal_marks(row)}
        self._decimal = marks.pop() if len(marks) == 1 else None

    def when(self, row: Row) -> When | None:
        """The row's times, if it has any."""
        try:
            if row.overflow:
                raise ValueError("it has more cells than the header; write decimals with a point")
            start, end, duration = (self._moment(row, role) for role in TIME_COLUMNS)
            if start is None:
                if end is not None or (duration and duration.seconds):
                    raise ValueError("the start is empty; fill it in, or empty the other times")
                return None
            if end and end.is_clock is False and start.is_clock is None:
                start = replace(start, is_clock=False)
            days, end_days = (dates_in(row.cells.get(role, "")) for role in DATE_COLUMNS)
            if end is None:
                return When(start, duration.seconds if duration else None, days)
            if days and end_days and start.is_clock and not (start.days or end.days):
                length = seconds_between(replace(start, days=days), replace(end, days=end_days))
            else:
                length = seconds_between(start, end)
            if duration and min(abs(duration.seconds - length - day) for day in (0, DAY_S)) > 1:
                raise ValueError(
                    f"the start {start.seconds:g} s and the duration {duration.seconds:g} s do not "
                    f"give the end {end.seconds:g} s; correct them, or remove one column"
                )
        except ValueError as error:
            raise InputError(f"{row.where}: {error}") from None
        return When(start, length, days)

    def _moment(self, row: Row, role: str) -> Moment | None:
        text, unit = fold(row.cells[role]).removeprefix("'"), self._units.get(role, "")
        if not text:
            return None
        shown = f"the {role} {row.cells[role][:40]!r}"
        # One heading speaks for both the start and the end.
        headed = {self._units.get("start"), self._units.get("end")}
        is_clock = True if headed & _CLOCK_UNITS else False if "elapsed" in headed else None
        if role != "duration" and (moment := time_of_day(text, is_clock=bool(is_clock))):
            is_open = moment.is_clock is None
            return replace(moment, is_clock=is_clock) if is_open else moment
        days = 0
        if match := _WITH_DAYS.fullmatch(text):  # as Python and pandas write a length of time
            days, text, is_clock = int(match[1]), match[2], False
        if match := _COLONS.fullmatch(text):
            minutes, seconds = int(match[2]), float(match[3].replace(",", "."))
            if match[1] is None and match[3].isdigit() and unit not in ("mm:ss", "m:ss", "min:sec"):
                raise ValueError(f"{shown} could be h:mm or mm:ss; write h:mm:ss or seconds")
            if match[1] is None or minutes < 60:
                total = days * DAY_S + int(match[1] or 0) * 3600 + minutes * 60 + seconds
                return Moment(round(total, 9), bool(match[1]) and is_clock)
        elif len(text) < 40 and (match := _NUMBER.fullmatch(text)):
            unit = match[2] or re.sub(r"^in |\.$| from (?:file )?start$|^elapsed$", "", unit)
            if unit in _SECONDS_IN and math.isfinite(number := self._number(match[1], shown)):
                return _from_number(round(number * _SECONDS_IN[unit], 9))
            if unit not in _SECONDS_IN and not match[2]:
                raise ValueError(f"{shown} is under a heading that says {unit!r}; use seconds")
        elif match := _IN_PARTS.fullmatch(text):
            parts = zip(match.groups(), (3600, 60, 1), strict=True)
            return Moment(
                sum(float(part or 0) * size for part, size in parts), bool(match[1]) and is_clock
            )
        raise ValueError(
            f"{shown} is not a time; write seconds, h:mm:ss, or a date as in 2024-03-02 14:05:20"
        )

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


def _from_number(seconds: float) -> Moment:
    if not _UNIX_TIMES[0] < seconds < _UNIX_TIMES[1]:
        return Moment(seconds)
    days, rest = divmod(seconds, DAY_S)
    return Moment(round(rest, 6), True, (UNIX_EPOCH + timedelta(days),), has_zone=True)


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
