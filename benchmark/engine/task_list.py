"""Cut jobs into tasks, each with a cache key made of all that decides its result."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from seizurebench.datasets.recording import Recording
from seizurebench.engine.cache import digest
from seizurebench.engine.jobs import Job
from seizurebench.engine.plan import Plan, derived_seed
from seizurebench.engine.sampling import TrainingSampler
from seizurebench.engine.tasks import FoldTask, OversampleTask, Part, TablesTask, people_of
from seizurebench.methods.base import Setting
from seizurebench.methods.kinds.raw import RawSignal
from seizurebench.methods.signal import Indices

INSPECTED_FOLDS = 4
SPARSE_SHARE = 0.8
"""Above this share of a recording's rows, the whole table is made, which any protocol can reuse."""


class TaskList:
    def __init__(
        self, plan: Plan, inputs: Sequence[Sequence[str]], jobs: Sequence[Job], model_key: str
    ) -> None:
        """`inputs` has, for each scope and recording, the key of all that its features rest on."""
        self._plan = plan
        self._inputs = inputs
        self._jobs = jobs
        self._model_key = model_key
        self._is_lazy = plan.method.lazy and not plan.oversampled
        self._is_raw = isinstance(plan.method, RawSignal)
        self._sampler = TrainingSampler(plan.method, plan.seed, 0.5 if plan.is_inner else 1)
        self._table_keys: dict[tuple[str, str], str] = {}

    def tables(self, companions: Sequence["TaskList"]) -> list[TablesTask]:
        """To be called before the others, which refer to the tables that it names."""
        if self._is_raw:
            return []
        return self._lazy_tables(companions) if self._is_lazy else self._whole_tables(companions)

    def oversampling(self) -> list[OversampleTask]:
        work = []
        for job in {job.scope: job for job in self._jobs}.values():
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
            place = (0, 0) if self._plan.is_inner else (job.repeat, job.scope)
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

    def _distinct_settings(self) -> Iterator[tuple[str, Recording, dict[str, Setting]]]:
        by_scope: dict[int, dict[str, Setting]] = defaultdict(dict)
        for job in self._jobs:
            by_scope[job.scope][digest(job.setting)] = job.setting
        for scope, settings in by_scope.items():
            recordings = self._plan.scopes[scope].examples.recordings
            for source, recording in zip(self._inputs[scope], recordings, strict=True):
                yield source, recording, settings

    def _whole_tables(self, companions: Sequence["TaskList"]) -> list[TablesTask]:
        work: dict[str, TablesTask] = {}
        for owner in (self, *companions):
            for source, recording, settings in owner._distinct_settings():
                if owner is self or source in work:
                    task = work.setdefault(source, TablesTask(recording, {}))
                    for name, setting in settings.items():
                        self._table_keys[source, name] = digest(source, name)
                        task.settings[self._table_keys[source, name]] = setting
        return list(work.values())

    def _lazy_tables(self, companions: Sequence["TaskList"]) -> list[TablesTask]:
        """Features of the training examples and their history, and of nothing else."""
        wanted: dict[tuple[str, str], tuple[Recording, Setting, np.ndarray]] = {}
        owners = [self, *(each for each in companions if each._inputs == self._inputs)]
        for owner, job in ((each, job) for each in owners for job in each._jobs):
            examples, name = job.examples, digest(job.setting)
            for number, rows in examples.by_recording(owner._training_rows(job)):
                slot = owner._inputs[job.scope][number], name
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
        return digest(self._inputs[job.scope], job.setting, labels, lags, self._plan.seed)

    def _parts(self, job: Job, rows: Indices, *, lazy: bool = False) -> list[Part]:
        examples, inputs, name = job.examples, self._inputs[job.scope], digest(job.setting)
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
