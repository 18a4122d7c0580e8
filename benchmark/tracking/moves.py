"""MLflow remembers absolute paths and offers no way to change them, but a workdir may be moved."""

import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

LOCATIONS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)
RUNS_FOLDER = re.compile(r"(file:.*/artifacts)/([0-9a-f]{32})/artifacts")


def artifact_root(workdir: Path) -> str:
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
