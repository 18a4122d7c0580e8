"""Probe a recording for flat channels, a scale that no EEG has, and stretches without signal.

A long recording is never read whole. A few seconds of all channels give its scale. Short probes
of one live channel then find where to look closely, since a blank stretch is blank on that too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.intervals import Interval, merge_intervals
from seizurebench.datasets.preparation.sources import probe, select
from seizurebench.datasets.recording import Recording, Samples

PLAUSIBLE_UV = (0.5, 3000.0)
"""Standard deviations in a second, from suppressed scalp EEG to a rodent's hippocampus."""
FLAT_UV = 1.0
FLAT_SHARE = 0.02
"""Flat is a range below `FLAT_UV` and below this share of the recording's usual range."""
SHORTEST_BLANK_S = 2
LEAST_RATE_HZ = 16
SURVEYED_SECONDS = 32
CELLS_IN_A_SECOND = 8
PROBES = 600
"""Of one recording, but no closer than 1 s and no further apart than `WIDEST_STRIDE_S`."""
WIDEST_STRIDE_S = 8
BLOCK_VALUES = 1 << 21


@dataclass(frozen=True)
class Survey:
    """What some evenly spread seconds show. Those that are flat on all channels do not count."""

    levels_uv: dict[str, float] = field(default_factory=dict)
    """The median standard deviation in a second, of each channel that is not always flat."""
    flat: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For each channel that is often flat, the share of the time and its usual value then."""
    clipped: dict[str, float] = field(default_factory=dict)
    """For each channel that moves, but often between its limits alone, the share of the time."""
    flat_uv: float = FLAT_UV
    liveliest: int = 0

    @property
    def level_uv(self) -> float | None:
        return float(np.median([*self.levels_uv.values()])) if self.levels_uv else None


def is_plausible(level_uv: float | None) -> bool:
    """Tell whether a standard deviation in µV could be that of EEG. An unknown one could."""
    return level_uv is None or PLAUSIBLE_UV[0] <= level_uv <= PLAUSIBLE_UV[1]


def survey(recording: Recording) -> Survey:
    """Read some evenly spread seconds of a recording, to find its level and its faulty channels."""
    length = min(int(recording.rate), recording.n_samples)
    if length < LEAST_RATE_HZ:
        return Survey()
    count = min(SURVEYED_SECONDS, recording.n_samples // length)
    starts = np.linspace(0, recording.n_samples // length - 1, count).astype(np.int64) * length
    seconds = probe(recording.source, starts, min(length, 2048))
    ranges = np.ptp(seconds, axis=2)
    is_finite, ranges = np.isfinite(ranges).all(), np.nan_to_num(ranges)
    moving = ranges > FLAT_UV
    # A converter without input flickers in its last bit. Signal in a wrong unit has many values.
    moving[~moving] = (np.diff(np.sort(seconds[~moving])) > 0).sum(axis=1) > 2
    if not moving.any():
        return Survey()
    flat_uv = min(FLAT_UV, FLAT_SHARE * float(np.quantile(ranges[moving], 0.9)))
    flat = ranges <= flat_uv
    recorded = ~flat.all(axis=1)
    seconds, flat = (seconds if is_finite else np.nan_to_num(seconds))[recorded], flat[recorded]
    deviations = seconds.std(axis=2)
    medians = np.median(deviations, axis=0)
    highest, lowest = (limit(seconds, axis=(0, 2), keepdims=True) for limit in (np.max, np.min))
    at_limit = ((seconds == highest) | (seconds == lowest)).mean(axis=2)
    levels, often_flat, clipped = {}, {}, {}
    for row, name in enumerate(recording.channels):
        still = flat[:, row]
        if _is_lasting(still, recording):
            often_flat[name] = float(still.mean()), float(np.median(seconds[still, row, 0]))
        if not still.all():
            level = np.median(deviations[~still, row]) if still.any() else medians[row]
            levels[name] = float(level)
            if at_limit[~still, row].mean() >= 0.5:
                clipped[name] = 1.0
            elif _is_lasting(railed := ~still & (at_limit[:, row] >= 0.9), recording):
                clipped[name] = float(railed.mean())
    return Survey(levels, often_flat, clipped, flat_uv, int(flat.sum(axis=0).argmin()))


def _is_lasting(seconds: NDArray[np.bool_], recording: Recording) -> bool:
    """A seizure's movements may well saturate a channel for some seconds."""
    count = int(np.count_nonzero(seconds))
    share = count / len(seconds)
    return share >= 0.5 or (count >= 3 and share * recording.duration_s > 10)


def blank_stretches(recording: Recording, surveyed: Survey) -> tuple[Interval, ...]:
    """Where all channels are flat for 2 s or more, in seconds from the recording's start.

    None of 10 s is missed. Shorter ones are sought everywhere in a recording of under 20 minutes,
    and in a longer one once any has been met.
    """
    if min(recording.rate, recording.n_samples) < LEAST_RATE_HZ:
        return ()
    stride_s = min(max(1, int(recording.duration_s / PROBES)), WIDEST_STRIDE_S)
    found = _search(recording, surveyed, stride_s)
    if found and stride_s > 1:
        found = _search(recording, surveyed, 1)
    shortest_s = min(SHORTEST_BLANK_S, recording.duration_s) - 1 / CELLS_IN_A_SECOND - 1e-3
    return tuple((start, end) for start, end in found if end - start >= shortest_s)


def _search(recording: Recording, surveyed: Survey, stride_s: int) -> tuple[Interval, ...]:
    rate, whole_s = recording.rate, math.ceil(recording.duration_s)
    length = min(max(4, int(rate / CELLS_IN_A_SECOND)), 64, recording.n_samples)
    times = np.arange(0, whole_s, stride_s)
    starts = np.minimum(np.ceil(times * rate).astype(np.int64), recording.n_samples - length)
    probes = probe(select(recording.source, (surveyed.liveliest,)), starts, length)
    quiet = times[~(np.ptp(probes[:, 0], axis=1) > surveyed.flat_uv)].tolist()
    suspects = merge_intervals((max(t - stride_s, 0), min(t + stride_s, whole_s)) for t in quiet)
    block_s = max(1, int(BLOCK_VALUES / (rate * len(recording.channels))))
    runs = merge_intervals(
        run
        for first, last in suspects
        for start in range(int(first), int(last), block_s)
        for run in _flat_runs(recording, start, min(start + block_s, int(last)), surveyed.flat_uv)
    )
    return tuple(run for run in runs if run[1] - run[0] >= min(0.5, recording.duration_s))


def _flat_runs(
    recording: Recording, start_s: int, end_s: int, flat_uv: float
) -> Iterator[Interval]:
    cells = min(CELLS_IN_A_SECOND, int(recording.rate / 4))
    times = np.arange(start_s * cells, end_s * cells + 1) / cells
    edges = np.minimum(np.ceil(times * recording.rate - 1e-6).astype(np.int64), recording.n_samples)
    edges = np.unique(edges)
    if len(edges) > 1:
        flat = _is_flat(recording.read(edges[0], edges[-1]), edges[:-1] - edges[0], flat_uv)
        changes = np.flatnonzero(np.diff(flat, prepend=False, append=False))
        bounds = np.minimum(times[changes], recording.duration_s).tolist()
        yield from zip(bounds[::2], bounds[1::2], strict=True)


def _is_flat(samples: Samples, firsts: NDArray[np.int64], flat_uv: float) -> NDArray[np.bool_]:
    highest, lowest = (extreme.reduceat(samples, firsts, axis=1) for extreme in (np.fmax, np.fmin))
    return np.asarray(~(highest - lowest > flat_uv).any(axis=0))
