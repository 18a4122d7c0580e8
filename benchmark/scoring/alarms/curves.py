"""Seizures found and false alarms at every threshold, by SzCORE's rules, and at a budget.

Joining and dropping alarms commute with thresholding, so each second has one level, and is under
alarm at all thresholds below it. Only the runs of equal levels need be visited.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.signal import Floats, Indices
from seizurebench.scoring.alarm_settings import bridged
from seizurebench.scoring.metrics.binary import CURVE_POINTS, ratio
from seizurebench.scoring.metrics.szcore import DAY_S, RULES, background_mask, tolerances
from seizurebench.scoring.seconds import Stretch

PIECE_S = int(RULES.maxEventDuration)

BUDGETS = (12, 1)
"""False alarms a day. The first one ranks."""
SHARE_LIMITS = (0.05, 0.5)
CHUNK = 256


class Tally(NamedTuple):
    """What alarms found and cost, as parallel arrays.

    Background is the time that lies outside the seizures' tolerance.
    """

    hits: Floats
    false_alarms: Floats
    alarmed_s: Floats
    seizures: Floats
    background_s: Floats


@dataclass(frozen=True)
class AlarmCurve:
    """How the hits and false alarms change at each level that a falling threshold passes."""

    level: Floats
    """Descending, and above 0, for no threshold is lower."""
    stretch: Indices
    change: Floats
    """In hits, false alarms and alarmed background seconds: shaped (3, steps)."""
    totals: Floats
    """Seizures and background seconds: shaped (2, stretches)."""

    @classmethod
    def of(cls, stretches: Sequence[Stretch], levels: Iterable[Floats]) -> "AlarmCurve":
        steps, totals = [], []
        for stretch, own in zip(stretches, levels, strict=True):
            spans = tolerances(stretch.seizures, len(own))
            background = background_mask(stretch)
            steps.append(_steps(bridged(own, RULES.minDurationBetweenEvents), spans, background))
            totals.append((len(spans), background.sum()))
        table = np.concatenate(steps, axis=1)
        owner = np.repeat(np.arange(len(steps)), [step.shape[1] for step in steps])
        kept = np.flatnonzero((table[0] > 0) & table[1:].any(axis=0))
        kept = kept[np.argsort(-table[0, kept])]
        return cls(table[0, kept], owner[kept], table[1:, kept], np.array(totals, dtype=float).T)

    @property
    def stops(self) -> Indices:
        """The numbers of steps that some threshold takes, from none to all."""
        return np.flatnonzero(np.diff(self.level, prepend=np.inf, append=0))

    def threshold(self, stop: int | Indices) -> Floats:
        """Return the lowest threshold that takes no more than `stop` steps."""
        return np.asarray(np.append(self.level, 0)[stop])

    def tally(self, stop: int) -> Tally:
        """Return each stretch's hits and false alarms after the first `stop` steps."""
        owner, size = self.stretch[:stop], self.totals.shape[1]
        taken = [np.bincount(owner, change[:stop], size) for change in self.change]
        return Tally(*np.array(taken, dtype=np.float64), *self.totals)


def _steps(levels: Floats, spans: Sequence[tuple[int, int]], background: np.ndarray) -> Floats:
    """Rows of level and of the changes in hits, false alarms and alarmed seconds."""
    edges = np.flatnonzero(np.diff(levels, prepend=np.inf, append=np.inf))
    runs = levels[edges[:-1]]
    first, stop, peak, absorbed = _alarms(runs.tolist())
    false = _false_pieces(edges[first], edges[stop], spans)
    found = [levels[opens:closes].max() for opens, closes in spans]
    steps = np.zeros((4, len(found) + 2 * len(false) + len(runs)))
    steps[0] = np.concatenate([found, peak, absorbed, runs])
    steps[1, : len(found)] = 1
    steps[2, len(found) : -len(runs)] = np.concatenate([false, -false])
    steps[3, -len(runs) :] = np.add.reduceat(background, edges[:-1], dtype=np.int64)
    return steps


def _alarms(runs: list[float]) -> tuple[Indices, Indices, Floats, Floats]:
    """Every alarm that any threshold raises: its runs, and the levels between which it stands."""
    found = []
    rising = [(0, -math.inf)]
    for stop, level in enumerate([*runs, -math.inf]):
        first = stop
        while rising[-1][1] > level:
            first, own = rising.pop()
            found.append((first, stop, own, max(level, rising[-1][1])))
        if rising[-1][1] < level:
            rising.append((first, level))
    table = np.array(found, dtype=np.float64).reshape(-1, 4).T
    return table[0].astype(np.int64), table[1].astype(np.int64), table[2], table[3]


