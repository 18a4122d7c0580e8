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
from seizurebench.datasets.preparation.sources import Decoder, Stacked
from seizurebench.datasets.recording import Samples, Source

Bytes = NDArray[np.uint8]
Integers = NDArray[np.signedinteger[Any]]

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
        return self.read_with(None, start, stop)

    def read_with(self, decoder: Decoder | None, start: int, stop: int) -> Samples:
        if any(channel.per_record != self.per_record for channel in self.channels):
            return Stacked(tuple(self._at_one_rate())).read(start, stop)
        samples = np.empty((len(self.channels), stop - start), dtype=np.float32)
        by_channel = self.record_bytes > CHUNK_BYTES
        if by_channel or self.width != 2:
            decoder = None
        try:
            with self.file.open("rb") as stream:
                if by_channel:
                    self._fill_by_channel(stream, samples, start, stop)
                else:
                    self._fill_by_record(stream, samples, start, stop, decoder)
        except OSError as error:
            raise InputError(f"{self.file} cannot be read any more: {error.strerror}") from None
        return samples if decoder else self._to_microvolts(samples)

    def probe(self, starts: NDArray[np.int64], length: int) -> Samples | None:
        """One read for each piece, which is moved back to lie within one record."""
        size, positions = self.per_record, self._positions()
        first = int(positions.min())
        count = (int(positions.max()) - first + length) * self.width
        is_uniform = all(channel.per_record == size for channel in self.channels)
        if length > size or count > CHUNK_BYTES or not is_uniform:
            return None
        records, within = np.divmod(starts, size)
        places = first + np.minimum(within, size - length)
        offsets = (records * self.record_bytes + places * self.width).tolist()
        try:
            with self.file.open("rb", buffering=0) as stream:
                raw = b"".join([self._bytes(stream, offset, count) for offset in offsets])
        except OSError as error:
            raise InputError(f"{self.file} cannot be read any more: {error.strerror}") from None
        pieces = np.frombuffer(raw, dtype=np.uint8).reshape(len(starts), count)
        digital = self._gather(pieces, positions - first, length)
        return self._to_microvolts(digital.astype(np.float32, order="C"))

    def _at_one_rate(self) -> Iterator[Source]:
        for per_record, channels in groupby(self.channels, lambda channel: channel.per_record):
            native = replace(self, channels=tuple(channels), per_record=per_record)
            up, down = Fraction(self.per_record, per_record).as_integer_ratio()
            yield native if up == down else Resampled(native, self.n_records * per_record, up, down)

    def _fill_by_record(
        self, stream: BinaryIO, samples: Samples, start: int, stop: int, decoder: Decoder | None
    ) -> None:
        """With a decoder `samples` gets µV, and without one the file's integers."""
        size, step = self.per_record, CHUNK_BYTES // self.record_bytes
        positions, scales = self._positions(), self._scales()
        done = 0
        while left := stop - start - done:
            # Each turn takes either some whole records or a part of one.
            record, within = divmod(start + done, size)
            length = min(size - within, left)
            count = min(step, left // size) if length == size else 1
            raw = self._bytes(stream, record * self.record_bytes, count * self.record_bytes)
            records = np.frombuffer(raw, dtype=np.uint8).reshape(count, self.record_bytes)
            if decoder:
                decoder(records.view("<i2"), positions + within, length, scales, samples, done)
            else:
                target = samples[:, done : done + count * length].reshape(-1, count, length)
                target[:] = self._gather(records, positions + within, length).swapaxes(0, 1)
            done += count * length

    def _fill_by_channel(self, stream: BinaryIO, samples: Samples, start: int, stop: int) -> None:
        size = self.per_record
        for record in range(start // size, -(-stop // size)):
            first, last = max(start, record * size), min(stop, (record + 1) * size)
            for row, channel in zip(samples, self.channels, strict=True):
                at = record * self.record_bytes + (channel.position + first % size) * self.width
                raw = self._bytes(stream, at, (last - first) * self.width)
                row[first - start : last - start] = self._integers(np.frombuffer(raw, np.uint8))

    def _positions(self) -> NDArray[np.int64]:
        return np.array([channel.position for channel in self.channels], dtype=np.int64)

    def _scales(self) -> Samples:
        """Each channel's shift and gain, shaped (channels, 2)."""
        scales = [(channel.shift, channel.gain) for channel in self.channels]
        return np.array(scales, dtype=np.float32).reshape(-1, 2)

    def _bytes(self, stream: BinaryIO, at: int, count: int) -> bytes:
        stream.seek(self.first_byte + at)
        raw = stream.read(count)
        if len(raw) < count:
            raise InputError(f"{self.file} became shorter while it was in use; copy it again")
        return raw

    def _gather(self, raw: Bytes, positions: NDArray[np.int64], length: int) -> Integers:
        """`length` integers from each position in each row, shaped (rows, positions, length)."""
        rows, row_bytes, size = *raw.shape, length * self.width
        # A sliding window, without the checks that cost `sliding_window_view` more than the rest.
        shape, strides = (rows, row_bytes - size + 1, size), (row_bytes, 1, 1)
        windows: Bytes = np.ndarray(shape, np.uint8, raw, strides=strides)
        return self._integers(windows[:, positions * self.width])

    def _integers(self, raw: Bytes) -> Integers:
        if self.width == 2:
            return raw.view("<i2")
        high = raw[..., 2::3].view(np.int8).astype(np.int32)
        return high << 16 | raw[..., 1::3].astype(np.int32) << 8 | raw[..., ::3]

    def _to_microvolts(self, digital: Samples) -> Samples:
        """Scale values shaped (..., channels, samples) in place."""
        shifts, gains = self._scales().T[..., None]
        if shifts.any():
            digital += shifts
        digital *= gains
        return digital
