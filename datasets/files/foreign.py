"""What to do with samples that are kept in a form which says too little to be read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from seizurebench.datasets.files.grouping import some

ARRAY_SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".pkl", ".pickle")
_BONN_ROW_SAMPLES = 178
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
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".arff", ".data"):
        return False
    with suppress(OSError), path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES).replace(b"\0", b"").decode("latin-1").lower()
        numbers = {int(number) for number in re.findall(r"\bx(\d{1,4})\b(?!\.)", head)}
        if numbers == set(range(1, _BONN_ROW_SAMPLES + 1)):
            return True
        rows = [re.split(r"[,;\t]", line.replace('"', "")) for line in head.splitlines()[1:3]]
        return bool(rows) and all(
            len(cells) - _BONN_ROW_SAMPLES in (1, 2, 3) and re.fullmatch(r"[0-5](\.0)?", cells[-1])
            for cells in rows
        )
    return False
