"""Least squares of x² on a sin(x - π) + b (x - 10)² + c, from sums that add up over segments."""

import math
from dataclasses import dataclass

import numpy as np

from seizurebench.datasets.recording import Samples
from seizurebench.methods.caching.jit import VECTORISE, kernel
from seizurebench.methods.signal import Floats, Indices

N_SUMS = 9
N_COEFFICIENTS = 3
VERTEX = 10.0
_COLLINEAR = 1e-12
"""A term is dropped when the terms before it leave less than this share of it unexplained."""
_SINE_SERIES = tuple(
    (-1) ** k * math.tau ** (2 * k + 1) / math.factorial(2 * k + 1) for k in reversed(range(8))
)


@kernel(fastmath=VECTORISE, inline="always")
def _fold(x: float) -> float:
    """The angle within a quarter turn of 0 that has the same sine as x, in turns."""
    turns = x * (1 / math.tau)
    turns -= np.rint(turns)
    return math.copysign(0.25 - abs(0.25 - abs(turns)), turns)


@kernel(fastmath=VECTORISE, inline="always")
def _folded_sine(folded: float) -> float:
    """The sine of an angle from `_fold`, to about 1e-11. Unlike the C library's, it vectorises."""
    square = folded * folded
    c: tuple[float, ...] = _SINE_SERIES
    fourth = square * square
    high = (c[0] * square + c[1]) * fourth + (c[2] * square + c[3])
    low = (c[4] * square + c[5]) * fourth + (c[6] * square + c[7])
    return folded * (high * (fourth * fourth) + low)


@kernel(fastmath=VECTORISE)
def sine(x: float) -> float:
    """sin(x), as `segment_sums` computes it."""
    return _folded_sine(_fold(x))


@kernel(fastmath=VECTORISE)
def segment_sums(
    samples: Samples, starts: Indices, length: int, skip: int, rate: float, origins: Floats
) -> Floats:
    """Filter each zero-padded segment into x, and sum 1, d, d², d³, d⁴, s, s², sd and sd².

    d is x less the segment's origin, and s is sin(x - π). A `skip` of 0 leaves out the filter.
    `samples` is (channels, samples), `origins` (segments, channels), and the result
    (segments, channels, N_SUMS). Sums that share an origin may be added.
    """
    sums = np.empty((len(starts), len(samples), N_SUMS))
    padded = np.zeros(length + 2 * skip)
    inner, ahead = padded[skip:], padded[2 * skip :]
    offsets, sines = np.empty(length), np.empty(length)
    gain = rate / (2 * skip) if skip else 1.0
    subtracted = 1.0 if skip else 0.0
    for channel in range(len(samples)):
        for segment in range(len(starts)):
            raw = samples[channel, starts[segment] :]
            for i in range(length):
                inner[i] = raw[i]
            origin = origins[segment, channel]
            # Three short loops are quicker than one, whose steps would wait for each other.
            for i in range(length):
                x = gain * (ahead[i] - subtracted * padded[i])
                offsets[i], sines[i] = x - origin, _fold(x)
            for i in range(length):
                sines[i] = -_folded_sine(sines[i])
            d1 = d2 = d3 = d4 = s1 = s2 = sd = sdd = 0.0
            for i in range(length):
                d, s = offsets[i], sines[i]
                square = d * d
                d1 += d
                d2 += square
                d3 += square * d
                d4 += square * square
                s1 += s
                s2 += s * s
                sd += s * d
                sdd += s * square
            for k, value in enumerate((float(length), d1, d2, d3, d4, s1, s2, sd, sdd)):
                sums[segment, channel, k] = value
    return sums


@dataclass(frozen=True)
class Fit:
    """The results of any number of parabolic fits.

    Each field describes the last axis of its array.
    """

    coefficients: Floats
    """a, b and c."""
    standard_errors: Floats
    statistics: Floats
    """SSE, R², adjusted R² and RMSE."""
    deviation: Floats
    """The sample standard deviation of x, alone."""


