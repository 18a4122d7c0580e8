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


def _laxest(sweep: Sweep, budget: float) -> int:
    """The last point before the budget is first broken.

    A threshold that sits on the peak of the false alarm after k others lets k + 1 through on as
    much new background, so one alarm of the allowance is held back.
    """
    broken = sweep.false_alarms > np.maximum(allowance(budget, sweep.background_s) - 1, 0)
    broken |= sweep.alarm_share > max_share(budget)
    return int(np.append(broken, True).argmax()) - 1


def _merit(sweep: Sweep, budget: float) -> float:
    return float(np.mean([sweep.sensitivity[_laxest(sweep, each * budget)] for each in NEARBY]))


def _threshold(sweep: Sweep, budget: float) -> float:
    """Halfway from the budget's limit to the faintest seizure that is found within it.

    The final model's scores differ a little from these, and the room guards both sides. If
    every seizure is missed, the room reaches up to 1: such alarms are worth no risk.
    """
    stop = sweep.stops[_laxest(sweep, budget)]
    limit = float(sweep.curve.threshold(stop))
    found = sweep.curve.level[:stop][sweep.curve.change[0, :stop] > 0]
    if not sweep.seizures.any():
        return min(limit, 1.0)
    return min((limit + float(found.min(initial=1))) / 2, 1.0)


def _require(seconds: float, budget: float) -> None:
    if allowance(budget, seconds) < 1:
        least = f", or a budget of {math.ceil(DAY_S / seconds)} or more" if seconds else ""
        raise InputError(
            f"alarms.budget_per_day={budget:g} takes {hours(DAY_S / budget)} of background outside "
            "the seizures' tolerance to choose alarms on, and the held-out training data give "
            f"{hours(seconds)}. Give more seizure-free recordings{least}"
        )
