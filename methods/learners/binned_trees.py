"""Trees that LightGBM grows on binned values."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.errors import InputError
from seizurebench.methods.learners.exact_trees import LEAF, Tree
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
    seed = int(np.random.default_rng(seed).integers(2**31 - 1))
    lightgbm, options = _lightgbm(), _options(examples, seed)
    binned = lightgbm.Dataset(examples, labels, params=options)
    for limit in (each for each in LEAF_LIMITS if each * ROWS_A_LEAF >= min(len(labels), 2**20)):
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
