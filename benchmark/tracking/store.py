"""The MLflow store: SQLite in the workdir, or the one that MLFLOW_TRACKING_URI names."""

import logging
import os
import shlex
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

from filelock import FileLock

from seizurebench.datasets.errors import InputError
from seizurebench.errors import RESUME, RunError, explain
from seizurebench.files import replacing
from seizurebench.tracking.moves import artifact_root, follow_move, keep_files_here
from seizurebench.tracking.owners import has_ended, this_process
from seizurebench.tracking.tags import FORMAT_TAG, PARENT_TAG, set_users_tags_apart

if TYPE_CHECKING:
    from mlflow.entities import Run

DEFAULT_EXPERIMENT = "seizurebench"
DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
MLFLOW_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # MLflow's own seven retries keep silent for minutes when a server is down.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
}


def server_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def sqlite_uri(database: Path) -> str:
    path = database.as_posix()
    return f"sqlite:///{quote(path) if set(path) & set('?%#') else path}"


def import_mlflow() -> list[logging.Logger]:
    """With our defaults, some of which it reads only now. Gives the loggers that are too loud."""
    for name, value in MLFLOW_DEFAULTS.items():
        os.environ.setdefault(name, value)
    import mlflow  # noqa: F401

    return [logging.getLogger(name) for name in ("mlflow", "alembic", "urllib3")]


