"""Kills, races, a full disk, and real Dask and MLflow servers on loopback."""

import errno
import importlib
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
import zipfile
from contextlib import ExitStack, closing, contextmanager

import mlflow
import psutil
import pytest
import requests
from sqlalchemy.orm import Session

from seizurebench import InputError, evaluate
from seizurebench.tracking.store import Store
from support.edf import write_edf
from support.small_runs import SMALL, cohort

QUICK = ["run", "method=line_length", "baselines=false", *SMALL]

GATED = '''
import os, time
from pathlib import Path
from sklearn.linear_model import LogisticRegression
from seizurebench.methods.line_length import LineLength

class GatedFit(LogisticRegression):
    """Lets two folds pass, and then waits while the gate file is there."""

    def fit(self, examples, labels):
        here = Path(__file__).parent
        with open(here / "folds", "a") as log:
            log.write(f"{os.getpid():9} ")
        # Reading the log would make it an input, on which the cached folds depend.
        if (here / "folds").stat().st_size > 20:
            while (here / "gate").exists():
                time.sleep(0.02)
        return super().fit(examples, labels)

class Gated(LineLength):
    def default_classifier(self):
        return GatedFit(class_weight="balanced")
'''

SCALED = """
from seizurebench import Method

GAIN = {}

class Scaled(Method):
    def features(self, windows, rate):
        return windows.std(axis=-1) * GAIN

    def default_classifier(self):
        from sklearn.linear_model import LogisticRegression
        return LogisticRegression()
"""


@pytest.fixture
def gated(tmp_path):
    folder = tmp_path / "plugin"
    (folder / "method").mkdir(parents=True)
    (folder / "gated_method.py").write_text(GATED)
    (folder / "method" / "gated.yaml").write_text("_target_: gated_method.Gated\n")
    (folder / "gate").touch()
    (folder / "folds").touch()
    yield folder
    sys.modules.pop("gated_method", None)


def gated_run(folder):
    return [
        "run",
        "--plugins",
        folder,
        "method=gated",
        "baselines=false",
        "protocol=kfold10",
        *SMALL,
    ]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def at_the_gate(folder, count=3):
    wait_until(lambda: len((folder / "folds").read_text().split()) >= count)
    return [int(pid) for pid in (folder / "folds").read_text().split()]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def ending(process):
    """End a process that the test started, with its children."""
    with process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def serving(folder, *words):
    command = [sys.executable, "-m", *map(str, words)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    return ending(
        subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **quiet)
    )


def answers(url):
    try:
        with requests.Session() as session:
            session.trust_env = False
            return session.get(url, timeout=5).ok
    except requests.RequestException:
        return False


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_same_predictions_as_line_length(cli, run):
    cli(*QUICK, "protocol=kfold10")
    ours, plain = (cli.artifact(logged, "predictions.parquet") for logged in (run, cli.runs()[-1]))
    assert ours.equals(plain)


