"""AUROC within a patient, over the pairs of seconds that one model scored.

Models differ in their scores' offset, so pairs across them would credit or blame a method for the
share of seizure in its training data.
"""

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.signal import Floats
from seizurebench.scoring.binary import Scored, ordered_pairs, ratio
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.seconds import compact, groups_of, on_seconds


def seconds_by_model(
    predictions: Predictions, examples: Scored, start_s: Floats, end_s: Floats, seconds: Scored
) -> list[Scored]:
    """Each fold's own scores of its seconds. In `seconds`, overlapping examples may mix folds."""
    last_fold = np.zeros(len(predictions.recordings), dtype=examples.fold.dtype)
    last_fold[examples.recording] = examples.fold
    if np.array_equal(last_fold[examples.recording], examples.fold):
        return [seconds.take(compact(rows)) for _, rows in groups_of(seconds.fold)]
    return [
        on_seconds(predictions, examples.take(rows), start_s[rows], end_s[rows]).scored
        for _, rows in groups_of(examples.fold)
    ]


def own_aurocs(by_model: list[Scored], group: NDArray[np.integer], n_groups: int) -> Floats:
    """`group` is each recording's, or -1 to leave it out."""
    ordered, possible = np.zeros(n_groups), np.zeros(n_groups)
    for scored in by_model:
        for number, rows in groups_of(group[scored.recording]):
            label, score = scored.label[rows], scored.score[rows]
            if number >= 0 and label.any():
                ordered[number] += ordered_pairs(np.sort(score[~label]), score[label]).sum()
                possible[number] += label.sum() * (~label).sum()
    return ratio(ordered, possible)
