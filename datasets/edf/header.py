"""The header of an EDF or BDF file, checked against the file's size."""

import math
import os
import re
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

from seizurebench.datasets.errors import InputError

MAX_SIGNALS = 4096
_BLOCK = 256
_SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8,
    "digital minimum": 8, "digital maximum": 8, "filters": 80, "samples": 8, "reserved": 32,
}  # fmt: skip


@dataclass(frozen=True)
class SignalHeader:
    """What an EDF header says of one signal: its label, unit, ranges and place in a record."""

    label: str
    unit: str
    physical: tuple[float, float]
    """NaN where the field is no number, which matters only if the signal is used."""
    digital: tuple[float, float]
    per_record: int
    position: int
    """Samples of other signals that come before it in each record."""

    @property
    def is_annotations(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    """What an EDF or BDF header says of the whole file, with notes on what was odd in it."""

    path: Path
    width: int
    """Bytes in a sample."""
    data_start: int
    record_bytes: int
    record_s: Fraction
    n_records: int
    """Whole records that are really there."""
    last_record_cut: bool
    discontinuous: bool
    clock_s: float | None
    day: date | None
    patient: str
    signals: tuple[SignalHeader, ...]
    notes: tuple[str, ...]


def read_header(stream: BinaryIO, path: Path) -> Header:
    """Parse the header at the start of an EDF or BDF file. A damaged one raises `InputError`."""
    size = os.fstat(stream.fileno()).st_size
    fixed = stream.read(_BLOCK)
    is_bdf = fixed[1:8] == b"BIOSEMI"
    if len(fixed) < _BLOCK or not (is_bdf or decode(fixed[:8]) == "0"):
        found = f"it begins with {fixed[:24]!r}" if fixed else "it is empty"
        raise InputError(f"{path} is not an EDF or BDF file ({found}); export or copy it again")
    n_signals = _count(path, "number of signals", decode(fixed[252:256]), 0, MAX_SIGNALS)
    signals = _read_signals(stream, path, n_signals)
    if all(signal.is_annotations or not signal.per_record for signal in signals):
        raise InputError(f"{path} has no signals, at most annotations; use the file with the EEG")

    record_s = _number(decode(fixed[244:252]))
    if not 1e-6 <= record_s <= 1e7:
        raise _damaged(path, f"a record lasts {decode(fixed[244:252])!r} s")
    width = 3 if is_bdf else 2
    record_bytes = width * sum(signal.per_record for signal in signals)
    claimed = _count(path, "number of records", decode(fixed[236:244]) or "-1", -1, 99_999_999)

    data_start = _BLOCK * (n_signals + 1)
    stated_start = _number(decode(fixed[184:192]))
    if stated_start > data_start and stated_start + claimed * record_bytes == size:
        data_start = int(stated_start)
    elif stated_start != data_start:
        raise _damaged(
            path, f"its own size is {decode(fixed[184:192])!r} bytes for {n_signals} signals"
        )
    n_records, spare = divmod(size - data_start, record_bytes)
    if n_records < max(1, claimed - 1):
        raise InputError(
            f"{path}: the header claims {claimed} records of {record_bytes} bytes, but the file "
            f"holds {n_records}; it is cut short or damaged, so export or copy it again"
        )
    return Header(
        path=path,
        width=width,
        data_start=data_start,
        record_bytes=record_bytes,
        record_s=Fraction(str(record_s)),
        n_records=n_records,
        last_record_cut=n_records < claimed or (claimed < 1 and spare > 0),
        discontinuous=fixed[192:197] in (b"EDF+D", b"BDF+D"),
        clock_s=_clock(decode(fixed[176:184])),
        day=_day(decode(fixed[168:176])),
        patient=decode(fixed[8:88]),
        signals=signals,
        notes=_size_notes(claimed, n_records, spare),
    )


def decode(field: bytes) -> str:
    """Turn the bytes of a header's field into text.

    The standard asks for ASCII or UTF-8; devices also write Latin-1 and pad with NUL.
    """
    try:
        text = field.decode()
    except UnicodeDecodeError:
        text = field.decode("latin-1")
    return text.partition("\0")[0].strip()


def _read_signals(stream: BinaryIO, path: Path, count: int) -> tuple[SignalHeader, ...]:
    fields = {}
    for name, width in _SIGNAL_FIELDS.items():
        column = stream.read(width * count)
        if len(column) < width * count:
            raise _damaged(path, f"there are {count} signals, but the file ends before their list")
        fields[name] = [decode(column[at : at + width]) for at in range(0, len(column), width)]
    sizes = [_count(path, "samples in a record", text, 0, 99_999_999) for text in fields["samples"]]
    positions = [0, *accumulate(sizes)]

    def limits(kind: str, index: int) -> tuple[float, float]:
        return _number(fields[f"{kind} minimum"][index]), _number(fields[f"{kind} maximum"][index])

    return tuple(
        SignalHeader(
            label=fields["label"][index],
            unit=fields["unit"][index],
            physical=limits("physical", index),
            digital=limits("digital", index),
            per_record=sizes[index],
            position=positions[index],
        )
        for index in range(count)
    )


def _size_notes(claimed: int, n_records: int, spare: int) -> tuple[str, ...]:
    if n_records < claimed:
        return (f"the last record is cut; read {n_records} of {claimed}",)
    notes = []
    if n_records != claimed:
        notes.append(f"the header counts {claimed} records; read the {n_records} in the file")
    if spare:
        notes.append(f"ignored {spare} bytes after the last whole record")
    return tuple(notes)


def _number(text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _count(path: Path, name: str, text: str, least: int, most: int) -> int:
    number = _number(text)
    if not (least <= number <= most and number.is_integer()):
        raise _damaged(path, f"the {name} is {text!r}, where {least} to {most} is possible")
    return int(number)


def _day(text: str) -> date | None:
    """From dd.mm.yy, where the years run from 1985 to 2084."""
    try:
        day, month, year = map(int, re.split(r"\D+", text))
        return date(1985 + (year - 85) % 100, month, day)
    except ValueError:
        return None


def _clock(text: str) -> float | None:
    match = re.fullmatch(r"(\d\d?)\D+(\d\d?)\D+(\d\d?)", text)
    if not match:
        return None
    hours, minutes, seconds = map(int, match.groups())
    return (
        hours * 3600.0 + minutes * 60 + seconds
        if hours < 24 and max(minutes, seconds) < 60
        else None
    )


def _damaged(path: Path, claim: str) -> InputError:
    return InputError(f"{path}: the header is damaged: it says that {claim}; export the file again")
