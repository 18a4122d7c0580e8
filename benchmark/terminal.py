"""Messages and progress. Users' text is never read as markup."""

import os
import sys
import time
import traceback
from types import TracebackType
from typing import Self

from seizurebench.datasets.errors import InputError
from seizurebench.errors import RunError, explain

QUIET_S = 15
"""Where the output is no terminal, a stage reports this often at most."""


def say(message: str) -> None:
    print(message, flush=True)


def warn(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def complain(error: BaseException, about: str = "error") -> None:
    warn(f"{about}: {explain(error)}")
    if os.environ.get("SEIZUREBENCH_DEBUG"):
        traceback.print_exception(error)
    elif not isinstance(error, InputError | RunError | OSError):
        warn("Set SEIZUREBENCH_DEBUG=1 to see where this happened.")


class ProgressBar:
    """One bar that follows whichever stage is at work, and leaves no trace."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        console = Console(stderr=True)
        self._live = console.is_terminal
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        self._bar = Progress(*columns, console=console, transient=True, disable=not self._live)
        self._task = self._bar.add_task("starting", total=None)
        self._said_at = time.monotonic()

    def __call__(self, stage: str, done: int, total: int) -> None:
        if done == 0:
            self._bar.reset(self._task, description=stage, total=total)
        self._bar.update(self._task, completed=done)
        if not self._live and time.monotonic() - self._said_at > QUIET_S:
            self._said_at = time.monotonic()
            warn(f"    {stage}: {done} of {total}")

    def __enter__(self) -> Self:
        self._said_at = time.monotonic()
        if self._live:
            self._bar.reset(self._task, description="starting")
            self._bar.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if self._live:
            self._bar.stop()
