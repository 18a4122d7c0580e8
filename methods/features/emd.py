"""Empirical mode decomposition (Huang et al. 1998), with cubic-spline envelopes."""

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.caching.jit import VECTORISE, kernel
from seizurebench.methods.features.spectrum import Wave, variance
from seizurebench.methods.features.spline import AT, LANES, ROWS, VALUE, evaluate, fit_pair

Positions = NDArray[np.int64]

MIRRORED = 2
"""Extrema that are reflected about each end of the window, to hold the envelope there."""
SPARE = 2 * MIRRORED + 2
"""Knots that an envelope may have besides the extrema."""


@kernel(inline="always")
def find_extrema(x: Wave, extrema: Positions) -> tuple[int, int]:
    """Fill in the alternating maxima and minima; a plateau counts once, at its middle.

    Returns their number, and the index of the first maximum among them (0 or 1).
    """
    if len(x) < 3:
        return 0, 0
    count = ties = 0
    for i in range(len(x) - 2):
        extrema[i] = (x[i + 1] > x[i]) != (x[i + 2] > x[i + 1])
        ties += (x[i + 1] == x[i]) | (x[i + 2] == x[i + 1])
    if ties:
        return _extrema_of_plateaus(x, extrema)
    for i in range(len(x) - 2):
        # Written always and kept at a turn: EEG turns too irregularly for a branch.
        turns, extrema[np.uint64(count)] = extrema[i], i + 1
        count += turns
    return count, int(x[1] < x[0])


@kernel()
def _extrema_of_plateaus(x: Wave, extrema: Positions) -> tuple[int, int]:
    count = heading = arrived = 0
    for i in range(len(x) - 1):
        step = int(x[i + 1] > x[i]) - int(x[i + 1] < x[i])
        extrema[np.uint64(count)] = (arrived + i) >> 1
        count += step * heading < 0
        heading = step if step else heading
        arrived = i + 1 if step else arrived
    ends_with_maximum = heading < 0
    return count, (count + ends_with_maximum) & 1


@kernel(inline="always")
def _place_knots(x: Wave, extrema: Positions, first: int, count: int, spline: Wave) -> int:
    """At every other extremum from `first` on, and beyond both ends. Gives their number."""
    n, own = len(x), (count - first + 1) // 2
    last = first + 2 * (own - 1)
    sign = 1.0 if x[extrema[first]] > x[extrema[1 - first]] else -1.0
    knots = mirrored = min(MIRRORED, own)
    for j in range(mirrored):
        sample = extrema[first + 2 * (mirrored - 1 - j)]
        spline[AT, j], spline[VALUE, j] = -sample, x[sample]
    # An end that sticks out beyond its nearest extremum is a knot too.
    if sign * x[0] > sign * x[extrema[first]]:
        spline[AT, knots], spline[VALUE, knots] = 0.0, x[0]
        knots += 1
    for j in range(own):
        sample, knot = extrema[np.uint64(first + 2 * j)], np.uint64(knots + j)
        spline[AT, knot], spline[VALUE, knot] = sample, x[np.uint64(sample)]
    knots += own
    if sign * x[n - 1] > sign * x[extrema[last]]:
        spline[AT, knots], spline[VALUE, knots] = n - 1, x[n - 1]
        knots += 1
    for j in range(mirrored):
        sample = extrema[last - 2 * j]
        spline[AT, knots], spline[VALUE, knots] = 2 * (n - 1) - sample, x[sample]
        knots += 1
    return knots


@kernel(fastmath={"contract"})
def envelopes(x: Wave, fewest: int, extrema: Positions, splines: Wave, out: Wave) -> bool:
    """Fill `out` with the upper and the lower envelope, if there are so many extrema."""
    count, first_maximum = find_extrema(x, extrema)
    if count < fewest:
        return False
    upper, lower = splines[0], splines[1]
    upper_knots = _place_knots(x, extrema, first_maximum, count, upper)
    lower_knots = _place_knots(x, extrema, 1 - first_maximum, count, lower)
    fit_pair(upper, upper_knots, lower, lower_knots)
    evaluate(upper, upper_knots, out[0])
    evaluate(lower, lower_knots, out[1])
    return True


@kernel(inline="always")
def _scratch(n: int) -> tuple[Positions, Wave, Wave]:
    return np.empty(n, np.int64), np.empty((2, ROWS, n // 2 + SPARE)), np.empty((2, n + LANES))


@kernel()
def envelope_variance(x: Wave) -> float:
    """The variance of the upper minus the lower envelope; 0 if either has no extremum."""
    extrema, splines, both = _scratch(len(x))
    if not envelopes(x, 2, extrema, splines, both):
        return 0.0
    for i in range(len(x)):
        both[0, i] -= both[1, i]
    return variance(both[0, : len(x)])


@kernel(fastmath=VECTORISE)
def take_imf(residue: Wave, max_sifts: int, tolerance: float) -> Wave:
    """Sift out the fastest intrinsic mode function, and subtract it from `residue`.

    Sifting stops once it removes less than `tolerance` of the energy. A residue with fewer than
    three extrema is a trend: it stays, and the function is zero.
    """
    n = len(residue)
    extrema, splines, both = _scratch(n)
    imf = residue.copy()
    for sift in range(max_sifts):
        if not envelopes(imf, 3, extrema, splines, both):
            if not sift:
                return np.zeros(n)
            break
        energy = removed = 0.0
        for i in range(n):
            middle = (both[0, i] + both[1, i]) / 2
            energy += imf[i] * imf[i]
            removed += middle * middle
            imf[i] -= middle
        if removed < tolerance * energy:
            break
    for i in range(n):
        residue[i] -= imf[i]
    return imf
