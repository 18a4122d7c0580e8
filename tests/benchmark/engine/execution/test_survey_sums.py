"""What a method that learns is told of a fold when only part of the signal is surveyed."""

from typing import ClassVar

import numpy as np
from sklearn.dummy import DummyClassifier

from seizurebench import Method
from seizurebench.methods.signal import blocks
from support.small_runs import dataset_of, outcome, silent, with_samples

LEARNED = []


class Summing(Method):
    learns: ClassVar[bool] = True

    def survey(self, signal, spans, groups, n_groups):
        levels = np.concatenate(
            [block.windows().mean(axis=(1, 2)) for block in blocks(signal, spans)]
        )
        return np.stack(
            [np.bincount(groups, weights, n_groups) for weights in (levels**0, levels)], axis=1
        )

    def learn(self, background, seizure):
        LEARNED.append([*background, *seizure])
        return background

    def features(self, windows, rate):
        return windows.mean(axis=2)

    def default_classifier(self):
        return DummyClassifier()


def ramp(name, gain):
    """The level is the second's number times the gain, and seconds 0 to 9 are seizure."""
    samples = gain * np.repeat(np.arange(90), 4)[None]
    return with_samples(silent(name, name, 90, [(0, 10)]), samples)


def test_surveyed_sums_are_scaled_to_all_training_examples_and_cached_apart(tmp_path):
    dataset = dataset_of(ramp("a", 1), ramp("b", 2))
    # Half a minute of survey is seconds 30 to 59. All the background is seconds 10 to 89.
    for limit_s, mean, cached_share in [(30, 44.5, 0), (None, 49.5, 0), (30, 44.5, 1)]:
        LEARNED.clear()
        metrics = outcome(Summing(max_survey_s=limit_s), dataset, tmp_path).metrics
        expected = [[80, 80 * mean * gain, 10, 45 * gain] for gain in (2, 1)]
        np.testing.assert_allclose(LEARNED, expected)
        assert metrics["time/cached_share"] == cached_share
