"""The metrics that the report names, and those of a run that it must not show."""

from seizurebench.report.analysis.runs import Run
from seizurebench.scoring.alarm_costs import RATE, at_budget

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
NEED_FALSE_ALARMS = ("event/sensitivity", "event/latency_s")
NEED_RARE_SEIZURES = ("event/precision", "event/f1")
NEED_TESTED_MODELS = (AT_BUDGET, "event/sensitivity_at_1_per_day", *NEED_FALSE_ALARMS)
MAX_ALARM_SHARE = 0.25


def why_not_shown(run: Run, metric: str) -> str:
    """Why the metric is missing or would flatter. Empty if it may be shown."""
    if metric not in run.metrics:
        earlier = "an earlier release stored too little to tell; repeat the run"
        unknown = earlier if run.is_outdated else "not measured for this run"
        return run.summary.scorecard.withheld.get(metric, unknown)
    if metric in NEED_TESTED_MODELS and run.summary.has_untested_models:
        return (
            "each patient has a model, and some were tested on under an hour of background, where "
            "an alarm that never stops would find their seizures at no cost"
        )
    if metric not in (*NEED_FALSE_ALARMS, *NEED_RARE_SEIZURES):
        return ""
    if not run.summary.data.seizures:
        return "no seizure was tested"
    if FALSE_ALARMS not in run.metrics:
        return "without a rate of false alarms, chance would score as well"
    if run.metrics.get(ALARM_SHARE, 0) > MAX_ALARM_SHARE:
        return (
            f"alarms that cover over {MAX_ALARM_SHARE:.0%} of the background hit seizures by chance"
        )
    if metric in NEED_RARE_SEIZURES and not run.summary.has_rare_seizures:
        return "with so little background around the seizures, chance would score as well"
    return ""


def shown_metrics(run: Run) -> dict[str, float]:
    return {name: value for name, value in run.metrics.items() if not why_not_shown(run, name)}
