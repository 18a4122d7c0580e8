"""Which examples each scheme puts on which side, in cases small enough to work by hand."""

from dataclasses import replace

import numpy as np
import pytest

from seizurebench import InputError, Method
from seizurebench.engine.planning.plan import make_plan
from seizurebench.engine.planning.protocols import Protocol, split
from support.small_runs import dataset_of, silent

SECONDS = Method()
HUNDRED = silent("a", "a", 100, [(20, 40)])


def cohort_of(*recordings, method=SECONDS, seed=0, **protocol):
    (cohort,) = make_plan(method, dataset_of(*recordings), Protocol(**protocol), seed).cohorts
    return cohort


def sides(cohort, repeat=0):
    """Each fold's training rows and test rows."""
    partition = cohort.partitions[repeat]
    return [
        (partition.rows(fold.train).tolist(), partition.rows(fold.test).tolist())
        for fold in partition.folds
    ]


def one_for_each_patient(count, with_seizure):
    return [
        silent(f"r{n}", f"p{n}", 4, ([(0, 2)] if n < with_seizure else []), n) for n in range(count)
    ]


@pytest.mark.parametrize("stride_s", [0.5, 1])
@pytest.mark.parametrize("quotas", [{}, {"train_seizure": 10, "train_background": 30}])
def test_the_three_part_split_tests_each_class_only_after_all_its_training(stride_s, quotas):
    recordings = silent("a1", "a", 60, [(10, 13), (30, 42)]), silent("a2", "a", 60, [(5, 20)], 1)
    method = Method(stride_s=stride_s)
    cohort = cohort_of(*recordings, method=method, scheme="first_examples", **quotas)
    ((train, test),) = sides(cohort)
    # An example that lies across two seconds goes with the later one, whatever its own class.
    is_second = np.concatenate([spans.start_s % 1 == 0 for spans in cohort.examples.spans])
    for label in (False, True):
        own = np.flatnonzero(is_second & (cohort.examples.labels == label)).tolist()
        trained, tested = ([row for row in side if row in own] for side in (train, test))
        assert trained
        assert tested
        assert max(trained) < min(tested)
        # With overlap, the one example before a cut reaches across it, and is not used.
        assert len(own) - len(trained + tested) <= (2 if stride_s < 1 else 0)


@pytest.mark.parametrize(
    "protocol",
    [
        {"scheme": "holdout"},
        {"scheme": "holdout", "unit": "patient"},
        {"scheme": "kfold", "folds": 3},
        {"scheme": "kfold", "folds": 3, "unit": "recording"},
        {"scheme": "kfold", "folds": 11, "unit": "patient"},
    ],
)
def test_every_repeat_and_every_seed_has_its_own_reproducible_split(protocol):
    def splits(seed):
        cohort = cohort_of(*one_for_each_patient(20, 10), seed=seed, repeats=3, **protocol)
        return [str(sides(cohort, repeat)) for repeat in range(3)]

    assert len({*splits(0), *splits(1)}) == 6
    assert splits(1) == splits(1)


@pytest.mark.parametrize(
    ("protocol", "background_and_seizure"),
    [
        ({"scheme": "kfold", "folds": 10}, [8, 2]),
        ({"scheme": "holdout", "test_fraction": 0.25}, [20, 5]),
    ],
)
def test_shuffled_test_parts_have_the_classes_in_proportion(protocol, background_and_seizure):
    cohort = cohort_of(HUNDRED, repeats=5, **protocol)
    for repeat in range(5):
        for train, test in sides(cohort, repeat):
            assert np.bincount(cohort.examples.labels[test]).tolist() == background_and_seizure
            assert sorted(train + test) == list(range(100))


@pytest.mark.parametrize("protocol", [{"scheme": "holdout"}, {"scheme": "kfold", "folds": 2}])
def test_the_two_patients_with_seizures_are_never_on_one_side(protocol):
    cohort = cohort_of(*one_for_each_patient(4, 2), unit="patient", repeats=12, **protocol)
    found = [sides(cohort, repeat) for repeat in range(12)]
    assert {len(folds) for folds in found} == {protocol.get("folds", 1)}
    assert {cohort.examples.labels[test].sum() for folds in found for _, test in folds} == {2}


@pytest.mark.parametrize(("fraction", "tested"), [(0.01, 1), (0.34, 3), (0.36, 4), (0.99, 9)])
def test_a_holdout_rounds_its_share_and_leaves_a_unit_on_each_side(fraction, tested):
    def splits():
        keys = {"scheme": "holdout", "unit": "patient", "test_fraction": fraction, "repeats": 3}
        cohort = cohort_of(*one_for_each_patient(10, 10), **keys)
        return [sides(cohort, repeat)[0] for repeat in range(3)]

    assert [len(test) for _, test in splits()] == [4 * tested] * 3
    assert splits() == splits()


