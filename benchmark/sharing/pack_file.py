"""A pack: a zip of pack.json and of each run's predictions as plain columns of numbers.

The columns are not Parquet, whose size in memory cannot be known before it is read. No member is
ever extracted, and none is read beyond the size that the limits allow.
"""

import json
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    JsonValue,
    StringConstraints,
    ValidationError,
    model_validator,
)

from seizurebench.datasets.errors import InputError
from seizurebench.files import replacing
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.tracking.summary import DataFacts, Seen

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
MAX_RUNS = 200
MAX_ROWS = 20_000_000
MAX_HOURS = 10_000
"""Of all runs' recordings, each counted once for every repeat."""
MAX_RECORDING_HOURS = 1_000
MAX_RECORDINGS = 20_000
MAX_REPEATS = 1_000
MAX_FOLDS = 20_000
MAX_NAME, MAX_TEXT = 500, 5_000

Name = Annotated[str, StringConstraints(min_length=1, max_length=MAX_NAME)]
Text = Annotated[str, StringConstraints(max_length=MAX_TEXT)]
Seconds = Annotated[float, Field(ge=0, le=MAX_RECORDING_HOURS * 3600)]
Repeat = Annotated[int, Field(ge=0, lt=MAX_REPEATS)]

MANIFEST = "pack.json"
MAX_PACKED_MB, MAX_UNPACKED_MB, MAX_MANIFEST_MB = 200, 1_000, 20
FREE_HOURS, BYTES_PER_HOUR = 100, 100
"""Scoring costs by the hour, so each hour beyond the first ones takes so much of the file."""
COLUMNS = {
    "repeat": "<i2", "fold": "<i4", "recording": "<i4", "start_s": "<f8", "end_s": "<f8",
    "label": "u1", "score": "<f8", "synthetic": "u1",
}  # fmt: skip
"""In their order in a member. `recording` is a position in the run's list of recordings."""
ROW_BYTES = sum(np.dtype(kind).itemsize for kind in COLUMNS.values())
_MAX_DIRECTORY_BYTES = 100_000
_ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)


def checked_author(name: str) -> str:
    """Refuse a name that would be invisible, or would change the text around it."""
    name = name.strip()
    visible = name.replace("\u200c", "").replace("\u200d", "")  # Some scripts need these joiners.
    if len(name) > 80 or not visible.isprintable() or not any(map(str.isalnum, name)):
        raise InputError("an author's name has 1 to 80 printable characters, as in 'Ann Lee'")
    return name


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class PackedRecording(_Part):
    """One recording's names, times and seizures in a pack, within the pack's limits."""

    name: Name
    file: Name
    patient: Name | None
    case: Name | None
    offset_s: Annotated[float, Field(ge=0, le=1e10)]
    duration_s: Annotated[Seconds, Field(gt=0)]
    seizures: tuple[tuple[Seconds, Seconds], ...]
    part: Name | None


class PackedChoice(_Part):
    """What one fold chose on its training data, as a pack holds it."""

    repeat: Repeat
    fold: Annotated[int, Field(ge=0, lt=MAX_FOLDS)]
    settings: dict[Name, JsonValue]
    alarms: Alarms | None
    expected: dict[Name, float] | None


class Entry(_Part):
    """One run in a pack. It holds no quality metric, because its reader computes those."""

    run_id: Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{32}$")]
    config: dict[Name, JsonValue]
    labels: dict[Literal["method", "dataset", "protocol"], Name]
    command: Text
    changed_keys: list[Name]
    data: DataFacts
    seen: Seen | None
    leakage: Literal["unseen patient", "unseen recording", "later in time", "leaky"]
    external: bool
    measured: Annotated[dict[Name, float], Field(max_length=1_000)]
    marks: Annotated[dict[Name, Text], Field(max_length=20)]
    versions: Annotated[dict[Name, Name], Field(max_length=50)]

    repeats: Annotated[int, Field(ge=1, le=MAX_REPEATS)]
    rows: Annotated[int, Field(ge=1, le=MAX_ROWS)]
    recordings: Annotated[list[PackedRecording], Field(min_length=1, max_length=MAX_RECORDINGS)]
    is_detector: bool
    segments: bool
    choices: Annotated[list[PackedChoice], Field(max_length=MAX_FOLDS)]
    delivered: list[dict[Name, list[tuple[Seconds, Seconds]]]]


