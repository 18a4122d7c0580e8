import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_environment(tmp_path_factory):
    """Keep every test away from the user's data and runs, and off the network."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEIZUREBENCH_DATA", str(tmp_path_factory.mktemp("data")))
        patch.setenv("SEIZUREBENCH_WORKDIR", str(tmp_path_factory.mktemp("workdir")))
        patch.setenv("SEIZUREBENCH_OFFLINE", "1")
        patch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of real EEG. Once it is named, a test that needs it fails and never skips."""
    folder = os.environ.get("SEIZUREBENCH_TEST_DATA")
    if not folder:
        pytest.skip("set SEIZUREBENCH_TEST_DATA to a folder of real EEG")
    assert Path(folder).is_dir(), f"SEIZUREBENCH_TEST_DATA={folder} is not a folder"
    return Path(folder).resolve()
