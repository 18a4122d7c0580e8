"""Where data and machine-wide caches live, what is there, and whether there is room for more."""

import hashlib
import os
import shutil
from pathlib import Path

from platformdirs import user_cache_path

from seizurebench.datasets.errors import InputError

SPARE_BYTES = 50_000_000


def cache_home() -> Path:
    """Return the user's cache folder for seizurebench, such as `~/.cache/seizurebench` on Linux."""
    return user_cache_path("seizurebench")


def data_home() -> Path:
    """The folder that holds bonn/, chbmit/ and siena/. It may be read-only."""
    chosen = os.environ.get("SEIZUREBENCH_DATA")
    return Path(chosen).expanduser().absolute() if chosen else cache_home()


def file_sha256(path: Path) -> str:
    """Return the SHA-256 of a file's bytes in hexadecimal, without holding the file in memory."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def part_of(target: Path) -> Path:
    """Return the path at which a download's bytes gather until they are verified."""
    return target.with_name(f"{target.name}.part")


def size_on_disk(path: Path) -> int:
    """Return a file's size in bytes, or 0 if there is no such file."""
    return path.stat().st_size if path.is_file() else 0


def require_space(folder: Path, n_bytes: int) -> None:
    """Raise `InputError` unless the folder's disk has room for `n_bytes` and some to spare."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    free = shutil.disk_usage(existing).free
    if n_bytes + SPARE_BYTES > free:
        raise InputError(
            f"{folder} has {free / 1e6:,.0f} MB free, and the download needs "
            f"{(n_bytes + SPARE_BYTES) / 1e6:,.0f} MB; make room, fetch less with --patients, or "
            "choose another disk with --path or SEIZUREBENCH_DATA"
        )