def fit(sums: Floats, origin: Floats | float = 0.0) -> Fit:
    """Solve from `segment_sums`, shaped (..., N_SUMS). A constant x is a perfect fit.

    With q = (x - 10)², x² - q is 20x - 100. Fitting that line gives the same residuals as
    fitting x², without subtracting two sums of x⁴ that agree in most of their digits.
    """
    n = sums[..., 0]
    d1, d2, d3, d4, s1, s2, sd, sdd = np.moveaxis(sums[..., 1:] / n[..., None], -1, 0)
    var_d, var_dd, cov_d_dd = np.maximum(d2 - d1 * d1, 0), d4 - d2 * d2, d3 - d1 * d2
    var_s, cov_s_d, cov_s_dd = s2 - s1 * s1, sd - s1 * d1, sdd - s1 * d2

    def variance_of_square(shift: Floats | float) -> Floats:
        variance: Floats = var_dd + 4 * shift * (cov_d_dd + shift * var_d)
        return variance

    shift = origin - VERTEX
    mean_q = d2 + shift * (2 * d1 + shift)
    cov_q_d, cov_q_s = cov_d_dd + 2 * shift * var_d, cov_s_dd + 2 * shift * cov_s_d
    per_q = _reciprocal(variance_of_square(shift), d4 + 4 * shift * shift * d2)
    s_on_q = cov_q_s * per_q
    per_s = _reciprocal(var_s - s_on_q * cov_q_s, s2)
    rest_s_d = cov_s_d - s_on_q * cov_q_d

    slope = 2 * VERTEX
    a = slope * rest_s_d * per_s
    b_less_1 = slope * cov_q_d * per_q - a * s_on_q
    c = slope * (d1 + origin) - VERTEX**2 - a * s1 - b_less_1 * mean_q
    mean_square = slope**2 * np.maximum(var_d - cov_q_d**2 * per_q - rest_s_d**2 * per_s, 0)

    total = _reciprocal(variance_of_square(origin), d4 + 4 * origin * origin * d2)
    unexplained = np.minimum(mean_square * total, 1)
    adjusted = 1 - unexplained * (n - 1) / np.maximum(n - N_COEFFICIENTS - 1, 1)
    rmse = np.sqrt(mean_square * n / np.maximum(n - N_COEFFICIENTS, 1))
    spread_c = 1 + mean_q**2 * per_q + (s1 - s_on_q * mean_q) ** 2 * per_s
    spreads = np.stack([per_s, per_q + s_on_q**2 * per_s, spread_c], axis=-1)
    return Fit(
        coefficients=np.stack([a, 1 + b_less_1, c], axis=-1),
        standard_errors=np.sqrt(spreads) * (rmse / np.sqrt(n))[..., None],
        statistics=np.stack([mean_square * n, 1 - unexplained, adjusted, rmse], axis=-1),
        deviation=np.sqrt(var_d * n / np.maximum(n - 1, 1))[..., None],
    )


def _reciprocal(variance: Floats, magnitude: Floats) -> Floats:
    """1 / variance, or 0 where it is only the rounding error of sums of this magnitude."""
    usable = variance > np.maximum(_COLLINEAR * magnitude, 1e-100)
    reciprocal: Floats = usable / np.where(usable, variance, 1)
    return reciprocal


def central_difference(segments: Samples, skip: int, rate: float) -> Floats:
    """The x of `segment_sums` itself, along the last axis, for drawing."""
    if not skip:
        return segments.astype(np.float64)
    padded = np.pad(segments.astype(np.float64), [(0, 0)] * (segments.ndim - 1) + [(skip, skip)])
    return (padded[..., 2 * skip :] - padded[..., : -2 * skip]) * (rate / (2 * skip))


def curve(coefficients: Floats, x: Floats) -> Floats:
    """Evaluate a sin(x - π) + b (x - 10)² + c at each x, for the coefficients (a, b, c)."""
    a, b, c = coefficients
    y: Floats = a * np.sin(x - np.pi) + b * (x - VERTEX) ** 2 + c
    return y
