"""The work that a lazy method counted for each example, by class and over patients."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from seizurebench.datasets.recording import Recording
from seizurebench.engine.splits import numbered
from seizurebench.methods.base import Scores
from seizurebench.methods.kinds.counted import CountedScores

PREFIX = "counts_"
"""Marks the counts among a fold's cached arrays."""
CLASSES = ("background", "seizure")


def count_arrays(scored: Sequence[Scores]) -> dict[str, np.ndarray]:
    counted = [each.counts if isinstance(each, CountedScores) else {} for each in scored]
    return {
        PREFIX + name: np.concatenate([each[name] for each in counted]).astype(np.int32)
        for name in counted[0]
    }


class WorkTally:
    def __init__(self, recordings: Sequence[Recording]) -> None:
        patients = [each.patient for each in recordings]
        self._knows_patients = None not in patients
        self._patient_of = np.array(numbered(each or "" for each in patients))
        shape = (2, self._patient_of.max() + 1, len(CLASSES))
        # The work, and the number of examples, of each patient and class.
        self._sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(shape))

    def add(self, arrays: Mapping[str, np.ndarray], columns: Mapping[str, np.ndarray]) -> None:
        """One fold's cached arrays, with the columns of its predictions."""
        for key in (key for key in arrays if key.startswith(PREFIX)):
            cells = self._patient_of[columns["recording"]], columns["label"].astype(np.intp)
            work, examples = self._sums[key.removeprefix(PREFIX)]
            np.add.at(work, cells, arrays[key])
            np.add.at(examples, cells, 1)

    def metrics(self) -> dict[str, float]:
        found = {}
        for name, (work, examples) in self._sums.items():
            for kind, total, count in zip(CLASSES, work.sum(0), examples.sum(0), strict=True):
                if count:
                    found[f"cost/{name}_per_{kind}_example"] = float(total / count)
            if self._knows_patients:
                tested = examples.any(axis=1)
                means = work[tested].sum(axis=1) / examples[tested].sum(axis=1)
                found[f"cost/{name}_per_example_by_patient"] = float(means.mean())
        return found
