"""The MLflow store: SQLite in the workdir, or the one that MLFLOW_TRACKING_URI names."""

import os
import shlex
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit
from urllib.request import url2pathname

import psutil
from filelock import FileLock

from seizurebench.datasets.errors import InputError
from seizurebench.errors import RESUME, RunError, explain
from seizurebench.tracking.backend import Backend, StoredRun, set_mlflow_defaults
from seizurebench.tracking.database import (
    artifact_root,
    create_database,
    follow_move,
    keep_files_here,
    needs_mlflow,
)
from seizurebench.tracking.sqlite_backend import SqliteBackend, sqlite_uri
from seizurebench.tracking.tags import FORMAT_TAG, PARENT_TAG, set_users_tags_apart

if TYPE_CHECKING:
    from mlflow import MlflowClient

DEFAULT_EXPERIMENT = "seizurebench"
DATABASES = ("sqlite", "postgresql", "mysql", "mssql")


def this_process() -> str:
    """Identify this process by host, id and start time, so that others can tell if it ended."""
    return f"{socket.gethostname()} {os.getpid()} {_birth(os.getpid())}"


def has_ended(process: str) -> bool:
    """Tell whether the process that `this_process` named has ended.

    It is false where that is unknown, as for a process on another machine.
    """
    try:
        host, pid, birth = process.rsplit(" ", 2)
        return host == socket.gethostname() and not _is_alive(int(pid), float(birth))
    except (ValueError, OverflowError):
        return False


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


def server_uri() -> str | None:
    """Return the tracking address that `MLFLOW_TRACKING_URI` names, or None if it is unset."""
    return os.environ.get("MLFLOW_TRACKING_URI") or None


class Store:
    """Starts, finds and reads our runs in MLflow, in the workdir or on a named server."""

    def __init__(self, workdir: Path) -> None:
        set_mlflow_defaults()
        self.workdir = workdir
        self.uri = server_uri() or sqlite_uri(workdir / "mlflow.db")
        make_workdir(workdir)
        self._lock = FileLock(workdir / ".mlflow.lock")
        with self.explaining_failures():
            self._database = _sqlite_file(self.uri) if server_uri() else workdir / "mlflow.db"
            self._home = self._database.parent if self._database else workdir
            if self._database:
                if not self._database.exists():
                    create_database(self._database)
                follow_move(self._database, is_ours=self._is_workdirs)
            is_direct = not server_uri() and not needs_mlflow(workdir / "mlflow.db")
            self.backend = SqliteBackend(workdir / "mlflow.db") if is_direct else Backend(self.uri)
            self._close_abandoned_runs()

    @property
    def client(self) -> "MlflowClient":
        """MLflow's own client, for what `backend` does not do. Its import takes seconds."""
        return self.backend.client

    @property
    def artifact_root(self) -> str | None:
        """The address under which runs' files go, or None if a server decides that.

        It lies beside an SQLite file, or in the workdir for another database. MLflow would take
        ./mlruns, in whatever folder the command started.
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
    def explaining_failures(self) -> Iterator[None]:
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
        with self.explaining_failures():
            experiment_id = self._experiment_id(experiment)
            tags = {
                key: value[:5000] for key, value in (tags | {"process": this_process()}).items()
            }
            return self.backend.create_run(experiment_id, name[:250], tags)

    def reopen(self, experiment: str | None, tags: dict[str, str]) -> str | None:
        """Take over the latest run that has these tags, if it has ended."""
        query = " and ".join(f"tags.`{name}` = '{value}'" for name, value in tags.items())
        with self.explaining_failures():
            found = self.backend.search([self._experiment_id(experiment)], query)
            latest = max(found, key=lambda run: run.info.start_time, default=None)
            if not latest or latest.info.status == "RUNNING":
                return None
            run_id = latest.info.run_id
            for name in {"outcome", "reason"} & latest.data.tags.keys():
                self.client.delete_tag(run_id, name)
            self.backend.log(run_id, tags={"process": this_process()})
            self.backend.set_status(run_id, "RUNNING")
        return run_id

    def abandon(self, run_id: str, status: str, outcome: str, reason: str) -> None:
        """Close a run that did not finish, and record why.

        If the store is out of reach, the next process to open it closes the run.
        """
        with suppress(Exception):
            self.backend.log(run_id, tags={"outcome": outcome, "reason": reason[:5000]})
            self.backend.set_status(run_id, status)

    def runs(self, condition: str | None = None, *, having: str = FORMAT_TAG) -> list[StoredRun]:
        """Our runs in all experiments, oldest first."""
        query = " and ".join(filter(None, [f"tags.`{having}` != ''", condition]))
        with self.explaining_failures():
            names = {found.experiment_id: found.name for found in self.backend.experiments()}
            found = self.backend.search(list(names), query) if names else []
        for run in found:
            in_experiment = names[run.info.experiment_id] != DEFAULT_EXPERIMENT
            set_users_tags_apart(run, in_experiment=in_experiment)
        return sorted(found, key=lambda run: (run.info.start_time, run.info.run_id))

    def runs_without_format(self) -> list[StoredRun]:
        """Runs of ours that lost the tag by which `runs` knows them."""
        query = f"tags.`version.seizurebench` != '' and tags.`{FORMAT_TAG}` IS NULL"
        with self.explaining_failures():
            ids = [experiment.experiment_id for experiment in self.backend.experiments()]
            with suppress(self.backend.refusal):  # An older server has no IS NULL.
                return self.backend.search(ids, query) if ids else []
        return []

    def find(self, run_id: str) -> StoredRun:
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
    def artifact(self, run: StoredRun, name: str) -> Iterator[Path]:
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
                    with self.explaining_failures():
                        self.client.get_run(run.info.run_id)
                    raise InputError(
                        f"{name} of run {run.info.run_id} cannot be fetched from the MLflow server"
                    ) from error
                yield Path(path)

    def _experiment_id(self, name: str | None) -> str:
        """MLflow's own environment variables win over the name of the config's experiment."""
        named, number = (os.environ.get(f"MLFLOW_EXPERIMENT_{key}") for key in ("NAME", "ID"))
        if number and not named:
            from mlflow import MlflowException

            try:
                named = self.client.get_experiment(number).name
            except MlflowException as error:
                if error.error_code == "INTERNAL_ERROR":
                    raise
                raise InputError(f"MLFLOW_EXPERIMENT_ID={number} is unknown; unset it") from error
        name = named or name or DEFAULT_EXPERIMENT
        with self._lock:
            experiment = self.backend.experiment_named(name)
            if experiment is None:
                try:
                    return self.backend.create_experiment(name, self.artifact_root)
                except self.backend.refusal:
                    # On a server, another machine may have been quicker.
                    if (experiment := self.backend.experiment_named(name)) is None:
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
        return experiment.experiment_id

    def _close_abandoned_runs(self) -> None:
        running = "attributes.status = 'RUNNING'"
        for run in [*self.runs(running), *self.runs(running, having=PARENT_TAG)]:
            if has_ended(run.data.tags.get("process", "")):
                self.abandon(run.info.run_id, "KILLED", "killed", "its process ended before it did")


def make_workdir(workdir: Path) -> None:
    """Create the workdir if it is missing, or raise `InputError` if that is impossible."""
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
