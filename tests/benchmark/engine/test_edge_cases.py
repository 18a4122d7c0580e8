import numpy as np
import pytest
from imblearn.over_sampling import SMOTE
from sklearn.dummy import DummyClassifier

from seizurebench import Method, Recording
from seizurebench.engine.execution.folds import checked_scores
from seizurebench.engine.planning.plan import derived_seed, make_plan
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.errors import RunError
from seizurebench.methods.signal import Spans
from support.small_runs import PATIENTWISE, dataset_of, outcome, silent


class Level(Method):
    """An example's score is its mean sample."""

    whole_epochs: bool = False
    is_detector = property(lambda self: not self.whole_epochs)

    def spans(self, signal):
        return Spans.whole(signal.duration_s) if signal.is_segment else super().spans(signal)

    def features(self, windows, rate):
        return windows.mean(axis=2)

    def default_classifier(self):
        return DummyClassifier()

    def score(self, estimator, examples):
        return examples[:, 0].astype(float)


def partition_of(method, protocol, *recordings, seed=0):
    return make_plan(method, dataset_of(*recordings), protocol, seed).cohorts[0].partitions[0]


@pytest.mark.parametrize(("segments", "whole_epochs"), [(True, False), (False, True)])
def test_predictions_say_what_kind_of_example_they_hold(segments, whole_epochs, tmp_path):
    dataset = dataset_of(
        *(silent(f"{p}{n}", p, 8, [(0, 8)] * n) for p in "ab" for n in (0, 1)), segments=segments
    )
    found = outcome(Level(whole_epochs=whole_epochs), dataset, tmp_path, PATIENTWISE).predictions
    assert (found.segments, found.is_detector) == (segments, not whole_epochs)
    assert len(found.table) == (4 if segments else 32)


def test_a_single_second_of_seizure_counts_when_recordings_are_stratified():
    recordings = [silent(f"r{n}", "a", 5, ([(1, 2)] if n < 2 else [])) for n in range(8)]
    protocol = Protocol(scheme="kfold", unit="recording", folds=2)
    for seed in range(8):
        groups = partition_of(Level(), protocol, *recordings, seed=seed).groups
        assert groups[0] != groups[5]


def test_examples_that_are_centred_in_one_second_stay_together():
    method = Level(window_s=0.5, stride_s=0.25)
    protocol = Protocol(scheme="leave_one_out")
    groups = partition_of(method, protocol, silent("a", "a", 4, [(0, 2)])).groups
    assert groups.tolist() == [0] * 3 + [1] * 4 + [2] * 4 + [3] * 4


def test_there_are_as_many_folds_as_asked_for_when_no_class_could_fill_them():
    recordings = [silent(f"r{n}", "a", 5, [(1, 3)] * (n % 2)) for n in range(6)]
    protocol = Protocol(scheme="kfold", unit="recording", folds=6)
    assert len(partition_of(Level(), protocol, *recordings).folds) == 6


@pytest.mark.parametrize("seizure_s", [3, 10, 27])
def test_oversampling_before_the_split_is_smote_with_five_neighbours(seizure_s, tmp_path):
    levels = np.random.default_rng(0).random(30).astype(np.float32)
    recording = Recording.from_array(
        levels, name="a", rate=1, channels=["CZ"], seizures=[(0, seizure_s)]
    )
    protocol = Protocol(scheme="kfold", folds=2, oversample_before_split=True)
    table = outcome(Level(), dataset_of(recording), tmp_path, protocol).predictions.table
    neighbours = 5 if seizure_s == 10 else 2
    sampler = SMOTE(k_neighbors=neighbours, random_state=derived_seed(0))
    expected, _ = sampler.fit_resample(levels[:, None], (np.arange(30) < seizure_s).astype(int))
    assert np.sort(table["score"]) == pytest.approx(np.sort(expected[:, 0]))


def test_scores_of_zero_and_one_pass_and_all_else_is_refused():
    assert checked_scores(Level(), np.array([0.0, 1.0]), 2).tolist() == [0, 1]
    for scores in ([0.5, 1.5], [0.5, -0.1], [0.5, np.nan], [0.5]):
        with pytest.raises(RunError, match="one score in"):
            checked_scores(Level(), np.array(scores), 2)


def test_seeds_are_derived_as_in_every_release():
    assert derived_seed(0) == 1484405855
