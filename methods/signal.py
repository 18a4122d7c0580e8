"""What a method is shown: samples and windows, without labels, names or clock times."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.sources import select
from seizurebench.datasets.recording import Recording, Samples

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Table = NDArray[np.float32]

BLOCK_VALUES = 1 << 20
"""Samples of all channels that are read at once: small enough to stay in the CPU's cache."""
SKIPPED_GAP = 1 << 12
"""More samples than this between two examples are not read."""


@dataclass(frozen=True)
class Signal:
    """One gapless stretch of EEG."""

    rate: float
    channels: tuple[str, ...]
    n_samples: int
    read: Callable[[int, int], Samples]
    """Finite samples [start, stop) in µV, shaped (channels, stop - start)."""
    is_segment: bool = False
    """The dataset consists of short examples, and this is one of them."""
    select: Callable[[tuple[int, ...]], "Signal"] | None = None
    """Serves `only`, where the source can skip the channels that are not wanted."""

    @classmethod
    def of(cls, recording: Recording, *, is_segment: bool = False) -> "Signal":
        def read(start: int, stop: int) -> Samples:
            samples = np.ascontiguousarray(recording.read(start, stop), dtype=np.float32)
            # One dot product is the quickest way to see that no sample is NaN or infinite.
            if not np.isfinite(np.vdot(samples, samples)) and not np.isfinite(samples).all():
                channel, sample = np.argwhere(~np.isfinite(samples))[0]
                raise InputError(
                    f"{recording.name}: channel {recording.channels[channel]} is "
                    f"{samples[channel, sample]} at {(start + sample) / recording.rate:g} s; "
                    "repair the signal or leave the recording out"
                )
            return samples

        def only(rows: tuple[int, ...]) -> "Signal":
            names = tuple(recording.channels[row] for row in rows)
            fewer = replace(recording, source=select(recording.source, rows), channels=names)
            return cls.of(fewer, is_segment=is_segment)

        return cls(recording.rate, recording.channels, recording.n_samples, read, is_segment, only)

    def only(self, rows: tuple[int, ...]) -> "Signal":
        """The signal of some channels, by position."""
        if self.select is not None:
            return self.select(rows)
        names = tuple(self.channels[row] for row in rows)
        return replace(self, channels=names, read=lambda a, b: self.read(a, b)[list(rows)])

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.rate


@dataclass(frozen=True)
class Spans:
    """Equally long examples of one signal, in order of time."""

    start_s: Floats
    length_s: float
    part: Indices
    """Tells apart examples that share their time, such as one for each channel."""

    @classmethod
    def sliding(cls, duration_s: float, length_s: float, stride_s: float) -> "Spans":
        """Windows from 0 on. A last one ends with the last whole second, so that it is scored."""
        count = max(0, int(np.floor((duration_s - length_s) / stride_s + 1e-6)) + 1)
        starts = np.arange(count) * stride_s
        last = np.floor(duration_s + 1e-6) - length_s
        if count and starts[-1] <= last - 0.5:
            starts = np.append(starts, last)
        return cls(starts.astype(np.float64), length_s, np.zeros(len(starts), dtype=np.int64))

    @classmethod
    def whole(cls, duration_s: float, parts: int = 1) -> "Spans":
        return cls(np.zeros(parts), duration_s, np.arange(parts, dtype=np.int64))

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def end_s(self) -> Floats:
        return self.start_s + self.length_s

    def take(self, rows: Indices | slice) -> "Spans":
        return Spans(self.start_s[rows], self.length_s, self.part[rows])

    def in_samples(self, signal: Signal) -> tuple[Indices, int]:
        """Each example's first sample, and their common length."""
        length = min(max(1, round(self.length_s * signal.rate)), signal.n_samples)
        starts = np.rint(self.start_s * signal.rate).astype(np.int64)
        return np.minimum(starts, signal.n_samples - length), length


@dataclass(frozen=True)
class Block:
    """Samples that hold some consecutive examples."""

    rows: slice
    """Which of the spans these are."""
    samples: Samples
    starts: Indices
    """Each example's first sample, counted from the block's."""
    length: int

    def windows(self) -> Samples:
        """A copy of the examples, shaped (examples, channels, samples)."""
        view = sliding_window_view(self.samples, self.length, axis=1)
        return np.ascontiguousarray(view.transpose(1, 0, 2)[self.starts])


def blocks(signal: Signal, spans: Spans) -> Iterator[Block]:
    """Stream the examples, so that memory follows a block and not the recording."""
    starts, length = spans.in_samples(signal)
    reach = max(1, BLOCK_VALUES // len(signal.channels))
    after_gaps = np.append(np.flatnonzero(np.diff(starts) > length + SKIPPED_GAP) + 1, len(starts))
    first = 0
    while first < len(starts):
        next_gap = after_gaps[np.searchsorted(after_gaps, first, side="right")]
        last = int(min(np.searchsorted(starts, starts[first] + reach), next_gap))
        samples = signal.read(int(starts[first]), int(starts[last - 1]) + length)
        yield Block(slice(first, last), samples, starts[first:last] - starts[first], length)
        first = last


def lagged_rows(rows: Indices, lags: int) -> Indices:
    """Each row with the `lags` rows before it, newest first: shaped (rows, lags + 1).

    At a recording's start the history that exists is repeated. Padding with a constant would
    tell the classifier how far into the recording an example lies.
    """
    column = rows[:, None]
    earlier: Indices = (column - np.arange(lags + 1)) % (column + 1)
    return earlier


class SignalError(Exception):
    """The engine adds the recording's name, and keeps `files` for the user to read."""

    def __init__(self, message: str, files: Mapping[str, bytes] = {}) -> None:
        super().__init__(message)
        self.files = files
