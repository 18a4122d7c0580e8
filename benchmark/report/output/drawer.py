"""Draw a report's figures on the other cores. Nothing here loads matplotlib before it must."""

import hashlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from seizurebench.memory import making_lasting_objects, tune_memory

if TYPE_CHECKING:
    from seizurebench.report.figures.figure import Figure

Files = dict[str, bytes]
"""A figure's file in each format, by suffix."""

DRAWING = "seizurebench.report.output.drawing"
MAX_PROCESSES = 8


def picture_key(figure: "Figure") -> str:
    """A digest of all that a figure's files depend on: its content, our code and matplotlib."""
    return hashlib.sha256(f"{_drawing_code()}{figure!r}".encode()).hexdigest()[:32]


@cache
def _drawing_code() -> list[str | None]:
    from importlib.metadata import version

    from seizurebench.methods.caching.code_digest import code_digest

    return [code_digest(DRAWING), version("seizurebench"), version("matplotlib")]


class Drawer:
    """Draws figures in this process."""

    def begin(self, figures: Mapping[str, "Figure"]) -> None:
        """Announce the figures that `finish` will be asked for."""

    def finish(self, figures: Mapping[str, "Figure"]) -> Iterator[tuple[str, Files]]:
        """Yield each figure's name and files."""
        for name, figure in figures.items():
            yield name, _draw(figure)


class _SecondProcess(Drawer):
    """Loads matplotlib, and then draws, while this process goes on with the report.

    The two share a scratch folder. It holds `figures`, and for each name a NAME.taken from when
    somebody begins to draw it, and then NAME.drawn. What the other process fails to draw is drawn
    here, where an error can be shown.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names: list[str] = []
        # The pools of multiprocessing and joblib start slowly, or run the caller's script again.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as drawer; drawer.serve()", folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"},
        )

    def begin(self, figures: Mapping[str, "Figure"]) -> None:
        self._names = list(figures)
        with suppress(OSError):
            (self._folder / "figures").write_bytes(pickle.dumps(figures))
        self._end_input()

    def finish(self, figures: Mapping[str, "Figure"]) -> Iterator[tuple[str, Files]]:
        self._end_input()
        self._process.wait()
        for name, figure in figures.items():
            files = None
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                files = pickle.loads((self._folder / f"{name}.drawn").read_bytes())
            yield name, files or _draw(figure)

    def close(self) -> None:
        """Let the process end by itself, for a killed one may leave matplotlib's fonts locked."""
        for name in self._names:
            _take(self._folder, name)
        self._end_input()
        self._process.wait()

    def _end_input(self) -> None:
        if self._process.stdin:
            self._process.stdin.close()


@contextmanager
def drawer_on_other_cores() -> Iterator[Drawer]:
    """Start a process that draws, and that ends with the block.

    None is started on a single core, or if this process has loaded matplotlib already.
    """
    with ExitStack() as stack:
        drawer = Drawer()
        if _cores() > 1 and DRAWING not in sys.modules:
            with suppress(OSError):
                folder = stack.enter_context(TemporaryDirectory(prefix="seizurebench-"))
                drawer = _SecondProcess(Path(folder))
                stack.callback(drawer.close)
        yield drawer


def serve() -> None:
    """Be the second process. The end of its input tells it that the figures are there."""
    folder = Path(sys.argv[1])
    tune_memory()
    with making_lasting_objects():
        import_module(DRAWING)
    sys.stdin.read()
    figures = pickle.loads((folder / "figures").read_bytes())
    # A fork has matplotlib loaded at no cost, but only Linux forks safely.
    forks = min(_cores(), len(figures), MAX_PROCESSES) - 1
    while sys.platform == "linux" and forks > 0 and os.fork():
        forks -= 1
    # Heat maps and logarithmic axes take twice as long, so the processes end together this way.
    slow_first = sorted(figures, key=lambda name: not (figures[name].heat or figures[name].x.log))
    try:
        for name in slow_first:
            if _take(folder, name):
                (folder / f"{name}.drawn").write_bytes(pickle.dumps(_draw(figures[name])))
    finally:
        with suppress(ChildProcessError):
            while sys.platform == "linux":
                os.wait()
        os._exit(0)  # The report need not wait while matplotlib is taken apart.


def _take(folder: Path, name: str) -> bool:
    """True for the one process that asks first."""
    try:
        (folder / f"{name}.taken").touch(exist_ok=False)
    except OSError:
        return False
    return True


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _draw(figure: "Figure") -> Files:
    with making_lasting_objects():
        from seizurebench.report.output.drawing import draw

    return draw(figure)
