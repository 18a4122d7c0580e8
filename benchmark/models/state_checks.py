"""Checks of what a model file holds, where compiled code would index with it or call it.

Each raises ValueError, and runs after the parts of its object have passed their own. An
ensemble's unfitted template has no such state, and passes.
"""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.errors import DeclinedError
from seizurebench.datasets.preparation.channels import BIPOLAR
from seizurebench.methods.base import Estimator, LearnedValues, Method
from seizurebench.methods.cascade.pool import FeaturePool
from seizurebench.methods.deep.network import Network
from seizurebench.methods.envelope import Envelope
from seizurebench.methods.features.stft import MAX_BINS
from seizurebench.methods.signal import Signal

RESPONSES = {"auto", "predict", "predict_proba", "decision_function"}
METRICS = {
    "braycurtis", "canberra", "chebyshev", "cityblock", "correlation", "cosine", "euclidean",
    "hamming", "infinity", "l1", "l2", "mahalanobis", "manhattan", "minkowski", "nan_euclidean",
    "p", "seuclidean", "sqeuclidean",
}  # fmt: skip
MOST_THREADS = 4096


def require(holds: object, fault: str) -> None:
    """Raise `ValueError` with the fault unless the condition holds."""
    if not holds:
        raise ValueError(fault)


def array(owner: Any, name: str, kinds: str, *shape: int | None) -> NDArray[Any]:
    """Return an attribute, which must be an array of these dtype kinds and this shape.

    In the shape, None stands for any length.
    """
    value: NDArray[Any] = getattr(owner, name, None)  # type: ignore[assignment]
    require(
        type(value) is np.ndarray
        and value.dtype.kind in kinds
        and value.ndim == len(shape)
        and all(wanted in (None, found) for wanted, found in zip(shape, value.shape, strict=True)),
        f"{name} has the wrong type or shape",
    )
    return value


def within(indices: NDArray[Any], low: Any, stop: int, name: str) -> None:
    """Require every index to be at least `low` and below `stop`."""
    require(((indices >= low) & (indices < stop)).all(), f"{name} is out of range")


def width(estimator: Any) -> int:
    """Return an estimator's number of features, which it must state.

    scikit-learn refuses examples of any other width, but only if it is stated.
    """
    count: Any = getattr(estimator, "n_features_in_", None)
    require(isinstance(count, Integral) and int(count) > 0, "n_features_in_ is no count")
    return int(count)


def branches(
    splits: NDArray[np.bool_],
    left: NDArray[Any],
    right: NDArray[Any],
    feature: NDArray[Any],
    n_features: int,
) -> None:
    """Check a tree that is given as arrays by node.

    Children must come after their parent, so that every walk ends.
    """
    require(splits.ndim == 1 and len(splits), "a tree has no nodes")
    for children in (left, right):
        within(children[splits], np.flatnonzero(splits) + 1, len(splits), "a child node")
    within(feature[splits], 0, n_features, "a node's feature")


def tree_from(arguments: tuple[Any, ...], state: dict[str, Any]) -> Any:
    """Only its sizes are checked here, and its branches with the estimator that holds it."""
    from sklearn.tree._tree import Tree

    n_features, n_classes, n_outputs = arguments
    count = state["node_count"]
    require(
        n_classes.shape == (n_outputs,)
        and n_classes.min() >= 1
        and state["nodes"].shape == (count,)
        and state["values"].shape == (count, n_outputs, n_classes.max())
        and count >= 1,
        "a tree's sizes disagree",
    )
    tree = Tree(n_features, n_classes, n_outputs)
    tree.__setstate__(state)
    return tree


def decision_tree(estimator: Any) -> None:
    """Check that a scikit-learn tree's children and features are all in range."""
    from sklearn.tree._tree import TREE_LEAF, Tree

    if hasattr(estimator, "tree_"):
        tree = estimator.tree_
        require(type(tree) is Tree, "tree_ is no tree")
        left, right = tree.children_left, tree.children_right
        branches(left != TREE_LEAF, left, right, tree.feature, width(estimator))
        require((right[left == TREE_LEAF] == TREE_LEAF).all(), "a leaf has a child")


def gradient_boosting(estimator: Any) -> None:
    """Check that boosting's trees share its features and match its initial prediction."""
    from sklearn.tree import DecisionTreeRegressor

    if not hasattr(estimator, "estimators_"):
        return
    trees = array(estimator, "estimators_", "O", None, None)
    for tree in trees.flat:
        require(type(tree) is DecisionTreeRegressor and hasattr(tree, "tree_"), "a tree is missing")
        require(width(tree) == width(estimator), "the trees differ in their features")
    for rows in (2, 3):  # The trees add to this array in place.
        start = estimator._raw_predict_init(np.zeros((rows, width(estimator)), np.float32))
        require(start.shape == (rows, trees.shape[1]), "init_ does not match the trees")


