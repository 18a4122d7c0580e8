"""Lazy resampling, filtering and noise. A sample is the same in whatever block it is read."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.preparation.sources import Wrapper
from seizurebench.datasets.recording import Samples

BUTTERWORTH_ORDER = 4
NOTCH_QUALITY = 30
SETTLED = 1e-9
"""A block is read with margins in which the filter's memory decays to this fraction."""
LOBES = 10
"""Zero crossings of the resampling kernel on each side."""
NOISE_PIECE = 4096


@dataclass(frozen=True)
class Resampled(Wrapper):
    """Another source, resampled by the ratio `up / down` with a filter against aliasing."""

    n_inner: int
    up: int
    down: int

    @property
    def recipe(self) -> str:
        return f"{self.inner.recipe}|resample:{self.up}/{self.down}"

    def read(self, start: int, stop: int) -> Samples:
        from scipy.signal import resample_poly

        margin = LOBES * max(self.up, self.down) // self.up + 2
        # Begin where an old and a new sample coincide, so that every block shares one grid.
        periods = (start * self.down // self.up - margin) // self.down
        first, last = periods * self.down, stop * self.down // self.up + margin
        samples = self.inner.read(max(first, 0), min(last, self.n_inner)).astype(np.float64)
        padded = np.pad(samples, ((0, 0), (max(-first, 0), max(last - self.n_inner, 0))), "edge")
        kernel = _kernel(self.up, self.down)
        resampled = resample_poly(padded, self.up, self.down, axis=1, window=kernel)
        skip = start - periods * self.up
        return np.ascontiguousarray(resampled[:, skip : skip + stop - start], dtype=np.float32)


@lru_cache(maxsize=8)
def _kernel(up: int, down: int) -> NDArray[np.float64]:
    from scipy.signal import firwin

    widest = max(up, down)
    taps: NDArray[np.float64] = firwin(2 * LOBES * widest + 1, 1 / widest, window=("kaiser", 5.0))
    # Give each phase the same gain, or an amplifier's offset of many mV would become a tone.
    phase = np.arange(len(taps)) % up
    taps /= up * np.bincount(phase, taps)[phase]
    return taps


@dataclass(frozen=True)
class Filtered(Wrapper):
    """Another source, filtered forward and backward so that nothing shifts in time."""

    n_samples: int
    rate: float
    highpass_hz: float | None
    lowpass_hz: float | None
    notch_hz: float | None

    @property
    def recipe(self) -> str:
        edges = f"{self.highpass_hz}:{self.lowpass_hz}:{self.notch_hz}"
        return f"{self.inner.recipe}|filter:{self.rate}:{edges}"

    def read(self, start: int, stop: int) -> Samples:
        from scipy.signal import sosfiltfilt

        sections, margin = _design(self.rate, self.highpass_hz, self.lowpass_hz, self.notch_hz)
        first, last = max(start - margin - 1, 0), min(stop + margin + 1, self.n_samples)
        samples = self.inner.read(first, last).astype(np.float64)
        at_edge = first == 0 or last == self.n_samples
        padding = min(margin, last - first - 1) if at_edge else 0
        filtered = sosfiltfilt(sections, samples, axis=1, padtype="even", padlen=padding)
        return np.ascontiguousarray(filtered[:, start - first : stop - first], dtype=np.float32)


@lru_cache(maxsize=8)
def _design(
    rate: float, highpass_hz: float | None, lowpass_hz: float | None, notch_hz: float | None
) -> tuple[NDArray[np.float64], int]:
    """Second-order sections, and the samples that they take to settle."""
    from scipy.signal import butter, iirnotch

    stages = [
        butter(BUTTERWORTH_ORDER, hz, kind, fs=rate, output="sos")
        for kind, hz in (("highpass", highpass_hz), ("lowpass", lowpass_hz))
        if hz
    ]
    if notch_hz:
        stages.append(np.concatenate(iirnotch(notch_hz, NOTCH_QUALITY, fs=rate)))
    sections = np.vstack(stages)
    slowest = max(np.abs(np.roots(section[3:])).max() for section in sections)
    return sections, math.ceil(math.log(SETTLED) / math.log(slowest))


@dataclass(frozen=True)
class Noisy(Wrapper):
    """Another source with seeded white noise added, whose standard deviation is `deviation_uv`."""

    deviation_uv: float
    seed: int

    @property
    def recipe(self) -> str:
        return f"{self.inner.recipe}|noise:{self.deviation_uv}:{self.seed}"

    def read(self, start: int, stop: int) -> Samples:
        samples = np.array(self.inner.read(start, stop))
        for piece in range(start // NOISE_PIECE, -(-stop // NOISE_PIECE)):
            random = np.random.default_rng([self.seed, piece])
            noise = random.standard_normal((len(samples), NOISE_PIECE), dtype=np.float32)
            origin = piece * NOISE_PIECE
            first, last = max(start, origin), min(stop, origin + NOISE_PIECE)
            samples[:, first - start : last - start] += (
                self.deviation_uv * noise[:, first - origin : last - origin]
            )
        return samples
