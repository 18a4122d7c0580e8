"""Take the paths and the commands of one's own machine out of what a run says."""

import os
import re
import shlex
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path, PureWindowsPath
from typing import Any

from seizurebench.config.compose import Config, flattened, key_of
from seizurebench.config.labels import described
from seizurebench.engine.cache import digest
from seizurebench.scoring.predictions import RecordingFacts
from seizurebench.sharing.manifest import MAX_TEXT

MACHINE_KEYS = ("workdir", "jobs", "scheduler", "cache", "hydra", "mirror")
_PATH_KEY = re.compile(r"path|file|folder|dir|table|marks|parts|weights|checkpoint")
_ROOT = r"(?:file:/+|~[\w-]*[/\\]|\.{1,2}[/\\]|[A-Za-z]:[/\\]|\\\\|/)"
_STEP = r"""[^\s/\\'",;:()\[\]]+"""
_PATH = re.compile(rf"(?<![\w/\\.:<*\])…]){_ROOT}(?:{_STEP}[/\\]+)*({_STEP})")
_QUOTED_PATH = re.compile(rf"""(?<=['"]){_ROOT}[^'"\n]*[/\\]([^'"\n/\\]+)(?=['"])""")
_LOGIN = re.compile(r"(?<=://)[^/\s@]+@")


class Scrubber:
    """A path keeps its last name only, and a program's command, which may be code, a digest."""

    def __init__(self, config: Config, command: str) -> None:
        known: dict[str, str | None] = {}
        for key, value in flattened(config).items():
            if _is_program(key) and value:
                shown = described({"command": value}).removeprefix("command=")
                known[shown] = _withheld(value)
            for text in _texts(value):
                if _is_path(key, text):
                    known |= dict.fromkeys([text, str(Path(text).absolute())])
        self._words = _split(command)
        for key, _, value in (word.rpartition("=") for word in self._words):
            if _is_path(key, value):
                known[value] = None
        known |= {str(each): "…" for each in (Path.cwd(), Path.home()) if len(each.parts) > 2}
        self._known = {text: shown or _last_name(text) for text, shown in known.items()}
        longest_first = sorted(self._known, key=len, reverse=True)
        either = "|".join(map(re.escape, longest_first)) or "(?!)"
        self._pattern = re.compile(rf"(?<![\w/\\…])(?:{either})(?![\w-])")

    def text(self, text: str) -> str:
        """Paths that the config names are found whole, even with spaces; others by their form."""
        text = self._pattern.sub(lambda found: self._known[found[0]], text)
        text = _QUOTED_PATH.sub(r"…/\1", _LOGIN.sub("", text))
        return _plain(_PATH.sub(r"…/\1", text))

    def value(self, value: Any, key: str = "") -> Any:
        """Anything that JSON can hold."""
        if _is_program(key) and value:
            return _withheld(value)
        if isinstance(value, dict):
            return {
                self.text(str(name)): self.value(each, f"{key}.{name}".lstrip("."))
                for name, each in value.items()
            }
        if isinstance(value, list | tuple):
            return [self.value(each, key) for each in value]
        return self.text(value)[:MAX_TEXT] if isinstance(value, str) else value

    def command(self) -> str:
        kept = []
        for word in self._words:
            key = key_of(word)
            if _is_program(key):
                kept.append(f"{key}=withheld")
            elif key.split(".")[0] not in MACHINE_KEYS and not key.endswith(".mirror"):
                kept.append(self.text(word))
        return shlex.join(kept)


def shared_name(name: str) -> str:
    """A recording's name is relative to its dataset, unless a plugin made it a whole path."""
    if re.match(_ROOT, name):
        return f"{_last_name(name)} #{digest(name)[:8]}"
    return _plain(name)


def shared_facts(recording: RecordingFacts) -> dict[str, Any]:
    facts = asdict(recording)
    return facts | {key: shared_name(v) for key, v in facts.items() if isinstance(v, str)}


def _plain(text: str) -> str:
    """The undecodable bytes of a file's name become escapes, which JSON can hold."""
    return text.encode(errors="backslashreplace").decode()


def _is_program(key: str) -> bool:
    return key.rpartition(".")[2] == "command"


def _withheld(command: object) -> str:
    return f"withheld-{digest(command)[:8]}"


def _is_path(key: str, text: str) -> bool:
    if "://" in text or text.startswith("[") or not re.search(r"\w[/\\]|[/\\]\w", text):
        return False
    name = key.rpartition(".")[2]
    if name in ("records", "patients", "channels"):
        return False  # These name things within the dataset.
    return bool(re.match(_ROOT, text) or _PATH_KEY.search(name)) or os.path.exists(text)  # noqa: PTH110


def _last_name(path: str) -> str:
    return f"…/{PureWindowsPath(path).name}"  # It knows both kinds of slash.


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)


def _split(command: str) -> list[str]:
    try:
        return shlex.split(command)
    except ValueError:
        return command.split()
