"""NEDC's any-overlap and time-aligned (TAES) event scores, from unrounded times.

After Shah et al. 2021, "Objective evaluation metrics for automatic classification of EEG events".
Neither rule has SzCORE's tolerances, and neither joins or cuts events.
"""

from collections.abc import Sequence

import numpy as np

from seizurebench.datasets.recording import Interval
from seizurebench.methods.signal import Floats
from seizurebench.scoring.binary import ratio
from seizurebench.scoring.events import DAY_S

NEDC_RULES = ("overlap", "taes")
MEDIAN_LATENCY = "overlap/median_latency_s"
SLACK_S = 1e-9
"""A start plus a duration may miss the time that was meant by its last bits."""


def count_nedc(
    seizures: Sequence[Interval], alarms: Sequence[Interval], duration_s: float, origin_s: float = 0
) -> Floats:
    """Count one recording's events by both rules.

    `seizures` and `alarms` are each sorted and apart, in seconds from `origin_s` of their file. The
    result holds the seizures, the duration, and then each rule's hits and false alarms.

    >>> count_nedc([(10, 30)], [(20, 35), (50, 51)], 60).tolist()
    [1.0, 60.0, 1.0, 1.0, 0.5, 1.25]
    """
    true, raised = (origin_s + np.array(each, float).reshape(-1, 2) for each in (seizures, alarms))
    is_hit = _overlaps(true, raised)
    overlap = is_hit.sum(), np.count_nonzero(~_overlaps(raised, true))
    return np.array([len(true), duration_s, *overlap, *_time_aligned(true, raised, is_hit)])


def nedc_rates(counts: Floats) -> dict[str, Floats]:
    """The metrics by name, from sums of `count_nedc` along the last axis."""
    seizures, duration_s, *scored = np.moveaxis(counts, -1, 0)
    found: dict[str, Floats] = {}
    for rule, hits, false_alarms in zip(NEDC_RULES, scored[::2], scored[1::2], strict=True):
        found |= {
            f"{rule}/sensitivity": ratio(hits, seizures),
            f"{rule}/precision": ratio(hits, hits + false_alarms),
            f"{rule}/f1": ratio(2 * hits, hits + false_alarms + seizures),
            f"{rule}/fp_per_day": ratio(false_alarms * DAY_S, duration_s),
        }
    return found


def overlap_delays(seizures: Sequence[Interval], alarms: Sequence[Interval]) -> Floats:
    """For each seizure that an alarm overlaps, how long after its onset the first one began."""
    true, raised = (np.array(each, float).reshape(-1, 2) for each in (seizures, alarms))
    onsets = true[_overlaps(true, raised), 0]
    first = np.searchsorted(raised[:, 1], onsets + SLACK_S, side="right")
    return np.asarray(np.maximum(raised[first, 0] - onsets, 0))


def _overlaps(events: Floats, others: Floats) -> np.ndarray:
    """Whether each event shares some time with one of the others."""
    ended_before = np.searchsorted(others[:, 1], events[:, 0] + SLACK_S, side="right")
    return np.asarray(np.searchsorted(others[:, 0], events[:, 1] - SLACK_S) > ended_before)


def _time_aligned(seizures: Floats, alarms: Floats, is_hit: np.ndarray) -> tuple[float, float]:
    """Hits and false alarms, as shares of each seizure's length.

    As in NEDC's evaluator, a seizure takes all the alarms that touch one of its whole seconds, an
    alarm is credited to one seizure only, and its false part counts as 1 at most.
    """
    first_second, last_second = np.floor(alarms + SLACK_S).T
    hits = false_alarms = 0.0
    credited, next_alarm, spanned_until = 0, 0, -np.inf
    for start, end in seizures[is_hit]:
        opens, closes = np.floor([start + SLACK_S, end + SLACK_S])
        first = max(next_alarm, int(np.searchsorted(last_second, opens)))
        stop = int(np.searchsorted(first_second, closes, side="right"))
        if opens <= spanned_until or first >= stop:
            continue
        onsets, offsets = alarms[first:stop].T
        within = np.minimum(offsets, end) - np.maximum(onsets, start)
        hits += max(within.sum(), 0) / (end - start)
        false_alarms += np.minimum((offsets - onsets - within) / (end - start), 1).sum()
        credited, next_alarm = credited + stop - first, stop
        if offsets[0] >= end - SLACK_S:
            # The alarm that found this seizure runs on, and the seizures under it are missed.
            spanned_until = last_second[stop - 1]
    return hits, false_alarms + len(alarms) - credited
