"""Short spectra on one grid for every rate, and what they say against a running background."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.fft import rfft

from seizurebench.datasets.recording import Samples
from seizurebench.methods.signal import Indices, Signal, Spans, Table, blocks

Spectra = NDArray[np.complex64]

FRAME_S = 2
"""Frames of this length have bins 0.5 Hz apart at any rate."""
TOP_HZ = 24.5
"""Spectra stop here: below the mains, common low-pass filters and half of 64 Hz."""
BANDS_HZ = {"delta": (1, 3), "theta": (3, 8), "alpha": (8, 13), "beta": (13, TOP_HZ)}
RHYTHM_HZ = (2, 8)
FLANK_HZ = 1.5
FLOOR = 1e-3
"""In µV²/Hz, far below any EEG. It is added to every bin, so that logarithms are finite."""


def bins(low_hz: float, high_hz: float) -> slice:
    """Return the slice of a frame's spectrum that runs from `low_hz` up to `high_hz`."""
    return slice(round(low_hz * FRAME_S), round(high_hz * FRAME_S))


def frame_spectra(signal: Signal, first: int, stop: int) -> Iterator[Spectra]:
    """The transforms of the frames that start at seconds [first, stop), a block at a time."""
    ends = np.rint((np.arange(first, stop) + FRAME_S) * signal.rate)
    # Placed by their ends, so that rounding never takes a frame past its second.
    starts_s = (ends - round(FRAME_S * signal.rate)) / signal.rate
    for block in blocks(signal, Spans(starts_s, FRAME_S, np.zeros(len(ends), dtype=np.int64))):
        yield transforms(block.samples, block.starts, signal.rate)


def transforms(samples: Samples, starts: Indices, rate: float) -> Spectra:
    """Of Hann frames, in µV/√Hz: (channels, samples) to (frames, channels, bins)."""
    length = round(FRAME_S * rate)
    taper = np.hanning(length + 1)[:-1]
    taper *= np.sqrt(2 / (rate * np.sum(taper**2)))
    frames = sliding_window_view(samples, length, axis=1).transpose(1, 0, 2)[starts]
    # The taper keeps an offset out of the bands, but not the rounding errors of a large one.
    frames -= frames[..., :1].copy()
    frames *= taper.astype(np.float32)
    spectra: Spectra = rfft(frames, overwrite_x=True)[..., bins(0, TOP_HZ)]
    return spectra


def densities(spectra: Spectra) -> Table:
    """In µV²/Hz."""
    magnitudes = np.minimum(np.abs(spectra), 1e18)  # Larger ones overflow when squared.
    return np.asarray(np.square(magnitudes) + FLOOR, dtype=np.float32)


def band_levels(spectra: Table) -> Table:
    """log10 of the mean density in each band: (..., bins) to (..., bands)."""
    means = [spectra[..., bins(*band)].mean(axis=-1) for band in BANDS_HZ.values()]
    levels: Table = np.log10(np.stack(means, axis=-1))
    return levels


def rhythmicity(spectra: Table, frames: Indices) -> Table:
    """How far the highest slow peak stands above its flanks, in decades: (rows, channels).

    `frames` is shaped (rows, frames of a row). Their logarithms are averaged first, so that only
    a rhythm that lasts makes a peak.
    """
    low, high = RHYTHM_HZ
    logs = np.log10(spectra[..., bins(low - FLANK_HZ, high + FLANK_HZ)])[frames].mean(axis=1)
    flank = round(FLANK_HZ * FRAME_S)
    heights = logs[..., flank:-flank] - (logs[..., : -2 * flank] + logs[..., 2 * flank :]) / 2
    peaks: Table = heights.max(axis=-1)
    return peaks


def background_frames(stops: Indices, n_window: int, count: int, reach: int) -> Indices:
    """`count` frames outside the window that ends before each stop: (stops, count).

    They are evenly spread over at most `reach` frames before the window, and where there are too
    few, those after it fill in. More frames would give a steadier quantile, and the window's own
    a closer one: either would tell how much past there is.
    """
    starts = stops[:, None] - n_window
    held = np.clip(starts, count, reach)
    frames = np.maximum(starts - held, 0) + (2 * np.arange(count) + 1) * held // (2 * count)
    outside: Indices = np.where(frames < starts, frames, frames + n_window)
    return outside


def quiet_levels(levels: Table, frames: Indices, quantile: float) -> Table:
    """A quantile of each row's frames, or infinity if all are flat: (rows, channels, bands).

    Flat frames are left out, for after a dropout ordinary EEG would look like a steep rise.
    """
    is_flat = levels.max(axis=-1, keepdims=True) < np.log10(2 * FLOOR)
    chosen = np.where(is_flat, np.inf, levels)[frames]
    ordered = np.ascontiguousarray(np.moveaxis(chosen, 1, -1))
    ordered.sort()
    live = np.count_nonzero(~is_flat[frames], axis=1)
    ranks = np.rint(quantile * np.maximum(live - 1, 0)).astype(np.int64)
    quiet: Table = np.take_along_axis(ordered, ranks[..., None], axis=-1)[..., 0]
    return quiet


def highest_mean(values: Table, share: float) -> Table:
    """The mean over the highest share of channels: (rows, channels, n) to (rows, n)."""
    count = max(1, round(share * values.shape[1]))
    means: Table = np.sort(values, axis=1)[:, -count:].mean(axis=1)
    return means
