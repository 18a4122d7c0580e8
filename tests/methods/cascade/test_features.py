import antropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PyEMD import EMD
from scipy.stats import spearmanr

from seizurebench.methods.features.emd import take_imf
from seizurebench.methods.features.entropy import sample_entropy, sort_order
from support.cascade import (
    our_features,
    peer_complexity,
    peer_envelope,
    peer_envelope_variance,
    peer_spectral,
)

TIME = np.arange(256) / 256
tied_windows = st.lists(st.integers(-4, 4), min_size=16, max_size=200).map(np.float64)


def noise(length):
    return np.random.default_rng(length).normal(0, 30, (3, length)).astype(np.float32)


@pytest.mark.parametrize("taper", ["boxcar", "hann"])
def test_power_edge_and_bands_equal_scipys_periodogram(windows, taper):
    expected = [peer_spectral(window, taper=taper) for window in windows]
    assert_allclose(our_features(windows, families=["spectral"], taper=taper), expected, rtol=1e-5)


@pytest.mark.parametrize(("rate", "length"), [(64, 64), (125, 125), (250, 125), (2000, 2000)])
def test_bands_are_cut_at_the_nyquist_frequency_at_any_rate_and_length(rate, length):
    expected = [peer_spectral(window, rate) for window in noise(length)]
    assert_allclose(our_features(noise(length), rate, families=["spectral"]), expected, rtol=1e-5)


def test_complexities_equal_antropys(windows):
    expected = [peer_complexity(window) for window in windows]
    assert_allclose(our_features(windows, families=["complexity"]), expected, rtol=1e-6)


@pytest.mark.parametrize("length", [126, 127, 128, 129, 174, 2000])
def test_complexities_equal_antropys_around_the_ends_of_machine_words(length):
    expected = [peer_complexity(window) for window in noise(length)]
    assert_allclose(our_features(noise(length), families=["complexity"]), expected, rtol=1e-6)


@given(tied_windows, st.integers(2, 6), st.integers(1, 4), st.sampled_from([0.21, 0.73]))
def test_complexities_follow_their_definitions_despite_ties(x, order, match, radius):
    keys = {"permutation_order": order, "match_length": match, "match_radius": radius}
    ours = our_features([x], families=["complexity"], **keys)[0]

    runs = np.lib.stride_tricks.sliding_window_view(x, match + 1)
    close = np.abs(runs[:, None] - runs)[np.triu_indices(len(runs), 1)] < radius * x.std()
    short, long = close[:, :-1].all(axis=1).sum(), close.all(axis=1).sum()
    sample_entropy = np.log(short / long if long else len(close)) if x.std() else 0
    orderings = np.lib.stride_tricks.sliding_window_view(x, order).argsort(kind="stable")
    shares = np.unique(orderings, axis=0, return_counts=True)[1] / len(orderings)
    permutation = -(shares * np.log(shares)).sum() / np.log(np.arange(1, order + 1)).sum()
    lempel_ziv = antropy.lziv_complexity(x > np.median(x), normalize=True)
    assert_allclose(ours, [permutation, sample_entropy, lempel_ziv], rtol=1e-6, atol=1e-9)


@given(st.lists(st.floats(width=32, allow_nan=False, allow_infinity=False), min_size=1))
def test_the_order_is_a_stable_argsort_for_any_range_of_values(values):
    x, order = np.float32(values * 2), np.empty(2 * len(values), np.uint64)
    sort_order(x, order)
    assert_array_equal(order, np.argsort(x, kind="stable"))


@pytest.mark.parametrize(("radius", "steps"), [(1 + 1e-12, 1), (1.0, 0), (1 - 1e-12, 0)])
def test_sample_entropy_tells_a_distance_from_a_radius_that_float32_cannot(radius, steps):
    x = np.float32(np.random.default_rng(0).integers(0, 4, 100))
    runs = np.lib.stride_tricks.sliding_window_view(x, 3)
    close = np.abs(runs[:, None] - runs)[np.triu_indices(len(runs), 1)] <= steps
    expected = np.log(close[:, :2].all(axis=1).sum() / close.all(axis=1).sum())
    assert sample_entropy(x, np.uint64(x.argsort()), 2, radius) == pytest.approx(expected)


