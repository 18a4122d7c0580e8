"""The Bonn segments (Andrzejak et al. 2001): five sets of 100, from unnamed patients."""

import hashlib
import logging
import re
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seizurebench.conf import defaults
from seizurebench.datasets.disk import data_home
from seizurebench.datasets.download.public import (
    fetch_command,
    files_below,
    folder_of,
    unless_problems,
)
from seizurebench.datasets.download.transfer import Downloader, Remote
from seizurebench.datasets.errors import InputError, MissingDataError
from seizurebench.datasets.files.formats import advice, is_bonn_table, is_readable
from seizurebench.datasets.recording import Dataset, LeftOut, Recording, Samples
from seizurebench.datasets.text import decode_text

DEFAULTS = defaults("dataset/bonn")
SEGMENT_FILE = re.compile(r"([ZONFS]\d{3})\.txt", re.IGNORECASE)
NUMBER = re.compile(r"[+-]?(\d{1,9}(\.\d*)?|\.\d+)([eE][+-]?0*\d)?", re.ASCII)
PLAIN_INTEGERS = re.compile(r"(?:-?[0-9]{1,6}\n)++")
MAX_FILE_BYTES = 1_000_000
ZIP_FAULTS = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)

RATE = 173.61
N_SAMPLES = 4097
TERMS = (
    "Bonn EEG: for research and education only.\n"
    "Cite Andrzejak et al. 2001, Phys. Rev. E 64, 061907."
)


def segment_name(file_name: str) -> str | None:
    """Return the segment that a file's name stands for, such as Z001 for `a/z001.TXT`, or None."""
    *folders, last = re.split(r"[/\\]", file_name)
    match = SEGMENT_FILE.fullmatch(last)
    return match[1].upper() if match and "__MACOSX" not in folders else None


def holds_segments(file: Path) -> bool:
    """Tell, by names alone, whether a file is a Bonn segment or a zip file of some."""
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
    """Parse a segment's text file, which has one sample in µV on each line."""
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


class PublishedSet(NamedTuple):
    """Where the publisher keeps one of the five sets, and the checksums that identify it."""

    bitstream: str
    zip_sha256: str
    samples_sha256: str
    """Of the 100 segments in order, as little-endian float32: the same however they are packed."""


SETS = {
    "Z": PublishedSet(
        "bb2c41b0-6c8b-4c9c-b7c0-62f4f87c9b48",
        "584c7d81a783ef337619574da29fd13f1eecf4ccfdbf18899c8fcde58cd7a0b2",
        "5c3cb5ee2e0b3abf96e7ab77eeee13c9922f4e6ba34dd8c2e6dfff706ebbc66b",
    ),
    "O": PublishedSet(
        "ca3563e5-09bb-4373-84b3-c707e724432a",
        "ac9b3ea66b0d1343c28c6979aed23c17e42e52eb55a967d93b6208a43cfb4428",
        "22414824f9b01809a2f760feec53350c7cd1b47841acdd89d037abd9044d20c8",
    ),
    "N": PublishedSet(
        "8b2c6173-2538-41ac-bff9-d569755ade66",
        "46ed8a2ccb089f5c6a58d2fa8976b3407c877bc95241f4a4909067e50d91b08b",
        "e74b6365edfd1a4a2577c76614a59953ba0df6952af3b6710006178fa7271cde",
    ),
    "F": PublishedSet(
        "91342498-960f-410f-9df8-42f3c4da2b45",
        "081b499ffeeefc660443a4615572543f635f7f8e96a6a754e31cc448f3a3a8ed",
        "92a2505a637a41a795ee55e0ef752cf6e2834f1e52b5086b555a99f5d44fdc6f",
    ),
    "S": PublishedSet(
        "500b0f1d-aa9b-49c2-abd8-0410acd4b86c",
        "6d3880381b687529e2c0651e07368bb32fc1efc84cf69f52c0d6ffd85f86f92b",
        "427bdf4d321ec779b0e6409352753c8f977a71c51f03017efa25eb68677073b1",
    ),
}
PAPER_NAMES = dict(zip("ABCDE", SETS, strict=True))


def load(
    path: Path | None = None,
    background: Sequence[str] | str = DEFAULTS["background"],
    seizure: Sequence[str] | str = DEFAULTS["seizure"],
    download: bool = DEFAULTS["download"],
) -> Dataset:
    """Read the Bonn dataset, in which each recording is a single-channel segment of 23.6 s.

    Its five sets have 100 segments each. Z and O are from healthy volunteers, N and F from between
    seizures, and S from during seizures. The letters A to E name the same five sets.

    Args:
        path: A folder of the zip files or their contents. None is `bonn` in the data folder, which
            `SEIZUREBENCH_DATA` names.
        background: The sets that count as background.
        seizure: The sets that count as seizure.
        download: Whether to fetch missing sets, unless `path` names another folder.

    Returns:
        A dataset of segments, whose patients are unknown.

    Raises:
        InputError: If a set is unknown, is in both classes, or cannot be found or read.
    """
    negative, positive = _sets(background, "background"), _sets(seizure, "seizure")
    if both := [name for name in negative if name in positive]:
        raise InputError(
            f"set {both[0]} is in both dataset.background and dataset.seizure; keep it in one"
        )
    sets = [name for name in SETS if name in negative + positive]
    folder = folder_of("bonn", path)
    segments, problems = read_segments(folder, sets)
    missing = [name for name in sets if not any(found[0] == name for found in segments)]
    if missing and not problems:
        _obtain(missing, folder, download)
        segments, problems = read_segments(folder, sets)
    return unless_problems(_dataset(segments, sets, positive), problems)


