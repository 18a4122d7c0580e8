"""The best split of a node by Gini impurity, found exactly without sorting the node.

Rows are counted into bins of their ranks. The gain is convex in the two classes' counts, so no
split inside a bin beats putting one whole class of the bin first. Only the few bins for which that
bound reaches the best edge between bins are sorted.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.caching.jit import kernel
from seizurebench.methods.signal import Floats

Ranks = NDArray[np.uint32]
Tallies = NDArray[np.int64]
"""Seizure draws in the upper 32 bits and background draws in the lower, so one sum adds both."""

HALF, LOWER = 32, 2**32 - 1
MOST_BINS = 4096
SLACK = 1 - 1e-12
"""Rounding must not rule out a bin that ties with the best."""


class Search(NamedTuple):
    """Scratch space, with a row for each of the features that a node tries."""

    ranks: Ranks
    """Of the node's rows."""
    scale: Tallies
    """The lowest of them, the shift that turns one into a bin, and the number of bins."""
    before: Tallies
    """The tally of all earlier bins."""
    bounds: Floats
    keys: Tallies

    @classmethod
    def empty(cls, features: int, rows: int) -> "Search":
        return cls(
            np.empty((features, rows), np.uint32),
            np.empty((features, 3), np.int64),
            np.empty((features, MOST_BINS + 1), np.int64),
            np.empty((features, MOST_BINS)),
            np.empty(rows, np.int64),
        )


@kernel(inline="always")
def _gain(seizure: float, background: float, all_seizure: float, all_background: float) -> float:
    """The fall in impurity if so many go left, times a factor that is the same within a node."""
    left = seizure + background
    excess = seizure * all_background - background * all_seizure
    return excess * excess / max(left * (all_seizure + all_background - left), 1.0)


@kernel(fastmath={"nnan", "nsz"})
def count_bins(ranks: Ranks, rows: Ranks, tallies: Tallies, search: Search, slot: int) -> float:
    """Take in one feature, and give the best gain at an edge, or -1 if the feature is constant."""
    own, before, bounds = search.ranks[slot], search.before[slot], search.bounds[slot]
    for i in range(len(rows)):
        own[i] = ranks[rows[i]]
    low = high = own[0]
    for i in range(len(rows)):
        low, high = min(low, own[i]), max(high, own[i])
    if low == high:
        return -1.0
    # Noise moves a count by the root of the rows, and a bin must hold fewer to be ruled out.
    wanted, reach = min(MOST_BINS, len(rows), int(4 * np.sqrt(len(rows)))), np.int64(high - low)
    shift = math.frexp(float(reach // wanted))[1]
    bins = (reach >> shift) + 1
    search.scale[slot, 0], search.scale[slot, 1], search.scale[slot, 2] = low, shift, bins
    for b in range(bins + 1):
        before[b] = 0
    for i in range(len(rows)):
        before[np.uint64(((np.int64(own[i]) - np.int64(low)) >> shift) + 1)] += tallies[i]
    total = 0
    for b in range(bins + 1):
        total += before[b]
        before[b] = total
    seizure, background = float(total >> HALF), float(total & LOWER)
    best = 0.0
    for b in range(bins):
        s0, b0 = float(before[b] >> HALF), float(before[b] & LOWER)
        s1, b1 = float(before[b + 1] >> HALF), float(before[b + 1] & LOWER)
        edge = _gain(s1, b1, seizure, background)
        bounds[b] = max(_gain(s1, b0, seizure, background), _gain(s0, b1, seizure, background))
        best = edge if edge > best else best
    return best


@kernel()
def best_split(tallies: Tallies, search: Search, slot: int, floor: float) -> tuple[float, int, int]:
    """The feature's best gain and the two rows beside that split, if it reaches `floor`."""
    own, before, bounds = search.ranks[slot], search.before[slot], search.bounds[slot]
    low, shift, bins = search.scale[slot, 0], search.scale[slot, 1], search.scale[slot, 2]
    keys, floor, open_bins, count = search.keys, floor * SLACK, 0, 0
    for b in range(bins):
        open_bins += bounds[b] >= floor
    for i in range(len(tallies) if open_bins else 0):
        if bounds[np.uint64((np.int64(own[i]) - low) >> shift)] >= floor:
            keys[count] = np.int64(own[i]) << HALF | i
            count += 1
    _sort(keys, count)
    seizure, background = float(before[bins] >> HALF), float(before[bins] & LOWER)
    best, below, above, left = -1.0, 0, 0, 0
    for j in range(count):
        rank, earlier = keys[j] >> HALF, keys[j - 1] >> HALF if j else -1
        skipped_to = before[(rank - low) >> shift]
        if skipped_to > left:
            left = skipped_to
        elif j and rank != earlier:
            gain = _gain(float(left >> HALF), float(left & LOWER), seizure, background)
            if gain > best:
                best, below, above = gain, keys[j - 1] & LOWER, keys[j] & LOWER
        left += tallies[keys[j] & LOWER]
    return best, below, above


@kernel(inline="always")
def _sort(keys: Tallies, count: int) -> None:
    """Shell's sort, which allocates nothing and is quick on the few keys that there mostly are."""
    gap = count
    while gap > 1:
        gap = (gap * 5 // 13) | 1 if gap > 12 else 1
        for j in range(gap, count):
            key, at = keys[j], j
            while at >= gap and keys[np.uint64(at - gap)] > key:
                keys[np.uint64(at)] = keys[np.uint64(at - gap)]
                at -= gap
            keys[np.uint64(at)] = key
