"""Dates and times of day, and where they fall in a recording."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Protocol

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import Interval
from seizurebench.datasets.text import fold

DAY_S = 86_400
NO_DATE = date(1985, 1, 1)
"""What EDF prescribes for a date that is unknown or withheld."""
UNIX_EPOCH = date(1970, 1, 1)

_MONTHS = (
    "jan|ene|gen", "feb|f[eé]v", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "ma[yig]|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|ao[uû]|ago", "sep|set", "o[ckt]t|out", "nov",
    "d[ei][czs]|déc",
)  # fmt: skip
_HALVES = {"上午": "a", "午前": "a", "오전": "a", "下午": "p", "午後": "p", "오후": "p"}
_TIME_OF_DAY = re.compile(
    rf"(?:(?P<day>.*?)(?:(?<=\d)t|[\s_,@]+|(?<=日)))??(?:(?P<before>{'|'.join(_HALVES)})\s*)?"
    r"(?P<h>\d\d?)[:.h时時](?P<m>[0-5]\d)(?:[:.m分](?P<s>[0-5]\d(?:[.,]\d+)?)[s秒]?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|(?P<word>uhr))?"
    r"\s*(?P<zone>z|utc|gmt|[a-z]{1,2}[sde]t|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?)?"
)
_REORDERED = {
    r"^(\d{8}|\d{4}-\d\d-\d\d)[t _](\d\d)-?(\d\d)-?(\d\d)": r"\1 \2:\3:\4",
    r"^(\D+\d\d?) (\d\d?:[\d:.]+) (\d{4})$": r"\1 \3 \2",
    r"^(\d\d?:[\d:.]+(?: ?[ap]m)?),? (\d+[-./ ]\w+[-./ ]\d+)$": r"\2 \1",
}


class Clocked(Protocol):
    """A recording, as far as placing a time in it needs."""

    @property
    def path(self) -> Path: ...
    @property
    def start_day(self) -> date | None: ...
    @property
    def start_clock_s(self) -> float | None: ...
    @property
    def end_s(self) -> float: ...


@dataclass(frozen=True)
class Moment:
    """What a cell says: seconds from the file's start, or from midnight."""

    seconds: float
    is_clock: bool | None = False
    """None for h:mm:ss, which may be either."""
    days: tuple[date, ...] = ()
    """Each way to read its date: 02/03/2001 has two."""
    has_half: bool = False
    """It says AM or PM."""
    has_zone: bool = False


@dataclass(frozen=True)
class When:
    """A row's times, before its recording is known."""

    start: Moment
    length_s: float | None
    day_column: tuple[date, ...] = ()
    """From a column of its own, which may also give the day on which the recording began."""

    @property
    def elapsed(self) -> Interval:
        return self._from(self.start.seconds)

    def in_file(self, file: Clocked, *, clock: bool = False) -> tuple[Interval, list[str]]:
        """Seconds from the file's start, and notes. `clock` settles what h:mm:ss is."""
        if not (clock if self.start.is_clock is None else self.start.is_clock):
            return self.elapsed, []
        if file.start_clock_s is None:
            raise ValueError("its header has no valid start time")
        first = self.start.seconds - file.start_clock_s
        length = self._length_by_clock()
        passes = {
            day: first + day * DAY_S
            for day in range(-1, math.ceil(file.end_s / DAY_S) + 2)
            if -max(length, 1e-6) < first + day * DAY_S < file.end_s
        }
        notes = (
            ["took its times as written, since a header has no time zone"]
            if self.start.has_zone
            else []
        )
        if days := self.start.days or self.day_column:
            if (began := file.start_day) and began != NO_DATE:
                dated = {n: at for n, at in passes.items() if began + timedelta(n) in days}
                is_only_a_hint = self.start.is_clock and not self.start.days
                if not dated and not self.start.days and began in days:
                    dated = passes
                if dated or not is_only_a_hint:
                    passes, days = dated, ()
            elif not file.start_clock_s and self.start.days:
                raise ValueError("its header's date and time are anonymised")
            notes += ["went by the time of day, since the header has not that date"] if days else []
        if len(passes) != 1:
            fault = "passes that time twice" if passes else "does not hold that time"
            raise ValueError(f"it begins at {_beginning(file)}, lasts {file.end_s:g} s and {fault}")
        return replace(self, length_s=length)._from(*passes.values()), notes

    def _length_by_clock(self) -> float:
        """An end that is long before its start is on the next day."""
        length = self.length_s or 0
        return length + DAY_S if length < -DAY_S / 2 else length

    def _from(self, start: float) -> Interval:
        return round(start, 9), round(start + (self.length_s or 0), 9)


def placed(where: str, when: When, file: Clocked, clock: bool) -> tuple[Interval, list[str]]:
    """Place a row's times in its file, as `When.in_file` does, but raise an error that names the
    row.
    """
    try:
        span, notes = when.in_file(file, clock=clock)
    except ValueError as error:
        raise InputError(
            f"{where}: the date or time of day cannot be placed in {file.path.name}: {error}; "
            "correct it, or write seconds from the file's start"
        ) from None
    is_settled = clock and when.start.is_clock is None
    return span, notes + (
        ["took h:mm:ss for times of day, since only those fit"] if is_settled else []
    )


