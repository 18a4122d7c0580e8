"""What earlier releases stored still opens. Add samples for a new version; never change one."""

import json
from pathlib import Path

import pytest

from seizurebench.config.catalog import Catalog
from seizurebench.models.model_file import load_model
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.tracking.summary import Summary
from support.small_runs import cohort

VERSION_1 = Path(__file__).parent / "stored" / "v1"
VERSION_2 = VERSION_1.with_name("v2")


def test_a_run_of_version_1_opens_whole_and_scores_the_same():
    text = (VERSION_1 / "summary.json").read_text()
    summary = Summary.from_json(text)
    expected = json.loads(text) | {"format_version": 3, "series": {}, "marks": {}, "seen": None}
    expected["data"] |= {"set_aside_s": 0, "provenance": []}
    expected["scorecard"] |= {"tested": None, "parts": {}, "choices": []}
    assert json.loads(summary.to_json()) == expected
    card = score_predictions(Predictions.load(VERSION_1 / "predictions.parquet"), Alarms())
    stored = summary.scorecard.metrics
    assert {name: card.metrics[name] for name in stored} == pytest.approx(stored)


def test_predictions_of_version_2_open_with_their_parts_and_their_folds_choices():
    predictions = Predictions.load(VERSION_2 / "predictions.parquet")
    card = score_predictions(predictions, Alarms(budget_per_day=12))
    assert [(choice["settings"], choice["alarms"]["threshold"]) for choice in card.choices] == [
        ({"window_s": 1}, 0.25),
        ({"window_s": 2}, 0.75),
    ]
    assert {name: own["event/false_alarms"] for name, own in card.parts.items()} == {
        "ward": 1,
        "home": 0,
    }


@pytest.mark.parametrize(
    "path",
    sorted(VERSION_1.parent.glob("v*/*.skops")),
    ids=lambda path: path.parent.name + path.stem,
)
def test_a_stored_model_gives_the_scores_that_it_gave(path):
    model, _ = load_model(path, Catalog())
    _, scores = model.score(cohort(1, 1, seed=9).recordings[0])
    expected = json.loads(path.with_name("scores.json").read_text())[path.stem]
    assert scores[::10] == pytest.approx(expected, abs=1e-3)


def test_a_model_of_version_2_keeps_the_alarms_that_were_chosen_for_its_budget():
    _, facts = load_model(VERSION_2 / "parabolic.skops", Catalog())
    assert facts["trained_on"]["budget_per_day"] == 200
    assert facts["alarms"]["threshold"] != Alarms().threshold
