"""What the loaders of the public datasets share."""

from pathlib import Path

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.locations import data_home
from seizurebench.datasets.recording import Dataset


def folder_of(name: str, path: Path | None) -> Path:
    return data_home() / name if path is None else Path(path).expanduser().absolute()


def unless_problems(dataset: Dataset, problems: list[str]) -> Dataset:
    if len(problems) > 1:
        raise InputError("\n  ".join([f"{len(problems)} problems:", *problems]))
    if problems:
        raise InputError(problems[0])
    return dataset