def _false_pieces(start: Indices, end: Indices, spans: Sequence[tuple[int, int]]) -> Indices:
    """An alarm is cut into pieces from its start, and those that touch no tolerance are false."""
    false, counted = -((start - end) // PIECE_S), np.zeros_like(start)
    for opens, closes in spans:
        touching = (start < closes) & (end > opens)
        first = np.maximum((opens - start) // PIECE_S, counted)
        stop = (np.minimum(closes, end) - 1 - start) // PIECE_S + 1
        false -= np.where(touching, stop - first, 0)
        counted = np.where(touching, stop, counted)
    return false


def max_share(budget: float) -> float:
    """Return the share of the background that may be under alarm at a budget per day.

    It is what the budget's longest alarms would cover. A count alone would admit an alarm that
    never stops, wherever its pieces touch seizures. The lower limit leaves room for true alarms
    that outlast their tolerance.
    """
    return float(np.clip(budget * PIECE_S / DAY_S, *SHARE_LIMITS))


def allowance(budget: float, background_s: Floats | float) -> Floats:
    """How many false alarms the budget allows in so much background."""
    allowed: Floats = np.floor(budget * np.asarray(background_s) / DAY_S + 1e-9)
    return allowed


@dataclass(frozen=True)
class OperatingPoints:
    """The sensitivity and false alarms at each threshold, if all patients share it.

    The arrays follow `curve.stops`, from strict to lax.
    """

    curve: AlarmCurve
    unit: NDArray[np.integer]
    """Of each stretch."""
    n_units: int

    @cached_property
    def stops(self) -> Indices:
        return self.curve.stops

    @cached_property
    def seizures(self) -> Floats:
        return self._by_unit(self.curve.totals[0])

    @property
    def background_s(self) -> float:
        return float(self.curve.totals[1].sum())

    @cached_property
    def sensitivity(self) -> Floats:
        """The mean over the units with seizures."""
        return ratio(self._running(self._gains), np.count_nonzero(self.seizures)).round(12)

    @cached_property
    def false_alarms(self) -> Floats:
        return self._running(self.curve.change[1])

    @cached_property
    def alarm_share(self) -> Floats:
        return ratio(self._running(self.curve.change[2]), self.background_s)

    def best(self, budget: float) -> int:
        """The strictest of the points that find most seizures within the budget."""
        within = self.false_alarms <= allowance(budget, self.background_s)
        within &= self.alarm_share <= max_share(budget)
        return int(np.where(within, np.nan_to_num(self.sensitivity), -1).argmax())

    def replicates(self, budget: float, weights: Floats) -> Floats:
        """The sensitivity at `best`, which is picked anew among each replicate's units."""
        # Between these points a lower threshold only costs more.
        gains = (np.diff(self.sensitivity) > 0) | self._some_count_falls()
        stops = self.stops[1:][gains]
        background_s = weights @ self._by_unit(self.curve.totals[1])
        most_false, most_s = allowance(budget, background_s), max_share(budget) * background_s
        changes = (self._gains, *self.curve.change[1:])
        found, reached = np.zeros(len(weights)), np.zeros((3, 1, self.n_units))
        rows, taken = np.flatnonzero(background_s), 0
        for first in range(0, len(stops), CHUNK):
            chunk = stops[first : first + CHUNK]
            steps = slice(taken, chunk[-1])
            point = np.repeat(np.arange(len(chunk)), np.diff(chunk, prepend=taken))
            cell = point * self.n_units + self.unit[self.curve.stretch[steps]]
            added = [
                np.bincount(cell, change[steps], len(chunk) * self.n_units) for change in changes
            ]
            reached = reached[:, -1:] + np.reshape(added, (3, len(chunk), -1)).cumsum(axis=1)
            drawn = weights[rows]
            quiet = drawn @ reached[2].T <= most_s[rows, None]
            within = quiet & (drawn @ reached[1].T <= most_false[rows, None])
            laxest, any_within = len(chunk) - 1 - within[:, ::-1].argmax(axis=1), within.any(axis=1)
            found[rows[any_within]] = (drawn * reached[0][laxest]).sum(axis=1)[any_within]
            rows, taken = rows[quiet[:, -1]], chunk[-1]
            if not len(rows):
                break
        return ratio(found, (weights @ (self.seizures > 0)) * (background_s > 0))

    def thinned(self) -> dict[str, list[float]]:
        """True points that are spread along each axis, with those at the budgets."""
        shares = np.linspace(0, 1, CURVE_POINTS // 3)
        most = np.maximum.accumulate(self.false_alarms)
        points = np.unique(
            [
                *np.searchsorted(self.sensitivity, shares * self.sensitivity[-1]),
                *np.searchsorted(self.alarm_share, shares * self.alarm_share[-1]),
                *np.searchsorted(most, np.minimum(most[-1] ** shares, most[-1])),
                *(self.best(budget) for budget in BUDGETS),
            ]
        )
        return {
            "x": (self.false_alarms[points] * DAY_S / self.background_s).round(4).tolist(),
            "y": self.sensitivity[points].round(4).tolist(),
            "threshold": self.curve.threshold(self.stops[points]).tolist(),
            "alarm_share": self.alarm_share[points].round(5).tolist(),
        }

    @cached_property
    def _gains(self) -> Floats:
        """What each step adds to its unit's sensitivity."""
        return ratio(self.curve.change[0], self.seizures.clip(1)[self.unit[self.curve.stretch]])

    def _some_count_falls(self) -> NDArray[np.bool_]:
        """Whether each point but the first has fewer false alarms in some unit than the last."""
        point = np.repeat(np.arange(len(self.stops) - 1), np.diff(self.stops))
        cell = point * self.n_units + self.unit[self.curve.stretch]
        cells, position = np.unique(cell, return_inverse=True)
        drops = np.zeros(len(self.stops) - 1, dtype=bool)
        drops[cells[np.bincount(position, self.curve.change[1]) < 0] // self.n_units] = True
        return drops

    def _running(self, change: Floats) -> Floats:
        return np.append(0.0, change.cumsum())[self.stops]

    def _by_unit(self, per_stretch: Floats) -> Floats:
        return np.bincount(self.unit, per_stretch, self.n_units).astype(np.float64)
