"""Timings and costs on a clock that only the work itself moves."""

import time

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

from seizurebench import Method, Recording
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.methods.base import Scores
from seizurebench.methods.diagnosis import Diagnosis
from seizurebench.methods.kinds.raw import RawSignal
from support.small_runs import dataset_of, outcome, silent

SPENT_S = []
DATASET = dataset_of(*(silent(name, name, 20, [(5, 15)], ord(name)) for name in "abc"))


class Slow(Method):
    """Features take 3 s a recording, a fit takes 5 s, and a score takes 0.1 s an example."""

    def features(self, windows, rate):
        time.sleep(3)
        return windows.mean(axis=2)

    def default_classifier(self):
        return DummyClassifier()

    def score(self, estimator, examples):
        time.sleep(0.1 * len(examples))
        return np.zeros(len(examples))

    def describe(self, recordings):
        return Diagnosis(metrics={"paper/recordings": len(recordings)})

    def inspect(self, estimator, setting, recording):
        return Diagnosis(metrics={"paper/level": float(recording.read().mean())})


class SlowAndLazy(Slow):
    @property
    def lazy(self):
        return True

    def detect(self, estimator, setting, signal, spans, rows):
        signal.read(0, 1)
        time.sleep(0.1 * len(rows))
        return Scores(np.zeros(len(rows)), {"stages": 4 * len(rows)})


class SlowAndRaw(SlowAndLazy, RawSignal):
    def fit(self, training, seed):
        return [labelled.signal.read(0, 1) for labelled in training]


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Every read takes 2 s."""
    read, fit = Recording.read, DummyClassifier.fit
    monkeypatch.setattr(time, "perf_counter", lambda: sum(SPENT_S))
    monkeypatch.setattr(time, "sleep", SPENT_S.append)
    monkeypatch.setattr(Recording, "read", lambda *given: SPENT_S.append(2) or read(*given))
    monkeypatch.setattr(DummyClassifier, "fit", lambda *given: SPENT_S.append(5) or fit(*given))


@pytest.mark.parametrize(
    ("method", "repeats", "read_s", "detection_s"),
    [(Slow(), 1, 6, 6 + 9 + 6), (Slow(), 2, 6, 6 + 9 + 6), (SlowAndLazy(), 1, 12, 6 + 6)],
)
def test_each_stage_is_charged_its_own_time_whether_cached_or_not(
    method, repeats, read_s, detection_s, tmp_path
):
    protocol = Protocol(scheme="leave_one_out", unit="patient", repeats=repeats)
    stages = {"read_s": read_s, "features_s": 9, "fit_s": 15 * repeats, "predict_s": 6 * repeats}
    expected = stages | {
        "total_s": sum(stages.values()),
        "realtime_factor": 60 / sum(stages.values()),
        "detection_realtime_factor": 60 / detection_s,
    }
    for cached_share in (0, 1):
        metrics = outcome(method, DATASET, tmp_path, protocol).metrics
        assert {name: metrics[f"time/{name}"] for name in expected} == pytest.approx(expected)
        assert metrics["time/cached_share"] == cached_share


def test_a_methods_own_figures_are_averaged_over_examples_and_folds(tmp_path):
    metrics = outcome(SlowAndLazy(), DATASET, tmp_path).metrics
    assert metrics["cost/stages_per_example"] == 4
    assert (metrics["paper/recordings"], metrics["paper/level"]) == (3, ord("b"))


def test_what_a_fit_reads_does_not_slow_detection(tmp_path):
    metrics = outcome(SlowAndRaw(), DATASET, tmp_path).metrics
    assert metrics["time/detection_realtime_factor"] == pytest.approx(60 / (6 + 6))
    assert metrics["time/fit_s"] == pytest.approx(3 * 2 * 2)
