"""Which files are recordings, and how each is opened or why it cannot be."""

import gzip
import re
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from seizurebench.datasets import edf
from seizurebench.datasets.eeg_file import EegFile, Unit, require_file
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.mne_file import (
    FORMATS,
    HEADERS_OF_TEXT,
    named_files,
    read_with_mne,
)
from seizurebench.datasets.text import some

ARRAY_SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".pkl", ".pickle")
_BONN_ROW_SAMPLES = 178
_CLASS = r"[0-5](?:\.0)?|[a-z][a-z _-]*"
_SAMPLE_TABLES = (".csv", ".tsv", ".txt", ".arff", ".data")
_HEAD_BYTES = 20_000


def advice(files: Sequence[Path]) -> str | None:
    """Explain why files of arrays, or the shuffled Bonn table, are not read, and what to do.

    It returns None if none of the files is of those kinds.
    """
    if table := next(filter(is_bonn_table, files), None):
        return (
            f"{table.name} is the shuffled table of one-second rows that was cut from the Bonn "
            "segments (UCI's Epileptic Seizure Recognition). Each segment gave 23 rows, so a split "
            "by row trains and tests on the same segment, which leaks and inflates the scores. "
            "Use dataset=bonn, which downloads the whole segments"
        )
    if arrays := [file.name for file in files if file.suffix.lower() in ARRAY_SUFFIXES]:
        return (
            f"{some(arrays, 3)} cannot be read, since such files keep their samples, rate and "
            "channels in no fixed way; load them in Python (.mat with scipy.io.loadmat), and wrap "
            "each recording with Recording.from_array"
        )
    return None


def is_bonn_table(path: Path) -> bool:
    """Tell whether a file is the shuffled table of one-second rows that was cut from Bonn.

    It is known by its columns X1 to X178, or without a header by rows of 178 samples and a class.
    """
    head = _head(path).replace(b"\0", b"").decode("latin-1").lower()
    numbers = {int(number) for number in re.findall(r"\bx(\d{1,4})\b(?!\.)", head)}
    if numbers == set(range(1, _BONN_ROW_SAMPLES + 1)):
        return True
    rows = [re.split(r"[,;\t]", line.replace('"', "")) for line in head.splitlines()[1:3]]
    return bool(rows) and all(
        len(cells) - _BONN_ROW_SAMPLES in (1, 2, 3) and re.fullmatch(_CLASS, cells[-1])
        for cells in rows
    )


def _head(path: Path) -> bytes:
    """Of a table's text, be it still packed as it was downloaded, or saved as a workbook."""
    suffix = path.suffix.lower()
    with suppress(OSError, EOFError, RuntimeError, BadZipFile, zlib.error):
        if suffix in (".zip", ".xlsx") and path.is_file():
            with ZipFile(path) as archive:
                # A workbook keeps its texts in one of two places.
                endings = (
                    _SAMPLE_TABLES if suffix == ".zip" else ("sharedstrings.xml", "sheet1.xml")
                )
                head = b""
                for name in [n for n in archive.namelist() if n.lower().endswith(endings)][:2]:
                    with archive.open(name) as member:
                        head += re.sub(rb"<[^<>]*>?", b" ", member.read(_HEAD_BYTES))
                return head
        elif suffix in (*_SAMPLE_TABLES, ".gz") and path.is_file():
            with gzip.open(path) if suffix == ".gz" else path.open("rb") as stream:
                return stream.read(_HEAD_BYTES)
    return b""


SUFFIXES = (*edf.SUFFIXES, *FORMATS)
FOLDER_SUFFIXES = (".mff", ".mefd")
"""Formats in which a recording is a folder."""

