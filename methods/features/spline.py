"""Natural cubic splines, two at a time, evaluated at every sample of a window."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic

from seizurebench.methods.caching.jit import kernel
from seizurebench.methods.features.spectrum import Wave

AT, VALUE, SLOPE, BEND, TWIST, RECIPROCAL = range(6)
"""The rows of a spline: its knots, and then each piece's coefficients and 1 / width."""
ROWS = 6
LANES = 16
"""Samples that are written at once. A spline's output needs so many to spare at its end."""


@kernel(fastmath={"contract"}, inline="always")
def fit_pair(one: Wave, one_knots: int, other: Wave, other_knots: int) -> None:
    """Thomas's algorithm for half the second derivatives. `TWIST` holds its ratios meanwhile.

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
    """Knots are whole numbers that reach past both ends. Each piece overwrites the last's spill."""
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
