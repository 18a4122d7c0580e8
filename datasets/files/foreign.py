"""What to do with samples that are kept in a form which says too little to be read."""

import gzip
import re
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from seizurebench.datasets.files.grouping import some

ARRAY_SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".pkl", ".pickle")
_BONN_ROW_SAMPLES = 178
_CLASS = r"[0-5](?:\.0)?|[a-z][a-z _-]*"
_TEXTS = (".csv", ".tsv", ".txt", ".arff", ".data")
_HEAD_BYTES = 20_000


def advice(files: Sequence[Path]) -> str | None:
    """The cause and the cure, if one of the files is an array or the shuffled Bonn table."""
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
    """By its columns X1 to X178, or without a header by rows of 178 samples and a class."""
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
                endings = _TEXTS if suffix == ".zip" else ("sharedstrings.xml", "sheet1.xml")
                head = b""
                for name in [n for n in archive.namelist() if n.lower().endswith(endings)][:2]:
                    with archive.open(name) as member:
                        head += re.sub(rb"<[^<>]*>?", b" ", member.read(_HEAD_BYTES))
                return head
        elif suffix in (*_TEXTS, ".gz") and path.is_file():
            with gzip.open(path) if suffix == ".gz" else path.open("rb") as stream:
                return stream.read(_HEAD_BYTES)
    return b""
