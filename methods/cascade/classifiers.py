"""The cascade and its SVM as scikit-learn classifiers, whose fitted state is plain arrays."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.svm import LinearSVC
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from seizurebench.datasets.errors import InputError
from seizurebench.methods.base import THRESHOLD
from seizurebench.methods.cascade import boosting
from seizurebench.methods.cascade.boosting import Labels
from seizurebench.methods.cascade.walk import Stages
from seizurebench.methods.signal import Floats, Table


class _TwoClasses(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _training_set(self, X: ArrayLike, y: ArrayLike) -> tuple[Table, Labels]:
        examples, labels = validate_data(self, X, y, dtype=np.float32)
        check_classification_targets(labels)
        self.classes_, counts = np.unique(labels, return_counts=True)
        if len(counts) > 2:
            raise ValueError("Only binary classification is supported.")
        if len(counts) < 2 or counts.min() < 2:
            found = " and ".join(
                f"{count} of class {label}"
                for label, count in zip(self.classes_, counts, strict=True)
            )
            raise InputError(
                f"the training examples are {found}, but two of each class are needed: one to "
                "learn from and one to tune on; train on more recordings"
            )
        return examples, labels == self.classes_[1]

    def _test_set(self, X: ArrayLike) -> Table:
        check_is_fitted(self)
        examples: Table = validate_data(self, X, dtype=np.float32, reset=False)
        return examples


class BoostedCascade(_TwoClasses):
    """Real AdaBoost on half of the examples, and Algorithm 1 on the other half.

    Give the examples in order of time: the halves are made of whole stretches, because windows
    that overlap would make the floors too tight for new data.
    """

    def __init__(
        self,
        stumps: int = 50,
        detection_rate: float = 0.95,
        smoothing: float = 1.0,
        rounds: int = 5,
        early_exit: bool = True,
    ) -> None:
        self.stumps = stumps
        self.detection_rate = detection_rate
        self.smoothing = smoothing
        self.rounds = rounds
        self.early_exit = early_exit

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        examples, seizure = self._training_set(X, y)
        held = held_for_calibration(seizure, self.rounds)
        stumps = boosting.boost(examples[~held], seizure[~held], self.stumps, self.smoothing)
        calibrate = boosting.calibrate if self.early_exit else boosting.calibrate_last
        stages = calibrate(stumps, examples[held], seizure[held], self.detection_rate)
        self.column_, self.split_, self.below_, self.above_, self.floor_ = stages
        return self

    def stages(self) -> Stages:
        check_is_fitted(self)
        fields = self.column_, self.split_, self.below_, self.above_, self.floor_
        # Copies are writable even if the model was memory-mapped, and so need no second compile.
        return Stages._make(np.array(field) for field in fields)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Scores that rank the examples; they are no calibrated probabilities."""
        examples, stages = self._test_set(X), self.stages()
        scores = boosting.grade(stages, *boosting.outcome(stages, examples))
        return np.column_stack([1 - scores, scores])

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        detected = self.predict_proba(X)[:, 1] > THRESHOLD
        return np.asarray(self.classes_[detected.astype(int)])


def held_for_calibration(seizure: Labels, rounds: int) -> Labels:
    """Cut each class into 2 x `rounds` consecutive stretches, and mark every second one."""
    held = np.zeros(len(seizure), dtype=bool)
    for members in (np.flatnonzero(seizure), np.flatnonzero(~seizure)):
        for stretch in np.array_split(members, min(2 * rounds, len(members)))[1::2]:
            held[stretch] = True
    return held


class TunedLinearSvm(_TwoClasses):
    """LIBLINEAR's L2-loss SVM, with the cost that ranks best in unshuffled folds."""

    def __init__(
        self, costs: Sequence[float] = (1e-4, 1e-2, 1.0), folds: int = 3, balanced: bool = True
    ) -> None:
        self.costs = costs
        self.folds = folds
        self.balanced = balanced

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        examples, seizure = self._training_set(X, y)
        svm = LinearSVC(dual=False, class_weight="balanced" if self.balanced else None, tol=1e-3)
        folds = StratifiedKFold(min(self.folds, np.bincount(seizure).min()))
        search = GridSearchCV(svm, {"C": list(self.costs)}, scoring="roc_auc", cv=folds)
        with warnings.catch_warnings():
            # A cost whose fit stops at the iteration limit is judged, like any, by how it ranks.
            warnings.simplefilter("ignore", ConvergenceWarning)
            best = search.fit(examples, seizure).best_estimator_
        self.cost_, self.coef_, self.intercept_ = best.C, best.coef_, best.intercept_
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        return np.asarray(self._test_set(X) @ self.coef_[0] + self.intercept_[0])

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        detected = self.decision_function(X) > 0
        return np.asarray(self.classes_[detected.astype(int)])
