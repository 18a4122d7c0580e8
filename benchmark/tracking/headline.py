"""A finished run in a few lines."""

from collections.abc import Mapping

from seizurebench.scoring.alarms.costs import RATE, at_budget, count_and_hours, rate_in_full
from seizurebench.scoring.metrics.szcore import hours
from seizurebench.scoring.names import EVENT, OVER_BUDGET, SAMPLE
from seizurebench.tracking.flattery import why_it_flatters
from seizurebench.tracking.standard import conformance, with_marks
from seizurebench.tracking.summary import Summary

AUROCS = ("patient/auroc", "second/auroc")


def one_line(summary: Summary, run_id: str) -> str:
    """Sum up a finished run in one line for the terminal.

    It leads with the metric that would rank the run. Each mark follows on a line of its own.
    """
    metrics = _telling(summary)
    ranking = _ranking(metrics, summary)
    parts = [*ranking[:1], *_false_alarms(metrics, summary), *ranking[1:]]
    parts += [*_shown(metrics, "example/accuracy"), *_facts(summary, run_id)]
    return "\n    ".join(["; ".join(parts), *_marks(summary)])


def in_brief(summary: Summary, run_id: str) -> str:
    """Sum up a run of a sweep: its two leading metrics, its own alarms, and its data and id."""
    metrics = _telling(summary)
    leading = [*_ranking(metrics, summary), *_shown(metrics, "example/accuracy")][:2]
    lines = ["; ".join(leading), _own_alarms(metrics), "; ".join(_facts(summary, run_id))]
    return "\n    ".join([*filter(None, lines), *_marks(summary)])


def with_szcore(summary: Summary, run_id: str) -> str:
    """Sum up a run for the terminal, with its event and sample metrics below the headline."""
    lines = [" · ".join(summary.labels.values()), one_line(summary, run_id)]
    metrics, withheld = _telling(summary), summary.scorecard.withheld
    events = _shown(metrics, *(f"event/{name}" for name in EVENT)) if RATE in metrics else []
    samples = _shown(metrics, *(f"sample/{name}" for name in SAMPLE))
    lines.append("; ".join(events) or f"No event scores: {withheld[RATE]}")
    lines.append("; ".join(samples) or f"No sample scores: {withheld['sample/f1']}")
    if nedc := _shown(metrics, *(f"{rules}/{n}" for rules in ("overlap", "taes") for n in SAMPLE)):
        lines.append("; ".join(nedc))
    return "\n    ".join(lines)


def _telling(summary: Summary) -> dict[str, float]:
    metrics = summary.metrics
    return {k: value for k, value in metrics.items() if not why_it_flatters(summary, metrics, k)}


def _ranking(metrics: Mapping[str, float], summary: Summary) -> list[str]:
    why_withheld = summary.scorecard.withheld.get(at_budget("sensitivity"), "")
    over_budget = [OVER_BUDGET] if why_withheld.startswith(OVER_BUDGET) else []
    return [*over_budget, *_shown(metrics, at_budget("sensitivity"), *AUROCS)]


def _facts(summary: Summary, run_id: str) -> list[str]:
    """What it was tested on, how long it took, and its id."""
    data = summary.data
    facts = [summary.leakage, *(["simulated data"] if data.simulated else [])]
    if (claim := conformance(summary)) and claim.holds:
        facts.append(claim.title)
    elif data.partial:
        facts.append(f"partial data, {len(data.left_out)} left out")
    facts += [f"{hours(data.set_aside_s)} set aside"] if data.set_aside_s else []
    if "time/wall_s" in summary.metrics:
        facts.append(f"{summary.metrics['time/wall_s']:.1f} s")
    return [*facts, f"run {run_id[:8]}"]


def _marks(summary: Summary) -> list[str]:
    return [f"Marked {name}. {why}" for name, why in with_marks(summary).marks.items()]


def _shown(metrics: Mapping[str, float], *names: str) -> list[str]:
    return [f"{name} {metrics[name]:.3f}" for name in names if name in metrics]


def _false_alarms(metrics: Mapping[str, float], summary: Summary) -> list[str]:
    """The run's own alarms."""
    if RATE not in metrics:
        return []
    rate = rate_in_full(metrics, summary.scorecard.intervals)
    share = f"{metrics['event/alarm_share']:.1%} of it under alarm"
    return [f"{RATE} {rate}", share, *_shown(metrics, "event/sensitivity")]


def _own_alarms(metrics: Mapping[str, float]) -> str:
    if RATE not in metrics:
        return ""
    cost = f"false alarms: {count_and_hours(metrics)}"
    cost += f", covering {share:.1%} of it" if (share := metrics["event/alarm_share"]) else ""
    if "event/sensitivity" not in metrics:
        return cost
    return f"seizures found: {metrics['event/sensitivity']:.0%}; {cost}"
