"""Carry out a plan: learn each fold's setting, compute features once, then fit and score."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from seizurebench.datasets.recording import Recording
from seizurebench.engine import tasks
from seizurebench.engine.cache import Cache, Entry, digest
from seizurebench.engine.cost import Cost
from seizurebench.engine.fingerprint import Fingerprints, code_of, method_key
from seizurebench.engine.plan import Plan, Scope, derived_seed
from seizurebench.engine.sampling import TrainingSampler
from seizurebench.engine.splits import Fold, Partition
from seizurebench.engine.surveys import Surveys
from seizurebench.engine.workers import Workers, on_one_thread
from seizurebench.methods.base import Estimator, Setting
from seizurebench.methods.signal import Indices

Task = TypeVar("Task")

INSPECTED_FOLDS = 4
SPARSE_SHARE = 0.25
"""Above this share of a recording's rows, the whole table is made, which any protocol can reuse."""


@dataclass(frozen=True)
class Bench:
    """The cache and the workers that evaluations share."""

    cache: Cache
    workers: Workers

    @cached_property
    def fingerprints(self) -> Fingerprints:
        return Fingerprints(self.cache, self.workers)


@dataclass(frozen=True)
class Job:
    """One model to fit."""

    scope: int
    repeat: int
    partition: Partition
    fold: Fold
    setting: Setting


