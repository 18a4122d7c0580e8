"""Empirical mode decomposition (Huang et al. 1998), with cubic-spline envelopes."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from seizurebench.methods.caching.jit import VECTORISE, kernel
from seizurebench.methods.features.spectrum import Wave, variance

AT, VALUE, SLOPE, BEND, TWIST, RECIPROCAL = range(6)
"""The rows of a spline: its knots, and then each piece's coefficients and 1 / width."""
ROWS = 6
LANES = 16
"""Samples that are written at once. A spline's output needs so many to spare at its end."""

Positions = NDArray[np.int64]

MIRRORED = 2
"""Extrema that are reflected about each end of the window, to hold the envelope there."""
SPARE = 2 * MIRRORED + 2
"""Knots that an envelope may have besides the extrema."""


@kernel(fastmath={"contract"}, inline="always")
def fit_pair(one: Wave, one_knots: int, other: Wave, other_knots: int) -> None:
    """Fit two cubic splines through their knots, in place.

    Thomas's algorithm finds half the second derivatives, and `TWIST` holds its ratios meanwhile.
    Each step waits for the division before it, so two splines take little longer than one.
    """
    _chords(one, one_knots)
    _chords(other, other_knots)
    one_state = other_state = (0.0, 0.0)
    for j in range(max(one_knots, other_knots) - 2):
        if j < one_knots - 2:
            one_state = _eliminate(one, j, one_state)
        if j < other_knots - 2:
            other_state = _eliminate(other, j, other_state)
    _substitute(one, one_knots)
    _substitute(other, other_knots)


@kernel(inline="always")
def _chords(spline: Wave, knots: int) -> None:
    spline[BEND, 0] = spline[TWIST, 0] = 0.0
    for j in range(knots - 1):
        spline[RECIPROCAL, j] = 1 / (spline[AT, j + 1] - spline[AT, j])
        spline[SLOPE, j] = (spline[VALUE, j + 1] - spline[VALUE, j]) * spline[RECIPROCAL, j]


@kernel(inline="always")
def _eliminate(spline: Wave, j: int, state: tuple[float, float]) -> tuple[float, float]:
    ratio, carried = state
    left, right = spline[AT, j + 1] - spline[AT, j], spline[AT, j + 2] - spline[AT, j + 1]
    pivot = 1 / (2 * (left + right) - left * ratio)
    ratio = right * pivot
    carried = (3 * (spline[SLOPE, j + 1] - spline[SLOPE, j]) - left * carried) * pivot
    spline[TWIST, j + 1], spline[BEND, j + 1] = ratio, carried
    return ratio, carried


@kernel(inline="always")
def _substitute(spline: Wave, knots: int) -> None:
    following = spline[BEND, knots - 1] = 0.0
    for j in range(knots - 1):
        k = np.uint64(knots - 2 - j)
        following = spline[BEND, k] = spline[BEND, k] - spline[TWIST, k] * following
    for j in range(knots - 1):
        own, following = spline[BEND, j], spline[BEND, j + 1]
        spline[SLOPE, j] -= (spline[AT, j + 1] - spline[AT, j]) * (2 * own + following) * (1 / 3)
        spline[TWIST, j] = (following - own) * spline[RECIPROCAL, j] * (1 / 3)


@kernel(inline="always")
def evaluate(spline: Wave, knots: int, out: Wave) -> None:
    """Write a spline's value at each sample into `out`.

    Knots are whole numbers that reach past both ends. Each piece overwrites the last's spill.
    """
    n = len(out) - LANES
    for j in range(knots - 1):
        at, stop = spline[AT, j], min(int(spline[AT, j + 1]), n)
        cubic = spline[VALUE, j], spline[SLOPE, j], spline[BEND, j], spline[TWIST, j]
        first = max(int(at), 0)
        while first < stop:
            _write_cubic(out, first, first - at, cubic)
            first += LANES


def _cubic_in_numpy(out: Wave, first: int, offset: float, cubic: tuple[float, ...]) -> None:
    x = offset + np.arange(LANES)
    out[first : first + LANES] = ((cubic[3] * x + cubic[2]) * x + cubic[1]) * x + cubic[0]


def _cubic_in_lanes(typing: Any, out: Any, first: Any, offset: Any, cubic: Any) -> Any:
    """`_cubic_in_numpy` in vector instructions, since numba vectorises no loop so short."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = ir.VectorType(ir.DoubleType(), LANES)

        def spread(number: Any) -> Any:
            single = builder.insert_element(ir.Constant(lanes, None), number, ir.IntType(32)(0))
            mask = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
            return builder.shuffle_vector(single, single, mask)

        array, start, origin, coefficients = arguments
        x = builder.fadd(spread(origin), ir.Constant(lanes, [float(t) for t in range(LANES)]))
        y = spread(builder.extract_value(coefficients, 3))
        for power in (2, 1, 0):
            term = spread(builder.extract_value(coefficients, power))
            y = builder.fadd(builder.fmul(y, x, flags=["contract"]), term, flags=["contract"])
        data = context.make_array(signature.args[0])(context, builder, array).data
        builder.store(y, builder.bitcast(builder.gep(data, [start]), lanes.as_pointer()), align=8)

    return types.void(types.float64[::1], types.intp, types.float64, cubic), emit


_write_cubic = _cubic_in_numpy if config.DISABLE_JIT else intrinsic(_cubic_in_lanes)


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
