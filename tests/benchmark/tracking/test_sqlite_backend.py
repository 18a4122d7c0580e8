"""Our direct use of MLflow's SQLite tables, held against MLflow's own client."""

import math
import re
import shutil
import sqlite3
from contextlib import closing

import pytest
from mlflow import MlflowException

from seizurebench.tracking import database, sqlite_backend
from seizurebench.tracking.backend import Backend
from seizurebench.tracking.sqlite_backend import SqliteBackend, agrees_with_mlflow
from seizurebench.tracking.store import Store
from support.small_runs import SMALL

QUICK = ["run", "method=line_length", "baselines=false", *SMALL]


def comparable(runs):
    """NaN equals nothing, but its text does."""
    return sorted(repr([run.info, *map(sorted, parts(run))]) for run in runs)


def parts(run):
    return [part.items() for part in vars(run.data).values()]


def rows_and_files(workdir):
    with closing(sqlite3.connect(workdir / "mlflow.db")) as tables:
        lines = [line for line in tables.iterdump() if "'time/" not in line]
    lines += [f"{path} {path.stat().st_mode}" for path in (workdir / "artifacts").rglob("*")]
    return sorted(re.sub(r"\b[0-9a-f]{32}\b|\b\d{13}\b", "", line) for line in lines)


def test_a_sweep_leaves_the_same_rows_and_files_as_it_does_through_mlflow(
    cli, monkeypatch, empty_database
):
    words = [*QUICK, "-m", "seed=1,2", "tune.window_s=[1,2]", "tags.ward='Süd \"3\" 100%'"]
    cli(*words)
    direct = rows_and_files(cli.workdir)
    assert type(Store(cli.workdir).backend) is SqliteBackend
    shutil.rmtree(cli.workdir / "artifacts")
    shutil.copyfile(empty_database, cli.workdir / "mlflow.db")
    monkeypatch.setattr("seizurebench.tracking.store.needs_mlflow", lambda _: True)
    cli(*words)
    assert type(Store(cli.workdir).backend) is Backend
    assert direct == rows_and_files(cli.workdir)


@pytest.mark.parametrize(
    ("query", "count"),
    [
        ("tags.`a.b` != ''", 2),
        ("tags.`a.b` != '' and attributes.status = 'FAILED'", 1),
        ("tags.`a.b` = 'x'", 1),
        ("tags.`a.b` = 'X'", 0),
        ("tags.`a.b` IS NULL", 1),
        ("tags.`a.b` = 'y and z'", 1),
        ("metrics.loss < 2", 4),
    ],
)
def test_a_search_finds_what_mlflow_finds_in_runs_that_mlflow_wrote(cli, query, count):
    store = Store(cli.workdir)
    client, experiments = store.client, [store.client.create_experiment(name) for name in "ab"]
    ids = []
    for value in ("x", "y and z", "", None, "x"):
        tags = {} if value is None else {"a.b": value}
        ids.append(client.create_run(experiments[0], tags=tags).info.run_id)
        client.log_param(ids[-1], "text", "007")
        for step, number in enumerate((3, 1)):
            client.log_metric(ids[-1], "loss", number, step=step)
    client.log_metric(ids[0], "undefined", math.nan)
    client.log_metric(ids[0], "endless", math.inf)
    client.set_terminated(ids[1], "FAILED")
    client.delete_run(ids[4])
    client.create_run(experiments[1], tags={"a.b": "x"})
    client.delete_experiment(experiments[1])
    reference = Backend(store.uri)
    assert set(store.backend.experiments()) == set(reference.experiments())
    assert store.backend.experiment_named("b") == reference.experiment_named("b")
    found = store.backend.search(experiments[:1], query)
    assert len(found) == count
    assert comparable(found) == comparable(reference.search(experiments[:1], query))


def test_what_is_not_plain_is_left_to_mlflow(cli):
    store = Store(cli.workdir)
    run_id = store.start(None, "a run", {})
    store.backend.log(run_id, metrics=[("undefined", math.nan, 0)])
    assert math.isnan(store.client.get_run(run_id).data.metrics["undefined"])
    for refused in ({"tags": {"../a": ""}}, {"params": [("a", "1"), ("a", "2")]}):
        with pytest.raises(MlflowException):
            store.backend.log(run_id, **refused)


def test_the_check_notices_a_row_that_differs_and_a_table_that_has_changed(
    monkeypatch, empty_database, tmp_path
):
    shutil.copyfile(empty_database, changed := tmp_path / "changed.db")
    with closing(sqlite3.connect(changed)) as tables:
        tables.execute("ALTER TABLE input_tags RENAME COLUMN name TO key")
    assert not agrees_with_mlflow(changed.read_bytes())
    monkeypatch.setattr(sqlite_backend, "CONTEXT_TAG", "another")
    assert not agrees_with_mlflow(empty_database.read_bytes())


def test_mlflow_takes_over_if_the_check_failed_or_the_file_is_of_another_version(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(database._empty_database().facts, "agrees", False)
        assert type(Store(cli.workdir).backend) is Backend
    with closing(sqlite3.connect(cli.workdir / "mlflow.db")) as tables, tables:
        tables.execute("UPDATE alembic_version SET version_num = 'later'")
    assert database.needs_mlflow(cli.workdir / "mlflow.db")
