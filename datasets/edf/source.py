"""Samples of an EDF or BDF file in µV, read block by block."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.edf.signals import Channel
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.filters import Resampled
from seizurebench.datasets.preparation.sources import Stacked
from seizurebench.datasets.recording import Samples, Source

CHUNK_BYTES = 1 << 21
"""The most that is read at once. Larger records are read channel by channel."""


@dataclass(frozen=True)
class EdfSource:
    """Reads some channels from consecutive records of an EDF or BDF file, in µV."""

    file: Path
    first_byte: int
    record_bytes: int
    n_records: int
    width: int
    channels: tuple[Channel, ...]
    per_record: int
    """Samples that each record gives. Channels that have another number are resampled."""
    spare: tuple[tuple[str, Channel], ...] = ()
    """The file's signals that were not taken for EEG, by name."""

    @property
    def recipe(self) -> str:
        layout = f"{self.first_byte}:{self.n_records}:{self.per_record}"
        return f"edf:{layout}:{hashlib.sha256(repr(self.channels).encode()).hexdigest()[:32]}"

    def select(self, rows: tuple[int, ...]) -> "EdfSource":
        return replace(self, channels=tuple(self.channels[row] for row in rows))

    def widened(self) -> tuple["EdfSource", tuple[str, ...]]:
        channels = (*self.channels, *(channel for _, channel in self.spare))
        return replace(self, channels=channels, spare=()), tuple(name for name, _ in self.spare)

    def read(self, start: int, stop: int) -> Samples:
        if any(channel.per_record != self.per_record for channel in self.channels):
            return Stacked(tuple(self._at_one_rate())).read(start, stop)
        samples = np.empty((len(self.channels), stop - start), dtype=np.float32)
        fill = self._fill_by_channel if self.record_bytes > CHUNK_BYTES else self._fill_by_record
        try:
            with self.file.open("rb") as stream:
                fill(stream, samples, start, stop)
        except OSError as error:
            raise InputError(f"{self.file} cannot be read any more: {error.strerror}") from None
        return samples

    def probe(self, starts: NDArray[np.int64], length: int) -> Samples | None:
        """One read for each piece, which is moved back to lie within one record."""
        size, positions = self.per_record, [channel.position for channel in self.channels]
        first = min(positions)
        count = (max(positions) - first + length) * self.width
        is_uniform = all(channel.per_record == size for channel in self.channels)
        if length > size or count > CHUNK_BYTES or not is_uniform:
            return None
        records, within = np.divmod(starts, size)
        places = first + np.minimum(within, size - length)
        offsets = (records * self.record_bytes + places * self.width).tolist()
        try:
            with self.file.open("rb", buffering=0) as stream:
                raw = np.stack([self._bytes(stream, offset, count) for offset in offsets])
        except OSError as error:
            raise InputError(f"{self.file} cannot be read any more: {error.strerror}") from None
        digital = self._integers(raw)
        samples = np.empty((len(starts), len(self.channels), length), dtype=np.float32)
        for row, channel in enumerate(self.channels):
            at = channel.position - first
            _to_microvolts(digital[:, at : at + length], channel, samples[:, row])
        return samples

    def _at_one_rate(self) -> Iterator[Source]:
        for per_record, channels in groupby(self.channels, lambda channel: channel.per_record):
            native = replace(self, channels=tuple(channels), per_record=per_record)
            up, down = Fraction(self.per_record, per_record).as_integer_ratio()
            yield native if up == down else Resampled(native, self.n_records * per_record, up, down)

    def _fill_by_record(self, stream: BinaryIO, samples: Samples, start: int, stop: int) -> None:
        size, step = self.per_record, CHUNK_BYTES // self.record_bytes
        end_record = -(-stop // size)
        for record in range(start // size, end_record, step):
            count = min(step, end_record - record)
            raw = self._bytes(stream, record * self.record_bytes, count * self.record_bytes)
            records = raw.reshape(count, self.record_bytes)
            origin = record * size
            first, last = max(start, origin), min(stop, origin + count * size)
            for row, channel in zip(samples, self.channels, strict=True):
                at = channel.position * self.width
                digital = self._integers(records[:, at : at + size * self.width])
                target = row[first - start : last - start]
                if target.size == digital.size:  # Whole records need not be joined in a copy first.
                    _to_microvolts(digital, channel, target.reshape(digital.shape))
                else:
                    _to_microvolts(digital.ravel()[first - origin : last - origin], channel, target)

    def _fill_by_channel(self, stream: BinaryIO, samples: Samples, start: int, stop: int) -> None:
        size = self.per_record
        for record in range(start // size, -(-stop // size)):
            first, last = max(start, record * size), min(stop, (record + 1) * size)
            for row, channel in zip(samples, self.channels, strict=True):
                at = record * self.record_bytes + (channel.position + first % size) * self.width
                digital = self._integers(self._bytes(stream, at, (last - first) * self.width))
                _to_microvolts(digital, channel, row[first - start : last - start])

    def _bytes(self, stream: BinaryIO, at: int, count: int) -> NDArray[np.uint8]:
        stream.seek(self.first_byte + at)
        raw = stream.read(count)
        if len(raw) < count:
            raise InputError(f"{self.file} became shorter while it was in use; copy it again")
        return np.frombuffer(raw, dtype=np.uint8)

    def _integers(self, raw: NDArray[np.uint8]) -> NDArray[np.signedinteger[Any]]:
        if self.width == 2:
            return raw.view("<i2")
        high = raw[..., 2::3].view(np.int8).astype(np.int32)
        return high << 16 | raw[..., 1::3].astype(np.int32) << 8 | raw[..., ::3]


def _to_microvolts(digital: NDArray[np.signedinteger[Any]], channel: Channel, out: Samples) -> None:
    # One channel at a time, so that all three passes stay in the CPU's cache.
    out[:] = digital
    if channel.shift:
        out += channel.shift
    out *= channel.gain
