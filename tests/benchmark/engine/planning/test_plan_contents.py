"""Which recordings, channels and rates a plan keeps, and what it says of the rest."""

from dataclasses import replace

import numpy as np
import pytest

from seizurebench import InputError, Method, Recording
from seizurebench.datasets.errors import DeclinedError
from seizurebench.engine.planning.plan import make_plan, training_plan
from seizurebench.engine.planning.protocols import Protocol
from support.small_runs import PATIENTWISE, dataset_of, silent

RECORDWISE = Protocol(scheme="leave_one_out", unit="recording", per_patient=True)


def recorded(name, channels, rate=4):
    samples = np.ones((len(channels), 10 * rate))
    return Recording.from_array(
        samples, name=name, rate=rate, channels=channels, seizures=[(2, 5)], patient=name
    )


def left_out(plan):
    return [(entry.name, entry.patient, entry.seizures) for entry in plan.left_out]


def test_a_recording_shorter_than_the_window_is_left_out_and_counted():
    recordings = [
        silent(name, name, length, [(0, 3)]) for name, length in [("a", 9), ("b", 3), ("c", 9)]
    ]
    plan = make_plan(Method(window_s=4), dataset_of(*recordings), PATIENTWISE, 7)
    assert [recording.name for recording in plan.cohorts[0].examples.recordings] == ["a", "c"]
    assert (left_out(plan), plan.seed, plan.oversampled) == ([("b", "b", 1)], 7, False)
    with pytest.raises(DeclinedError, match="9 s at most"):
        make_plan(Method(window_s=10), dataset_of(*recordings), PATIENTWISE, 0)


def test_a_patient_with_one_class_is_left_out_and_later_patients_are_kept():
    seizures = {"a": [], "b": [(0, 6)], "c": [(0, 1)]}
    recordings = [
        silent(f"{name}{n}", name, 6, own) for name, own in seizures.items() for n in (1, 2)
    ]
    plan = make_plan(Method(), dataset_of(*recordings), RECORDWISE, 0)
    assert [cohort.examples.recordings[0].patient for cohort in plan.cohorts] == ["c"]
    assert left_out(plan) == [("a1", "a", 0), ("a2", "a", 0), ("b1", "b", 1), ("b2", "b", 1)]
    with pytest.raises(InputError, match="a: all 12 examples are background"):
        make_plan(Method(), dataset_of(*recordings[:4]), RECORDWISE, 0)


def test_a_fold_that_would_train_on_seizure_alone_is_dropped():
    recordings = silent("a1", "a", 6, [(0, 6)]), silent("a2", "a", 6, [(0, 1)])
    plan = make_plan(Method(), dataset_of(*recordings), RECORDWISE, 0)
    assert len(plan.cohorts[0].partitions[0].folds) == 1
    assert left_out(plan) == [("a2", "a", 1)]


@pytest.mark.parametrize("protocol", [PATIENTWISE, RECORDWISE])
def test_a_protocol_by_patient_refuses_a_recording_of_nobody(protocol):
    recordings = silent("a", "a", 6, [(0, 2)]), silent("x", None, 6, [(0, 2)])
    with pytest.raises(InputError, match="whose x is"):
        make_plan(Method(), dataset_of(*recordings), protocol, 0)


def test_epochs_cut_both_datasets_down_to_their_seizures_and_controls():
    training, tested = (dataset_of(silent(name, name, 900, [(500, 510)])) for name in "ab")
    plan = make_plan(Method(), tested, Protocol(scheme="cross", epochs=True), 0, training)
    (cohort,) = plan.cohorts
    for side in (cohort.partitions[0].folds[0].train, cohort.partitions[0].folds[0].test):
        labels = cohort.examples.labels[cohort.partitions[0].rows(side)]
        assert np.bincount(labels).tolist() == [10, 10]


@pytest.mark.parametrize(
    ("trained_on", "tested_on", "common"),
    [
        (["C3", "C4", "CZ"], ["CZ", "O1", "C3"], ("C3", "CZ")),
        (["C3", "P3", "O1"], ["C3-P3", "F4-C4"], ("C3-P3",)),
        (["C3", "P3"], ["C3", "P3", "C3-P3"], ("C3", "P3")),
    ],
)
def test_two_datasets_are_brought_to_their_common_channels_and_lowest_rate(
    trained_on, tested_on, common
):
    training, tested = (
        dataset_of(recorded("a", trained_on, 8)),
        dataset_of(recorded("b", tested_on)),
    )
    plan = make_plan(Method(), tested, Protocol(scheme="cross"), 0, training)
    assert {
        (recording.channels, recording.rate) for recording in plan.cohorts[0].examples.recordings
    } == {(common, 4)}


def test_recordings_keep_their_own_channels_and_rates_for_a_method_that_takes_any():
    recordings = [recorded("a", ["C3", "C4"], 8), recorded("b", ["C3"])]
    for protocol in (PATIENTWISE, Protocol(scheme="holdout")):
        plan = make_plan(Method(), dataset_of(*recordings), protocol, 0)
        kept = plan.cohorts[0].examples.recordings
        assert [(recording.channels, recording.rate) for recording in kept] == [
            (("C3", "C4"), 8),
            (("C3",), 4),
        ]


def test_a_model_for_use_is_trained_on_every_example():
    first = silent("a", "a", 6, [(0, 2)])
    plan = training_plan(Method(), dataset_of(first, replace(first, name="b")), 3)
    (partition,) = plan.cohorts[0].partitions
    (fold,) = partition.folds
    assert (partition.rows(fold.train).tolist(), plan.seed) == (list(range(12)), 3)
    assert not len(partition.rows(fold.test))


def test_a_plan_notes_no_change_where_recordings_already_agree():
    training, tested = (dataset_of(recorded(name, ["C3", "C4"])) for name in "ab")
    assert not make_plan(Method(), tested, Protocol(scheme="cross"), 0, training).notes
