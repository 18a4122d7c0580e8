"""How irregular a window is: permutation entropy, sample entropy and Lempel-Ziv complexity."""

import math

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.recording import Samples
from seizurebench.methods.caching.jit import kernel
from seizurebench.methods.features.lanes import bits, larger, leading_zeros, load, store, tally

Order = NDArray[np.uint64]

BUCKET, WITHIN, START, SOURCE, UP, DOWN = range(6)
"""The rows of a sort: each sample's bucket and place in it, each bucket's start, and for each
place the sample that was dealt there and how far it has to move."""
LANES = 16
WORD = 32
ONE = np.uint64(1)


@kernel()
def sort_order(x: Samples, order: Order) -> None:
    """Fill `order` as a stable argsort would.

    The samples are dealt into buckets by value, which leaves each within a few places of its rank.
    """
    n = len(x)
    low = high = x[0]
    for i in range(0, n, 4):  # Any range gives the right order; a typical one gives it soonest.
        low, high = min(low, x[i]), max(high, x[i])
    top = np.float32(n - 1)
    scale = top / (high - low)
    work = np.zeros((6, n + LANES), np.uint32)
    for i in range(n):
        share = (x[i] - low) * scale
        share = share if share > 0 else np.float32(0)
        work[BUCKET, i] = np.int32(share if share < top else top)
    for i in range(n):
        bucket = work[BUCKET, i]
        work[WITHIN, i] = work[START, bucket]
        work[START, bucket] += 1
    total = fullest = 0
    for bucket in range(n):
        size, work[START, bucket] = work[START, bucket], total
        total, fullest = total + size, max(fullest, size)
    dealt = np.full((1, n + 2 * fullest + LANES), np.nan, np.float32)
    for i in range(n):
        place = np.uint64(work[START, work[BUCKET, i]] + work[WITHIN, i])
        dealt[0, place + np.uint64(fullest)], work[SOURCE, place] = x[i], i
    for first in range(0, n, LANES):
        own = load(dealt, 0, fullest + first, LANES)
        up = down = load(work, UP, first, LANES)
        for distance in range(1, fullest):
            up = tally(up, load(dealt, 0, fullest + first + distance, LANES) < own)
            down = tally(down, own < load(dealt, 0, fullest + first - distance, LANES))
        store(work, UP, first, up)
        store(work, DOWN, first, down)
    for i in range(n):
        order[np.uint64(i + work[UP, i] - work[DOWN, i])] = work[SOURCE, i]


@kernel()
def permutation_entropy(x: Samples, length: int) -> float:
    """Entropy of the orderings of `length` consecutive samples, from 0 to 1. A tie is a rise."""
    n = len(x) - length + 1
    codes = np.zeros(n, np.int64)
    patterns = 1
    for later in range(1, length):
        for earlier in range(later):
            for i in range(n):
                codes[i] += patterns * (x[np.uint64(i + later)] < x[np.uint64(i + earlier)])
        patterns *= later + 1
    counts = np.zeros(patterns, np.int64)
    for i in range(n):
        counts[np.uint64(codes[i])] += 1
    entropy = 0.0
    for count in counts:
        if count:
            entropy += count / n * math.log(n / count)
    return entropy / math.log(patterns)


@kernel()
def sample_entropy(x: Samples, order: Order, length: int, radius: float) -> float:
    """-ln of the chance that runs of `length` samples closer than `radius` stay so for one more.

    0 for a flat window. If no longer runs match, the most that the window could show: the
    logarithm of its number of pairs. `order` sorts `x`.
    """
    if radius <= 0:
        return 0.0
    runs = len(x) - length
    # Each column is a run and the sample after it, in the order of their first samples.
    table = np.empty((length + 1, len(x) + 2 * LANES), np.float32)
    for step in range(length + 1):
        column = np.uint64(0)
        for first in order:
            if first < np.uint64(runs):
                table[step, column] = x[first + np.uint64(step)]
                column += ONE
        table[step, runs:] = np.nan
    short, long, is_sure = _count_matches(table, runs, radius)
    if not is_sure:
        short, long, _ = _count_matches(table.astype(np.float64), runs, radius)
    return math.log(short / long) if long else math.log(runs * (runs - 1) / 2)


@kernel()
def _count_matches(table: NDArray[np.floating], runs: int, radius: float) -> tuple[int, int, bool]:
    """Count the pairs of columns that match in all rows but the last, and in all.

    The first row ascends, so a column need only meet the next few. The last result says that no
    distance was rounded to the radius itself, which is the only way for rounding to change a count.
    """
    last, limit = len(table) - 1, table.dtype.type(radius)
    counts = np.zeros((3, table.shape[1]), np.int32)
    for own in range(0, runs, LANES):
        short = long = doubtful = load(counts, 0, own, LANES)
        own_first, own_last = load(table, 0, own, LANES), load(table, last, own, LANES)
        for other in range(own + 1, runs):
            shorter = load(table, 0, other, LANES) - own_first
            if not bits(shorter <= limit):
                break
            row = 1
            while row < last:
                apart = load(table, row, other, LANES) - load(table, row, own, LANES)
                shorter = larger(abs(apart), shorter)
                row += 1
            longer = larger(abs(load(table, last, other, LANES) - own_last), shorter)
            short, long = tally(short, shorter < limit), tally(long, longer < limit)
            doubtful = tally(tally(doubtful, shorter == limit), longer == limit)
        store(counts, 0, own, short)
        store(counts, 1, own, long)
        store(counts, 2, own, doubtful)
    shorts = longs = doubts = 0
    for i in range(runs):
        shorts, longs, doubts = shorts + counts[0, i], longs + counts[1, i], doubts + counts[2, i]
    return shorts, longs, not doubts


@kernel()
def lempel_ziv(x: Samples, order: Order) -> float:
    """Phrases (Lempel and Ziv 1976) in the sequence "above the median", over n / log2(n).

    `order` sorts `x`. A phrase is the longest copy of anything that began earlier, and one more.
    """
    n = len(x)
    median = x[order[(n - 1) // 2]]  # No sample lies between this and the mean of the middle two.
    # Each word holds the next truths, the nearest in its highest bit.
    ahead, word = np.empty(n, np.uint32), 0
    for i in range(n):
        ahead[i] = int(x[i] > median) << (WORD - 1)
    for back in range(n):
        word = word >> 1 | int(ahead[np.uint64(n - 1 - back)])
        ahead[np.uint64(n - 1 - back)] = word
    phrases = start = 1
    while start < n:
        # The longest copy has the most leading zeros in its difference, and so the least one.
        least = np.uint32(2**WORD - 1)
        for earlier in range(start):
            least = min(least, np.uint32(ahead[earlier] ^ ahead[start]))
        longest = leading_zeros(least)
        if not least:
            for earlier in range(start):
                if ahead[earlier] != ahead[np.uint64(start)]:
                    continue
                same = WORD
                while start + same < n and ahead[earlier + same] == ahead[start + same]:
                    same += WORD
                if start + same < n:
                    same += leading_zeros(ahead[earlier + same] ^ ahead[start + same])
                longest = max(longest, same)
        phrases += 1
        start += longest + 1
    return phrases * math.log2(n) / n
