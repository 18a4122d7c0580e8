"""Choose alarm settings that keep to a budget of false alarms."""

import math
from collections.abc import Iterable

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Recording
from seizurebench.scoring.alarm_settings import AlarmChoice, Alarms
from seizurebench.scoring.alarms.curves import AlarmCurve, OperatingPoints, allowance, max_share
from seizurebench.scoring.alarms.folds import FoldAlarms
from seizurebench.scoring.metrics.szcore import DAY_S, background_mask, background_s, hours
from seizurebench.scoring.predictions import Predictions, RecordingFacts
from seizurebench.scoring.repeat import Repeat
from seizurebench.scoring.seconds import units_of, whole_seconds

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
    """Choose the threshold, smoothing and least duration that keep to a false-alarm budget.

    `held_out` must be scores of data that the scoring models did not see. `merge_s` stays as it is.
    """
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
    _require(sum(background_mask(stretch).sum() for stretch in stretches), budget)
    unit = units.of_recording[[stretch.recording for stretch in stretches]]

    def shaped_curve(shape: tuple[int, int]) -> tuple[Alarms, OperatingPoints]:
        shaped = Alarms(smooth_s=shape[0], min_duration_s=shape[1], merge_s=alarms.merge_s)
        curve = AlarmCurve.of(stretches, map(FoldAlarms(shaped, {}).levels, stretches))
        return shaped, OperatingPoints(curve, unit, len(units.names))

    shaped, operating = shaped_curve(SHAPES[0])
    if seizures := operating.seizures.sum():
        to_beat = _merit(operating, budget) + max(MIN_GAIN, 0.5 / seizures)
        for other in map(shaped_curve, SHAPES[1:]):
            if (merit := _merit(other[1], budget)) > to_beat:
                (shaped, operating), to_beat = other, merit
    threshold = _threshold(operating, budget)
    point = int(
        np.searchsorted(operating.stops, np.count_nonzero(operating.curve.level > threshold))
    )
    false_alarms = float(operating.false_alarms[point])
    expected = {
        "event/sensitivity": float(operating.sensitivity[point]),
        "event/false_alarms": false_alarms,
        "event/fp_per_background_day": false_alarms * DAY_S / operating.background_s,
        "event/background_h": operating.background_s / 3600,
    }
    return AlarmChoice(
        shaped.model_copy(update={"threshold": threshold}),
        {name: value for name, value in expected.items() if math.isfinite(value)},
    )


def _laxest(operating: OperatingPoints, budget: float, false_alarms: float) -> int:
    """The last point before there are more false alarms, or they last too long for the budget."""
    broken = (operating.false_alarms > false_alarms) | (operating.alarm_share > max_share(budget))
    return int(np.append(broken, True).argmax()) - 1


def _merit(operating: OperatingPoints, budget: float) -> float:
    points = [
        _laxest(operating, nearby, max(float(allowance(nearby, operating.background_s)) - 1, 0))
        for nearby in np.multiply(NEARBY, budget)
    ]
    return float(np.mean(operating.sensitivity[points]))


def _threshold(operating: OperatingPoints, budget: float) -> float:
    """One at which new background is as likely to stay within the budget as to exceed it.

    The held-out data themselves always stay within it. Where they show nothing to gain, because
    all their seizures are found or none, the threshold is raised halfway to the faintest, or to 1.
    """
    whole = float(allowance(budget, operating.background_s))
    counts = [whole - 1, whole]
    stops = operating.stops[[_laxest(operating, budget, count) for count in counts]]
    wanted = budget * operating.background_s / DAY_S - MEDIAN_EXCESS
    threshold = float(np.interp(wanted, counts, operating.curve.threshold(stops)))
    found = operating.curve.level[
        (operating.curve.level > threshold) & (operating.curve.change[0] > 0)
    ]
    if operating.seizures.any() and len(found) in (0, operating.seizures.sum()):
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
