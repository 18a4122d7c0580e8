"""A detector's answer: its events.tsv, and perhaps a score for each second.

Events are read as SzCORE's evaluator reads them, but likely mistakes are refused.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import (
    END_TOLERANCE_S,
    Interval,
    clip_intervals,
    merge_intervals,
)
from seizurebench.datasets.labels.event_columns import TYPE_COLUMNS
from seizurebench.datasets.labels.events import read_sidecar
from seizurebench.datasets.labels.table import Row, Table, read_table
from seizurebench.datasets.labels.times import TIME_COLUMNS, TimeReader
from seizurebench.datasets.labels.words import NO_SEIZURE, meaning
from seizurebench.datasets.text import fold

SCORE_HEADINGS = ("score", "confidence", "probability|proba?")
MAX_OVERRUN_S = 300
"""A tool's last window may be padded. An alarm that runs on for longer has other units."""
MAX_UNSCORED_SHARE = 0.1
"""Of a recording's seconds. With fewer rows than that leaves, a row is not one second."""
ROUNDING = 1e-6
"""Single precision may put a probability this far outside its range."""
_COLUMNS = {
    **TIME_COLUMNS,
    "start": (*TIME_COLUMNS["start"], "time|t|seconds?|secs?"),
    "score": SCORE_HEADINGS,
}
_PLAIN_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?")

LEAST_CONFIDENCE = 1e-30
"""Seconds without an alarm score 0, and every alarm must rank above them."""


def read_scores(path: Path, end_s: float) -> NDArray[np.float64]:
    """The score of each second of a recording that ends at `end_s`, and 0 where none is given."""
    table = read_table(path, _COLUMNS, ("score",))
    is_scored = np.array([bool(row.cells["score"]) for row in table.rows])
    if not is_scored.any():
        raise InputError(f"{path} holds no score; write one for each second, or remove the file")
    values = np.array([score_of(row) if row.cells["score"] else 0 for row in table.rows], float)
    for row, value in zip(table.rows, values.tolist(), strict=True):
        if row.overflow or not -ROUNDING <= value <= 1 + ROUNDING:
            raise InputError(
                f"{row.where}: the score {row.cells['score'][:40]!r} is not one number from 0 to "
                "1; scale all the tool's scores to that range, and write decimals with a point"
            )
    if "start" not in table.units:
        return _in_order(table, values.clip(0, 1), end_s)
    start, end = _spans(table)
    for number in np.flatnonzero(is_scored).tolist():
        where = table.rows[number].where
        if math.isnan(start[number]):
            raise InputError(f"{where}: the score has no onset; fill it in")
        require_within(f"{where}: the score", start[number], end[number], end_s)
    return _mean_by_second(start[is_scored], end[is_scored], values[is_scored].clip(0, 1))


def require_within(what: str, start: float, end: float, end_s: float) -> None:
    """Raise `InputError` if a span in seconds lies well outside a recording of `end_s`."""
    if not -END_TOLERANCE_S < start < end_s + END_TOLERANCE_S or end > end_s + MAX_OVERRUN_S:
        raise InputError(
            f"{what} at {start:g}-{end:g} s lies outside its recording, which lasts {end_s:g} s; "
            "times must be seconds from the file's start"
        )


def span_of(row: Row, times: TimeReader) -> Interval:
    """Return a row's (start, end) in seconds, with NaN for either one that it does not give."""
    if (when := times.when(row)) is None:
        return math.nan, math.nan
    return when.elapsed[0], math.nan if when.length_s is None else when.elapsed[1]


def score_of(row: Row) -> float:
    """Return a row's score, which may be written as a percentage, or NaN if it is no number."""
    text = fold(row.cells["score"]).replace(",", ".")
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return math.nan


def _in_order(table: Table, values: NDArray[np.float64], end_s: float) -> NDArray[np.float64]:
    """Rows without times are the seconds from 0 on."""
    lines = np.array([row.line for row in table.rows]) - table.header_line - 1
    # pandas writes a missing score as an empty line. Where there is room for those, they count.
    is_spaced = lines[-1] < math.ceil(end_s)
    seconds = lines if is_spaced else np.arange(len(values))
    if abs(seconds[-1] + 1 - end_s) > max(MAX_UNSCORED_SHARE * end_s, END_TOLERANCE_S):
        raise InputError(
            f"{table.path} has {len(values)} scores, and its recording lasts {end_s:g} s; write "
            "one for each second, or add the columns onset and duration"
        )
    return np.bincount(seconds, values).astype(np.float64)


def _spans(table: Table) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A row without an end lasts for the table's step, or for a second if that is irregular."""
    columns = [[row.cells[role] for row in table.rows] for role in ("start", "duration")]
    given = columns if "duration" in table.units else columns[:1]
    is_plain = "end" not in table.units and table.delimiter != ";" and not any(table.units.values())
    if is_plain and all(all(map(_PLAIN_NUMBER.fullmatch, cells)) for cells in given):
        # The usual table, for which the reader of all forms of times takes several times as long.
        start, *lengths = np.array(given, dtype=np.float64)
        end = start + (lengths[0] if lengths else math.nan)
    else:
        times = TimeReader(table, standard_point=True)
        start, end = np.array([span_of(row, times) for row in table.rows], dtype=np.float64).T
    steps = np.diff(np.unique(start[~np.isnan(start)]))
    step = float(np.median(steps)) if len(steps) else 1.0
    is_regular = len(steps) and step < 1.05 * steps.min()
    return start, np.where(np.isnan(end), start + (step if is_regular else min(step, 1)), end)


