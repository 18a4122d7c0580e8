"""What a model's alarm settings can be expected to give, in words."""

from collections.abc import Mapping
from typing import Any

from seizurebench.scoring.alarms import Alarms


def what_to_expect(alarms: Alarms, trained_on: Mapping[str, Any]) -> str:
    if (budget := trained_on.get("budget_per_day")) is None:
        return (
            f"The threshold, {alarms.threshold:g}, is untuned and may raise hundreds of false "
            "alarms a day; train with alarms.budget_per_day=12 to have it chosen."
        )
    wording = {
        "event/sensitivity": "found {:.0%} of the seizures",
        "event/fp_per_background_day": "raised {:.1f} false alarms a day",
        "event/background_h": "were tried on {:.1f} h of background",
    }
    expected = trained_on["expected"]
    facts = [words.format(expected[name]) for name, words in wording.items() if name in expected]
    return (
        f"For {budget:g} false alarms a day: threshold {alarms.threshold:.4g}, smoothing "
        f"{alarms.smooth_s} s, least duration {alarms.min_duration_s:g} s. On held-out training "
        f"data these settings {', '.join(facts)}. Other kinds of EEG may raise more."
    )
