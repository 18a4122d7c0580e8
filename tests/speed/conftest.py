import os

import edfio
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from seizurebench.datasets import simulated

CHANNELS = 23
RATE = 256


@pytest.fixture(autouse=True)
def one_thread():
    """Set for each test, because a limit reaches only the libraries that are already loaded."""
    with threadpool_limits(limits=1):
        yield


@pytest.fixture(scope="session")
def eeg(request):
    """Some minutes of EEG in µV at 256 Hz, shaped (23, samples): real if there is any."""
    if not os.environ.get("SEIZUREBENCH_TEST_DATA"):
        cohort = simulated.load(1, 1, duration_s=600, n_channels=CHANNELS, native_rate=RATE)
        return cohort.recordings[0].read()
    pieces = []
    for file in sorted((request.getfixturevalue("real_data") / "chbmit-raw").rglob("*.edf")):
        signals = edfio.read_edf(file).signals
        assert [signal.sampling_frequency for signal in signals] == [RATE] * CHANNELS
        pieces.append(np.array([signal.data for signal in signals], dtype=np.float32))
    return np.concatenate(pieces, axis=1)
