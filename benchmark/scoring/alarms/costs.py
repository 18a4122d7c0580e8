"""What alarms find and cost: at the run's own settings, and at each budget."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.signal import Floats
from seizurebench.scoring.alarms.curves import (
    BUDGETS,
    AlarmCurve,
    OperatingPoints,
    Tally,
    allowance,
)
from seizurebench.scoring.alarms.folds import FoldAlarms
from seizurebench.scoring.metrics.binary import ratio
from seizurebench.scoring.metrics.szcore import DAY_S, RULES, background_mask, hours, mask_of
from seizurebench.scoring.seconds import Grouping, Stretch
from seizurebench.scoring.statistics.intervals import count_interval, weighted_mean

RATE = "event/fp_per_background_day"

FEW = 10


def at_budget(name: str, budget: float = BUDGETS[0]) -> str:
    """Name a metric at a budget of false alarms, as in `event/sensitivity_at_12_per_day`."""
    return f"event/{name}_at_{budget:g}_per_day"


class AlarmCosts:
    """Computes one repeat's false alarms, and the seizures that it finds at each budget.

    `counts` has a row of `EventCounts` for each stretch, at the run's own alarms.
    """

    def __init__(
        self, stretches: Sequence[Stretch], alarms: FoldAlarms, counts: Floats, units: Grouping
    ) -> None:
        self._stretches, self._alarms, self._n_units = stretches, alarms, len(units.names)
        self._unit = units.of_recording[[stretch.recording for stretch in stretches]]
        alarmed_s, background_s = np.array([self._covered(stretch) for stretch in stretches]).T
        self._own = Tally(counts[:, 1], counts[:, 2], alarmed_s, counts[:, 0], background_s)
        self._budgets = [budget for budget in BUDGETS if not self.why_not(budget)]

    def why_not(self, budget: float) -> str | None:
        if not self._own.seizures.any():
            return "no seizure was tested"
        if allowance(budget, seconds := self._own.background_s.sum()) < 1:
            return (
                f"only {hours(seconds)} of background outside the seizures' tolerance were scored; "
                f"a budget of {budget:g} a day needs {hours(DAY_S / budget)}"
            )
        return None

    def metrics(self, among: NDArray[np.bool_] | slice = slice(None)) -> dict[str, float]:
        """Return the metrics of some stretches, at the budgets' common thresholds too."""
        own = Tally(*(counts[among].sum() for counts in self._own))
        found = {
            "event/false_alarms": own.false_alarms,
            "event/background_h": own.background_s / 3600,
            "event/alarm_share": ratio(own.alarmed_s, own.background_s),
            RATE: ratio(own.false_alarms * DAY_S, own.background_s),
        }
        for budget, tally in self._at_budgets.items():
            hits, seizures = (
                self._by_unit(counts, among) for counts in (tally.hits, tally.seizures)
            )
            everyone = np.ones(self._n_units)
            found |= {
                at_budget("sensitivity", budget): weighted_mean(everyone, ratio(hits, seizures)),
                at_budget("false_alarms", budget): tally.false_alarms[among].sum(),
                at_budget("alarm_share", budget): ratio(
                    tally.alarmed_s[among].sum(), own.background_s
                ),
            }
        return {name: float(value) for name, value in found.items()}

    def replicates(self, weights: Floats) -> dict[str, Floats]:
        own = Tally(*(weights @ self._by_unit(counts) for counts in self._own))
        return {
            RATE: ratio(own.false_alarms * DAY_S, own.background_s),
            "event/alarm_share": ratio(own.alarmed_s, own.background_s),
        } | {
            at_budget("sensitivity", budget): self.operating.replicates(budget, weights)
            for budget in self._budgets
        }

    def curve(self) -> dict[str, dict[str, list[float]]]:
        return {"false_alarms": self.operating.thinned()} if self._own.seizures.any() else {}

    @cached_property
    def operating(self) -> OperatingPoints:
        curve = AlarmCurve.of(self._stretches, map(self._alarms.levels, self._stretches))
        return OperatingPoints(curve, self._unit, self._n_units)

    @cached_property
    def _at_budgets(self) -> dict[int, Tally]:
        return {
            budget: self.operating.curve.tally(self.operating.stops[self.operating.best(budget)])
            for budget in self._budgets
        }

    def _covered(self, stretch: Stretch) -> tuple[float, float]:
        """The background under alarm, once alarms are joined by SzCORE's rule, and all of it."""
        seconds = len(stretch.scores)
        background = background_mask(stretch)
        alarmed = mask_of(self._alarms.raised_in(stretch, RULES.minDurationBetweenEvents), seconds)
        return float(np.count_nonzero(alarmed & background)), float(np.count_nonzero(background))

    def _by_unit(self, values: Floats, among: NDArray[np.bool_] | slice = slice(None)) -> Floats:
        return np.bincount(self._unit[among], values[among], self._n_units).astype(np.float64)


def rests_on_few(metrics: Mapping[str, float]) -> bool:
    """Tell whether a rate of false alarms rests on fewer than `FEW` of them."""
    return metrics.get("event/false_alarms", FEW) < FEW and bool(metrics.get("event/background_h"))


def count_and_hours(metrics: Mapping[str, float]) -> str:
    """Give the false alarms and the background that they fell in, as in "1 in 5.8 h"."""
    return f"{round(metrics['event/false_alarms'], 1):g} in {metrics['event/background_h']:.1f} h"


def rate_bounds(
    metrics: Mapping[str, float], intervals: Mapping[str, Sequence[float]] = {}
) -> Sequence[float]:
    """Return the 95% interval of the false alarms per day of background.

    Where the patients are too few to resample, the count alone gives an interval.
    """
    days = metrics["event/background_h"] / 24
    return intervals.get(RATE) or count_interval(metrics["event/false_alarms"], days)


def rate_in_full(
    metrics: Mapping[str, float], intervals: Mapping[str, Sequence[float]] = {}
) -> str:
    """Give the false alarms a day with interval and count: "4.1 [0.1, 23.1] (1 in 5.8 h)"."""
    low, high = rate_bounds(metrics, intervals)
    return f"{metrics[RATE]:.1f} [{low:.1f}, {high:.1f}] ({count_and_hours(metrics)})"
