"""Which data a config names: a joined dataset's parts, and what a tool was trained on."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePath

from seizurebench.config.compose import Composer, quoted
from seizurebench.config.values import Config
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset

JOINED = "seizurebench.datasets.joined.load"

CORPORA = {
    "CHB-MIT": r"\bchb ?(mit)?\b|\bmit ?chb\b|\bboston child|\bchildren ?s? hospital (of )?boston",
    "Siena": r"\bsienn?a",
    "Bonn": r"\b(uk|uni)? ?bonn\b|\bandrzejak",
    "TUSZ": r"\btu(sz|h|eg|heeg|hsz)\b|\btemple",
    "SeizeIT1": r"\bseize? ?it\b(?! 2\b)",
    "SeizeIT2": r"\bseize? ?it 2\b",
}
"""Their usual spellings, as they stand in the result of `_words`."""
PATIENTS = {"CHB-MIT": r"chb\d\d", "Siena": r"PN\d\d"}
SPLITS = {"train": "train", "training": "train", "dev": "dev", "eval": "eval", "test": "eval"}
_SAYS_NOTHING = re.compile(r"folder|bids|joined|edfs?|eeg|data|datasets?|raw|files|(v )?[\d ]*")


def located(composer: Composer, parts: object) -> list[str]:
    """List a joined dataset's parts: config names as they are, and folders as absolute paths."""
    known = composer.catalog.options("dataset")
    return [
        part if part in known else str(Path(part).expanduser().resolve())
        for part in map(str, parts if isinstance(parts, list) else [parts])
    ]


def part_names(parts: list[str]) -> list[str]:
    """Name each part of a joined dataset.

    A folder goes by its own name, with as many parents as tell it from the others.
    """
    depths = dict.fromkeys(parts, 1)
    while True:
        names = {part: "/".join(Path(part).parts[-depth:]) for part, depth in depths.items()}
        taken = Counter(names.values())
        if len(taken) == len(names):
            return [names[part] for part in parts]
        depths = {part: depth + (taken[names[part]] > 1) for part, depth in depths.items()}


def part_sections(composer: Composer, given: object, key: str) -> dict[str, Config]:
    """Each part's dataset config, under its name."""
    from seizurebench.datasets.check import layout_of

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


def scored_data_in(trained_on: str, section: Config, dataset: Dataset) -> str | None:
    """The name by which `trained_on` names the dataset or a part of it, if it does.

    A dataset goes by its config's name, by its folder, and by the public corpus that either of
    these, or its patients' names, point to. `section` is its config.
    """
    stated = _words(trained_on)
    for name in _names(section):
        own = _words(name)
        if own and own in map(_words, [trained_on, *re.split(r"[,;+]", trained_on)]):
            return name
        if _SAYS_NOTHING.fullmatch(own):
            continue
        for item in (
            stated_item
            for stated_item in _items(trained_on)
            if not _are_other_splits(own, stated_item)
        ):
            if own not in SPLITS and re.search(rf"\b{' ?'.join(own.replace(' ', ''))}\b", item):
                return name
            if shared := _corpora(own) & _corpora(item):
                return min(shared)
    people = [
        *dataset.people.values(),
        *(recording.patient or "" for recording in dataset.recordings),
    ]
    for corpus in sorted(_corpora(stated) & PATIENTS.keys()):
        if any(re.fullmatch(rf"(.*[/-])?{PATIENTS[corpus]}", person) for person in people):
            return corpus
    return None


def _names(section: Config) -> Iterator[str]:
    yield str(section["name"])
    places = section.get("parts") or section.get("path") or []
    for place in places if isinstance(places, list) else [places]:
        # As in chbmit/1.0.0 or tusz/edf/eval, the last folders may not tell which corpus it is.
        path, split = PurePath(str(place)), ""
        for folder in reversed(path.parts):
            yield f"{folder}{split}"
            if _words(folder) in SPLITS:
                split = f" {folder}"
            elif not _SAYS_NOTHING.fullmatch(_words(folder)):
                break


def _items(statement: str) -> list[str]:
    """The datasets of a list, each in `_words` with its own splits: "TUSZ train, dev" is one."""
    items: list[str] = []
    for piece in map(_words, re.split(r"[,;+&]|\band\b", statement)):
        if items and not _corpora(piece) and SPLITS.keys() & piece.split()[:2]:
            items[-1] += f" {piece}"
        else:
            items.append(piece)
    return items


def _words(text: str) -> str:
    """In lower case and apart, as `chb mit 1 0` for `CHB-MIT1.0`."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text.casefold()))


def _corpora(words: str) -> set[str]:
    return {name for name, spellings in CORPORA.items() if re.search(spellings, words)}


def _are_other_splits(one: str, other: str) -> bool:
    """As TUSZ's train and eval are, which share no patient."""
    ours, theirs = ({SPLITS[w] for w in text.split() if w in SPLITS} for text in (one, other))
    return bool(ours and theirs) and ours.isdisjoint(theirs)
