"""Tell our code, Python's and installed libraries from the user's own, in any process."""

import os
import re
import sys
from functools import cache
from importlib import import_module, metadata
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, NamedTuple

from seizurebench.datasets.disk import file_sha256
from seizurebench.engine.caching.cache import digest

OURS, PYTHON = "seizurebench", "Python"
NUMERICAL = {
    "numpy": "numpy",
    "scipy": "scipy",
    "numba": "numba",
    "sklearn": "scikit-learn",
    "imblearn": "imbalanced-learn",
    "lightgbm": "lightgbm",
}
"""By the name under which each is imported. Every result is taken to depend on them."""
ABSENT = "not installed"


class Fact(NamedTuple):
    """The name of one thing that a result depends on, such as a library, a value or a file."""

    kind: Literal["source", "library", "value", "binary", "file", "variable"]
    """Our source, a version, a module's value, its compiled file, a file, or the environment."""
    place: str
    """The module, the library, the path or the variable."""
    name: str = ""
    """A value's dotted name in its module, or the module under which a library is imported."""

    def __str__(self) -> str:
        return {
            "source": "the code of seizurebench",
            "library": f"the version of {self.place}",
            "value": f"{self.place}.{self.name}",
            "variable": f"the environment variable {self.place}",
        }.get(self.kind, self.place)

    def holder(self) -> tuple[Any, str]:
        """The module or class that holds a value, and the value's name there."""
        *parents, last = self.name.split(".")
        owner = sys.modules.get(self.place) or import_module(self.place)
        for parent in parents:
            owner = vars(owner)[parent]
        return owner, last

    def value(self) -> Any:
        owner, name = self.holder()
        return vars(owner)[name]


Facts = dict[Fact, str]
"""The state of each: a version or a digest."""


def owner_of(module: str) -> str | None:
    """Say whose a module is: `OURS`, `PYTHON`, a library's name, or None for the user's."""
    top = module.partition(".")[0]
    if top == OURS:
        return OURS
    if top in NUMERICAL:
        return NUMERICAL[top]
    if (loaded := sys.modules.get(top)) is None or top == "__main__":
        # A named tuple's constructor and SciPy's transforms give modules that do not exist.
        if top in sys.stdlib_module_names or top.startswith("namedtuple_"):
            return PYTHON
        return NUMERICAL["scipy"] if top == "uarray" else None
    return _owner(top, loaded)


@cache
def _owner(top: str, loaded: ModuleType) -> str | None:
    place = next(iter(getattr(loaded, "__path__", ())), None) or getattr(loaded, "__file__", None)
    if top in sys.stdlib_module_names:
        homes = (sys.base_prefix, Path(os.__file__).parent)
        if place is None or any(Path(place).is_relative_to(home) for home in homes):
            return PYTHON
    if place is None:
        return None
    # An editable install has its metadata in site-packages and its code elsewhere.
    root = Path(place).parent
    for name in (top, None):
        for found in metadata.distributions(name=name, path=[str(root)]):
            listed = (found.read_text("top_level.txt") or "").split()
            by_system = root.name.endswith("-packages") and top in listed
            if _installed_files(found, top) or (by_system and not found.read_text("RECORD")):
                return str(found.name)
    return None


def library_version(name: str, module: str) -> str:
    """The version that this process computes with, which an upgrade on disk does not change."""
    loaded = sys.modules.get(module)
    installed = _first_seen(name, module, None if module in NUMERICAL else loaded)
    running = str(vars(loaded).get("__version__", "")).partition("+")[0] if loaded else ""
    return installed if installed.startswith(running) else f"{installed} (running {running})"


@cache
def requirements(name: str) -> frozenset[str]:
    """The libraries that a library needs, and those that they need."""
    found: set[str] = set()
    pending = [name]
    while pending:
        if (required := pending.pop()) in found or required in NUMERICAL.values():
            continue
        try:
            lines = metadata.requires(required) or []
        except metadata.PackageNotFoundError:
            continue
        found.add(required)
        pending += [re.split(r"[^\w.-]", line)[0] for line in lines if "extra ==" not in line]
    return frozenset(found - {name})


@cache
def _first_seen(name: str, module: str, loaded: ModuleType | None) -> str:
    try:
        found = metadata.distribution(name)
    except metadata.PackageNotFoundError:
        return ABSENT
    if module in NUMERICAL and (spec := find_spec(module)) and spec.origin:
        folder = Path(spec.origin).parent
        if folder.resolve() != Path(str(found.locate_file(module))).resolve():  # It is editable.
            sources = [file_sha256(file) for file in sorted(folder.rglob("*.py"))]
            return f"{found.version} ({digest(sources)[:8]})"
    if module and found.read_text("direct_url.json"):
        # Installed from a folder or from git, where the code moves on under one version.
        return f"{found.version} ({digest(_installed_files(found, module))[:8]})"
    return found.version


def _installed_files(found: metadata.Distribution, top: str) -> list[str]:
    """The package's lines in the installer's record, each of which holds a file's hash."""
    lines = (found.read_text("RECORD") or "").splitlines()
    return sorted(x for x in lines if x.startswith((f"{top}/", f"{top}.")) and ".pyc," not in x)
