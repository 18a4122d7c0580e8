"""The `workdir=` override, for commands that compose no config."""

import os
from pathlib import Path

from seizurebench.datasets.errors import InputError


def split_workdir(overrides: list[str], *, others: tuple[str, ...] = ()) -> tuple[Path, list[str]]:
    """The workdir, and the remaining overrides, which must start with one of `others`."""
    chosen = os.environ.get("SEIZUREBENCH_WORKDIR") or "runs"
    rest = []
    for override in overrides:
        if override.startswith("workdir="):
            chosen = override.partition("=")[2].strip("'\"")
        elif override.startswith(others):
            rest.append(override)
        else:
            allowed = ", ".join(f"{start}..." for start in ("workdir=", *others))
            raise InputError(f"{override} does not apply to this command, which takes {allowed}")
    return Path(chosen).expanduser().resolve(), rest
