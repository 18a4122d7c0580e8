"""What a ranking goes by: the most telling metric that its runs' test data allow."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from seizurebench.report.analysis.metrics import (
    ALARM_SHARE,
    AT_BUDGET,
    FALSE_ALARMS,
    METRIC_NAMES,
    PATIENT_AUROC,
    POOLED_AUROC,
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
LOWER_IS_BETTER = (FALSE_ALARMS, ALARM_SHARE)


@dataclass(frozen=True)
class Criterion:
    metric: str
    why: str

    @property
    def name(self) -> str:
        return METRIC_NAMES[self.metric]

    @property
    def is_seizure_free(self) -> bool:
        return self.metric == FALSE_ALARMS


def criterion_for(runs: Sequence[Run]) -> Criterion | None:
    """An outdated run has no say: it would bring the others back to a worse metric."""
    passed_over = ""
    for metric, meaning in MEANINGS.items():
        lacking = [run for run in runs if why_not_shown(run, metric)]
        current = [run for run in lacking if not run.is_outdated]
        if len(lacking) < len(runs) and not current:
            reason = passed_over * (metric != FALSE_ALARMS)
            return Criterion(metric, f"Ranked by {meaning}.{reason}")
        run = (current or lacking)[0]
        whose = f" for {run.labels['method']}" * (len(lacking) < len(runs))
        passed_over = f" {METRIC_NAMES[metric]} is undefined{whose}: {why_not_shown(run, metric)}."
    return None


def best_first(runs: Sequence[Run], criterion: Criterion) -> list[Run]:
    later = list(MEANINGS)[list(MEANINGS).index(criterion.metric) :]

    def badness(run: Run, metric: str) -> float:
        if metric not in run.metrics:
            return inf
        return comparable(run, metric) * (1 if metric in LOWER_IS_BETTER else -1)

    return sorted(
        runs,
        key=lambda run: ([badness(run, m) for m in (*later, ALARM_SHARE)], run.labels["method"]),
    )


def comparable(run: Run, metric: str) -> float:
    """Equal means of different patients' values can differ in their last bits."""
    return round(run.metrics[metric], 12)
