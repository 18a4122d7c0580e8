import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.svm import LinearSVC
from sklearn.utils.estimator_checks import estimator_checks_generator

from seizurebench.datasets.errors import InputError
from seizurebench.methods.cascade.boosting import boost, calibrate, calibrate_last, grade, outcome
from seizurebench.methods.cascade.classifiers import (
    BoostedCascade,
    TunedLinearSvm,
    held_for_calibration,
)
from seizurebench.methods.cascade.walk import Stages


def tied_examples(seed, count=80):
    random = np.random.default_rng(seed)
    seizure = np.arange(count) % 4 == 0
    return np.float32(np.round(random.normal(seizure[:, None], 1, (count, 4)) * 2)), seizure


def test_two_rounds_of_boosting_match_a_case_worked_by_hand():
    x = np.float32([[1], [2], [3], [4], [5]])
    seizure = np.array([0, 0, 1, 0, 1], dtype=bool)
    stumps = boost(x, seizure, 2, smoothing=0.5)  # Adds 0.5 / 5 to each weight.
    # Seizures weigh 1/4 and the others 1/6. Z/2 is least at 2.5: sqrt(1/2 x 1/6).
    below, above = np.log(0.1 / (1 / 3 + 0.1)) / 2, np.log(0.6 / (1 / 6 + 0.1)) / 2
    # Seizures weigh 1/4 again. Example 4 now has 61% of its class, so the cut moves above it:
    # sqrt(1/4 x 1/2) = 0.354, against sqrt(1/2 x 0.305) = 0.390 at 2.5.
    assert_array_equal(stumps.split, [2.5, 4.5])
    assert_allclose(stumps.below, [below, np.log(0.35 / 0.6) / 2])
    assert_allclose(stumps.above, [above, np.log(0.35 / 0.1) / 2])


@given(st.integers(0, 1000))
def test_each_stump_has_the_least_z_of_all_splits(seed):
    x, seizure = tied_examples(seed)
    weights, sign = np.ones(len(x)), np.where(seizure, 1, -1)

    def z(is_below):
        parts = (is_below, ~is_below)
        return sum(np.sqrt(weights[p & seizure].sum() * weights[p & ~seizure].sum()) for p in parts)

    for column, split, below, above, _ in zip(*boost(x, seizure, 5, 1.0), strict=True):
        for members in (seizure, ~seizure):
            weights[members] /= 2 * weights[members].sum()
        least = min(z(values < cut) for values in x.T for cut in np.unique(values))
        assert z(x[:, column] < split) == pytest.approx(least, abs=1e-7)
        weights *= np.exp(-sign * np.where(x[:, column] < split, below, above))


def test_a_split_separates_values_that_differ_in_their_last_bit():
    x = np.float32([[1], [np.nextafter(np.float32(1), 2)]] * 4)
    labels = [0, 1] * 4
    assert BoostedCascade(stumps=2).fit(x, labels).predict(x).tolist() == labels


def test_algorithm_1_matches_a_case_worked_by_hand():
    # Stump j gives +size[j] where column j is 1, and -size[j] where it is 0.
    size = np.array([1.0, 2.0, 4.0])
    stumps = Stages(np.arange(3), np.full(3, 0.5), -size, size, np.full(3, -np.inf))
    positives = [[1, 1, 1], [1, 1, 1], [1, 0, 1], [0, 1, 1], [1, 1, 0], [1, 1, 0]]
    negatives = [[0, 0, 0], [0, 0, 0], [0, 1, 0], [0, 1, 1]]
    x, seizure = np.float32(positives + negatives), np.arange(10) < 6
    stages = calibrate(stumps, x, seizure, detection_rate=0.5)  # One positive a stage may go.
    # 1. Separations are 5/3, 4/3 and 10/3: stump 2. Two positives tie at -4, so none goes.
    # 2. Stump 0 (5/3 against 4/3). Positives: -3, -3, 3, 5, 5, 5. Two may go: the floor is 3.
    # 3. Stump 1. The positives left reach 3, 5, 7, 7. One more may go: the floor is 5.
    assert_array_equal(stages.column, [2, 0, 1])
    assert_array_equal(stages.floor, [-4, 3, 5])
    used, totals = outcome(stages, x)
    assert_array_equal(used, [3, 3, 3, 3, 2, 2, 2, 2, 2, 3])
    assert_array_equal(np.flatnonzero(grade(stages, used, totals) > 0.5), [0, 1, 3, 9])


