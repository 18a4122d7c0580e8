"""What the loaders of the public datasets share."""

import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from seizurebench.datasets.disk import data_home
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset
from seizurebench.datasets.text import read_text

FILE_NAME = "file name"


class Field(NamedTuple):
    """A line of the form `key: value`, with its spaces evened out and the key in lower case."""

    key: str
    value: str
    quoted: str

    def fault(self, trouble: str) -> str:
        return f"{self.quoted} {trouble}; correct the file, or fetch it again"


def read_fields(path: Path) -> Iterator[Field]:
    """Yield each line of a text file, split at its first colon into a key and a value."""
    for number, raw in enumerate(read_text(path).split("\n"), start=1):
        line = " ".join(raw.split())
        key, _, value = line.partition(":")
        yield Field(key.strip().lower(), value.strip(), f"{path}, line {number}: {line[:100]!r}")


def blocks_by_file(path: Path, fields: Iterable[Field]) -> tuple[list[list[Field]], list[str]]:
    """Each `File name:` line with the fields that follow it, and the problems."""
    blocks: list[list[Field]] = []
    problems = []
    for field in fields:
        if field.key == FILE_NAME:
            blocks.append([field])
        elif blocks:
            blocks[-1].append(field)
        else:
            problems.append(field.fault("comes before any 'File name:' line"))
    return blocks, problems if blocks else [f"{path} has no 'File name:' line; fetch it again"]


def folder_of(name: str, path: Path | None) -> Path:
    """Return a public dataset's folder: `path` if given, or else `name` in the data folder."""
    return data_home() / name if path is None else Path(path).expanduser().absolute()


def fetch_command(name: str, folder: Path, *options: str) -> str:
    """Return the shell command that downloads a dataset into this folder."""
    where = [] if folder == data_home() / name else ["--path", str(folder)]
    return shlex.join(["seizurebench", "data", "fetch", name, *options, *where])


def files_below(path: Path, depth: int = 4) -> Iterator[Path]:
    """The file itself, or a folder's files in order, without hidden ones and macOS's junk."""
    try:
        if path.is_file():
            yield path
        elif depth and path.is_dir():
            for child in sorted(path.iterdir()):
                if not child.name.startswith((".", "__MACOSX")):
                    yield from files_below(child, depth - 1)
    except PermissionError:
        return  # As with lost+found. What the dataset misses there is counted as left out.


def unless_problems(dataset: Dataset, problems: list[str]) -> Dataset:
    """Return the dataset, or raise one `InputError` that lists the problems if there are any."""
    if len(problems) > 1:
        raise InputError("\n  ".join([f"{len(problems)} problems:", *problems]))
    if problems:
        raise InputError(problems[0])
    return dataset
