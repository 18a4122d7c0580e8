"""A finished run in a line or three."""

from seizurebench.tracking.summary import Summary

HEADLINE = ("example/accuracy", "second/auroc", "event/sensitivity", "event/fp_per_day")


def one_line(summary: Summary, run_id: str) -> str:
    metrics, data = summary.metrics, summary.data
    shown = HEADLINE if "event/fp_per_day" in metrics else HEADLINE[:2]
    parts = [f"{name} {metrics[name]:.3f}" for name in shown if name in metrics]
    parts.append(summary.leakage)
    parts += ["simulated data"] * data.simulated
    parts += [f"partial data, {len(data.left_out)} left out"] * data.partial
    if "time/wall_s" in metrics:
        parts.append(f"{metrics['time/wall_s']:.1f} s")
    return "; ".join([*parts, f"run {run_id[:8]}"])


def with_szcore(summary: Summary, run_id: str) -> str:
    lines = [" · ".join(summary.labels.values()), one_line(summary, run_id)]
    for level in ("event", "sample"):
        scores = [item for item in summary.metrics.items() if item[0].startswith(f"{level}/")]
        shown = "; ".join(f"{key} {value:.3f}" for key, value in scores)
        lines.append(shown or f"No {level} scores: {summary.scorecard.withheld[f'{level}/f1']}")
    return "\n    ".join(lines)
