"""Whether a statement of what a tool was trained on names the dataset that it is scored on."""

import re
from collections.abc import Iterator
from pathlib import PurePath

from seizurebench.config.compose import Config
from seizurebench.datasets.recording import Dataset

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
        for item in (each for each in _items(trained_on) if not _are_other_splits(own, each)):
            if own not in SPLITS and re.search(rf"\b{' ?'.join(own.replace(' ', ''))}\b", item):
                return name
            if shared := _corpora(own) & _corpora(item):
                return min(shared)
    people = [*dataset.people.values(), *(each.patient or "" for each in dataset.recordings)]
    for corpus in sorted(_corpora(stated) & PATIENTS.keys()):
        if any(re.fullmatch(rf"(.*[/-])?{PATIENTS[corpus]}", each) for each in people):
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
    ours, theirs = ({SPLITS[w] for w in each.split() if w in SPLITS} for each in (one, other))
    return bool(ours and theirs) and ours.isdisjoint(theirs)