@pytest.mark.parametrize("period", [7, 31, 64, 65, 150])
def test_lempel_ziv_equals_antropys_when_phrases_are_long(period):
    x = np.sin(2 * np.pi * np.arange(600) / period + 0.1, dtype=np.float32)
    x[[200, 433]] *= -1
    expected = antropy.lziv_complexity(x > np.median(x), normalize=True)
    assert our_features([x], families=["complexity"])[0, 2] == pytest.approx(expected)


def test_sample_entropy_without_a_match_is_the_logarithm_of_the_pairs():
    ramp = np.arange(16.0)
    assert our_features([ramp], families=["complexity"])[0, 1] == pytest.approx(np.log(14 * 13 / 2))


def test_the_envelopes_range_equals_that_of_scipys_splines(windows):
    expected = [[peer_envelope_variance(window)] for window in windows]
    assert_allclose(our_features(windows, families=["envelope"]), expected, rtol=1e-5)


@pytest.mark.parametrize("length", [17, 64, 65, 66, 129, 5000])
def test_the_envelopes_range_equals_scipys_at_any_length(length):
    expected = [[peer_envelope_variance(window)] for window in noise(length)]
    assert_allclose(our_features(noise(length), families=["envelope"]), expected, rtol=1e-5)


@given(tied_windows)
def test_one_sift_subtracts_the_mean_of_scipys_splines_despite_plateaus(x):
    x = np.concatenate([x, [5, -5, 5, -5, 0]])[:: 1 if len(x) % 2 else -1]
    expected = x - (peer_envelope(x, 1) + peer_envelope(x, -1)) / 2
    assert_allclose(take_imf(x.copy(), 1, 0.0), expected, atol=1e-9)


def test_the_modes_and_the_residue_add_up_to_the_window_and_give_the_features(windows):
    for window, features in zip(windows, our_features(windows, families=["emd"]), strict=True):
        centred = window - window.mean(dtype=float)
        residue = centred.copy()
        modes = np.array([take_imf(residue, 10, 0.1) for _ in range(4)])
        assert_allclose(modes.sum(axis=0) + residue, centred, atol=1e-9)
        assert_allclose(features, modes.var(axis=1), rtol=1e-5)


def test_a_mixture_of_two_tones_comes_apart_fastest_first():
    fast, slow = np.sin(2 * np.pi * 24 * TIME), 3 * np.sin(2 * np.pi * 4 * TIME)
    residue = fast + slow
    for tone in (fast, slow):
        assert_allclose(take_imf(residue, 10, 0.1)[48:-48], tone[48:-48], atol=0.2)


@pytest.mark.filterwarnings("ignore:.*where.*:UserWarning")
def test_the_modes_variances_rank_windows_as_emd_signals_do(windows):
    def peer(window):
        decomposition = EMD(FIXE=4)
        decomposition.emd(window - window.mean(dtype=float), max_imf=4)
        variances = decomposition.get_imfs_and_residue()[0].var(axis=1)[:4]
        return np.pad(variances, (0, 4 - len(variances)))

    ours = our_features(windows, families=["emd"], max_sifts=4, sift_tolerance=0)
    theirs = np.array([peer(window) for window in windows])
    agreement = [spearmanr(a, b).statistic for a, b in zip(ours.T, theirs.T, strict=True)]
    # Each mode inherits the earlier ones' differences at the window's ends.
    assert np.greater(agreement, [0.95, 0.95, 0.9, 0.85]).all(), agreement


def test_a_trend_has_no_modes_and_no_envelope():
    assert_array_equal(our_features([TIME**2], families=["emd", "envelope"]), 0)


@pytest.mark.parametrize("level", [0, 0.1, -3276.7])
def test_a_flat_window_has_features_of_zero_apart_from_its_two_phrases(level):
    expected = np.zeros((1, 16))
    expected[0, 14] = 2 * np.log2(250) / 250
    assert_allclose(our_features([np.full(250, level)], 250), expected, rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-40, 1e36])
def test_extreme_amplitudes_give_finite_features(scale):
    assert np.isfinite(our_features(noise(256) * scale)).all()


def test_families_keep_their_columns_in_one_order(windows):
    chosen = our_features(windows, families=["envelope", "emd", "emd"])
    assert_array_equal(chosen, our_features(windows)[:, [8, 9, 10, 11, 15]])
