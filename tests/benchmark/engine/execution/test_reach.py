"""A method that reads beyond what it declares is marked in every run, and an honest one never."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt, sosfiltfilt
from sklearn.linear_model import LogisticRegression

from seizurebench import Method, evaluate
from seizurebench.engine.execution.reach import AHEAD, BEHIND
from seizurebench.methods.base import Scores
from seizurebench.methods.chance import Chance
from support.small_runs import cohort, outcome

DATASET = cohort(2, 1, native_rate=64)
BAND = butter(2, (2, 12), "bandpass", fs=64, output="sos")


class Spread(Method):
    declared_s: float = 0

    @property
    def history_s(self):
        return self.declared_s + super().history_s

    def features(self, windows, rate):
        return np.log(windows.std(axis=-1))

    def default_classifier(self):
        return LogisticRegression()


class Next(Spread):
    def features(self, windows, rate):
        return np.roll(super().features(windows, rate), -1, axis=0)


class NextMinute(Spread):
    def features(self, windows, rate):
        own = super().features(windows, rate)
        return np.column_stack([own, np.pad(own, [(0, 60), (0, 0)])[60:]])


class Previous(Spread):
    def features(self, windows, rate):
        own = super().features(windows, rate)
        return own[np.maximum(np.arange(len(own)) - 3, 0)]


class Centred(Spread):
    def features(self, windows, rate):
        own = super().features(windows, rate)
        return own - np.median(own, axis=0)


class Filtered(Spread):
    both_ways: bool = False

    def tables(self, signal, spans, settings):
        apply = sosfiltfilt if self.both_ways else sosfilt
        power = apply(BAND, signal.read(0, signal.n_samples)).astype(np.float32) ** 2
        sums, (starts, length) = np.cumsum(power, axis=1), spans.in_samples(signal)
        return [np.log(sums[:, starts + length - 1] - sums[:, starts]).T]


class Smoothed(Spread):
    def score(self, estimator, examples):
        return np.convolve(super().score(estimator, examples), np.ones(3) / 3.01, "same")


class LazyAndEarly(Spread):
    @property
    def lazy(self):
        return True

    def detect(self, estimator, setting, signal, spans, rows):
        (table,) = self.tables(signal, spans, [None])
        return Scores(self.score(estimator, table[np.minimum(rows + 2, len(spans) - 1)]))


class Lagged(Spread):
    @property
    def lags(self):
        return 4


class Noisy(Spread):
    def features(self, windows, rate):
        return super().features(windows, rate) + np.random.default_rng().random((len(windows), 1))


class Picky(Spread):
    def tables(self, signal, spans, settings):
        assert signal.duration_s == 240
        return super().tables(signal, spans, settings)


class Dice(Chance):
    pass


@pytest.mark.parametrize(
    ("method", "marks"),
    [
        (Next(), {AHEAD}),
        (Next(declared_s=20), {AHEAD}),
        (Previous(), {BEHIND}),
        (Previous(declared_s=2), {BEHIND}),
        (Centred(), {AHEAD, BEHIND}),
        (Filtered(declared_s=2, both_ways=True), {AHEAD}),
        (Smoothed(), {AHEAD, BEHIND}),
        (LazyAndEarly(), {AHEAD}),
        (Spread(window_s=2.3, stride_s=0.7), set()),
        (Previous(declared_s=3), set()),
        (Filtered(declared_s=2), set()),
        (Lagged(), set()),
        (Noisy(), set()),
        (Dice(), set()),
    ],
    ids=lambda marked: type(marked).__name__,
)
def test_a_method_is_marked_for_each_side_that_it_reads_undeclared(tmp_path, method, marks):
    assert set(outcome(method, DATASET, tmp_path).marks) == marks


@pytest.mark.parametrize(
    ("method", "marks"),
    [(NextMinute(), {AHEAD}), (Filtered(declared_s=2), set()), (Picky(), set())],
    ids=lambda marked: type(marked).__name__,
)
def test_an_excerpt_of_a_longer_recording_shows_a_reach_of_a_minute(tmp_path, method, marks):
    dataset = cohort(2, 1, native_rate=64, duration_s=240)
    assert set(outcome(method, dataset, tmp_path).marks) == marks


def test_evaluate_gives_the_mark_also_when_the_scores_come_from_the_cache(tmp_path):
    for cached_share in (0, 1):
        result = evaluate(Next(), DATASET, overrides={"workdir": tmp_path})
        assert result.metrics.loc["time/cached_share", "value"] == cached_share
        assert "after its window" in result.marks[AHEAD]
