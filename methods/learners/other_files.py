"""A forest that scores each file with what the other files taught it."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.validation import check_is_fitted, validate_data

from seizurebench.methods.signal import Floats, Indices, Table

LEAST_GAIN = 0.005
"""Of Gini impurity. A smaller gain is what drawing a sample of the examples gives by itself."""
MOST_LEAVES = 16


class OtherFilesForest(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Small trees with balanced classes, each grown on half of the files.

    The last column is no feature: it numbers each example's file. A file that was trained on is
    scored by the trees that left it out. So the forest cannot recall where that file's seizures
    lie, which a shuffled split of any data would reward.
    """

    def __init__(self, n_halvings: int = 6, random_state: int | None = None) -> None:
        self.n_halvings = n_halvings
        self.random_state = random_state

    def fit(self, examples: Table, labels: NDArray[Any]) -> Self:
        examples, labels = validate_data(self, examples, labels, dtype=np.float32)
        self.classes_, seizure = np.unique(labels, return_inverse=True)
        files, file_of = np.unique(examples[:, -1], return_inverse=True)
        has_seizure = np.bincount(file_of, weights=seizure) > 0
        random = np.random.default_rng(self.random_state)
        self.trees_, self.files_ = [], []
        for _ in range(self.n_halvings):
            dealt = np.lexsort([random.random(len(files)), has_seizure])
            for half in (dealt[::2], dealt[1::2]):
                rows = np.isin(file_of, half)
                if 0 < seizure[rows].sum() < rows.sum():
                    self.trees_.append(_grown(examples[rows, :-1], seizure[rows], random))
                    self.files_.append(files[half])
        trees = [tree.tree_ for tree in self.trees_]
        self.cuts_ = [
            np.unique([cut for tree in trees for cut in tree.threshold[tree.feature == column]])
            for column in range(examples.shape[1] - 1)
        ]
        return self

    def predict_proba(self, examples: Table) -> Floats:
        check_is_fitted(self)
        examples = validate_data(self, examples, dtype=np.float32, reset=False)
        firsts = self._run_starts(examples)
        features = examples[firsts, :-1]
        files, file_of = np.unique(examples[firsts, -1], return_inverse=True)
        lean, voters = np.zeros(len(firsts)), np.zeros(len(files))
        for tree, seen in zip(self.trees_, self.files_, strict=True):
            is_new = ~np.isin(files, seen)
            leaves = tree.apply(features, check_input=False)
            lean += (tree.tree_.value[:, 0, 1] - 0.5)[leaves] * is_new[file_of]
            voters += is_new
        # Rounded, so that forests which have learned nothing all say exactly 0.5.
        share = (0.5 + lean / voters.clip(1)[file_of]).round(6)
        share = share.repeat(np.diff(firsts, append=len(examples)))
        return np.column_stack([1 - share, share])

    def predict(self, examples: Table) -> NDArray[Any]:
        chosen: NDArray[Any] = self.classes_[self.predict_proba(examples).argmax(axis=1)]
        return chosen

    def _run_starts(self, examples: Table) -> Indices:
        """Neighbours of one file that no split parts share a score, which is computed once."""
        differs = np.diff(examples[:, -1]) != 0
        for values, cuts in zip(examples.T, self.cuts_, strict=False):
            if len(cuts) and values.min() < values.max():
                differs |= np.diff(np.searchsorted(cuts, values)) != 0
        return np.flatnonzero(np.append(True, differs))


def _grown(features: Table, seizure: NDArray[np.intp], random: np.random.Generator) -> Any:
    tree = DecisionTreeClassifier(
        max_leaf_nodes=MOST_LEAVES,
        min_impurity_decrease=LEAST_GAIN,
        random_state=int(random.integers(2**31)),
    )
    weights = len(seizure) / np.bincount(seizure)[seizure]
    with config_context(skip_parameter_validation=True):  # It would take longer than the fit.
        return tree.fit(features, seizure, sample_weight=weights, check_input=False)
