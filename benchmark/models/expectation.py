"""What a model's alarm settings can be expected to give, in words."""

from collections.abc import Mapping
from typing import Any

from seizurebench.scoring.alarm_costs import RATE
from seizurebench.scoring.alarms import Alarms
from seizurebench.scoring.few_alarms import rate_in_full


def what_to_expect(alarms: Alarms, trained_on: Mapping[str, Any]) -> str:
    if (budget := trained_on.get("budget_per_day")) is None:
        return (
            f"The threshold, {alarms.threshold:g}, is untuned and may raise hundreds of false "
            "alarms a day; train with alarms.budget_per_day=12 to have it chosen."
        )
    expected = trained_on["expected"]
    facts = []
    if "event/sensitivity" in expected:
        facts.append(f"found {expected['event/sensitivity']:.0%} of the seizures")
    if expected.get("event/background_h") and {RATE, "event/false_alarms"} <= expected.keys():
        facts.append(f"raised false alarms at a daily rate of {rate_in_full(expected)}")
    return (
        f"For {budget:g} false alarms a day: threshold {alarms.threshold:.4g}, smoothing "
        f"{alarms.smooth_s} s, least duration {alarms.min_duration_s:g} s. On held-out training "
        f"data these settings {' and '.join(facts)}. Other kinds of EEG may raise more."
    )
