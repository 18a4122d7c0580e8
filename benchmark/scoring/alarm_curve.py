"""Seizures found and false alarms raised at every threshold, exactly by SzCORE's rules.

Joining and dropping alarms commute with thresholding, so each second has one level, and is under
alarm at all thresholds below it. Only the runs of equal levels need be visited.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seizurebench.methods.signal import Floats, Indices
from seizurebench.scoring.alarms import bridged
from seizurebench.scoring.events import RULES, background_mask, tolerances
from seizurebench.scoring.seconds import Stretch

PIECE_S = int(RULES.maxEventDuration)


class Tally(NamedTuple):
    """Parallel arrays. Background is what lies outside the seizures' tolerance."""

    hits: Floats
    false_alarms: Floats
    alarmed_s: Floats
    seizures: Floats
    background_s: Floats


@dataclass(frozen=True)
class AlarmCurve:
    """Steps that are taken in turn as the threshold falls below their levels."""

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
        owner = np.repeat(np.arange(len(steps)), [each.shape[1] for each in steps])
        kept = np.flatnonzero((table[0] > 0) & table[1:].any(axis=0))
        kept = kept[np.argsort(-table[0, kept])]
        return cls(table[0, kept], owner[kept], table[1:, kept], np.array(totals, dtype=float).T)

    @property
    def stops(self) -> Indices:
        """The numbers of steps that some threshold takes, from none to all."""
        return np.flatnonzero(np.diff(self.level, prepend=np.inf, append=0))

    def threshold(self, stop: int | Indices) -> Floats:
        """The lowest one that takes no more than `stop` steps."""
        return np.asarray(np.append(self.level, 0)[stop])

    def tally(self, stop: int) -> Tally:
        """Of each stretch."""
        owner, size = self.stretch[:stop], self.totals.shape[1]
        taken = [np.bincount(owner, each[:stop], size) for each in self.change]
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
