from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.metrics.szcore import count_events
from seizurebench.scoring.scorecard import score_predictions
from support.small_runs import predictions_by_second

SEIZURE = [(1000, 1060)]


def hour_with(alarms, seconds=3600):
    scores = np.zeros(seconds)
    for start, end in alarms:
        scores[start:end] = 0.9
    return scores


def scorecard(*recordings, **alarms):
    return score_predictions(predictions_by_second(*recordings), Alarms(**alarms))


@pytest.mark.parametrize(
    ("seizures", "alarms", "hits", "false_alarms"),
    [
        (SEIZURE, [(960, 971)], 1, 0),
        (SEIZURE, [(960, 970)], 0, 1),
        (SEIZURE, [(1119, 1125)], 1, 0),
        (SEIZURE, [(1120, 1125)], 0, 1),
        ([], [(100, 110), (199, 210)], 0, 1),
        ([], [(100, 110), (200, 210)], 0, 2),
    ],
)
def test_szcores_tolerances_and_merging_decide_a_hit(seizures, alarms, hits, false_alarms):
    metrics = scorecard(("a", seizures, hour_with(alarms)), ("a", [], hour_with([]))).metrics
    assert metrics.get("event/sensitivity") == (hits if seizures else None)
    assert metrics["event/fp_per_day"] == false_alarms * 12


def test_no_alarms_give_an_f1_of_zero_and_no_precision_or_latency():
    card = scorecard(("a", SEIZURE, hour_with([])))
    assert card.metrics["event/f1"] == 0
    assert card.withheld["event/precision"] == card.withheld["event/latency_s"]
    assert "event/precision" not in card.metrics


@given(st.permutations([(2000, 2010), (100, 110), (105, 108), (990, 1010), (3000, 3001)]))
def test_unsorted_and_nested_events_score_the_same(alarms):
    assert count_events([(2500, 2520), *SEIZURE], alarms, 3600) == (2, 1, 3, -10, 3600)


def test_counts_are_summed_within_a_patient_and_then_averaged_over_patients():
    hit, miss = hour_with([(1012, 1030)]), hour_with([])
    early = hour_with([(900, 1004), (3000, 3010)])
    card = scorecard(("a", SEIZURE, hit), *[("a", SEIZURE, miss)] * 3, ("b", SEIZURE, early))
    assert card.metrics["event/sensitivity"] == (1 / 4 + 1) / 2
    assert card.metrics["event/precision"] == (1 + 1 / 2) / 2
    assert card.metrics["event/fp_per_day"] == (0 + 24) / 2
    assert card.metrics["event/latency_s"] == (12 - 30) / 2


@given(st.integers(0, 1000))
def test_event_scores_equal_those_of_timescoring_on_the_raw_masks(seed):
    scores = np.random.default_rng(seed).random(4000) ** 300
    seizures = [(500, 540), (600, 610), (2000, 2400)]
    reference = EventScoring(Annotation(seizures, 1, 4000), Annotation(scores > 0.5, 1))
    metrics = scorecard(("a", seizures, scores)).metrics
    assert metrics["event/f1"] == pytest.approx(reference.f1)
    assert metrics["event/sensitivity"] == pytest.approx(reference.sensitivity)


@pytest.mark.parametrize(
    ("recordings", "reason"),
    [
        ([("a", SEIZURE, hour_with([], 2000))], "only 1850 s of background"),
        ([("a", [(70, 90)], hour_with([], 120))] * 50, "only 2000 s of background outside"),
    ],
)
def test_false_alarm_rates_are_withheld_with_the_reason(recordings, reason):
    card = scorecard(*recordings)
    for name in ("event/fp_per_day", "second/fp_per_hour", "example/fp_per_hour"):
        assert name not in card.metrics
        assert name not in card.patients["a"]
        assert reason in card.withheld[name]


def test_event_scores_are_withheld_where_test_seconds_are_scattered():
    predictions = predictions_by_second(("a", SEIZURE, hour_with([], 9000)))
    scattered = predictions.table.drop(predictions.table.index[::3])
    card = score_predictions(replace(predictions, table=scattered), Alarms())
    assert not [name for name in card.metrics if name.startswith("event/") or "fp_per" in name]
    assert "scattered" in card.withheld["event/f1"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [(1, 2), (4, 8), (9, 10)]),
        ({"threshold": 0.75}, [(1, 2), (4, 7)]),
        ({"smooth_s": 3}, [(5, 9)]),
        ({"merge_s": 2}, [(1, 2), (4, 10)]),
        ({"min_duration_s": 2}, [(4, 8)]),
    ],
)
def test_alarm_settings_turn_scores_into_alarms(settings, expected):
    assert Alarms(**settings).raised_by(np.array([0, 1, 0, 0, 1, 1, 1, 0.7, 0, 0.6])) == expected