def are_times_of_day(rows: Sequence[tuple[str, When, Clocked]]) -> bool:
    """Whether a table's h:mm:ss fit their files only so. It is an error if they fit both ways."""
    doubt, fit_as_elapsed = None, True
    for where, when, file in rows:
        if when.start.is_clock is not None:
            continue
        try:
            certain = replace(when, start=replace(when.start, is_clock=True))
            (start, _), _ = certain.in_file(file)
        except ValueError:
            return False
        fit_as_elapsed &= when.start.seconds < file.end_s and (when.length_s or 0) >= 0
        if abs(start - when.start.seconds) >= 1:
            doubt = doubt or (
                f"{where}: the start could be {when.start.seconds:g} s into {file.path.name}, or "
                f"a time of day {start:g} s into it; head the column 'start (elapsed)' or "
                "'start (clock)'"
            )
    if doubt and fit_as_elapsed:
        raise InputError(doubt)
    return not fit_as_elapsed


def time_of_day(text: str, *, is_clock: bool = False) -> Moment | None:
    """Parse a time that has a date, AM or PM, or a zone, or return None.

    With `is_clock`, a bare time such as 14.05 is taken too.
    """
    text = fold(text[:81])
    for written, usual in _REORDERED.items():
        text = re.sub(written, usual, text)
    if len(text) > 80 or not (match := _TIME_OF_DAY.fullmatch(text)):
        return None
    hours, half = int(match["h"]), match["half"] or _HALVES.get(match["before"])
    days = dates_in(match["day"] or "")
    is_dotted = match["s"] and text.count(".") > 1
    if not (is_clock or half or days or match["zone"] or match["word"] or is_dotted):
        return None
    if (match["day"] and not days) or hours > 24 or (half == "a" and hours > 12):
        return None
    hours = hours % 12 + 12 * (half == "p") if half else hours
    seconds = hours * 3600 + int(match["m"]) * 60 + float((match["s"] or "0").replace(",", "."))
    if days and 0 <= (later := (days[0] - UNIX_EPOCH).days) < 31:
        return Moment(later * DAY_S + seconds)  # MNE counts from here if a recording has no date.
    days = tuple(day for day in days if day.year > 1900)  # Excel's and pandas' date for none
    is_sure = is_clock or half or days or match["zone"] or match["word"]
    return Moment(seconds, True if is_sure else None, days, bool(half), bool(match["zone"]))


def dates_in(text: str) -> tuple[date, ...]:
    """Every date that the text can be. The recording's own date chooses among them later."""
    text = re.sub(r"(?<=\d)[t ]+0?0:00(?::00(?:\.0+)?)?$", "", fold(text))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[^\W\d_]{3,}", text)
    named = [n for word in words for n, name in enumerate(_MONTHS, 1) if re.match(name, word)]
    if len(numbers) == 2 and named:  # The last, since a weekday such as "mardi" comes first.
        orders = [
            (numbers[1], str(named[-1]), numbers[0]),
            (numbers[0], str(named[-1]), numbers[1]),
        ]
    elif len(numbers) == 3:
        first, second, third = numbers
        orders = [(third, second, first), (third, first, second), (first, second, third)]
    else:
        return ()
    days = []
    for year, month, day in orders:
        with suppress(ValueError):
            if len(year) in (2, 4) and len(day) <= 2 and len(month) <= 2:
                full = int(year) if len(year) == 4 else 1985 + (int(year) - 85) % 100
                days.append(date(full, int(month), int(day)))
    return tuple(dict.fromkeys(days))


def seconds_between(start: Moment, end: Moment) -> float:
    """Return the seconds from `start` to `end`.

    The result is below 0 where a time of day without a date has passed midnight.
    """
    if {start.is_clock, end.is_clock} == {True, False} or (end.has_half and not start.is_clock):
        raise ValueError("one time is a time of day and the other is not; write both alike")
    length = end.seconds - start.seconds
    if start.days and end.days:
        apart = min(((last - first).days for first in start.days for last in end.days), key=abs)
        length += apart * DAY_S
        if length < 0 and (apart or length > -DAY_S / 2):
            raise ValueError("the end is before the start; correct them")
    elif start.has_half and not end.has_half and length < 0:
        length += DAY_S / 2 if -DAY_S / 2 <= length < -DAY_S / 4 else 0
    return round(length, 9)


def start_of(file: Clocked) -> datetime | None:
    """When the first sample was taken, by the header, whose date may stand for none."""
    if file.start_day is None or file.start_clock_s is None:
        return None
    return datetime.combine(file.start_day, datetime.min.time()) + timedelta(0, file.start_clock_s)


def _beginning(file: Clocked) -> str:
    start = start_of(file)
    return f"{start:%Y-%m-%d %H:%M:%S}" if start else str(timedelta(0, file.start_clock_s or 0))
