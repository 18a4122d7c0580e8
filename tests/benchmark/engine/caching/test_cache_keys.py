"""Whatever changes, a warm cache gives what a cold one does."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from seizurebench import Method, Recording
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.methods.base import Scores
from seizurebench.methods.signal import blocks
from support.small_runs import PATIENTWISE, dataset_of, outcome, with_samples

OVERSAMPLED = Protocol(scheme="holdout", oversample_before_split=True)


class Probe(Method):
    """Its scores rest on everything that a method is shown."""

    power: float = 1
    history: int = 0
    on_demand: bool = False
    training_keys = Method.training_keys | {"history"}

    lags = property(lambda self: self.history)
    lazy = property(lambda self: self.on_demand)
    learns = property(lambda self: True)

    def survey(self, signal, spans, groups, n_groups):
        return np.bincount(groups, self.spread(signal, spans), n_groups)[:, None]

    def learn(self, background, seizure):
        return seizure / background

    def tables(self, signal, spans, settings):
        return [(self.spread(signal, spans) + setting)[:, None] ** 2 for setting in settings]

    def spread(self, signal, spans):
        spread = np.concatenate(
            [block.windows().std(axis=(1, 2)) for block in blocks(signal, spans)]
        )
        return spread**self.power * (len(signal.channels[0]) + signal.is_segment)

    def detect(self, estimator, setting, signal, spans, rows):
        (table,) = self.tables(signal, spans.take(rows), [setting])
        return Scores(self.score(estimator, table))

    def default_classifier(self):
        return LogisticRegression()


class Doubled(Probe):
    def spread(self, signal, spans):
        return 2 * super().spread(signal, spans)


def recording(number):
    samples = np.random.default_rng(number).normal(size=(1, 8 * 200))
    samples[:, 8 * 20 : 8 * 40] *= 2
    names = {"name": f"r{number}", "patient": f"p{number}", "channels": ["CZ"]}
    return Recording.from_array(samples, rate=8, seizures=[(20, 40)], **names)


FIRST, SECOND = recording(0), recording(1)
CHANGES = {
    "samples": {"first": with_samples(FIRST, FIRST.read() ** 3)},
    "labels": {"first": replace(FIRST, seizures=((30, 50),))},
    "rate": {"first": replace(FIRST, rate=4)},
    "length": {"first": replace(FIRST, n_samples=8 * 150)},
    "channel names": {"first": replace(FIRST, channels=("FP1",))},
    "segments": {"segments": True},
    "seed": {"seed": 1},
    "class": {"kind": Doubled},
    "a feature's key": {"power": 2},
    "a training key": {"max_background": 15},
    "the classifier's key": {"classifier": LogisticRegression(C=0.01)},
    "history": {"history": 1},
}


def scores(folder, protocol, first=FIRST, segments=False, seed=0, kind=Probe, **keys):
    usual = {"classifier": LogisticRegression(), "max_background": 10, "max_seizure": 10}
    dataset = dataset_of(first, SECOND, segments=segments)
    result = outcome(kind(**usual | keys), dataset, folder, protocol, seed)
    return result.predictions.table["score"].tolist()


@pytest.mark.parametrize(
    ("protocol", "on_demand"),
    [(PATIENTWISE, False), (PATIENTWISE, True), (OVERSAMPLED, False)],
    ids=["tables", "lazy", "oversampled"],
)
def test_no_change_is_answered_from_the_cache(protocol, on_demand, tmp_path):
    before = scores(tmp_path / "warm", protocol, on_demand=on_demand)
    for number, (name, change) in enumerate(CHANGES.items()):
        if not (on_demand and name == "history"):
            warm, cold = (
                scores(tmp_path / folder, protocol, on_demand=on_demand, **change)
                for folder in ("warm", str(number))
            )
            assert warm == cold != before, name
