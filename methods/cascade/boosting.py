"""Real AdaBoost over stumps, and the paper's Algorithm 1, which turns them into a cascade."""

import math

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.caching.jit import kernel
from seizurebench.methods.cascade.walk import Stages
from seizurebench.methods.signal import Floats, Indices, Table

Labels = NDArray[np.bool_]

STRETCH = 32
"""Neighbouring cuts that are ruled out together."""


@kernel()
def best_cut(
    ascending: NDArray[np.float32], order: NDArray[np.uint32], weights: NDArray[np.float64]
) -> tuple[int, int]:
    """The column, and how many of its sorted values go below the split, that minimise Z.

    `ascending` and its argsort `order` are shaped (columns, examples). Seizure weights add up to
    0.5, and background weights to -0.5. The cut is 0 if every column is constant.
    """
    least, best_column, best = np.inf, 0, 0
    cuts = order.shape[1] - 1
    sums = np.empty((STRETCH, 2))
    for column in range(len(order)):
        seizure = background = 0.0
        for first in range(0, cuts, STRETCH):
            count = min(STRETCH, cuts - first)
            for i in range(count):
                weight = weights[order[column, np.uint64(first + i)]]
                seizure += (abs(weight) + weight) / 2
                background += (abs(weight) - weight) / 2
                sums[i, 0], sums[i, 1] = seizure, background
            # One term only grows and the other only shrinks, which rules out most stretches.
            bound = math.sqrt(sums[0, 0] * sums[0, 1])
            bound += math.sqrt(max(0.5 - seizure, 0.0) * max(0.5 - background, 0.0))
            for i in range(count if bound < least else 0):
                half_z = math.sqrt(sums[i, 0] * sums[i, 1])
                half_z += math.sqrt(abs((0.5 - sums[i, 0]) * (0.5 - sums[i, 1])))
                cut = first + i + 1
                if half_z < least and ascending[column, cut - 1] < ascending[column, cut]:
                    least, best_column, best = half_z, column, cut
    return best_column, best


def boost(examples: Table, seizure: Labels, count: int, smoothing: float) -> Stages:
    """Stumps in the order in which Real AdaBoost finds them, with no floors yet.

    `smoothing` is added to each weight inside the logarithms, in units of an average example's.
    """
    by_column = np.ascontiguousarray(examples.T)
    order = np.argsort(by_column, axis=1).astype(np.uint32)
    ascending = np.take_along_axis(by_column, order, axis=1)
    sign = np.where(seizure, 1.0, -1.0)
    pad = smoothing / len(examples)
    stumps = []
    weights = np.ones(len(examples))
    for _ in range(count):
        weights *= 0.5 / np.where(seizure, weights[seizure].sum(), weights[~seizure].sum())
        column, cut = best_cut(ascending, order, sign * weights)
        split = ascending[column, cut - 1 : cut + 1].mean(dtype=np.float64) if cut else -np.inf
        is_above = by_column[column] >= np.float64(split)
        sums = np.bincount(2 * is_above + seizure, weights, minlength=4).reshape(2, 2) + pad
        below, above = np.log(sums[:, 1] / sums[:, 0]) / 2
        stumps.append((column, split, below, above, -np.inf))
        weights *= np.exp(-sign * np.where(is_above, above, below))
    return Stages._make(map(np.array, zip(*stumps, strict=True)))


def votes(stages: Stages, examples: Table) -> Floats:
    """Each stump's output, shaped (examples, stages)."""
    return np.where(examples[:, stages.column] < stages.split, stages.below, stages.above)


def calibrate(stumps: Stages, examples: Table, seizure: Labels, detection_rate: float) -> Stages:
    """Algorithm 1: put the most telling stump next, and raise its floor as far as is allowed.

    Each stage adds an equal share to the seizure examples that may be lost, and inherits what
    earlier stages left unspent. Examples that tie with a floor pass, so none overspends.
    """
    count = len(stumps.column)
    outputs, totals = votes(stumps, examples), np.zeros(len(examples))
    alive = np.ones(len(examples), dtype=bool)
    unused, order, floors = list(range(count)), [], []
    for stage in range(count):
        positives, negatives = alive & seizure, alive & ~seizure
        separation = outputs[positives].mean(axis=0)
        if negatives.any():
            separation -= outputs[negatives].mean(axis=0)
        order.append(unused.pop(int(np.argmax(separation[unused]))))
        totals += outputs[:, order[-1]]
        allowed = _losable(seizure, (1 - detection_rate) * (stage + 1) / count)
        floors.append(np.sort(totals[positives])[allowed - np.count_nonzero(seizure & ~alive)])
        alive &= totals >= floors[-1]
    return Stages._make(field[order] for field in stumps)._replace(floor=np.array(floors))


def calibrate_last(
    stumps: Stages, examples: Table, seizure: Labels, detection_rate: float
) -> Stages:
    """The plain ensemble: one floor, after all stumps, for the same detection rate."""
    totals = np.cumsum(votes(stumps, examples[seizure]), axis=1)[:, -1]
    floors = np.full(len(stumps.column), -np.inf)
    floors[-1] = np.sort(totals)[_losable(seizure, 1 - detection_rate)]
    return stumps._replace(floor=floors)


def outcome(stages: Stages, examples: Table) -> tuple[Indices, Floats]:
    """How many stages each example uses, and its sum at the last of them."""
    traces = np.cumsum(votes(stages, examples), axis=1)
    stops = traces < stages.floor
    stops[:, -1] = True
    last = np.argmax(stops, axis=1)
    return last + 1, traces[np.arange(len(traces)), last]


def grade(stages: Stages, stages_used: Indices, totals: Floats) -> Floats:
    """Turn each example's outcome in the cascade into a score from 0 to 1.

    An example that passes every stage scores above 0.5. The others are ranked by how many floors
    they passed, and then by how narrowly they missed the next.
    """
    floors_met = np.cumsum(np.isfinite(stages.floor))
    margin = totals - stages.floor[stages_used - 1]
    closeness = 1 / (1 + np.abs(margin))
    rejected = 0.5 * ((floors_met[stages_used - 1] - 1 + closeness) / floors_met[-1])
    # The gap above 0.5 keeps a sum that only just passes a detection, however it is rounded.
    scores: Floats = np.where(margin < 0, rejected, 1 - 0.49 * closeness)
    return scores


def _losable(seizure: Labels, share: float) -> int:
    count = int(np.count_nonzero(seizure))
    return min(math.floor(share * count + 1e-9), count - 1)
