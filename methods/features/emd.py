"""Empirical mode decomposition (Huang et al. 1998), with cubic-spline envelopes."""

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.caching.jit import kernel
from seizurebench.methods.features.spectrum import Wave, variance

Positions = NDArray[np.int64]

MIRRORED = 2
"""Extrema that are reflected about each end of the window, to hold the envelope there."""
SPARE = 2 * MIRRORED + 2
"""Knots that an envelope may have besides the extrema."""


@kernel()
def find_extrema(x: Wave, extrema: Positions) -> tuple[int, int]:
    """Fill in the alternating maxima and minima; a plateau counts once, at its middle.

    Returns their number, and the index of the first maximum among them (0 or 1).
    """
    count = heading = arrived = 0
    for i in range(len(x) - 1):
        step = int(x[i + 1] > x[i]) - int(x[i + 1] < x[i])
        # Written always and kept at a turn: EEG turns too irregularly for a branch.
        extrema[np.uint64(count)] = (arrived + i) >> 1
        count += step * heading < 0
        heading = step if step else heading
        arrived = i + 1 if step else arrived
    ends_with_maximum = heading < 0
    return count, (count + ends_with_maximum) & 1


@kernel(fastmath={"contract"})
def envelope(x: Wave, extrema: Positions, first: int, count: int, work: Wave, out: Wave) -> None:
    """Fill `out` with the natural spline through every other extremum from `first` on.

    `work` is scratch space shaped (6, len(x) + SPARE). Needs an extremum of each kind.
    """
    n, own = len(x), (count - first + 1) // 2
    last = first + 2 * (own - 1)
    sign = 1.0 if x[extrema[first]] > x[extrema[1 - first]] else -1.0
    at, value, slope, bend, twist, reciprocal = work[0], work[1], work[2], work[3], work[4], work[5]
    mirrored = min(MIRRORED, own)

    for i in range(n):
        out[i] = 0.0
    for j in range(mirrored):
        sample = extrema[first + 2 * (mirrored - 1 - j)]
        at[j], value[j] = -sample, x[sample]
    knots = mirrored
    # An end that sticks out beyond its nearest extremum is a knot too.
    if sign * x[0] > sign * x[extrema[first]]:
        at[knots], value[knots] = 0.0, x[0]
        knots += 1
    piece = knots - 1
    for j in range(own):
        inner = np.uint64(extrema[np.uint64(first + 2 * j)])
        at[np.uint64(knots + j)], value[np.uint64(knots + j)] = np.int64(inner), x[inner]
        out[inner] = 1.0  # Marks where the next piece starts.
    knots += own
    if sign * x[n - 1] > sign * x[extrema[last]]:
        at[knots], value[knots] = n - 1, x[n - 1]
        knots += 1
    for j in range(mirrored):
        sample = extrema[last - 2 * j]
        at[knots], value[knots] = 2 * (n - 1) - sample, x[sample]
        knots += 1

    # Thomas's algorithm for half the second derivatives; `twist` holds its ratios meanwhile.
    for j in range(knots - 1):
        reciprocal[j] = 1 / (at[j + 1] - at[j])
        slope[j] = (value[j + 1] - value[j]) * reciprocal[j]
    ratio = carried = bend[0] = twist[0] = 0.0
    for j in range(knots - 2):
        left, right = at[j + 1] - at[j], at[j + 2] - at[j + 1]
        pivot = 1 / (2 * (left + right) - left * ratio)
        ratio = twist[j + 1] = right * pivot
        carried = bend[j + 1] = (3 * (slope[j + 1] - slope[j]) - left * carried) * pivot
    following = 0.0
    for j in range(knots - 1):
        k = np.uint64(knots - 2 - j)
        own_bend = bend[k] = bend[k] - twist[k] * following
        width = at[np.uint64(knots - 1 - j)] - at[k]
        slope[k] -= width * (2 * own_bend + following) * (1 / 3)
        twist[k] = (following - own_bend) * reciprocal[k] * (1 / 3)
        following = own_bend

    for i in range(n):
        piece += int(out[i])
        k = np.uint64(piece)
        offset = i - at[k]
        out[i] = value[k] + offset * (slope[k] + offset * (bend[k] + offset * twist[k]))


@kernel()
def envelope_variance(x: Wave) -> float:
    """The variance of the upper minus the lower envelope; 0 if either has no extremum."""
    n = len(x)
    extrema = np.empty(n, np.int64)
    count, first_maximum = find_extrema(x, extrema)
    if count < 2:
        return 0.0
    upper, lower, work = np.empty(n), np.empty(n), np.empty((6, n + SPARE))
    envelope(x, extrema, first_maximum, count, work, upper)
    envelope(x, extrema, 1 - first_maximum, count, work, lower)
    for i in range(n):
        upper[i] -= lower[i]
    return variance(upper)


@kernel()
def take_imf(residue: Wave, max_sifts: int, tolerance: float) -> Wave:
    """Sift out the fastest intrinsic mode function, and subtract it from `residue`.

    Sifting stops once it removes less than `tolerance` of the energy. A residue with fewer than
    three extrema is a trend: it stays, and the function is zero.
    """
    n = len(residue)
    extrema = np.empty(n, np.int64)
    count, first_maximum = find_extrema(residue, extrema)
    if count < 3:
        return np.zeros(n)
    imf, upper, lower, work = np.empty(n), np.empty(n), np.empty(n), np.empty((6, n + SPARE))
    for i in range(n):
        imf[i] = residue[i]
    for _ in range(max_sifts):
        envelope(imf, extrema, first_maximum, count, work, upper)
        envelope(imf, extrema, 1 - first_maximum, count, work, lower)
        energy = removed = 0.0
        for i in range(n):
            middle = (upper[i] + lower[i]) / 2
            energy += imf[i] * imf[i]
            removed += middle * middle
            imf[i] -= middle
        if removed < tolerance * energy:
            break
        count, first_maximum = find_extrema(imf, extrema)
        if count < 3:
            break
    for i in range(n):
        residue[i] -= imf[i]
    return imf
