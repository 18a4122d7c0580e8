import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from sklearn.decomposition import PCA

from seizurebench.methods import envelope as envelope_module
from seizurebench.methods.envelope import Envelope
from seizurebench.methods.features import stft
from support.method_inputs import noise, recording_of, setting_of, signal_of, table_of
from support.paper_references import spectra


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(envelope_module, "BLOCK_VALUES", 3000)


def waxing(seconds, **options):
    samples = noise(seconds, **options)
    gain = 1.5 + np.sin(np.linspace(0, 9, samples.shape[1]))
    return (samples * gain).astype(np.float32)


@pytest.mark.parametrize("frame", [2, 7, 10, 20, 78])
def test_the_magnitudes_are_scipys(frame):
    samples = noise(300 * frame / 256, channels=3)
    ours = stft.magnitudes(samples, np.arange(300) * frame, frame, stft.fourier_basis(frame))
    assert_allclose(ours.T, spectra(samples, frame), rtol=1e-4, atol=1e-3)


def test_the_papers_montage_has_230_dimensions():
    assert setting_of(Envelope(), signal_of(noise(2, channels=23))).shape == (2, 230)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("offset", [0, 50_000])
def test_the_axis_is_scikit_learns_for_the_frames_inside_the_training_examples(offset):
    samples = waxing(30) + np.float32(offset)
    method, signal = Envelope(), signal_of(samples)
    groups = np.random.default_rng(0).integers(3, size=30)
    sums = method.survey(signal, method.spans(signal), groups, 3)
    first, last = np.arange(768) * 10 // 256, (np.arange(768) * 10 + 9) // 256
    frames = spectra(samples.astype(np.float64))[(first == last) & (groups[first] < 2)]
    reference = PCA(1, svd_solver="full").fit(frames)
    mean, axis = method.learn(sums[0], sums[1])
    assert sums[:2, 0].sum() == len(frames)
    assert_allclose(mean, reference.mean_, rtol=1e-4)
    assert abs(axis @ reference.components_[0]) == pytest.approx(1, abs=1e-6)
    assert axis.sum() > 0


