import edfio
import numpy as np
import pytest

from seizurebench.datasets import simulated


@pytest.fixture(scope="session", params=["simulated", "real"])
def windows(request):
    """Sixty one-second windows at 256 Hz, with and without seizure. Real ones hold many ties."""
    if request.param == "simulated":
        return simulated.load(1, 1, duration_s=60).recordings[0].read()[0].reshape(60, 256)
    files = sorted((request.getfixturevalue("real_data") / "chbmit-raw").rglob("*.edf"))[:20]
    pieces = [edfio.read_edf(file).signals[2].data[: 3 * 256] for file in files]
    return np.array(pieces, dtype=np.float32).reshape(60, 256)
