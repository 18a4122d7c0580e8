"""Every part of a scorecard, on cases that are worked by hand or by scikit-learn and SciPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn import metrics as reference

from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.scoring.statistics import intervals
from support.small_runs import predictions_by_second

SEIZURE = [(1000, 1060)]


def scores_with(*alarms, seconds=4000):
    scores = np.zeros(seconds)
    for start, end, score in alarms:
        scores[start:end] = score
    return scores


def scorecard(*recordings, **alarms):
    return score_predictions(predictions_by_second(*recordings), Alarms(**alarms))


def test_the_curves_pass_through_scikit_learns_points():
    scores = np.random.default_rng(0).permutation(21) / 21
    label = np.arange(21) < 7
    curves = scorecard(("a", [(0, 7)], scores)).curves
    x, y, _ = reference.roc_curve(label, scores, drop_intermediate=False)
    precision, recall, _ = reference.precision_recall_curve(label, scores)
    for name, expected in {
        "roc": (x, y),
        "precision_recall": (recall[-2::-1], precision[-2::-1]),
    }.items():
        assert curves[name]["x"] == pytest.approx(expected[0], abs=1e-4)
        assert curves[name]["y"] == pytest.approx(expected[1], abs=1e-4)


def test_the_false_alarm_curve_counts_all_false_alarms_over_all_background():
    found = scores_with((1010, 1020, 0.75), (2000, 2005, 0.4), (3000, 3005, 0.92), seconds=4320)
    card = scorecard(("a", [*SEIZURE, (3500, 3510)], found), ("b", [], scores_with()))
    curve = card.curves["false_alarms"]
    background_s = 4320 - 150 - 100 + 4000
    assert curve["threshold"] == [0.92, 0.75, 0.4, 0]
    assert curve["x"] == pytest.approx(np.array([0, 1, 1, 2]) * 86_400 / background_s, abs=1e-4)
    assert curve["y"] == [0, 0, 0.5, 0.5]
    assert curve["alarm_share"] == pytest.approx(np.array([0, 5, 5, 10]) / background_s, abs=1e-5)


def test_each_patients_row_holds_that_patients_own_numbers():
    card = scorecard(
        ("b", SEIZURE, scores_with((1012, 1042, 1), (3000, 3006, 1), seconds=7200)),
        ("a", SEIZURE, scores_with(seconds=5400)),
        ("c", SEIZURE, scores_with((1000, 1060, 1), (1500, 1510, 1), seconds=1800)),
        ("b", [], scores_with((5, 8, 1), seconds=3600)),
    )
    names = "event/f1", "event/latency_s", "event/fp_per_day", "second/fp_per_hour"
    assert {name: [row.get(key) for key in names] for name, row in card.patients.items()} == {
        "a": [0, None, 0, 0],
        "b": [1 / 2, 12, 16, 3],
        "c": [2 / 3, 0, None, None],
    }
    assert card.units["b"]["second/accuracy"] == pytest.approx(1 - 39 / 10_800)
    assert card.metrics["second/fp_per_hour"] == pytest.approx(19 / 5)
    assert card.scored_s == 5 * 3600
    assert [fold["second/specificity"] for fold in card.folds] == pytest.approx(
        [1 - 6 / 7140, 1, 1 - 10 / 1740, 1 - 3 / 3600]
    )


def test_two_cases_of_one_person_have_two_rows_and_count_as_one_patient():
    hit, miss = scores_with((1000, 1060, 1)), scores_with()
    predictions = predictions_by_second(
        *((name, SEIZURE, scores) for name, scores in zip("aab", (hit, miss, hit), strict=True))
    )
    first, second, third = predictions.recordings
    cases = replace(predictions, recordings=[first, replace(second, case="a again"), third])
    card = score_predictions(cases, Alarms())
    found = {name: row["event/sensitivity"] for name, row in card.patients.items()}
    assert found == {"a": 1, "a again": 0, "b": 1}
    assert list(card.units) == ["a", "b"]
    assert card.metrics["event/sensitivity"] == (1 / 2 + 1) / 2


def test_a_repeat_in_which_a_metric_is_undefined_does_not_lower_its_mean():
    alarming = predictions_by_second(("a", [(0, 3)], scores_with((0, 4, 1), seconds=10)))
    quiet = alarming.table.assign(repeat=1, score=0.0)
    card = score_predictions(replace(alarming, table=pd.concat([alarming.table, quiet])), Alarms())
    assert (card.metrics["second/precision"], card.metrics["second/sensitivity"]) == (3 / 4, 1 / 2)
    assert [(fold["repeat"], fold["fold"]) for fold in card.folds] == [(0, 0), (1, 0)]
    assert card.scored_s == 10


def test_intervals_are_students_from_the_spread_of_resampled_patients():
    false_alarms, hits, delays = [0, 0, 0, 0, 1, 9], [1, 3, 5, 7, 9, 20], [-20, -9, 0, 2, 5, 30]
    recordings = []
    for number, (count, hit, delay) in enumerate(zip(false_alarms, hits, delays, strict=True)):
        alarms = [(2000 + 100 * n, 2001 + 100 * n, 1) for n in range(count)]
        alarms += [(1000 + delay, 1001 + delay, 1)] if delay < 0 else []
        alarms += [(1000 + max(delay, 0), 1000 + max(delay, 0) + hit, 1)]
        recordings.append((f"p{number}", SEIZURE, scores_with(*alarms, seconds=4320)))
    card = scorecard(*recordings)

    def margin(values):
        return stats.t.ppf(0.975, 5) * stats.sem(values)

    latency, rate, share = np.array(delays), 20 * np.array(false_alarms), np.array(hits) / 60
    mean = share.mean()
    logits = special.logit(mean) + np.array([-1, 1]) * margin(share) / (mean * (1 - mean))
    expected = {
        "event/latency_s": (latency.mean() - margin(latency), latency.mean() + margin(latency)),
        "event/fp_per_day": (0, rate.mean() + margin(rate)),
        "second/sensitivity": special.expit(logits),
    }
    for name, bounds in expected.items():
        assert card.intervals[name] == pytest.approx(bounds, rel=0.04)
    f1 = 2 / (2 + np.array(false_alarms))
    drawn = intervals.resampling_weights(6) @ f1 / 6
    assert card.replicates["event/f1"] == pytest.approx(drawn, abs=1e-4)


@pytest.mark.parametrize("hits", [0, 8])
def test_a_share_that_all_patients_agree_on_gets_the_exact_binomial_interval(hits):
    found = intervals.interval(np.full(100, hits / 8), 8, hits / 8, share=True)
    assert found == pytest.approx(stats.binomtest(hits, 8).proportion_ci())


@pytest.mark.parametrize(("undefined", "has_interval"), [(10, True), (11, False)])
def test_an_interval_needs_nine_in_ten_replicates_to_be_defined(undefined, has_interval):
    replicates = np.append(np.full(undefined, np.nan), np.resize([4.0, 6.0], 100 - undefined))
    expected = stats.t.interval(0.95, 4, loc=5, scale=(5 / 4) ** 0.5)
    assert intervals.interval(replicates, 5, 5) == (
        pytest.approx(expected) if has_interval else None
    )


def test_a_timeline_shows_each_steps_peak_in_the_time_of_the_file():
    scores = scores_with((201, 202, 0.426), (300, 310, 0.9), (311, 320, 0.8), seconds=700)
    predictions = predictions_by_second(("a", [(50, 120), (290, 330)], scores))
    piece = replace(predictions.recordings[0], offset_s=5000, file="night.edf")
    tested = replace(predictions, table=predictions.table[100:], recordings=[piece])
    percent = [0] * 50 + [43] + [0] * 49 + [90] * 5 + [80] * 5 + [0] * 190
    assert score_predictions(tested, Alarms()).timelines == [
        {
            "recording": "night.edf",
            "patient": "a",
            "start_s": 5100,
            "step_s": 2,
            "percent": percent,
            "seizures": [[5100, 5120], [5290, 5330]],
            "alarms": [[5300, 5320]],
        }
    ]


@pytest.mark.parametrize("folds", ["00100111", "01000111", "00011110", "01111000"])
def test_a_folds_row_holds_its_own_seconds_however_the_folds_interleave(folds):
    right, fold = np.array([1, 0, 0, 1, 1, 1, 0, 1]), np.array([int(fold) for fold in folds])
    predictions = predictions_by_second(("a", [(0, 8)], right.astype(float)))
    table = predictions.table.assign(fold=fold)
    card = score_predictions(replace(predictions, table=table), Alarms())
    assert [(row["repeat"], row["fold"], row["second/accuracy"]) for row in card.folds] == [
        (0, number, right[fold == number].mean()) for number in (0, 1)
    ]


def test_a_detectors_curves_are_drawn_from_its_seconds():
    predictions = predictions_by_second(("a", [(0, 2)], np.array([0.9, 0.8, 0.2, 0.1])))
    table = predictions.table.assign(label=[True, False, True, False])
    curves = score_predictions(replace(predictions, table=table), Alarms()).curves
    assert curves["roc"] == {"x": [0, 0, 0, 0.5, 1], "y": [0, 0.5, 1, 1, 1]}


def test_a_replicate_that_draws_no_patient_with_a_seizure_has_no_auroc():
    scores = scores_with((0, 2, 1), seconds=6)
    card = scorecard(*((name, ([(0, 2)] if name < "d" else []), scores) for name in "abcde"))
    draws_none = intervals.resampling_weights(5)[:, :3].sum(axis=1) == 0
    assert draws_none.any()
    assert [value is None for value in card.replicates["second/auroc"]] == draws_none.tolist()
