"""Work that is counted for each example, by class and over patients."""

from dataclasses import replace

import numpy as np
import pytest

from seizurebench.engine.planning.protocols import Protocol
from seizurebench.methods.kinds.lazy import CountedScores, LazyScoring
from support.small_runs import cohort, dataset_of, method_named, outcome, silent

FOLDS = Protocol(scheme="kfold", folds=2)
RECORDINGS = [
    silent("a1", "a", 20, [(10, 20)], level=1),
    silent("a2", "a", 40, level=1),
    silent("b", "b", 20, [(10, 20)], level=3),
]


class Counting(LazyScoring):
    """An example takes as many stages as the signal's level, and 12 more from 10 s to 20 s."""

    def features(self, windows, rate):
        return windows.mean(axis=2)

    def default_classifier(self):
        from sklearn.dummy import DummyClassifier

        return DummyClassifier()

    def detect(self, estimator, setting, signal, spans, rows):
        stages = int(signal.read(0, 1)[0, 0]) + 12 * ((rows >= 10) & (rows < 20))
        return CountedScores(np.zeros(len(rows)), {"stages": stages.sum()}, {"stages": stages})


def costs(dataset, folder):
    metrics = outcome(Counting(), dataset, folder, FOLDS).metrics
    return {name[5:]: value for name, value in metrics.items() if name.startswith("cost/")}


def test_each_patient_weighs_the_same_and_each_class_has_its_own_mean(tmp_path):
    for _ in ("cold", "cached"):
        assert costs(dataset_of(*RECORDINGS), tmp_path) == pytest.approx(
            {
                "stages_per_example": 6,
                "stages_per_example_by_patient": (5 + 9) / 2,
                "stages_per_seizure_example": 14,
                "stages_per_background_example": (10 + 160 + 30) / 60,
            }
        )


def test_there_is_no_mean_over_patients_who_are_unknown(tmp_path):
    unnamed = dataset_of(*(replace(recording, patient=None, case=None) for recording in RECORDINGS))
    assert "stages_per_example_by_patient" not in costs(unnamed, tmp_path)


def test_the_cascades_stages_by_class_add_up_to_its_total(tmp_path):
    found = outcome(method_named("cascade"), cohort(2, 1), tmp_path)
    share = found.predictions.table["label"].mean()
    seizure, background = (
        found.metrics[f"cost/stages_per_{kind}_example"] for kind in ("seizure", "background")
    )
    assert seizure > background
    assert share * seizure + (1 - share) * background == pytest.approx(
        found.metrics["cost/stages_per_example"]
    )
