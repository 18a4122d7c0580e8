"""NEDC's any-overlap and time-aligned (TAES) event scores, from unrounded times.

After Shah et al. 2021, "Objective evaluation metrics for automatic classification of EEG events".
Neither rule has SzCORE's tolerances, and neither joins events across a gap or cuts them.
"""

from collections.abc import Sequence

import numpy as np

from seizurebench.datasets.intervals import Interval
from seizurebench.methods.signal import Floats
from seizurebench.scoring.alarm_settings import joined
from seizurebench.scoring.metrics.binary import ratio
from seizurebench.scoring.metrics.szcore import DAY_S

NEDC_RULES = ("overlap", "taes")
MEDIAN_LATENCY = "overlap/median_latency_s"
SLACK_S = 1e-9
"""A start plus a duration may miss the time that was meant by its last bits."""
TOUCHING_S = 5e-5
"""The evaluator compares times at four decimals when it looks for a gap between two events."""


def count_nedc(
    seizures: Sequence[Interval], alarms: Sequence[Interval], duration_s: float, origin_s: float = 0
) -> Floats:
    """Count one recording's events by both rules.

    `seizures` and `alarms` are each sorted and apart, in seconds from `origin_s` of their file. The
    result holds the duration, and then each rule's seizures, hits and false alarms.

    >>> count_nedc([(10, 30)], [(20, 35), (50, 51)], 60).tolist()
    [60.0, 1.0, 1.0, 1.0, 1.0, 0.5, 1.25]
    """
    true, raised = origin_s + _events(seizures), origin_s + _events(alarms)
    is_hit = _overlaps(true, raised)
    overlap = len(true), is_hit.sum(), np.count_nonzero(~_overlaps(raised, true))
    return np.array([duration_s, *overlap, *_time_aligned(true, raised, is_hit)])


def nedc_rates(counts: Floats) -> dict[str, Floats]:
    """The metrics by name, from sums of `count_nedc` along the last axis."""
    duration_s, *scored = np.moveaxis(counts, -1, 0)
    found: dict[str, Floats] = {}
    for rule, (seizures, credit, false_alarms) in zip(
        NEDC_RULES, (scored[:3], scored[3:]), strict=True
    ):
        hits = np.maximum(credit, 0)  # Gaps alone could make it negative.
        found |= {
            f"{rule}/sensitivity": ratio(hits, seizures),
            f"{rule}/precision": ratio(hits, hits + false_alarms),
            f"{rule}/f1": ratio(2 * hits, hits + false_alarms + seizures),
            f"{rule}/fp_per_day": ratio(false_alarms * DAY_S, duration_s),
        }
    return found


def overlap_delays(seizures: Sequence[Interval], alarms: Sequence[Interval]) -> Floats:
    """For each seizure that an alarm overlaps, how long after its onset the first one began."""
    true, raised = _events(seizures), _events(alarms)
    onsets = true[_overlaps(true, raised), 0]
    first = np.searchsorted(raised[:, 1], onsets + SLACK_S, side="right")
    return np.asarray(np.maximum(raised[first, 0] - onsets, 0))


def _events(intervals: Sequence[Interval]) -> Floats:
    """Shaped (events, 2). Those that touch are one."""
    starts, ends = np.array(intervals, float).reshape(-1, 2).T
    return np.column_stack(joined(starts, ends, TOUCHING_S))


def _overlaps(events: Floats, others: Floats) -> np.ndarray:
    """Whether each event shares some time with one of the others."""
    ended_before = np.searchsorted(others[:, 1], events[:, 0] + SLACK_S, side="right")
    return np.asarray(np.searchsorted(others[:, 0], events[:, 1] - SLACK_S) > ended_before)


def _time_aligned(
    seizures: Floats, alarms: Floats, is_hit: np.ndarray
) -> tuple[float, float, float]:
    """The seizures as they are counted, and hits and false alarms as shares of their lengths.

    These are the habits of NEDC's evaluator. A seizure that some alarm overlaps takes all the free
    alarms that touch one of its whole seconds, and a gap to such an alarm counts against its hit.
    An alarm's false part is 1 at most. If a seizure's first alarm lasts to its end, the later
    seizures under that alarm are missed, and each further alarm counts the seizure once more.
    """
    first_second, last_second = np.floor(alarms + SLACK_S).T
    opens, closes = np.floor(seizures + SLACK_S).T
    counted, hits, false_alarms = len(seizures), 0.0, 0.0
    credited = next_alarm = next_seizure = 0
    for number in np.flatnonzero(is_hit).tolist():
        first = max(next_alarm, int(np.searchsorted(last_second, opens[number])))
        stop = int(np.searchsorted(first_second, closes[number], side="right"))
        if number < next_seizure or first >= stop:
            continue
        (start, end), (onsets, offsets) = seizures[number], alarms[first:stop].T
        within = np.minimum(offsets, end) - np.maximum(onsets, start)
        hits += within.sum() / (end - start)
        false_alarms += np.minimum((offsets - onsets - within) / (end - start), 1).sum()
        credited, next_alarm = credited + stop - first, stop
        if offsets[0] >= end - SLACK_S:
            reached = np.searchsorted(opens, last_second[first:stop], side="right")
            next_seizure = int(reached[-1])
            counted += int((reached[:-1] - number).sum())
    return counted, hits, false_alarms + len(alarms) - credited
