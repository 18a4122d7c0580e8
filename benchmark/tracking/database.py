"""MLflow's SQLite file: make it, keep it pointing at the files beside it, and choose its reader."""

import os
import re
import sqlite3
import tempfile
from contextlib import closing, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import numpy as np
from filelock import FileLock

from seizurebench.datasets.disk import cache_home
from seizurebench.engine.caching.cache import Cache, Entry, digest
from seizurebench.files import replacing
from seizurebench.methods.caching.code_digest import code_digest
from seizurebench.tracking.backend import now_ms, quieten_mlflow
from seizurebench.tracking.sqlite_backend import agrees_with_mlflow, sqlite_uri, transaction

LOCATIONS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)
RUNS_FOLDER = re.compile(r"(file:.*/artifacts)/([0-9a-f]{32})/artifacts")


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
        with transaction(file, writes=True) as database:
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


def create_database(database: Path) -> None:
    """Build the schema aside: one that a kill leaves half built can never be opened."""
    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(database.with_name(".mlflow.lock")):
        if not database.exists():
            with replacing(database) as scratch:
                scratch.write_bytes(_empty_database().arrays["file"].tobytes())
                with transaction(scratch, writes=True) as made:
                    made.execute(
                        "UPDATE experiments SET artifact_location = :place, creation_time = :now, "
                        "last_update_time = :now",
                        {"place": f"{artifact_root(database.parent)}/0", "now": now_ms()},
                    )


def needs_mlflow(database: Path) -> bool:
    """Tell whether only MLflow's client can be trusted with this file.

    That is so if `SqliteBackend` does not agree with the installed MLflow, if the file has the
    tables of another version, or if MLflow's workspaces are in use.
    """
    if any(re.match("MLFLOW_.*WORKSPACE", name) for name in os.environ):
        return True
    known = _empty_database().facts
    return not known["agrees"] or _revision(database) != known["revision"]


def _revision(database: Path) -> str | None:
    with suppress(sqlite3.Error, TypeError), transaction(database) as tables:
        return str(tables.execute("SELECT version_num FROM alembic_version").fetchone()[0])
    return None


@cache
def _empty_database() -> Entry:
    """Making and checking it takes seconds, so it is kept in the user's cache folder."""
    kept = Cache(cache_home(), "mlflow")
    variables = sorted(name for name in os.environ if name.startswith("MLFLOW_"))
    ours = code_digest(agrees_with_mlflow.__module__)
    key = digest(version("mlflow"), variables, sqlite3.sqlite_version, ours)
    if known := kept.get("schemas", key):
        return known
    quieten_mlflow()
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "mlflow.db"
        store: Any = SqlAlchemyStore
        store(sqlite_uri(file), artifact_root(file.parent)).engine.dispose()
        content, revision = file.read_bytes(), _revision(file)
    facts = {"revision": revision, "agrees": agrees_with_mlflow(content)}
    entry = Entry({"file": np.frombuffer(content, np.uint8)}, facts)
    with suppress(OSError):  # The user's cache folder may be read-only.
        kept.put("schemas", key, entry)
    return entry
