from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from seizurebench import InputError, Method
from seizurebench.datasets.errors import DeclinedError
from seizurebench.datasets.preparation.prepare import resample
from seizurebench.engine.execution import tasks
from seizurebench.engine.execution.workers import Workers
from seizurebench.engine.planning.examples import surveyed_rows
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.methods.envelope import Envelope
from seizurebench.methods.signal import Spans
from support.small_runs import (
    METHODS,
    cohort,
    dataset_of,
    evaluation,
    method_named,
    outcome,
    run_evaluation,
    with_samples,
)


def scores(result):
    return result.predictions.table["score"].to_numpy()


def auroc(result):
    return roc_auc_score(result.predictions.table["label"], scores(result))


@pytest.mark.parametrize("name", METHODS)
def test_shuffled_labels_score_at_chance(name, tmp_path):
    random = np.random.default_rng(0)
    recordings = [
        replace(
            recording, seizures=[(at, at + 1) for at in np.flatnonzero(random.random(150) < 0.4)]
        )
        for recording in cohort(4, 1, 150).recordings
    ]
    assert abs(auroc(outcome(method_named(name), dataset_of(*recordings), tmp_path)) - 0.5) < 0.08


@pytest.mark.parametrize("name", [name for name in METHODS if name not in ("chance", "blind")])
def test_true_labels_score_above_chance(name, tmp_path):
    protocol = Protocol(scheme="kfold", folds=4, unit="recording")
    assert auroc(outcome(method_named(name), cohort(2, 4, 120), tmp_path, protocol)) > 0.65


def test_the_seed_decides_the_predictions_and_the_number_of_workers_does_not(tmp_path):
    method, protocol = method_named("envelope"), Protocol(scheme="kfold", folds=3)
    alone, other_seed, together = (
        scores(outcome(method, cohort(), tmp_path / f"{n}", protocol, seed, Workers(jobs)))
        for n, (seed, jobs) in enumerate([(1, 1), (2, 1), (1, 2)])
    )
    assert np.array_equal(alone, together)
    assert not np.array_equal(alone, other_seed)


@pytest.mark.parametrize("name", ["envelope", "cascade"])
def test_a_setting_is_learned_without_the_test_seconds_of_a_shared_recording(name, tmp_path):
    method, dataset = method_named(name, "method.stride_s=1"), cohort(2, 1, 120)
    protocol = Protocol(scheme="holdout")
    before = evaluation(method, dataset, tmp_path, protocol)
    examples, (job,) = before.plan.cohorts[0].examples, before.jobs
    changed = []
    for number, rows in examples.by_recording(job.partition.rows(job.fold.test)):
        samples = dataset.recordings[number].read()
        samples.reshape(2, -1, 256)[int(job.setting.flat[0] == 0), rows] *= 1000
        changed.append(with_samples(dataset.recordings[number], samples))
    (after,) = evaluation(method, dataset_of(*changed), tmp_path, protocol).jobs
    assert np.array_equal(job.setting, after.setting)


def test_oversampling_before_the_split_scores_synthetic_examples_and_is_flagged(tmp_path):
    protocol = Protocol(scheme="kfold", folds=3, per_patient=True, oversample_before_split=True)
    result = outcome(method_named("envelope"), cohort(), tmp_path, protocol)
    table = result.predictions.table
    assert list(table.groupby("patient", observed=True)["label"].mean()) == [0.5] * 3
    assert table["label"][table["synthetic"]].all()
    assert (~table["synthetic"]).sum() == 360
    assert result.metrics["leakage/oversampled_before_split"] == 1
    assert result.metrics["leakage/fitted_before_split"] == 1


def test_training_takes_a_sample_of_the_background_and_testing_takes_all(tmp_path):
    method = method_named("line_length", "method.max_background=25")
    run = evaluation(method, cohort(), tmp_path)
    _, estimator = next(run.fitted())
    assert estimator[0].n_samples_seen_ == 25 + 80
    assert len(scores(run_evaluation(run))) == 360


def test_lazy_training_features_equal_those_of_the_whole_table(tmp_path, monkeypatch):
    method = method_named("cascade", "method.max_background=30", "method.max_seizure=30")
    dataset = cohort(2, 1, 600)
    sparse = outcome(method, dataset, tmp_path / "sparse")
    monkeypatch.setattr(tasks, "SPARSE_SHARE", 0)
    assert np.array_equal(scores(sparse), scores(outcome(method, dataset, tmp_path / "whole")))
    sizes = [
        sum(file.stat().st_size for file in tmp_path.glob(f"{kind}/*/features/*/*"))
        for kind in ("sparse", "whole")
    ]
    assert sizes[0] < sizes[1] / 3


