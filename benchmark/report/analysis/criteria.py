"""What a ranking goes by: the most telling metric that its runs' test data allow."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import TypeVar

from seizurebench.report.analysis.metrics import (
    ALARM_SHARE,
    AT_BUDGET,
    FALSE_ALARMS,
    METRIC_NAMES,
    PATIENT_AUROC,
    POOLED_AUROC,
    is_over_budget,
    lower_is_better,
    why_not_shown,
)
from seizurebench.report.analysis.runs import Run

MEANINGS = {
    AT_BUDGET: "the share of a patient's seizures that is found at 12 false alarms a day, as a "
    "mean over patients. It is read from the test data's curve over all thresholds",
    PATIENT_AUROC: "each patient's own AUROC over seconds, as a mean over patients",
    POOLED_AUROC: "AUROC over all tested seconds, pooled",
    FALSE_ALARMS: "false alarms a day of background, fewest first, for no seizure was tested",
}
"""In the order of preference, in which they also break ties."""
AnyRun = TypeVar("AnyRun", bound=Run)


@dataclass(frozen=True)
class Criterion:
    metric: str
    why: str
    is_seizure_free: bool = False

    @property
    def name(self) -> str:
        return METRIC_NAMES.get(self.metric, self.metric)

    @property
    def counts_alarms(self) -> bool:
        return not self.metric.startswith(("patient/", "second/", "example/"))

    def ranks(self, run: Run) -> bool:
        return not why_not_shown(run, self.metric)


def criterion_for(runs: Sequence[Run], rank_by: str | None = None) -> Criterion | None:
    """A run that is outdated, over budget or a stranger's cannot take the metric from the rest."""
    passed_over = ""
    if rank_by:
        if not all(reasons := [why_not_shown(run, rank_by) for run in runs]):
            order = ", lowest first" * lower_is_better(rank_by)
            return Criterion(rank_by, f"Ranked by {rank_by}{order}, as asked.")
        passed_over = f" {rank_by} is undefined: {reasons[0]}."
    for metric, meaning in MEANINGS.items():
        lacking = [run for run in runs if why_not_shown(run, metric)]
        excused = [r for r in lacking if r.is_outdated or r.author or is_over_budget(r, metric)]
        current = [run for run in lacking if run not in excused]
        is_measured = len(lacking) < len(runs) or any(is_over_budget(r, metric) for r in runs)
        if is_measured and not current:
            is_calm = metric == FALSE_ALARMS
            return Criterion(metric, f"Ranked by {meaning}.{passed_over * (not is_calm)}", is_calm)
        run = (current or lacking)[0]
        whose = f" for {run.labels['method']}" * (len(lacking) < len(runs))
        passed_over += f" {METRIC_NAMES[metric]} is undefined{whose}: {why_not_shown(run, metric)}."
    return None


def best_first(runs: Sequence[AnyRun], criterion: Criterion) -> list[AnyRun]:
    """Ties go by the metrics that would have ranked next."""
    usual = list(MEANINGS)
    later = usual[usual.index(criterion.metric) :] if criterion.metric in usual else usual
    metrics = (criterion.metric, *later, ALARM_SHARE)

    def badness(run: Run, metric: str) -> float:
        if why_not_shown(run, metric):
            return inf
        return comparable(run, metric) * (1 if lower_is_better(metric) else -1)

    return sorted(runs, key=lambda run: ([badness(run, m) for m in metrics], run.labels["method"]))


def comparable(run: Run, metric: str) -> float:
    """Equal means of different patients' values can differ in their last bits."""
    return round(run.metrics[metric], 12)
