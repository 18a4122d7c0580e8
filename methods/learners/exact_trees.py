"""Breiman's trees: each on a bootstrap, unpruned, and split at the best of some random features."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.caching.jit import kernel
from seizurebench.methods.learners.gini_splits import (
    HALF,
    LOWER,
    Ranks,
    Search,
    Tallies,
    best_split,
    count_bins,
)
from seizurebench.methods.signal import Floats, Table

Tree = tuple[NDArray[Any], NDArray[Any], Floats]
"""By node: the feature, the two children, and a split's threshold or a leaf's share of seizure."""

LEAF = -1


def exact_trees(examples: Table, labels: NDArray[Any], count: int, seed: int | None) -> list[Tree]:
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
    """A node is a stretch of `rows` and `tallies`, which are reordered as the tree grows."""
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
