import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from seizurebench.methods.chance import Chance
from seizurebench.methods.line_length import LineLength
from support.method_inputs import noise, signal_of, table_of


def test_line_length_is_the_log_of_the_distance_travelled_in_a_second():
    samples = noise(3, channels=3)
    steps = np.abs(np.diff(samples.reshape(3, 3, 256))).mean(axis=(0, 2))
    assert_allclose(table_of(LineLength(), signal_of(samples))[:, 0], np.log1p(256 * steps), 1e-6)


@pytest.mark.parametrize("rate", [128, 173.61, 2000])
def test_a_slow_wave_has_the_same_line_length_at_any_rate_and_window(rate):
    wave = 50 * np.sin(2 * np.pi * 3 * np.arange(round(4 * rate)) / rate)
    table = table_of(LineLength(window_s=2), signal_of([wave], rate))
    assert_allclose(np.expm1(table), 4 * 50 * 3, rtol=0.02)


def test_line_length_weighs_a_rare_class_as_much_as_the_other():
    labels = np.arange(5000) < 250
    examples = np.random.default_rng(0).normal(7 + 2.0 * labels)[:, None].astype(np.float32)
    estimator = LineLength().estimator(0).fit(examples, labels)
    assert LineLength().score(estimator, np.float32([[8]]))[0] == pytest.approx(0.5, abs=0.05)


def chance_scores(samples, *, seed=0, labels=(0, 1), rows=slice(None)):
    method, signal = Chance(), signal_of(samples, 8)
    estimator = method.estimator(seed).fit(np.zeros((len(labels), 2)), labels)
    return method.score(
        estimator, method.tables(signal, method.spans(signal).take(rows), [None])[0]
    )


def correlation(first, second):
    return abs(np.corrcoef(first, second)[0, 1])


@pytest.mark.parametrize("deviation", [0, 30])
def test_chance_is_uniform_and_without_memory_even_on_a_flat_signal(deviation):
    scores = chance_scores(noise(5000, rate=8, deviation=deviation))
    assert stats.kstest(scores, "uniform").pvalue > 0.001
    assert correlation(scores[1:], scores[:-1]) < 0.05


def test_chance_is_the_same_whatever_the_labels_or_the_batches():
    samples = noise(100, rate=8)
    scores = chance_scores(samples)
    assert_array_equal(chance_scores(samples, labels=(1, 1, 1, 0)), scores)
    assert_array_equal(chance_scores(samples, rows=slice(7, 50, 3)), scores[7:50:3])


def test_chance_differs_between_seeds_and_between_recordings():
    samples, flat = noise(5000, rate=8), np.zeros((2, 40_000))
    nearly_flat = flat.copy()
    nearly_flat[1, 1000] = 1
    assert correlation(chance_scores(samples), chance_scores(samples, seed=1)) < 0.05
    assert correlation(chance_scores(samples), chance_scores(noise(5000, rate=8, seed=1))) < 0.05
    assert correlation(chance_scores(flat), chance_scores(nearly_flat)) < 0.05
