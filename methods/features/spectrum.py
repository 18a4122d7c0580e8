"""Power of one window: in total, by frequency, and where most of it ends."""

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.caching.jit import VECTORISE, kernel
from seizurebench.methods.features.lanes import load, store

Wave = NDArray[np.float64]

LANES = 16


@kernel(fastmath=VECTORISE)
def mean(x: Wave) -> float:
    """Return the mean of a window's samples, which is exact for a flat window."""
    # Summing departures from the first sample keeps a flat window's mean exact.
    total = 0.0
    for i in range(len(x)):
        total += x[i] - x[0]
    return float(x[0] + total / len(x))


@kernel(fastmath=VECTORISE)
def variance(x: Wave) -> float:
    """Return the mean squared deviation of a window's samples, dividing by n and not n - 1."""
    centre, total = mean(x), 0.0
    for i in range(len(x)):
        total += (x[i] - centre) * (x[i] - centre)
    return total / len(x)


def resonators(length: int) -> Wave:
    """The coefficients that `periodogram` needs for windows of this length: one for each bin."""
    return 2 * np.cos(2 * np.pi * np.arange(length // 2 + 1) / length)


@kernel(fastmath={"contract"})
def periodogram(x: Wave, taper: Wave, coefficients: Wave, power: Wave) -> None:
    """Fill `power` with each bin's share of the variance, given a taper whose mean square is 1.

    numba has no FFT. Goertzel's recurrence takes any length and vectorises across the bins. An
    even length is folded first: the odd bins need only the difference of its halves, and the even
    bins only their sum, which may fold again.
    """
    n, centre = len(x), mean(x)
    wave = np.empty(n)
    for i in range(n):
        wave[i] = (x[i] - centre) * taper[i]
    spare = np.empty((1, LANES))
    length, step, folds = n, 1, True
    while folds:
        folds = length % 2 == 0 and length > 2 * LANES
        part, first = wave[:length], 0
        if folds:
            length //= 2
            front, part = wave[:length], wave[length : 2 * length]
            for i in range(length):
                front[i], part[i] = front[i] + part[i], front[i] - part[i]
            first, step = step, 2 * step
        _goertzel(part, coefficients, first, step, power, spare)
    for k in range(len(power)):
        sides = 1.0 if k == 0 or 2 * k == n else 2.0
        power[k] *= sides / (n * n)


@kernel(fastmath={"contract"})
def _goertzel(x: Wave, coefficients: Wave, first: int, step: int, power: Wave, spare: Wave) -> None:
    """Write the squared magnitude of every `step`th bin, from `first` on, into `power`."""
    for start in range(first, len(power), LANES * step):
        bins = range(start, min(start + LANES * step, len(power)), step)
        spare[0, :] = 0.0
        last = before = load(spare, 0, 0, LANES)
        for lane, k in enumerate(bins):
            spare[0, lane] = coefficients[np.uint64(k)]
        coefficient = load(spare, 0, 0, LANES)
        for sample in x:
            last, before = coefficient * last - (before - sample), last
        store(spare, 0, 0, abs(last * last + before * (before - coefficient * last)))
        for lane, k in enumerate(bins):
            power[np.uint64(k)] = spare[0, lane]


@kernel()
def band_power(power: Wave, first: int, stop: int) -> float:
    """Add up a periodogram's bins from `first` up to `stop`."""
    total = 0.0
    for k in range(first, stop):
        total += power[k]
    return total


@kernel()
def edge_bin(power: Wave, share: float) -> int:
    """The first bin by which this share of the power is reached; 0 if there is no power."""
    total = reached = 0.0
    for k in range(len(power)):
        total += power[k]
    for k in range(len(power)):
        reached += power[k]
        if reached >= share * total:
            return k
    return len(power) - 1
