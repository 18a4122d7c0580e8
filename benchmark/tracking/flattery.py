"""The scores that a detector could get without finding seizures. No table or headline has them."""

from collections.abc import Mapping

from seizurebench.scoring.alarms.costs import RATE, at_budget
from seizurebench.scoring.alarms.curves import BUDGETS
from seizurebench.scoring.metrics.szcore import MIN_BACKGROUND_S, hours
from seizurebench.scoring.scorecard import lacks_own_rate
from seizurebench.tracking.summary import Summary

MAX_ALARM_SHARE = 0.25
MAX_SEIZURES_AN_HOUR = 3
"""An alarm that never stops counts 12 times an hour, and beyond this its F1 would pass a third."""

_RULES = ("event", "overlap", "taes")
_AT_BUDGET = tuple(at_budget("sensitivity", budget) for budget in BUDGETS)
_FINDS = (
    "event/latency_s",
    "overlap/median_latency_s",
    *(f"{rules}/sensitivity" for rules in _RULES),
)
_PRECISIONS = tuple(f"{rules}/{name}" for rules in _RULES for name in ("precision", "f1"))
_UNCUT_RATES = ("overlap/fp_per_day", "taes/fp_per_day")
"""NEDC's rules count an alarm that never stops once at most."""


def why_it_flatters(summary: Summary, metrics: Mapping[str, float], metric: str) -> str:
    """Say why a metric would flatter this run, or return nothing if it may be shown."""
    of_seizures = (*_AT_BUDGET, *_FINDS, *_PRECISIONS)
    if metric in of_seizures and RATE in metrics and (why := why_borrowed(summary)):
        return why
    if metric not in (*_FINDS, *_PRECISIONS, *_UNCUT_RATES):
        return ""
    if not summary.data.seizures and metric not in _UNCUT_RATES:
        return "no seizure was tested"
    if RATE not in metrics:
        return "without a rate of false alarms, chance would score as well"
    if metrics.get("event/alarm_share", 0) > MAX_ALARM_SHARE:
        return (
            f"alarms that cover over {MAX_ALARM_SHARE:.0%} of the background hit seizures by chance"
        )
    # Only SzCORE's tolerance and means over patients let brief random alarms score well.
    if metric in ("event/precision", "event/f1") and not _has_rare_seizures(summary):
        return "with so little background around the seizures, chance would score as well"
    return ""


def why_borrowed(summary: Summary) -> str:
    """Why the false alarms do not show what finding the seizures costs. Empty if they do."""
    card = summary.scorecard
    if summary.config["protocol"].get("per_patient") and card.borrows_background:
        return (
            "each patient has a model, and some were tested on under an hour of background, where "
            "an alarm that never stops would find their seizures at no cost"
        )
    sources = {f"the part {name} has": [own] for name, own in card.parts.items()}
    sources["the patients with seizures have"] = list(card.patients.values())
    for source, groups in sources.items():
        own_h = [
            group.get("event/background_h") for group in groups if "event/sensitivity" in group
        ]
        seconds = 3600 * sum(filter(None, own_h))
        if own_h and None not in own_h and round(seconds) < MIN_BACKGROUND_S:
            return (
                f"the background is not from the source of the seizures ({source} "
                f"{hours(seconds)} of it, and an hour is needed), so a model could find them at "
                "no cost by telling the sources apart"
            )
    return ""


def _has_rare_seizures(summary: Summary) -> bool:
    data, card = summary.data, summary.scorecard
    # These are means over patients, so other people's background does not keep them honest.
    groups = [*card.patients.values(), *card.parts.values(), card.metrics]
    are_few = data.seizures <= MAX_SEIZURES_AN_HOUR * data.duration_s / 3600
    return are_few and not any(map(lacks_own_rate, groups))
