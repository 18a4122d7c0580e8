"""What a worker is sent: tasks, each with a cache key made of all that decides its result."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import psutil

from seizurebench.datasets.recording import Recording, Samples
from seizurebench.engine.caching.cache import Cache, digest
from seizurebench.engine.planning.examples import Mask, TrainingSampler
from seizurebench.engine.planning.plan import Job, Plan, derived_seed
from seizurebench.engine.planning.protocols import numbered
from seizurebench.methods.base import LearnedValues, Method
from seizurebench.methods.blind import Blind, Circumstances
from seizurebench.methods.kinds.raw import RawSignal
from seizurebench.methods.signal import Indices, Signal

SAMPLING_S = 0.05

INSPECTED_FOLDS = 4
SPARSE_SHARE = 0.8
"""Above this share of a recording's rows, the whole table is made, which any protocol can reuse."""


@dataclass
class Cost:
    """The seconds that some work spent in each stage, and its peak memory in MB."""

    read_s: float = 0.0
    features_s: float = 0.0
    fit_s: float = 0.0
    predict_s: float = 0.0
    peak_memory_mb: float = 0.0

    @property
    def total_s(self) -> float:
        return self.read_s + self.features_s + self.fit_s + self.predict_s

    def add(self, other: "Cost") -> None:
        self.read_s += other.read_s
        self.features_s += other.features_s
        self.fit_s += other.fit_s
        self.predict_s += other.predict_s
        self.peak_memory_mb = max(self.peak_memory_mb, other.peak_memory_mb)

    def watch_reads(self, signal: Signal) -> Signal:
        def read(start: int, stop: int) -> Samples:
            with _stopwatch() as elapsed_s:
                samples = signal.read(start, stop)
            self.read_s += elapsed_s[0]
            return samples

        return replace(signal, read=read, select=lambda rows: self.watch_reads(signal.only(rows)))

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        """Add the block's time to a stage, less its reads and numba's one-off compilation."""
        reads_before = self.read_s
        with self.watching_memory(), _stopwatch() as elapsed_s:
            yield
        own = max(0.0, elapsed_s[0] - (self.read_s - reads_before))
        setattr(self, stage, getattr(self, stage) + own)

    @contextmanager
    def watching_memory(self) -> Iterator[None]:
        """Sample resident memory; the system's own peak would include earlier runs."""
        process, done = psutil.Process(), threading.Event()

        def note() -> None:
            self.peak_memory_mb = max(self.peak_memory_mb, process.memory_info().rss / 1e6)

        def sample() -> None:
            while not done.wait(SAMPLING_S):
                note()

        sampler = threading.Thread(target=sample, daemon=True)
        sampler.start()
        try:
            yield
        finally:
            done.set()
            sampler.join()
            note()


@contextmanager
def _stopwatch() -> Iterator[list[float]]:
    """Yield a list that, after the block, holds its seconds less numba's one-off compilation."""
    from numba.core.event import install_timer

    compiling: list[float] = []
    elapsed_s: list[float] = []
    with install_timer("numba:compiler_lock", compiling.append):
        began = time.perf_counter()
        yield elapsed_s
        ended = time.perf_counter()
    elapsed_s.append(ended - began - sum(compiling))


@dataclass(frozen=True)
class Context:
    """What all the tasks of one evaluation share: the method, the cache and the kind of data."""

    method: Method
    cache: Cache
    segments: bool

    def signal(self, recording: Recording, cost: Cost) -> Signal:
        if isinstance(self.method, Blind):
            return Circumstances.of(recording, is_segment=self.segments)
        return cost.watch_reads(Signal.of(recording, is_segment=self.segments))


@dataclass(frozen=True)
class Done:
    """A finished task's receipt: what it cost when it was computed, and whether it was cached."""

    cost: Cost
    was_cached: bool


@dataclass(frozen=True)
class SurveyTask:
    """The task of summing one recording's statistics for a method that learns its features."""

    key: str
    recording: Recording
    rows: Indices
    """The spans that stand for all."""
    groups: Indices
    """Of all spans. Each group has one of `rows`."""


