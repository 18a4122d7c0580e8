from dataclasses import replace

import numpy as np
import pytest
import skops.io
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from seizurebench.datasets import simulated
from seizurebench.datasets.errors import DeclinedError
from seizurebench.datasets.recording import Recording
from seizurebench.methods.cascade.boosting import outcome
from seizurebench.methods.cascade.inspection import examples_afresh
from seizurebench.methods.cascade.method import Cascade, CascadeSvm
from seizurebench.methods.signal import Signal, lagged_rows
from support.cascade import examples_of, signal_of

TRAIN, TEST = simulated.load(1, 2, duration_s=150, n_channels=2).recordings
SIGNAL = Signal.of(TEST)
SECOND_CHANNEL = np.ones(1)


def labels_of(method, recording):
    ((start, end),) = recording.seizures
    middle = method.spans(Signal.of(recording)).start_s + method.window_s / 2
    return ((start <= middle) & (middle < end)).astype(np.int64)


def fitted(method):
    examples = examples_of(method, Signal.of(TRAIN), SECOND_CHANNEL)
    return method.estimator(0).fit(examples, labels_of(method, TRAIN))


@pytest.fixture(params=[1 << 20, 600], ids=["one block", "blocks shorter than the history"])
def any_blocks(request, monkeypatch):
    monkeypatch.setattr("seizurebench.methods.signal.BLOCK_VALUES", request.param)


@pytest.mark.usefixtures("any_blocks")
@pytest.mark.parametrize(
    "keys",
    [{}, {"history": 0}, {"history": 6, "families": ["emd"]}, {"early_exit": False}, {"stumps": 1}],
    ids=str,
)
def test_lazy_scores_equal_those_from_the_full_table_in_every_bit(keys):
    method = Cascade(**keys)
    model, spans = fitted(method), method.spans(SIGNAL)
    expected = method.score(model, examples_of(method, SIGNAL, SECOND_CHANNEL))
    every = np.arange(len(spans))
    for rows in (every, every[2::3], every[1::17], every[-1:], every[:0]):
        scores = method.detect(model, SECOND_CHANNEL, SIGNAL, spans, rows)
        assert_array_equal(scores.values, expected[rows])


