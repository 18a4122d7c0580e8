"""Hydra config groups, and the numbers that the papers published.

These files are the home of every default. A class or loader takes its own from `defaults`, so
that `Shoeb()` in Python is what `method=shoeb` is on the command line. Only None, for a key
that is not given, is written in both places. Where stored models or released programs need an
older value, the class keeps that value and says so.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml


@cache
def defaults(name: str) -> Mapping[str, Any]:
    """The keys of a shipped file, with those of the files beside it that it builds on.

    Args:
        name: Its path in this folder without the suffix, such as "method/shoeb".

    Returns:
        The values by key. Lists become tuples, and `${...}` stays text.
    """
    text = (Path(__file__).parent / f"{name}.yaml").read_text(encoding="utf-8")
    own = yaml.load(text, yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader)
    keys: dict[str, Any] = {}
    for base in own.pop("defaults", []):
        if isinstance(base, str) and base != "_self_":  # The other entries choose whole groups.
            keys |= defaults(Path(name).with_name(base).as_posix())
    return keys | {key: _with_tuples(value) for key, value in own.items()}


def default_workdir() -> str:
    """Return the workdir that config.yaml falls back on, if no key or variable names one."""
    return str(defaults("config")["workdir"]).removesuffix("}").rpartition(",")[2]


def _with_tuples(value: Any) -> Any:
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value
