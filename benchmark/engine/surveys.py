"""Learn each fold's setting from sums that one pass over the signal gives for all folds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from seizurebench.engine.cache import Cache, digest
from seizurebench.engine.feature_work import stored
from seizurebench.engine.plan import Plan
from seizurebench.engine.sampling import surveyed_rows
from seizurebench.engine.splits import Fold, Partition
from seizurebench.engine.tasks import SurveyTask
from seizurebench.engine.workers import on_one_thread
from seizurebench.methods.base import Setting
from seizurebench.methods.kinds.learned import learns
from seizurebench.methods.signal import Floats, Indices


@dataclass(frozen=True)
class Surveys:
    plan: Plan
    inputs: Sequence[Sequence[str]]
    """For each scope and recording, the key of its samples and of the code that reads them."""
    cache: Cache

    def tasks(self) -> list[SurveyTask]:
        if not self.plan.method.learns:
            return []
        distinct = {
            task.key: task
            for number, scope in enumerate(self.plan.scopes)
            for partition in scope.partitions
            for task, _ in self._coded_tasks(number, partition)
        }
        return list(distinct.values())

    def settings(self, scope: int, partition: Partition) -> list[Setting]:
        """One for each fold. The tasks must have run."""
        method = self.plan.method
        if not learns(method):
            return [None] * len(partition.folds)
        sums: dict[int, Floats] = {}
        for task, codes in self._coded_tasks(scope, partition):
            found = stored(self.cache, "surveys", task.key).arrays["sums"]
            for code, row in zip(codes.tolist(), found, strict=True):
                sums[code] = sums.get(code, 0.0) + row

        def learn(fold: Fold) -> Setting:
            groups = [0] if self.plan.oversampled else fold.train
            background, seizure = (
                np.sum([sums[2 * g + label] for g in groups if 2 * g + label in sums], axis=0)
                for label in (0, 1)
            )
            return np.asarray(method.learn(background, seizure), dtype=np.float64)

        return [on_one_thread(learn, fold) for fold in partition.folds]

    def _coded_tasks(
        self, scope: int, partition: Partition
    ) -> Iterator[tuple[SurveyTask, Indices]]:
        """Each recording's task, with the codes 2 x group + label that its sums stand for."""
        examples = self.plan.scopes[scope].examples
        for number, recording in enumerate(examples.recordings):
            rows = slice(*examples.bounds[number : number + 2])
            groups = partition.groups[rows].astype(np.int64) * (not self.plan.oversampled)
            codes, local = np.unique(2 * groups + examples.labels[rows], return_inverse=True)
            limit_s = self.plan.method.max_survey_s
            taken = surveyed_rows(examples.spans[number], examples.labels[rows], local, limit_s)
            key = digest(self.inputs[scope][number], local, taken)
            yield SurveyTask(key, recording, taken, local), codes
