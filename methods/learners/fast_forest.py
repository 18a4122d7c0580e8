"""A random forest that is kept as plain arrays, and scored by a kernel."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from seizurebench.methods.caching.jit import kernel
from seizurebench.methods.learners.binned_trees import binned_trees
from seizurebench.methods.learners.exact_trees import LEAF, exact_trees
from seizurebench.methods.signal import Floats, Table

Nodes = NDArray[np.int32]

ROWS_AT_ONCE = 256


class FastForest(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Unpruned trees for two classes. A score is the trees' mean share of seizure in the leaf.

    All trees' nodes lie in one row, and `roots_` says where each tree begins. `value_` is a
    split's threshold or a leaf's share. With fewer rows than `exact_below` the splits are exact,
    and from there they are LightGBM's. Scoring needs no LightGBM.
    """

    def __init__(
        self, n_estimators: int = 100, random_state: int | None = None, exact_below: int = 0
    ) -> None:
        self.n_estimators = n_estimators
        self.random_state = random_state
        self.exact_below = exact_below

    def fit(self, examples: Table, labels: NDArray[Any]) -> Self:
        examples, labels = validate_data(self, examples, labels, dtype=np.float32, order="C")
        self.classes_, positive = np.unique(labels, return_inverse=True)
        if len(self.classes_) != 2:
            raise ValueError(f"the forest needs two classes, and got {self.classes_.tolist()}")
        grow = exact_trees if len(examples) < self.exact_below else binned_trees
        trees = grow(examples, positive, self.n_estimators, self.random_state)
        feature, children, self.value_ = map(np.concatenate, zip(*trees, strict=True))
        sizes = np.array([len(tree[0]) for tree in trees], np.int64)
        self.roots_ = np.cumsum(sizes) - sizes
        self.feature_ = feature.astype(np.int32)
        self.children_ = (children + np.repeat(self.roots_, sizes)[:, None]).astype(np.int32)
        self.children_[feature == LEAF] = LEAF
        return self

    def predict_proba(self, examples: Table) -> Floats:
        check_is_fitted(self)
        examples = validate_data(self, examples, dtype=np.float32, order="C", reset=False)
        votes = _votes(examples, self.roots_, self.feature_, self.children_, self.value_)
        share = votes / len(self.roots_)
        return np.column_stack([1 - share, share])

    def predict(self, examples: Table) -> NDArray[Any]:
        chosen: NDArray[Any] = self.classes_[self.predict_proba(examples).argmax(axis=1)]
        return chosen


@kernel()
def _votes(
    examples: Table, roots: NDArray[np.int64], feature: Nodes, children: Nodes, value: Floats
) -> Floats:
    """Many rows descend a tree side by side, so that none waits for the memory of another."""
    votes = np.zeros(len(examples))
    rows, nodes = np.empty(ROWS_AT_ONCE, np.uint64), np.empty(ROWS_AT_ONCE, np.uint64)
    for first in range(0, len(examples), ROWS_AT_ONCE):
        for root in roots:
            walking = min(ROWS_AT_ONCE, len(examples) - first)
            for i in range(walking):
                rows[i], nodes[i] = first + i, root
            while walking:
                kept = np.uint64(0)
                for i in range(walking):
                    row, node = rows[i], nodes[i]
                    if feature[node] == LEAF:
                        votes[row] += value[node]
                    else:
                        side = np.uint64(examples[row, np.uint64(feature[node])] > value[node])
                        rows[kept], nodes[kept] = row, children[node, side]
                        kept += np.uint64(1)
                walking = int(np.int64(kept))
    return votes
