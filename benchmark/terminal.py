"""Messages and progress. Users' text is never read as markup."""

import errno
import io
import os
import re
import sys
import textwrap
import time
import traceback
from itertools import pairwise
from types import TracebackType
from typing import Any, Self

from seizurebench.datasets.errors import InputError
from seizurebench.errors import RunError, explain

WIDTH = 80
INDENT = "    "
MISSING = "n/a"
QUIET_S = 15
"""Where the output is no terminal, a stage reports this often at most."""
SETTLING_S = 3
"""A stage's first moments go into starting up, and tell nothing of its pace."""
FEW_TASKS = 8
LONG_SWEEP_S = 60


def say(message: str) -> None:
    """Print a message to standard output, and flush it."""
    print(message, flush=True)


def warn(message: str) -> None:
    """Print a message to standard error, and flush it."""
    print(message, file=sys.stderr, flush=True)


def folded(text: str, indent: str = INDENT) -> str:
    """Break long lines, between the items of a list if possible, and never within a word."""
    lines: list[str] = []
    for line in text.split("\n"):
        first, *clauses = line.split("; ")
        lines.append(first)
        for clause in clauses:
            if len(joined := f"{lines[-1]}; {clause}") < WIDTH:
                lines[-1] = joined
            else:
                lines[-1:] = f"{lines[-1]};", indent + clause
    wrapper = textwrap.TextWrapper(
        WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, lines))


def complain(error: BaseException, about: str = "error") -> None:
    """Print an error's explanation, with its traceback only if `SEIZUREBENCH_DEBUG` is set."""
    warn(f"{about}: {explain(error)}")
    if os.environ.get("SEIZUREBENCH_DEBUG"):
        traceback.print_exception(error)
    elif not isinstance(error, InputError | RunError | OSError):
        warn("Set SEIZUREBENCH_DEBUG=1 to see where this happened.")


def printable(text: str) -> str:
    """Control characters become spaces, and the undecodable bytes of a file name escapes."""
    spaced = re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", " ", text)
    return spaced.encode(errors="backslashreplace").decode()


def outlive_readers() -> None:
    """From now on, drop what is printed to a pipe whose reader has gone, as `head` does early."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and stream is getattr(sys, f"__{name}__") and not stream.isatty():
            stream.flush()
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(pipe, stream.encoding, stream.errors, None, True))


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second.
                raise
        # Libraries and later child processes write to the descriptor itself.
        with io.FileIO(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), self.fileno())
        return len(data)


def roughly(seconds: float) -> str:
    """Round a duration for a forecast, as in "20 s", "4 min" or "1.6 h"."""
    if seconds < 55:
        return f"{max(5, 5 * round(seconds / 5))} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class ProgressBar:
    """One bar that follows whichever stage is at work, and leaves no trace.

    In a log, a long stage says how long it will take as soon as its first tasks tell. In a sweep,
    the runs to come are taken to be like those so far.
    """

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

        console = Console(stderr=True)
        self._live = console.is_terminal
        name = TextColumn("{task.description}", markup=False)
        columns = (name, BarColumn(12), MofNCompleteColumn(), TextColumn("{task.fields[left]}"))
        self._bar = Progress(*columns, console=console, transient=True, disable=not self._live)
        self._task = self._bar.add_task("starting", total=None, left="")
        self._said_at = self._sweep_said_at = time.monotonic()
        self._times = [self._said_at]
        """When the stage began, and when each of its tasks ended."""
        self._has_estimated = False
        self._run_starts: list[float] = []
        self._runs_to_come = 0

    def begin_run(self, number: int, total: int) -> None:
        """Runs are counted from 0. Those of a long sweep say how long it has to go."""
        now = time.monotonic()
        self._run_starts = [*self._run_starts[:number], now]
        self._runs_to_come = total - number - 1
        # The first run pays for starting up, so it sets the pace only while it is the only one.
        paced = self._run_starts[number > 1 :]
        left_s = (total - number) * (now - paced[0]) / max(len(paced) - 1, 1)
        if left_s > LONG_SWEEP_S and now - self._sweep_said_at > QUIET_S:
            warn(f"    the sweep has about {roughly(left_s)} left, at its pace so far")
            self._sweep_said_at = now

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if done == 0:
            self._bar.reset(self._task, description=stage, total=total, left="")
            self._times, self._has_estimated = [], False
        self._times.append(now)
        if done == total > FEW_TASKS and len(self._run_starts) == 1:
            first_s, *later_s = (end - start for start, end in pairwise(self._times))
            self._run_starts[0] += max(0, first_s - max(later_s))  # No later run compiles again.
        left_s = self._left_s(done, total)
        left = f"about {roughly(left_s)} left{self._then(stage, now + left_s)}" if left_s else ""
        self._bar.update(self._task, completed=done, left=left)
        is_news = left_s > QUIET_S and not self._has_estimated
        if not self._live and (is_news or now - self._said_at > QUIET_S):
            warn(folded(f"{INDENT}{stage}: {done} of {total}{left and ', '}{left}"))
            self._said_at = now
            self._has_estimated |= bool(left)

    def _then(self, stage: str, stage_end: float) -> str:
        """What follows. A run's time is known only in its folds, which come last."""
        starts, count = self._run_starts, self._runs_to_come
        runs = f"{count} more run{'s' if count > 1 else ''}"
        if starts and not stage.endswith("folds"):
            return ", then the folds" + (f" and {runs}" if count else "")
        if not count:
            return ""
        return f", then {roughly(count * (stage_end - starts[0]) / len(starts))} for {runs}"

    def _left_s(self, done: int, total: int) -> float:
        """0 if it is too early to tell. The later tasks set the pace: cached ones come first."""
        # The first task may start workers and compile kernels, which many tasks would multiply.
        times = self._times[total > FEW_TASKS :]
        if not times or times[-1] - times[0] < SETTLING_S:
            return 0
        recent = times[len(times) // 2 :] if len(times) > FEW_TASKS else times
        return (total - done) * (recent[-1] - recent[0]) / (len(recent) - 1)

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
