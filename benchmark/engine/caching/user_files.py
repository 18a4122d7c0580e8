"""The files that a user's method names or opens, and a digest of what they hold."""

import ast
import glob
import os
import re
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar

from seizurebench.datasets.disk import file_sha256
from seizurebench.engine.caching.cache import Cache, digest
from seizurebench.engine.caching.origins import OURS, owner_of

Task = TypeVar("Task")
Result = TypeVar("Result")
_CODE = (".py", ".pyc", ".nbi", ".nbc")
"""Python and numba read these by themselves, and code has a fingerprint of its own."""
_SYSTEM = ("/proc/", "/sys/", "/dev/")
_listeners: dict[int, set[str]] = {}
"""One for each running task, for the threads of a Dask worker run several at once."""

MOST_FILES = 20_000
MOST_HASHED_BYTES = 100_000_000
"""Anything larger is known by its sizes and times of change, which cost no reading."""
_LONGEST = 4096
_AFTER_PATH = re.compile(r"(?<!^[A-Za-z]):.*")
"""As in `net.py:Net`. The colon of a drive, as in `C:/net.py`, is a part of the path."""
_NOT_INPUT = ("pyvenv.cfg", "mlflow.db", "CACHEDIR.TAG")
"""A folder with one of these is an environment, a workdir or a cache."""


def noting_opened(function: Callable[[Task], Result], task: Task) -> tuple[Result, set[str]]:
    """The task's result, and the absolute paths that the user's code read from meanwhile."""
    _listen()
    opened: set[str] = set()
    _listeners[id(opened)] = opened
    try:
        return function(task), opened
    finally:
        del _listeners[id(opened)]


@cache
def _listen() -> None:
    """Python cannot remove such a hook, so between tasks it does nothing."""
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not _listeners:
        return
    name, _, flags = arguments
    if isinstance(name, int) or flags & (os.O_WRONLY | os.O_CREAT):
        return
    path = Path(os.fsdecode(name)).absolute()
    is_installed = any(part.endswith("-packages") for part in path.parts)
    is_input = not (is_installed or path.suffix in _CODE or str(path).startswith(_SYSTEM))
    if is_input and _is_for_the_user(sys._getframe(1)):
        for opened in list(_listeners.values()):
            opened.add(str(path))


def _is_for_the_user(frame: FrameType | None) -> bool:
    """Whether the nearest caller that is no library is the user's code, and not ours."""
    while frame is not None:
        module = str(frame.f_globals.get("__name__"))
        if module.startswith("importlib") or (owner := owner_of(module)) == OURS:
            return False
        if owner is None:
            return True
        frame = frame.f_back
    return False


class UnknowableError(Exception):
    """A file or folder cannot be fingerprinted. The message names it."""


def named_by_key(text: str, homes: Collection[Path]) -> Iterator[Path]:
    """Yield the existing files and folders that the value of a config key may name.

    A key may be a path or a pattern, or hold one, as `--weights=net.pt` does.

    A relative path counts from the working folder, or from one of the plugin's `homes`.
    """
    if len(text) > _LONGEST:
        return
    pieces = [_AFTER_PATH.sub("", piece) for piece in re.split(r"[\s=,'\"]+", text)]
    for spelling in {text, *filter(_looks_like_path, pieces)} - {"", "/"}:
        for start in {Path.cwd(), *homes}:
            yield from _existing(spelling, start)
        if "*" in spelling and _looks_like_path(spelling):
            pattern = os.path.expanduser(spelling)  # noqa: PTH111
            yield from (Path(x).absolute() for x in glob.iglob(pattern, recursive=True))  # noqa: PTH207


def named_in_code(text: str, homes: Collection[Path]) -> Iterator[Path]:
    """Yield the existing files and folders that a string in the user's code may name.

    Code names the folders that it lies in or runs in only to build paths from them.
    """
    starts = {Path.cwd(), *homes}
    for start in starts if len(text) < _LONGEST else ():
        for path in _existing(text, start):
            if path.is_dir():
                if not any(start.resolve().is_relative_to(path.resolve()) for start in starts):
                    yield path
            elif _looks_like_path(text) or start == Path.cwd():
                yield path


def content_of(path: Path) -> str:
    """A digest of a file, or of all that is in a folder. A script brings those that it imports."""
    try:
        files = sorted(_files_in(path) if path.is_dir() else _with_imports(path, set()))
        stats = [file.stat() for file in files]
        names = [os.path.relpath(file, path) for file in files]
        if sum(stat.st_size for stat in stats) > MOST_HASHED_BYTES:
            return digest(names, [(s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in stats])
        return digest(names, [file_sha256(file) for file in files])
    except OSError as error:
        raise UnknowableError(f"{error.filename or path} cannot be read") from error


def _looks_like_path(text: str) -> bool:
    return any(sign in text for sign in (".", "/", os.sep)) and any(map(str.isalnum, text))


def _existing(text: str, start: Path) -> Iterator[Path]:
    # Most texts are no paths, and pathlib raises on one that is long or names no user's home.
    with suppress(OSError, RuntimeError, ValueError):
        path = start / Path(os.path.expandvars(text)).expanduser()
        if path.is_file() or path.is_dir():
            yield path


def _files_in(folder: Path) -> list[Path]:
    files: list[Path] = []
    seen: set[str] = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        is_ours = Path(parent, "cache", Cache.shelf).is_dir()
        if real in seen or (seen and (is_ours or any(name in names for name in _NOT_INPUT))):
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(set(folders) - {"__pycache__", ".git", ".ipynb_checkpoints"})
        files += [file for name in names if (file := Path(parent, name)).is_file()]
        if len(files) + len(seen) > MOST_FILES:
            raise UnknowableError(f"the folder {folder} holds over {MOST_FILES:,} files")
    return files


def _with_imports(file: Path, found: set[Path]) -> set[Path]:
    found.add(file)
    if file.suffix != ".py":
        return found
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            modules = [name.name for name in node.names] if isinstance(node, ast.Import) else []
            modules += [node.module] if isinstance(node, ast.ImportFrom) and node.module else []
            for beside in (file.parent / name.partition(".")[0] for name in modules):
                if (script := beside.with_suffix(".py")).is_file() and script not in found:
                    _with_imports(script, found)
                elif beside.is_dir():
                    found.update(beside.rglob("*.py"))
    return found
