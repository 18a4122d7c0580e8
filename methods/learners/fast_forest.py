"""A random forest that is kept as plain arrays, and scored by a kernel."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from seizurebench.datasets.errors import InputError
from seizurebench.methods.caching.jit import kernel
from seizurebench.methods.learners.exact_trees import LEAF, Tree, exact_trees
from seizurebench.methods.signal import Floats, Table

BAG_SHARE = 1 - 1 / math.e
"""A bootstrap holds this share of the rows. LightGBM draws without replacement."""
FEWEST_TO_BAG = 30
"""From fewer rows a bag could come out empty, so each tree takes all."""
BINS = 255
LEAF_LIMITS = (512, 2048, 8192, 32_768)
"""Each split costs time in proportion to the limit, so the lowest that leaves room is taken."""
ROWS_A_LEAF = 256
"""A limit that would need more than this is not worth a trial."""

Nodes = NDArray[np.int32]

ROWS_AT_ONCE = 1 << 14


def _lightgbm() -> Any:
    try:
        import lightgbm
    except (ImportError, OSError) as error:
        raise InputError(
            "the fast forest needs LightGBM, which does not load. It needs OpenMP: "
            "`brew install libomp` on macOS, or the package libgomp1 on Debian and Ubuntu. "
            f"Or set method.forest=auto. The cause: {error}"
        ) from error
    return lightgbm


def _options(examples: Table, seed: int) -> dict[str, Any]:
    rows, width = examples.shape
    return {
        "boosting": "rf",
        # On labels of 0 and 1, squared error splits as Gini does, and a leaf holds their mean.
        "objective": "regression",
        "boost_from_average": False,
        "bagging_freq": 1,
        "bagging_fraction": BAG_SHARE if rows >= FEWEST_TO_BAG else 1 - 1e-9,
        "feature_fraction_bynode": math.isqrt(width) / width,
        "min_data_in_leaf": 1,
        "min_gain_to_split": 1e-6,  # Rounding must not split a pure node.
        "max_bin": BINS,
        "min_data_in_bin": 1,
        "use_missing": False,
        "enable_bundle": False,
        "is_enable_sparse": False,
        "feature_pre_filter": False,
        "histogram_pool_size": 128,
        "force_row_wise": True,
        "deterministic": True,
        "num_threads": 1,
        "seed": seed,
        "metric": "none",
        "verbosity": -1,
    }


def binned_trees(examples: Table, labels: NDArray[Any], count: int, seed: int | None) -> list[Tree]:
    """Grow `count` trees with LightGBM, which splits only between bins of each feature's values."""
    seed = int(np.random.default_rng(seed).integers(2**31 - 1))
    lightgbm, options = _lightgbm(), _options(examples, seed)
    binned = lightgbm.Dataset(examples, labels, params=options)
    for limit in (
        leaf_limit
        for leaf_limit in LEAF_LIMITS
        if leaf_limit * ROWS_A_LEAF >= min(len(labels), 2**20)
    ):
        booster = lightgbm.Booster(options | {"num_leaves": limit}, binned)
        booster.update()
        if len(_trees(booster)[0]["leaf_value"]) < 0.75 * limit:
            break
    for _ in range(count - 1):
        booster.update()
    trees = _trees(booster)
    for tree in trees:
        if len(tree["leaf_value"]) == 1:  # LightGBM gives a tree with no split no vote.
            tree["leaf_value"][0] = labels.mean()
    return [_nodes(tree) for tree in trees]


def _trees(booster: Any) -> list[dict[str, Floats]]:
    """Each tree's arrays, under their names in LightGBM's text format."""
    wanted = ("split_feature", "threshold", "left_child", "right_child", "leaf_value")
    trees = []
    for text in booster.model_to_string().split("\nTree=")[1:]:
        lines = (line.partition("=") for line in text.splitlines())
        trees.append({k: np.array(v.split(), np.float64) for k, _, v in lines if k in wanted})
    return trees


def _nodes(tree: dict[str, Floats]) -> Tree:
    """Splits, and then leaves. LightGBM numbers its leaves -1, -2 and so on."""
    n_splits, n_leaves = len(tree["threshold"]), len(tree["leaf_value"])
    children = np.column_stack([tree["left_child"], tree["right_child"]])
    children = np.where(children < 0, n_splits - 1 - children, children)
    return (
        np.concatenate([tree["split_feature"], np.full(n_leaves, LEAF)]),
        np.concatenate([children, np.full((n_leaves, 2), LEAF)]),
        # Rounded, for LightGBM's pure leaves miss 1 by 1e-15, which would break tied votes.
        np.concatenate([tree["threshold"], tree["leaf_value"].round(12).clip(0, 1)]),
    )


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
        nodes = self.roots_, self.feature_, self.children_, self.value_
        votes = np.zeros(len(examples))
        for first in range(0, len(examples), ROWS_AT_ONCE):
            rows = slice(first, first + ROWS_AT_ONCE)
            _add_votes(np.ascontiguousarray(examples[rows].T), *nodes, votes[rows])
        share = votes / len(self.roots_)
        return np.column_stack([1 - share, share])

    def predict(self, examples: Table) -> NDArray[Any]:
        chosen: NDArray[Any] = self.classes_[self.predict_proba(examples).argmax(axis=1)]
        return chosen


@kernel()
def _add_votes(
    columns: Table,
    roots: NDArray[np.int64],
    feature: Nodes,
    children: Nodes,
    value: Floats,
    votes: Floats,
) -> None:
    """Add each tree's vote on examples shaped (features, examples).

    A node divides all the rows that reach it in one sweep, from one line of `rows` into the other.
    """
    rows = np.empty((2, len(votes)), np.uint32)
    for root in roots:
        for i in range(len(votes)):
            rows[0, i] = i
        waiting = [(np.int64(root), 0, 0, len(votes))]
        while waiting:
            node, line, start, stop = waiting.pop()
            own, divided, level = rows[line, start:stop], rows[1 - line, start:stop], value[node]
            if feature[node] == LEAF:
                for i in range(len(own)):
                    votes[own[i]] += level
                continue
            column, n_left = columns[feature[node]], 0
            for i in range(len(own)):
                # Written to both ends and counted on one, for a branch could not be foreseen.
                row = own[i]
                divided[np.uint64(n_left)] = divided[np.uint64(len(own) - 1 - i + n_left)] = row
                n_left += int(not column[row] > level)
            if n_left:
                waiting.append((np.int64(children[node, 0]), 1 - line, start, start + n_left))
            if n_left < len(own):
                waiting.append((np.int64(children[node, 1]), 1 - line, start + n_left, stop))
