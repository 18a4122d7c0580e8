"""A run's stay on a worker: it loads the user's code anew, checks it, and takes it away again."""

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
class Visit:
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
class Unfit:
    """A worker's answer to a task that it would compute with something else than the key names."""

    reason: str
    facts: tuple[Fact, ...] = ()


class _Stay:
    def __init__(self, visit: Visit) -> None:
        self.name, self.tasks = visit.name, 0
        self._agreed: set[tuple[Fact, str]] = set()
        self._path, self._hidden = list(sys.path), dict[str, ModuleType]()
        self._before, self._packages = set(sys.modules), set[str]()
        self._folder = None
        with suppress(OSError):
            self._folder = Path.cwd()
        with suppress(OSError):  # A file that is then missing will differ.
            os.chdir(visit.folder)
        if visit.replaces_path:
            sys.path[:] = visit.paths
        importlib.invalidate_caches()

    def unfit(self, visit: Visit) -> Unfit | None:
        sys.path.extend(path for path in visit.paths if path not in sys.path)
        new = {
            fact: state for fact, state in visit.facts.items() if (fact, state) not in self._agreed
        }
        packages = {fact.place.partition(".")[0] for fact in new if fact.kind == "value"}
        for name in _reloadable(self._before, packages - self._packages):
            self._hidden[name] = sys.modules.pop(name)
            self._before.remove(name)
        self._packages |= packages
        for fact in new.keys() & visit.values.keys():
            with suppress(Exception):  # It will be found to differ.
                setattr(*fact.holder(), pickle.loads(visit.values[fact]))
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
        return Unfit(reason, tuple(differing))

    def end(self) -> None:
        for name in _reloadable(set(sys.modules) - self._before):
            del sys.modules[name]
        sys.modules.update(self._hidden)
        for folder in set(sys.path) - set(self._path):
            sys.path_importer_cache.pop(folder, None)
        sys.path[:] = self._path
        with suppress(OSError):
            os.chdir(self._folder or Path.home())


_turn = threading.Condition()
_stays: list[_Stay] = []
"""At most one, for all threads of a process share its modules."""


@contextmanager
def visiting(visit: Visit) -> Iterator[Unfit | None]:
    """Make this process fit for the run's tasks, or say why it is not."""
    if visit.process == PROCESS:
        yield None
        return
    with _turn:
        _turn.wait_for(lambda: all(stay.name == visit.name or not stay.tasks for stay in _stays))
        if _stays and _stays[0].name != visit.name:
            _stays.pop().end()
        if not _stays:
            _stays.append(_Stay(visit))
        stay = _stays[0]
        unfit = stay.unfit(visit)
        stay.tasks += 1
    try:
        yield unfit
    finally:
        with _turn:
            stay.tasks -= 1
            if not stay.tasks and stay.name == "":
                _stays.pop().end()
            _turn.notify_all()


def leave(name: str) -> None:
    """End a run's stay, or have the last of its tasks that are still at work end it."""
    with _turn:
        if _stays and _stays[0].name == name:
            _stays[0].name = ""
            if not _stays[0].tasks:
                _stays.pop().end()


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
