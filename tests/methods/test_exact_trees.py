import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier

from seizurebench.methods.learners.exact_trees import HALF, LEAF, Search, grow, ranked
from seizurebench.methods.learners.fast_forest import FastForest


def forest(trees, seed=0):
    return FastForest(trees, seed, exact_below=10**6)


def impurity_after(goes_left, labels, draws):
    total = 0
    for side in (goes_left, ~goes_left):
        seizure, weight = draws[side] @ labels[side], draws[side].sum()
        total += 2 * seizure * (weight - seizure) / weight
    return total


def check_every_node(examples, labels, draws, most_splits=60):
    """With all features tried, no split may be worse than scikit-learn's for the same rows."""
    size, width = examples.shape
    tallies, rows = draws << (HALF * labels), np.arange(size, dtype=np.uint32)
    feature, children, value = grow(
        examples, ranked(examples), rows, tallies, Search.empty(width, size),
        np.random.default_rng(0),
    )  # fmt: skip
    waiting = [(0, np.arange(size))]
    for node, rows in waiting:
        x, y, weights = examples[rows].astype(float), labels[rows], draws[rows]
        if feature[node] == LEAF:
            assert value[node] == weights @ y / weights.sum()
            assert not np.ptp(y) or not np.ptp(x, axis=0).any()
            continue
        column = x[:, feature[node]]
        left = column <= value[node]
        assert value[node] == (column[left].max() + column[~left].min()) / 2
        if (most_splits := most_splits - 1) > 0:
            stump = DecisionTreeClassifier(max_depth=1).fit(x, y, weights).tree_
            theirs = x[:, stump.feature[0]] <= stump.threshold[0]
            best = impurity_after(theirs, y, weights)
            assert impurity_after(left, y, weights) == pytest.approx(best, rel=1e-12)
        waiting += [(children[node, 0], rows[left]), (children[node, 1], rows[~left])]


@pytest.mark.parametrize("decimals", [0, 1, 4])
@pytest.mark.parametrize(("signal", "rarity"), [(0, 0), (1, 0), (1, 4), (30, 0)])
def test_each_split_is_as_good_as_scikit_learns(decimals, signal, rarity):
    random = np.random.default_rng(decimals)
    examples = random.normal(size=(3000, 3)).round(decimals).astype(np.float32)
    labels = signal * examples[:, 0] + random.normal(size=3000) > rarity
    check_every_node(examples, labels.astype(np.int64), random.integers(1, 5, 3000))


@given(arrays(np.int64, st.tuples(st.integers(2, 30), st.just(4)), elements=st.integers(0, 5)))
def test_each_split_is_as_good_despite_ties_and_rows_that_disagree(table):
    check_every_node(table[:, :2].astype(np.float32), table[:, 2] % 2, table[:, 3] + 1, 5)


def test_the_forest_differs_from_scikit_learns_no_more_than_another_seed_does():
    random = np.random.default_rng(0)
    examples, unseen = random.normal(size=(2, 800, 9)).astype(np.float32)
    labels = examples[:, :2].sum(axis=1) + random.normal(size=800) > 1
    ours = forest(200).fit(examples, labels)
    first, second = (
        RandomForestClassifier(200, random_state=seed).fit(examples, labels) for seed in (0, 1)
    )
    own, one, other = (forest.predict_proba(unseen)[:, 1] for forest in (ours, first, second))
    assert np.abs(own - one).mean() < 1.1 * np.abs(other - one).mean()
    nodes = sum(tree.tree_.node_count for tree in first)
    assert len(ours.feature_) == pytest.approx(nodes, rel=0.02)


def test_a_telling_feature_is_found_among_constant_ones():
    examples, labels = np.zeros((50, 30), np.float32), np.arange(50) % 2
    examples[:, 17] = labels
    assert_array_equal(forest(5).fit(examples, labels).predict_proba(examples)[:, 1], labels)


@pytest.mark.parametrize("values", [(-3e38, 3e38), (1, np.nextafter(np.float32(1), 2)), (0, 1e-45)])
def test_any_two_values_are_told_apart(values):
    labels = np.arange(40) % 2
    examples = np.array(values, np.float32)[labels][:, None]
    trees = forest(3)
    with np.errstate(all="ignore"):  # scikit-learn's check for infinities adds all values up.
        assert_array_equal(trees.fit(examples, labels).predict(examples), labels)
