"""Spectra, principal axis, projection and envelope. Ours reads and transforms the hour twice."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import maximum_filter1d
from sklearn.decomposition import PCA

from seizurebench.methods.envelope import Envelope
from seizurebench.methods.signal import Signal
from support.paper_references import spectra

pytestmark = pytest.mark.benchmark(group="STFT, PCA and envelope, 1 h x 23 channels")

SECONDS, RATE, FRAME = 3600, 256, 10


def ours(samples):
    names = tuple(map(str, range(len(samples))))
    signal = Signal(RATE, names, samples.shape[1], lambda a, b: samples[:, a:b].copy())
    # Examples of 10 s hold whole frames, so that both sides learn from exactly the same ones.
    method = Envelope(stride_s=10)
    spans = method.spans(signal)
    setting = method.learn(*method.survey(signal, spans, np.zeros(len(spans), dtype=np.int64), 2))
    return Envelope().tables(signal, Envelope().spans(signal), [setting])[0][:, 0]


def scipy_and_scikit_learn(samples):
    analysis = PCA(1)
    component = analysis.fit_transform(spectra(samples, FRAME))[:, 0]
    component *= np.sign(analysis.components_.sum())
    count = 10 * RATE // FRAME
    stops = np.maximum(np.arange(1, SECONDS + 1) * RATE // FRAME, count)
    return maximum_filter1d(component, count)[stops - count // 2]


@pytest.fixture(scope="module")
def hour(eeg):
    return np.take(eeg, np.arange(SECONDS * RATE), axis=1, mode="wrap")


@pytest.mark.parametrize(
    ("compute", "dtype"),
    [(ours, "float32"), (scipy_and_scikit_learn, "float32"), (scipy_and_scikit_learn, "float64")],
)
def test_envelope(benchmark, hour, compute, dtype):
    """MNE and edfio give doubles, but the peer is quicker for a user who converts them."""
    samples = hour.astype(dtype)
    assert_allclose(ours(hour), scipy_and_scikit_learn(samples), rtol=1e-3, atol=0.5)
    benchmark(compute, samples)