@pytest.mark.usefixtures("any_blocks")
def test_detection_computes_just_what_the_stages_reached_ask_for():
    method = Cascade()
    model, spans = fitted(method), method.spans(SIGNAL)
    stages, rows = model[-1].stages(), np.arange(len(spans))
    used, _ = outcome(stages, examples_of(method, SIGNAL, SECOND_CHANNEL))
    asked = {
        (history[column // 16], column % 16)
        for history, count in zip(lagged_rows(rows, 3), used, strict=True)
        for column in stages.column[:count]
    }
    earlier_imfs = {(at, imf) for at, column in asked if column < 12 for imf in range(8, column)}
    work = method.detect(model, SECOND_CHANNEL, SIGNAL, spans, rows).work
    assert work == {"stages": used.sum(), "features": len(asked | earlier_imfs)}
    assert work["features"] < 8 * len(spans)


@pytest.mark.usefixtures("any_blocks")
def test_a_row_of_a_table_depends_on_neither_the_other_rows_nor_the_other_settings():
    method, rows = Cascade(), np.array([0, 5, 6, 200])
    spans = method.spans(SIGNAL)
    both = method.tables(SIGNAL, spans, [np.zeros(1), SECOND_CHANNEL])
    assert_array_equal(method.tables(SIGNAL, spans.take(rows), [SECOND_CHANNEL])[0], both[1][rows])
    assert_allclose(both[1][5, 0], TEST.read(640, 896)[1].var(), rtol=1e-5)
    assert_allclose(both[0][5, 0], TEST.read(640, 896)[0].var(), rtol=1e-5)


@pytest.mark.parametrize("method", [Cascade(), CascadeSvm(), CascadeSvm(log_features=True)])
def test_a_model_finds_the_seizure_in_another_recording_also_after_saving(method):
    model, examples = fitted(method), examples_of(method, SIGNAL, SECOND_CHANNEL)
    scores = method.score(model, examples)
    assert roc_auc_score(labels_of(method, TEST), scores) > 0.7
    saved = skops.io.dumps(model)
    loaded = skops.io.loads(saved, trusted=skops.io.get_untrusted_types(data=saved))
    assert_array_equal(method.score(loaded, examples), scores)


def test_the_survey_sums_log_line_length_and_the_channel_with_the_seizure_is_chosen():
    samples = np.random.default_rng(0).normal(size=(4, 20 * 256)) * [[0], [90], [9], [9]]
    samples[2, 10 * 256 :] *= 2
    method, signal = Cascade(stride_s=1), signal_of(samples)
    sums = method.survey(signal, method.spans(signal), np.arange(20) // 10, 2)
    logs = np.log1p(np.abs(np.diff(samples.reshape(4, 2, 10, 256))).sum(axis=3))
    expected = np.stack([logs**0, logs, logs**2]).sum(axis=3).T
    assert_allclose(sums, expected.reshape(2, -1), rtol=1e-5)
    assert method.learn(*sums).tolist() == [2]


def test_a_named_channel_is_matched_in_any_case_and_nothing_is_learned():
    method = Cascade(channel="c4-p4")
    assert not method.learns
    assert_array_equal(examples_of(method, SIGNAL), examples_of(Cascade(), SIGNAL, SECOND_CHANNEL))


def test_an_absent_channel_is_declined_with_the_known_names():
    with pytest.raises(DeclinedError, match=r"method.channel is 'Cz'.*C3-P3, C4-P4"):
        examples_of(Cascade(channel="Cz"), SIGNAL)


def test_a_window_of_too_few_samples_is_declined():
    assert "holds 13 samples" in Cascade(window_s=0.05).decline(SIGNAL)


@pytest.mark.parametrize("rate", [16, 64, 173.61, 250, 2000])
def test_a_signal_of_one_window_gives_64_finite_features_at_any_rate(rate):
    signal = signal_of(np.random.default_rng(0).normal(size=int(np.ceil(rate))), rate)
    examples = examples_of(Cascade(channel="E0"), signal)
    assert examples.shape == (1, 64)
    assert np.isfinite(examples).all()


def test_a_signal_shorter_than_a_window_gives_an_empty_table():
    method, signal = Cascade(channel="E0"), signal_of(np.zeros(5))
    assert method.tables(signal, method.spans(signal), [None])[0].shape == (0, 16)


@pytest.mark.parametrize(
    "keys", [{"families": []}, {"families": ["wavelet"]}, {"bands_hz": [[8, 4]]}, {"stumps": 0}]
)
def test_a_bad_key_is_refused_by_name(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        Cascade(**keys)


def test_another_classifier_takes_the_full_table_and_has_no_traces():
    method = Cascade(classifier=LogisticRegression())
    assert not method.lazy
    assert method.inspect(method.estimator(0), SECOND_CHANNEL, TEST).charts == []


def test_inspection_shows_the_windows_around_a_late_seizure():
    samples = np.hstack([np.zeros((2, 600 * 256)), TEST.read()])
    seizures = [(start + 600, end + 600) for start, end in TEST.seizures]
    late = Recording.from_array(
        samples, name="late", rate=256, channels=TEST.channels, seizures=seizures
    )
    method = Cascade()
    model = fitted(method)
    diagnosis = method.inspect(model, SECOND_CHANNEL, late)
    traces, stages_used = diagnosis.charts
    assert_allclose(traces.series[-1].y, model[-1].floor_, rtol=1e-4)
    used, _ = outcome(model[-1].stages(), examples_of(method, SIGNAL, SECOND_CHANNEL))
    expected = np.bincount(used[labels_of(method, TEST) == 1], minlength=51)[1:]
    assert {series.name: series.y for series in stages_used.series}["Seizure"] == expected.tolist()
    times = diagnosis.metrics
    assert set(times) == {"cost/lazy_us", "cost/svm_64_us", "cost/svm_16_us", "cost/time_vs_svm"}
    assert times["cost/time_vs_svm"] == pytest.approx(
        times["cost/lazy_us"] / times["cost/svm_64_us"]
    )


@pytest.mark.parametrize(("samples", "charts"), [(100, 0), (256, 2)])
def test_inspection_copes_with_a_short_recording_without_seizure(samples, charts):
    method, short = Cascade(), replace(TEST, n_samples=samples, seizures=())
    assert len(method.inspect(fitted(method), SECOND_CHANNEL, short).charts) == charts


def test_the_timed_svm_is_given_the_same_examples():
    method, signal = Cascade(channel="E0"), signal_of(TEST.read(0, 2560)[0])
    afresh = examples_afresh(method, signal, method.spans(signal))
    assert_array_equal(afresh, examples_of(method, signal))
