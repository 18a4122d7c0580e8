"""`adaptive` as its config sets it up. test_adaptive.py has the class's own defaults."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import resample
from scipy.stats import kurtosis, skew
from sklearn.neural_network import MLPClassifier
from sklearn.tree import DecisionTreeClassifier
from threadpoolctl import threadpool_limits

from seizurebench.methods import adaptive
from seizurebench.methods.adaptive import Adaptive
from seizurebench.methods.features import shapes
from seizurebench.methods.learners.committee import Committee
from seizurebench.methods.learners.decoys import Decoys
from seizurebench.methods.signal import Signal
from support.electrode_faults import ADDED, with_faults
from support.method_inputs import noise, signal_of, table_of
from support.small_runs import cohort, method_named

NAMES = list(shapes.DETAILED_FEATURES)


def features(samples, rate=64, **keys):
    return table_of(Adaptive(feature_set="details", **keys), signal_of(samples, rate))


def test_the_config_switches_on_what_stored_models_lack():
    stored, shipped = Adaptive(), method_named("adaptive")
    assert (stored.feature_set, stored.trees, stored.artefact_share) == ("bands", 0, 0)
    assert shipped.feature_set == "details"
    assert (stored.networks, stored.length_discount) == (0, 0)
    assert shipped.trees > 0
    assert shipped.artefact_share > 0


def test_the_moments_are_scipys():
    waves = np.random.default_rng(0).gamma(2, size=(3, 128))
    waves -= waves.mean(axis=1, keepdims=True)
    expected = np.log1p(kurtosis(waves, axis=1, fisher=False)), skew(waves, axis=1)
    assert_allclose(shapes._moments(waves), expected, rtol=1e-5)


@pytest.mark.parametrize("rate", [250, 512])
def test_features_do_not_depend_on_the_rate(rate):
    samples = noise(40, channels=1, rate=64)
    resampled = resample(samples, 40 * rate, axis=1)
    assert_allclose(features(resampled, rate), features(samples), atol=0.01)


def test_the_order_and_sign_of_channels_and_dead_ones_change_nothing():
    samples = noise(40, channels=6, rate=64)
    dead = np.vstack([0 * samples, 0 * samples + 500, samples / 1000])
    assert_allclose(features(np.vstack([dead, -samples[::-1]])), features(samples), atol=1e-4)


def test_a_rhythm_leads_the_pool_though_other_channels_are_louder():
    samples = noise(40, channels=3, rate=64)
    samples[0] += 60 * np.sin(2 * np.pi * 4 * np.arange(40 * 64) / 64)
    alone = features(samples[:1])
    samples[1:] = np.cumsum(samples[1:], axis=1) / 2
    leading = [number for number, name in enumerate(NAMES) if "leading" in name]
    assert_allclose(features(samples)[:, leading], alone[:, leading], atol=1e-4)


@pytest.mark.parametrize("gain", [0, 1e-30, 1e15])
@pytest.mark.parametrize("seconds", [0.5, 6, 7.5, 30])
def test_signals_of_any_size_and_length_give_finite_features(gain, seconds):
    table = features(gain * noise(seconds, rate=173.61), 173.61)
    assert table.shape[1] == len(NAMES)
    assert np.isfinite(table).all()


@pytest.mark.parametrize(
    "keys", [{}, {"window_s": 4.5, "stride_s": 0.7, "context_s": 9.5, "background_s": 30.5}]
)
@pytest.mark.parametrize("row", [0, 17, 150, 370])
def test_an_example_reads_only_its_declared_history_and_lead(keys, row):
    method, rate = Adaptive(feature_set="details", **keys), 173.61
    samples = noise(400, rate=rate)
    spans = method.spans(signal_of(samples, rate))
    first = max(0, int((spans.start_s[row] - method.history_s) * rate))
    last = round(max(spans.end_s[row], method.lead_s) * rate)
    changed = noise(400, rate=rate, seed=1, deviation=1)
    changed[:, first:last] = samples[:, first:last]
    assert_array_equal(features(changed, rate, **keys)[row], features(samples, rate, **keys)[row])


def test_chunks_leave_no_seam(monkeypatch):
    samples = noise(400, rate=64)
    whole = features(samples)
    monkeypatch.setattr(adaptive, "CHUNK_S", 13)
    assert_allclose(features(samples), whole, atol=1e-5)


def test_the_details_only_add_to_the_shapes():
    samples = noise(40, channels=3, rate=64)
    shared = [NAMES.index(name) for name in shapes.FEATURES]
    plain = table_of(Adaptive(feature_set="shapes"), signal_of(samples, 64))
    assert_allclose(features(samples)[:, shared], plain, atol=1e-6)


def test_the_shortest_window_gives_finite_features():
    assert np.isfinite(features(noise(30, rate=64), window_s=3)).all()


def test_the_details_tell_a_fast_rhythm_and_rhythmic_bursts_from_noise():
    samples, time = noise(40, channels=1, rate=64), np.arange(40 * 64) / 64

    def measured(changed, name):
        return features(changed.astype(np.float32))[:, NAMES.index(f"context leading {name}")]

    fast = samples + 2 * samples.std() * np.sin(2 * np.pi * 16 * time)
    assert_allclose(measured(fast, "peak frequency"), np.log2(16))
    bursts = samples * (1 + np.sin(2 * np.pi * 3 * time))
    for changed, name in [
        (fast, "fast rhythmicity"),
        (fast, "likeness of frames"),
        (bursts, "rhythmicity of bursts"),
        (bursts, "depth of bursts"),
    ]:
        assert measured(changed, name).min() > measured(samples, name).max()


def test_a_committee_is_the_mean_of_its_trees_and_scikit_learns_network(monkeypatch):
    networks, fit = [], MLPClassifier.fit
    monkeypatch.setattr(MLPClassifier, "fit", lambda *given: networks.append(fit(*given)))
    table = np.random.default_rng(0).normal(size=(300, 4)).astype(np.float32)
    labels, trees = table[:, 0] * table[:, 1] > 0, DecisionTreeClassifier(random_state=0)
    committee = Committee(trees, 1, random_state=0).fit(table[:200], labels[:200])
    members = trees.fit(table[:200], labels[:200]), *networks
    expected = np.mean([member.predict_proba(table) for member in members], axis=0)
    assert_allclose(committee.predict_proba(table), expected, atol=1e-5)


def test_an_interrupted_committee_is_not_taken_for_trained(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(MLPClassifier, "_backprop", interrupt)
    with pytest.raises(KeyboardInterrupt):
        Committee(DecisionTreeClassifier(), 1).fit(np.eye(4), [0, 1, 0, 1])


def test_decoys_are_background_and_follow_the_size_of_the_training_data():
    decoys = Decoys(np.arange(10.0)[:, None], share=0.5)
    table, labels = decoys.fit_resample(np.full((4, 1), -1.0), np.ones(4, dtype=bool))
    assert table.ravel().tolist() == [-1, -1, -1, -1, 0, 5]
    assert labels.tolist() == [True] * 4 + [False] * 2


def test_training_on_artefacts_quiets_other_faults_and_keeps_the_seizures():
    method = method_named("adaptive").model_copy(update={"trees": 40})
    tables, labels = [], []
    for recording in cohort(8, 2, 150, n_channels=4, native_rate=64).recordings:
        signal, ((start, end),) = Signal.of(recording), recording.seizures
        middles = method.spans(signal).start_s + method.window_s / 2
        tables.append(table_of(method, signal))
        labels.append((start < middles) & (middles < end))
    spoiled = [
        with_faults(noise(120, channels=4, rate=64, seed=seed), 64, [name], seed)
        for seed, name in enumerate(3 * list(ADDED))
    ]
    faults = np.vstack([table_of(method, signal_of(samples, 64)) for samples in spoiled])

    def trained(share):
        estimator = method.model_copy(update={"artefact_share": share}).estimator(0)
        estimator.fit(np.vstack(tables[:12]), np.concatenate(labels[:12]))
        return lambda table: method.score(estimator, table)

    with threadpool_limits(limits=1):
        guarded, unguarded = trained(method.artefact_share), trained(0)
        faintest = min(guarded(table).max() for table in tables[12:])
        assert guarded(faults).max() < faintest
        assert guarded(faults).mean() < unguarded(faults).mean() / 2
