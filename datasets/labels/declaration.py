"""A user's own words for marks, from `dataset.marks` or a marks.yaml."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.words import FOREIGN_WORDS, Meaning, without_channel, without_type
from seizurebench.datasets.text import decode_text, fold, read_bytes

Marks = Path | Mapping[str, Any] | None
"""A file, or the lists themselves."""

FILE_NAMES = ("marks.yaml", "marks.yml")
HOW = "declare what it means in marks.yaml or dataset.marks (onset, end, seizure or ignore)"
_KEYS = {
    "onset": Meaning.START,
    "end": Meaning.END,
    "seizure": Meaning.SEIZURE,
    "ignore": Meaning.OTHER,
}


@dataclass(frozen=True)
class Declaration:
    """The texts that a user has declared to mean an onset, an end, a seizure or nothing."""

    keys: Mapping[str, str] = field(default_factory=dict)
    """For each declared text, the key that lists it."""

    def meaning(self, *texts: str) -> Meaning | None:
        """Return the meaning of the first text that is declared, or None.

        Of several patterns that fit, the longest wins.
        """
        for text in map(_plain, (*texts, *map(without_type, texts))) if self.keys else ():
            fitting = [key for key in self.keys if _fits(key, text)]
            if fitting:
                best = max(fitting, key=lambda pattern: ("*" not in pattern, len(pattern)))
                return _KEYS[self.keys[best]]
        return None

    @property
    def telling_words(self) -> tuple[str, ...]:
        """Words by which to tell a file's code page."""
        return (*FOREIGN_WORDS, *(text.strip("*") for text in self.keys))

    def to_edit(self, unclear: Iterable[str]) -> str:
        """A marks.yaml that changes nothing until a line's # is removed."""
        undecided = [f"  # - {json.dumps(text, ensure_ascii=False)}" for text in unclear]
        lines = []
        for key in _KEYS:
            own = (text for text, listed in self.keys.items() if listed == key)
            lines += [f"{key}:", *(f"  - {json.dumps(text, ensure_ascii=False)}" for text in own)]
        return "\n".join([*lines, "# Move each mark under its key, and remove its #:", *undecided])


UNDECLARED = Declaration()


def declared(marks: Marks, folder: Path) -> Declaration:
    """Read a user's own words for annotations.

    Config keys add to the folder's marks.yaml, and win over it. A named file replaces it.
    """
    if isinstance(marks, str | Path):
        path = Path(marks).expanduser()
        path = folder / path if (folder / path).exists() else path.absolute()
        return Declaration(_keys(_lists_in(path), path))
    own = next((folder / name for name in FILE_NAMES if (folder / name).exists()), None)
    keys = _keys(_lists_in(own), own) if own else {}
    return Declaration(keys | _keys((marks or {}).items(), "dataset.marks"))


def _keys(lists: Iterable[tuple[str, object]], where: object) -> dict[str, str]:
    keys: dict[str, str] = {}
    for written, texts in lists:
        if (key := _plain(written)) not in _KEYS:
            raise InputError(f"{where}: the key {written!r} is unknown; use {', '.join(_KEYS)}")
        for text in texts if isinstance(texts, Sequence) and type(texts) is not str else [texts]:
            if not isinstance(text, str | int | float | None):
                raise InputError(f"{where}: {key} must list texts; put {text} in quotes")
            plain = "" if text is None else _plain(str(text))
            if plain and keys.setdefault(plain, key) != key:
                raise InputError(f"{where}: {text!r} is both {keys[plain]} and {key}; keep one")
    return keys


def _lists_in(path: Path) -> Iterator[tuple[str, object]]:
    """From YAML's nodes, in which `off` and `01` are still text and a repeated key is not lost."""
    text, code_page = decode_text(path, read_bytes(path))
    if code_page:
        raise InputError(f"{path} is not Unicode, so its letters are unsure; save it as UTF-8")
    text = text.expandtabs(2).replace("\xa0", " ")
    try:
        document = yaml.compose(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        fault = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())
        raise InputError(f"{path} is not valid YAML ({fault}); put each mark in quotes") from None
    if document is not None and not isinstance(document, yaml.MappingNode):
        raise InputError(f'{path} must hold lists under keys, as in onset: ["EEG onset"]')
    for key, listed in document.value if document else ():
        nodes = listed.value if isinstance(listed, yaml.SequenceNode) else [listed]
        if not all(isinstance(node, yaml.ScalarNode) for node in (key, *nodes)):
            raise InputError(f"{path}, line {key.start_mark.line + 1}: put each mark in quotes")
        for node in nodes:
            # Marks often hold a #, where YAML would cut them short.
            if node.value and not node.style and re.match(" #", text[node.end_mark.index :]):
                raise InputError(
                    f"{path}, line {node.end_mark.line + 1}: the # could belong to the mark; "
                    "put the mark in quotes"
                )
        yield key.value, [node.value.strip("\u201c\u201d\u2018\u2019") for node in nodes]


def _plain(text: str) -> str:
    return " ".join(fold(without_channel(text)).replace("\u200b", "").split())


def _fits(pattern: str, text: str) -> bool:
    return re.fullmatch(".*".join(map(re.escape, re.split(r"\*+", pattern))), text) is not None