@dataclass(frozen=True)
class TablesTask:
    """The task of computing one recording's features for some settings, in a single pass."""

    recording: Recording
    settings: dict[str, LearnedValues]
    """By the key under which each one's table is stored."""
    rows: Indices | None = None
    """The spans that are wanted, if not all."""


@dataclass(frozen=True)
class Part:
    """Some examples of one stored table."""

    table: str
    rows: Indices
    recording: Recording | None = None
    """Set where the examples are to be read from the signal, and no table is made."""


@dataclass(frozen=True)
class OversampleTask:
    """The task of making synthetic examples with SMOTE before a leaky protocol splits."""

    key: str
    parts: Sequence[Part]
    labels: Mask
    seed: int


@dataclass(frozen=True)
class FoldTask:
    """The task of fitting one model on the `train` parts and scoring the `test` parts.

    If `inspect` is set, the fitted model is also shown at work on that recording.
    """

    key: str
    setting: LearnedValues
    train: Sequence[Part]
    labels: Mask
    test: Sequence[Part]
    seed: int
    inspect: Recording | None = None


def is_cached(cache: Cache, task: SurveyTask | TablesTask | OversampleTask | FoldTask) -> bool:
    """Tell whether the cache has all that a task would compute."""
    if isinstance(task, TablesTask):
        return all(cache.has("features", key) for key in task.settings)
    kind = {SurveyTask: "surveys", OversampleTask: "features", FoldTask: "folds"}[type(task)]
    return cache.has(kind, task.key)


def people_of(parts: Sequence[Part]) -> list[int]:
    """A number for each part's person, or for its file where the person is unknown."""
    return numbered(
        recording.patient or recording.file for part in parts if (recording := part.recording)
    )


