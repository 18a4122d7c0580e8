"""The level, spectrum, rhythm and waveform of each channel, pooled so that any montage will do."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import ifft, irfft, rfft

from seizurebench.methods.features import background
from seizurebench.methods.features.background import FLANK_HZ, FRAME_S, RHYTHM_HZ, TOP_HZ, bins
from seizurebench.methods.signal import Floats, Table

MEASURES = {
    "delta level": 0,
    "lasting theta level": 1,
    "alpha level": 1,
    "lasting beta level": 0,
    "lasting slope": 1,
    "theta over delta": 1,
    "theta over alpha": 0,
    "theta over beta": 0,
    "muscle": -1,
    "steadiness": 1,
    "rhythmicity": 1,
    "rhythm level": 1,
    "rhythm wobble": 0,
    "bump": 1,
    "entropy": 0,
    "autocorrelation": 1,
    "kurtosis": 0,
    "skewness": 0,
    "kurtosis of the slope": 0,
    "skewness of the slope": 0,
    **{f"lasting {band} rise": 1 for band in background.BANDS_HZ},
}
"""With 1 where more can only speak for a seizure, and -1 where it can only speak against one."""
DETAILS = {
    "fast rhythmicity": 0,
    "peak frequency": 0,
    "mean frequency": 0,
    "alpha share": 0,
    "likeness of frames": 1,
    "autocorrelation of frames": 1,
    "rhythmicity of bursts": 1,
    "depth of bursts": 0,
    "slope level": 1,
    "slope unsteadiness": 0,
    "flux": -1,
    "slope rise": 1,
}
"""Further measures, with signs as above."""
POOLS = ("leading", "context leading", "context highest", "context median")
FEATURES = {f"{pool} {name}": sign for pool in POOLS for name, sign in MEASURES.items()}
DETAILED_FEATURES = {
    f"{pool} {name}": sign for pool in POOLS for name, sign in (MEASURES | DETAILS).items()
}

HERTZ = np.arange(bins(0, TOP_HZ).stop, dtype=np.float32) / FRAME_S
HIGH_PASS = np.clip((HERTZ - 0.5) / 1.5, 0, 1)
"""Takes drift out of the waveforms."""
FAST_PASS = np.clip((HERTZ - 6) / 4, 0, 1) * HERTZ
"""Leaves the slope of spikes and other fast activity."""
ABOVE_DRIFT = bins(1.5, TOP_HZ)
WAVE_RATE = 64
LAGS = [0, *range(9, 48)]
TO_LAGS: Table = irfft(np.diag(HIGH_PASS**2 * np.sqrt(HERTZ)), FRAME_S * WAVE_RATE)[:, LAGS]
"""Power to autocovariance at 0 and at 0.14-0.73 s, whitened so that slow waves do not decide."""
TO_QUARTERS = np.repeat(np.eye(4) * 4 / WAVE_RATE, WAVE_RATE // 4, axis=0).astype(np.float32)
UNIT_SPECTRA = np.eye(2 * len(HERTZ), dtype=np.float32).view(np.complex64)
"""One for each bin's real and imaginary part. Their transforms are the transform's matrix, and at
these sizes a product with it beats the FFT."""
TO_WAVE: Table = irfft(UNIT_SPECTRA * HIGH_PASS, FRAME_S * WAVE_RATE)
TO_SLOPE: Table = irfft(UNIT_SPECTRA * HIGH_PASS * HERTZ, FRAME_S * WAVE_RATE)
TO_FAST: background.Spectra = ifft(UNIT_SPECTRA * FAST_PASS, WAVE_RATE)
TO_BURSTS: background.Spectra = rfft(np.eye(WAVE_RATE, dtype=np.float32))[:, bins(0, 9)]
DEAD_LEVEL = -2
"""A channel whose theta level is below this, which is about 0.2 µV, carries no EEG."""
MOST_AMPLITUDE = 1e6
"""In µV/√Hz, far above any EEG. Larger bins are cut, so that no power of them overflows."""


class Frames(NamedTuple):
    """What each frame shows by itself. All are shaped (frames, channels, n)."""

    logs: Table
    levels: Table
    correlations: Table
    waveform: Table
    bursts: Table
    """The log spectrum of the fast activity's envelope, whatever its size."""

    @classmethod
    def of(cls, blocks: Iterable[background.Spectra]) -> Self:
        return cls(*map(np.concatenate, zip(*map(_frames, blocks), strict=True)))

    def since(self, first: int) -> Self:
        return type(self)(*(array[first:] for array in self))


