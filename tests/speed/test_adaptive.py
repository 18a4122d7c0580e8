"""Reading an EDF file, making the features and scoring them, as `seizurebench detect` does."""

import edfio
import numpy as np
import pytest

from seizurebench.datasets.edf import read_edf
from seizurebench.datasets.preparation.channels import BIPOLAR
from seizurebench.datasets.preparation.prepare import Preparation
from seizurebench.methods.adaptive import Adaptive
from seizurebench.methods.features.shapes import DETAILED_FEATURES
from seizurebench.models.model import Model

pytestmark = pytest.mark.benchmark(group="adaptive from file to scores, 1 h x 23 channels")

SECONDS, RATE = 3600, 256
NAMES = (*BIPOLAR, "P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8", "T9-P9")


@pytest.fixture(scope="module")
def hour(eeg, tmp_path_factory):
    samples = np.take(eeg, np.arange(SECONDS * RATE), axis=1, mode="wrap")
    signals = [
        edfio.EdfSignal(row.astype(float), RATE, label=name, physical_dimension="uV")
        for name, row in zip(NAMES, samples, strict=True)
    ]
    file = tmp_path_factory.mktemp("adaptive") / "hour.edf"
    edfio.Edf(signals).write(file)
    return file


def test_adaptive(benchmark, hour):
    method = Adaptive(feature_set="details", channel_share=0.25, trees=100, networks=2)
    # Any full-grown trees take about the same time.
    table = np.random.default_rng(0).normal(size=(5000, len(DETAILED_FEATURES)))
    estimator = method.estimator(0).fit(table, table.sum(axis=1) > 0)
    model = Model(method, None, estimator, None, None, Preparation())

    def detect():
        (recording,) = read_edf(hour).recordings(name="hour")
        return recording.channels, model.score(recording)[1]

    channels, scores = benchmark(detect)
    assert (len(channels), len(scores)) == (23, SECONDS - 5)
