"""The MLflow store: SQLite in the workdir, or the one that MLFLOW_TRACKING_URI names."""

import logging
import os
import re
import shlex
import socket
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

import numpy as np
import psutil
from filelock import FileLock

from seizurebench.datasets.disk import cache_home
from seizurebench.datasets.errors import InputError
from seizurebench.engine.caching.cache import Cache, Entry, digest
from seizurebench.errors import RESUME, RunError, explain
from seizurebench.files import replacing
from seizurebench.tracking.tags import FORMAT_TAG, PARENT_TAG, set_users_tags_apart

if TYPE_CHECKING:
    from mlflow.entities import Run

LOCATIONS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)
RUNS_FOLDER = re.compile(r"(file:.*/artifacts)/([0-9a-f]{32})/artifacts")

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


def artifact_root(workdir: Path) -> str:
    """Return the `file:` address of the folder in which a workdir keeps its runs' files."""
    return (workdir.resolve() / "artifacts").as_uri()


def follow_move(file: Path, *, is_ours: bool) -> None:
    """Point the database at the files that lie beside it.

    One that is not a workdir's may keep its files elsewhere on purpose.
    """
    with (
        suppress(sqlite3.OperationalError),  # A read-only workdir can still be reported on.
        closing(sqlite3.connect(file, timeout=30)) as database,
        database,
    ):
        for earlier in _earlier_roots(database, file.parent, is_ours=is_ours):
            for table, column in LOCATIONS:
                database.execute(
                    f"UPDATE {table} SET {column} = :now || substr({column}, length(:then) + 1) "
                    f"WHERE instr({column} || '/', :then || '/') = 1",
                    {"now": artifact_root(file.parent), "then": earlier},
                )


def keep_files_here(file: Path, experiment_id: str, location: str) -> None:
    """Send an experiment's later files beside the database, unless somebody chose their place.

    MLflow's own choice is ./mlruns, wherever the experiment was made, or else a server, which
    alone could take the files. Earlier runs keep their addresses.
    """
    folder = Path(url2pathname(urlsplit(location).path) if "file:" in location else location)
    is_local = location.startswith("file:") or folder.is_absolute()
    is_stray = is_local and folder.parts[-2:] == ("mlruns", experiment_id)
    is_beside = is_stray and folder.parent.parent.resolve() == file.parent.resolve()
    if location.startswith("mlflow-artifacts:") or (is_stray and not is_beside):
        with closing(sqlite3.connect(file, timeout=30)) as database, database:
            database.execute(
                "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                (artifact_root(file.parent), experiment_id),
            )


def _earlier_roots(database: sqlite3.Connection, folder: Path, *, is_ours: bool) -> set[str]:
    """Where the workdir was made, and where each run was logged whose files are now here."""
    here = artifact_root(folder)
    made = database.execute("SELECT artifact_location FROM experiments WHERE experiment_id = 0")
    roots = {
        place.removesuffix("/0")
        for (place,) in made
        if is_ours and re.fullmatch("file:.*/artifacts/0", place or "")
    }
    elsewhere = "SELECT artifact_uri FROM runs WHERE instr(artifact_uri, ?) != 1"
    for (place,) in database.execute(elsewhere, (f"{here}/",)):
        if (found := RUNS_FOLDER.fullmatch(place)) and (folder / "artifacts" / found[2]).is_dir():
            roots.add(found[1])
    return roots - {here}


def server_uri() -> str | None:
    """Return the tracking address that `MLFLOW_TRACKING_URI` names, or None if it is unset."""
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def sqlite_uri(database: Path) -> str:
    """Return the `sqlite:` address of a database file, escaped where its path needs that."""
    path = database.as_posix()
    return f"sqlite:///{quote(path) if set(path) & set('?%#') else path}"


def import_mlflow() -> list[logging.Logger]:
    """Import MLflow with our defaults, and return the loggers that are too loud.

    MLflow reads some of those defaults only when it is imported.
    """
    for name, value in MLFLOW_DEFAULTS.items():
        os.environ.setdefault(name, value)
    import mlflow  # noqa: F401

    return [logging.getLogger(name) for name in ("mlflow", "alembic", "urllib3")]