def test_examples_that_are_centred_in_one_second_stay_together():
    method = Method(window_s=3, stride_s=0.5)
    cohort = cohort_of(silent("a", "a", 7, [(0, 3.25)]), method=method, scheme="leave_one_out")
    assert [test for _, test in sides(cohort)] == [[0], [1, 2], [3, 4], [5, 6], [7, 8]]


def test_the_examples_of_one_segment_stay_together():
    segments = dataset_of(*one_for_each_patient(3, 3), segments=True)
    (cohort,) = make_plan(SECONDS, segments, Protocol(scheme="leave_one_out"), 0).cohorts
    assert [test for _, test in sides(cohort)] == np.arange(12).reshape(3, 4).tolist()


def test_pieces_of_one_file_are_one_recording_to_a_split():
    first, second, other = one_for_each_patient(3, 3)
    second = replace(second, file=first.file, offset_s=10)
    cohort = cohort_of(first, other, second, scheme="leave_one_out", unit="recording")
    assert [test for _, test in sides(cohort)] == [[0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7]]


FORWARD = {"scheme": "forward", "per_patient": True, "min_seizures": 1}


@pytest.mark.parametrize(
    ("seizure", "cuts"),
    [((1, 3), [6, 10, 14, 18]), ((1, 6), [6, 10, 14, 18]), ((1, 7), [10, 14, 18]),
     ((1, 10), [10, 14, 18]), ((11, 15), [18])],
)  # fmt: skip
def test_chronological_testing_begins_at_the_first_cut_after_a_whole_seizure(seizure, cuts):
    cohort = cohort_of(silent("a", "a", 20, [seizure]), initial_s=6, step_s=4, **FORWARD)
    assert sides(cohort) == [(list(range(cut)), list(range(cut, min(cut + 4, 20)))) for cut in cuts]


def test_chronological_time_runs_on_through_a_patients_recordings():
    recordings = silent("a1", "a", 7), silent("a2", "a", 11, [(2, 4), (8, 9)], 1)
    cohort = cohort_of(*recordings, initial_s=6, step_s=4, **FORWARD)
    assert sides(cohort) == [(list(range(14)), [14, 15, 16, 17])]


def test_an_example_across_a_chronological_cut_is_neither_trained_on_nor_tested():
    recording, method = silent("a", "a", 14, [(0, 2)]), Method(window_s=2)
    cohort = cohort_of(recording, method=method, initial_s=6, step_s=4, **FORWARD)
    assert sides(cohort) == [([0, 1, 2, 3, 4], [6, 7, 8]), ([0, 1, 2, 3, 4, 6, 7, 8], [10, 11, 12])]


def test_a_cross_dataset_plan_trains_on_all_of_one_dataset_and_tests_all_of_the_other():
    *training, tested = one_for_each_patient(3, 3)
    protocol = Protocol(scheme="cross")
    (cohort,) = make_plan(SECONDS, dataset_of(tested), protocol, 0, dataset_of(*training)).cohorts
    assert [recording.name for recording in cohort.examples.recordings] == ["r0", "r1", "r2"]
    assert sides(cohort) == [(list(range(8)), [8, 9, 10, 11])]


@pytest.mark.parametrize(("seizure", "added"), [((0, 3), [True] * 4), ((0, 8), [False] * 6)])
def test_oversampling_adds_to_the_rarer_class_until_the_classes_are_even(seizure, added):
    recording = silent("a", "a", 10, [seizure])
    cohort = cohort_of(recording, scheme="kfold", folds=2, oversample_before_split=True)
    assert cohort.examples.labels[10:].tolist() == added
    assert sorted(row for _, test in sides(cohort) for row in test) == list(range(10 + len(added)))


@pytest.mark.parametrize(
    ("protocol", "reason"),
    [
        ({"scheme": "leave_one_out", "unit": "patient"}, "only one patient"),
        ({"scheme": "kfold", "folds": 101}, "more than the 100 examples"),
        (FORWARD | {"min_seizures": 2}, "1 seizures are fewer"),
        (FORWARD | {"initial_s": 100}, "nothing of the 100 s is left"),
        ({"scheme": "cross"}, "takes a dataset"),
    ],
)
def test_a_split_that_cannot_be_made_is_refused_with_the_reason(protocol, reason):
    with pytest.raises(InputError, match=reason):
        cohort_of(HUNDRED, **protocol)


@pytest.mark.parametrize(("fraction", "tested"), [(0.1, 1), (0.9, 9)])
def test_a_holdout_may_have_one_unit_on_a_side_though_units_differ_in_class(fraction, tested):
    examples = cohort_of(silent("a", "a", 10, [(0, 5)]), scheme="holdout").examples
    partition = split(examples, Protocol(scheme="holdout", test_fraction=fraction), 0)
    assert len(partition.rows(partition.folds[0].test)) == tested