_CONVERT = "convert it to EDF, or read it yourself and pass it to Recording.from_array"
_UNREAD = {
    r"\.e": "a Nicolet file",
    r"\.trc": "a Micromed file",
    r"\.erd": "a Natus file",
    r"\.nwb": "an NWB file",
    r"\.mefd?": "a MEF recording",
    r"\.mff": "an EGI recording",
    r"\.cnt|\.cdt": "a Neuroscan or ANT file",
    r"\.gdf": "a GDF file",
    r"\.xdf": "an XDF file",
    r"\.ncs|\.ns[1-6]|\.nsx|\.smrx?|\.abf|\.rh[ds]|\.plx|\.pl2|\.acq|\.adicht|\.wdq|\.ndf"
    r"|\.nedf|\.easy|\.ahdr|\.ebs|\.sig": "in an amplifier's own format",
    r"[-_]epo\.fif(?:\.gz)?": "a file of epochs, and no continuous recording",
    r"\.hea": "a WFDB record",
}
_HEADER_OF = {
    ".eeg": "Nihon Kohden's, or BrainVision's without its .vhdr",
    ".vmrk": "BrainVision's, without its .vhdr",
    ".fdt": "EEGLAB's, without its .set",
    ".dat": "Persyst's without its .lay, or another program's",
}
"""Files that belong to a header, and what they are if it is missing."""
_PACKED = re.compile(r".*\.(?:[eb]df|vhdr|set|lay)\.(?:gz|bz2|xz|zst|zip|7z)")
_ARCHIVES = (".zip", ".7z", ".rar", ".tar", ".tgz", ".gz", ".bz2", ".xz", ".zst")
_CLOSED_ARCHIVE = re.compile(r".*\.(?:7z|rar|tgz|tar(?:\.\w+)?)")
"""What it holds cannot be told at a glance, as a zip file's can."""
_ARRAYS = (*ARRAY_SUFFIXES, ".parquet", ".dat", ".data", ".bin", ".raw")
_TEXTS = (".csv", ".tsv", ".txt", ".asc", ".arff")
_NO_SAMPLES = re.compile(
    "annot|label|event|marker|onset|start|duration|hypno|stage|model|weight|feature|result|score",
    re.IGNORECASE,
)
"""In the name or the headings of a file of numbers."""
_OTHER_FIF = re.compile(
    r".*[-_.](?:annot(?:ations)?|eve|ave|cov|ica|proj|trans|fwd|inv|src|bem|sol|head|info|dig"
    r"|montage|fiducials)\.fif(?:\.gz)?"
)
_LATER_PART = re.compile(r"(.+?)(?:-[1-9]\d*|_split-(?!0*1_)\d+(_\w+))(\.fif(?:\.gz)?)")
_LEAST_BYTES = 8000
_LEAST_NUMBERS = 1000


def open_recording(path: Path, unit: Unit | None = None) -> EegFile:
    """Read a file's header and marks, in any format. `unit` replaces the voltage that it names."""
    path = Path(path).absolute()
    if path.suffix.lower() in _HEADER_OF:
        path = _header_of(path) or path
    if is_readable(path) and not path.name.lower().endswith(edf.SUFFIXES):
        return read_with_mne(path, unit)
    if not (is_readable(path) or _begins_as_edf(path)) and (reason := why_unread(path)):
        if not path.is_dir():
            require_file(path)
        raise InputError(f"{path} {reason}")
    return edf.read_edf(path, unit)


def is_readable(path: Path) -> bool:
    """Tell, by its name alone, whether a file is a recording in a format that has a reader."""
    name = path.name.lower()
    return name.endswith(SUFFIXES) and not (_OTHER_FIF.fullmatch(name) or _unread_format(name))


def recordings_among(files: Sequence[Path]) -> tuple[list[Path], dict[Path, list[Path]]]:
    """One file for each recording, be it readable or not; and the copies of those that have any.

    Of files in one folder that differ only in their ending, the best is the recording. The
    others are its data, its marks, or the same signal in another format.
    """
    present = set(files)
    ranks = {file: rank for file in files if (rank := _rank(file, present)) is not None}
    if not ranks:  # Then even a small array, or any archive, is what the user means.
        return [file for file in files if file.suffix.lower() in (*ARRAY_SUFFIXES, *_ARCHIVES)], {}
    best: dict[tuple[Path, str], Path] = {}
    for file in sorted(ranks, key=ranks.__getitem__):
        best.setdefault((file.parent, _stem(file)), file)
    named = {path for file in ranks if ranks[file] == 1 for path in _data_files(file)}
    recordings = []
    copies: dict[Path, list[Path]] = {}
    for file, rank in ranks.items():
        first = best[file.parent, _stem(file)]
        # As in a_features.npy, which was made from a.edf.
        source = best.get((file.parent, re.sub(r"[-_. ][a-z]+$", "", _stem(file))), file)
        if file in named or (rank == 4 and ranks[source] < 2):
            continue
        if file == first or rank == 0 or (rank == 4 and ranks[first] == 4):
            recordings.append(file)
        elif rank < 3:
            copies.setdefault(first, []).append(file)
    return recordings, copies


