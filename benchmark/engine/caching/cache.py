"""Finished work on disk, keyed by everything that went into it."""

import hashlib
import json
import shutil
import uuid
import zipfile
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seizurebench.files import replacing

FORMAT_VERSION = 2
"""The keys of version 1 missed some of what a result depends on, so its entries are never read."""
KINDS = ("checksums", "surveys", "features", "folds", "figures")
SCRATCH = "scratch-"
LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "imbalanced-learn", "lightgbm")


def digest(*parts: object) -> str:
    """Hash arrays by their bytes and anything else by its JSON."""
    state = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            state.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
        else:
            state.update(json.dumps(part, sort_keys=True).encode())
        state.update(b"\0")
    return state.hexdigest()[:32]


@cache
def library_versions(names: tuple[str, ...] = LIBRARIES) -> dict[str, str]:
    """Return each library's installed version by name. By default, those that decide results."""
    return {name: version(name) for name in names}


@dataclass(frozen=True)
class Entry:
    """One cached result: its arrays by name, and facts that JSON can hold."""

    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Cache:
    """A folder of finished work, with one file for each entry under its kind and key."""

    folder: Path
    shelf: str = f"v{FORMAT_VERSION}"

    def path(self, kind: str, key: str) -> Path:
        return self.folder / self.shelf / kind / key[:2] / f"{key}.npz"

    @property
    def is_scratch(self) -> bool:
        return self.shelf.startswith(SCRATCH)

    def scratch(self) -> "Cache":
        """An empty cache through which one run's stages hand over, on the disk that workers see."""
        return self if self.is_scratch else replace(self, shelf=SCRATCH + uuid.uuid4().hex)

    def discard(self) -> None:
        shutil.rmtree(self.folder / self.shelf, ignore_errors=True)

    def has(self, kind: str, key: str) -> bool:
        """Whether the entry's file is there. It may still prove damaged."""
        return self.path(kind, key).exists()

    def get(self, kind: str, key: str) -> Entry | None:
        """The entry, or None if it is absent or damaged. The zip's CRCs reveal damage."""
        try:
            with zipfile.ZipFile(self.path(kind, key)) as archive:
                header = json.loads(archive.read("header"))
                arrays = {
                    name: np.frombuffer(archive.read(name), dtype).reshape(shape)
                    for name, (dtype, shape) in header["arrays"].items()
                }
            return Entry(arrays, header["facts"]) if header["key"] == key else None
        except Exception:  # A flipped byte can surface as nearly any error.
            return None

    def put(self, kind: str, key: str, entry: Entry) -> None:
        layout = {name: (array.dtype.str, array.shape) for name, array in entry.arrays.items()}
        with replacing(self.path(kind, key)) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            header = {"key": key, "arrays": layout, "facts": entry.facts}
            archive.writestr("header", json.dumps(header))
            for name, array in entry.arrays.items():
                archive.writestr(name, array.tobytes())

    def usage(self) -> dict[str, tuple[int, int]]:
        """Entries and bytes of each kind."""
        sizes = {
            kind: [file.stat().st_size for file in self.folder.glob(f"*/{kind}/*/*.npz")]
            for kind in KINDS
        }
        return {kind: (len(found), sum(found)) for kind, found in sizes.items()}

    def clear(self) -> None:
        for kind in KINDS:
            for folder in self.folder.glob(f"v*/{kind}"):
                shutil.rmtree(folder)
        for folder in self.folder.glob(f"{SCRATCH}*"):  # What a killed run left behind.
            shutil.rmtree(folder)
