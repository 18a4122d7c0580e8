"""Magnitudes of very short Fourier transforms, their first principal axis, and its envelope."""

import math
from typing import Any

import numpy as np

from seizurebench.datasets.recording import Samples
from seizurebench.methods.caching.jit import VECTORISE, kernel
from seizurebench.methods.signal import Floats, Indices, Table

MAX_BINS = 10
_TILE = 256
"""Frames that are worked on at once, so that they stay in the first-level cache."""


def fourier_basis(frame: int) -> Table:
    """Cosines and sines over half a frame that is zero-padded to twice its length.

    Shaped (2, bins, terms), with zeros up to a multiple of five terms. Phase is counted from the
    frame's middle, which keeps magnitudes and lets mirrored samples share one multiplication.
    """
    from_middle = np.arange((frame + 1) // 2) - (frame - 1) / 2
    angles = np.outer(np.arange(min(MAX_BINS, frame)), from_middle) * (np.pi / frame)
    counted_twice = np.where(from_middle == 0, 0.5, 1)
    basis = np.array([np.cos(angles) * counted_twice, np.sin(angles)], dtype=np.float32)
    return np.pad(basis, [(0, 0), (0, 0), (0, -len(from_middle) % 5)])


@kernel(fastmath={"contract"})
def magnitudes(samples: Samples, starts: Indices, frame: int, basis: Table) -> Table:
    """Spectra of the frames at `starts`, shaped (channels x bins, frames)."""
    _, bins, terms = basis.shape
    last = terms - 5
    spectra = np.empty((len(samples) * bins, len(starts)), dtype=np.float32)
    even, odd = np.zeros((terms, _TILE), np.float32), np.zeros((terms, _TILE), np.float32)
    real, imaginary = np.zeros(_TILE, np.float32), np.zeros(_TILE, np.float32)
    for channel in range(len(samples)):
        for first in range(0, len(starts), _TILE):
            count = min(_TILE, len(starts) - first)
            for j in range((frame + 1) // 2):
                lefts, rights = samples[channel, j:], samples[channel, frame - 1 - j :]
                for t in range(count):
                    # Unsigned indices need no check for wrapping.
                    start = np.uint64(starts[np.uint64(first + t)])
                    left, right = lefts[start], rights[start]
                    even[j, t], odd[j, t] = left + right, left - right
            for k in range(bins):
                for j in range(0, last, 5):
                    cosines, sines = _five(basis[0, k], j), _five(basis[1, k], j)
                    for t in range(count):
                        real[t] = _add_five(real[t], cosines, even, j, t)
                    for t in range(count):
                        imaginary[t] = _add_five(imaginary[t], sines, odd, j, t)
                # The last five terms, often the only ones, go straight into the magnitude.
                cosines, sines = _five(basis[0, k], last), _five(basis[1, k], last)
                row = spectra[channel * bins + k, first:]
                for t in range(count):
                    x = _add_five(real[t], cosines, even, last, t)
                    y = _add_five(imaginary[t], sines, odd, last, t)
                    row[t] = np.sqrt(x * x + y * y)
                for t in range(count if last else 0):
                    real[t] = imaginary[t] = 0
    return spectra


@kernel(inline="always")
def _five(weights: Table, j: int) -> tuple[float, ...]:
    """Five weights from the jth on, as a tuple, which stays in registers throughout a loop."""
    return weights[j], weights[j + 1], weights[j + 2], weights[j + 3], weights[j + 4]


@kernel(fastmath={"contract"}, inline="always")
def _add_five(total: Any, weights: tuple[Any, ...], rows: Table, j: int, t: int) -> Any:
    """Add column t of five rows from the jth on, each times its weight."""
    total += weights[0] * rows[j, t]
    total += weights[1] * rows[j + 1, t]
    total += weights[2] * rows[j + 2, t]
    total += weights[3] * rows[j + 3, t]
    total += weights[4] * rows[j + 4, t]
    return total


def scatter_size(dimensions: int) -> int:
    """The length of a count, a sum and the lower triangle of a sum of outer products."""
    return (dimensions + 1) * (dimensions + 2) // 2


def add_scatter(totals: Floats, spectra: Table) -> None:
    """Add spectra shaped (dimensions, frames) to `totals`, and leave the spectra centred.

    Centring first keeps single-precision products accurate beside an electrode's offset.
    """
    mean = _centre(spectra)
    _add_centred(totals, spectra.shape[1], mean, spectra @ spectra.T)


@kernel(fastmath=VECTORISE)
def _centre(spectra: Table) -> Floats:
    means = np.empty(len(spectra))
    for i in range(len(spectra)):
        row = spectra[i]
        total = 0.0
        for t in range(len(row)):
            total += np.float64(row[t])
        means[i] = total / len(row)
        mean = np.float32(means[i])
        for t in range(len(row)):
            row[t] -= mean
    return means


@kernel()
def _add_centred(totals: Floats, count: int, mean: Floats, scatter: Table) -> None:
    totals[0] += count
    for i in range(len(mean)):
        weight = count * mean[i]
        totals[1 + i] += weight
        row = totals[1 + len(mean) + i * (i + 1) // 2 :]
        for j in range(i + 1):
            row[j] += scatter[i, j] + weight * mean[j]


def principal_axis(totals: Floats) -> Floats:
    """The mean and the first principal axis, shaped (2, dimensions).

    The axis points to where the spectra grow, so that its maximum follows the loud frames.
    """
    from scipy.linalg import eigh

    dimensions = math.isqrt(2 * len(totals)) - 1
    moments = totals[1:] / max(totals[0], 1)
    mean = moments[:dimensions]
    covariance = -np.outer(mean, mean)
    covariance[np.tril_indices(dimensions)] += moments[dimensions:]
    axis = eigh(covariance, lower=True)[1][:, -1]
    return np.stack([mean, axis if axis.sum() >= 0 else -axis])


def components(samples: Samples, frame: int, basis: Table, axes: Table) -> Table:
    """The spectra of frames side by side, projected onto some axes: (axes, frames)."""
    starts = np.arange(samples.shape[1] // frame) * frame
    # Few spectra at a time are still in the CPU's cache when they are projected.
    pieces = np.split(starts, range(4 * _TILE, len(starts), 4 * _TILE))
    return np.hstack([project(magnitudes(samples, piece, frame, basis), axes) for piece in pieces])


@kernel(fastmath={"contract"})
def project(spectra: Table, axes: Table) -> Table:
    """`axes @ spectra`, with each row's rounding independent of the others, unlike BLAS's."""
    dimensions, frames = spectra.shape
    components = np.zeros((len(axes), frames), dtype=np.float32)
    unrolled = dimensions - dimensions % 5
    for first in range(0, frames, 4 * _TILE):
        count = min(4 * _TILE, frames - first)
        for i in range(0, unrolled, 5):
            x0, x1, x2 = spectra[i, first:], spectra[i + 1, first:], spectra[i + 2, first:]
            x3, x4 = spectra[i + 3, first:], spectra[i + 4, first:]
            for row in range(len(axes)):
                w0, w1, w2 = axes[row, i], axes[row, i + 1], axes[row, i + 2]
                w3, w4 = axes[row, i + 3], axes[row, i + 4]
                out = components[row, first:]
                for t in range(count):
                    out[t] = out[t] + w0 * x0[t] + w1 * x1[t] + w2 * x2[t] + w3 * x3[t] + w4 * x4[t]
        for i in range(unrolled, dimensions):
            x0 = spectra[i, first:]
            for row in range(len(axes)):
                w0, out = axes[row, i], components[row, first:]
                for t in range(count):
                    out[t] += w0 * x0[t]
    return components


@kernel(fastmath={"nnan", "nsz"})
def pool(components: Table, stops: Indices, count: int, maximum: bool) -> Floats:
    """Each row's maximum or mean over the `count` frames before each stop: (rows, stops)."""
    pooled = np.empty((len(components), len(stops)))
    for row in range(len(components)):
        for i in range(len(stops)):
            values = components[row, stops[i] - count :]
            if maximum:
                highest = values[0]
                for t in range(count):
                    highest = values[t] if values[t] > highest else highest
                pooled[row, i] = highest
            else:
                total = 0.0
                for t in range(count):
                    total += np.float64(values[t])
                pooled[row, i] = total / count
    return pooled
