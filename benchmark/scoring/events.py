"""Event scores by SzCORE's rules, as the timescoring library applies them."""

import math
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from seizurebench.datasets.recording import Interval, merge_intervals
from seizurebench.methods.signal import Floats
from seizurebench.scoring.binary import ratio
from seizurebench.scoring.samples import floored
from seizurebench.scoring.seconds import Stretch

SCORER = f"timescoring {version('timescoring')}"
RULES = EventScoring.Parameters()

MIN_BACKGROUND_S = 3600
LONG_STRETCH_S = 600
MIN_LONG_SHARE = 0.9


class EventCounts(NamedTuple):
    seizures: int
    hits: int
    false_alarms: int
    latency_sum_s: float
    duration_s: float


def count_events(
    seizures: Iterable[Interval], alarms: Iterable[Interval], duration_s: float
) -> EventCounts:
    """Hits are decided in whole seconds, and latency runs from the onset as it was annotated."""
    seizures = merge_intervals(seizures)
    reference, hypothesis = (
        Annotation(_in_whole_seconds(events), 1, math.ceil(duration_s))
        for events in (seizures, alarms)
    )
    scoring = EventScoring(reference, hypothesis, RULES)
    fractions = {floored(start): start - floored(start) for start, _ in reversed(seizures)}
    latency = fraction = 0.0
    for start, end in scoring.ref.events:
        # The later pieces of a long seizure begin as far into their second as it does.
        fraction = fractions.get(start, fraction)
        opens, closes = start - RULES.toleranceStart, end + RULES.toleranceEnd
        onsets = [first for first, last in scoring.hyp.events if first < closes and last > opens]
        latency += max(onsets[0] - start - fraction, -RULES.toleranceStart) if onsets else 0
    return EventCounts(scoring.refTrue, scoring.tp, scoring.fp, latency, duration_s)


def _in_whole_seconds(events: Iterable[Interval]) -> list[Interval]:
    # timescoring takes events to be sorted and apart, and miscounts if they are not.
    whole = ((floored(start), floored(end)) for start, end in events)
    return list(merge_intervals((start, end) for start, end in whole if start < end))


def event_rates(counts: Floats) -> dict[str, Floats]:
    """From counts whose last axis follows `EventCounts`."""
    seizures, hits, false_alarms, latency, duration = np.moveaxis(counts, -1, 0)
    return {
        "sensitivity": ratio(hits, seizures),
        "precision": ratio(hits, hits + false_alarms),
        "f1": ratio(2 * hits, hits + false_alarms + seizures),
        "fp_per_day": ratio(false_alarms * 86_400, duration),
        "latency_s": ratio(latency, hits),
    }


def why_no_false_alarm_rate(stretches: Sequence[Stretch]) -> str | None:
    background = sum(each.background_s for each in stretches)
    if background < MIN_BACKGROUND_S:
        return f"only {background:.0f} s of background were scored; a rate needs an hour"
    long = sum(each.background_s for each in stretches if len(each.scores) >= LONG_STRETCH_S)
    if long < MIN_LONG_SHARE * background:
        return (
            f"the scored background is not continuous: {long / background:.0%} of it lies in "
            f"stretches of 10 minutes or more, and a rate needs {MIN_LONG_SHARE:.0%}"
        )
    return None
