"""A classifier for features of which more can only mean more likely a seizure."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.validation import check_is_fitted, validate_data

from seizurebench.methods.signal import Floats


class MonotoneLogistic(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Logistic regression with balanced classes and no negative weight.

    `penalty` weighs half the squared weights against the mean loss. So it does not fade as
    examples are added, most of which repeat what the same few patients have already shown.
    """

    def __init__(self, penalty: float = 0.05) -> None:
        self.penalty = penalty

    def fit(self, examples: ArrayLike, y: ArrayLike) -> Self:
        table, labels = validate_data(self, examples, y, dtype=np.float64)
        self.classes_, targets = np.unique(labels, return_inverse=True)
        if len(self.classes_) != 2:
            raise ValueError(f"the labels hold {len(self.classes_)} classes; give exactly 2")
        shares = compute_sample_weight("balanced", targets) / len(targets)

        def loss_and_gradient(point: Floats) -> tuple[float, Floats]:
            weights = point[1:]
            logits = table @ weights + point[0]
            loss = shares @ (np.logaddexp(0, logits) - targets * logits)
            errors = shares * (expit(logits) - targets)
            gradient = np.append(errors.sum(), errors @ table + self.penalty * weights)
            return loss + self.penalty / 2 * weights @ weights, gradient

        bounds = [(None, None)] + [(0, None)] * table.shape[1]
        start = np.zeros(len(bounds))
        best = minimize(loss_and_gradient, start, jac=True, bounds=bounds, tol=1e-10).x
        self.intercept_, self.coef_ = float(best[0]), best[1:]
        return self

    def predict_proba(self, examples: ArrayLike) -> Floats:
        check_is_fitted(self)
        table = validate_data(self, examples, dtype=np.float64, reset=False)
        seizure = expit(table @ self.coef_ + self.intercept_)
        return np.column_stack([1 - seizure, seizure])

    def predict(self, examples: ArrayLike) -> ArrayLike:
        return np.asarray(self.classes_[self.predict_proba(examples).argmax(axis=1)])