class Evaluation:
    def __init__(self, plan: Plan, bench: Bench) -> None:
        self.plan = plan
        self.spent: dict[str, list[tasks.Done]] = defaultdict(list)
        self._bench = bench
        self._context = tasks.Context(plan.method, bench.cache, plan.scopes[0].examples.segments)
        self._table_keys: dict[tuple[str, str], str] = {}
        self._sampler = TrainingSampler(plan.method, plan.seed)
        features_key = method_key(plan.method, features_only=True)
        signal_keys = [
            bench.fingerprints.signals(scope.examples.recordings) for scope in plan.scopes
        ]
        self._inputs = [
            [
                digest(features_key, key, code_of(type(each.source)), self._context.segments)
                for key, each in zip(keys, scope.examples.recordings, strict=True)
            ]
            for keys, scope in zip(signal_keys, plan.scopes, strict=True)
        ]

    @cached_property
    def jobs(self) -> list[Job]:
        surveys = Surveys(self.plan, self._inputs, self._bench.cache)
        work = surveys.tasks()
        self._run(tasks.survey, work, len(work), "survey")
        return [
            Job(number, repeat, partition, fold, setting)
            for number, scope in enumerate(self.plan.scopes)
            for repeat, partition in enumerate(scope.partitions)
            for fold, setting in zip(
                partition.folds, surveys.settings(number, partition), strict=True
            )
        ]

    def scored(self, companions: Sequence["Evaluation"] = ()) -> Iterator[tuple[Job, Entry]]:
        """Each job's scores. The features that `companions` will need come from the same pass."""
        self._make_features(companions)
        function = partial(tasks.fit_and_score, self._context)
        results = self._bench.workers.map(function, self._fold_tasks(), len(self.jobs), "folds")
        for job, (entry, done) in zip(self.jobs, results, strict=True):
            self.spent["folds"].append(done)
            yield job, entry

    def fitted(self) -> Iterator[tuple[Setting, Estimator]]:
        """Each job's model, fitted in this process."""
        self._make_features(())
        for task in self._fold_tasks():
            yield task.setting, on_one_thread(partial(tasks.fit, self._context), task)

    def identities(self) -> list[list[int]]:
        known = self._bench.fingerprints
        return [known.identities(scope.examples.recordings) for scope in self.plan.scopes]

    def cost(self, *stages: str) -> Cost:
        total = Cost()
        for stage in stages or tuple(self.spent):
            for done in self.spent[stage]:
                total.add(done.cost)
        return total

    def _run(
        self,
        function: Callable[[tasks.Context, Task], tasks.Done],
        work: Iterable[Task],
        total: int,
        stage: str,
    ) -> None:
        bound = partial(function, self._context)
        self.spent[stage] += self._bench.workers.map(bound, work, total, stage)

    def _make_features(self, companions: Sequence["Evaluation"]) -> None:
        work = self._lazy_tables() if self._is_lazy else self._whole_tables(companions)
        self._run(tasks.tables, work, len(work), "features")
        first_jobs = {job.scope: job for job in self.jobs}.values()
        balancing = [
            self._oversample_task(job)
            for job in first_jobs
            if self.plan.scopes[job.scope].examples.n_synthetic
        ]
        self._run(tasks.oversample, balancing, len(balancing), "oversampling")

    @property
    def _is_lazy(self) -> bool:
        return self.plan.method.lazy and not self.plan.oversampled

    def _distinct_settings(self) -> Iterator[tuple[str, Recording, dict[str, Setting]]]:
        by_scope: dict[int, dict[str, Setting]] = defaultdict(dict)
        for job in self.jobs:
            by_scope[job.scope][digest(job.setting)] = job.setting
        for scope, settings in by_scope.items():
            recordings = self.plan.scopes[scope].examples.recordings
            for source, recording in zip(self._inputs[scope], recordings, strict=True):
                yield source, recording, settings

    def _whole_tables(self, companions: Sequence["Evaluation"]) -> list[tasks.TablesTask]:
        work: dict[str, tasks.TablesTask] = {}
        for evaluation in (self, *companions):
            for source, recording, settings in evaluation._distinct_settings():
                if evaluation is self or source in work:
                    task = work.setdefault(source, tasks.TablesTask(recording, {}))
                    for name, setting in settings.items():
                        self._table_keys[source, name] = digest(source, name)
                        task.settings[self._table_keys[source, name]] = setting
        return list(work.values())

    def _lazy_tables(self) -> list[tasks.TablesTask]:
        """Features of the training examples and their history, and of nothing else."""
        wanted: dict[tuple[str, str], tuple[Recording, Setting, np.ndarray]] = {}
        for job in self.jobs:
            examples, name = self.plan.scopes[job.scope].examples, digest(job.setting)
            for number, rows in examples.by_recording(self._training_rows(job)):
                slot = self._inputs[job.scope][number], name
                if slot not in wanted:
                    empty = np.zeros(len(examples.spans[number]), dtype=bool)
                    wanted[slot] = examples.recordings[number], job.setting, empty
                mask = wanted[slot][2]
                mask[self.plan.method.history_rows(rows, len(mask))] = True
        work = []
        for slot, (recording, setting, mask) in wanted.items():
            sparse = np.flatnonzero(mask) if mask.mean() < SPARSE_SHARE else None
            key = self._table_keys[slot] = (
                digest(*slot) if sparse is None else digest(*slot, sparse)
            )
            work.append(tasks.TablesTask(recording, {key: setting}, sparse))
        return work

    def _oversample_task(self, job: Job) -> tasks.OversampleTask:
        examples = self.plan.scopes[job.scope].examples
        real = np.arange(examples.bounds[-1])
        parts = self._parts(job, real)
        return tasks.OversampleTask(
            self._synthetic_key(job), parts, examples.labels[real], derived_seed(self.plan.seed)
        )

    def _synthetic_key(self, job: Job) -> str:
        labels = self.plan.scopes[job.scope].examples.labels
        lags = self.plan.method.lags
        return digest(self._inputs[job.scope], job.setting, labels, lags, self.plan.seed)

    def _parts(self, job: Job, rows: Indices, *, lazy: bool = False) -> list[tasks.Part]:
        examples, name = self.plan.scopes[job.scope].examples, digest(job.setting)
        parts = []
        for number, own in examples.by_recording(rows):
            if number == len(examples.recordings):
                parts.append(tasks.Part(self._synthetic_key(job), own))
            elif lazy:
                source = self._inputs[job.scope][number]
                parts.append(tasks.Part(source, own, examples.recordings[number]))
            else:
                parts.append(
                    tasks.Part(self._table_keys[self._inputs[job.scope][number], name], own)
                )
        return parts

    def _training_rows(self, job: Job) -> Indices:
        examples = self.plan.scopes[job.scope].examples
        return self._sampler.limited(examples, job.partition.rows(job.fold.train))

    def _fold_tasks(self) -> Iterator[tasks.FoldTask]:
        model_key = method_key(self.plan.method, features_only=False)
        inspected = set(np.linspace(0, len(self.jobs) - 1, INSPECTED_FOLDS).round().tolist())
        for number, job in enumerate(self.jobs):
            scope = self.plan.scopes[job.scope]
            train_rows, test_rows = self._training_rows(job), job.partition.rows(job.fold.test)
            train = self._parts(job, train_rows)
            test = self._parts(job, test_rows, lazy=self._is_lazy)
            labels = scope.examples.labels[train_rows]
            seed = derived_seed(self.plan.seed, job.repeat, job.scope, *job.fold.test)
            shown = _worth_showing(scope, test_rows) if number in inspected else None
            key = digest(
                model_key,
                job.setting,
                labels,
                seed,
                shown and (shown.name, shown.seizures),
                *(item for part in (*train, *test) for item in (part.table, part.rows)),
            )
            yield tasks.FoldTask(key, job.setting, train, labels, test, seed, shown)


def _worth_showing(scope: Scope, test_rows: Indices) -> Recording | None:
    recordings = scope.examples.recordings
    tested = [
        recordings[n] for n, _ in scope.examples.by_recording(test_rows) if n < len(recordings)
    ]
    return max(tested, key=lambda recording: bool(recording.seizures), default=None)
