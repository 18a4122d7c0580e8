"""The order of work: learn each fold's setting, compute features once, then fit and score."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TypeVar

from seizurebench.engine.caching.cache import Cache, Entry
from seizurebench.engine.caching.copies import Signature
from seizurebench.engine.caching.fingerprint import Fingerprints
from seizurebench.engine.execution import features, folds, tasks
from seizurebench.engine.execution.features import Surveys
from seizurebench.engine.execution.tasks import Cost, TaskList
from seizurebench.engine.execution.workers import Workers, on_one_thread
from seizurebench.engine.planning.plan import Job, Plan
from seizurebench.methods.base import Estimator, LearnedValues

Task = TypeVar("Task", tasks.SurveyTask, tasks.TablesTask, tasks.OversampleTask, tasks.FoldTask)
Result = TypeVar("Result")


@dataclass(frozen=True)
class Resources:
    """The cache and the workers that evaluations share."""

    cache: Cache
    workers: Workers
    signatures: dict[str, Signature] = field(default_factory=dict)

    @cached_property
    def fingerprints(self) -> Fingerprints:
        return Fingerprints(self.cache, self.workers, self.signatures)

    def cache_for(self, plan: Plan) -> Cache:
        """Return the cache for a plan's work.

        What cannot be fingerprinted goes to a cache that ends with the run.
        """
        if self.cache.is_scratch or not (reason := self.fingerprints.unknowable(plan)):
            return self.cache
        self.workers.warn(f"    Not cached: {reason}.")
        return self._scratch

    def close(self) -> None:
        try:
            if not self.cache.is_scratch:
                for file in self.fingerprints.revoke_changed():
                    self.workers.warn(f"    Not cached: {file} changed during the run.")
        finally:
            self.workers.close()
            self._scratch.discard()

    @cached_property
    def _scratch(self) -> Cache:
        return self.cache.scratch()


class Evaluation:
    """The work of one plan: it surveys, computes features, and fits and scores each fold.

    Each stage runs on the workers when it is first needed, and `spent` keeps what it cost.
    """

    def __init__(self, plan: Plan, resources: Resources) -> None:
        self.plan = plan
        self.resources = resources
        self.spent: dict[str, list[tasks.Done]] = defaultdict(list)
        self.cache = resources.cache_for(plan)
        self._model_key = resources.fingerprints.method(plan.method, features_only=False).key
        self._context = tasks.Context(plan.method, self.cache, plan.cohorts[0].examples.segments)
        self._inputs = [
            resources.fingerprints.inputs(plan.method, cohort.examples) for cohort in plan.cohorts
        ]

    def scored(self, sharing_features: Sequence["Evaluation"] = ()) -> Iterator[tuple[Job, Entry]]:
        """Each job's scores. The same pass makes the features that `sharing_features` need."""
        self._make_features(sharing_features)
        results = self._results("folds", folds.fit_and_score, self._tasks.folds(), len(self.jobs))
        for job, (entry, done) in zip(self.jobs, results, strict=True):
            self.spent["folds"].append(done)
            yield job, entry

    def tested_tables(self) -> Iterator[tuple[Job, Sequence[tasks.Part]]]:
        """Each job with its test examples' tables, which are in `cache` once it is scored."""
        return ((job, task.test) for job, task in zip(self.jobs, self._tasks.folds(), strict=True))

    def fitted(self) -> Iterator[tuple[LearnedValues, Estimator]]:
        """Each job's model, fitted in this process."""
        self._make_features(())
        for task in self._tasks.folds():
            yield task.setting, on_one_thread(partial(folds.fit, self._context), task)

    @cached_property
    def jobs(self) -> list[Job]:
        surveys = Surveys(self.plan, self._inputs, self.cache)
        self._run("survey", features.survey, surveys.tasks())
        return [
            Job(number, repeat, cohort.examples, partition, fold, setting)
            for number, cohort in enumerate(self.plan.cohorts)
            for repeat, partition in enumerate(cohort.partitions)
            for fold, setting in zip(
                partition.folds, surveys.settings(number, partition), strict=True
            )
        ]

    @cached_property
    def _tasks(self) -> TaskList:
        return TaskList(self.plan, self._inputs, self.jobs, self._model_key)

    def _make_features(self, sharing_features: Sequence["Evaluation"]) -> None:
        sharing = [evaluation._tasks for evaluation in sharing_features]
        self._run("features", features.tables, self._tasks.tables(sharing))
        self._run("oversampling", features.oversample, self._tasks.oversampling())

    def _run(
        self,
        stage: str,
        function: Callable[[tasks.Context, Task], tasks.Done],
        work: Sequence[Task],
    ) -> None:
        self.spent[stage] += self._results(stage, function, work, len(work))

    def _results(
        self,
        stage: str,
        function: Callable[[tasks.Context, Task], Result],
        work: Iterable[Task],
        total: int,
    ) -> Iterator[Result]:
        bound, is_cached = partial(function, self._context), partial(tasks.is_cached, self.cache)
        return self.resources.workers.map(bound, work, total, stage, is_cached)


def cost_of(evaluations: Sequence[Evaluation], *stages: str) -> Cost:
    """Add up what some evaluations spent in the named stages, or else in all of them."""
    total = Cost()
    for evaluation in evaluations:
        for stage in stages or tuple(evaluation.spent):
            for done in evaluation.spent[stage]:
                total.add(done.cost)
    return total
