"""From the user's words to those that are run."""

import hashlib
import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

_PLACEHOLDER = re.compile(r"\{(input|output)(?:_(dir|name))?\}")
_OPTION = re.compile(r"(-[^=]*=)?(.*)", re.DOTALL)


@dataclass(frozen=True)
class Command:
    words: tuple[str, ...]
    """With the user's files as absolute paths, so that they are found from any folder."""
    digest: str
    """Of those words, and of the content of each file that they name."""

    @classmethod
    def located(cls, words: Sequence[str], folder: Path) -> "Command":
        """Relative paths count from `folder`. Raises `ValueError` if there is no such program."""
        first, *arguments = words
        program = shutil.which(_path(first, folder) or first)
        if program is None:
            hint = "give each word apart" if " " in first else "install it, or correct its path"
            raise ValueError(f"the command's {first!r} is no program that can be run; {hint}")
        files = [Path(program).absolute()]
        found = [str(files[0])]
        for word in arguments:
            option, value = _OPTION.findall(word)[0]
            if path := _path(value, folder):
                files.append(Path(path))
            found.append(f"{option}{path or value}")
        return cls(tuple(found), _digest(found, files))

    def given(self, edf: Path, events: Path) -> list[str]:
        """A path for which no word has a placeholder is appended."""
        paths = {"input": edf, "output": events}

        def filled(match: re.Match[str]) -> str:
            path = paths[match[1]]
            return str({"dir": path.parent, "name": path.name}.get(match[2], path))

        placed = {match[1] for word in self.words for match in _PLACEHOLDER.finditer(word)}
        appended = [str(path) for name, path in paths.items() if name not in placed]
        return [*(_PLACEHOLDER.sub(filled, word) for word in self.words), *appended]


def _path(word: str, folder: Path) -> str | None:
    """A bare word such as `run` is never a path, whatever lies in the folder."""
    if "." not in word and "/" not in word:
        return None
    # Most words are no paths, and pathlib raises on one that is long or starts with a tilde.
    path = os.path.join(folder, os.path.expanduser(word))  # noqa: PTH111, PTH118
    return path if os.path.exists(path) else None  # noqa: PTH110


def _digest(words: Sequence[str], files: Sequence[Path]) -> str:
    state = hashlib.sha256(repr(words).encode())
    for path in files:
        if path.is_file() and os.access(path, os.R_OK):
            with path.open("rb") as file:
                state.update(hashlib.file_digest(file, "sha256").digest())
    return state.hexdigest()
