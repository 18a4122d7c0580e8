import gc
import os
import shutil
import sqlite3
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Importing, compiling kernels and composing configs make millions of objects that stay alive.
gc.set_threshold(50_000, 20, 100)


@pytest.fixture(scope="session", autouse=True)
def private_environment(tmp_path_factory):
    """Keep every test away from the user's data and runs, and off the network."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEIZUREBENCH_DATA", str(tmp_path_factory.mktemp("data")))
        patch.setenv("SEIZUREBENCH_WORKDIR", str(tmp_path_factory.mktemp("workdir")))
        patch.setenv("SEIZUREBENCH_OFFLINE", "1")
        patch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
        for name in ("TRACKING_URI", "REGISTRY_URI", "EXPERIMENT_NAME", "EXPERIMENT_ID"):
            patch.delenv(f"MLFLOW_{name}", raising=False)
        yield


@pytest.fixture(scope="session", autouse=True)
def unsynced_databases():
    """No test outlasts a power cut, so MLflow's commits need not wait for the disk."""
    connect = sqlite3.connect

    def without_waiting(*arguments, **options):
        connection = connect(*arguments, **options)
        # A damaged or locked database is for the product to report.
        with suppress(sqlite3.DatabaseError):
            connection.execute("PRAGMA synchronous = OFF")
        return connection

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sqlite3, "connect", without_waiting)
        patch.setattr(sqlite3.dbapi2, "connect", without_waiting)  # As SQLAlchemy calls it.
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of real EEG. Once it is named, a test that needs it fails and never skips."""
    folder = os.environ.get("SEIZUREBENCH_TEST_DATA")
    if not folder:
        pytest.skip("set SEIZUREBENCH_TEST_DATA to a folder of real EEG")
    assert Path(folder).is_dir(), f"SEIZUREBENCH_TEST_DATA={folder} is not a folder"
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """MLflow takes seconds to make its schema, so tests copy one."""
    from seizurebench.tracking.store import Store

    return Store(tmp_path_factory.mktemp("empty")).workdir / "mlflow.db"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys, empty_database):
    from support.cli import Cli

    workdir = tmp_path / "runs"
    workdir.mkdir()
    shutil.copyfile(empty_database, workdir / "mlflow.db")
    monkeypatch.setenv("SEIZUREBENCH_WORKDIR", str(workdir))
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.chdir(tmp_path)
    return Cli(workdir, capsys)


def pytest_configure(config):
    config.addinivalue_line("markers", "posix: needs signals, process groups or symbolic links")


def is_for_another_system(item):
    return sys.platform == "win32" and item.get_closest_marker("posix") is not None


def pytest_collection_modifyitems(items):
    for item in filter(is_for_another_system, items):
        item.add_marker(pytest.mark.skip(reason="it cannot run on Windows"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """CI sets SEIZUREBENCH_NO_SKIPS, so that absent data or an absent browser cannot pass."""
    report = yield
    if (
        report.skipped
        and os.environ.get("SEIZUREBENCH_NO_SKIPS")
        and not is_for_another_system(item)
    ):
        report.outcome, report.longrepr = "failed", f"no test may skip: {report.longrepr[-1]}"
    return report
