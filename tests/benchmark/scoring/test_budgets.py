from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from seizurebench import InputError
from seizurebench.scoring.alarm_settings import AlarmChoice, Alarms
from seizurebench.scoring.budget import choose_alarms, require_background
from seizurebench.scoring.predictions import FoldChoice, Predictions
from seizurebench.scoring.scorecard import score_predictions
from support.small_runs import predictions_by_second

AT_12, RATE = "event/sensitivity_at_12_per_day", "event/fp_per_background_day"
BUDGET = Alarms(budget_per_day=12)
SEIZURE = [(1000, 1060)]


def scores_with(*bursts, seconds=3750):
    """With one seizure, an hour of background. Each burst lasts 30 s."""
    scores = np.zeros(seconds)
    for start, score in bursts:
        scores[start : start + 30] = score
    return scores


def scorecard(*recordings):
    return score_predictions(predictions_by_second(*recordings), Alarms())


def test_one_threshold_for_all_patients_spends_the_budget_and_no_more():
    card = scorecard(
        ("a", SEIZURE, scores_with((1000, 0.9), (2000, 0.8))),
        ("b", SEIZURE, scores_with((1000, 0.4), (2000, 0.45))),
        ("c", SEIZURE, scores_with((1000, 0.2), (2000, 0.3))),
        ("d", [], scores_with(seconds=3600)),
    )
    assert card.metrics[AT_12] == pytest.approx(2 / 3)
    assert [own.get(AT_12) for own in card.units.values()] == [1, 1, 0, None]
    assert card.metrics["event/alarm_share_at_12_per_day"] == 60 / 14_400
    assert [own[RATE] for own in card.units.values()] == [24, 0, 0, 0]
    assert (card.metrics[RATE], card.metrics["event/background_h"]) == (6, 4)
    assert "needs 24 h" in card.withheld["event/sensitivity_at_1_per_day"]


@pytest.mark.parametrize("scores", [np.ones(300), np.arange(300) % 80 == 0])
def test_an_endless_alarm_is_within_no_budget_though_all_its_pieces_touch_seizures(scores):
    metrics = scorecard(*[("a", [(140, 150)], 1.0 * scores)] * 40).metrics
    assert (metrics["event/false_alarms"], metrics["event/sensitivity"]) == (0, 1)
    assert metrics["event/alarm_share"] > 0.5
    assert metrics[AT_12] == 0


@pytest.mark.parametrize(("false_alarms", "expected"), [(1, 1), (2, 0)])
def test_a_tool_that_gives_only_events_is_one_point(false_alarms, expected):
    bursts = [(1000 * (n + 1), 1) for n in range(false_alarms + 1)]
    card = scorecard(("a", SEIZURE, scores_with(*bursts, seconds=7350)))
    assert card.metrics[AT_12] == expected
    assert card.curves["false_alarms"]["x"] == [0, 12 * false_alarms]


@pytest.mark.parametrize("count", [0, 1, 5])
def test_short_seizure_free_recordings_get_a_rate_whose_interval_holds_the_exact_one(count):
    people = [(f"p{n}", [], scores_with((9, n < count), seconds=300)) for n in range(48)]
    card = scorecard(*people)
    exact = 3 * stats.chi2.ppf([0.025, 0.975], [2 * count or 1e-9, 2 * count + 2])
    low, high = card.intervals[RATE]
    assert card.metrics[RATE] == 6 * count
    assert 0.8 * exact[0] <= low <= exact[0] + 1e-9
    assert exact[1] - 1e-9 <= high <= 1.1 * exact[1]


def test_false_alarms_that_all_come_from_one_person_widen_the_interval():
    noisy = ("a", [], scores_with(*((200 * n, 1) for n in range(12)), seconds=3600))
    card = scorecard(noisy, *((f"p{n}", [], np.zeros(3600)) for n in range(7)))
    assert card.intervals[RATE][1] > 2 * 1.5 * stats.chi2.ppf(0.975, 26)


def test_a_score_that_is_constant_in_each_fold_has_an_auroc_of_one_half():
    base = predictions_by_second(("a", [(10, 40)], np.zeros(200)))
    table = base.table[:197]
    fold = np.random.default_rng(0).integers(2, size=197) + table["label"]
    windows = table.assign(fold=fold, end_s=table["start_s"] + 4, score=0.1 + fold / 3)
    metrics = score_predictions(replace(base, table=windows), Alarms()).metrics
    assert metrics["second/auroc"] > 0.8
    assert metrics["patient/auroc"] == 0.5


