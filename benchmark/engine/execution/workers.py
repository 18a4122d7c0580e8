"""Run tasks here or in local processes, in order and with one thread each."""

import pickle
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from importlib import import_module
from itertools import chain
from typing import Any, TypeVar

import cloudpickle
import joblib
from threadpoolctl import ThreadpoolController

from seizurebench.engine.caching.dependencies import has_changed
from seizurebench.engine.caching.origins import Fact, Facts, owner_of
from seizurebench.engine.caching.user_files import noting_opened
from seizurebench.engine.execution.processes import in_processes
from seizurebench.engine.execution.user_code import Mismatch, RunEnvironment, activated
from seizurebench.terminal import warn

Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]
Packed = tuple[bytes, bytes]
"""The pickles of the run's environment, and of a function with its task."""


class Workers:
    """Runs tasks in this process, or in `jobs` local worker processes.

    Results come back in the order of the tasks, so sums never depend on who did the work.
    """

    def __init__(
        self, jobs: int = 1, progress: Progress | None = None, warn: Callable[[str], None] = warn
    ) -> None:
        self._jobs = jobs
        self._are_elsewhere = joblib.effective_n_jobs(jobs) > 1
        self._environment = RunEnvironment(list(sys.path), replaces_path=True)
        self._changing: set[Fact] = set()
        self.warn = warn
        self._progress = progress or (lambda stage, done, total: None)
        self.subject = ""
        """The method or baseline at work, which is named with each stage."""
        self.on_files_opened: Callable[[set[str]], None] | None = None
        """If set, it is called after each task with the files that the user's code read."""

    def expect(self, facts: Facts) -> None:
        """From now on, a worker gets a task only if it agrees with these."""
        self._environment.facts |= {fact: facts[fact] for fact in facts.keys() - self._changing}

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Iterable[Task],
        total: int,
        stage: str,
        is_cached: Callable[[Task], bool] = lambda task: False,
    ) -> Iterator[Result]:
        """Yield the function's result for each of `total` tasks, and show the stage's progress.

        Tasks run in this process for as long as `is_cached` holds, so that a fully cached run
        waits for no worker.
        """
        if not total:
            return
        if (on_opened := self.on_files_opened) is None:
            yield from self._counted(self._results(function, tasks, is_cached), total, stage)
            return
        noted = self._results(partial(noting_opened, function), tasks, is_cached)
        for result, opened in self._counted(noted, total, stage):
            on_opened(opened)
            yield result

    def map_in_threads(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], stage: str
    ) -> Iterator[Result]:
        """As `map`, for our own work that frees the interpreter and so need wait for no worker."""
        if not tasks:
            return
        threads = ThreadPoolExecutor(joblib.effective_n_jobs(self._jobs))
        try:
            yield from self._counted(threads.map(function, tasks), len(tasks), stage)
        finally:
            threads.shutdown(cancel_futures=True)

    def close(self) -> None:
        """Do nothing: local processes serve a sweep's next run, and end with this process."""

    def _counted(self, results: Iterator[Result], total: int, stage: str) -> Iterator[Result]:
        stage = f"{self.subject}, {stage}" if self.subject else stage
        self._progress(stage, 0, total)
        for done, result in enumerate(results, start=1):
            self._progress(stage, done, total)
            yield result

    def _results(
        self,
        function: Callable[[Task], Result],
        tasks: Iterable[Task],
        is_cached: Callable[[Task], bool],
    ) -> Iterator[Result]:
        waiting = iter(tasks)
        for task in waiting:
            if self._are_elsewhere and not is_cached(task):
                yield from self._from_workers(function, chain([task], waiting))
            else:
                yield _here(function, task)

    def _from_workers(
        self, function: Callable[[Task], Result], waiting: Iterator[Task]
    ) -> Iterator[Result]:
        while self._are_elsewhere:
            undone: deque[Task] = deque()
            mismatches: list[Mismatch] = []
            for answer in self._answers(self._packed(function, waiting, undone, mismatches)):
                if isinstance(answer, Mismatch):
                    mismatches.append(answer)
                elif not mismatches:
                    undone.popleft()
                    yield answer
            if not mismatches:
                return
            waiting = chain(undone, waiting)
            if not [fact for fact in mismatches[0].facts if self._mend(fact)]:
                self._do_without(mismatches[0])
        for task in waiting:
            yield _here(function, task)

    def _packed(
        self,
        function: Callable[[Task], Result],
        tasks: Iterator[Task],
        undone: deque[Task],
        mismatches: list[Mismatch],
    ) -> Iterator[Packed]:
        """Tasks travel as bytes, which a worker unpacks only once it has the right code."""
        environment = pickle.dumps(self._environment)
        for task in tasks:
            undone.append(task)
            try:
                packed = environment, cloudpickle.dumps((function, task))
            except Exception as error:  # The user's objects may raise anything.
                mismatches.append(Mismatch(f"the work cannot be sent to a worker ({error})"))
            if mismatches:
                return
            yield packed

    def _answers(self, tasks: Iterator[Packed]) -> Iterator[Any]:
        return in_processes(perform, tasks, self._jobs)

    def _mend(self, fact: Fact) -> bool:
        """Whether something could be done about a fact that differs on a worker."""
        environment = self._environment
        if fact.kind == "file" and has_changed(fact, environment.facts[fact]):
            self._changing.add(fact)  # It changed here too, so the results will not be kept.
            del environment.facts[fact]
            return True
        if fact.kind == "value" and fact not in environment.values and owner_of(fact.place) is None:
            with suppress(Exception):
                environment.values[fact] = cloudpickle.dumps(fact.value())
                return True
        return False

    def _do_without(self, mismatch: Mismatch) -> None:
        self.warn(f"    Working in one process, because {mismatch.reason}.")
        self._are_elsewhere = False


def perform(packed: Packed) -> Any:
    """On a worker: the task's result, or why this process is unfit for it."""
    with activated(pickle.loads(packed[0])) as mismatch:
        if mismatch:
            return mismatch
        try:
            function, task = pickle.loads(packed[1])
        except Exception as error:
            return Mismatch(f"a worker cannot load the work ({type(error).__name__}: {error})")
        return on_one_thread(function, task)


def _here(function: Callable[[Task], Result], task: Task) -> Result:
    with one_thread(loading=None):
        return function(task)


def on_one_thread(function: Callable[[Task], Result], task: Task) -> Result:
    """Call a function with BLAS and OpenMP limited to one thread, so that results repeat."""
    with one_thread():
        return function(task)


@contextmanager
def one_thread(loading: str | None = "sklearn") -> Iterator[None]:
    """Limit BLAS and OpenMP to one thread, which works only once a library has loaded them.

    scikit-learn loads both, but takes a second. So a task that looks in the cache first starts
    without `loading` anything, and enters here again if it has to compute.
    """
    if loading:
        import_module(loading)
    with _thread_pools(len(sys.modules)).limit(limits=1):
        yield


@lru_cache(maxsize=1)
def _thread_pools(n_modules: int) -> ThreadpoolController:
    """Looking for pools is slow, and only an import can bring a new one."""
    return ThreadpoolController()
