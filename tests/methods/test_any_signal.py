"""What the table-based methods owe to every signal."""

import numpy as np
import pytest
import skops.io
from numpy.testing import assert_array_equal

from seizurebench.methods.chance import Chance
from seizurebench.methods.envelope import Envelope
from seizurebench.methods.line_length import LineLength
from seizurebench.methods.moments import Moments
from seizurebench.methods.parabolic import Parabolic
from support.method_inputs import noise, recording_of, setting_of, signal_of, table_of

METHODS = {
    "parabolic": Parabolic(trees=3),
    "parabolic by epoch": Parabolic(trees=3, examples="epoch"),
    "parabolic unfiltered": Parabolic(trees=3, filter=False),
    "envelope": Envelope(trees=3),
    "moments": Moments(moments=["mean", "std", "skewness", "kurtosis"]),
    "line_length": LineLength(),
    "chance": Chance(),
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@each_method
@pytest.mark.parametrize(("rate", "channels"), [(64, 1), (173.61, 3), (2000, 40)])
@pytest.mark.parametrize("seconds", [1.01, 12.5])
def test_any_rate_montage_and_length_gives_finite_features(method, rate, channels, seconds):
    signal = signal_of(noise(seconds, channels=channels, rate=rate), rate)
    assert method.decline(signal) is None
    table = table_of(method, signal)
    assert len(table) == len(method.spans(signal)) > 0
    assert table.dtype == np.float32
    assert np.isfinite(table).all()


@each_method
@pytest.mark.parametrize("level", [0, 1e-30, 0.1, -3e6])
def test_a_flat_signal_is_trained_on_scored_and_drawn_without_a_warning(method, level):
    samples = np.full((4, 256 * 12), level)
    signal, recording = signal_of(samples), recording_of(samples, seizures=[(3, 6)])
    table = table_of(method, signal)
    estimator = method.estimator(0).fit(table, np.arange(len(table)) % 3 == 0)
    scores = method.score(estimator, table)
    assert ((scores >= 0) & (scores <= 1)).all()
    assert np.isfinite(list(method.describe([recording]).metrics.values())).all()
    for chart in method.inspect(estimator, setting_of(method, signal), recording).charts:
        assert all(np.isfinite(series.y).all() for series in chart.series)


@each_method
def test_a_signal_shorter_than_a_window_gives_a_row_for_each_span_if_any(method):
    signal = signal_of(noise(0.5))
    assert len(table_of(method, signal)) == len(method.spans(signal))


@each_method
def test_a_saved_model_and_a_second_fit_give_the_same_scores(method):
    table = table_of(method, signal_of(noise(30, channels=9)))
    labels = np.arange(len(table)) % 3 == 0
    first, second = (method.estimator(7).fit(table, labels) for _ in range(2))
    saved = skops.io.dumps(second)
    loaded = skops.io.loads(saved, trusted=skops.io.get_untrusted_types(data=saved))
    assert_array_equal(method.score(loaded, table), method.score(first, table))
