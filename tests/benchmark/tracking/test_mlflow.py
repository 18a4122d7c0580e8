"""What MLflow's own client and pages see of our runs."""

import csv
import io
import re
import shlex
import shutil
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from mlflow import MlflowClient
from mlflow.experiments import commands
from sklearn.linear_model import LogisticRegression

from seizurebench import logged_runs
from seizurebench.methods.line_length import LineLength
from seizurebench.runs import sweep
from seizurebench.runs.setup import RUNNER
from seizurebench.scoring.predictions import Predictions
from seizurebench.tracking.store import Store
from support.small_runs import SMALL

QUICK = ["run", "method=line_length", "baselines=false", *SMALL]


def parents(cli):
    return Store(cli.workdir).runs(having="seizurebench.sweep")


def test_a_sweep_has_a_parent_that_is_no_result_and_resumes_under_it(cli, monkeypatch):
    run = sweep.run

    def stopping(spec, *others, **options):
        if spec.config["seed"] == 2:
            raise KeyboardInterrupt
        return run(spec, *others, **options)

    with monkeypatch.context() as patch:
        patch.setattr(sweep, "run", stopping)
        cli(*QUICK, "-m", "seed=1,2", status=130)
    assert [run.info.status for run in parents(cli)] == ["KILLED"]
    assert "1 skipped, 1 finished" in cli(*QUICK, "-m", "seed=1,2", "--skip-finished").out
    (parent,) = parents(cli)
    assert (parent.info.run_name, parent.info.status) == ("sweep over seed", "FINISHED")
    assert [run.data.tags["mlflow.parentRunId"] for run in cli.runs()] == [parent.info.run_id] * 2
    results = cli.results()
    assert (len(results["runs"]), len(results["sweeps"]), results["unfinished"]) == (2, 1, [])
    assert list(logged_runs()["seed"]) == [1, 2]
    assert "--skip-finished" in cli(*QUICK, "-m", "seed=1,2").err


def test_the_parent_of_a_killed_sweep_is_closed_by_the_next_command(cli):
    store = Store(cli.workdir)
    run_id = store.start(None, "sweep", {"seizurebench.sweep": "a"})
    assert [run.info.status for run in parents(cli)] == ["RUNNING"]
    host_and_pid = store.client.get_run(run_id).data.tags["process"].rpartition(" ")[0]
    store.client.set_tag(run_id, "process", f"{host_and_pid} 0")  # An earlier owner of this pid.
    assert [run.info.status for run in parents(cli)] == ["KILLED"]


def test_a_run_is_not_skipped_once_its_data_code_or_tags_have_changed(cli, monkeypatch):
    from seizurebench.datasets import simulated

    def is_skipped(*words):
        return "finished before" in cli(*QUICK, "--skip-finished", *words).out

    assert [is_skipped(), is_skipped("scheduler=null"), is_skipped("tags.a=1")] == [0, 1, 0]
    with monkeypatch.context() as patch:
        patch.setattr(LineLength, "default_classifier", lambda _: LogisticRegression(C=2))
        assert not is_skipped()
    other = simulated.load(n_patients=3, n_recordings=1, duration_s=60, n_channels=2, seed=9)
    monkeypatch.setattr("seizurebench.config.build.build_dataset", lambda *_: other)
    assert not is_skipped()


def test_each_folds_choice_and_the_figures_are_logged(cli):
    cli(*QUICK, "tune.window_s=[1,2]", "method.name='<a&b>'")
    (run,), store = cli.runs(), Store(cli.workdir)
    with store.artifact(run, "predictions.parquet") as path:
        chosen = [choice.settings["window_s"] for choice in Predictions.load(path).choices]
    history = store.client.get_metric_history(run.info.run_id, "fold/chosen/method.window_s")
    assert {metric.step: metric.value for metric in history} == dict(enumerate(chosen))
    rows = csv.DictReader(io.StringIO(cli.artifact(run, "choices.csv")))
    assert [int(row["method.window_s"]) for row in rows] == chosen
    counted = f"{chosen[0]} in {chosen.count(chosen[0])} of 3 folds"
    assert counted in run.data.tags["chosen.method.window_s"]
    for name in ("roc", "precision_recall"):
        figure = ElementTree.fromstring(cli.artifact(run, f"{name}.svg"))
        assert any(text.startswith("<a&b>") for text in figure.itertext())


def test_mlflows_experiment_name_is_honoured_and_the_advice_restores_it(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "ward 3")
    cli(*QUICK)
    client, number = Store(cli.workdir).client, cli.runs()[0].info.experiment_id
    assert client.get_experiment(number).name == "ward 3"
    assert len(cli.results("--experiment", "ward 3")["runs"]) == 1
    client.delete_experiment(number)
    advice = re.search("`(.*)`", cli(*QUICK, status=2).err)[1]
    setting, _, _, *words = shlex.split(advice)
    CliRunner().invoke(commands, words, env=dict([setting.split("=", 1)]), catch_exceptions=False)
    monkeypatch.delenv("MLFLOW_EXPERIMENT_NAME")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", number)
    cli(*QUICK)
    assert [run.info.experiment_id for run in cli.runs()] == [number] * 2
    assert not (tmp_path / "mlflow.db").exists()


@pytest.mark.parametrize("move", [shutil.move, shutil.copytree])
def test_mlflow_finds_the_files_of_a_workdir_that_was_moved_or_copied(cli, move):
    cli(*QUICK)
    move(cli.workdir, moved := cli.workdir.with_name("moved 100%"))
    store = Store(moved)
    (run,) = store.runs()
    assert run.info.artifact_uri.startswith(moved.as_uri())
    listed = MlflowClient(store.uri).list_artifacts(run.info.run_id)
    assert "summary.json" in [artifact.path for artifact in listed]


def test_a_new_store_names_no_folder_but_its_own(tmp_path):
    for workdir in (tmp_path / "first", tmp_path / "second"):
        (default,) = Store(workdir).client.search_experiments()
        assert default.artifact_location == f"{workdir.as_uri()}/artifacts/0"


def test_the_code_of_a_run_is_looked_for_in_the_module_that_runs_it():
    assert sweep.run.__module__ == RUNNER
