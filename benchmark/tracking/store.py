"""The MLflow store: SQLite in the workdir, or the server that MLFLOW_TRACKING_URI names."""

import logging
import os
import socket
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

import psutil
from filelock import BaseFileLock, FileLock

from seizurebench.datasets.errors import InputError
from seizurebench.errors import RESUME, RunError, explain
from seizurebench.files import replacing
from seizurebench.tracking.tags import FORMAT_TAG, set_users_tags_apart

if TYPE_CHECKING:
    from mlflow.entities import Run

DEFAULT_EXPERIMENT = "seizurebench"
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


class Store:
    def __init__(self, workdir: Path) -> None:
        for name, value in MLFLOW_DEFAULTS.items():
            os.environ.setdefault(name, value)
        from mlflow import MlflowClient

        logging.getLogger("mlflow").setLevel(logging.ERROR)
        logging.getLogger("alembic").setLevel(logging.ERROR)
        logging.getLogger("urllib3").setLevel(logging.ERROR)
        self.workdir = workdir
        self.uri = server_uri() or sqlite_uri(workdir / "mlflow.db")
        make_workdir(workdir)
        self._lock = FileLock(workdir / ".mlflow.lock")
        with self.reaching():
            if not self.exists(workdir):
                _create_database(workdir, self._lock)
            self.client = MlflowClient(self.uri)
            self._close_abandoned_runs()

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
        owner = {"process": f"{socket.gethostname()} {os.getpid()} {_birth(os.getpid())}"}
        with self.reaching():
            experiment_id = self._experiment_id(experiment or DEFAULT_EXPERIMENT)
            tags = {key: value[:5000] for key, value in (tags | owner).items()}
            run = self.client.create_run(experiment_id, tags=tags, run_name=name[:250])
        return str(run.info.run_id)

    def abandon(self, run_id: str, status: str, outcome: str, reason: str) -> None:
        """If the store is out of reach, the next process to open it closes the run."""
        with suppress(Exception):
            self.client.set_tag(run_id, "outcome", outcome)
            self.client.set_tag(run_id, "reason", reason[:5000])
            self.client.set_terminated(run_id, status)

    def runs(self, condition: str | None = None) -> list["Run"]:
        """Our runs in all experiments, oldest first."""
        query = " and ".join(filter(None, [f"tags.`{FORMAT_TAG}` != ''", condition]))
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
        # MLflow remembers absolute paths, and a workdir may have been moved since.
        beside = self.workdir / "artifacts" / run.info.run_id / "artifacts"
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

    def _experiment_id(self, name: str) -> str:
        from mlflow import MlflowException

        location = None if server_uri() else (self.workdir / "artifacts").as_uri()
        with self._lock:
            experiment = self.client.get_experiment_by_name(name)
            if experiment is None:
                try:
                    return str(self.client.create_experiment(name, location))
                except MlflowException:
                    # On a server, another machine may have been quicker.
                    if (experiment := self.client.get_experiment_by_name(name)) is None:
                        raise
            if experiment.lifecycle_stage == "deleted":
                raise InputError(
                    f"the MLflow experiment {name} was deleted; restore it with `mlflow "
                    "experiments restore`, purge it with `mlflow gc`, or use another workdir"
                )
            if location and experiment.artifact_location != location:
                self._follow_move(experiment.experiment_id, location)
        return str(experiment.experiment_id)

    def _follow_move(self, experiment_id: str, location: str) -> None:
        """MLflow offers no way to change where an experiment's new artifacts go."""
        with closing(sqlite3.connect(self.workdir / "mlflow.db", timeout=30)) as database, database:
            database.execute(
                "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                (location, experiment_id),
            )

    def _close_abandoned_runs(self) -> None:
        for run in self.runs("attributes.status = 'RUNNING'"):
            with suppress(ValueError, OverflowError):  # Without its tag, its owner is unknown.
                host, pid, birth = run.data.tags.get("process", "").rsplit(" ", 2)
                if host == socket.gethostname() and not _is_alive(int(pid), float(birth)):
                    reason = "its process ended before it did"
                    self.abandon(run.info.run_id, "KILLED", "killed", reason)


def make_workdir(workdir: Path) -> None:
    try:
        workdir.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"workdir={workdir} cannot be made ({error.strerror}); choose another folder"
        ) from error


def _create_database(workdir: Path, lock: BaseFileLock) -> None:
    """Build the schema aside: one that a kill leaves half built can never be opened."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with lock:
        if not (workdir / "mlflow.db").exists():
            with replacing(workdir / "mlflow.db") as scratch:
                store: Any = SqlAlchemyStore
                store(sqlite_uri(scratch), (workdir / "artifacts").as_uri()).engine.dispose()


def _all_pages(search: Any, *arguments: object) -> list[Any]:
    page = search(*arguments)
    found = list(page)
    while page.token:
        page = search(*arguments, page_token=page.token)
        found += page
    return found


def _birth(pid: int) -> float:
    return float(psutil.Process(pid).create_time())


def _is_alive(pid: int, birth: float) -> bool:
    try:
        is_zombie = psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        return not is_zombie and abs(_birth(pid) - birth) < 2
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True
