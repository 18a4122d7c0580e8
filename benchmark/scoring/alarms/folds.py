"""Alarm each second with the settings of the fold that scored it, or as a tool delivered them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import Interval, clip_intervals
from seizurebench.methods.base import THRESHOLD
from seizurebench.methods.signal import Floats
from seizurebench.scoring.alarm_settings import AlarmChoice, Alarms, intervals_of, joined
from seizurebench.scoring.metrics.szcore import mask_of
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.seconds import Scored, Stretch

NO_CHOICES = (
    "alarms.budget_per_day has each fold choose its alarms on its training data, and test scores "
    "alone cannot stand in for those; give the key to `seizurebench run` or `score`"
)
AS_DELIVERED = AlarmChoice(Alarms(threshold=0), {})
"""Raises every alarm of a tool that has one operating point."""


@dataclass(frozen=True)
class Delivery:
    """An outside tool's own alarms in one repeat, for each of the predictions' recordings."""

    alarms: Sequence[Sequence[Interval]]
    alarmed: NDArray[np.bool_]
    """Each second of each recording, laid end to end."""
    origins: NDArray[np.int64]
    """Where each recording begins in `alarmed`."""

    @classmethod
    def of(cls, predictions: Predictions, repeat: int) -> "Delivery | None":
        """Gather a tool's alarms in one repeat, or return None if they follow from scores."""
        if not predictions.delivered:
            return None
        recordings = predictions.recordings
        alarms = [predictions.delivered[repeat].get(recording.name, ()) for recording in recordings]
        lengths = [math.ceil(recording.duration_s) for recording in recordings]
        return cls(
            alarms, np.concatenate(list(map(mask_of, alarms, lengths))), np.cumsum([0, *lengths])
        )

    def alarms_in(self, stretch: Stretch, length_s: float) -> list[Interval]:
        """Return the tool's unrounded alarms in a stretch, in seconds from its start."""
        start_s = stretch.start_s
        return list(clip_intervals(self.alarms[stretch.recording], start_s, start_s + length_s))

    def scores_in(self, stretch: Stretch) -> Floats:
        """1 for each second under an alarm, and else 0."""
        first = self.origins[stretch.recording] + stretch.start_s
        return self.alarmed[first : first + len(stretch.scores)].astype(np.float64)

    def decided(self, scored: Scored, start_s: NDArray[np.number]) -> Scored:
        """These examples of 1 s, each called a seizure if it is under an alarm."""
        called = self.alarmed[self.origins[scored.recording] + start_s.astype(np.int64)]
        return _Decided(scored.label, scored.score, scored.recording, scored.fold, called)


@dataclass(frozen=True)
class _Decided(Scored):
    """Accuracy and its kin go by `called`. AUROC and the curves still go by the scores."""

    called: NDArray[np.bool_]

    def take(self, rows: NDArray[np.bool_ | np.integer] | slice) -> Scored:
        own = super().take(rows)
        return _Decided(own.label, own.score, own.recording, own.fold, self.called[rows])

    def counts(self, unit: NDArray[np.integer] | int = 0, n_units: int = 1) -> Floats:
        as_scores = self.called.astype(np.float64)
        return Scored(self.label, as_scores, self.recording, self.fold).counts(unit, n_units)


@dataclass(frozen=True)
class FoldAlarms:
    """Raises one repeat's alarms: by the run's settings, each fold's own, or as delivered."""

    common: Alarms
    chosen: Mapping[int, Alarms]
    """By fold. Empty without a budget."""
    delivery: Delivery | None = None
    """An outside tool's own alarms. They stand unless a threshold is given or chosen."""
    _raised: dict[int, tuple[Stretch, Floats]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @classmethod
    def of(cls, predictions: Predictions, repeat: int, alarms: Alarms) -> "FoldAlarms":
        """Gather the alarm settings of one repeat. The folds' choices count only under a budget."""
        delivery = Delivery.of(predictions, repeat)
        if alarms.budget_per_day is None:
            return cls(alarms, {}, delivery)
        own = [choice for choice in predictions.choices if choice.repeat == repeat]
        if not (chosen := {choice.fold: choice.alarms.alarms for choice in own if choice.alarms}):
            raise InputError(NO_CHOICES)
        if delivery and all(choice.alarms == AS_DELIVERED for choice in own):
            return cls(Alarms(), {}, delivery)
        return cls(alarms, chosen, delivery)

    def raised_in(self, stretch: Stretch, then_merge_s: float = 0) -> list[Interval]:
        """Return the alarms in a stretch, in whole seconds from its start."""
        # Several metrics ask for the same alarms. The stretch is kept, so that none takes its id.
        if id(stretch) not in self._raised:
            self._raised[id(stretch)] = stretch, np.reshape(self._unmerged(stretch), (-1, 2)).T
        onsets, ends = self._raised[id(stretch)][1]
        starts, ends = joined(onsets, ends, then_merge_s)
        return list(zip(starts.tolist(), ends.tolist(), strict=True))

    def _unmerged(self, stretch: Stretch) -> list[Interval]:
        if stretch.joined_from:
            parts = ((at, self.raised_in(part)) for at, part in stretch.parts)
            return [(start + at, end + at) for at, alarms in parts for start, end in alarms]
        if self.chosen:
            margins = self._by_fold(stretch, lambda own: own.levels(stretch.scores) - own.threshold)
            return intervals_of(margins > 0)
        if self.delivery and self.common.threshold == THRESHOLD:
            return self.common.raised_by(self.delivery.scores_in(stretch))
        return self.common.raised_by(stretch.scores)

    def unrounded_in(self, stretch: Stretch, length_s: float) -> list[Interval]:
        """As `raised_in`, but with a tool's own times wherever no setting changes its alarms."""
        if self.delivery and self.common == Alarms():
            return self.delivery.alarms_in(stretch, length_s)
        return self.raised_in(stretch)

    def levels(self, stretch: Stretch) -> Floats:
        """Return for each second the threshold below which it is under alarm.

        Each fold's own smoothing and least duration apply, for a threshold that all folds share.
        """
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
        replace(choice, alarms=AS_DELIVERED)
        if choice.alarms and not choice.alarms.expected.get("event/sensitivity")
        else choice
        for choice in predictions.choices
    ]
    return replace(predictions, choices=choices)
