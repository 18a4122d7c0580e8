"""100 trees, fitted to 258,000 envelope-like rows of 30 values after SMOTE, and then scoring."""

import numpy as np
import pytest
from imblearn.over_sampling import SMOTE
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from sklearn.metrics import roc_auc_score

from seizurebench.methods.envelope import Envelope

BACKGROUND, WIDTH, TREES = 129_000, 30, 100
SEIZURE_S, SEIZURES = 60, 7
FORESTS = ["auto", "fast", "exact"]


def blocks(seed):
    """36 hours of a moving maximum over drifting noise, with bursts and with louder seizures."""
    random, seconds = np.random.default_rng(seed), BACKGROUND + SEIZURES * SEIZURE_S + WIDTH - 1
    level = 4 * gaussian_filter1d(random.normal(size=seconds), 60)
    level += 0.3 * random.normal(size=seconds)
    level += (random.random(seconds) < 0.005) * random.exponential(1, seconds)
    ictal = np.zeros(seconds, dtype=np.int64)
    for start in np.linspace(1000, seconds - 1000, SEIZURES).astype(int):
        ictal[start : start + SEIZURE_S] = 1
        level[start : start + SEIZURE_S] += random.uniform(0.6, 1.6)
    envelope = maximum_filter1d(np.exp(level), 10, origin=4).astype(np.float32)
    return sliding_window_view(envelope, WIDTH).copy(), ictal[WIDTH - 1 :]


def forest_of(kind):
    return Envelope(forest=kind, trees=TREES).default_classifier().set_params(random_state=0)


@pytest.fixture(scope="module")
def training():
    return SMOTE(random_state=0).fit_resample(*blocks(0))


@pytest.fixture(scope="module")
def forests():
    """Shared, so that the slow fits are made once."""
    return {kind: forest_of(kind) for kind in FORESTS}


@pytest.mark.benchmark(group="forest, 100 trees fitted to 258,000 x 30")
@pytest.mark.parametrize("kind", FORESTS)
def test_fit(benchmark, training, forests, kind):
    forests[kind].fit(*(array[::500] for array in training))  # Compiles the kernels.
    forest = benchmark.pedantic(forests[kind].fit, training)
    examples, labels = blocks(1)
    assert roc_auc_score(labels, forest.predict_proba(examples)[:, 1]) > 0.7


@pytest.mark.benchmark(group="forest, 100 trees scoring 36 h")
@pytest.mark.parametrize("kind", FORESTS)
def test_score(benchmark, training, forests, kind):
    if not hasattr(forests[kind], "classes_"):
        forests[kind].fit(*training)
    benchmark(forests[kind].predict_proba, blocks(1)[0])
