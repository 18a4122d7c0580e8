"""Alarm each second with the settings of the fold that scored it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Interval
from seizurebench.methods.signal import Floats
from seizurebench.scoring.alarms import Alarms, intervals_of
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.seconds import Stretch

NO_CHOICES = (
    "alarms.budget_per_day has each fold choose its alarms on its training data, and test scores "
    "alone cannot stand in for those; give the key to `seizurebench run`"
)


@dataclass(frozen=True)
class FoldAlarms:
    common: Alarms
    chosen: Mapping[int, Alarms]
    """By fold. Empty without a budget."""

    @classmethod
    def of(cls, predictions: Predictions, repeat: int, alarms: Alarms) -> "FoldAlarms":
        """The folds' choices count only under a budget."""
        if alarms.budget_per_day is None:
            return cls(alarms, {})
        own = [each for each in predictions.choices if each.repeat == repeat]
        if not (chosen := {each.fold: each.alarms.alarms for each in own if each.alarms}):
            raise InputError(NO_CHOICES)
        return cls(alarms, chosen)

    def raised_in(self, stretch: Stretch, then_merge_s: float = 0) -> list[Interval]:
        if not self.chosen:
            return self.common.raised_by(stretch.scores, then_merge_s)
        margins = self._by_fold(stretch, lambda own: own.levels(stretch.scores) - own.threshold)
        return intervals_of(margins > 0, then_merge_s)

    def levels(self, stretch: Stretch) -> Floats:
        """Under each fold's smoothing and least duration, for a threshold that all share."""
        if not self.chosen:
            return self.common.levels(stretch.scores)
        return self._by_fold(stretch, lambda own: own.levels(stretch.scores))

    def _by_fold(self, stretch: Stretch, values: Callable[[Alarms], Floats]) -> Floats:
        """Settings see the whole stretch, so that a fold's edge does not cut an alarm short."""
        found = np.empty(len(stretch.scores))
        for fold in np.unique(stretch.folds).tolist():
            np.copyto(found, values(self.chosen[fold]), where=stretch.folds == fold)
        return found
