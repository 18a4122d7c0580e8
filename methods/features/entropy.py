"""How irregular a window is: permutation entropy, sample entropy and Lempel-Ziv complexity."""

import math

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.recording import Samples
from seizurebench.methods.caching.jit import kernel

Order = NDArray[np.uint64]

WORD = 64
NONE, ONE = np.uint64(0), np.uint64(1)


@kernel()
def sort_order(x: Samples, order: Order) -> None:
    """Fill `order` as a stable argsort would. For a window, counting in vectors beats sorting."""
    n = len(x)
    smaller, tied = np.zeros(n, np.uint32), np.zeros(n, np.uint32)
    for j in range(0, n - 3, 4):
        a, b, c, d = x[j], x[j + 1], x[j + 2], x[j + 3]
        for i in range(n):
            smaller[i] += int(a < x[i]) + int(b < x[i]) + int(c < x[i]) + int(d < x[i])
    for j in range(n - n % 4, n):
        a = x[j]
        for i in range(n):
            smaller[i] += a < x[i]
    for i in range(n):
        order[smaller[i] + tied[smaller[i]]] = i
        tied[smaller[i]] += 1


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


@kernel(inline="always")
def _count_bits(word: np.uint64) -> np.int64:
    """Add up the bits in twos, fours and bytes, which LLVM knows as a population count."""
    word -= (word >> ONE) & np.uint64(0x5555555555555555)
    twos = np.uint64(0x3333333333333333)
    word = (word & twos) + ((word >> np.uint64(2)) & twos)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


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
    # Each sample's range of ranks. The last write to a place stands, which spares a branch.
    lowest, beyond = np.empty(n + 1, np.uint64), np.empty(n, np.uint64)
    low = high = NONE
    for _ in range(2 * n):
        lowest[high], beyond[low] = low, high
        is_near = np.uint64(ascending[high] - ascending[low] < radius)
        high += is_near
        low += ONE - is_near

    running, near = np.empty(n + 1, np.uint64), np.empty(n, np.uint64)
    alike = np.empty(n, np.uint64)
    short = long = np.int64(-runs)  # Each run matches itself.
    for first in range(0, runs, WORD - length):
        stop = min(first + WORD - length, runs)
        word = running[0] = NONE
        for rank in range(n):
            bit = order[rank] - np.uint64(first)
            word |= np.uint64(bit < np.uint64(WORD)) << (bit & np.uint64(WORD - 1))
            running[rank + 1] = word
        for rank in range(n):
            near[order[rank]] = running[beyond[rank]] ^ running[lowest[rank]]
        whole_runs = (ONE << np.uint64(stop - first)) - ONE
        for i in range(stop):
            alike[i] = near[i] & whole_runs
        for step in range(1, length):
            for i in range(stop):
                alike[i] &= near[np.uint64(i + step)] >> np.uint64(step)
        for i in range(stop):
            longer = alike[i] & (near[np.uint64(i + length)] >> np.uint64(length))
            twice = i < first  # An earlier run also stands for the pair's mirror image.
            short += _count_bits(alike[i]) << twice
            long += _count_bits(longer) << twice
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
