"""A detector's answer: its events.tsv, and perhaps a score for each second.

Events are read as SzCORE's evaluator reads them, but likely mistakes are refused.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.edf import END_TOLERANCE_S
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.text import fold
from seizurebench.datasets.labels.events import read_sidecar
from seizurebench.datasets.labels.table import Row, read_table
from seizurebench.datasets.labels.times import TIME_COLUMNS, TimeReader
from seizurebench.datasets.recording import Interval, clip_intervals, merge_intervals

MAX_OVERRUN_S = 300
"""A tool's last window may be padded. An alarm that runs on for longer has other units."""
LEAST_CONFIDENCE = 1e-6
"""Seconds without an alarm score 0, and every alarm must rank above them."""
MAX_UNSCORED_SHARE = 0.1
"""Of a recording's seconds. With fewer rows than that leaves, a row is not one second."""
_COLUMNS = {**TIME_COLUMNS, "score": ("score", "confidence", "probability|proba?")}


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
        events = (each[:2] for each in self.events)
        return merge_intervals(clip_intervals(events, start_s, start_s + duration_s))

    def by_second(self, start_s: float, duration_s: float) -> NDArray[np.float32]:
        """A score for each second of a stretch: the detector's own, or else its confidence."""
        found = np.zeros(math.ceil(duration_s), dtype=np.float32)
        if self.scores is not None:
            own = self.scores[int(start_s + 0.5) :][: len(found)]
            found[: len(own)] = own
            return found
        for *times, confidence in sorted(self.events, key=lambda each: each[2]):
            for start, end in clip_intervals([(times[0], times[1])], start_s, start_s + duration_s):
                found[int(start + 1e-9) : int(end + 1e-9)] = confidence  # Rounded down, as SzCORE.
        return found


def read_answer(events: Path | None, scores: Path | None, end_s: float) -> Answer:
    """Read a detector's files for a recording that ends at `end_s`.

    Without `events`, the alarms are the seconds that score above 0.5, as for our own methods.
    """
    seconds = _read_scores(scores, end_s) if scores else None
    if events is None:
        above = np.flatnonzero(seconds > 0.5).tolist() if seconds is not None else []
        alarms = merge_intervals((second, second + 1) for second in above)
        return Answer(tuple((*each, 1.0) for each in alarms), seconds)
    alarms = read_detections(events, end_s)
    given = _confidences(events, set(alarms)) if alarms and seconds is None else {}
    numbers = [given.get(each, 1.0) for each in alarms]
    fitted = np.nan_to_num(numbers, nan=1).clip(LEAST_CONFIDENCE, 1).tolist()
    return Answer(
        tuple((*times, confidence) for times, confidence in zip(alarms, fitted, strict=True)),
        seconds,
        sum(not 0 <= number <= 1 for number in numbers),
    )


def read_detections(path: Path, end_s: float) -> tuple[Interval, ...]:
    sidecar = read_sidecar(path, detections=True)
    if sidecar.unknown_types:
        raise InputError(
            f"{path}: the event type {sidecar.unknown_types[0]!r} is unknown; write sz for a "
            "seizure and bckg for background"
        )
    for start, end in sidecar.seizures:
        _require_within(f"{path}: the event", start, end, end_s)
    return sidecar.seizures


def _require_within(what: str, start: float, end: float, end_s: float) -> None:
    if not -END_TOLERANCE_S < start < end_s + END_TOLERANCE_S or end > end_s + MAX_OVERRUN_S:
        raise InputError(
            f"{what} at {start:g}-{end:g} s lies outside its recording, which lasts {end_s:g} s; "
            "times must be seconds from the file's start"
        )


def _confidences(path: Path, alarms: set[Interval]) -> dict[Interval, float]:
    """Of the alarms that give one. Where several rows have the same times, the highest."""
    table = read_table(path, {**TIME_COLUMNS, "score": ("confidence",)}, ("start",))
    times = TimeReader(table, standard_point=True)
    found: dict[Interval, float] = {}
    for row in (row for row in table.rows if row.cells["score"]):
        try:
            start, end = _span(row, times)
        except InputError:  # The times of an alarm have been read before, so this is background.
            continue
        if (key := (start, round(end, 9))) in alarms:
            found[key] = max(_number(row), found.get(key, -math.inf))
    return found


def _read_scores(path: Path, end_s: float) -> NDArray[np.float64]:
    """Each second gets the mean of the rows that hold its midpoint, and 0 if none does."""
    table = read_table(path, _COLUMNS, ("score",))
    has_times = "start" in table.units
    rows = [row for row in table.rows if row.cells["score"] or not has_times]
    if not any(row.cells["score"] for row in rows):
        raise InputError(f"{path} holds no score; write one for each second, or remove the file")
    values = np.array([_number(row) if row.cells["score"] else 0 for row in rows], float)
    for row, value in zip(rows, values, strict=True):
        if row.overflow or not 0 <= value <= 1:
            raise InputError(
                f"{row.where}: the score {row.cells['score'][:40]!r} is not one number from 0 to "
                "1; scale all the tool's scores to that range, and write decimals with a point"
            )
    if not has_times:
        if abs(len(values) - end_s) > max(MAX_UNSCORED_SHARE * end_s, END_TOLERANCE_S):
            raise InputError(
                f"{path} has {len(values)} scores, and its recording lasts {end_s:g} s; write one "
                "for each second, or add the columns onset and duration"
            )
        return values
    times = TimeReader(table, standard_point=True)
    spans = [_span(row, times) for row in table.rows]
    start, end = np.array(spans, dtype=np.float64).T
    steps = np.diff(np.unique(start[~np.isnan(start)]))
    start, end = (each[[bool(row.cells["score"]) for row in table.rows]] for each in (start, end))
    end = np.where(np.isnan(end), start + (np.median(steps) if len(steps) else 1), end)
    for row, opens, closes in zip(rows, start, end, strict=True):
        if np.isnan(opens):
            raise InputError(f"{row.where}: the score has no onset; fill it in")
        _require_within(f"{row.where}: the score", opens, closes, end_s)
    first, stop = (np.ceil(each - 0.5).clip(0).astype(np.int64) for each in (start, end))
    sums, counts = np.zeros((2, stop.max()))
    for opens, closes, value in zip(first, stop, values, strict=True):
        sums[opens:closes] += value
        counts[opens:closes] += 1
    return np.asarray(sums / counts.clip(1))


def _span(row: Row, times: TimeReader) -> Interval:
    """NaN for a start or an end that the row does not give."""
    if (when := times.when(row)) is None:
        return math.nan, math.nan
    return when.elapsed[0], math.nan if when.length_s is None else when.elapsed[1]


def _number(row: Row) -> float:
    try:
        return float(fold(row.cells["score"]).replace(",", "."))
    except ValueError:
        return math.nan
