"""Finds and parses Bonn's text files, in folders and zips. Nothing is ever unzipped to disk."""

import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from seizurebench.datasets.download.public import files_below
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.text import decode_text
from seizurebench.datasets.recording import Samples

SEGMENT_FILE = re.compile(r"([ZONFS]\d{3})\.txt", re.IGNORECASE)
NUMBER = re.compile(r"[+-]?(\d{1,9}(\.\d*)?|\.\d+)([eE][+-]?0*\d)?", re.ASCII)
PLAIN_INTEGERS = re.compile(r"(?:-?[0-9]{1,6}\n)++")
MAX_FILE_BYTES = 1_000_000
ZIP_FAULTS = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


def segment_name(file_name: str) -> str | None:
    """'Z001' for 'some/folder/z001.TXT'."""
    *folders, last = re.split(r"[/\\]", file_name)
    match = SEGMENT_FILE.fullmatch(last)
    return match[1].upper() if match and "__MACOSX" not in folders else None


def holds_segments(file: Path) -> bool:
    if file.suffix.lower() != ".zip":
        return segment_name(file.name) is not None
    try:
        with zipfile.ZipFile(file) as archive:
            return any(map(segment_name, archive.namelist()))
    except ZIP_FAULTS:
        return _set_of_zip(file) is not None


def read_segments(path: Path, sets: Collection[str]) -> tuple[dict[str, Samples], list[str]]:
    """The samples of those sets' segments by name, and every problem met."""
    segments: dict[str, Samples] = {}
    origins: dict[str, str] = {}
    problems: list[str] = []
    for file in files_below(path):
        try:
            contents = list(_contents(file, sets))
        except ZIP_FAULTS as error:
            problems.append(f"{file} cannot be read ({error}); delete it and fetch it again")
            continue
        for name, origin, content in contents:
            try:
                samples = parse_segment(content, origin)
            except InputError as error:
                problems.append(str(error))
                continue
            if not np.array_equal(segments.setdefault(name, samples), samples):
                problems.append(f"{origin} and {origins[name]} differ; remove the wrong one")
            origins.setdefault(name, origin)
    lengths = [len(samples) for samples in segments.values()]
    usual = max(lengths, key=lambda length: (lengths.count(length), length), default=0)
    for name in [name for name, samples in segments.items() if len(samples) != usual]:
        problems.append(
            f"{origins[name]} has {len(segments.pop(name))} samples where the others have "
            f"{usual}; replace it with a whole copy"
        )
    return segments, problems


def parse_segment(content: bytes, origin: str) -> Samples:
    """One sample in µV per line."""
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{origin} is over 1 MB, and a Bonn segment is about 20 kB; remove it")
    text, _ = decode_text(Path(origin), content)
    if PLAIN_INTEGERS.fullmatch(text):  # As published; much faster than the loop below.
        return np.fromstring(text, dtype=np.int32, sep="\n").astype(np.float32)
    values = []
    for number, line in enumerate(text.split("\n"), start=1):
        if not (value := line.strip()):
            continue
        if not NUMBER.fullmatch(value):
            raise InputError(
                f"{origin}, line {number}: {value[:40]!r} is not a sample; "
                "each line must hold one number, such as -12 or 3.5"
            )
        values.append(float(value))
    if not values:
        raise InputError(f"{origin} is empty; replace it with a whole copy")
    return np.array(values, dtype=np.float32)


def _set_of_zip(file: Path) -> str | None:
    return file.stem.upper() if re.fullmatch("[ZONFS]", file.stem.upper()) else None


def _contents(file: Path, sets: Collection[str]) -> Iterator[tuple[str, str, bytes]]:
    """Each wanted segment's name, whereabouts and bytes."""
    if (name := segment_name(file.name)) and name[0] in sets:
        with file.open("rb") as stream:
            yield name, str(file), stream.read(MAX_FILE_BYTES + 1)
    elif file.suffix.lower() == ".zip" and _set_of_zip(file) in (None, *sets):
        with zipfile.ZipFile(file) as archive:
            for member in archive.infolist():
                if (name := segment_name(member.filename)) and name[0] in sets:
                    with archive.open(member) as packed:
                        yield name, f"{file}/{member.filename}", packed.read(MAX_FILE_BYTES + 1)
