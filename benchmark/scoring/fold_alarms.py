"""Alarm each second with the settings of the fold that scored it, or as a tool delivered them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Interval
from seizurebench.methods.base import THRESHOLD
from seizurebench.methods.signal import Floats
from seizurebench.scoring.alarms import AlarmChoice, Alarms, intervals_of, joined
from seizurebench.scoring.delivery import Delivery
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.seconds import Stretch

NO_CHOICES = (
    "alarms.budget_per_day has each fold choose its alarms on its training data, and test scores "
    "alone cannot stand in for those; give the key to `seizurebench run` or `score`"
)
AS_DELIVERED = AlarmChoice(Alarms(threshold=0), {})
"""Raises every alarm of a tool that has one operating point."""


@dataclass(frozen=True)
class FoldAlarms:
    common: Alarms
    chosen: Mapping[int, Alarms]
    """By fold. Empty without a budget."""
    delivery: Delivery | None = None
    """An outside tool's own alarms. They stand unless a threshold is given or chosen."""

    @classmethod
    def of(cls, predictions: Predictions, repeat: int, alarms: Alarms) -> "FoldAlarms":
        """The folds' choices count only under a budget."""
        delivery = Delivery.of(predictions, repeat)
        if alarms.budget_per_day is None:
            return cls(alarms, {}, delivery)
        own = [each for each in predictions.choices if each.repeat == repeat]
        if not (chosen := {each.fold: each.alarms.alarms for each in own if each.alarms}):
            raise InputError(NO_CHOICES)
        if delivery and all(each.alarms == AS_DELIVERED for each in own):
            return cls(Alarms(), {}, delivery)
        return cls(alarms, chosen, delivery)

    def raised_in(self, stretch: Stretch, then_merge_s: float = 0) -> list[Interval]:
        """In whole seconds from the stretch's start."""
        if stretch.joined_from:
            raised = [np.reshape(self.raised_in(part), (-1, 2)) + at for at, part in stretch.parts]
            starts, ends = joined(*np.concatenate(raised).T, then_merge_s)
            return list(zip(starts.tolist(), ends.tolist(), strict=True))
        if self.chosen:
            margins = self._by_fold(stretch, lambda own: own.levels(stretch.scores) - own.threshold)
            return intervals_of(margins > 0, then_merge_s)
        if self.delivery and self.common.threshold == THRESHOLD:
            return self.common.raised_by(self.delivery.scores_in(stretch), then_merge_s)
        return self.common.raised_by(stretch.scores, then_merge_s)

    def unrounded_in(self, stretch: Stretch, length_s: float) -> list[Interval]:
        """As `raised_in`, but with a tool's own times wherever no setting changes its alarms."""
        if self.delivery and self.common == Alarms():
            return self.delivery.alarms_in(stretch, length_s)
        return self.raised_in(stretch)

    def levels(self, stretch: Stretch) -> Floats:
        """Under each fold's smoothing and least duration, for a threshold that all share."""
        if stretch.joined_from:
            return stretch.by_part(self.levels)
        if not self.chosen:
            return self.common.levels(stretch.scores)
        return self._by_fold(stretch, lambda own: own.levels(stretch.scores))

    def _by_fold(self, stretch: Stretch, values: Callable[[Alarms], Floats]) -> Floats:
        """Settings see the whole stretch, so that a fold's edge does not cut an alarm short."""
        found = np.empty(len(stretch.scores))
        for fold in np.unique(stretch.folds).tolist():
            np.copyto(found, values(self.chosen[fold]), where=stretch.folds == fold)
        return found


def unsilenced(predictions: Predictions) -> Predictions:
    """Give a tool with one operating point its alarms back where a budget left it no seizure.

    Such a tool has no stricter threshold to go to, so it is over budget, and not blind.
    """
    if not predictions.has_one_operating_point:
        return predictions
    choices = [
        replace(each, alarms=AS_DELIVERED)
        if each.alarms and not each.alarms.expected.get("event/sensitivity")
        else each
        for each in predictions.choices
    ]
    return replace(predictions, choices=choices)
