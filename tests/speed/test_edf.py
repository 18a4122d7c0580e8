"""EDF to µV: one hour of 23 channels, header included, beside MNE."""

import mne
import numpy as np
import pytest

from seizurebench.datasets.edf import read_edf
from seizurebench.methods.signal import BLOCK_VALUES, Signal
from support.edf import write_edf

RATE = 256
pytestmark = pytest.mark.benchmark(group="EDF to µV, 1 h x 23 channels")


@pytest.fixture(scope="module")
def hour(eeg, tmp_path_factory):
    rows = [np.resize(row, 3600 * RATE) for row in eeg]
    labels = [f"EEG {number}" for number in range(len(rows))]
    return write_edf(tmp_path_factory.mktemp("edf") / "hour.edf", rows, RATE, labels)


def our_blocks(path):
    (recording,) = read_edf(path).recordings(name="hour")
    signal, step = Signal.of(recording), BLOCK_VALUES // len(recording.channels)
    for start in range(0, recording.n_samples, step):
        yield signal.read(start, min(start + step, recording.n_samples))


def mne_raw(path):
    return mne.io.read_raw_edf(path, preload=True, verbose="error")


def test_ours_in_blocks(benchmark, hour):
    benchmark(lambda: sum(block.size for block in our_blocks(hour)))
    expected = mne_raw(hour).get_data(units="uV")
    assert np.abs(np.hstack(list(our_blocks(hour))) - expected).max() < 1e-3


def test_mne(benchmark, hour):
    """Timed up to volts in memory, which spares MNE the copy that µV would cost it."""
    assert benchmark(mne_raw, hour).n_times == 3600 * RATE
