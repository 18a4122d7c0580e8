"""What alarms find and cost: at the run's own settings, and at each budget."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.signal import Floats
from seizurebench.scoring.alarm_curve import AlarmCurve, Tally
from seizurebench.scoring.binary import ratio
from seizurebench.scoring.bootstrap import weighted_mean
from seizurebench.scoring.events import DAY_S, RULES, background_mask, hours
from seizurebench.scoring.fold_alarms import FoldAlarms
from seizurebench.scoring.grouping import Grouping
from seizurebench.scoring.operating import BUDGETS, Sweep, allowance
from seizurebench.scoring.samples import mask_of
from seizurebench.scoring.seconds import Stretch

RATE = "event/fp_per_background_day"


def at_budget(name: str, budget: float = BUDGETS[0]) -> str:
    return f"event/{name}_at_{budget:g}_per_day"


class AlarmCosts:
    """`counts` has a row of `EventCounts` for each stretch, at the run's own alarms."""

    def __init__(
        self, stretches: Sequence[Stretch], alarms: FoldAlarms, counts: Floats, units: Grouping
    ) -> None:
        self._stretches, self._alarms, self._n_units = stretches, alarms, len(units.names)
        self._unit = units.of_recording[[each.recording for each in stretches]]
        alarmed_s, background_s = np.array([self._covered(each) for each in stretches]).T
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
        """Of some stretches. A budget's threshold is the one that all of them share."""
        own = Tally(*(each[among].sum() for each in self._own))
        found = {
            "event/false_alarms": own.false_alarms,
            "event/background_h": own.background_s / 3600,
            "event/alarm_share": ratio(own.alarmed_s, own.background_s),
            RATE: ratio(own.false_alarms * DAY_S, own.background_s),
        }
        for budget, tally in self._at_budgets.items():
            hits, seizures = (self._by_unit(each, among) for each in (tally.hits, tally.seizures))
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
        own = Tally(*(weights @ self._by_unit(each) for each in self._own))
        return {
            RATE: ratio(own.false_alarms * DAY_S, own.background_s),
            "event/alarm_share": ratio(own.alarmed_s, own.background_s),
        } | {
            at_budget("sensitivity", budget): self.sweep.replicates(budget, weights)
            for budget in self._budgets
        }

    def curve(self) -> dict[str, dict[str, list[float]]]:
        return {"false_alarms": self.sweep.thinned()} if self._own.seizures.any() else {}

    @cached_property
    def sweep(self) -> Sweep:
        curve = AlarmCurve.of(self._stretches, map(self._alarms.levels, self._stretches))
        return Sweep(curve, self._unit, self._n_units)

    @cached_property
    def _at_budgets(self) -> dict[int, Tally]:
        return {
            budget: self.sweep.curve.tally(self.sweep.stops[self.sweep.best(budget)])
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