def looks_like(path: Path) -> bool:
    """Tell whether a folder holds Bonn segments, and no recording in an EEG format."""
    found = False
    for file in files_below(path):
        if is_readable(file):
            return False
        found = found or holds_segments(file)
    return found


def scan(path: Path) -> tuple[Dataset, list[str]]:
    """All five sets as far as they can be read, with S as seizure, and every problem."""
    segments, problems = read_segments(path, SETS)
    if not segments and not problems:
        problems.append(f"{path} holds no Bonn segment, such as Z001.txt, and no zip of them")
    return _dataset(segments, SETS, ["S"]), problems


def remote(name: str) -> Remote:
    """Return the download addresses and the checksum of one set's zip file, such as that of Z."""
    urls = (
        f"https://repositori.upf.edu/server/api/core/bitstreams/{SETS[name].bitstream}/content",
        f"https://github.com/cesium-ml/cesium-data/raw/main/andrzejak/{name}.zip",
    )
    return Remote("bonn", f"{name}.zip", urls, SETS[name].zip_sha256)


def sets_to_fetch(folder: Path) -> list[str]:
    """The sets of which the folder lacks the publisher's samples, however packed."""
    segments, _ = read_segments(folder, SETS)
    return [name for name in SETS if not _is_official(name, segments)]


def _sets(value: Sequence[str] | str, key: str) -> list[str]:
    letters = re.sub(r"[\s,+]", "", "".join(value)).upper()
    names = [PAPER_NAMES.get(letter, letter) for letter in letters]
    if not names or not set(names) <= set(SETS):
        raise InputError(
            f"dataset.{key} is {value!r}; name one or more of the sets Z, O, N, F, S "
            "(also called A, B, C, D, E), as in [Z,O] or ZO"
        )
    return names


def _obtain(missing: list[str], folder: Path, download: bool) -> None:
    absent = f"{folder} lacks Bonn set {' and '.join(missing)}"
    command = fetch_command("bonn", folder)
    if folder != data_home() / "bonn":
        if table := next(filter(is_bonn_table, files_below(folder)), None):
            raise MissingDataError(f"{advice([table])} if you leave out dataset.path")
        raise MissingDataError(f"{absent}; correct dataset.path, or run: {command}")
    if not download:
        raise MissingDataError(f"{absent}; run: {command}")
    try:
        for name in missing:
            Downloader(quick=True).get(remote(name), folder)
    except InputError as error:
        raise MissingDataError(
            f"{absent} and it was not downloaded ({error}); to try again, run: {command}"
        ) from error
    logging.getLogger(__name__).warning("Downloaded to %s.\n%s", folder, TERMS)


def _members(name: str) -> list[str]:
    return [f"{name}{number:03}" for number in range(1, 101)]


def _is_official(name: str, segments: Mapping[str, Samples]) -> bool:
    found = sorted(segment for segment in segments if segment[0] == name)
    samples = b"".join(segments[segment].astype("<f4").tobytes() for segment in found)
    digest = hashlib.sha256(samples).hexdigest()
    return found == _members(name) and digest == SETS[name].samples_sha256


def _dataset(segments: Mapping[str, Samples], sets: Iterable[str], positive: list[str]) -> Dataset:
    recordings, left_out, notes = [], [], []
    for name in sets:
        ictal = name in positive
        found = sorted(segment for segment in segments if segment[0] == name)
        recordings += [
            Recording.from_array(
                segments[segment],
                name=segment,
                rate=RATE,
                channels=["EEG"],
                seizures=[(0, len(segments[segment]) / RATE)] if ictal else [],
            )
            for segment in found
        ]
        absent = [segment for segment in _members(name) if segment not in segments]
        left_out += [LeftOut(segment, "not in this copy", None, int(ictal)) for segment in absent]
        if not absent and not _is_official(name, segments):
            notes.append(f"set {name} differs from the published samples")
    if recordings and recordings[0].n_samples != N_SAMPLES:
        notes.append(f"segments have {recordings[0].n_samples} samples, not {N_SAMPLES}")
    return Dataset(
        recordings=tuple(recordings),
        segments=True,
        left_out=tuple(left_out),
        notes=tuple(notes),
        official=not left_out and not notes,
    )
