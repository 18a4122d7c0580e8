"""SzCORE's sample scores and event scores, as the timescoring library applies its rules."""

import math
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from seizurebench.datasets.intervals import Interval, merge_intervals
from seizurebench.methods.signal import Floats
from seizurebench.scoring.alarm_settings import joined
from seizurebench.scoring.metrics.binary import rates, ratio
from seizurebench.scoring.predictions import RecordingFacts
from seizurebench.scoring.seconds import Stretch

SCORER = f"timescoring {version('timescoring')}"
RULES = EventScoring.Parameters()

MIN_BACKGROUND_S = 3600
DAY_S = 86_400


def floored(time_s: float) -> int:
    """Round a time down to a whole second.

    The official evaluator rounds every time down, onto a mask of 1 Hz.
    """
    return math.floor(time_s + 1e-9)


def mask_of(events: Iterable[Interval], seconds: int) -> NDArray[np.bool_]:
    """Return a flag for each second that says whether an event covers it.

    An event that begins and ends within one second leaves no trace.
    """
    mask = np.zeros(seconds, dtype=bool)
    for start, end in events:
        mask[floored(start) : floored(end)] = True
    return mask


def count_samples(seizures: Iterable[Interval], alarms: Iterable[Interval], seconds: int) -> Floats:
    """Count the seconds that are TN, FP, FN and TP, in that order."""
    cell = 2 * mask_of(seizures, seconds) + mask_of(alarms, seconds)
    return np.bincount(cell, minlength=4).astype(np.float64)


def sample_rates(counts: Floats) -> dict[str, Floats]:
    """Compute SzCORE's sample metrics from counts whose last axis is TN, FP, FN, TP."""
    shares = rates(counts)
    return {name: shares[name] for name in ("sensitivity", "precision", "f1")} | {
        "fp_per_day": ratio(counts[..., 1] * 86_400, counts.sum(axis=-1))
    }


class EventCounts(NamedTuple):
    """What SzCORE's event rules count in one stretch. Counts of several can be added."""

    seizures: int
    hits: int
    false_alarms: int
    latency_sum_s: float
    duration_s: float


def count_events(
    seizures: Iterable[Interval], alarms: Iterable[Interval], duration_s: float
) -> EventCounts:
    """Count one stretch's seizures, hits and false alarms by SzCORE's rules.

    Hits are decided in whole seconds, and latency runs from the onset as it was annotated.
    """
    seizures = merge_intervals(seizures)
    scoring = event_scoring(seizures, alarms, duration_s)
    fractions = {floored(start): start - floored(start) for start, _ in reversed(seizures)}
    latency = fraction = 0.0
    for start, end in scoring.ref.events:
        # The later pieces of a long seizure begin as far into their second as it does.
        fraction = fractions.get(start, fraction)
        opens, closes = start - RULES.toleranceStart, end + RULES.toleranceEnd
        onsets = [first for first, last in scoring.hyp.events if first < closes and last > opens]
        latency += max(onsets[0] - start - fraction, -RULES.toleranceStart) if onsets else 0
    return EventCounts(scoring.refTrue, scoring.tp, scoring.fp, latency, duration_s)


def event_scoring(
    seizures: Iterable[Interval], alarms: Iterable[Interval], duration_s: float
) -> EventScoring:
    """Run timescoring's event scorer on seizures and alarms, rounded down to seconds."""
    reference, hypothesis = (
        Annotation(_in_whole_seconds(events), 1, math.ceil(duration_s))
        for events in (merge_intervals(seizures), alarms)
    )
    return EventScoring(reference, hypothesis, RULES)


def _in_whole_seconds(events: Iterable[Interval]) -> list[Interval]:
    # timescoring takes events to be sorted and apart, and miscounts if they are not.
    whole = ((floored(start), floored(end)) for start, end in events)
    return list(merge_intervals((start, end) for start, end in whole if start < end))