def test_one_feature_pass_serves_all_folds_and_the_protocols_of_a_sweep(tmp_path, monkeypatch):
    passes, tables = [], Envelope.tables
    monkeypatch.setattr(Envelope, "tables", lambda *given: passes.append(1) or tables(*given))
    method, dataset = method_named("envelope"), cohort()
    later = evaluation(method, dataset, tmp_path, Protocol(scheme="kfold", folds=5))
    run_evaluation(evaluation(method, dataset, tmp_path), [later])
    run_evaluation(later)
    assert len(passes) == len(dataset.recordings)


def hours_with_louder_seizures(gain=1):
    """Stationary background in C3 and seizures in C4, so that the axis rests on their balance."""
    random, recordings = np.random.default_rng(0), []
    for number, recording in enumerate(cohort(3, 1, native_rate=64).recordings):
        samples = random.normal(size=(2, 3600 * 64)) * [[10], [1]]
        samples[1, 1000 * 64 : 1036 * 64] *= 25
        hour = replace(recording, n_samples=3600 * 64, seizures=((1000, 1036),))
        recordings.append(with_samples(hour, samples * (gain if number == 0 else 1)))
    return dataset_of(*recordings)


def test_a_further_protocol_surveys_a_twelfth_of_long_recordings(tmp_path, monkeypatch):
    seen, survey = [], Envelope.survey
    monkeypatch.setattr(Envelope, "survey", lambda *given: seen.append(given[2]) or survey(*given))
    protocol = Protocol(scheme="kfold", folds=5)
    run = evaluation(method_named("envelope"), hours_with_louder_seizures(), tmp_path, protocol)
    assert len(run.jobs) == 5
    assert [len(spans) for spans in seen] == [300 + 36] * 3


def test_a_sampled_survey_estimates_the_whole_one_without_the_test_patient(tmp_path):
    def setting(gain, *overrides):
        method = method_named("envelope", *overrides)
        return evaluation(method, hours_with_louder_seizures(gain), tmp_path).jobs[0].setting

    sampled, whole = setting(1), setting(1, "method.max_survey_s=null")
    assert not np.array_equal(sampled, whole)
    np.testing.assert_allclose(sampled, whole, rtol=0.02, atol=0.03)
    assert np.array_equal(sampled, setting(1000))


def test_a_group_that_no_surveyed_stretch_touches_is_surveyed_whole():
    groups = (np.arange(3600) < 20).astype(int)
    rows = surveyed_rows(Spans.sliding(3600, 1, 1), np.zeros(3600, dtype=bool), groups, 30)
    assert rows.tolist() == [*range(20), *range(1800, 1830)]


def test_recordings_are_matched_by_channel_name_and_brought_to_one_rate(tmp_path):
    first, *others = cohort(n_channels=3).recordings
    swapped = replace(with_samples(first, first.read()[::-1]), channels=first.channels[::-1])
    method = method_named("envelope")
    plain = outcome(method, dataset_of(*others, first), tmp_path)
    assert np.array_equal(
        scores(plain), scores(outcome(method, dataset_of(*others, swapped), tmp_path))
    )
    mixed = evaluation(method, dataset_of(*others, resample(first, 128)), tmp_path).plan
    assert {recording.rate for recording in mixed.cohorts[0].examples.recordings} == {128}
    assert "128 Hz" in mixed.notes[0]


def test_a_method_that_needs_common_channels_declines_when_there_are_none(tmp_path):
    first, *others = cohort().recordings
    dataset = dataset_of(replace(first, channels=("O1", "O2")), *others)
    with pytest.raises(DeclinedError, match="same channels"):
        outcome(method_named("cascade"), dataset, tmp_path)
    assert len(scores(outcome(method_named("parabolic"), dataset, tmp_path))) == 360


@pytest.mark.parametrize("name", [name for name in METHODS if name not in ("chance", "blind")])
def test_a_nan_sample_is_named_with_its_channel_and_time(name, tmp_path):
    first, *others = cohort().recordings
    samples = first.read()
    samples[:, 256 * 20] = np.nan
    with pytest.raises(InputError, match=r"sim01_01: channel C\d-P\d is nan at 20 s"):
        outcome(method_named(name), dataset_of(with_samples(first, samples), *others), tmp_path)


@pytest.mark.parametrize("name", METHODS)
def test_a_wholly_flat_dataset_gets_defined_scores(name, tmp_path):
    flat = [with_samples(recording, 0 * recording.read()) for recording in cohort().recordings]
    assert np.isfinite(scores(outcome(method_named(name), dataset_of(*flat), tmp_path))).all()


def test_features_that_depend_on_the_channel_count_get_a_clear_error(tmp_path):
    class PerChannel(Method):
        def features(self, windows, rate):
            return windows.std(axis=2)

    mixed = dataset_of(*cohort(n_channels=3).recordings[:4], *cohort().recordings[4:])
    with pytest.raises(InputError, match="2 features from one recording and 3 from another"):
        outcome(PerChannel(), mixed, tmp_path)
