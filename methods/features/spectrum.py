"""Power of one window: in total, by frequency, and where most of it ends."""

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.caching.jit import VECTORISE, kernel

Wave = NDArray[np.float64]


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

    numba has no FFT. Goertzel's recurrence takes any length and vectorises across the bins.
    """
    n, bins = len(x), len(coefficients)
    centre = mean(x)
    lead = -n % 4  # Leading zeros change phases only, and let a pass take four samples.
    padded, last, before = np.zeros(lead + n), np.zeros(bins), np.zeros(bins)
    for i in range(n):
        padded[lead + i] = (x[i] - centre) * taper[i]
    for i in range(0, lead + n, 4):
        x0, x1, x2, x3 = padded[i], padded[i + 1], padded[i + 2], padded[i + 3]
        for k in range(bins):
            c = coefficients[k]
            s0 = c * last[k] + (x0 - before[k])
            s1 = c * s0 + (x1 - last[k])
            s2 = c * s1 + (x2 - s0)
            last[k] = c * s2 + (x3 - s1)
            before[k] = s2
    for k in range(bins):
        squared = last[k] * last[k] + before[k] * (before[k] - coefficients[k] * last[k])
        sides = 1.0 if k == 0 or 2 * k == n else 2.0
        power[k] = abs(squared) * (sides / (n * n))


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
