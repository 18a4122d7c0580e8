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
    """The recording from which to read the examples."""
    spans: Spans
    """The times of the training examples."""
    labels: NDArray[np.bool_]
    """True for each example that is a seizure, shaped (examples,)."""
    person: int
    """A number that the signals of one patient share, so that `fit` can hold out whole patients."""


class RawSignal(LazyScoring):
    """A method that is trained on the signal itself, and has no table of features.

    A subclass defines `fit`, which reads the training examples as it needs them, and `detect`,
    which scores the test examples. `Network` is built on this class.
    """

    def fit(self, training: Sequence[Labelled], seed: int) -> Estimator:
        """Train a new model on one fold.

        Args:
            training: The training examples of each recording, with their labels.
            seed: The seed for all that is random in the fit.

        Returns:
            The fitted model, which `detect` gets as its `estimator`.
        """
        raise NotImplementedError(f"{type(self).__name__} must define fit()")

    def series(self, estimator: Estimator) -> dict[str, list[float]]:
        """Return what the fit of `estimator` measured in each epoch, such as its loss, by name.

        Each list is logged in MLflow as `fit/NAME/FOLD`. By default there are none.
        """
        return {}