class TaskList:
    """Cuts a plan into tasks for the workers, and gives each task its cache key."""

    def __init__(
        self, plan: Plan, inputs: Sequence[Sequence[str]], jobs: Sequence[Job], model_key: str
    ) -> None:
        """`inputs` has, for each cohort and recording, the key of all that its features rest on."""
        self._plan = plan
        self._inputs = inputs
        self._jobs = jobs
        self._model_key = model_key
        self._is_lazy = plan.method.lazy and not plan.oversampled
        self._is_raw = isinstance(plan.method, RawSignal)
        self._sampler = TrainingSampler(plan.method, plan.seed, 0.5 if plan.is_inner else 1)
        self._table_keys: dict[tuple[str, str], str] = {}

    def tables(self, sharing_features: Sequence["TaskList"]) -> list[TablesTask]:
        """Return the tasks that compute features.

        Call this first, because the other tasks refer to the tables that it names.
        """
        if self._is_raw:
            return []
        return (
            self._lazy_tables(sharing_features)
            if self._is_lazy
            else self._whole_tables(sharing_features)
        )

    def oversampling(self) -> list[OversampleTask]:
        work = []
        for job in {job.cohort: job for job in self._jobs}.values():
            if job.examples.n_synthetic:
                real = np.arange(job.examples.bounds[-1])
                key, seed = self._synthetic_key(job), derived_seed(self._plan.seed)
                labels = job.examples.labels[real]
                work.append(OversampleTask(key, self._parts(job, real), labels, seed))
        return work

    def folds(self) -> Iterator[FoldTask]:
        inspected = set(np.linspace(0, len(self._jobs) - 1, INSPECTED_FOLDS).round().tolist())
        for number, job in enumerate(self._jobs):
            train_rows = self._training_rows(job)
            train = self._parts(job, train_rows, lazy=self._is_raw)
            test = self._parts(job, job.test_rows, lazy=self._is_lazy)
            labels = job.examples.labels[train_rows]
            # Inner folds are numbered by how many came before, which test labels can change.
            place = (0, 0) if self._plan.is_inner else (job.repeat, job.cohort)
            seed = derived_seed(self._plan.seed, *place, *job.fold.test)
            shown = _worth_showing(job) if number in inspected and not self._plan.is_inner else None
            key = digest(
                self._model_key,
                job.setting,
                labels,
                seed,
                shown and (shown.name, shown.seizures),
                people_of(train) if self._is_raw else None,
                *(item for part in (*train, *test) for item in (part.table, part.rows)),
            )
            yield FoldTask(key, job.setting, train, labels, test, seed, shown)

    def _distinct_settings(self) -> Iterator[tuple[str, Recording, dict[str, LearnedValues]]]:
        by_scope: dict[int, dict[str, LearnedValues]] = defaultdict(dict)
        for job in self._jobs:
            by_scope[job.cohort][digest(job.setting)] = job.setting
        for cohort, settings in by_scope.items():
            recordings = self._plan.cohorts[cohort].examples.recordings
            for source, recording in zip(self._inputs[cohort], recordings, strict=True):
                yield source, recording, settings

    def _whole_tables(self, sharing_features: Sequence["TaskList"]) -> list[TablesTask]:
        work: dict[str, TablesTask] = {}
        for owner in (self, *sharing_features):
            for source, recording, settings in owner._distinct_settings():
                if owner is self or source in work:
                    task = work.setdefault(source, TablesTask(recording, {}))
                    for name, setting in settings.items():
                        self._table_keys[source, name] = digest(source, name)
                        task.settings[self._table_keys[source, name]] = setting
        return list(work.values())

    def _lazy_tables(self, sharing_features: Sequence["TaskList"]) -> list[TablesTask]:
        """Features of the training examples and their history, and of nothing else."""
        wanted: dict[tuple[str, str], tuple[Recording, LearnedValues, np.ndarray]] = {}
        owners = [
            self,
            *(task_list for task_list in sharing_features if task_list._inputs == self._inputs),
        ]
        for owner, job in ((task_list, job) for task_list in owners for job in task_list._jobs):
            examples, name = job.examples, digest(job.setting)
            for number, rows in examples.by_recording(owner._training_rows(job)):
                slot = owner._inputs[job.cohort][number], name
                if slot not in wanted:
                    empty = np.zeros(len(examples.spans[number]), dtype=bool)
                    wanted[slot] = examples.recordings[number], job.setting, empty
                mask = wanted[slot][2]
                mask[self._plan.method.history_rows(rows, len(mask))] = True
        work = []
        for slot, (recording, setting, mask) in wanted.items():
            sparse = np.flatnonzero(mask) if mask.mean() < SPARSE_SHARE else None
            key = digest(*slot) if sparse is None else digest(*slot, sparse)
            self._table_keys[slot] = key
            work.append(TablesTask(recording, {key: setting}, sparse))
        return work

    def _synthetic_key(self, job: Job) -> str:
        labels, lags = job.examples.labels, self._plan.method.lags
        return digest(self._inputs[job.cohort], job.setting, labels, lags, self._plan.seed)

    def _parts(self, job: Job, rows: Indices, *, lazy: bool = False) -> list[Part]:
        examples, inputs, name = job.examples, self._inputs[job.cohort], digest(job.setting)
        parts = []
        for number, own in examples.by_recording(rows):
            if number == len(examples.recordings):
                parts.append(Part(self._synthetic_key(job), own))
            elif lazy:
                parts.append(Part(inputs[number], own, examples.recordings[number]))
            else:
                parts.append(Part(self._table_keys[inputs[number], name], own))
        return parts

    def _training_rows(self, job: Job) -> Indices:
        rows = job.train_rows
        return self._sampler.limited(job.examples, rows) if self._plan.method.trains else rows[:0]


def _worth_showing(job: Job) -> Recording | None:
    recordings, numbers = job.examples.recordings, dict(job.examples.by_recording(job.test_rows))
    tested = [recordings[number] for number in numbers if number < len(recordings)]
    return max(tested, key=lambda recording: bool(recording.seizures), default=None)