class Manifest(_Part):
    """The validated content of pack.json: the format's version, the author and the runs."""

    format_version: int
    author: Annotated[str, AfterValidator(checked_author)]
    runs: Annotated[list[Entry], Field(min_length=1, max_length=MAX_RUNS)]

    @model_validator(mode="after")
    def _can_be_scored_in_time(self) -> Self:
        seconds = sum(
            run.repeats * recording.duration_s for run in self.runs for recording in run.recordings
        )
        if seconds > MAX_HOURS * 3600:
            raise ValueError(
                f"together they cover {seconds / 3600:.0f} h, and the limit is {MAX_HOURS} h; "
                "pack fewer runs in each file"
            )
        return self


def first_fault(errors: Sequence[Any]) -> str:
    """The first of pydantic's complaints, without the value, which may be huge."""
    place = ".".join(str(step)[:40] for step in errors[0]["loc"])
    return f"{place or 'runs'}: {errors[0]['msg'].removeprefix('Value error, ')}"


def column_bytes(table: "pd.DataFrame") -> bytes:
    """Turn a table of predictions into the bytes that a pack holds.

    Each column gives its values' first bytes, then their second ones and so on, which compresses
    far better.
    """
    columns = (np.ascontiguousarray(table[name], dtype=kind) for name, kind in COLUMNS.items())
    return b"".join(column.view(np.uint8).reshape(len(table), -1).T.tobytes() for column in columns)


def table_of(content: bytes) -> "pd.DataFrame":
    """The inverse of `column_bytes`."""
    import pandas as pd

    planes, columns = np.frombuffer(content, np.uint8).reshape(ROW_BYTES, -1), {}
    for name, kind in COLUMNS.items():
        own, planes = np.split(planes, [np.dtype(kind).itemsize])
        column = own.T.copy().view(kind).ravel()
        columns[name] = column != 0 if kind == "u1" else column
    return pd.DataFrame(columns, copy=False)


def write_pack(path: Path, manifest: Manifest, columns: Sequence[bytes]) -> None:
    """Write a manifest and each run's columns as a pack.

    The same runs give the same bytes. Nothing is written that `read_pack` finds too large.
    """
    text = manifest.model_dump_json().encode()
    least_size = _least_size(sum(map(_hours_of_work, manifest.runs, columns)))
    with replacing(path) as scratch:
        _zip(scratch, text, zipfile.ZIP_DEFLATED, columns)
        if scratch.stat().st_size < least_size:  # As with constant scores or long strides.
            _zip(scratch, text.ljust(least_size), zipfile.ZIP_STORED, columns)
        with read_pack(scratch):
            pass


def is_pack(path: Path) -> bool:
    """Whether a folder's file is meant as a pack, by its name or by its first member's."""
    if path.is_file() and path.suffix.lower() != ".zip":
        with suppress(OSError), path.open("rb") as file:
            return file.read(30 + len(MANIFEST))[30:] == MANIFEST.encode()
    return path.is_file()


@contextmanager
def read_pack(path: Path) -> Iterator[tuple[Manifest, Iterator[tuple[Entry, bytes]]]]:
    """The manifest, and then one run at a time with its columns. Raises InputError if it is bad."""
    with _unzipping():
        _check_outside(path)
        archive = zipfile.ZipFile(path)
    with archive:
        _check_size(
            sum(member.file_size for member in archive.infolist()), MAX_UNPACKED_MB, "unpacked"
        )
        _check_size(_info(archive, MANIFEST).file_size, MAX_MANIFEST_MB, f"in its {MANIFEST}")
        manifest = _parsed(_read(archive, MANIFEST))
        names = [_member(number) for number in range(len(manifest.runs))]
        if sorted(archive.namelist()) != sorted([MANIFEST, *names]):
            raise InputError(f"its files are not those that its {MANIFEST} lists")
        members = list(zip(manifest.runs, names, strict=True))
        for entry, name in members:
            if _info(archive, name).file_size != entry.rows * ROW_BYTES:
                raise InputError(f"its {name} does not hold the {entry.rows} rows that are listed")
        yield manifest, _in_proportion(archive, members, path.stat().st_size)


