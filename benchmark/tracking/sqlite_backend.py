"""Read and write MLflow's SQLite tables directly, since importing MLflow takes seconds.

The tables are private to MLflow. So this is used only once `agrees_with_mlflow` has passed for the
installed version, and whatever is not plain goes to MLflow's client, which may refuse it.
"""

import math
import re
import shutil
import sqlite3
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote
from urllib.request import url2pathname

from seizurebench.tracking.backend import (
    CONTEXT_TAG,
    Backend,
    Experiment,
    Metric,
    RunData,
    RunInfo,
    StoredRun,
    now_ms,
)

LONGEST_NAME, LONGEST_VALUE = 250, 6000
_PLAIN_NAME = re.compile(r"\w[\w.\- ]*(/\w[\w.\- ]*)*")
_PLAIN_FOLDER = re.compile(r"file://(/[^?#]*[^?#/])")
_CLAUSE = re.compile(r"(?:attributes\.status|tags\.`?([\w.]+)`?) (!?= '\w*'|IS NULL)")


def sqlite_uri(database: Path) -> str:
    """Return the `sqlite:` address of a database file, escaped where its path needs that."""
    path = database.as_posix()
    return f"sqlite:///{quote(path) if set(path) & set('?%#') else path}"


@contextmanager
def transaction(database: Path, *, writes: bool = False) -> Iterator[sqlite3.Connection]:
    """A connection whose statements all see one state, and take effect together or not at all."""
    with closing(sqlite3.connect(database, timeout=30)) as connection, connection:
        connection.execute("PRAGMA foreign_keys = ON")
        # SQLite lets a writer wait for its turn only if it has not read yet.
        connection.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
        yield connection


