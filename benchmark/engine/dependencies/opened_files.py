"""Notice the files that the user's code opens, for a path may be put together as it runs."""

import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar

from seizurebench.engine.dependencies.origins import OURS, owner_of

Task = TypeVar("Task")
Result = TypeVar("Result")
_CODE = (".py", ".pyc", ".nbi", ".nbc")
"""Python and numba read these by themselves, and code has a fingerprint of its own."""
_SYSTEM = ("/proc/", "/sys/", "/dev/")
_listeners: dict[int, set[str]] = {}
"""One for each running task, for the threads of a Dask worker run several at once."""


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
