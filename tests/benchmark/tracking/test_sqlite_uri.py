"""With an SQLite MLFLOW_TRACKING_URI, files must not depend on where a command started."""

import shutil
from pathlib import Path

import pytest
from mlflow import MlflowClient

from seizurebench.tracking.store import Store


@pytest.fixture
def lab(tmp_path, monkeypatch, empty_database):
    for name in ("lab", "scratch"):
        (tmp_path / name).mkdir()
    shutil.copyfile(empty_database, tmp_path / "lab" / "ward.db")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/lab/ward.db")
    monkeypatch.chdir(tmp_path / "scratch")
    return tmp_path / "lab"


def logged():
    """Where the files of a new run and of its model go."""
    store = Store(Path("runs"))
    run = store.client.get_run(store.start(None, "a run", {}))
    model = store.client.create_logged_model(run.info.experiment_id, "model")
    return run.info.artifact_uri, model.artifact_location


@pytest.mark.parametrize("made_with", [None, "mlruns/1", "mlflow-artifacts:/1"])
def test_files_go_beside_the_database_also_in_an_experiment_that_mlflow_placed(lab, made_with):
    if made_with:
        assert MlflowClient().create_experiment("seizurebench", made_with) == "1"
    assert all(uri.startswith((lab / "artifacts").as_uri()) for uri in logged())


@pytest.mark.parametrize("place", ["archive", "lab/mlruns/1"])
def test_a_lasting_place_that_an_experiment_has_is_kept(lab, place):
    MlflowClient().create_experiment("seizurebench", chosen := (lab.parent / place).as_uri())
    assert all(uri.startswith(chosen) for uri in logged())