def test_patients_weigh_alike_and_need_a_model_that_scored_both_classes():
    ramp = np.arange(100) / 100
    split = [("c", [(0, 100)], ramp), ("c", [], ramp)]
    card = scorecard(("a", [(50, 100)], ramp), ("b", [(0, 5)], ramp), *split)
    assert [own.get("patient/auroc") for own in card.units.values()] == [1, 0, None]
    assert card.metrics["patient/auroc"] == 0.5
    assert "no model scored both" in scorecard(*split).withheld["patient/auroc"]


def test_each_second_of_a_stretch_is_alarmed_with_its_own_folds_settings(tmp_path):
    base = predictions_by_second(("a", [], scores_with((100, 0.4), (1985, 0.4), (3000, 0.4))))
    choices = [
        FoldChoice(0, fold, {}, AlarmChoice(Alarms(threshold=threshold), {RATE: 3.0}))
        for fold, threshold in enumerate([0.3, 0.6])
    ]
    table = base.table.assign(fold=(base.table["start_s"] >= 2000).astype(int))
    replace(base, table=table, choices=choices).save(tmp_path / "p.parquet")
    loaded = Predictions.load(tmp_path / "p.parquet")
    card = score_predictions(loaded, BUDGET)
    assert list(loaded.choices) == choices
    assert card.timelines[0]["alarms"] == [[100, 130], [1985, 2000]]
    assert [fold["alarms/threshold"] for fold in card.folds] == [0.3, 0.6]
    assert card.metrics["event/false_alarms"] == 2
    assert score_predictions(loaded, Alarms()).metrics["event/false_alarms"] == 0


def test_without_seizures_the_threshold_lies_between_the_false_alarms_around_the_budget():
    peaks = [(1000, 0.9), (3000, 0.7), (5000, 0.6), (7000, 0.5)]
    held_out = predictions_by_second(("a", [], scores_with(*peaks, seconds=6 * 3600)))
    choice = choose_alarms(held_out, Alarms(budget_per_day=12, merge_s=7))
    assert choice.alarms.threshold == pytest.approx(0.6 - (0.6 - 0.5) / 3)
    assert (choice.alarms.merge_s, choice.alarms.budget_per_day) == (7, None)
    assert choice.expected == {"event/false_alarms": 3, RATE: 12, "event/background_h": 6}


@pytest.mark.parametrize("allowed", [1.5, 3])
def test_new_background_is_as_likely_to_exceed_the_budget_as_not(allowed):
    random, within = np.random.default_rng(0), []
    for _ in range(150):
        # A threshold t lets 20 (1 - t) of these peaks through on average.
        peaks = zip(range(0, 4000, 200), random.random(20), strict=True)
        held_out = predictions_by_second(("a", [], scores_with(*peaks, seconds=4320)))
        choice = choose_alarms(held_out, Alarms(budget_per_day=20 * allowed))
        assert choice.expected["event/false_alarms"] <= allowed
        within.append(20 * (1 - choice.alarms.threshold) <= allowed)
    assert np.mean(within) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(("faintest", "threshold"), [(0.1, 0.3), (0.7, 0.5)])
def test_the_budget_is_spent_unless_every_seizure_is_found_without(faintest, threshold):
    background = [(start, 0.3) for start in (2000, 2500, 3000)]
    held_out = predictions_by_second(
        ("a", SEIZURE, scores_with((1000, 0.9), *background)),
        ("b", SEIZURE, scores_with((1000, faintest), *background)),
    )
    assert choose_alarms(held_out, BUDGET).alarms.threshold == pytest.approx(threshold)


def test_the_choice_takes_the_shape_that_tells_seizures_from_false_alarms():
    scores = scores_with((1000, 0.6), seconds=15_000)
    for start in range(2000, 15_000, 500):
        scores[start : start + 8] = 1
    held_out = predictions_by_second(("a", SEIZURE, scores))
    choice = choose_alarms(held_out, BUDGET)
    metrics = score_predictions(held_out, choice.alarms).metrics
    assert choice.expected == pytest.approx({name: metrics[name] for name in choice.expected})
    assert (metrics["event/sensitivity"], metrics[RATE]) == (1, 0)


def test_a_constant_score_gets_a_threshold_that_a_slightly_higher_one_does_not_pass():
    held_out = predictions_by_second(("a", SEIZURE, np.full(7350, 0.4)))
    assert choose_alarms(held_out, BUDGET).alarms.threshold == pytest.approx(0.7)


def test_too_little_background_is_refused_with_what_there_is_and_what_it_takes():
    held_out = predictions_by_second(("a", SEIZURE, scores_with()))
    message = r"takes 2 h of background .* give 1 h.* a budget of 24 or more"
    with pytest.raises(InputError, match=message):
        choose_alarms(held_out, BUDGET)
    with pytest.raises(InputError, match=message):
        require_background([[*held_out.recordings] * 3, held_out.recordings], 12)
    require_background([held_out.recordings], 24)
