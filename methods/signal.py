"""What a method is shown: samples and windows, without labels, names or clock times."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.sources import Decodable, Decoder, select
from seizurebench.datasets.recording import Recording, Samples

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Table = NDArray[np.float32]

BLOCK_VALUES = 1 << 20
"""Samples of all channels that are read at once: small enough to stay in the CPU's cache."""
COMPILED_SAMPLES = 1 << 17
"""A shorter recording is read without a kernel, so that work on clips need not load numba."""
SKIPPED_GAP = 1 << 12
"""More samples than this between two examples are not read."""


@dataclass(frozen=True)
class Signal:
    """One recording as a method sees it: samples, without labels, a name or clock times.

    The samples are read on demand. To go through many examples, use `blocks`.
    """

    rate: float
    """The sampling rate in Hz."""
    channels: tuple[str, ...]
    """The names of the channels, in the order of the rows of samples."""
    n_samples: int
    """The number of samples in each channel."""
    read: Callable[[int, int], Samples]
    """`read(start, stop)` returns finite samples in µV, shaped (channels, stop - start)."""
    is_segment: bool = False
    """Whether the dataset consists of short examples, and this is one of them."""
    select: Callable[[tuple[int, ...]], "Signal"] | None = None
    """A function that `only` uses if the source can skip the channels that are not wanted."""

    @classmethod
    def of(cls, recording: Recording, *, is_segment: bool = False) -> "Signal":
        """Return a recording's signal. Reading a NaN or infinite sample raises `InputError`."""
        source = recording.source
        # The class is asked, for a user's wrapper may pass on what it lacks to another source.
        decodable = cast(Decodable, source) if issubclass(type(source), Decodable) else None
        is_long = recording.n_samples >= COMPILED_SAMPLES

        def read(start: int, stop: int) -> Samples:
            if decodable and 0 <= start <= stop <= recording.n_samples:
                return decodable.read_with(_decoder() if is_long else None, start, stop)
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
            fewer = replace(recording, source=select(source, rows), channels=names)
            return cls.of(fewer, is_segment=is_segment)

        return cls(recording.rate, recording.channels, recording.n_samples, read, is_segment, only)

    def only(self, rows: tuple[int, ...]) -> "Signal":
        """Return the signal of some of the channels, which `rows` gives by position."""
        if self.select is not None:
            return self.select(rows)
        names = tuple(self.channels[row] for row in rows)
        return replace(self, channels=names, read=lambda a, b: self.read(a, b)[list(rows)])

    @property
    def duration_s(self) -> float:
        """The length of the signal in seconds."""
        return self.n_samples / self.rate


@cache
def _decoder() -> Decoder:
    """Compiled on demand, because reports and scoring import this module and need no numba."""
    from seizurebench.methods.caching.jit import kernel

    return kernel()(_decode)


def _decode(
    records: NDArray[np.int16],
    positions: Indices,
    length: int,
    scales: Samples,
    samples: Samples,
    first: int,
) -> None:
    """Write `length` values of each channel and record into `samples`, from column `first` on.

    A channel begins at its position in a record, and has a shift and a gain in `scales`. This
    rounds as the reader's three passes with NumPy do, and needs only one.
    """
    for record in range(len(records)):
        for channel in range(len(positions)):
            digital = records[record, positions[channel] :]
            target = samples[channel, first + record * length :]
            shift, gain = scales[channel, 0], scales[channel, 1]
            for i in range(length):
                target[i] = (np.float32(digital[i]) + shift) * gain