def _frames(spectra: background.Spectra) -> Frames:
    parts = np.fmin(np.fmax(spectra.view(np.float32), -MOST_AMPLITUDE), MOST_AMPLITUDE)
    power = _by_plane(background.densities(parts.view(np.complex64)))
    lags = _times(power, TO_LAGS)
    wave, slope = _times(parts, TO_WAVE), _times(parts, TO_SLOPE)
    # The weakest quarter of the frame's middle second, which a pop or a blink does not fill.
    middle = np.abs(slope[..., WAVE_RATE // 2 : -WAVE_RATE // 2])
    weakest = _times(middle, TO_QUARTERS).min(axis=-1)
    waveform = _stacked([np.log10(weakest + 1e-4), *_moments(wave), *_moments(slope)])
    envelope = np.sqrt(_squared_sizes(parts, TO_FAST))
    envelope /= envelope.sum(axis=-1, keepdims=True) + 1e-4
    bursts = np.log10(_squared_sizes(envelope, TO_BURSTS) + 1e-5)
    correlations = lags[..., 1:] / lags[..., :1]
    return Frames(np.log10(power), background.band_levels(power), correlations, waveform, bursts)


def _by_plane(values: Table) -> Table:
    """The same array with its last axis outermost in memory, as all arrays here have it.

    That axis is short, and NumPy reduces it several times faster by whole planes than row by row.
    """
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(values, -1, 0)), 0, -1)


def _stacked(columns: list[Table]) -> Table:
    """`np.dstack`, by plane."""
    return np.moveaxis(np.stack(columns), 0, -1)


def _times(values: Table, matrix: Table) -> Table:
    """As one product, which is much quicker than one for each frame. The result is by plane."""
    planes = matrix.T @ values.reshape(-1, len(matrix)).T
    return planes.T.reshape(*values.shape[:-1], -1)


def _squared_sizes(values: Table, matrix: background.Spectra) -> Table:
    """Of the product with a complex matrix."""
    real, imaginary = (_times(values, part.copy()) for part in (matrix.real, matrix.imag))
    return real * real + imaginary * imaginary


def _dot(first: Table | Floats, second: Table | Floats) -> Table:
    """`np.vecdot`, which would go row by row."""
    products: Table = np.einsum("...i,...i->...", first, second)
    return products


def _moments(waves: Table) -> tuple[Table, Table]:
    """Log kurtosis, and skewness."""
    squares = waves * waves
    second = squares.mean(axis=-1) + 1e-9
    third, fourth = (_dot(squares, factor) / waves.shape[-1] for factor in (waves, squares))
    return np.log1p(fourth / second**2), third / (second * np.sqrt(second))


def _from_logs(logs: Table) -> Table:
    """Several times quicker than `10**logs`."""
    powers: Table = np.exp(logs * math.log(10))
    return powers


def running_mean(values: Table, count: int) -> Table:
    """The mean of each `count` consecutive rows. A cumulative sum would carry older rows along."""
    rows = len(values) - count + 1
    total = values[:rows].copy(order="K")
    for first in range(1, count):
        total += values[first : first + rows]
    total /= np.float32(count)
    return total


def _running_sorted(values: Table, count: int) -> Table:
    """Each `count` consecutive rows in ascending order, along a new first axis.

    An insertion sort of whole arrays, for `np.sort` is slow on many short runs.
    """
    ranks: list[Table] = []
    for first in range(count):
        carried = values[first : first + len(values) - count + 1]
        for rank, held in enumerate(ranks):
            ranks[rank], carried = np.minimum(held, carried), np.maximum(held, carried)
        ranks.append(carried)
    return np.stack(ranks)


