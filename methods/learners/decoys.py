"""A sampler that adds ready-made background examples to the training data."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator

from seizurebench.methods.signal import Table


class Decoys(BaseEstimator):  # type: ignore[misc]
    """A sampler that adds ready-made background examples to the training data.

    It adds `share` rows of `examples` for each training example, evenly spread over them. That is a
    share, so that a model of half the patients sees the same mixture as a model of all. `examples`
    may be a function that makes them from `keys`. It is called only to fit, so a saved model holds
    no examples.
    """

    keys: dict[str, Any] | None = None  # For stored models that lack it.

    def __init__(
        self,
        examples: Table | Callable[..., Table],
        share: float,
        keys: dict[str, Any] | None = None,
    ) -> None:
        self.examples = examples
        self.share = share
        self.keys = keys

    def fit_resample(self, table: Table, y: NDArray[np.bool_]) -> tuple[Table, NDArray[np.bool_]]:
        examples = self.examples(**self.keys or {}) if callable(self.examples) else self.examples
        count = round(self.share * len(table))
        rows = np.linspace(0, len(examples), count, endpoint=False).astype(np.int64)
        return np.vstack([table, examples[rows]]), np.pad(y, (0, count))
