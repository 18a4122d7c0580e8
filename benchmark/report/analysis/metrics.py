"""The metrics that the report names, and those of a run that it must not show."""

from seizurebench.report.analysis.runs import Run
from seizurebench.scoring.alarms.costs import RATE, at_budget
from seizurebench.scoring.names import OVER_BUDGET
from seizurebench.tracking.flattery import why_it_flatters

AT_BUDGET = at_budget("sensitivity")
PATIENT_AUROC = "patient/auroc"
POOLED_AUROC = "second/auroc"
FALSE_ALARMS = RATE
ALARM_SHARE = "event/alarm_share"
SZCORE_RATE = "event/fp_per_day"

METRIC_NAMES = {
    AT_BUDGET: "Sensitivity at 12 false alarms a day",
    PATIENT_AUROC: "AUROC by patient",
    POOLED_AUROC: "AUROC over seconds",
    FALSE_ALARMS: "False alarms a day of background",
    "second/accuracy": "Accuracy over seconds",
    "example/accuracy": "Accuracy over examples",
    "example/balanced_accuracy": "Balanced accuracy over examples",
    "event/f1": "Event F1",
}


def lower_is_better(metric: str) -> bool:
    """Tell whether a metric is a cost, such as false alarms or latency, by its name."""
    return any(word in metric for word in ("fp_per", "false_alarms", "alarm_share", "latency"))


def is_over_budget(run: Run, metric: str) -> bool:
    """Whether it is a tool with one operating point, which breaks this metric's budget."""
    return run.summary.scorecard.withheld.get(metric, "").startswith(OVER_BUDGET)


def why_not_shown(run: Run, metric: str) -> str:
    """Why the metric is missing or would flatter. Empty if it may be shown."""
    if metric not in run.metrics:
        earlier = "an earlier release stored too little to tell; repeat the run"
        unknown = earlier if run.is_outdated else "not measured for this run"
        return run.summary.scorecard.withheld.get(metric, unknown)
    return why_it_flatters(run.summary, run.metrics, metric)


def shown_metrics(run: Run) -> dict[str, float]:
    """Return a run's metrics without those that would flatter it."""
    return {name: value for name, value in run.metrics.items() if not why_not_shown(run, name)}
