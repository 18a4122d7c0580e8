"""Say how little a rate means that rests on a few false alarms."""

from collections.abc import Mapping, Sequence

from seizurebench.scoring.alarm_costs import RATE
from seizurebench.scoring.bootstrap import count_interval

FEW = 10


def rests_on_few(metrics: Mapping[str, float]) -> bool:
    return metrics.get("event/false_alarms", FEW) < FEW and bool(metrics.get("event/background_h"))


def count_and_hours(metrics: Mapping[str, float]) -> str:
    return f"{round(metrics['event/false_alarms'], 1):g} in {metrics['event/background_h']:.1f} h"


def rate_bounds(
    metrics: Mapping[str, float], intervals: Mapping[str, Sequence[float]] = {}
) -> Sequence[float]:
    """Where the patients are too few to resample, the count alone gives an interval."""
    days = metrics["event/background_h"] / 24
    return intervals.get(RATE) or count_interval(metrics["event/false_alarms"], days)


def rate_in_full(
    metrics: Mapping[str, float], intervals: Mapping[str, Sequence[float]] = {}
) -> str:
    """As in "4.1 [0.1, 23.1] (1 in 5.8 h)"."""
    low, high = rate_bounds(metrics, intervals)
    return f"{metrics[RATE]:.1f} [{low:.1f}, {high:.1f}] ({count_and_hours(metrics)})"
