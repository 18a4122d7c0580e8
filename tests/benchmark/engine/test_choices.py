from dataclasses import replace

import numpy as np
import pytest

from seizurebench import InputError, evaluate
from seizurebench.engine.caching.cache import Cache
from seizurebench.engine.choices import choose
from seizurebench.engine.evaluation import Resources
from seizurebench.engine.execution.workers import Workers
from seizurebench.engine.planning.inner_splits import inner_splits
from seizurebench.engine.planning.plan import make_plan
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.methods.line_length import LineLength
from seizurebench.scoring.alarm_settings import Alarms
from support.small_runs import PATIENTWISE, SMALL, cohort, dataset_of, silent, with_samples

PROTOCOLS = {
    "patientwise": PATIENTWISE,
    "five folds of people": Protocol(scheme="kfold", unit="patient", folds=5, repeats=2),
    "folds of recordings": Protocol(scheme="kfold", unit="recording", folds=4),
    "holdout": Protocol(scheme="holdout", unit="patient"),
    "recordwise": Protocol(scheme="leave_one_out", unit="recording", per_patient=True),
}


def people(count, with_seizures):
    return dataset_of(
        *(
            silent(
                f"p{person}r{n}", f"p{person}", 20, ([(5, 10)] if person in with_seizures else [])
            )
            for person in range(count)
            for n in range(4)
        )
    )


def rows_of(plan, key, side, groups=None):
    cohort_number, repeat, test = key
    partition = plan.cohorts[cohort_number].partitions[repeat]
    (fold,) = (fold for fold in partition.folds if tuple(fold.test) == test)
    return set(partition.rows(groups or getattr(fold, side)).tolist())


@pytest.mark.parametrize("protocol", PROTOCOLS.values(), ids=PROTOCOLS)
@pytest.mark.parametrize("with_seizures", [range(9), (0, 1, 4, 5, 8)])
def test_inner_models_see_neither_the_test_fold_nor_those_whom_they_score(protocol, with_seizures):
    plan = make_plan(LineLength(), people(9, with_seizures), protocol, 0)
    inner, splits = inner_splits(plan)
    assert sorted(key for split in splits for key in split.folds) == sorted(plan.fold_keys())
    for split in splits:
        for key in split.folds:
            allowed, recordings = (
                rows_of(plan, key, "train"),
                plan.cohorts[key[0]].examples.recordings,
            )
            unit = [
                recording.file if protocol.per_patient else recording.patient
                for recording in recordings
            ]
            for source, groups in split.sources.items():
                trained = rows_of(inner, source, "train")
                scored = rows_of(inner, source, "test", groups)
                assert trained | scored <= allowed
                assert not {unit[row // 20] for row in trained} & {unit[r // 20] for r in scored}


def test_six_inner_models_serve_any_number_of_patients():
    inner, _ = inner_splits(make_plan(LineLength(), people(30, range(30)), PATIENTWISE, 0))
    assert len(list(inner.fold_keys())) == 6


@pytest.mark.parametrize("count", [3, 5])
def test_the_test_folds_labels_and_signal_change_no_choice(count, tmp_path):
    dataset = cohort(count, 1, 1500, n_channels=1, native_rate=32)
    tested, *others = dataset.recordings
    changed = replace(with_samples(tested, 9 * tested.read()[:, ::-1]), seizures=((5, 700),))

    def choices(first):
        methods = [LineLength(window_s=seconds) for seconds in (1, 4)]
        plans = [
            make_plan(method, dataset_of(first, *others), PATIENTWISE, 0) for method in methods
        ]
        resources = Resources(Cache(tmp_path), Workers())
        return list(choose(plans, Alarms(budget_per_day=200), resources).by_fold.values())

    before, after = choices(tested), choices(changed)
    assert before[0] == after[0]
    assert before[1] != after[1]


def test_each_fold_is_scored_by_the_setting_that_serves_its_training_data_best():
    def scores(keys):
        return evaluate("line_length", overrides=keys).predictions["score"]

    blind, usual = {"_target_": "sklearn.dummy.DummyClassifier"}, scores({})
    for listed in ([blind, None], [None, blind]):
        assert np.array_equal(scores({"tune.classifier": listed}), usual)


def test_the_budget_that_a_refusal_offers_suits_every_fold(tmp_path):
    def run(budget):
        keys = {"alarms.budget_per_day": budget, "workdir": str(tmp_path), "dataset.n_channels": 1}
        return evaluate("line_length", "simulated", "patientwise", keys)

    with pytest.raises(InputError, match="or a budget of") as refusal:
        run(12)
    offered = int(str(refusal.value).split()[-3])
    assert len(run(offered).folds) == 6
    with pytest.raises(InputError, match=f"a budget of {offered} or more"):
        run(offered - 1)


def test_one_recording_to_train_on_is_too_few_to_choose_by():
    dataset = dataset_of(*(silent(name, name, 20, [(5, 10)]) for name in "ab"))
    with pytest.raises(InputError, match="too few to split"):
        inner_splits(make_plan(LineLength(), dataset, PATIENTWISE, 0))


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("tune.window_s=2", "must list values"),
        ("tune.windw_s=[1,2]", "windw_s is unknown"),
        ("tune.classifier.C=[1,2]", "needs method.classifier"),
    ],
)
def test_a_bad_key_under_tune_is_explained(cli, key, message):
    assert message in cli("run", "method=line_length", *SMALL, key, status=2).err


def test_shuffled_folds_choose_only_among_values_that_test_the_same_seconds():
    def run(keys):
        return evaluate("chance", cohort(3, 1), "kfold10", {"protocol.folds": 3, **keys})

    with pytest.raises(InputError, match=r"different folds; add protocol\.unit=recording"):
        run({"tune.window_s": [1, 2]})
    for keys in (
        {"tune.stride_s": [1, 0.5]},
        {"tune.window_s": [1, 2], "protocol.unit": "recording"},
    ):
        tested = run(keys).predictions
        seconds = set(zip(tested["recording"], tested["start_s"].astype(int), strict=True))
        assert len(seconds) >= sum(
            recording.duration_s - 1 for recording in cohort(3, 1).recordings
        )
