"""Clips that are cut around a seizure have their onset at one time, which no model may learn."""

import pytest
from sklearn.metrics import roc_auc_score

from seizurebench.datasets.recording import Dataset, Recording
from seizurebench.engine.caching.cache import Cache
from seizurebench.engine.evaluation import Evaluation, Resources
from seizurebench.engine.execution.workers import Workers
from seizurebench.engine.planning.plan import make_plan
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.methods.envelope import Envelope
from support.method_inputs import noise
from support.small_runs import run_evaluation


@pytest.mark.parametrize("block_s", [30, 70])
def test_the_envelope_scores_at_chance_on_noise_whose_label_flips_at_70_s(block_s, tmp_path):
    clips = [
        Recording.from_array(
            noise(120, channels=1, rate=64, seed=seed),
            name=f"clip{seed}",
            rate=64,
            channels=["C3-P3"],
            seizures=[(70, 120)],
        )
        for seed in range(200)
    ]
    protocol = Protocol(scheme="holdout", unit="recording", test_fraction=0.8)
    plan = make_plan(Envelope(block_s=block_s, trees=20), Dataset(recordings=clips), protocol, 0)
    outcome = run_evaluation(Evaluation(plan, Resources(Cache(tmp_path), Workers())))
    scored = outcome.predictions.table
    assert roc_auc_score(scored["label"], scored["score"]) == pytest.approx(0.5, abs=0.05)