@pytest.mark.parametrize(("name", "jobs"), [("SIGKILL", 2), ("SIGINT", 1), ("SIGINT", 2)])
@pytest.mark.posix
def test_a_stopped_run_resumes_from_its_finished_folds(cli, gated, name, jobs):
    stop = signal.Signals[name]
    process = cli.spawn(
        *gated_run(gated),
        f"jobs={jobs}",
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with ending(process):
        pids = at_the_gate(gated, 2 + jobs)
        assert [run.info.status for run in cli.runs()] == ["RUNNING"]
        # A terminal sends Ctrl-C to the workers too.
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        said, _ = process.communicate(timeout=60)
    wait_until(lambda: all(map(is_gone, pids)))
    if stop == signal.SIGINT:
        assert (process.returncode, "Traceback" in said, "resume" in said) == (130, False, True)
        with closing(sqlite3.connect(cli.workdir / "mlflow.db")) as database:
            assert database.execute("SELECT status FROM runs").fetchall() == [("KILLED",)]

    finished = len(list(cli.workdir.glob("cache/*/folds/*/*.npz")))
    (gated / "gate").unlink()
    (gated / "folds").write_text("")
    cli(*gated_run(gated))
    assert len((gated / "folds").read_text().split()) == 10 - finished < 10
    killed, resumed = cli.runs()
    assert (killed.info.status, resumed.info.status) == ("KILLED", "FINISHED")
    assert_same_predictions_as_line_length(cli, resumed)


def test_four_processes_that_start_on_one_new_workdir_all_succeed(cli):
    cli.workdir = cli.workdir.with_name("new")
    with ExitStack() as stack:
        processes = [
            stack.enter_context(cli.spawn(*QUICK, f"workdir={cli.workdir}", f"seed={seed % 2}"))
            for seed in range(4)
        ]
        said = [process.communicate(timeout=240)[0] for process in processes]
    assert [process.returncode for process in processes] == [0] * 4, said
    assert [run.info.status for run in cli.runs()] == ["FINISHED"] * 4
    assert len({run.info.experiment_id for run in cli.runs()}) == 1


def test_a_run_succeeds_though_another_registers_its_dataset_at_the_same_moment(cli, monkeypatch):
    add_all, rivals = Session.add_all, []

    def a_rival_is_quicker(session, rows):
        for row in rows:
            if row.__tablename__ == "datasets":
                rivals.append((row.experiment_id, row.name, row.digest))
                with closing(sqlite3.connect(cli.workdir / "mlflow.db")) as database, database:
                    database.execute(
                        "INSERT INTO datasets (experiment_id, name, digest, dataset_uuid, "
                        "dataset_source_type, dataset_source) VALUES (?, ?, ?, 'x', 'local', '')",
                        rivals[-1],
                    )
        add_all(session, rows)

    monkeypatch.setattr(Session, "add_all", a_rival_is_quicker)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", Store(cli.workdir).uri)  # So that MLflow writes.
    cli(*QUICK)
    (run,) = cli.runs()
    assert [used.dataset.digest for used in cli.inputs(run)] == [rivals[0][2]]


def test_a_full_disk_is_named_and_loses_no_finished_work(cli, monkeypatch):
    write, room = zipfile.ZipFile.writestr, iter(range(22, -999, -1))

    def filling(*arguments):
        if next(room) <= 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(zipfile.ZipFile, "writestr", filling)
        assert "the disk is full" in cli(*QUICK, status=1).err
    assert not list(cli.workdir.rglob("*.part"))
    cli(*QUICK)
    failed, resumed = cli.runs()
    assert failed.info.status == "FAILED"
    assert resumed.data.metrics["time/cached_share"] == pytest.approx(8 / 9)


@pytest.mark.posix
def test_a_dask_cluster_gives_the_same_result_though_a_worker_is_killed(cli, gated, tmp_path):
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["distributed.cli.dask_worker", address, *local, "--no-nanny", "--nthreads", "1"]
    with (
        serving(tmp_path, "distributed.cli.dask_scheduler", *local, "--port", port),
        serving(tmp_path, *worker) as first,
        serving(tmp_path, *worker) as second,
        ending(cli.spawn(*gated_run(gated), f"scheduler={address}", start_new_session=True)) as run,
    ):
        assert set(at_the_gate(gated, 4)) == {first.pid, second.pid}
        first.kill()
        (gated / "gate").unlink()
        said, _ = run.communicate(timeout=120)
    assert run.returncode == 0, said
    assert "is gone" in said
    assert_same_predictions_as_line_length(cli, cli.runs()[0])


@pytest.mark.posix
def test_a_dask_worker_computes_with_todays_plugin_or_is_refused(tmp_path, monkeypatch):
    from distributed import Client

    (plugins := tmp_path / "plugins").mkdir()
    monkeypatch.syspath_prepend(plugins)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setenv("SEIZUREBENCH_WORKDIR", str(tmp_path / "runs"))
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def edited(gain):
        (plugins / "scaled.py").write_text(SCALED.format(gain))
        sys.modules.pop("scaled", None)
        return importlib.import_module("scaled")

    def auroc(method, **keys):
        result = evaluate(method, cohort(2, 1), overrides={"scheduler": address} | keys)
        return result.metrics["value"]["second/auroc"]

    def state():
        return list(sys.path), os.getcwd(), "scaled" in sys.modules  # noqa: PTH109

    with (
        serving(tmp_path, "distributed.cli.dask_scheduler", *local, "--port", port),
        serving(tmp_path, "distributed.cli.dask_worker", address, *local, "--no-nanny"),
        Client(address, timeout=120, set_as_default=False) as client,
    ):
        client.wait_for_workers(1)
        before = client.run(state)
        assert auroc(edited(1).Scaled()) > 0.7
        plugin = edited(0)
        assert auroc(plugin.Scaled()) == auroc(plugin.Scaled(), scheduler=None) == 0.5
        plugin.GAIN = 1
        assert auroc(plugin.Scaled(), cache=False) > 0.7

        (plugins / "scaled.py").write_text(SCALED.replace("* GAIN", "- GAIN").format(1))
        with pytest.raises(InputError, match=r"scaled\.Scaled\.features differs"):
            auroc(plugin.Scaled())
        client.run(lambda: setattr(__import__("scipy"), "__version__", "0.9"))
        with pytest.raises(InputError, match=r"version of scipy is .*0\.9"):
            auroc("line_length")
        assert client.run(state) == before
        wait_until(lambda: not any(client.has_what().values()))
    del sys.modules["scaled"]


def assert_a_model_can_be_registered_and_used(cli, folder):
    *_, logged, file = cli("train", "method=line_length", *SMALL).out.splitlines()
    mlflow.register_model(logged.split()[-1], "ward")
    recording = cohort(1, 1).recordings[0]
    model = mlflow.pyfunc.load_model("models:/ward/1")
    assert model.predict(recording.read().astype(float))["alarm"].any()
    write_edf(folder / "new.edf", recording.read(), 256, recording.channels)
    assert cli("detect", "models:/ward/1", "new.edf").out == cli("detect", file, "new.edf").out


@pytest.mark.posix
def test_a_tracking_server_that_goes_away_loses_no_finished_work(cli, gated, tmp_path, monkeypatch):
    uri = f"http://127.0.0.1:{(port := free_port())}"
    served = [
        "mlflow", "server", "--host", "127.0.0.1", "--port", port, "--workers", "1",
        "--backend-store-uri", f"sqlite:///{cli.workdir}/mlflow.db",
        "--artifacts-destination", tmp_path / "served",
    ]  # fmt: skip
    with serving(tmp_path, *served) as server, monkeypatch.context() as patch:
        wait_until(lambda: answers(f"{uri}/health"))
        patch.setenv("MLFLOW_TRACKING_URI", uri)
        patch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        cli(*QUICK)
        assert len(list(tmp_path.glob("served/**/predictions.parquet"))) == 1
        (listed,) = cli.results()["runs"]
        assert listed["metrics"] == cli.runs()[0].data.metrics
        next(tmp_path.glob("served/**/timelines.json")).unlink()
        assert len(cli.results()["runs"]) == 1
        next(tmp_path.glob("served/**/summary.json")).unlink()
        (skipped,) = cli.results()["unfinished"]
        assert (skipped["run_id"], skipped["outcome"]) == (listed["run_id"], "unreadable")
        assert_a_model_can_be_registered_and_used(cli, tmp_path)
        with ending(cli.spawn(*gated_run(gated), start_new_session=True)) as run:
            at_the_gate(gated)
            os.killpg(server.pid, signal.SIGKILL)
            server.wait()
            (gated / "gate").unlink()
            said, _ = run.communicate(timeout=120)
        assert (run.returncode, "Traceback" in said) == (1, False)
        assert f"{uri} is unreachable. Finished work is kept" in said
        assert "unreachable" in cli(*QUICK, status=1).err
    cli(*gated_run(gated))
    *_, abandoned, resumed = cli.runs()
    assert abandoned.info.status == "KILLED"
    assert resumed.data.metrics["time/cached_share"] == 1


@pytest.mark.posix
def test_ui_serves_the_workdirs_runs_on_loopback_only(cli):
    cli(*QUICK)
    port, (run,) = free_port(), Store(cli.workdir).runs()
    with ending(cli.spawn("ui", "--port", port, start_new_session=True)) as server:
        url = f"http://127.0.0.1:{port}"
        wait_until(lambda: answers(f"{url}/api/2.0/mlflow/runs/get?run_id={run.info.run_id}"))
        assert answers(f"{url}/get-artifact?path=config.yaml&run_uuid={run.info.run_id}")
        family = [psutil.Process(server.pid), *psutil.Process(server.pid).children(recursive=True)]
        listening = [
            c for process in family for c in process.net_connections() if c.status == "LISTEN"
        ]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        assert "choose another" in cli("ui", "--port", port, status=2).err


def test_the_report_lists_the_runs_of_a_sweep_that_found_no_scheduler(cli, monkeypatch):
    monkeypatch.setattr("seizurebench.engine.execution.cluster.CONNECT_S", 0.1)
    said = cli(*QUICK, "-m", "seed=1,2", f"scheduler=tcp://127.0.0.1:{free_port()}", status=2).err
    assert "no Dask scheduler answers" in said
    assert len(cli.results()["unfinished"]) == 2
