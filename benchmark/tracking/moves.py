"""MLflow remembers absolute paths and offers no way to change them, but a workdir may be moved."""

import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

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


def follow_move(workdir: Path) -> None:
    """Point the database at the files that lie beside it."""
    with (
        suppress(sqlite3.OperationalError),  # A read-only workdir can still be reported on.
        closing(sqlite3.connect(workdir / "mlflow.db", timeout=30)) as database,
        database,
    ):
        for earlier in _earlier_roots(database, workdir):
            for table, column in LOCATIONS:
                database.execute(
                    f"UPDATE {table} SET {column} = :now || substr({column}, length(:then) + 1) "
                    f"WHERE instr({column} || '/', :then || '/') = 1",
                    {"now": artifact_root(workdir), "then": earlier},
                )


def keep_files_here(workdir: Path, experiment_id: str) -> None:
    """For an experiment that a server made in this database, whose files only it could take."""
    with closing(sqlite3.connect(workdir / "mlflow.db", timeout=30)) as database, database:
        database.execute(
            "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
            (artifact_root(workdir), experiment_id),
        )


def _earlier_roots(database: sqlite3.Connection, workdir: Path) -> set[str]:
    """Where the workdir was made, and where each run was logged whose files are now here."""
    here = artifact_root(workdir)
    made = database.execute("SELECT artifact_location FROM experiments WHERE experiment_id = 0")
    roots = {
        place.removesuffix("/0")
        for (place,) in made
        if re.fullmatch("file:.*/artifacts/0", place or "")
    }
    elsewhere = "SELECT artifact_uri FROM runs WHERE instr(artifact_uri, ?) != 1"
    for (place,) in database.execute(elsewhere, (f"{here}/",)):
        if (found := RUNS_FOLDER.fullmatch(place)) and (workdir / "artifacts" / found[2]).is_dir():
            roots.add(found[1])
    return roots - {here}
