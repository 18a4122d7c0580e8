"""A sampler that adds ready-made background examples to the training data."""

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator

from seizurebench.methods.signal import Table


class Decoys(BaseEstimator):  # type: ignore[misc]
    """Adds `share` rows of `examples` for each training example, evenly spread over them.

    A share, so that a model of half the people sees the same mixture as a model of all.
    """

    def __init__(self, examples: Table, share: float) -> None:
        self.examples = examples
        self.share = share

    def fit_resample(self, table: Table, y: NDArray[np.bool_]) -> tuple[Table, NDArray[np.bool_]]:
        count = round(self.share * len(table))
        rows = np.linspace(0, len(self.examples), count, endpoint=False).astype(np.int64)
        return np.vstack([table, self.examples[rows]]), np.pad(y, (0, count))