class Store:
    def __init__(self, workdir: Path) -> None:
        for logger in import_mlflow():
            logger.setLevel(logging.ERROR)
        from mlflow import MlflowClient

        self.workdir = workdir
        self.uri = server_uri() or sqlite_uri(workdir / "mlflow.db")
        make_workdir(workdir)
        self._lock = FileLock(workdir / ".mlflow.lock")
        with self.reaching():
            self._database = _sqlite_file(self.uri) if server_uri() else workdir / "mlflow.db"
            self._home = self._database.parent if self._database else workdir
            if self._database:
                if not self._database.exists():
                    _create_database(self._database)
                follow_move(self._database, is_ours=self._is_workdirs)
            self.client = MlflowClient(self.uri)
            self._close_abandoned_runs()

    @property
    def artifact_root(self) -> str | None:
        """Beside an SQLite file, or in the workdir for another database. A server has its own.

        MLflow would take ./mlruns, in whatever folder the command started.
        """
        return artifact_root(self._home) if self.uri.startswith(DATABASES) else None

    @property
    def _is_workdirs(self) -> bool:
        own = self.workdir / "mlflow.db"
        return self._database is not None and self._database.resolve() == own.resolve()

    @staticmethod
    def exists(workdir: Path) -> bool:
        return bool(server_uri()) or (workdir / "mlflow.db").exists()

    @contextmanager
    def reaching(self) -> Iterator[None]:
        """Say which store failed, and that nothing is lost."""
        try:
            yield
        except (InputError, RunError):
            raise
        except Exception as error:
            shown = self.uri.replace(urlsplit(self.uri).netloc.rpartition("@")[0] + "@", "")
            if "Connection" in str(error) or "timed out" in str(error):
                raise RunError(f"the MLflow server at {shown} is unreachable. {RESUME}") from error
            reason = explain(error).splitlines()[0]
            raise RunError(f"the MLflow store at {shown} failed: {reason}") from error

    def start(self, experiment: str | None, name: str, tags: dict[str, str]) -> str:
        with self.reaching():
            experiment_id = self._experiment_id(experiment)
            tags = {
                key: value[:5000] for key, value in (tags | {"process": this_process()}).items()
            }
            run = self.client.create_run(experiment_id, tags=tags, run_name=name[:250])
        return str(run.info.run_id)

    def reopen(self, experiment: str | None, tags: dict[str, str]) -> str | None:
        """Take over the latest run that has these tags, if it has ended."""
        query = " and ".join(f"tags.`{name}` = '{value}'" for name, value in tags.items())
        with self.reaching():
            found = self.client.search_runs([self._experiment_id(experiment)], query, max_results=1)
            if not found or found[0].info.status == "RUNNING":
                return None
            run_id = str(found[0].info.run_id)
            for name in {"outcome", "reason"} & found[0].data.tags.keys():
                self.client.delete_tag(run_id, name)
            self.client.set_tag(run_id, "process", this_process())
            self.client.update_run(run_id, "RUNNING")
        return run_id

    def abandon(self, run_id: str, status: str, outcome: str, reason: str) -> None:
        """If the store is out of reach, the next process to open it closes the run."""
        with suppress(Exception):
            self.client.set_tag(run_id, "outcome", outcome)
            self.client.set_tag(run_id, "reason", reason[:5000])
            self.client.set_terminated(run_id, status)

    def runs(self, condition: str | None = None, *, having: str = FORMAT_TAG) -> list["Run"]:
        """Our runs in all experiments, oldest first."""
        query = " and ".join(filter(None, [f"tags.`{having}` != ''", condition]))
        with self.reaching():
            names = {e.experiment_id: e.name for e in _all_pages(self.client.search_experiments)}
            found = _all_pages(self.client.search_runs, list(names), query) if names else []
        for run in found:
            in_experiment = names[run.info.experiment_id] != DEFAULT_EXPERIMENT
            set_users_tags_apart(run, in_experiment=in_experiment)
        return sorted(found, key=lambda run: (run.info.start_time, run.info.run_id))

    def runs_without_format(self) -> list["Run"]:
        """Runs of ours that lost the tag by which `runs` knows them."""
        from mlflow import MlflowException

        query = f"tags.`version.seizurebench` != '' and tags.`{FORMAT_TAG}` IS NULL"
        with self.reaching():
            ids = [each.experiment_id for each in _all_pages(self.client.search_experiments)]
            with suppress(MlflowException):  # An older server has no IS NULL.
                return _all_pages(self.client.search_runs, ids, query) if ids else []
        return []

    def find(self, run_id: str) -> "Run":
        """A finished run, by its id or the start of it."""
        finished = self.runs("attributes.status = 'FINISHED'")
        matches = [run for run in finished if run.info.run_id.startswith(run_id)]
        if len(matches) != 1:
            raise InputError(
                f"{len(matches) or 'no'} finished runs in {self.workdir} have an id that starts "
                f"with {run_id!r}; `seizurebench report` shows the ids"
            )
        return matches[0]

    @contextmanager
    def artifact(self, run: "Run", name: str) -> Iterator[Path]:
        """A local path to one of a run's files, which may not exist."""
        # A workdir may have been moved, with a database that cannot be written to say so.
        beside = self._home / "artifacts" / run.info.run_id / "artifacts"
        location = urlsplit(run.info.artifact_uri)
        if beside.is_dir():
            yield beside / name
        elif location.scheme in ("", "file"):
            yield Path(url2pathname(location.path)) / name
        else:
            with tempfile.TemporaryDirectory() as folder:
                try:
                    path = self.client.download_artifacts(run.info.run_id, name, folder)
                except Exception as error:
                    # Only a server that still answers can be said to lack the file.
                    with self.reaching():
                        self.client.get_run(run.info.run_id)
                    raise InputError(
                        f"{name} of run {run.info.run_id} cannot be fetched from the MLflow server"
                    ) from error
                yield Path(path)

    def _experiment_id(self, name: str | None) -> str:
        """MLflow's own environment variables win over the name of the config's experiment."""
        from mlflow import MlflowException

        named, number = (os.environ.get(f"MLFLOW_EXPERIMENT_{each}") for each in ("NAME", "ID"))
        if number and not named:
            try:
                named = self.client.get_experiment(number).name
            except MlflowException as error:
                if error.error_code == "INTERNAL_ERROR":
                    raise
                raise InputError(f"MLFLOW_EXPERIMENT_ID={number} is unknown; unset it") from error
        name = named or name or DEFAULT_EXPERIMENT
        with self._lock:
            experiment = self.client.get_experiment_by_name(name)
            if experiment is None:
                try:
                    return str(self.client.create_experiment(name, self.artifact_root))
                except MlflowException:
                    # On a server, another machine may have been quicker.
                    if (experiment := self.client.get_experiment_by_name(name)) is None:
                        raise
        if experiment.lifecycle_stage == "deleted":
            address = "" if server_uri() else f"MLFLOW_TRACKING_URI={shlex.quote(self.uri)} "
            raise InputError(
                f"the MLflow experiment {name} was deleted; name another in "
                f"MLFLOW_EXPERIMENT_NAME, or restore it with `{address}mlflow experiments restore "
                f"--experiment-id {experiment.experiment_id}`"
            )
        if self._database:
            keep_files_here(self._database, experiment.experiment_id, experiment.artifact_location)
        return str(experiment.experiment_id)

    def _close_abandoned_runs(self) -> None:
        running = "attributes.status = 'RUNNING'"
        for run in [*self.runs(running), *self.runs(running, having=PARENT_TAG)]:
            if has_ended(run.data.tags.get("process", "")):
                self.abandon(run.info.run_id, "KILLED", "killed", "its process ended before it did")


def make_workdir(workdir: Path) -> None:
    try:
        workdir.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"workdir={workdir} cannot be made ({error.strerror}); choose another folder"
        ) from error


def _sqlite_file(uri: str) -> Path | None:
    from sqlalchemy import make_url

    name = make_url(uri).database if uri.startswith("sqlite") else None
    if name and name.startswith("file:"):
        name = url2pathname(urlsplit(name).path)
    return Path(name).absolute() if name and name != ":memory:" else None


def _create_database(database: Path) -> None:
    """Build the schema aside: one that a kill leaves half built can never be opened."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(database.with_name(".mlflow.lock")):
        if not database.exists():
            with replacing(database) as scratch:
                store: Any = SqlAlchemyStore
                store(sqlite_uri(scratch), artifact_root(database.parent)).engine.dispose()


def _all_pages(search: Any, *arguments: object) -> list[Any]:
    page = search(*arguments)
    found = list(page)
    while page.token:
        page = search(*arguments, page_token=page.token)
        found += page
    return found
