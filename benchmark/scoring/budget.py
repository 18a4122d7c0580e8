"""Choose alarm settings that keep to a budget of false alarms."""

import math
from collections.abc import Iterable

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Recording
from seizurebench.scoring.alarm_curve import AlarmCurve
from seizurebench.scoring.alarms import AlarmChoice, Alarms
from seizurebench.scoring.events import DAY_S, background_mask, background_s, hours
from seizurebench.scoring.fold_alarms import FoldAlarms
from seizurebench.scoring.grouping import units_of
from seizurebench.scoring.operating import Sweep, allowance, max_share
from seizurebench.scoring.predictions import Predictions, RecordingFacts
from seizurebench.scoring.repeat import Repeat
from seizurebench.scoring.seconds import whole_seconds

SHAPES = ((5, 5), (1, 0), (1, 5), (5, 0), (5, 10), (10, 0), (10, 10), (20, 0))
"""Smoothing and least duration. The first stands unless another is clearly better."""
NEARBY = (0.5, 1, 2, 4)
"""Shapes are judged at these multiples of the budget, so that no single false alarm decides."""
MIN_GAIN = 0.02
MEDIAN_EXCESS = 2 / 3
"""The lowest threshold that lets k false alarms through has a true rate whose median, on as much
background, is k and this: that of a gamma distribution with shape k + 1."""


def require_background(
    held_out: Iterable[Iterable[Recording | RecordingFacts]], budget: float
) -> None:
    """Refuse, before any work is done, if some fold's recordings cannot show the budget to be kept.

    The poorest fold is the one to name, so that the budget which the message offers suits all.
    """
    seconds = (
        sum(background_s(r.seizures, whole_seconds(r.duration_s)) for r in own) for own in held_out
    )
    _require(min(seconds), budget)


def choose_alarms(held_out: Predictions, alarms: Alarms) -> AlarmChoice:
    """From scores of data that the scoring models did not see. `merge_s` stays as it is."""
    budget = alarms.budget_per_day
    assert budget is not None
    units = units_of(held_out)
    repeat = Repeat(held_out, slice(None), FoldAlarms(alarms, {}), units)
    if repeat.why_no_events:
        raise InputError(
            f"alarms.budget_per_day needs false alarms to count, but {repeat.why_no_events}; "
            "leave the key out, or use continuous recordings and split them by patient or file"
        )
    stretches = repeat.for_events
    _require(sum(background_mask(each).sum() for each in stretches), budget)
    unit = units.of_recording[[each.recording for each in stretches]]

    def swept(shape: tuple[int, int]) -> tuple[Alarms, Sweep]:
        shaped = Alarms(smooth_s=shape[0], min_duration_s=shape[1], merge_s=alarms.merge_s)
        curve = AlarmCurve.of(stretches, map(FoldAlarms(shaped, {}).levels, stretches))
        return shaped, Sweep(curve, unit, len(units.names))

    shaped, sweep = swept(SHAPES[0])
    if seizures := sweep.seizures.sum():
        to_beat = _merit(sweep, budget) + max(MIN_GAIN, 0.5 / seizures)
        for other in map(swept, SHAPES[1:]):
            if (merit := _merit(other[1], budget)) > to_beat:
                (shaped, sweep), to_beat = other, merit
    threshold = _threshold(sweep, budget)
    point = int(np.searchsorted(sweep.stops, np.count_nonzero(sweep.curve.level > threshold)))
    false_alarms = float(sweep.false_alarms[point])
    expected = {
        "event/sensitivity": float(sweep.sensitivity[point]),
        "event/false_alarms": false_alarms,
        "event/fp_per_background_day": false_alarms * DAY_S / sweep.background_s,
        "event/background_h": sweep.background_s / 3600,
    }
    return AlarmChoice(
        shaped.model_copy(update={"threshold": threshold}),
        {name: value for name, value in expected.items() if math.isfinite(value)},
    )


def _laxest(sweep: Sweep, budget: float, false_alarms: float) -> int:
    """The last point before there are more false alarms, or they last too long for the budget."""
    broken = (sweep.false_alarms > false_alarms) | (sweep.alarm_share > max_share(budget))
    return int(np.append(broken, True).argmax()) - 1


def _merit(sweep: Sweep, budget: float) -> float:
    points = [
        _laxest(sweep, nearby, max(float(allowance(nearby, sweep.background_s)) - 1, 0))
        for nearby in np.multiply(NEARBY, budget)
    ]
    return float(np.mean(sweep.sensitivity[points]))


def _threshold(sweep: Sweep, budget: float) -> float:
    """One at which new background is as likely to stay within the budget as to exceed it.

    The held-out data themselves always stay within it. Where they show nothing to gain, because
    all their seizures are found or none, the threshold is raised halfway to the faintest, or to 1.
    """
    whole = float(allowance(budget, sweep.background_s))
    counts = [whole - 1, whole]
    stops = sweep.stops[[_laxest(sweep, budget, count) for count in counts]]
    wanted = budget * sweep.background_s / DAY_S - MEDIAN_EXCESS
    threshold = float(np.interp(wanted, counts, sweep.curve.threshold(stops)))
    found = sweep.curve.level[(sweep.curve.level > threshold) & (sweep.curve.change[0] > 0)]
    if sweep.seizures.any() and len(found) in (0, sweep.seizures.sum()):
        threshold = (threshold + float(found.min(initial=1))) / 2
    return min(threshold, 1.0)


def _require(seconds: float, budget: float) -> None:
    if allowance(budget, seconds) < 1:
        least = f", or a budget of {math.ceil(DAY_S / seconds)} or more" if seconds else ""
        raise InputError(
            f"alarms.budget_per_day={budget:g} takes {hours(DAY_S / budget)} of background outside "
            "the seizures' tolerance to choose alarms on, and the held-out training data give "
            f"{hours(seconds)}. Give more seizure-free recordings{least}"
        )