def histogram_boosting(estimator: Any) -> None:
    """Check every tree of histogram boosting, and refuse categorical features."""
    if not hasattr(estimator, "_predictors"):
        return
    require(not getattr(estimator, "_in_fit", False), "its training has not ended")
    require(
        estimator._preprocessor is None and not np.any(estimator._bin_mapper.is_categorical_),
        "categorical features cannot be checked",
    )
    for tree in (tree for trees in estimator._predictors for tree in trees):
        nodes = array(tree, "nodes", "V", None)
        require(not nodes["is_categorical"].any(), "categorical features cannot be checked")
        splits = nodes["is_leaf"] == 0
        branches(splits, nodes["left"], nodes["right"], nodes["feature_idx"], width(estimator))


def support_vectors(svm: Any) -> None:
    """Check that an SVM is dense, and that its arrays have the shapes that libsvm reads."""
    require("_impl" not in vars(svm), "_impl is replaced")
    if not any(name.endswith("_") for name in vars(svm)):
        return
    require(not svm._sparse, "sparse support vectors cannot be checked")
    counts = array(svm, "_n_support", "i", None)
    support = array(svm, "support_", "i", int(counts.sum()))
    require(len(counts) >= 2 and counts.min() >= 0, "_n_support is out of range")
    pairs = len(counts) * (len(counts) - 1) // 2
    for prefix in ("", "_"):
        array(svm, f"{prefix}dual_coef_", "f", len(counts) - 1, len(support))
        array(svm, f"{prefix}intercept_", "f", pairs)
    slopes = array(svm, "_probA", "f", None)
    require(len(slopes) in (0, pairs), "_probA has the wrong shape")
    array(svm, "_probB", "f", len(slopes))
    if callable(svm.kernel):
        require(not isinstance(svm.kernel, np.ufunc | type), "kernel is no kernel")
        within(support, 0, len(array(svm, "_BaseLibSVM__Xfit", "f", None, None)), "support_")
        array(svm, "support_vectors_", "f", 0, 0)
    else:
        require(svm.kernel in ("linear", "poly", "rbf", "sigmoid"), "kernel is unknown")
        array(svm, "support_vectors_", "f", len(support), width(svm))


def neighbours(estimator: Any) -> None:
    """Check the examples, labels and metric of a nearest-neighbours estimator.

    It also builds the search tree anew from the examples, because the stored one is never read.
    """
    from sklearn.neighbors import BallTree, KDTree

    if not any(name.endswith("_") for name in vars(estimator)):
        return
    count = width(estimator)
    examples = array(estimator, "_fit_X", "fiu", estimator.n_samples_fit_, count)
    require(len(examples) and np.isfinite(examples).all(), "_fit_X is empty or not finite")
    if hasattr(estimator, "_y"):
        labels = array(estimator, "_y", "i", len(examples))
        within(labels, 0, len(array(estimator, "classes_", "biufUO", None)), "_y")
    metric, options = estimator.effective_metric_, estimator.effective_metric_params_
    for distance in (estimator.metric, metric):
        is_function = callable(distance) and not isinstance(distance, np.ufunc | type)
        require(is_function or distance in METRICS, "metric is unknown")
    shapes = {"p": (), "w": (count,), "V": (count,), "VI": (count, count)}
    for name, value in (*options.items(), *(estimator.metric_params or {}).items()):
        require(name in shapes, f"the metric's {name} is unknown")
        require(value is None or np.shape(value) == shapes[name], f"the metric's {name} is wrong")
    require(estimator._fit_method in ("brute", "kd_tree", "ball_tree"), "_fit_method is unknown")
    estimator._tree = None
    if estimator._fit_method != "brute":
        require(1 <= estimator.leaf_size < 2**31, "leaf_size is out of range")
        kind = KDTree if estimator._fit_method == "kd_tree" else BallTree
        estimator._tree = kind(examples, estimator.leaf_size, metric=metric, **options)


def nearest_centroid(estimator: Any) -> None:
    """Check that a nearest-centroid classifier names one of its two known metrics."""
    require(estimator.metric in ("euclidean", "manhattan"), "metric is unknown")