class SqliteBackend(Backend):
    """Does what `Backend` does, in the file `database` and without MLflow."""

    def __init__(self, database: Path) -> None:
        super().__init__(sqlite_uri(database))
        self._database = database

    @property
    def refusal(self) -> type[Exception]:
        return sqlite3.IntegrityError

    def experiments(self) -> list[Experiment]:
        return self._experiments("lifecycle_stage", "active")

    def experiment_named(self, name: str) -> Experiment | None:
        return next(iter(self._experiments("name", name)), None)

    def create_experiment(self, name: str, artifact_location: str | None) -> str:
        if not (_are_plain([(name, "")]) and _PLAIN_FOLDER.fullmatch(artifact_location or "")):
            return super().create_experiment(name, artifact_location)
        with transaction(self._database, writes=True) as tables:
            number = _insert(
                tables, "experiments", name=name, artifact_location=artifact_location,
                lifecycle_stage="active", creation_time=(now := now_ms()), last_update_time=now,
            )  # fmt: skip
        return str(number)

    def search(self, experiment_ids: Sequence[str], query: str) -> list[StoredRun]:
        if (matching := _as_sql(query)) is None:
            return super().search(experiment_ids, query)
        among = ",".join(str(int(number)) for number in experiment_ids)
        where = f"lifecycle_stage = 'active' AND experiment_id IN ({among}) AND {matching}"
        with transaction(self._database) as tables:
            found = tables.execute(
                "SELECT run_uuid, coalesce(name, ''), CAST(experiment_id AS TEXT), status, "
                f"start_time, artifact_uri FROM runs WHERE {where}"
            )
            runs = {row[0]: StoredRun(RunInfo(*row), RunData()) for row in found}
            of_runs = f"WHERE run_uuid IN (SELECT run_uuid FROM runs WHERE {where})"
            for part, columns in {
                "tags": "value FROM tags",
                "params": "value FROM params",
                "metrics": "CASE WHEN is_nan THEN NULL ELSE value END FROM latest_metrics",
            }.items():
                rows = tables.execute(f"SELECT run_uuid, key, {columns} {of_runs}") if runs else ()
                for run_id, name, value in rows:
                    is_nan = value is None and part == "metrics"
                    getattr(runs[run_id].data, part)[name] = math.nan if is_nan else value
        return list(runs.values())

    def create_run(self, experiment_id: str, name: str, tags: Mapping[str, str]) -> str:
        (experiment,) = self._experiments("experiment_id", experiment_id)
        place = experiment.artifact_location
        if not (name and _are_plain(tags.items()) and _PLAIN_FOLDER.fullmatch(place)):
            return super().create_run(experiment_id, name, tags)
        run_id = uuid.uuid4().hex
        with transaction(self._database, writes=True) as tables:
            _insert(
                tables, "runs", run_uuid=run_id, name=name, experiment_id=experiment_id,
                status="RUNNING", start_time=now_ms(), lifecycle_stage="active",
                artifact_uri=f"{place}/{run_id}/artifacts", user_id="unknown",
                source_type="UNKNOWN", source_name="", source_version="", entry_point_name="",
            )  # fmt: skip
            _set_tags(tables, run_id, {**tags, "mlflow.runName": name})
        return run_id

    def log(
        self,
        run_id: str,
        *,
        params: Sequence[tuple[str, str]] = (),
        metrics: Sequence[Metric] = (),
        tags: Mapping[str, str] = {},
    ) -> None:
        if not (
            _are_plain([*params, *tags.items(), *((name, "") for name, _, _ in metrics)])
            and len(dict(params)) == len(params)
            and all(math.isfinite(value) for _, value, _ in metrics)
        ):
            return super().log(run_id, params=params, metrics=metrics, tags=tags)
        now = now_ms()
        rows = [(run_id, name, float(value), int(step), now) for name, value, step in metrics]
        into = "(run_uuid, key, value, step, timestamp, is_nan) VALUES (?, ?, ?, ?, ?, 0)"
        with transaction(self._database, writes=True) as tables:
            for name, text in params:
                _insert(tables, "params", run_uuid=run_id, key=name, value=text)
            tables.executemany(f"INSERT OR IGNORE INTO metrics {into}", rows)
            tables.executemany(
                f"INSERT INTO latest_metrics {into} ON CONFLICT (key, run_uuid) DO UPDATE "
                "SET (step, timestamp, value, is_nan) = (?4, ?5, ?3, 0) "
                "WHERE (?4, ?5, ?3) > (step, timestamp, value)",
                rows,
            )
            _set_tags(tables, run_id, tags)
        return None

    def log_dataset(self, run_id: str, name: str, digest: str, source: str, context: str) -> None:
        with transaction(self._database, writes=True) as tables:
            experiment_id = _of_run(tables, run_id, "experiment_id")
            _insert(
                tables, "datasets", if_new=True, dataset_uuid=uuid.uuid4().hex,
                experiment_id=experiment_id, name=name, digest=digest,
                dataset_source_type="local", dataset_source=source,
            )  # fmt: skip
            (dataset_id,) = tables.execute(
                "SELECT dataset_uuid FROM datasets WHERE (experiment_id, name, digest) = (?, ?, ?)",
                (experiment_id, name, digest),
            ).fetchone()
            if _insert(
                tables, "inputs", if_new=True, input_uuid=(input_id := uuid.uuid4().hex),
                source_type="DATASET", source_id=dataset_id,
                destination_type="RUN", destination_id=run_id,
            ):  # fmt: skip
                _insert(tables, "input_tags", input_uuid=input_id, name=CONTEXT_TAG, value=context)

    def log_files(self, run_id: str, folder: Path) -> None:
        with transaction(self._database) as tables:
            place = _PLAIN_FOLDER.fullmatch(_of_run(tables, run_id, "artifact_uri"))
        if not place:
            return super().log_files(run_id, folder)
        # copytree would hand on the permissions of a temporary folder, which only its owner reads.
        for file in filter(Path.is_file, folder.rglob("*")):
            copy = Path(url2pathname(place[1]), file.relative_to(folder))
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
        return None

    def set_status(self, run_id: str, status: str) -> None:
        with transaction(self._database, writes=True) as tables:
            tables.execute(
                "UPDATE runs SET status = ?, end_time = coalesce(?, end_time) WHERE run_uuid = ?",
                (status, None if status == "RUNNING" else now_ms(), run_id),
            )

    def _experiments(self, column: str, value: str) -> list[Experiment]:
        with transaction(self._database) as tables:
            found = tables.execute(
                "SELECT CAST(experiment_id AS TEXT), name, artifact_location, lifecycle_stage "
                f"FROM experiments WHERE workspace = 'default' AND {column} = ?",
                (value,),
            )
            return [Experiment(*row) for row in found]


