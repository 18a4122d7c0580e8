import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from scipy.signal import butter, periodogram, resample, sosfilt
from sklearn.linear_model import LogisticRegression

from seizurebench.methods import adaptive
from seizurebench.methods.adaptive import FEATURES, Adaptive
from seizurebench.methods.features import background
from seizurebench.methods.learners.monotone import MonotoneLogistic
from support.method_inputs import noise, signal_of, table_of

RISES = [number for number, name in enumerate(FEATURES) if "rise" in name]


def features(samples, rate=256, **keys):
    return table_of(Adaptive(**keys), signal_of(samples, rate))


def column(table, name):
    return table[:, FEATURES.index(name)]


def rhythm(seconds, hertz=5, microvolts=100):
    return microvolts * np.sin(2 * np.pi * hertz * np.arange(seconds * 256) / 256)


@pytest.mark.parametrize("rate", [64, 173.61, 512])
def test_densities_are_scipys_periodogram(rate):
    samples = noise(5, rate=rate) + 1000
    _, expected = periodogram(samples[:, 7 : 7 + round(2 * rate)].astype(float), rate, "hann")
    (found,) = background.densities(background.transforms(samples, np.array([7]), rate))
    assert_allclose(found[:, 2:], expected[:, 2:49] + background.FLOOR, rtol=2e-3)


@pytest.mark.parametrize("rate", [64, 173.61, 250, 2000])
def test_features_do_not_depend_on_the_rate(rate):
    samples = noise(100)
    assert_allclose(
        features(resample(samples, round(100 * rate), axis=1), rate), features(samples), atol=0.03
    )


def test_a_low_pass_filter_mains_hum_and_an_offset_change_little():
    samples = noise(60)
    filtered = sosfilt(butter(8, 35, fs=256, output="sos"), samples)
    assert_allclose(features(filtered).mean(axis=0), features(samples).mean(axis=0), atol=0.02)
    assert_allclose(features(samples + rhythm(60, 50) + 5000), features(samples), atol=1e-3)


def test_the_order_of_channels_and_copies_of_them_change_nothing():
    samples = noise(40, channels=3)
    assert_allclose(features(np.tile(samples[::-1], (8, 1))), features(samples), atol=1e-5)


def test_gain_moves_only_the_two_levels():
    samples = noise(60)
    change = features(10 * samples) - features(samples)
    expected = [2 * ("level" in name) for name in FEATURES]
    assert_allclose(change, np.broadcast_to(expected, change.shape), atol=0.02)


def test_a_long_rhythm_in_a_third_of_the_channels_stays_risen_and_rhythmic():
    samples = noise(240, channels=6)
    samples[:2, 120 * 256 :] += rhythm(120)
    table = features(samples)
    for name in ("theta rise", "lasting theta rise", "rhythmicity"):
        assert column(table, name)[120:].min() > column(table, name)[:114].max() + 1


def test_a_short_burst_is_no_lasting_rise():
    samples = noise(100)
    samples[:, 60 * 256 : 61 * 256] *= 100
    table = features(samples)
    assert column(table, "theta rise").max() > 1
    assert column(table, "lasting theta rise").max() < 0.6


@pytest.mark.parametrize("level", [0, 3000])
def test_eeg_that_returns_after_a_dropout_is_no_rise(level):
    samples = noise(300)
    samples[:, 60 * 256 : 200 * 256] = level
    assert features(samples)[200:, RISES].max() < 0.8


@pytest.mark.parametrize("level", [0, 1e-30, -3e6])
@pytest.mark.parametrize("seconds", [0.5, 6, 7.5, 30])
def test_flat_signals_of_any_length_give_finite_features(level, seconds):
    table = features(np.full((2, round(seconds * 173.61)), level), 173.61)
    assert table.shape[1] == len(FEATURES)
    assert np.isfinite(table).all()


@pytest.mark.parametrize(
    "keys", [{}, {"window_s": 4.5, "stride_s": 0.7, "context_s": 9.5, "background_s": 30.5}]
)
@pytest.mark.parametrize("row", [0, 17, 150, 370])
def test_an_example_reads_only_its_declared_history_and_lead(keys, row):
    method, rate = Adaptive(**keys), 173.61
    samples = noise(400, rate=rate)
    spans = method.spans(signal_of(samples, rate))
    first = max(0, int((spans.start_s[row] - method.history_s) * rate))
    last = round(max(spans.end_s[row], method.lead_s) * rate)
    changed = noise(400, rate=rate, seed=1, deviation=1)
    changed[:, first:last] = samples[:, first:last]
    assert_array_equal(features(changed, rate, **keys)[row], features(samples, rate, **keys)[row])


def test_chunks_leave_no_seam(monkeypatch):
    samples = noise(400, rate=64)
    whole = features(samples, 64)
    monkeypatch.setattr(adaptive, "CHUNK_S", 13)
    assert_allclose(features(samples, 64), whole, atol=1e-6)


def test_the_background_always_has_as_many_distinct_frames_and_none_of_the_window():
    stops = np.arange(5, 400)
    for stop, frames in zip(stops, background.background_frames(stops, 5, 14, 294), strict=True):
        assert len(set(frames) - set(range(stop - 5, stop))) == 14


def test_a_rate_too_low_for_the_bands_is_declined():
    assert "40 Hz" in Adaptive().decline(signal_of(noise(10, rate=40), 40))
    assert Adaptive().decline(signal_of(noise(10, rate=64), 64)) is None


@pytest.mark.parametrize("keys", [{"window_s": 2}, {"window_s": 20}, {"background_s": 10}])
def test_stretches_that_do_not_fit_are_refused_by_name(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        Adaptive(**keys)


def test_the_classifier_is_scikit_learns_without_the_feature_that_points_the_wrong_way():
    random = np.random.default_rng(0)
    labels = random.random(500) < 0.2
    table = random.normal(size=(500, 3)) + np.outer(labels, [1, 2, -1])
    ours = MonotoneLogistic(penalty=0.05).fit(table, labels)
    reference = LogisticRegression(C=1 / (0.05 * 500), class_weight="balanced", tol=1e-10)
    reference.fit(table[:, :2], labels)
    assert ours.coef_[2] == 0
    assert_allclose(ours.predict_proba(table), reference.predict_proba(table[:, :2]), atol=1e-4)
    assert_array_equal(ours.predict(table), reference.predict(table[:, :2]))