def measures(frames: Frames, n_window: int, quiet: Table, quiet_slope: Table | None) -> Table:
    """Of each `n_window` consecutive frames: (windows, channels, measures).

    They are the `MEASURES`, and then the `DETAILS` if there is a `quiet_slope`.
    """
    levels = _running_sorted(frames.levels, n_window)
    lasting = levels[0]
    delta, theta, alpha, beta = np.moveaxis(levels[n_window // 2], -1, 0)
    # Logarithms are averaged, so that only what lasts shapes the spectrum.
    logs = running_mean(frames.logs, n_window)
    shares = _from_logs(logs[..., ABOVE_DRIFT]) * HERTZ[ABOVE_DRIFT]
    shares /= shares.sum(axis=-1, keepdims=True)
    slope, kurtosis, skewness, slope_kurtosis, slope_skewness = np.moveaxis(
        running_mean(frames.waveform, n_window), -1, 0
    )
    columns = [
        delta,
        lasting[..., 1],
        alpha,
        lasting[..., 3],
        slope,
        theta - delta,
        theta - alpha,
        theta - beta,
        logs[..., bins(19, TOP_HZ)].mean(axis=-1) - logs[..., bins(13, 19)].mean(axis=-1),
        -levels.std(axis=0).mean(axis=-1),
        *_rhythm(frames.logs, logs, n_window),
        -_dot(shares, np.log(shares)),
        running_mean(frames.correlations, n_window).max(axis=-1),
        kurtosis,
        np.abs(skewness),  # Its sign depends on the montage.
        slope_kurtosis,
        np.abs(slope_skewness),
        *np.moveaxis(lasting - np.where(np.isfinite(quiet), quiet, levels.mean(axis=0)), -1, 0),
    ]
    if quiet_slope is not None:
        columns += _details(frames, n_window, logs, shares, quiet_slope)
    return _stacked(columns)


def _details(
    frames: Frames, n_window: int, logs: Table, shares: Table | Floats, quiet_slope: Table
) -> list[Table]:
    """`logs` is each window's spectrum, and `shares` is that whitened, summing to 1."""
    octaves = np.log2(HERTZ[ABOVE_DRIFT])

    # Frames that do not overlap have their peaks at the same frequencies only in a rhythm.
    peaks = _heights(frames.logs, 1.5, 23, FLANK_HZ)
    peaks -= peaks.mean(axis=-1, keepdims=True)
    peaks /= np.sqrt(_dot(peaks, peaks) + 1e-6)[..., None]
    apart = min(FRAME_S, n_window - 1)

    bursts = running_mean(frames.bursts, n_window)
    powers = np.log10(_dot(_from_logs(frames.logs[..., ABOVE_DRIFT]), HERTZ[ABOVE_DRIFT] ** 2))
    powers = _running_sorted(powers, n_window)
    slope, quiet = running_mean(frames.waveform[..., 0], n_window), quiet_slope[..., 0]
    return [
        _heights(logs, 8, 22, 2).max(axis=-1),
        octaves[shares.argmax(axis=-1)],
        _dot(shares, octaves),
        shares[..., bins(8 - 1.5, 12.5 - 1.5)].sum(axis=-1),
        running_mean(_dot(peaks[apart:], peaks[:-apart]), n_window - apart),
        running_mean(frames.correlations.max(axis=-1), n_window),
        _heights(bursts, *RHYTHM_HZ, 1).max(axis=-1),
        bursts[..., bins(*RHYTHM_HZ)].max(axis=-1),
        powers[n_window // 2],
        powers.std(axis=0),
        running_mean(np.abs(np.diff(frames.levels, axis=0)).mean(axis=-1), n_window - 1),
        np.where(np.isfinite(quiet), slope - quiet, 0),
    ]


def _heights(logs: Table, low_hz: float, high_hz: float, flank_hz: float) -> Table:
    """Of each bin in a band, over the mean of the two that lie `flank_hz` away."""
    below, above = (logs[..., bins(low_hz + by, high_hz + by)] for by in (-flank_hz, flank_hz))
    return logs[..., bins(low_hz, high_hz)] - (below + above) / 2


def _rhythm(frame_logs: Table, logs: Table, n_window: int) -> list[Table]:
    """The highest slow peak over its flanks, the power in peaks, the wobble and the bump."""
    low, high = RHYTHM_HZ
    slow = logs[..., bins(low, high)]
    heights = _heights(logs, low, high, FLANK_HZ)
    excess = _from_logs(slow) * np.maximum(1 - 1.5 * _from_logs(-heights), 0)
    # A machine's tone keeps its level from frame to frame, and a brain's rhythm does not.
    by_frame = sliding_window_view(frame_logs[..., bins(low, high)], n_window, axis=0)
    peak = heights.argmax(axis=-1)
    wobble = by_frame[(*np.indices(peak.shape, sparse=True), peak)].std(axis=-1)
    # Pops and drift fall steadily with frequency, and so never rise above a slower bin.
    from_1_hz = logs[..., bins(1, high)]
    bump = (from_1_hz - np.minimum.accumulate(from_1_hz, axis=-1)).max(axis=-1)
    return [heights.max(axis=-1), np.log10(excess.sum(axis=-1) + 0.1), wobble, bump]


def pooled(values: Table, share: float) -> Table:
    """Over the live channels: (windows, channels, measures) to (windows, 3 x measures).

    First the mean of the `share` of them that lead in rhythm level, then that of the share in
    which each measure is highest, then the median.
    """
    names = list(MEASURES)
    live = values[..., names.index("lasting theta level")] > DEAD_LEVEL
    live |= ~live.any(axis=1, keepdims=True)
    n_live = live.sum(axis=1)
    counts = np.maximum(1, np.rint(share * n_live))[:, None]
    weights = ((np.arange(values.shape[1]) < counts) / counts).astype(np.float32)[..., None]

    negated = np.where(live[..., None], -values, np.float32(1e9))  # The dead sort last.
    # Where no channel has a rhythm, their level decides, and never their order in the file.
    keys = [negated[..., names.index(name)] for name in ("lasting theta level", "rhythm level")]
    rows = np.arange(len(values))
    leading = values[rows[:, None], np.lexsort(keys, axis=1)]
    ordered = -np.sort(negated, axis=1)
    median = (ordered[rows, (n_live - 1) // 2] + ordered[rows, n_live // 2]) / 2
    return np.hstack([(weights * leading).sum(axis=1), (weights * ordered).sum(axis=1), median])
