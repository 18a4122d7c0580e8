"""What can be read from a command's keys without composing a config."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from seizurebench.datasets.errors import InputError
from seizurebench.terminal import warn

_KEY = re.compile(r"[+~]*([\w.@/\- ]+)(=|$)")
_QUOTED = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\$\{[^{}]*\}""")
_TOKEN = re.compile(r"[][{}]|(?<=[{,])\s*(?P<name>[\w.]+)\s*:\s*(?=(?P<opens>\{)?)")


def warn_of_repeats(overrides: Iterable[str]) -> None:
    """Name each value that a later one replaces. Words that set no key are passed over."""
    latest: dict[str, str] = {}
    for word in overrides:
        if not (found := _KEY.match(word)) or not (found[2] or word.startswith("~")):
            continue
        key = found[1].replace("dataset@protocol.train", "protocol.train")
        for leaf, count in Counter(_leaves(key, word[found.end() :])).items():
            earlier = latest.get(leaf, word)
            if count > 1:
                warn(f"warning: {leaf} is given twice in {word}; the later value counts")
            # To delete a key and then add it is Hydra's way of replacing a whole section.
            if earlier.lstrip("+") != word.lstrip("+") and not earlier.startswith("~"):
                warn(f"warning: {leaf} is given twice, so {word} replaces {earlier}")
            latest[leaf] = word


def _leaves(key: str, value: str) -> list[str]:
    """The keys that a value sets, for Hydra merges a {dictionary} into what is there."""
    if not value.startswith("{"):
        return [key]
    sections, name, depth, leaves = [], key, 0, []
    for token in _TOKEN.finditer(_QUOTED.sub("", value)):
        depth += {"[": 1, "]": -1}.get(token[0], 0)
        if depth:
            continue
        if token[0] == "{":
            sections.append(name)
        elif token[0] == "}":
            if len(sections) == 1:  # With -m, another dictionary may follow.
                break
            sections.pop()
        elif token["name"]:
            name = f"{sections[-1]}.{token['name']}"
            leaves += [] if token["opens"] else [name]
    return leaves


def split_workdir(overrides: list[str], *, others: tuple[str, ...] = ()) -> tuple[Path, list[str]]:
    """The workdir, and the remaining overrides, which must start with one of `others`."""
    from seizurebench.conf import default_workdir  # It loads PyYAML, which --help does not need.

    chosen = os.environ.get("SEIZUREBENCH_WORKDIR") or default_workdir()
    rest = []
    for override in overrides:
        if override.startswith("workdir="):
            chosen = override.partition("=")[2].strip("'\"")
        elif override.startswith(others):
            rest.append(override)
        else:
            allowed = ", ".join(f"{start}..." for start in ("workdir=", *others))
            raise InputError(f"{override} does not apply to this command, which takes {allowed}")
    return Path(chosen).expanduser().resolve(), rest
