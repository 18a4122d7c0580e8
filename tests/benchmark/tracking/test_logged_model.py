"""A trained model as MLflow's own functions see it."""

import json
import os
import shutil
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
import skops.io

from seizurebench import InputError
from seizurebench.datasets.edf import read_edf
from seizurebench.tracking.store import Store
from support.edf import write_edf
from support.small_runs import SMALL, cohort


@pytest.fixture
def trained(cli, monkeypatch):
    def train(*words):
        *_, logged, file = cli("train", *SMALL, *words).out.splitlines()
        # Set afterwards, so that training shows that it needs no global store.
        monkeypatch.setenv("MLFLOW_TRACKING_URI", Store(cli.workdir).uri)
        return logged.split()[-1], Path(file)

    return train


@pytest.fixture
def edf(tmp_path):
    recording = cohort(1, 1).recordings[0]
    write_edf(tmp_path / "new.edf", recording.read(), 256, recording.channels)
    return tmp_path / "new.edf"


def events(cli, *words):
    return pd.read_csv(cli("detect", *words).out.splitlines()[-1], sep="\t")


def test_mlflows_model_raises_the_alarms_that_detect_does(cli, trained, edf):
    address, file = trained("method=moments")
    (run,) = cli.runs()
    (found,) = mlflow.search_logged_models([run.info.experiment_id], output_format="list")
    assert (found.model_uri, found.source_run_id) == (address, run.info.run_id)
    assert cli.inputs(run)[0].tags[0].value == "training"

    (recording,) = read_edf(edf).recordings(name="new")
    reordered = {"channels": list(recording.channels[::-1])}
    model = mlflow.pyfunc.load_model(address)
    answer = model.predict(recording.read().astype(float)[::-1], params=reordered)
    expected = events(cli, file, edf)
    assert set(expected["eventType"]) == {"sz"}
    ends = expected["onset"] + expected["duration"]
    seconds = np.concatenate(list(map(np.arange, expected["onset"], ends)))
    assert list(answer["second"][answer["alarm"]]) == list(seconds)
    assert list(answer) == model.metadata.signature.outputs.input_names()


@pytest.mark.parametrize("words", [["method=adaptive"], ["method=line_length", "dataset.rate=128"]])
def test_the_logged_example_can_be_served_and_nothing_is_pickled(cli, trained, words):
    address, _ = trained(*words)
    (folder,) = cli.workdir.glob("artifacts/models/*/artifacts")
    kinds = {file.suffix or file.name for file in folder.rglob("*") if file.is_file()}
    assert kinds == {"MLmodel", ".json", ".skops", ".txt", ".yaml"}
    model = mlflow.pyfunc.load_model(address)
    from mlflow.pyfunc.scoring_server import invocations

    request = (folder / "serving_input_example.json").read_text()
    answer = invocations(request, "application/json", model, model.metadata.get_input_schema())
    assert 0 <= json.loads(answer.response)["predictions"][0]["score"] <= 1


def test_mlflow_loads_through_our_guard(cli, trained):
    address, _ = trained("method=line_length")
    (file,) = cli.workdir.glob("artifacts/models/*/artifacts/data/model.skops")
    content = skops.io.load(file, trusted=skops.io.get_untrusted_types(file=file))
    skops.io.dump(content | {"setting": os.getcwd}, file)
    with pytest.raises(InputError, match="may not hold"):
        mlflow.pyfunc.load_model(address)


def test_detect_takes_each_kind_of_address_also_after_a_move(cli, trained, edf, monkeypatch):
    address, file = trained("method=line_length")
    expected, by_run = events(cli, file, edf), f"runs:/{cli.runs()[0].info.run_id}/model"
    mlflow.register_model(by_run, "ward")
    mlflow.MlflowClient().set_registered_model_alias("ward", "best", "1")
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    workdir = f"workdir={shutil.move(cli.workdir, cli.workdir.with_name('moved'))}"
    for reference in (address, by_run, "models:/ward/1", "models:/ward@best"):
        assert events(cli, reference, edf, workdir).equals(expected)
    assert "cannot be fetched" in cli("detect", "models:/ward/2", edf, workdir, status=2).err
    assert not Path("mlflow.db").exists()