@pytest.mark.usefixtures("small_blocks")
def test_a_groups_sums_depend_on_its_own_samples_alone():
    samples, groups = waxing(20), np.arange(20) % 2
    changed = np.where(np.repeat(groups, 256), noise(20, seed=1), samples)
    method = Envelope()
    spans = method.spans(signal_of(samples))
    before = method.survey(signal_of(samples), spans, groups, 2)
    after = method.survey(signal_of(changed), spans, groups * (1 + np.arange(20) // 10), 3)
    assert_array_equal(before[0], after[0])


def test_a_frame_is_counted_once_where_examples_overlap():
    method, signal = Envelope(window_s=2), signal_of(noise(10))
    assert method.survey(signal, method.spans(signal), np.arange(9) % 2, 2)[:, 0].sum() == 256


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(("rate", "frame"), [(256, 10), (173.61, 7), (64, 2)])
@pytest.mark.parametrize("stride_s", [1, 10])
def test_an_example_is_the_maximum_over_the_last_ten_seconds_or_the_first(rate, frame, stride_s):
    samples = waxing(40.2, rate=rate)
    method, signal = Envelope(stride_s=stride_s), signal_of(samples, rate)
    mean, axis = setting_of(method, signal)
    component, count = (spectra(samples, frame) - mean) @ axis, round(10 * rate) // frame
    ends = np.rint(np.arange(0, 40, stride_s) * rate).astype(int) + round(stride_s * rate)
    expected = [component[: max(end // frame, count)][-count:].max() for end in ends]
    assert_allclose(table_of(method, signal)[:, 0], expected, rtol=1e-4, atol=1e-2)


@pytest.mark.parametrize("envelope_s", [None, 0])
def test_without_the_envelope_an_example_is_its_windows_mean(envelope_s):
    samples = waxing(12, rate=250)
    method, signal = Envelope(envelope_s=envelope_s), signal_of(samples, 250)
    mean, axis = setting_of(method, signal)
    expected = ((spectra(samples) - mean) @ axis).reshape(12, 25).mean(axis=1)
    assert_allclose(table_of(method, signal)[:, 0], expected, atol=1e-2)


@pytest.mark.parametrize("envelope_s", [10, None])
@pytest.mark.parametrize("rate", [256, 173.61])
def test_a_table_is_the_same_to_the_bit_whatever_comes_with_it(rate, envelope_s, monkeypatch):
    method = Envelope(envelope_s=envelope_s)
    signal = signal_of(waxing(60, channels=23, rate=rate), rate)
    spans = method.spans(signal)
    others = [signal_of(waxing(3, channels=23, rate=rate, seed=seed), rate) for seed in range(9)]
    settings = [setting_of(method, other) for other in others]
    together = method.tables(signal, spans, settings)
    assert_array_equal(method.tables(signal, spans, settings[:1:-2]), together[:1:-2])
    monkeypatch.setattr(envelope_module, "BLOCK_VALUES", 30_000)
    rows = np.array([3, 30, 31, 59])
    for setting, table in zip(settings, together, strict=True):
        assert_array_equal(method.tables(signal, spans, [setting])[0], table)
        assert_array_equal(method.tables(signal, spans.take(rows), [setting])[0], table[rows])


@pytest.mark.parametrize("keys", [{}, {"block_s": 70}, {"stride_s": 10}, {"envelope_s": None}])
def test_no_sample_before_the_stated_history_or_after_the_example_matters(keys):
    method, samples = Envelope(**keys), noise(120)
    signal = signal_of(samples)
    setting, spans = setting_of(method, signal), method.spans(signal)
    row = len(spans) - 3
    block = method.history_rows(np.array([row]), len(spans))
    changed = samples.copy()
    changed[:, : int((spans.start_s[row] - method.history_s) * 256)] *= 100
    changed[:, int(spans.end_s[row] * 256) :] *= 100
    before, after = (table_of(method, signal_of(x), setting) for x in (samples, changed))
    assert_array_equal(before[block], after[block])
    assert block.size * method.stride_s == method.block_s


def test_a_block_is_filled_from_the_rows_that_follow_where_the_past_runs_out():
    method = Envelope(block_s=4)
    expected = [[0, 1, 2, 3], [1, 0, 2, 3], [2, 1, 0, 3], [3, 2, 1, 0], [4, 3, 2, 1]]
    assert method.history_rows(np.arange(5), 5).tolist() == expected
    assert method.history_rows(np.arange(2), 2).tolist() == [[0, 1, 0, 1], [1, 0, 1, 0]]


@pytest.mark.parametrize("seizures", [1, 2, 5, 6, 20])
def test_smote_balances_a_class_of_any_size(seizures):
    examples, labels = noise(1, channels=50)[:, :3], (np.arange(50) < seizures).astype(int)
    resampled, balanced = Envelope().estimator(0)[0].fit_resample(examples, labels)
    assert np.bincount(balanced).tolist() == [50 - seizures] * 2
    assert (resampled[50:] <= examples[:seizures].max(axis=0) + 1e-4).all()
    assert (len(np.unique(resampled, axis=0)) > 50) == (seizures > 1)
    assert len(Envelope(smote=False).estimator(0)) == 1


def test_impossible_settings_name_their_key():
    assert "frame_s=0.039" in Envelope().decline(signal_of(noise(20, rate=32), 32))
    assert "window_s=0.05" in Envelope(stride_s=0.05).decline(signal_of(noise(20)))
    with pytest.raises(ValidationError, match="block_s=5 is shorter than stride_s=10"):
        Envelope(block_s=5, stride_s=10)


def test_the_chart_shows_the_envelope_around_the_first_seizure():
    samples = noise(900)
    samples[:, 400 * 256 : 430 * 256] *= 5
    method, recording = Envelope(), recording_of(samples, seizures=[(400, 430), (800, 810)])
    (chart,) = method.inspect(None, setting_of(method, signal_of(samples)), recording).charts
    component, envelope = chart.series
    assert chart.seizures == [(400, 430)]
    assert 400 < envelope.x[np.argmax(envelope.y)] <= 430
    assert np.greater(envelope.y, component.y).all()
