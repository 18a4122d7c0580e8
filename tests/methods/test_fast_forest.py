import sys
from contextlib import nullcontext

import numpy as np
import pytest
import skops.io
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.ensemble import RandomForestClassifier

from seizurebench.datasets.errors import InputError
from seizurebench.methods.envelope import Envelope
from seizurebench.methods.learners import fast_forest
from seizurebench.methods.learners.fast_forest import FastForest
from seizurebench.models.stored_classes import check_state
from support.small_runs import method_named

RANDOM = np.random.default_rng(0)
EXAMPLES, UNSEEN = RANDOM.normal(size=(2, 600, 5)).astype(np.float32)
LABELS = (EXAMPLES[:, 0] + EXAMPLES[:, 1] + RANDOM.normal(size=600) > 1).astype(int)
BOTH_KINDS = pytest.mark.parametrize("exact_below", [0, 10**6])


def scores(forest, examples=EXAMPLES, labels=LABELS, unseen=UNSEEN):
    return forest.fit(examples, labels).predict_proba(unseen)[:, 1]


def test_the_stored_arrays_score_as_lightgbm_does(monkeypatch):
    boosters, read = [], fast_forest._trees
    monkeypatch.setattr(
        fast_forest, "_trees", lambda booster: boosters.append(booster) or read(booster)
    )
    assert_allclose(scores(FastForest(7, 0)), boosters[-1].predict(UNSEEN), atol=1e-9)


def test_scores_follow_the_exact_forests():
    exact = scores(RandomForestClassifier(40, random_state=0))
    assert np.corrcoef(scores(FastForest(40, 0)), exact)[0, 1] > 0.9


@pytest.mark.parametrize(("forest", "is_binned"), [("auto", False), ("fast", True)])
def test_only_the_fast_forest_needs_lightgbm(monkeypatch, forest, is_binned):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    with pytest.raises(InputError) if is_binned else nullcontext():
        assert len(scores(Envelope(forest=forest, trees=2).default_classifier())) == len(UNSEEN)


def test_trees_are_binned_from_so_many_rows():
    binned = scores(FastForest(9, 3))
    assert_array_equal(scores(FastForest(9, 3, exact_below=len(EXAMPLES))), binned)
    assert (scores(FastForest(9, 3, exact_below=len(EXAMPLES) + 1)) != binned).any()


@BOTH_KINDS
def test_a_score_is_a_share_of_whole_votes_which_the_seed_decides(exact_below):
    seeds = (2**32 - 1, 2**32 - 1, 0)
    first, again, other = (scores(FastForest(4, seed, exact_below)) for seed in seeds)
    assert set(first) == {0, 0.25, 0.5, 0.75, 1}
    assert_array_equal(first, again)
    assert (first != other).any()


def test_a_score_does_not_depend_on_the_rows_beside_it(monkeypatch):
    together = scores(FastForest(4, 0, exact_below=10**6))
    monkeypatch.setattr(fast_forest, "ROWS_AT_ONCE", 7)
    assert_array_equal(scores(FastForest(4, 0, exact_below=10**6)), together)


def test_a_tree_that_needs_more_leaves_gets_them(monkeypatch):
    monkeypatch.setattr(fast_forest, "LEAF_LIMITS", (4, 8, 512))
    assert set(scores(FastForest(1, 0))) == {0, 1}


@pytest.mark.parametrize("rows", [2, 3, 10, 40])
@pytest.mark.parametrize(("trees", "exact_below"), [(20, 0), (50, 10**6)])
def test_a_few_examples_are_learned(rows, trees, exact_below):
    labels = np.arange(rows) % 2
    examples = labels[:, None].astype(np.float32)
    forest = FastForest(trees, 0, exact_below).fit(examples, labels)
    assert_array_equal(forest.predict(examples), labels)


@pytest.mark.parametrize("level", [0, 3])
def test_flat_features_give_the_share_of_seizure(level):
    flat = np.full((40, 5), level, np.float32)
    assert_allclose(scores(FastForest(5, 0), flat, np.arange(40) < 10), 0.25)


def test_the_shipped_envelope_is_fast_and_one_stored_without_the_key_is_exact():
    assert type(method_named("envelope").default_classifier()) is FastForest
    assert type(Envelope().default_classifier()) is RandomForestClassifier


def test_without_lightgbm_a_stored_forest_scores_and_a_fit_says_what_to_do(monkeypatch):
    forest = FastForest(3, 0)
    before = scores(forest)
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    loaded = skops.io.loads(skops.io.dumps(forest), trusted=[FastForest])
    check_state(loaded)
    assert_array_equal(loaded.predict_proba(UNSEEN)[:, 1], before)
    with pytest.raises(InputError, match=r"brew install libomp.*method\.forest=auto"):
        scores(forest)


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda forest: forest.children_.put(0, 0), "a child node"),
        (lambda forest: forest.children_.put(1, 10**9), "a child node"),
        (lambda forest: forest.feature_.put(0, 5), "a node's feature"),
        (lambda forest: forest.feature_.put(0, -2), "a node's feature"),
        (lambda forest: forest.roots_.put(1, -1), "roots_"),
        (lambda forest: forest.value_.put(-1, np.nan), "a leaf's vote"),
        (lambda forest: setattr(forest, "value_", forest.value_[1:]), "value_"),
        (lambda forest: setattr(forest, "roots_", forest.roots_[:0]), "no trees"),
        (lambda forest: setattr(forest, "value_", forest.value_.astype("f2")), "types"),
        (lambda forest: delattr(forest, "n_features_in_"), "n_features_in_"),
    ],
)
def test_damaged_trees_are_refused(damage, said):
    forest = FastForest(2, 0).fit(EXAMPLES[:60], LABELS[:60])
    damage(forest)
    with pytest.raises(ValueError, match=said):
        check_state(forest)