def _are_plain(pairs: Iterable[tuple[str, str]]) -> bool:
    """Whether MLflow is sure to take these names and values as they are."""
    return all(
        _PLAIN_NAME.fullmatch(name) and len(name) <= LONGEST_NAME and len(text) <= LONGEST_VALUE
        for name, text in pairs
    )


def _as_sql(query: str) -> str | None:
    """A filter as a condition on the table of runs, or None if it is not of our simple kind."""
    conditions = []
    for clause in query.split(" and "):
        if not (found := _CLAUSE.fullmatch(clause)):
            return None
        tag, test = found.groups()
        value = f"(SELECT value FROM tags WHERE (key, run_uuid) = ('{tag}', runs.run_uuid))"
        conditions.append(f"{value if tag else 'status'} {test}")
    return " AND ".join(conditions)


def _insert(tables: sqlite3.Connection, table: str, *, if_new: bool = False, **row: object) -> int:
    """Return the row's number, which is 0 if it was there already."""
    statement = f"INSERT INTO {table} ({', '.join(row)}) VALUES (:{', :'.join(row)})"
    done = tables.execute(f"{statement} ON CONFLICT DO NOTHING" if if_new else statement, row)
    return (done.lastrowid or 0) if done.rowcount else 0


def _set_tags(tables: sqlite3.Connection, run_id: str, tags: Mapping[str, str]) -> None:
    rows = [(run_id, *tag) for tag in tags.items()]
    tables.executemany("INSERT OR REPLACE INTO tags (run_uuid, key, value) VALUES (?, ?, ?)", rows)


def _of_run(tables: sqlite3.Connection, run_id: str, column: str) -> Any:
    return tables.execute(f"SELECT {column} FROM runs WHERE run_uuid = ?", (run_id,)).fetchone()[0]


def agrees_with_mlflow(empty_database: bytes) -> bool:
    """Log and read a sample both ways, and tell whether all tables, files and answers are alike."""
    outcomes = []
    for is_direct in (True, False):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
            (database := Path(name, "mlflow.db")).write_bytes(empty_database)
            backend = SqliteBackend(database) if is_direct else Backend(sqlite_uri(database))
            try:
                answers = _log_sample(backend, database.parent)
            except Exception:  # A later MLflow may differ in any way.
                return False
            with closing(sqlite3.connect(database)) as tables:
                lines = [*answers, *tables.iterdump()]
        # Ids, times and the folder differ in any case.
        varying = rf"{re.escape(database.parent.as_uri())}|\b[0-9a-f]{{32}}\b|\b\d{{13}}\b"
        outcomes.append(sorted(re.sub(varying, "", line) for line in lines))
    return outcomes[0] == outcomes[1]


def _log_sample(backend: Backend, folder: Path) -> list[str]:
    (folder / "staged" / "inner").mkdir(parents=True)
    (folder / "staged" / "inner" / "file").touch()
    experiment_id = backend.create_experiment("sample", (folder / "artifacts").as_uri())
    for name in ("first", "second"):
        run_id = backend.create_run(experiment_id, name, {"kept": "1", "a.b": "old", name: ""})
        metrics = [("a/b", 0.5, 0), ("steps", 2.0, 0), ("steps", 1.0, 1)]
        backend.log(run_id, params=[("a.b", "1")], metrics=metrics, tags={"a.b": name})
        backend.log_dataset(run_id, "data", "digest", "{}", "eval")
        backend.log_files(run_id, folder / "staged")
        backend.set_status(run_id, "RUNNING" if name == "first" else "FINISHED")
    answers = [*map(repr, backend.experiments()), repr(backend.experiment_named("sample"))]
    answers += [path.relative_to(folder).as_posix() for path in folder.glob("artifacts/**/file")]
    for query in ("tags.`a.b` != '' and attributes.status = 'RUNNING'", "tags.first IS NULL"):
        for run in backend.search([experiment_id], query):
            parts = [sorted(part.items()) for part in vars(run.data).values()]
            answers.append(f"{query} {run.info} {parts}")
    return answers
