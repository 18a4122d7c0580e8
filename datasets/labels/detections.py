"""A detector's answer: its events.tsv, and perhaps a score for each second.

Events are read as SzCORE's evaluator reads them, but likely mistakes are refused.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.event_columns import TYPE_COLUMNS
from seizurebench.datasets.labels.events import read_sidecar
from seizurebench.datasets.labels.scores import (
    SCORE_HEADINGS,
    read_scores,
    require_within,
    score_of,
    span_of,
)
from seizurebench.datasets.labels.table import read_table
from seizurebench.datasets.labels.times import TIME_COLUMNS, TimeReader
from seizurebench.datasets.labels.words import NO_SEIZURE, meaning
from seizurebench.datasets.recording import Interval, clip_intervals, merge_intervals

LEAST_CONFIDENCE = 1e-30
"""Seconds without an alarm score 0, and every alarm must rank above them."""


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
    seconds = read_scores(scores, end_s) if scores else None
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