def _mean_by_second(
    start: NDArray[np.float64], end: NDArray[np.float64], values: NDArray[np.float64]
) -> NDArray[np.float64]:
    """A row counts for the seconds whose middle it holds, and a shorter one where its own lies."""
    first, stop = (np.ceil(times - 0.5).clip(0).astype(np.int64) for times in (start, end))
    short = first >= stop
    first[short] = ((start + end) / 2).clip(0)[short]
    stop[short] = first[short] + 1
    sums, counts = np.zeros((2, stop.max()))
    for opens, closes, value in zip(first.tolist(), stop.tolist(), values.tolist(), strict=True):
        sums[opens:closes] += value
        counts[opens:closes] += 1
    return np.asarray(sums / counts.clip(1))


@dataclass(frozen=True)
class Answer:
    """What a detector said of one file, in seconds from its start. The default is no detections."""

    events: tuple[tuple[float, float, float], ...] = ()
    """Each alarm's start, end and confidence. One that gives no confidence has 1."""
    scores: NDArray[np.float64] | None = None
    """Of each second, if the detector gave them."""
    n_unfit: int = 0
    """How many alarms had a confidence that was no number from 0 to 1."""

    def alarms(self, start_s: float, duration_s: float) -> tuple[Interval, ...]:
        """Those within a stretch of the file: unrounded, apart, and in seconds from its start."""
        events = (event[:2] for event in self.events)
        return merge_intervals(clip_intervals(events, start_s, start_s + duration_s))

    def by_second(self, start_s: float, duration_s: float) -> NDArray[np.float32]:
        """A score for each second of a stretch: the detector's own, or else its confidence."""
        found = np.zeros(math.ceil(duration_s), dtype=np.float32)
        if self.scores is not None:
            own = self.scores[int(start_s + 0.5) :][: len(found)]
            found[: len(own)] = own
            return found
        for *times, confidence in sorted(self.events, key=lambda event: event[2]):
            for start, end in clip_intervals([(times[0], times[1])], start_s, start_s + duration_s):
                found[int(start + 1e-9) : int(end + 1e-9)] = confidence  # Rounded down, as SzCORE.
        return found


def read_answer(events: Path | None, scores: Path | None, end_s: float) -> Answer:
    """Read a detector's files for a recording that ends at `end_s`.

    Without `events`, the alarms are the seconds that score above 0.5, as for our own methods.
    """
    seconds = read_scores(scores, end_s) if scores else None
    if events is None:
        above = np.flatnonzero(seconds > 0.5).tolist() if seconds is not None else []
        alarms = merge_intervals((second, second + 1) for second in above)
        return Answer(tuple((*alarm, 1.0) for alarm in alarms), seconds)
    alarms = read_detections(events, end_s)
    given = _confidences(events, set(alarms)) if alarms and seconds is None else {}
    numbers = [given.get(alarm, 1.0) for alarm in alarms]
    fitted = np.nan_to_num(numbers, nan=1).clip(LEAST_CONFIDENCE, 1).tolist()
    return Answer(
        tuple((*times, confidence) for times, confidence in zip(alarms, fitted, strict=True)),
        seconds,
        sum(not 0 <= number <= 1 for number in numbers),
    )


def read_detections(path: Path, end_s: float) -> tuple[Interval, ...]:
    """Return the (start, end) in seconds of each alarm in a detector's events.tsv.

    An unknown event type, or an alarm outside the recording, raises `InputError`.
    """
    sidecar = read_sidecar(path, detections=True)
    if sidecar.unknown_types:
        raise InputError(
            f"{path}: the event type {sidecar.unknown_types[0]!r} is unknown; write sz for a "
            "seizure and bckg for background"
        )
    for start, end in sidecar.seizures:
        require_within(f"{path}: the event", start, end, end_s)
    return sidecar.seizures


def _confidences(path: Path, alarms: set[Interval]) -> dict[Interval, float]:
    """Of the alarms that give one. Where several rows have the same times, the highest."""
    columns = {**TIME_COLUMNS, "type": TYPE_COLUMNS, "score": ("confidence", *SCORE_HEADINGS)}
    table = read_table(path, columns, ("start",))
    times = TimeReader(table, standard_point=True)
    found: dict[Interval, float] = {}
    for row in table.rows:
        if not row.cells["score"] or (
            row.cells["type"] and meaning(row.cells["type"]) in NO_SEIZURE
        ):
            continue
        with suppress(InputError):  # The times of an alarm have been read before.
            start, end = span_of(row, times)
            if (key := (start, round(end, 9))) in alarms:
                found[key] = max(score_of(row), found.get(key, -math.inf))
    return found