def why_unread(path: Path) -> str | None:
    """What a file is that looks like EEG and has no reader, and what to do; to follow its name."""
    name, suffix = path.name.lower(), path.suffix.lower()
    if what := _unread_format(name):
        return f"is {what}, which is not read; {_CONVERT}"
    if suffix in _ARCHIVES and not is_bonn_table(path):
        return "is packed; unpack it"
    if suffix in _HEADER_OF:
        return f"is not read: it is {_HEADER_OF[suffix]}; copy that beside it, or convert it to EDF"
    if suffix in _ARRAYS or _holds_samples(path):
        told = advice([path]) or f"may hold samples, in a form that is not read; if so, {_CONVERT}"
        return told.removeprefix(f"{path.name} ")
    return None


def _rank(file: Path, present: set[Path]) -> int | None:
    """0 for EDF, 1 for MNE's formats, 2 for others, 3 for their parts, 4 for bare numbers."""
    name, suffix = file.name.lower(), file.suffix.lower()
    if part := _LATER_PART.fullmatch(file.name):
        firsts = (f"_split-{n}{part[2]}" for n in ("1", "01")) if part[2] else [""]
        if any(file.with_name(part[1] + first + part[3]) in present for first in firsts):
            return None
    if is_readable(file):
        return 0 if suffix in edf.SUFFIXES else 1
    if _unread_format(name) or _is_packed(file):
        return 2
    if suffix not in (*_TEXTS, ".json") and _begins_as_edf(file):
        return 2
    if suffix in _ARRAYS or _CLOSED_ARCHIVE.fullmatch(name):
        with suppress(OSError):
            is_large = file.stat().st_size >= _LEAST_BYTES
            return 4 if is_large and not _NO_SAMPLES.search(name) else None
    if suffix in _HEADER_OF:
        return 3
    return 4 if _holds_samples(file) else None


def _unread_format(name: str) -> str | None:
    return next((what for end, what in _UNREAD.items() if re.search(f"(?:{end})$", name)), None)


def _is_packed(file: Path) -> bool:
    if file.suffix.lower() == ".zip":
        with suppress(OSError, BadZipFile), ZipFile(file) as archive:
            return any(
                name.endswith((*SUFFIXES, ".mat")) or _unread_format(name)
                for name in map(str.lower, archive.namelist())
            )
    return _PACKED.fullmatch(file.name.lower()) is not None


def _stem(file: Path) -> str:
    name = file.name.lower()
    name = name.rpartition(".")[0] if _PACKED.fullmatch(name) else name.removesuffix(".gz")
    stem = Path(name).stem
    return re.sub(r"[-_]raw$|\.[eb]df$", "", stem) if not name.endswith(edf.SUFFIXES) else stem


def _header_of(data: Path) -> Path | None:
    headers = (data.with_suffix(ending) for ending in (".vhdr", ".set", ".lay"))
    return next(filter(Path.is_file, headers), None)


def _data_files(header: Path) -> list[Path]:
    """Those that a header of text names, since they need not be named like it."""
    return [*named_files(header).values()] if header.suffix.lower() in HEADERS_OF_TEXT else []


def _begins_as_edf(file: Path) -> bool:
    """As a .rec file does, or one that has lost its ending."""
    return re.match(r"(?s)(?:0 {7}|.BIOSEMI).{160}\d\d\D\d\d\D", _beginning(file, 256)) is not None


def _holds_samples(file: Path) -> bool:
    """Text that is nearly all numbers of many values, and does not speak of marks."""
    if is_bonn_table(file):
        return True
    if file.suffix.lower() not in _TEXTS:
        return False
    text = _beginning(file)
    cells = [cell for cell in re.split(r'[\s,;"]+', text) if cell]
    numbers = [cell for cell in cells if re.fullmatch(r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?", cell)]
    if len(numbers) < max(_LEAST_NUMBERS, 0.8 * len(cells)):
        return False
    # Times, counts and scores are never negative, and EEG without an offset often is.
    signed = sum(number.startswith("-") for number in numbers) > len(numbers) / 20
    return signed or (_varies(numbers) and not _NO_SAMPLES.search(file.name + text[:200]))


def _varies(numbers: Sequence[str]) -> bool:
    return len(set(numbers[len(numbers) // 2 :])) > 50


def _beginning(file: Path, size: int = 1 << 15) -> str:
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as stream:
                return stream.read(size).decode("ascii" if size <= 256 else "utf-8", "replace")
    return ""
