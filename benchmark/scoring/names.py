"""The quality metrics, and which of them a scorecard keeps in more detail."""

from collections.abc import Collection, Container

from seizurebench.scoring.alarms.costs import RATE, at_budget
from seizurebench.scoring.alarms.curves import BUDGETS
from seizurebench.scoring.metrics.nedc import MEDIAN_LATENCY, NEDC_RULES

BINARY = (
    "accuracy", "sensitivity", "specificity", "balanced_accuracy", "precision", "f1", "auroc",
    "auprc", "fp_per_hour",
)  # fmt: skip
SAMPLE = ("sensitivity", "precision", "f1", "fp_per_day")
EVENT = (
    *SAMPLE, "latency_s", "fp_per_background_day", "false_alarms", "background_h", "alarm_share",
)  # fmt: skip
NEDC = tuple(f"{rule}/{name}" for rule in NEDC_RULES for name in SAMPLE)
OVER_BUDGET = "over budget"
"""Begins the reason why a tool whose surest alarms break a budget has no sensitivity there."""
BUDGET_OF = {
    at_budget(name, budget): budget
    for budget in BUDGETS
    for name in ("sensitivity", "false_alarms", "alarm_share")
}
QUALITY_METRICS = (
    *(f"{level}/{name}" for level in ("example", "second") for name in BINARY),
    "patient/auroc",
    *(f"event/{name}" for name in EVENT),
    *BUDGET_OF,
    *(f"sample/{name}" for name in SAMPLE),
    *NEDC,
    MEDIAN_LATENCY,
)
COMPARED_METRICS = ("second/auroc", "example/accuracy", "event/f1")
REPLICATED_METRICS = (
    *COMPARED_METRICS, "patient/auroc", at_budget("sensitivity"), RATE, "overlap/f1", "taes/f1",
)  # fmt: skip
"""Their replicates are kept, so that the difference of two runs gets an interval."""
UNIT_METRICS = (*REPLICATED_METRICS, "second/accuracy")
_NOT_OF_ALL_UNITS = (
    "patient/", "sample/", RATE, *(f"event/{name}" for name in (*SAMPLE, "latency_s")), *NEDC,
)  # fmt: skip


def units_behind(metric: str, units: Collection[Container[str]]) -> int:
    """Count the patients or recordings that a metric's value rests on.

    Only those with seizures tell of sensitivity, those with hits of latency, and so on.
    """
    is_partial = metric.startswith(_NOT_OF_ALL_UNITS)
    return sum(metric in unit for unit in units) if is_partial else len(units)
