import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import curve_fit

from seizurebench.methods import signal as signal_module
from seizurebench.methods.features import parabola
from seizurebench.methods.parabolic import STATISTICS, Parabolic
from support.method_inputs import noise, recording_of, signal_of, table_of
from support.paper_references import filtered, fit_statistics


def model(x, a, b, c):
    return a * np.sin(x - np.pi) + b * (x - 10) ** 2 + c


def terms(x, *_):
    """The model's Jacobian. With finite differences, curve_fit stops short of the best a."""
    return np.column_stack([model(x, *unit) for unit in np.eye(3)])


def seconds_of(samples, rate=256, skip=51):
    """Filtered segments, shaped (channels, seconds, samples)."""
    whole = samples[:, : samples.shape[1] // rate * rate].reshape(len(samples), -1, rate)
    return np.apply_along_axis(filtered, -1, whole, rate, skip)


def test_the_fast_sine_is_the_sine():
    x = np.concatenate([np.linspace(-7, 7, 2001), np.random.default_rng(0).normal(0, 1e4, 500)])
    sines = [parabola.sine(value) for value in x]
    assert_allclose(sines, np.sin(x), rtol=0, atol=1e-10)


def test_the_features_are_those_of_curve_fit_on_a_second_of_all_channels():
    samples = noise(3, channels=3)
    table = table_of(Parabolic(), signal_of(samples))
    for second, row in enumerate(table):
        x = seconds_of(samples)[:, second].ravel()
        sse = np.sum((x**2 - model(x, *curve_fit(model, x, x**2)[0])) ** 2)
        r2 = 1 - sse / np.sum((x**2 - np.mean(x**2)) ** 2)
        assert_allclose(row, [sse, r2, 1 - (1 - r2) * 767 / 764, np.sqrt(sse / 765)], rtol=1e-6)
    assert table.shape == (3, 4)


@pytest.mark.parametrize("deviation", [0.3, 30, 10_000])
@pytest.mark.parametrize(("rate", "skip"), [(64, 13), (250, 50), (2000, 400)])
def test_the_fit_is_accurate_at_any_amplitude_and_rate(deviation, rate, skip):
    samples = noise(1, rate=rate, deviation=deviation)
    expected = fit_statistics(seconds_of(samples, rate, skip).ravel())
    assert_allclose(table_of(Parabolic(), signal_of(samples, rate))[0], expected, rtol=1e-6)


@pytest.mark.parametrize("examples", ["second", "epoch"])
@pytest.mark.parametrize("offset", [0, 200_000])
def test_without_the_filter_the_raw_signal_is_fitted_even_on_a_large_offset(examples, offset):
    samples = noise(1, channels=1) + np.float32(offset)
    x = samples[0].astype(np.float64)
    centred = (x - offset) * (x + offset - 20)
    design = np.column_stack([np.sin(x), centred / centred.std(), np.ones(256)])
    sse = np.linalg.lstsq(design, 20 * (x - offset))[1][0]
    row = table_of(Parabolic(filter=False, examples=examples), signal_of(samples))[0]
    assert row[0] == pytest.approx(sse, rel=1e-5)


def test_the_skip_factor_and_the_deviation_alone_are_keys():
    samples = noise(4)
    table = table_of(Parabolic(skip_s=0.02, summary="std"), signal_of(samples))
    assert_allclose(table, seconds_of(samples, skip=5).std(axis=(0, 2), ddof=1)[:, None], rtol=1e-6)


def test_the_rmse_is_about_twenty_times_the_filtered_signals_deviation():
    signal = signal_of(noise(20) * np.repeat(np.geomspace(1, 20, 20), 256))
    rmse = table_of(Parabolic(), signal)[:, 3]
    assert_allclose(rmse, 20 * table_of(Parabolic(summary="std"), signal)[:, 0], rtol=0.1)


def test_an_epoch_gives_one_fit_per_channel_over_its_whole_seconds(monkeypatch):
    monkeypatch.setattr(signal_module, "BLOCK_VALUES", 1000)
    samples = noise(5.7, channels=3) * np.float32([[1], [2], [5]])
    method = Parabolic(examples="epoch")
    expected = [fit_statistics(channel.ravel()) for channel in seconds_of(samples)]
    assert_allclose(table_of(method, signal_of(samples)), expected, rtol=1e-6)
    assert not method.is_detector


def test_a_flat_signal_is_a_perfect_fit():
    assert table_of(Parabolic(), signal_of(np.zeros((2, 256)))).tolist() == [[0, 1, 1, 0]]


@pytest.mark.parametrize(
    ("keys", "named"), [({"skip_s": 1}, "skip_s=1"), ({"window_s": 0.01}, "window_s=0.01")]
)
def test_it_declines_settings_that_leave_nothing_to_fit(keys, named):
    assert named in Parabolic(**keys).decline(signal_of(noise(2)))


def test_it_reports_the_papers_tables_2_to_4():
    groups = {
        "control": [noise(3, seed=1), noise(2, seed=2, deviation=40)],
        "seizure": [noise(3, seed=3, deviation=90), noise(2, seed=4, deviation=70)],
    }
    recordings = [
        recording_of(samples, seizures=([(0, samples.shape[1] / 256)] if kind == "seizure" else []))
        for kind, epochs in groups.items()
        for samples in epochs
    ]
    seconds = {kind: seconds_of(np.hstack(epochs)) for kind, epochs in groups.items()}
    rows = {
        kind: np.array([fit_statistics(x[:, second].ravel()) for second in range(5)])
        for kind, x in seconds.items()
    }
    every_row = np.vstack(list(rows.values()))
    expected = {}
    for kind in groups:
        x = seconds[kind].ravel()
        values, covariance = curve_fit(model, x, x**2, jac=terms)
        margins = stats.t.ppf(0.975, len(x) - 3) * np.sqrt(np.diag(covariance))
        for name, value, margin in zip("abc", values, margins, strict=True):
            for suffix, sign in (("", 0), ("_low", -1), ("_high", 1)):
                expected[f"paper/table2/{kind}/{name}{suffix}"] = value + sign * margin
        scaled = ((rows[kind] - every_row.min(axis=0)) / np.ptp(every_row, axis=0)).mean(axis=0)
        for name, pooled, mean in zip(STATISTICS, fit_statistics(x), scaled, strict=True):
            expected |= {f"paper/table3/{kind}/{name}": pooled, f"paper/table4/{kind}/{name}": mean}
    metrics = Parabolic(examples="epoch").describe(recordings).metrics
    assert metrics == pytest.approx(expected, rel=1e-6)
    assert not Parabolic().describe(recordings).metrics


def test_figure_4_scatters_the_scaled_features_of_each_epoch_and_channel():
    method, quiet, loud = Parabolic(examples="epoch"), noise(3), noise(3, deviation=200)
    charts = method.describe([recording_of(quiet), recording_of(loud, seizures=[(0, 3)])]).charts
    channels = [second.ravel() for samples in (quiet, loud) for second in seconds_of(samples)]
    features = np.array([fit_statistics(x) for x in channels])
    scaled = (features - features.min(axis=0)) / np.ptp(features, axis=0)
    for chart, (x, y) in zip(charts, [(0, 1), (0, 3), (3, 1), (1, 2)], strict=True):
        background, seizure = chart.series
        assert (background.name, seizure.name) == ("Background", "Seizure")
        assert_allclose(background.x + seizure.x, scaled[:, x], atol=1e-3)
        assert_allclose(background.y + seizure.y, scaled[:, y], atol=1e-3)


def test_the_chart_shows_the_fit_to_a_second_of_each_class():
    samples = np.hstack([noise(3), noise(3, deviation=200)])
    (chart,) = Parabolic().inspect(None, None, recording_of(samples, seizures=[(3, 6)])).charts
    drawn = {(series.name, series.kind): series for series in chart.series}
    for name, second in (("Background", 1), ("Seizure", 4)):
        x, line = seconds_of(samples)[:, second].ravel(), drawn[name, "line"]
        assert max(drawn[name, "points"].x) == pytest.approx(x.max(), rel=1e-4)
        expected = model(np.linspace(x.min(), x.max(), 60), *curve_fit(model, x, x**2)[0])
        assert_allclose(line.y, expected, rtol=1e-3, atol=0.1)
    assert sum(len(series.x) for series in chart.series) < 500
