"""What the page calls a hit, a miss or a false alarm is what the run's scores count."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seizurebench.review.cases import by_priority
from seizurebench.review.outcomes import outcomes_of
from seizurebench.scoring.alarm_settings import AlarmChoice, Alarms
from seizurebench.scoring.predictions import FoldChoice, Predictions, RecordingFacts
from seizurebench.scoring.scorecard import score_predictions

SECONDS = 5000
SEIZURES = ((10.5, 30.2), (100, 110), (600, 1000.7), (1500.2, 1500.8), (4980, 5000))


def predicted(scores, seizures=SEIZURES, first=0):
    """A patient for each row of scores, whose halves two folds tested."""
    time = np.arange(first, SECONDS, dtype=float)
    label = np.any([(time >= start) & (time < end) for start, end in seizures], axis=0)
    columns = {"repeat": 0, "fold": (time >= 1000).astype(int), "start_s": time, "end_s": time + 1}
    tables = [
        pd.DataFrame(columns | {"recording": number, "label": label, "score": score[first:]})
        for number, score in enumerate(scores)
    ]
    facts = [RecordingFacts(*[f"p{n}"] * 4, 0, SECONDS, seizures) for n in range(len(scores))]
    return Predictions.from_codes(pd.concat(tables, ignore_index=True), facts)


def with_thresholds(predictions, *thresholds):
    chosen = [AlarmChoice(Alarms(threshold=threshold), {}) for threshold in thresholds]
    return replace(predictions, choices=[FoldChoice(0, n, {}, c) for n, c in enumerate(chosen)])


@pytest.mark.parametrize(
    "alarms",
    [
        Alarms(threshold=0),
        Alarms(threshold=1),
        Alarms(threshold=0.995),
        Alarms(threshold=0.9, smooth_s=3, merge_s=20, min_duration_s=2),
        Alarms(budget_per_day=12),
    ],
)
def test_cases_add_up_to_the_event_scores_of_each_patient(alarms):
    scores = np.random.default_rng(0).random((2, SECONDS))
    predictions = with_thresholds(predicted(scores, first=20), 0.999, 0.99)
    outcomes, scorecard = outcomes_of(predictions, alarms), score_predictions(predictions, alarms)
    assert len(scorecard.patients) == 2
    for patient, metrics in scorecard.patients.items():
        missed, false, hit = outcomes.of([patient]).totals.values()
        assert hit / (hit + missed) == pytest.approx(metrics["event/sensitivity"])
        assert false * 86_400 / (SECONDS - 20) == pytest.approx(metrics["event/fp_per_day"])


def test_each_fold_has_its_own_threshold_under_a_budget():
    scores = np.zeros((1, SECONDS))
    scores[0, [210, 700, 1210, 1700, 1701]] = 0.6
    predictions = with_thresholds(predicted(scores, ((200, 230), (1200, 1230))), 0.7, 0.4)
    outcomes = outcomes_of(predictions, Alarms(budget_per_day=12))
    cases = {(case.kind, case.start_s, case.end_s) for case in outcomes.cases}
    assert cases == {("missed", 200, 230), ("hit", 1200, 1230), ("false", 1700, 1702)}
    assert outcomes.tracks["p0"].thresholds[[999, 1000]].tolist() == [0.7, 0.4]


def test_a_shuffled_split_gives_examples_that_add_up_to_its_example_scores():
    whole = predicted(np.random.default_rng(0).random((2, SECONDS)))
    predictions = replace(whole, table=whole.table.sample(frac=0.3, random_state=0))
    outcomes = outcomes_of(predictions, Alarms())
    metrics = score_predictions(predictions, Alarms()).metrics
    missed, false, hit = outcomes.totals.values()
    assert "scattered" in outcomes.why_no_events
    assert hit / (hit + missed) == pytest.approx(metrics["example/sensitivity"])
    assert 1 - (missed + false) / len(predictions.table) == pytest.approx(
        metrics["example/accuracy"]
    )


def test_patients_take_turns_with_their_longest_false_alarm_first():
    scores = np.zeros((2, SECONDS))
    scores[0, 200:210] = scores[0, 500:530] = scores[1, 800:802] = 1
    cases = by_priority(outcomes_of(predicted(scores, ((1900, 1910),)), Alarms()).cases)
    assert [case.start_s for case in cases if case.kind == "false"] == [500, 800, 200]


def test_a_seizure_that_is_missed_above_the_threshold_says_why():
    scores = np.zeros((1, SECONDS))
    scores[0, 210:212] = 0.9
    predictions = predicted(scores, ((200, 230), (1200, 1230)))
    brief, faint = outcomes_of(predictions, Alarms(min_duration_s=5)).cases
    assert (brief.kind, faint.kind) == ("missed", "missed")
    assert "least duration" in brief.remark
    assert "least duration" not in faint.remark
