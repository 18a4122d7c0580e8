"""The parts of a joined dataset: config names, or folders whose layout is recognised."""

from collections import Counter
from pathlib import Path

from seizurebench.config.compose import Composer, Config, quoted
from seizurebench.datasets.errors import InputError

JOINED = "seizurebench.datasets.joined.load"


def located(composer: Composer, parts: object) -> list[str]:
    """Config names as they are, and folders as absolute paths."""
    known = composer.catalog.options("dataset")
    return [
        part if part in known else str(Path(part).expanduser().resolve())
        for part in map(str, parts if isinstance(parts, list) else [parts])
    ]


def part_names(parts: list[str]) -> list[str]:
    """A folder goes by its own name, with as many parents as tell it from the others."""
    depths = dict.fromkeys(parts, 1)
    while True:
        names = {part: "/".join(Path(part).parts[-depth:]) for part, depth in depths.items()}
        taken = Counter(names.values())
        if len(taken) == len(names):
            return [names[part] for part in parts]
        depths = {part: depth + (taken[names[part]] > 1) for part, depth in depths.items()}


def part_sections(composer: Composer, given: object, key: str) -> dict[str, Config]:
    """Each part's dataset config, under its name."""
    from seizurebench.datasets.files.check import layout_of

    parts = located(composer, given)
    if not given or len(set(parts)) < len(parts):
        raise InputError(f"{key}={given} must list each part once, as in [chbmit,my-eeg]")
    known, sections = composer.catalog.options("dataset"), {}
    for name, part in zip(part_names(parts), parts, strict=True):
        if part in known:
            words = [f"dataset={part}"]
        elif Path(part).is_dir():
            words = [f"dataset={layout_of(Path(part))}", f"dataset.path={quoted(part)}"]
        else:
            raise InputError(f"{key}: {part} is no folder, and none of {', '.join(known)}")
        sections[name] = composer.shipped(words)["dataset"]
        if "???" in sections[name].values():
            raise InputError(f"{key}: {part} needs keys of its own; give the folder in its place")
    return sections
