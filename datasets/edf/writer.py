"""Write samples and channel names as plain EDF, with nothing that says whose they are.

edfio would hold the whole recording in memory twice. The tests read these files with it and MNE.
"""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from seizurebench.datasets.recording import Recording, Samples

BLOCK_VALUES = 1 << 20
DIGITAL_MAX = 32_767
LIMIT_UV = 9_999_999
"""What fits the header's eight characters with a sign."""


def write_anonymous_edf(path: Path, recording: Recording) -> None:
    """Write a recording's whole seconds as an EDF file that names no patient.

    Each channel's 16 bits span its own range. A record lasts about a second. Where the rate is no
    whole number, the last one is filled up with its last sample.
    """
    per_record = max(1, round(recording.rate))
    n_samples = int(recording.duration_s + 1e-6) * recording.rate
    n_records = math.ceil(n_samples / per_record - 1e-9)
    extremes = [(b.min(axis=1), b.max(axis=1)) for b in _blocks(recording, per_record, n_records)]
    low = np.clip(np.floor(np.min(extremes, axis=(0, 1))), 1 - LIMIT_UV, LIMIT_UV - 1).astype(int)
    high = np.clip(np.ceil(np.max(extremes, axis=(0, 1))), 1 - LIMIT_UV, LIMIT_UV - 1).astype(int)
    low, high = low - (low == high), high + (low == high)
    middle, step = (high + low)[:, None] / 2, (high - low)[:, None] / (2 * DIGITAL_MAX)
    with path.open("wb") as file:
        file.write(_header(recording, per_record, n_records, low.tolist(), high.tolist()))
        for block in _blocks(recording, per_record, n_records):
            digital = np.rint((block - middle) / step).clip(-DIGITAL_MAX, DIGITAL_MAX)
            records = digital.astype("<i2").reshape(len(block), -1, per_record).swapaxes(0, 1)
            file.write(records.tobytes())


def _blocks(recording: Recording, per_record: int, n_records: int) -> Iterator[Samples]:
    size = max(1, BLOCK_VALUES // (per_record * len(recording.channels))) * per_record
    for start in range(0, n_records * per_record, size):
        stop = min(start + size, n_records * per_record)
        block = recording.read(start, min(stop, recording.n_samples))
        yield np.pad(block, ((0, 0), (0, stop - start - block.shape[1])), mode="edge")


def _header(
    recording: Recording, per_record: int, n_records: int, low: Sequence[int], high: Sequence[int]
) -> bytes:
    count = len(recording.channels)
    record_s = f"{per_record / recording.rate:.6f}".rstrip("0").rstrip(".")
    of_file = [
        (8, 0), (80, "X X X X"), (80, "Startdate X X X X"), (8, "01.01.85"), (8, "00.00.00"),
        (8, 256 * (count + 1)), (44, ""), (8, n_records), (8, record_s), (4, count),
    ]  # fmt: skip
    of_channels: list[tuple[int, Sequence[object]]] = [
        (16, recording.channels), (80, [""] * count), (8, ["uV"] * count), (8, low), (8, high),
        (8, [-DIGITAL_MAX] * count), (8, [DIGITAL_MAX] * count), (80, [""] * count),
        (8, [per_record] * count), (32, [""] * count),
    ]  # fmt: skip
    fields = [*of_file, *((width, value) for width, values in of_channels for value in values)]
    text = "".join(str(value)[:width].ljust(width) for width, value in fields)
    return text.encode("ascii", errors="replace")
