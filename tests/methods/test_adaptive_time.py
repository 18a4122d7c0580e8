"""A running background must not tell how far into a clip an example lies."""

import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

import seizurebench
from seizurebench.datasets import bids
from seizurebench.methods.adaptive import Adaptive
from seizurebench.methods.features import background
from support.lead_in import with_lead_in_cut
from support.method_inputs import noise, signal_of, table_of
from support.small_runs import method_named


def auroc_on_noise_whose_label_flips_at_70_s(method, n_trained=300):
    clips = [signal_of(noise(120, rate=64, seed=seed), 64) for seed in range(2 * n_trained)]
    labels = method.spans(clips[0]).end_s - method.window_s / 2 >= 70
    trained, tested = np.split(np.concatenate([table_of(method, clip) for clip in clips]), 2)
    with threadpool_limits(limits=1):
        estimator = method.estimator(0).fit(trained, np.tile(labels, n_trained))
        return roc_auc_score(np.tile(labels, n_trained), method.score(estimator, tested))


@pytest.mark.parametrize(
    ("classifier", "tolerance"), [(None, 0.03), (HistGradientBoostingClassifier(max_depth=4), 0.06)]
)
def test_noise_whose_label_flips_at_70_s_scores_near_chance(classifier, tolerance):
    auroc = auroc_on_noise_whose_label_flips_at_70_s(Adaptive(classifier=classifier))
    assert auroc == pytest.approx(0.5, abs=tolerance)


def test_the_shipped_features_and_trees_score_near_chance_on_that_noise():
    method = method_named("adaptive").model_copy(update={"trees": 100})
    auroc = auroc_on_noise_whose_label_flips_at_70_s(method, n_trained=100)
    assert auroc == pytest.approx(0.5, abs=0.06)


def test_that_noise_exposes_a_background_that_holds_the_window_itself(monkeypatch):
    def whole_past(stops, n_window, count, reach):
        return np.arange(count) * stops[:, None] // count

    monkeypatch.setattr(background, "background_frames", whole_past)
    trees = HistGradientBoostingClassifier(max_depth=4)
    assert auroc_on_noise_whose_label_flips_at_70_s(Adaptive(classifier=trees)) > 0.58


def test_the_score_holds_when_a_random_stretch_of_each_lead_in_is_cut_off(real_data):
    clips = with_lead_in_cut(bids.load(real_data / "chbmit-clips"), seed=0)
    assert len({clip.seizures[0][0] for clip in clips.recordings}) > 20

    def auroc(method, *protocol):
        return seizurebench.evaluate(method, clips, *protocol).metrics["value"]["second/auroc"]

    assert auroc(Adaptive()) > max(0.88, auroc("line_length"))
    halves = "kfold10", {"protocol.unit": "patient", "protocol.folds": 2}  # Networks are slow.
    assert auroc("adaptive", *halves) > auroc("line_length", *halves)
