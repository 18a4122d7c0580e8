"""Start local worker processes quickly, and let none outlive the command."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import TypeVar

import joblib
import psutil

from seizurebench.errors import RESUME, RunError
from seizurebench.terminal import outlive_readers

Task = TypeVar("Task")
Result = TypeVar("Result")

PRELOADED = "seizurebench.engine.execution.preloaded"


def in_processes(
    function: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Iterator[Result]:
    """Yield the function's results in the order of the tasks. The processes serve later calls."""
    # loky replaces a worker that was idle or has grown by 300 MB, and no task is lost by it.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
    command = os.getpid(), _variables(["PYTHONPATH", "PYTHONSAFEPATH"])
    with joblib.parallel_config(
        "loky", inner_max_num_threads=1, initializer=_become_worker, initargs=command
    ):
        parallel = joblib.Parallel(jobs, return_as="generator", max_nbytes=None)
        results = parallel(joblib.delayed(function)(task) for task in tasks)
    try:
        for result in results:  # noqa: UP028 (`yield from` would close it, with a warning)
            yield result
    except BrokenExecutor as error:
        raise RunError(
            f"a worker process died, perhaps for lack of memory; try fewer jobs. {RESUME}"
        ) from error
    finally:
        with warnings.catch_warnings(action="ignore"):  # That results went unused.
            results.close()


@contextmanager
def worker_template(jobs: int, modules: Sequence[str]) -> Iterator[None]:
    """While the block begins, one process loads `modules` and the libraries for all the workers.

    They are then forked from it, which only Linux does safely. The template is Python's fork
    server, which can be told nothing but modules to import. Its workers import the main program
    again, so this is for our own command and never for a user's script.
    """
    template = None
    if sys.platform == "linux" and joblib.effective_n_jobs(jobs) > 1:
        with suppress(OSError):  # Its socket needs a temporary folder with a short path.
            template = _start_template(modules)
    is_cut_short = True
    try:
        yield
        is_cut_short = False
    finally:
        # An unused template may still be loading. After Ctrl-C, joblib may not know every worker.
        with suppress(psutil.NoSuchProcess):
            if template and (is_cut_short or not template.children()):
                _kill_with_workers(template)


def _start_template(modules: Sequence[str]) -> psutil.Process:
    from multiprocessing import forkserver, resource_tracker

    from joblib.externals.loky.backend.context import set_start_method

    # It must import what we do, and nothing that happens to lie in the working folder.
    paths = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}
    limits = dict.fromkeys(joblib.ParallelBackendBase.MAX_NUM_THREADS_VARS, "1")
    before = _variables([*paths, *limits])
    _set_variables({**paths, **limits})
    try:
        resource_tracker.ensure_running()
        others = psutil.Process().children()
        forkserver.set_forkserver_preload([PRELOADED, *modules])
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # It inherits this too.
        forkserver.ensure_running()
    finally:
        _set_variables(before)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    set_start_method("forkserver", force=True)
    return next(child for child in psutil.Process().children() if child not in others)


def _variables(names: Iterable[str]) -> dict[str, str | None]:
    return {name: os.environ.get(name) for name in names}


def _set_variables(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def _kill_with_workers(template: psutil.Process) -> None:
    template.suspend()  # So that it forks no more of them.
    for process in (*template.children(), template):
        with suppress(psutil.NoSuchProcess):
            process.kill()


def _become_worker(command: int, paths: Mapping[str, str | None]) -> None:
    """Leave Ctrl-C to the command's process, and do not outlive it if it is killed."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(command)
            if sys.platform == "win32":  # There an ended process may keep its status.
                process.wait()
            while sys.platform != "win32" and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    outlive_readers()
    _set_variables(paths)  # A user's program gets the user's own, and not the template's.
    import_module(PRELOADED)
