"""How irregular a window is: permutation entropy, sample entropy and Lempel-Ziv complexity."""

import math

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.recording import Samples
from seizurebench.methods.features.jit import kernel

Order = NDArray[np.uint64]

WORD = 64
NONE, ONE = np.uint64(0), np.uint64(1)


@kernel()
def sort_order(x: Samples, order: Order) -> None:
    """Fill `order` as a stable argsort would. For a window, counting in vectors beats sorting."""
    n = len(x)
    tied = np.zeros(n, np.int64)
    for i in range(n):
        own, smaller = x[i], np.int32(0)
        for j in range(n):
            smaller = np.int32(smaller + np.int32(x[j] < own))
        order[smaller + tied[smaller]] = i
        tied[smaller] += 1


@kernel()
def permutation_entropy(x: Samples, length: int) -> float:
    """Entropy of the orderings of `length` consecutive samples, from 0 to 1. Ties count as rises."""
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


@kernel(inline="always")
def _count_bits(word: np.uint64) -> np.int64:
    count = np.int64(0)
    while word:  # LLVM turns this loop into one instruction.
        word &= word - ONE
        count += 1
    return count


@kernel()
def sample_entropy(x: Samples, order: Order, length: int, radius: float) -> float:
    """-ln of the chance that runs of `length` samples closer than `radius` stay so for one more.

    0 for a flat window. If no longer runs match, the most that the window could show: the
    logarithm of its number of pairs. `order` sorts `x`.

    The samples near any one sample are a range of `order`, so a word of bits that marks them is
    the difference of two running words, and one AND compares a run with a word's worth of others.
    """
    if radius <= 0:
        return 0.0
    n = len(x)
    runs = n - length
    ascending = np.empty(n + 1)
    for rank in range(n):
        ascending[rank] = x[order[rank]]
    ascending[n] = np.inf
    lowest, beyond = np.empty(n, np.uint64), np.empty(n, np.uint64)
    low = high = NONE
    for rank in range(n):
        while ascending[rank] - ascending[low] >= radius:
            low += ONE
        while ascending[high] - ascending[rank] < radius:
            high += ONE
        lowest[order[rank]], beyond[order[rank]] = low, high

    running, near, alike = (
        np.empty(n + 1, np.uint64),
        np.empty(n, np.uint64),
        np.empty(n, np.uint64),
    )
    short = long = -runs  # Each run matches itself.
    for first in range(0, runs, WORD - length):
        word = running[0] = NONE
        for rank in range(n):
            bit = order[rank] - np.uint64(first)
            word |= np.uint64(bit < np.uint64(WORD)) << (bit & np.uint64(WORD - 1))
            running[rank + 1] = word
        for i in range(n):
            near[i] = running[beyond[i]] ^ running[lowest[i]]
        whole_runs = (ONE << np.uint64(min(WORD - length, runs - first))) - ONE
        for i in range(runs):
            alike[i] = near[i] & whole_runs
        for step in range(1, length):
            for i in range(runs):
                alike[i] &= near[np.uint64(i + step)] >> np.uint64(step)
        for i in range(runs):
            short += _count_bits(alike[i])
            long += _count_bits(alike[i] & (near[np.uint64(i + length)] >> np.uint64(length)))
    return math.log(short / long) if long else math.log(runs * (runs - 1) / 2)


@kernel()
def lempel_ziv(x: Samples, order: Order) -> float:
    """Phrases (Lempel and Ziv 1976) in the sequence "above the median", over n / log2(n).

    `order` sorts `x`. Bits mark where earlier copies of the growing phrase end.
    """
    n = len(x)
    median = x[order[(n - 1) // 2]]  # No sample lies between this and the mean of the middle two.
    words = (n + WORD - 1) // WORD
    above, copies = np.zeros(words, np.uint64), np.zeros(words, np.uint64)
    for i in range(n):
        above[i // WORD] |= np.uint64(x[i] > median) << np.uint64(i % WORD)
    phrases, is_new = 0, True
    for i in range(n):
        phrases += is_new
        flip = NONE if x[i] > median else ~NONE
        fresh = ~NONE if is_new else NONE
        carry = found = NONE
        for w in range(i // WORD + 1):
            earlier = ~NONE if w < i // WORD else (ONE << np.uint64(i % WORD)) - ONE
            moved = (copies[w] << ONE) | carry | fresh
            carry = copies[w] >> np.uint64(WORD - 1)
            copies[w] = moved & (above[w] ^ flip) & earlier
            found |= copies[w]
        is_new = found == NONE
    return phrases * math.log2(n) / n
