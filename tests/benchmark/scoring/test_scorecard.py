from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference

from seizurebench import InputError
from seizurebench.scoring import predictions as predictions_module
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.scoring.seconds import mean_by_second
from support.small_runs import predictions_by_second


def noisy(seed, decimals=1):
    random = np.random.default_rng(seed)
    return predictions_by_second(
        *((f"p{n}", [(10, 25 + n)], random.random(60).round(decimals)) for n in range(3))
    )


@given(st.integers(0, 1000), st.sampled_from([0, 1, 6]))
def test_metrics_equal_those_of_scikit_learn_with_and_without_ties(seed, decimals):
    predictions = noisy(seed, decimals)
    label, score = predictions.table["label"], predictions.table["score"]
    expected = {
        "accuracy": reference.accuracy_score(label, score > 0.5),
        "sensitivity": reference.recall_score(label, score > 0.5),
        "specificity": reference.recall_score(~label, score <= 0.5),
        "balanced_accuracy": reference.balanced_accuracy_score(label, score > 0.5),
        "precision": reference.precision_score(label, score > 0.5),
        "f1": reference.f1_score(label, score > 0.5),
        "auroc": reference.roc_auc_score(label, score),
        "auprc": reference.average_precision_score(label, score),
    }
    card = score_predictions(predictions, Alarms())
    for level in ("example", "second"):
        assert {name: card.metrics[f"{level}/{name}"] for name in expected} == pytest.approx(
            expected
        )
    last = reference.roc_auc_score(label[120:], score[120:])
    assert (
        card.patients["p2"]["second/auroc"] == card.folds[2]["second/auroc"] == pytest.approx(last)
    )


def test_false_positives_per_hour_are_counted_over_the_scored_time():
    scores = np.zeros(7200)
    scores[100:130] = 1
    card = score_predictions(predictions_by_second(("a", [(120, 180)], scores)), Alarms())
    assert card.metrics["example/fp_per_hour"] == 10


def test_an_undefined_metric_is_left_out_and_explained():
    card = score_predictions(predictions_by_second(("a", [], np.zeros(50))), Alarms())
    assert card.metrics["second/specificity"] == 1
    assert not {"second/auroc", "second/sensitivity", "second/precision"} & set(card.metrics)
    assert "one class" in card.withheld["second/auroc"]


@pytest.mark.parametrize(
    ("starts", "length", "seconds", "means"),
    [
        ([0, 0.5, 1, 1.5, 2], 1, [0, 1, 2], [0, 2, 4]),
        ([0, 1], 3, [0, 1, 2, 3], [0, 0.5, 0.5, 1]),
        ([0], 4.6, [0, 1, 2, 3], [0, 0, 0, 0]),
        ([0, 3], 1, [0, 3], [0, 1]),
    ],
)
def test_a_second_takes_the_mean_of_the_examples_that_hold_its_midpoint(
    starts, length, seconds, means
):
    starts = np.array(starts, dtype=float)
    time, score, _ = mean_by_second(starts, starts + length, np.arange(len(starts)), 4.6)
    assert (list(time), list(score)) == (seconds, means)


def test_repeats_are_scored_apart_and_averaged():
    first, second = noisy(1), noisy(2)
    both = replace(first, table=pd.concat([first.table, second.table.assign(repeat=1)]))
    alone = [
        score_predictions(predictions, Alarms()).metrics["second/auroc"]
        for predictions in (first, second)
    ]
    assert score_predictions(both, Alarms()).metrics["second/auroc"] == pytest.approx(
        np.mean(alone)
    )


def test_saved_predictions_give_the_same_scorecard(tmp_path):
    noisy(0).save(tmp_path / "p.parquet")
    loaded = Predictions.load(tmp_path / "p.parquet")
    assert score_predictions(loaded, Alarms()) == score_predictions(noisy(0), Alarms())


def test_predictions_of_a_later_format_are_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(predictions_module, "FORMAT_VERSION", 4)
        noisy(0).save(tmp_path / "p.parquet")
    with pytest.raises(InputError, match="format version 4"):
        Predictions.load(tmp_path / "p.parquet")
