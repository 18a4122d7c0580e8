"""A run's environment on a worker: load the user's code anew, check it, and unload it again."""

import importlib
import os
import pickle
import platform
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

from seizurebench.engine.caching.dependencies import state_of
from seizurebench.engine.caching.origins import Fact, Facts, owner_of

PROCESS = uuid.uuid4().hex


@dataclass
class RunEnvironment:
    """What a worker is told with each task, since it may join a run at any time."""

    paths: list[str]
    """Where the user's code is imported from."""
    replaces_path: bool
    folder: str = field(default_factory=os.getcwd)
    facts: Facts = field(default_factory=dict)
    values: dict[Fact, bytes] = field(default_factory=dict)
    """Pickles of those values that an import alone does not give."""
    name: str = field(default_factory=lambda: uuid.uuid4().hex)
    process: str = PROCESS


@dataclass(frozen=True)
class Mismatch:
    """A worker's answer to a task that it would compute with something else than the key names."""

    reason: str
    facts: tuple[Fact, ...] = ()


class _ActiveEnvironment:
    def __init__(self, environment: RunEnvironment) -> None:
        self.name, self.tasks = environment.name, 0
        self._agreed: set[tuple[Fact, str]] = set()
        self._path, self._hidden = list(sys.path), dict[str, ModuleType]()
        self._before, self._packages = set(sys.modules), set[str]()
        self._folder = None
        with suppress(OSError):
            self._folder = Path.cwd()
        with suppress(OSError):  # A file that is then missing will differ.
            os.chdir(environment.folder)
        if environment.replaces_path:
            sys.path[:] = environment.paths
        importlib.invalidate_caches()

    def mismatch(self, environment: RunEnvironment) -> Mismatch | None:
        sys.path.extend(path for path in environment.paths if path not in sys.path)
        new = {
            fact: state
            for fact, state in environment.facts.items()
            if (fact, state) not in self._agreed
        }
        if not new:
            return None
        packages = {fact.place.partition(".")[0] for fact in new if fact.kind == "value"}
        for name in _reloadable(self._before, packages - self._packages):
            self._hidden[name] = sys.modules.pop(name)
            self._before.remove(name)
        self._packages |= packages
        for fact in new.keys() & environment.values.keys():
            with suppress(Exception):  # It will be found to differ.
                setattr(*fact.holder(), pickle.loads(environment.values[fact]))
        found = {fact: _state(fact) for fact in new}
        self._agreed |= new.items() & found.items()
        if not (differing := sorted(fact for fact in new if found[fact] != new[fact])):
            return None
        first = differing[0]
        worker = f"a worker at {platform.node()}"
        reason = f"{first} differs on {worker}"
        if first.kind == "library" or found[first].startswith("missing"):
            here = f", and {new[first]} here" if first.kind == "library" else ""
            reason = f"{first} is {found[first]} on {worker}{here}"
        return Mismatch(reason, tuple(differing))

    def end(self) -> None:
        for name in _reloadable(set(sys.modules) - self._before):
            del sys.modules[name]
        sys.modules.update(self._hidden)
        for folder in set(sys.path) - set(self._path):
            sys.path_importer_cache.pop(folder, None)
        sys.path[:] = self._path
        with suppress(OSError):
            os.chdir(self._folder or Path.home())


_switching = threading.Condition()
_active: list[_ActiveEnvironment] = []
"""At most one, for all threads of a process share its modules."""


@contextmanager
def activated(environment: RunEnvironment) -> Iterator[Mismatch | None]:
    """Make this process fit for the run's tasks, or say why it is not."""
    if environment.process == PROCESS:
        yield None
        return
    with _switching:
        _switching.wait_for(
            lambda: all(active.name == environment.name or not active.tasks for active in _active)
        )
        if _active and _active[0].name != environment.name:
            _active.pop().end()
        if not _active:
            _active.append(_ActiveEnvironment(environment))
        active = _active[0]
        mismatch = active.mismatch(environment)
        active.tasks += 1
    try:
        yield mismatch
    finally:
        with _switching:
            active.tasks -= 1
            if not active.tasks and active.name == "":
                _active.pop().end()
            _switching.notify_all()


def deactivate(name: str) -> None:
    """Undo a run's environment, or have the last of its tasks that are still at work undo it."""
    with _switching:
        if _active and _active[0].name == name:
            _active[0].name = ""
            if not _active[0].tasks:
                _active.pop().end()


def _state(fact: Fact) -> str:
    try:
        return state_of(fact)
    except Exception as error:  # The user's module may raise anything when it is imported.
        return f"missing ({type(error).__name__}: {error})"


def _reloadable(names: set[str], packages: set[str] | None = None) -> list[str]:
    """The user's modules among these. A package with compiled parts cannot be loaded twice."""
    files = {
        name: str(vars(module).get("__file__") or "")
        for name in names
        if (packages is None or name.partition(".")[0] in packages)
        and isinstance(module := sys.modules.get(name), ModuleType)
        and getattr(module, "__spec__", None)
        and name not in ("__main__", "__mp_main__")
        and "site-packages" not in str(vars(module).get("__file__"))
        and owner_of(name) is None
    }
    fixed = {name.partition(".")[0] for name, x in files.items() if x.endswith((".so", ".pyd"))}
    return [name for name in files if name.partition(".")[0] not in fixed]