def autologging_off() -> AbstractContextManager[object]:
    """While the block runs, MLflow logs no fit by itself."""
    from mlflow.utils import autologging_utils as autolog

    # Its own switch would turn autologging on afterwards, even if the caller had it off.
    is_off = getattr(autolog, "_AUTOLOGGING_GLOBALLY_DISABLED", False)
    return nullcontext() if is_off else autolog.disable_autologging()


class Store:
    """Starts, finds and reads our runs in MLflow, in the workdir or on a named server."""

    def __init__(self, workdir: Path) -> None:
        for logger in import_mlflow():
            logger.setLevel(logging.ERROR)
        from mlflow import MlflowClient

        self.workdir = workdir
        self.uri = server_uri() or sqlite_uri(workdir / "mlflow.db")
        make_workdir(workdir)
        self._lock = FileLock(workdir / ".mlflow.lock")
        with self.explaining_failures():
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
            run = self.client.create_run(experiment_id, tags=tags, run_name=name[:250])
        return str(run.info.run_id)

    def reopen(self, experiment: str | None, tags: dict[str, str]) -> str | None:
        """Take over the latest run that has these tags, if it has ended."""
        query = " and ".join(f"tags.`{name}` = '{value}'" for name, value in tags.items())
        with self.explaining_failures():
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
        """Close a run that did not finish, and record why.

        If the store is out of reach, the next process to open it closes the run.
        """
        with suppress(Exception):
            self.client.set_tag(run_id, "outcome", outcome)
            self.client.set_tag(run_id, "reason", reason[:5000])
            self.client.set_terminated(run_id, status)

    def runs(self, condition: str | None = None, *, having: str = FORMAT_TAG) -> list["Run"]:
        """Our runs in all experiments, oldest first."""
        query = " and ".join(filter(None, [f"tags.`{having}` != ''", condition]))
        with self.explaining_failures():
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
        with self.explaining_failures():
            ids = [page.experiment_id for page in _all_pages(self.client.search_experiments)]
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
                    with self.explaining_failures():
                        self.client.get_run(run.info.run_id)
                    raise InputError(
                        f"{name} of run {run.info.run_id} cannot be fetched from the MLflow server"
                    ) from error
                yield Path(path)

    def _experiment_id(self, name: str | None) -> str:
        """MLflow's own environment variables win over the name of the config's experiment."""
        from mlflow import MlflowException

        named, number = (os.environ.get(f"MLFLOW_EXPERIMENT_{key}") for key in ("NAME", "ID"))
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


def _create_database(database: Path) -> None:
    """Build the schema aside: one that a kill leaves half built can never be opened."""
    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(database.with_name(".mlflow.lock")):
        if not database.exists():
            with replacing(database) as scratch:
                scratch.write_bytes(_empty_database())
                with closing(sqlite3.connect(scratch)) as made, made:
                    made.execute(
                        "UPDATE experiments SET artifact_location = :place, creation_time = :now, "
                        "last_update_time = :now",
                        {
                            "place": f"{artifact_root(database.parent)}/0",
                            "now": int(time.time() * 1000),
                        },
                    )


def _empty_database() -> bytes:
    """MLflow's migrations take a second, so their result is kept in the user's cache folder."""
    from mlflow import __version__
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    cache, key = Cache(cache_home(), "mlflow"), digest(__version__, sqlite3.sqlite_version)
    if kept := cache.get("schemas", key):
        return kept.arrays["file"].tobytes()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "mlflow.db"
        store: Any = SqlAlchemyStore
        store(sqlite_uri(file), artifact_root(file.parent)).engine.dispose()
        content = file.read_bytes()
    with suppress(OSError):  # The user's cache folder may be read-only.
        cache.put("schemas", key, Entry({"file": np.frombuffer(content, np.uint8)}))
    return content


def _all_pages(search: Any, *arguments: object) -> list[Any]:
    page = search(*arguments)
    found = list(page)
    while page.token:
        page = search(*arguments, page_token=page.token)
        found += page
    return found
