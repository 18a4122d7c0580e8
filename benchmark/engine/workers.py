"""Run tasks here or in local processes, in order and with one thread each."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import TypeVar

import joblib
from threadpoolctl import ThreadpoolController

from seizurebench.errors import RESUME, RunError
from seizurebench.memory import tune_memory
from seizurebench.terminal import outlive_readers

Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]


class Workers:
    """Results come back in the order of the tasks, so sums never depend on who did the work."""

    def __init__(self, jobs: int = 1, progress: Progress | None = None) -> None:
        self._jobs = jobs
        self._progress = progress or (lambda stage, done, total: None)
        self.subject = ""
        """The method or baseline at work, which is named with each stage."""

    def map(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], total: int, stage: str
    ) -> Iterator[Result]:
        if total:
            yield from self._counted(self._results(function, tasks), total, stage)

    @contextmanager
    def starting(self) -> Iterator[None]:
        """Local processes, if there are any, load their libraries while the block loads its own."""
        with ExitStack() as stack:
            if joblib.effective_n_jobs(self._jobs) > 1:
                stack.enter_context(self._in_processes(bool, [None]))
            yield

    @contextmanager
    def meanwhile(
        self, function: Callable[[Task], object], tasks: Sequence[Task], stage: str
    ) -> Iterator[None]:
        """Local processes, if there are any, do these tasks while this one runs the block."""
        if not tasks or joblib.effective_n_jobs(self._jobs) == 1:
            yield
            return
        with self._in_processes(function, tasks) as results:
            yield
            list(self._counted(results, len(tasks), stage))

    def close(self) -> None:
        """Local processes are kept for the next run of a sweep, and end with this one."""

    def _counted(self, results: Iterator[Result], total: int, stage: str) -> Iterator[Result]:
        stage = f"{stage} of {self.subject}" if self.subject else stage
        self._progress(stage, 0, total)
        for done, result in enumerate(results, start=1):
            self._progress(stage, done, total)
            yield result

    def _results(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Result]:
        if joblib.effective_n_jobs(self._jobs) == 1:
            yield from (on_one_thread(function, task) for task in tasks)
            return
        with self._in_processes(function, tasks) as results:
            yield from results

    @contextmanager
    def _in_processes(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Iterator[Result]]:
        with joblib.parallel_config(
            "loky", inner_max_num_threads=1, initializer=_become_worker, initargs=(os.getpid(),)
        ):
            parallel = joblib.Parallel(self._jobs, return_as="generator", max_nbytes=None)
            results = parallel(joblib.delayed(on_one_thread)(function, task) for task in tasks)
        try:
            yield results
        except BrokenExecutor as error:
            raise RunError(
                f"a worker process died, perhaps for lack of memory; try fewer jobs. {RESUME}"
            ) from error
        finally:
            with warnings.catch_warnings(action="ignore"):  # That results went unused.
                results.close()


def on_one_thread(function: Callable[[Task], Result], task: Task) -> Result:
    import sklearn  # noqa: F401 - loads BLAS and OpenMP, which can be limited only once loaded

    with _thread_pools(len(sys.modules)).limit(limits=1):
        return function(task)


@lru_cache(maxsize=1)
def _thread_pools(n_modules: int) -> ThreadpoolController:
    """Looking for pools is slow, and only an import can bring a new one."""
    return ThreadpoolController()


def _become_worker(parent: int) -> None:
    _follow_parent(parent)
    outlive_readers()
    tune_memory()
    # Every fold needs these, and the parent is still busy with its own start.
    import imblearn.pipeline  # noqa: F401
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()