@given(st.integers(0, 1000), st.sampled_from([0.01, 0.7, 0.95, 1.0]))
def test_no_stage_overspends_its_budget_and_each_stump_is_used_once(seed, rate):
    stumps = boost(*tied_examples(seed), 10, 1.0)
    x, seizure = tied_examples(seed + 1, 400)
    stages = calibrate(stumps, x, seizure, rate)
    assert sorted(zip(*stages[:4], strict=True)) == sorted(zip(*stumps[:4], strict=True))
    used, totals = outcome(stages, x[seizure])
    lost = np.bincount(used[totals < stages.floor[used - 1]], minlength=11).cumsum()
    assert (lost <= 100 * (1 - rate) * np.arange(11) / 10 + 1e-6).all()


def test_the_plain_ensemble_uses_every_stump_and_the_highest_floor_that_keeps_the_rate():
    x, seizure = tied_examples(1, 400)
    stages = calibrate_last(boost(*tied_examples(0), 10, 1.0), x, seizure, 0.9)
    used, totals = outcome(stages, x[seizure])
    assert (used == 10).all()
    assert (totals > stages.floor[-1]).sum() < 90 <= (totals >= stages.floor[-1]).sum()


def test_scores_rise_with_the_stage_then_the_margin_and_pass_one_half_only_at_the_end():
    stages = Stages(np.arange(2), *np.zeros((3, 2)), np.array([-1.0, 1.0]))
    totals = np.array([-90, -1.001, -90, np.nextafter(1, 0), 1, 90])
    scores = grade(stages, np.array([1, 1, 2, 2, 2, 2]), totals)
    assert (np.diff([0, *scores, 1]) > 0).all()
    assert (np.float32(scores) > 0.5).tolist() == [False] * 4 + [True] * 2


def test_each_class_is_dealt_out_in_stretches():
    seizure = np.array([0, 0, 0, 1, 1, 1, 1, 0, 0, 0, 0, 0], dtype=bool)
    assert_array_equal(held_for_calibration(seizure, 1), [0, 0, 0, 0, 0, 1, 1, 0, 1, 1, 1, 1])
    assert_array_equal(held_for_calibration(seizure, 2), [0, 0, 1, 0, 1, 0, 1, 1, 0, 0, 1, 1])


def test_calibration_examples_do_not_shape_the_stumps():
    x, seizure = tied_examples(0)
    changed = np.where(held_for_calibration(seizure, 5)[:, None], -x, x)
    first, second = (BoostedCascade().fit(examples, seizure) for examples in (x, changed))
    assert sorted(first.above_) == sorted(second.above_)
    assert first.floor_[-1] != second.floor_[-1]


def test_the_svm_takes_the_cost_that_ranks_best_and_refits_on_everything():
    # The class shows only in the difference of two columns, which a small cost cannot afford.
    random = np.random.default_rng(0)
    seizure, shared = np.arange(200) % 4 == 0, random.normal(size=200)
    x = np.float32(np.column_stack([shared + 0.1 * seizure, shared]))
    svm = TunedLinearSvm(costs=(1e-6, 10.0, 1e-4)).fit(x, seizure)
    expected = LinearSVC(C=10, class_weight="balanced").fit(x, seizure).decision_function(x)
    assert svm.cost_ == 10
    assert_allclose(svm.decision_function(x), expected, atol=0.01)


@pytest.mark.parametrize("classifier", [BoostedCascade, TunedLinearSvm])
@pytest.mark.parametrize("labels", [[0, 0, 0, 0], [0, 0, 0, 1]])
def test_too_few_examples_of_a_class_are_an_input_error(classifier, labels):
    with pytest.raises(InputError, match="two of each class"):
        classifier().fit(np.eye(4), labels)


@pytest.mark.parametrize("classifier", [BoostedCascade, TunedLinearSvm])
def test_constant_features_give_every_example_the_same_answer(classifier):
    x = np.zeros((4, 3))
    assert len(set(classifier().fit(x, [0, 0, 1, 1]).predict(x))) == 1


@pytest.mark.parametrize(
    "classifier", [BoostedCascade(stumps=10), TunedLinearSvm(costs=(1.0,), folds=2)]
)
def test_the_classifiers_keep_scikit_learns_conventions(classifier):
    # Two checks want a ValueError where we raise an InputError; the third is for GPU arrays.
    foreign = {"check_fit2d_1sample", "check_classifiers_one_label", "check_array_api_input"}
    for estimator, check in estimator_checks_generator(classifier):
        if check.func.__name__ not in foreign:
            check(estimator)
