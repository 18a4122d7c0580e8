"""SMOTE for folds of any size."""

import numpy as np
from imblearn.over_sampling import SMOTE, RandomOverSampler
from numpy.typing import NDArray

from seizurebench.methods.signal import Table

Labels = NDArray[np.generic]


class SmallClassSMOTE(SMOTE):  # type: ignore[misc]
    """Takes as many of `k_neighbors` as the smaller class has, and copies a lone example."""

    def _fit_resample(self, examples: Table, labels: Labels) -> tuple[Table, Labels]:
        neighbours = min(self.k_neighbors, np.unique(labels, return_counts=True)[1].min() - 1)
        options = {"sampling_strategy": self.sampling_strategy, "random_state": self.random_state}
        sampler = (
            SMOTE(k_neighbors=int(neighbours), **options)
            if neighbours
            else RandomOverSampler(**options)
        )
        resampled: tuple[Table, Labels] = sampler.fit_resample(examples, labels)
        return resampled
