"""Breiman's trees: each on a bootstrap, unpruned, and split at the best of some random features.

Rows are counted into bins of their ranks. The gain is convex in the two classes' counts, so no
split inside a bin beats putting one whole class of the bin first. Only the few bins for which that
bound reaches the best edge between bins are sorted.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.caching.jit import kernel
from seizurebench.methods.signal import Floats, Table

Ranks = NDArray[np.uint32]
Tallies = NDArray[np.int64]
"""Seizure draws in the upper 32 bits and background draws in the lower, so one sum adds both."""

HALF, LOWER = 32, 2**32 - 1
MOST_BINS = 4096
SLACK = 1 - 1e-12
"""Rounding must not rule out a bin that ties with the best."""

Tree = tuple[NDArray[Any], NDArray[Any], Floats]
"""By node: the feature, the two children, and a split's threshold or a leaf's share of seizure."""

LEAF = -1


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


def exact_trees(examples: Table, labels: NDArray[Any], count: int, seed: int | None) -> list[Tree]:
    """Grow `count` unpruned trees, each on a bootstrap of examples shaped (examples, features)."""
    random, (size, width) = np.random.default_rng(seed), examples.shape
    ranks, search = ranked(examples), Search.empty(math.isqrt(width), size)
    one_draw = np.where(labels, np.int64(1) << HALF, 1)
    trees = []
    for _ in range(count):
        draws = np.bincount(random.integers(size, size=size), minlength=size)
        rows = np.flatnonzero(draws > 0)
        tallies = (draws * one_draw)[rows]
        trees.append(grow(examples, ranks, rows.astype(np.uint32), tallies, search, random))
    return trees


def ranked(examples: Table) -> Ranks:
    """How many examples have a smaller value, shaped (features, examples)."""
    ranks = np.empty(examples.shape[::-1], np.uint32)
    for own, strided in zip(ranks, examples.T, strict=True):
        column = np.ascontiguousarray(strided)
        order = np.argsort(column)
        ascending = column[order]
        rises = np.append(False, ascending[1:] > ascending[:-1])
        own[order] = np.maximum.accumulate(np.arange(len(order)) * rises)
    return ranks


@kernel()
def grow(
    examples: Table,
    ranks: Ranks,
    rows: Ranks,
    tallies: Tallies,
    search: Search,
    random: np.random.Generator,
) -> Tree:
    """Grow one tree on a bootstrap.

    A node is a stretch of `rows` and `tallies`, which are reordered as the tree grows.
    """
    room, tried = 2 * len(rows), len(search.ranks)
    feature, children, value = (
        np.empty(room, np.int32),
        np.empty((room, 2), np.int32),
        np.empty(room),
    )
    deck, slotted = np.arange(len(ranks)), np.empty(tried, np.int64)
    spare_rows = np.empty_like(rows)
    waiting, n_nodes = [(0, 0, len(rows), tallies.sum())], 1
    while waiting:
        node, start, stop, total = waiting.pop()
        seizure, background = total >> HALF, total & LOWER
        feature[node], value[node] = LEAF, seizure / (seizure + background)
        children[node, 0] = children[node, 1] = LEAF
        if not seizure or not background:
            continue
        own_rows, own_tallies = rows[start:stop], tallies[start:stop]
        floor, slots = 0.0, 0
        for drawn in range(len(deck)):
            if drawn >= tried and slots:  # Further features are drawn only while all are constant.
                break
            pick = drawn + int(random.random() * (len(deck) - drawn))
            deck[drawn], deck[pick] = deck[pick], deck[drawn]
            edge = count_bins(ranks[deck[drawn]], own_rows, own_tallies, search, slots)
            if edge >= 0:
                floor, slotted[slots] = max(floor, edge), deck[drawn]
                slots += 1
        if not slots:
            continue
        best, chosen, below, above = -1.0, 0, 0, 0
        for slot in range(slots):
            gain, left_row, right_row = best_split(own_tallies, search, slot, max(floor, best))
            if gain > best:
                best, chosen, below, above = gain, slot, left_row, right_row
        column = feature[node] = slotted[chosen]
        low, high = examples[own_rows[below], column], examples[own_rows[above], column]
        value[node] = (np.float64(low) + np.float64(high)) / 2
        keys = search.ranks[chosen]
        kept, left = _partition(own_rows, own_tallies, keys, keys[below], spare_rows, search.keys)
        children[node, 0], children[node, 1] = n_nodes, n_nodes + 1
        waiting.append((n_nodes + 1, start + kept, stop, total - left))
        waiting.append((n_nodes, start, start + kept, left))
        n_nodes += 2
    return feature[:n_nodes].copy(), children[:n_nodes].copy(), value[:n_nodes].copy()


@kernel()
def _partition(
    rows: Ranks, tallies: Tallies, ranks: Ranks, last: int, right_rows: Ranks, right: Tallies
) -> tuple[int, int]:
    """Put the rows up to rank `last` first, in their order. Gives their number and their tally."""
    kept = moved = np.uint64(0)
    left = 0
    for i in range(len(rows)):
        row, tally, stays = rows[i], tallies[i], ranks[i] <= last
        # Written to both sides and counted on one, for a branch could not be foreseen.
        rows[kept], tallies[kept], right_rows[moved], right[moved] = row, tally, row, tally
        kept, moved, left = (
            kept + np.uint64(stays),
            moved + np.uint64(not stays),
            left + tally * stays,
        )
    for i in range(np.int64(moved)):
        rows[kept + np.uint64(i)], tallies[kept + np.uint64(i)] = right_rows[i], right[i]
    return int(np.int64(kept)), left
