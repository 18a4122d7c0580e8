"""Both sides of each limit at which a score appears, vanishes or changes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.leakage import level
from seizurebench.scoring.metrics.szcore import count_events
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.scoring.seconds import mean_by_second
from seizurebench.scoring.statistics.comparisons import compare_all, holm
from support.small_runs import predictions_by_second


@pytest.mark.parametrize(
    ("lengths", "has_rate"),
    [
        ([3730], True),
        ([3729], False),
        ([130] + [300] * 12, True),
        ([129] + [300] * 11 + [299], False),
    ],
)
def test_a_false_alarm_rate_needs_an_hour_of_background_outside_the_tolerance(lengths, has_rate):
    recordings = [
        ("a", ([(10, 70)] if n == 0 else []), np.zeros(length)) for n, length in enumerate(lengths)
    ]
    card = score_predictions(predictions_by_second(*recordings), Alarms())
    assert ("event/fp_per_day" in card.metrics) == ("false_alarms" in card.curves) == has_rate


@pytest.mark.parametrize(
    ("pieces", "has_events"),
    [([30, 30], True), ([29, 87], True), ([29, 86], False), ([10], True), ([10, 10], False)],
)
def test_event_scores_allow_a_quarter_of_the_seconds_to_lie_in_fragments(pieces, has_events):
    predictions = predictions_by_second(("a", [(2, 5)], np.zeros(300)))
    rows = np.concatenate([100 * number + np.arange(piece) for number, piece in enumerate(pieces)])
    card = score_predictions(replace(predictions, table=predictions.table.iloc[rows]), Alarms())
    assert ("event/f1" in card.metrics) == has_events


@pytest.mark.parametrize(
    ("facts", "levels"),
    [
        ({}, {"example", "second", "event"}),
        ({"segments": True}, {"example", "second"}),
        ({"is_detector": False}, {"example"}),
    ],
)
def test_segments_get_no_event_scores_and_epochs_no_scores_by_second(facts, levels, tmp_path):
    predictions = replace(predictions_by_second(("a", [(2, 5)], np.ones(40))), **facts)
    predictions.save(tmp_path / "saved.parquet")
    card = score_predictions(predictions.load(tmp_path / "saved.parquet"), Alarms())
    assert {name.partition("/")[0] for name in card.metrics} & {
        "example",
        "second",
        "event",
    } == levels


@pytest.mark.parametrize(
    ("alarms", "hits", "latency_sum_s"),
    [
        ([(960, 970), (2007, 2010)], 1, 7),
        ([(1120, 1125), (2007, 2010)], 1, 7),
        ([(1119, 1125), (2007, 2010)], 2, 119 + 7),
        ([(960, 970), (1070, 1075)], 1, 70),
        ([(980, 985), (1100, 1105)], 1, -20),
    ],
)
def test_latency_runs_to_the_first_alarm_that_counts_as_a_hit(alarms, hits, latency_sum_s):
    counts = count_events([(1000, 1060), (2000, 2030)], alarms, 3600)
    assert (counts.hits, counts.latency_sum_s) == (hits, latency_sum_s)


@pytest.mark.parametrize(
    ("smooth_s", "expected"), [(2, [0.8, 0.6, 0.2, 0.1]), (9, [0.8, 0.6, 0.4, 0.35])]
)
def test_smoothing_averages_only_the_seconds_that_have_passed(smooth_s, expected):
    assert Alarms(smooth_s=smooth_s).smoothed(np.array([0.8, 0.4, 0, 0.2])) == pytest.approx(
        expected
    )


def test_a_score_at_the_threshold_raises_no_alarm():
    assert Alarms().raised_by(np.array([0.51, 0.5, 0.51])) == [(0, 1), (2, 3)]


@pytest.mark.parametrize(
    ("start", "end", "seconds"),
    [(0.49, 2.51, [0, 1, 2]), (0.5, 2.5, [1]), (0.6, 1.4, []), (2, 9, [2, 3, 4])],
)
def test_an_example_scores_the_whole_seconds_whose_midpoint_lies_inside_it(start, end, seconds):
    time, _, _ = mean_by_second(np.array([start]), np.array([end]), np.ones(1), 5 - 1e-9)
    assert time.tolist() == seconds


def compared(first, second):
    (found,) = compare_all({"a": dict(enumerate(first)), "b": dict(enumerate(second))})
    return found


def test_a_comparison_takes_first_minus_second_over_the_patients_that_both_have():
    first, second = [0.5, 0.7, 0.6, 0.9, 0.8, 0.1], [0.6, 0.7, 0.9, 0.8, 0.9]
    found = compared(first, second)
    assert (found.first, found.second, found.n_units) == ("a", "b", 5)
    assert found.difference == pytest.approx(-0.08)
    assert found.p == pytest.approx(stats.ttest_rel(first[:5], second).pvalue)
    few = compared(first, second[:2])
    assert (few.first, few.second, few.n_units) == ("a", "b", 2)
    assert few.difference == pytest.approx(-0.05)
    assert compared(first, []).difference is None


@pytest.mark.parametrize(
    ("count", "gap", "verdict"),
    [
        (5, 0.25, "cannot tell"),
        (6, 0.25, "different"),
        (6, -0.25, "different"),
        (6, 0, "cannot tell"),
    ],
)
def test_a_difference_that_never_varies_gets_the_sign_test(count, gap, verdict):
    found = compared([0.5 + gap] * count, [0.5] * count)
    assert found.p == pytest.approx(stats.binomtest(count, count).pvalue if gap else 1)
    assert (found.first, found.second, found.n_units) == ("a", "b", count)
    assert (found.difference, found.interval, found.verdict) == (gap, (gap, gap), verdict)


def test_a_corrected_p_value_never_exceeds_one():
    assert holm([0.6, 0.9]) == [1, 1]


@pytest.mark.parametrize(
    ("shares", "expected"),
    [
        ({"patient": 0}, "unseen patient"),
        ({}, "unseen recording"),
        ({"patient": 0.01}, "unseen recording"),
        ({"patient": 1, "recording": 0.01}, "later in time"),
        ({"patient": 1, "recording": 1, "future": 0.01}, "leaky"),
        ({"patient": 0, "oversampled_before_split": 1}, "leaky"),
    ],
)
def test_the_smallest_leak_decides_the_level(shares, expected):
    clean = dict.fromkeys(["samples", "future", "recording", "oversampled_before_split"], 0)
    assert level({f"leakage/{name}": value for name, value in (clean | shares).items()}) == expected


def test_a_patient_without_seizures_does_not_count_toward_event_sensitivity():
    quiet, alarming = np.zeros(100), np.ones(100)
    recordings = ("a", [(10, 20)], alarming), ("b", [(10, 20)], quiet), ("c", [], quiet)
    metrics = score_predictions(predictions_by_second(*recordings), Alarms()).metrics
    assert metrics["event/sensitivity"] == 1 / 2


def test_a_seizure_in_seconds_that_were_not_tested_is_not_counted_as_missed():
    first, second = ("a", [], np.zeros(500)), ("a", [(10, 20), (250, 260)], np.arange(300) < 20)
    predictions = predictions_by_second(first, second)
    table = predictions.table[:600].astype({"score": float})
    card = score_predictions(replace(predictions, table=table), Alarms())
    assert card.metrics["event/sensitivity"] == 1
    assert [timeline["seizures"] for timeline in card.timelines] == [[], [[10, 20]]]


def test_an_alarm_of_exactly_the_least_duration_is_kept():
    assert Alarms(min_duration_s=2).raised_by(np.array([1, 0, 1, 1, 0])) == [(2, 4)]


def test_a_score_at_the_threshold_counts_as_background():
    predictions = predictions_by_second(("a", [(0, 2)], np.array([0.51, 0.5, 0.5, 0.5])))
    metrics = score_predictions(predictions, Alarms()).metrics
    assert (metrics["second/sensitivity"], metrics["second/specificity"]) == (1 / 2, 1)
