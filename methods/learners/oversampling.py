"""SMOTE for folds of any size."""

import numpy as np
from imblearn.over_sampling import SMOTE, RandomOverSampler
from numpy.typing import NDArray
from sklearn.neighbors import NearestNeighbors
from sklearn.utils import check_random_state

from seizurebench.methods.signal import Table

Labels = NDArray[np.generic]


class SmallClassSMOTE(SMOTE):  # type: ignore[misc]
    """SMOTE that also works when the smaller class has very few examples.

    It takes as many of `k_neighbors` as that class has, and copies a lone example.
    """

    def _fit_resample(self, examples: Table, labels: Labels) -> tuple[Table, Labels]:
        smallest = np.unique(labels, return_counts=True)[1].min()
        neighbours = int(min(self.k_neighbors, smallest - 1))
        wanted = {label: count for label, count in self.sampling_strategy_.items() if count}
        if len(wanted) == 1 and sum(wanted.values()) < smallest:
            ((label, count),) = wanted.items()
            made = self._few(examples[labels == label], count, neighbours)
            return np.vstack([examples, made]), np.append(labels, np.full(count, label))
        options = {"sampling_strategy": self.sampling_strategy, "random_state": self.random_state}
        sampler = (
            SMOTE(k_neighbors=neighbours, **options) if neighbours else RandomOverSampler(**options)
        )
        resampled: tuple[Table, Labels] = sampler.fit_resample(examples, labels)
        return resampled

    def _few(self, own: Table, count: int, neighbours: int) -> Table:
        """imbalanced-learn finds every example's neighbours, even to make a single new one.

        A fold of data that were balanced before the split lacks one or two, among half a million.
        """
        random = check_random_state(self.random_state)
        origins = own[random.randint(len(own), size=count)]
        search = NearestNeighbors(n_neighbors=neighbours + 1).fit(own)
        nearest = search.kneighbors(origins, return_distance=False)
        targets = own[nearest[np.arange(count), random.randint(1, neighbours + 1, count)]]
        made: Table = origins + random.uniform(size=(count, 1)) * (targets - origins)
        return made.astype(own.dtype)
