"""Boosted trees and small networks that judge together."""

import math
import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from seizurebench.methods.base import Estimator
from seizurebench.methods.signal import Floats, Table

HIDDEN_UNITS = 64
SHOWN_EXAMPLES = 240_000
"""To each network, so that a model of half the people is trained as long as a model of all."""
MOST_EPOCHS = 50
MOST_DEVIATIONS = 5
"""A network's output grows without bound with its input, so wilder features are cut to this."""


class Committee(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """The mean of two probabilities: that of `trees`, and that of so many `networks` together.

    The two kinds err on different signals, so a high score needs both to agree. The features
    must be standardised. Of a network, which has one hidden layer, only the weights are kept.
    """

    def __init__(self, trees: Estimator, networks: int, random_state: int | None = None) -> None:
        self.trees = trees
        self.networks = networks
        self.random_state = random_state

    def fit(self, examples: ArrayLike, y: ArrayLike) -> Self:
        table, labels = validate_data(self, examples, y, dtype=np.float32)
        self.trees_ = clone(self.trees).fit(table, labels)
        self.classes_ = self.trees_.classes_
        seeds = check_random_state(self.random_state).randint(2**31, size=self.networks)
        self.weights_ = [_network_weights(_bounded(table), labels, seed) for seed in seeds]
        return self

    def predict_proba(self, examples: ArrayLike) -> Floats:
        check_is_fitted(self)
        table = validate_data(self, examples, dtype=np.float32, reset=False)
        bounded = _bounded(table).astype(np.float64)
        log_odds = [
            np.maximum(bounded @ hidden + hidden_bias, 0) @ output + output_bias
            for hidden, output, hidden_bias, output_bias in self.weights_
        ]
        of_networks = expit(np.mean(log_odds, axis=0)[:, 0])
        seizure = (self.trees_.predict_proba(table)[:, 1] + of_networks) / 2
        return np.column_stack([1 - seizure, seizure])

    def predict(self, examples: ArrayLike) -> ArrayLike:
        return np.asarray(self.classes_[self.predict_proba(examples).argmax(axis=1)])


def _bounded(table: Table) -> Table:
    return np.clip(table, -MOST_DEVIATIONS, MOST_DEVIATIONS)


def _network_weights(table: Table, labels: ArrayLike, seed: int) -> list[Table]:
    network = MLPClassifier(
        (HIDDEN_UNITS,),
        alpha=1.5,
        learning_rate_init=0.003,
        max_iter=min(math.ceil(SHOWN_EXAMPLES / len(table)), MOST_EPOCHS),
        random_state=seed,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # It is stopped early on purpose.
        # scikit-learn swallows Ctrl-C with this warning, and would return a half-trained network.
        warnings.filterwarnings("error", "Training interrupted")
        try:
            network.fit(table, labels)
        except UserWarning as warning:
            raise warning.__context__ or warning from None
    return [*network.coefs_, *network.intercepts_]
