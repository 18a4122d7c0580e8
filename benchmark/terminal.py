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
SETTLING_S = 3
"""A stage's first moments go into starting up, and tell nothing of its pace."""
FEW_TASKS = 8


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


def roughly(seconds: float) -> str:
    if seconds < 55:
        return f"{max(5, 5 * round(seconds / 5))} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class ProgressBar:
    """One bar that follows whichever stage is at work, and leaves no trace.

    In a log, a long stage says how long it will take as soon as its first tasks tell.
    """

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

        console = Console(stderr=True)
        self._live = console.is_terminal
        name = TextColumn("{task.description}", markup=False)
        columns = (name, BarColumn(), MofNCompleteColumn(), TextColumn("{task.fields[left]}"))
        self._bar = Progress(*columns, console=console, transient=True, disable=not self._live)
        self._task = self._bar.add_task("starting", total=None, left="")
        self._said_at = time.monotonic()
        self._times = [self._said_at]
        """When the stage began, and when each of its tasks ended."""
        self._is_announced = self._has_estimated = False

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if done == 0:
            self._bar.reset(self._task, description=stage, total=total, left="")
            self._times, self._is_announced, self._has_estimated = [], False, False
        self._times.append(now)
        left_s = self._left_s(total - done)
        left = f"about {roughly(left_s)} left" if left_s else ""
        self._bar.update(self._task, completed=done, left=left)
        is_news = left_s > QUIET_S and not self._has_estimated
        if not self._live and (is_news or now - self._said_at > QUIET_S):
            title = stage if self._is_announced else f"began {stage}"
            warn(f"    {title}: {done} of {total}{left and ', '}{left}")
            self._said_at, self._is_announced = now, True
            self._has_estimated |= bool(left)

    def _left_s(self, tasks_left: int) -> float:
        """0 if it is too early to tell. The later tasks set the pace: cached ones come first."""
        times = self._times
        if times[-1] - times[0] < SETTLING_S:
            return 0
        recent = times[len(times) // 2 :] if len(times) > FEW_TASKS else times
        return tasks_left * (recent[-1] - recent[0]) / (len(recent) - 1)

    def __enter__(self) -> Self:
        self._said_at = time.monotonic()
        if self._live:
            self._bar.reset(self._task, description="starting", left="")
            self._bar.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if self._live:
            self._bar.stop()
