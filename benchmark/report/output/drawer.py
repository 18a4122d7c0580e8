"""Draw a report's figures on two cores. Nothing here waits for matplotlib before it must."""

import hashlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import IO, TYPE_CHECKING, cast

from seizurebench.memory import making_lasting_objects, tune_memory

if TYPE_CHECKING:
    from seizurebench.report.figures.figure import Figure

Files = dict[str, bytes]
"""A figure's file in each format, by suffix."""

DRAWING = "seizurebench.report.output.drawing"
ANSWER = b"figure files:\n"
FIGURES_A_LOAD = 2
"""About so many figures are drawn in the time that matplotlib takes to load."""


def picture_key(figure: "Figure") -> str:
    """A digest of all that a figure's files depend on: its content, our code and matplotlib."""
    return hashlib.sha256(f"{_drawing_code()}{figure!r}".encode()).hexdigest()[:32]


@cache
def _drawing_code() -> list[str | None]:
    from importlib.metadata import version

    from seizurebench.methods.caching.code_digest import code_digest

    return [code_digest(DRAWING), version("seizurebench"), version("matplotlib")]


class Drawer:
    """Draws figures in this process, and shares them with a second one if it is given that.

    Whatever the second process fails to draw is drawn here, where an error can be shown.
    """

    def __init__(self, second: subprocess.Popen[bytes] | None = None) -> None:
        self._second = second
        self._sender = ThreadPoolExecutor(1)
        self._begun: dict[str, Future[Files | None]] = {}

    def begin(self, figures: Mapping[str, "Figure"]) -> None:
        """Let the second process work on these, in order, until `finish` asks for them."""
        if self._second:
            for name, figure in figures.items():
                self._begun[name] = self._sender.submit(_ask, self._second, figure)

    def finish(self, figures: Mapping[str, "Figure"]) -> Iterator[tuple[str, Files]]:
        """Yield each figure's name and files. This process draws from the end of the list."""
        if sum(not job.done() for job in self._begun.values()) > FIGURES_A_LOAD + 1:
            with making_lasting_objects():
                import_module(DRAWING)
        for name, figure in reversed(list(figures.items())):
            job = self._begun.pop(name, None)
            is_ours = job is None or (DRAWING in sys.modules and job.cancel())
            files = job.result() if job and not is_ours else None
            yield name, files or _draw(figure)

    def close(self) -> None:
        """Drop the figures that the second process has not begun."""
        self._sender.shutdown(cancel_futures=True)


def _ask(second: subprocess.Popen[bytes], figure: "Figure") -> Files | None:
    """None if the process has ended."""
    questions, answers = cast(IO[bytes], second.stdin), cast(IO[bytes], second.stdout)
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump(figure, questions)
        questions.flush()
        # Python's start may have printed something, as some sitecustomize.py does.
        if any(line.endswith(ANSWER) for line in answers):
            return dict(pickle.load(answers))
    return None


@contextmanager
def drawer_on_two_cores() -> Iterator[Drawer]:
    """Start a process that loads matplotlib while this one goes on. It ends with the block.

    None is started on a single core, or if this process has loaded matplotlib already.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    second = None
    if cores != 1 and DRAWING not in sys.modules:
        # The pools of multiprocessing and joblib start slowly, or run the caller's script again.
        with suppress(OSError):
            second = subprocess.Popen(
                [sys.executable, "-P", "-c", f"import {__name__} as drawer; drawer.serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"},
            )
    drawer = Drawer(second)
    try:
        yield drawer
    finally:
        drawer.close()
        if second:  # To kill it could leave matplotlib's font cache locked.
            second.communicate()


def serve() -> None:
    """In the second process: answer each pickled figure with its files, until the input ends."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    tune_memory()
    with making_lasting_objects():
        import_module(DRAWING)
    with suppress(EOFError):
        while True:
            answers.write(ANSWER + pickle.dumps(_draw(pickle.load(sys.stdin.buffer))))
            answers.flush()


def _draw(figure: "Figure") -> Files:
    with making_lasting_objects():
        from seizurebench.report.output.drawing import draw

    return draw(figure)
