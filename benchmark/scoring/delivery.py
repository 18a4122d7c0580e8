"""An outside tool's own alarms, which need not be what any threshold on its scores gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.recording import Interval, clip_intervals
from seizurebench.methods.signal import Floats
from seizurebench.scoring.binary import Scored
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.samples import mask_of
from seizurebench.scoring.seconds import Stretch


@dataclass(frozen=True)
class Delivery:
    """The alarms of one repeat, for each of the predictions' recordings."""

    alarms: Sequence[Sequence[Interval]]
    alarmed: NDArray[np.bool_]
    """Each second of each recording, laid end to end."""
    origins: NDArray[np.int64]
    """Where each recording begins in `alarmed`."""

    @classmethod
    def of(cls, predictions: Predictions, repeat: int) -> "Delivery | None":
        """None for our own methods, whose alarms follow from their scores."""
        if not predictions.delivered:
            return None
        recordings = predictions.recordings
        alarms = [predictions.delivered[repeat].get(each.name, ()) for each in recordings]
        lengths = [math.ceil(each.duration_s) for each in recordings]
        return cls(
            alarms, np.concatenate(list(map(mask_of, alarms, lengths))), np.cumsum([0, *lengths])
        )

    def alarms_in(self, stretch: Stretch, length_s: float) -> list[Interval]:
        """Unrounded, in seconds from the stretch's start."""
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
