"""Methods that are trained on the signal itself, and have no table of features."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.base import Estimator
from seizurebench.methods.kinds.lazy import LazyScoring
from seizurebench.methods.signal import Signal, Spans


@dataclass(frozen=True)
class Labelled:
    """The training examples of one signal, none of which has been read yet."""

    signal: Signal
    spans: Spans
    labels: NDArray[np.bool_]
    person: int
    """Equal for the signals of one person, so that `fit` can hold whole people out."""


class RawSignal(LazyScoring):
    def fit(self, training: Sequence[Labelled], seed: int) -> Estimator:
        """The fitted model, as `detect` will get it."""
        raise NotImplementedError(f"{type(self).__name__} must define fit()")

    def series(self, estimator: Estimator) -> dict[str, list[float]]:
        """What the fit measured in each epoch. Each is logged as `fit/NAME/FOLD`."""
        return {}
