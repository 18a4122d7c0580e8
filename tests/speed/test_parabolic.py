"""The filter, the fit and its statistics, for 460 one-second segments of one channel each."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from seizurebench.methods.features import parabola
from support.paper_references import fit_statistics

pytestmark = pytest.mark.benchmark(group="parabolic filter and fit, 460 x 256 samples")

SECONDS, RATE, SKIP = 20, 256, 51


def ours(samples):
    starts, origins = np.arange(SECONDS) * RATE, np.zeros((SECONDS, len(samples)))
    sums = parabola.segment_sums(samples, starts, RATE, SKIP, float(RATE), origins)
    return parabola.fit(sums).statistics.reshape(-1, 4)


def lstsq_loop(samples):
    segments = samples.reshape(len(samples), SECONDS, RATE).swapaxes(0, 1).reshape(-1, RATE)
    padded = np.pad(segments.astype(np.float64), [(0, 0), (SKIP, SKIP)])
    slopes = (padded[:, 2 * SKIP :] - padded[:, : -2 * SKIP]) * (RATE / (2 * SKIP))
    return np.array([fit_statistics(x) for x in slopes])


@pytest.mark.parametrize("compute", [ours, lstsq_loop])
def test_parabolic_fit(benchmark, eeg, compute):
    samples = np.ascontiguousarray(eeg[:, : SECONDS * RATE])
    assert_allclose(ours(samples), lstsq_loop(samples), rtol=1e-7)
    benchmark(compute, samples)