def k_means(estimator: Any) -> None:
    """Check the shape of k-means' centres, and its number of threads."""
    if hasattr(estimator, "cluster_centers_"):
        centres = array(estimator, "cluster_centers_", "f", None, width(estimator))
        require(len(centres), "it has no centres")
        require(1 <= estimator._n_threads <= MOST_THREADS, "_n_threads is out of range")


def stacking(estimator: Any) -> None:
    """Check that a stack asks its estimators only for predictions or scores."""
    require(set(getattr(estimator, "stack_method_", ())) <= RESPONSES, "stack_method_ is unknown")


def threshold(estimator: Any) -> None:
    """Check that a threshold classifier asks its estimator only for predictions or scores."""
    require(estimator.response_method in RESPONSES, "response_method is unknown")


def scorer(instance: Any) -> None:
    """Check that a search's scorer asks an estimator only for predictions or scores."""
    names = np.atleast_1d(instance._response_method).tolist()
    require(set(names) <= RESPONSES, "_response_method is unknown")


def cascade(estimator: Any) -> None:
    """Check that the cascade's stages are complete, and use only features that exist."""
    if not any(name.endswith("_") for name in vars(estimator)):
        return
    columns = array(estimator, "column_", "i", None)
    require(len(columns), "it has no stages")
    within(columns, 0, width(estimator), "column_")
    for name in ("split_", "below_", "above_", "floor_"):
        array(estimator, name, "f", len(columns))


def fast_forest(forest: Any) -> None:
    """Check the types, branches, roots and votes of a `FastForest`'s arrays."""
    if not any(name.endswith("_") for name in vars(forest)):
        return
    feature = array(forest, "feature_", "i", None)
    children = array(forest, "children_", "i", len(feature), 2)
    value = array(forest, "value_", "f", len(feature))
    roots = array(forest, "roots_", "i", None)
    types = [array.dtype for array in (feature, children, value, roots)]
    require(types == [np.int32, np.int32, np.float64, np.int64], "its arrays have the wrong types")
    splits = feature != -1
    branches(splits, children[:, 0], children[:, 1], feature, width(forest))
    require(len(roots), "it has no trees")
    within(roots, 0, len(feature), "roots_")
    require(((value[~splits] >= 0) & (value[~splits] <= 1)).all(), "a leaf's vote is out of range")
    array(forest, "classes_", "biufUO", 2)


def other_files_forest(forest: Any) -> None:
    """Check that each tree of an `OtherFilesForest` takes the forest's features.

    When they score, the trees are spared their own check of the examples' width.
    """
    from sklearn.tree import DecisionTreeClassifier

    for tree in getattr(forest, "trees_", ()):
        require(
            type(tree) is DecisionTreeClassifier and hasattr(tree, "tree_"), "a tree is missing"
        )
        require(width(tree) == width(forest) - 1, "the trees differ in their features")


def network_weights(weights: Any) -> None:
    """Check that a network's weights are arrays of finite numbers.

    Their names and shapes are compared with the method's module when that is built.
    """
    require(set(vars(weights)) == {"arrays", "scale_uv", "losses"}, "its fields are not ours")
    for name, values in weights.arrays.items():
        is_numeric = type(values) is np.ndarray and values.dtype.kind in "biufc"
        require(is_numeric and np.isfinite(values).all(), f"{name} is no array of finite numbers")
    require(0 < weights.scale_uv < np.inf, "scale_uv is out of range")


def check_setting(method: Method, setting: LearnedValues, signal: Signal) -> None:
    """Check that what a built-in method learned for its features fits this signal."""
    if setting is None:
        return
    channels = len(signal.channels)
    if isinstance(method, Envelope):
        bins = min(MAX_BINS, round(method.frame_s * signal.rate))
        require(np.shape(setting) == (2, channels * bins), "the learned axis has the wrong shape")
    elif isinstance(method, FeaturePool):
        is_channel = np.shape(setting) == (1,) and setting[0] in range(channels)
        require(is_channel, "the learned channel is none of the signal's")


def self_contained(method: Method) -> Method:
    """Return a network's method without its path of weights, and set to run on the CPU.

    A model file holds all its weights, so no path in it is ever opened.
    """
    if not isinstance(method, Network):
        return method
    return method.model_copy(update={"weights": None, "trained_on": None, "device": "cpu"})


def check_network(method: Method, estimator: Estimator, channels: Sequence[str] | None) -> None:
    """Check that a network's stored weights fit the module that its method builds."""
    if isinstance(method, Network) and (channels or method.any_montage):
        try:
            method.restore(estimator, len(channels) if channels else len(BIPOLAR))
        except DeclinedError as error:
            raise ValueError(str(error)) from error