def event_rates(counts: Floats) -> dict[str, Floats]:
    """Compute SzCORE's event metrics from counts whose last axis follows `EventCounts`."""
    seizures, hits, false_alarms, latency, duration = np.moveaxis(counts, -1, 0)
    return {
        "sensitivity": ratio(hits, seizures),
        "precision": ratio(hits, hits + false_alarms),
        "f1": ratio(2 * hits, hits + false_alarms + seizures),
        "fp_per_day": ratio(false_alarms * DAY_S, duration),
        "latency_s": ratio(latency, hits),
    }


def tolerances(seizures: Iterable[Interval], seconds: int) -> list[tuple[int, int]]:
    """For each seizure as SzCORE joins and cuts them, the seconds in which an alarm hits it."""
    if not (whole := _in_whole_seconds(merge_intervals(seizures))):
        return []
    starts, ends = np.array(whole).T
    longest, before, after = RULES.maxEventDuration, RULES.toleranceStart, RULES.toleranceEnd
    return [
        (int(max(first - before, 0)), int(min(min(first + longest, end) + after, seconds)))
        for start, end in zip(*joined(starts, ends, RULES.minDurationBetweenEvents), strict=True)
        for first in np.arange(start, end, longest)
    ]


def background_mask(stretch: Stretch) -> NDArray[np.bool_]:
    """The seconds that were scored and lie outside the seizures' tolerance."""
    seconds = len(stretch.scores)
    scored = mask_of(((at, at + len(part.scores)) for at, part in stretch.parts), seconds)
    return scored & ~mask_of(tolerances(stretch.seizures, seconds), seconds)


def background_s(seizures: Iterable[Interval], seconds: int) -> int:
    """Count the seconds outside the seizures' tolerance, where alone an alarm can be false."""
    return int(np.count_nonzero(~mask_of(tolerances(seizures, seconds), seconds)))


def hours(seconds: float) -> str:
    """Write a duration in seconds or hours for a message.

    Hours are rounded down, so that too little never reads as enough.
    """
    return f"{seconds:.0f} s" if seconds < 3600 else f"{seconds // 36 / 100:g} h"


def why_no_false_alarm_rate(stretches: Sequence[Stretch]) -> str | None:
    """Say why there is too little background for a rate, or return None if there is an hour."""
    seconds = 0
    for stretch in stretches:
        seconds += int(np.count_nonzero(background_mask(stretch)))
        if seconds >= MIN_BACKGROUND_S:
            return None
    return (
        f"only {seconds} s of background outside the seizures' tolerance were scored; a rate "
        "needs an hour"
    )


def across_dropouts(
    stretches: Sequence[Stretch], recordings: Sequence[RecordingFacts]
) -> list[Stretch]:
    """One stretch for the pieces of a file that lie close enough for a rule to reach across.

    Its events are then those of the whole file, with no alarm where nothing was scored.
    """
    groups: list[list[tuple[int, Stretch]]] = []
    for stretch in stretches:
        if groups and (at := _place_after(groups[-1][-1], stretch, recordings)) is not None:
            groups[-1].append((at, stretch))
        else:
            groups.append([(0, stretch)])
    return [_joined(parts) if parts[1:] else parts[0][1] for parts in groups]


def _place_after(
    last: tuple[int, Stretch], stretch: Stretch, recordings: Sequence[RecordingFacts]
) -> int | None:
    at, before = last
    earlier, later = recordings[before.recording], recordings[stretch.recording]
    # Epochs share a file too, but they were cut by their labels and bear other names.
    are_pieces = all(
        recording.name.rpartition("#")[0] == earlier.file for recording in (earlier, later)
    )
    step = round(later.offset_s + stretch.start_s - earlier.offset_s - before.start_s)
    is_near = 0 <= step - len(before.scores) < RULES.minDurationBetweenEvents
    return at + step if earlier is not later and are_pieces and is_near else None


def _joined(parts: list[tuple[int, Stretch]]) -> Stretch:
    first, seconds = parts[0][1], parts[-1][0] + len(parts[-1][1].scores)
    scores, folds = np.zeros(seconds), np.full(seconds, -1)
    for at, part in parts:
        place = slice(at, at + len(part.scores))
        scores[place], folds[place] = part.scores, part.folds
    seizures = tuple((at + start, at + end) for at, part in parts for start, end in part.seizures)
    return Stretch(first.recording, first.start_s, scores, seizures, folds, tuple(parts))