@dataclass(frozen=True)
class Spans:
    """The times of one signal's examples, which are equally long and in order of time.

    Example:
        >>> spans = Spans.sliding(duration_s=10, length_s=4, stride_s=2)
        >>> spans.start_s.tolist()
        [0.0, 2.0, 4.0, 6.0]
        >>> len(spans)
        4
    """

    start_s: Floats
    """Each example's start in seconds from the signal's first sample, shaped (examples,)."""
    length_s: float
    """The length of every example in seconds."""
    part: Indices
    """A number that tells apart examples with the same time, such as one for each channel."""

    @classmethod
    def sliding(cls, duration_s: float, length_s: float, stride_s: float) -> "Spans":
        """Lay windows of `length_s` seconds over a signal, one every `stride_s` seconds from 0.

        If they stop half a second or more before the end of the last whole second, one more window
        ends there, so that this second is scored. A signal that is shorter than one window has
        none.
        """
        count = max(0, int(np.floor((duration_s - length_s) / stride_s + 1e-6)) + 1)
        starts = np.arange(count) * stride_s
        last = np.floor(duration_s + 1e-6) - length_s
        if count and starts[-1] <= last - 0.5:
            starts = np.append(starts, last)
        return cls(starts.astype(np.float64), length_s, np.zeros(len(starts), dtype=np.int64))

    @classmethod
    def whole(cls, duration_s: float, parts: int = 1) -> "Spans":
        """Return `parts` examples, each of which covers the whole signal."""
        return cls(np.zeros(parts), duration_s, np.arange(parts, dtype=np.int64))

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def end_s(self) -> Floats:
        """Each example's end in seconds, shaped (examples,)."""
        return self.start_s + self.length_s

    def take(self, rows: Indices | slice) -> "Spans":
        """Return the examples with these row numbers."""
        return Spans(self.start_s[rows], self.length_s, self.part[rows])

    def in_samples(self, signal: Signal) -> tuple[Indices, int]:
        """Return the index of each example's first sample, and their common length in samples."""
        length = min(max(1, round(self.length_s * signal.rate)), signal.n_samples)
        starts = np.rint(self.start_s * signal.rate).astype(np.int64)
        return np.minimum(starts, signal.n_samples - length), length


@dataclass(frozen=True)
class Block:
    """A piece of a signal that holds some consecutive examples, as `blocks` yields it."""

    rows: slice
    """The positions of these examples among the spans."""
    samples: Samples
    """The EEG in µV, shaped (channels, samples)."""
    starts: Indices
    """The index in `samples` at which each example starts."""
    length: int
    """The number of samples in each example."""

    def windows(self) -> Samples:
        """Return a copy of the examples in µV, shaped (examples, channels, samples)."""
        view = sliding_window_view(self.samples, self.length, axis=1)
        return np.ascontiguousarray(view.transpose(1, 0, 2)[self.starts])


def blocks(signal: Signal, spans: Spans) -> Iterator[Block]:
    """Read a signal's examples piece by piece, so that a long recording needs little memory.

    Args:
        signal: The signal to read.
        spans: The examples that are wanted. Long gaps between them are not read.

    Yields:
        Blocks in order of time. Each example lies whole in exactly one of them.

    Example:
        >>> recording = Recording.from_array(np.ones(1000), name="a", rate=100, channels=["Cz"])
        >>> spans = Spans.sliding(recording.duration_s, length_s=2, stride_s=1)
        >>> [block.windows().shape for block in blocks(Signal.of(recording), spans)]
        [(9, 1, 200)]
    """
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
    """Return each row number with the `lags` before it, newest first, shaped (rows, lags + 1).

    At a recording's start the history that exists is repeated. Padding with a constant would tell
    the classifier how far into the recording an example lies.

    Example:
        >>> lagged_rows(np.array([0, 1, 5]), lags=2).tolist()
        [[0, 0, 0], [1, 0, 1], [5, 4, 3]]
    """
    column = rows[:, None]
    earlier: Indices = (column - np.arange(lags + 1)) % (column + 1)
    return earlier


class SignalError(Exception):
    """A method's failure on one signal, raised from `tables`.

    A method does not know the recording's name, so seizurebench adds it to the message.

    Args:
        message: What went wrong.
        files: Contents by file name, such as a program's log, to save for the user to read.
    """

    def __init__(self, message: str, files: Mapping[str, bytes] = {}) -> None:
        super().__init__(message)
        self.files = files
