"""A finished run in a line or three."""

from collections.abc import Mapping

from seizurebench.scoring.alarm_costs import RATE, at_budget
from seizurebench.scoring.names import EVENT, SAMPLE
from seizurebench.scoring.operating import SHARE_LIMITS
from seizurebench.tracking.summary import Summary

AUROCS = ("patient/auroc", "second/auroc")


def one_line(summary: Summary, run_id: str) -> str:
    """It leads with the metric that would rank the run."""
    metrics, data = _telling(summary), summary.data
    ranking = _shown(metrics, at_budget("sensitivity"), *AUROCS)
    parts = [*ranking[:1], *_false_alarms(metrics), *ranking[1:]]
    parts += _shown(metrics, "example/accuracy")
    parts.append(summary.leakage)
    parts += ["simulated data"] * data.simulated
    parts += [f"partial data, {len(data.left_out)} left out"] * data.partial
    if "time/wall_s" in metrics:
        parts.append(f"{metrics['time/wall_s']:.1f} s")
    return "; ".join([*parts, f"run {run_id[:8]}"])


def with_szcore(summary: Summary, run_id: str) -> str:
    lines = [" · ".join(summary.labels.values()), one_line(summary, run_id)]
    metrics, withheld = _telling(summary), summary.scorecard.withheld
    events = _shown(metrics, *(f"event/{name}" for name in EVENT)) if RATE in metrics else []
    samples = _shown(metrics, *(f"sample/{name}" for name in SAMPLE))
    lines.append("; ".join(events) or f"No event scores: {withheld[RATE]}")
    lines.append("; ".join(samples) or f"No sample scores: {withheld['sample/f1']}")
    return "\n    ".join(lines)


def _telling(summary: Summary) -> dict[str, float]:
    """The metrics, less those that a detector which ignores the EEG could match here."""
    hidden = [at_budget("sensitivity")] * summary.has_untested_models
    if hidden or summary.metrics.get("event/alarm_share", 0) > SHARE_LIMITS[0]:
        hidden += [f"event/{name}" for name in ("sensitivity", "precision", "f1", "latency_s")]
    hidden += ["event/precision", "event/f1"] * (not summary.has_rare_seizures)
    return {name: value for name, value in summary.metrics.items() if name not in hidden}


def _shown(metrics: Mapping[str, float], *names: str) -> list[str]:
    return [f"{name} {metrics[name]:.3f}" for name in names if name in metrics]


def _false_alarms(metrics: Mapping[str, float]) -> list[str]:
    """The run's own alarms."""
    if RATE not in metrics:
        return []
    count, share = round(metrics["event/false_alarms"], 1), metrics["event/alarm_share"]
    amount = f"{count:g} in {metrics['event/background_h']:.1f} h, {share:.1%} of it under alarm"
    raised = f"{RATE} {metrics[RATE]:.1f} ({amount})"
    return [raised, *_shown(metrics, "event/sensitivity")]