def _in_proportion(
    archive: zipfile.ZipFile, members: Sequence[tuple[Entry, str]], size: int
) -> Iterator[tuple[Entry, bytes]]:
    hours = 0.0
    for entry, name in members:
        columns = _read(archive, name)
        hours += _hours_of_work(entry, columns)
        if size < _least_size(hours):
            raise InputError(
                f"it has only {size} bytes, and asks for {hours:.0f} h to be scored, so "
                "`seizurebench pack` did not write it"
            )
        yield entry, columns


def _hours_of_work(entry: Entry, columns: bytes) -> float:
    """The recordings' hours in all repeats, or more if many or long examples cost more."""
    durations = [recording.duration_s for recording in entry.recordings]
    table = table_of(columns)
    held_s = float((table["end_s"] - table["start_s"]).clip(0, max(durations)).sum())
    return max(entry.repeats * max(sum(durations), 3600), entry.rows, held_s / 10) / 3600


def _least_size(hours: float) -> int:
    return round((hours - FREE_HOURS) * BYTES_PER_HOUR)


def _zip(path: Path, manifest: bytes, compression: int, columns: Sequence[bytes]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), manifest, compression)
        for number, content in enumerate(columns):
            archive.writestr(zipfile.ZipInfo(_member(number)), content, zipfile.ZIP_DEFLATED)


def _member(number: int) -> str:
    return f"predictions/{number}.bin"


@contextmanager
def _unzipping() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _ZIP_DAMAGE as error:
        why = getattr(error, "strerror", None) or "it is damaged; ask for the file again"
        raise InputError(f"it cannot be unzipped: {why}") from error


def _check_size(size: int, limit_mb: int, where: str) -> None:
    if size > limit_mb * 1e6:
        raise InputError(
            f"it has {size / 1e6:.0f} MB {where}, and the limit is {limit_mb} MB; "
            "pack fewer runs in each file"
        )


def _check_outside(path: Path) -> None:
    """A zip's list of members is parsed whole when it is opened, so look at its size first."""
    size = path.stat().st_size
    _check_size(size, MAX_PACKED_MB, "packed")
    with path.open("rb") as file:
        file.seek(max(size - 42, 0))
        zip64, end, listed = struct.unpack("<4s16x4s8xI6x", file.read(42).rjust(42))
    if end != b"PK\x05\x06":
        raise InputError("it is no pack, or is cut short; `seizurebench pack` writes one")
    if zip64 == b"PK\x06\x07" or listed > _MAX_DIRECTORY_BYTES:
        raise InputError("it holds more files than a pack does")


def _info(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    try:
        return archive.getinfo(name)
    except KeyError:
        raise InputError(f"it has no {name}, so `seizurebench pack` did not write it") from None


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    info = _info(archive, name)
    # With other methods, zipfile expands all that it has read, whatever size was asked for.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"its {name} is compressed in another way than a pack's files are")
    with _unzipping(), archive.open(info) as member:
        content = member.read(info.file_size)
    if len(content) != info.file_size:
        raise InputError(f"its {name} is cut short")
    return content


def _parsed(text: bytes) -> Manifest:
    try:
        stored = json.loads(text, parse_int=lambda digits: int(float(digits)))  # None may overflow.
        json.dumps(stored, allow_nan=False)
        is_later = stored["format_version"] > FORMAT_VERSION
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"its {MANIFEST} is damaged, or has no format version") from error
    if is_later:
        raise InputError(
            f"it has format version {stored['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade seizurebench"
        )
    try:
        return Manifest.model_validate_json(text, strict=True)
    except ValidationError as error:
        raise InputError(f"its {MANIFEST} is refused at {first_fault(error.errors())}") from error
