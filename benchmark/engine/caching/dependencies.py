"""From an object to its key, and to the facts that a worker must share."""

import os
import sys
import uuid
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from weakref import WeakKeyDictionary

from seizurebench.datasets.disk import file_sha256
from seizurebench.engine.caching.cache import digest
from seizurebench.engine.caching.origins import (
    NUMERICAL,
    OURS,
    PYTHON,
    Fact,
    Facts,
    library_version,
    owner_of,
)
from seizurebench.engine.caching.user_files import UnknowableError, content_of
from seizurebench.engine.caching.walk import Walk
from seizurebench.methods.caching.code_digest import code_digest

ALWAYS = (
    Fact("library", PYTHON),
    *(Fact("library", name, module) for module, name in NUMERICAL.items()),
    Fact("library", OURS),
    Fact("source", "seizurebench.engine.evaluation"),
)
_COMPILED_WITH: WeakKeyDictionary[object, str] = WeakKeyDictionary()


@dataclass(frozen=True)
class Dependencies:
    """All that an object's behaviour rests on, as a cache key and as facts to check."""

    key: str
    facts: Facts
    unknowable: str | None
    """What could not be fingerprinted. If there is any such thing, the key is random."""
    edition: str
    """A digest of only the user's code and of named files, wherever they lie. Empty if none."""


class Search:
    """Finds what objects depend on, and hashes each file and large array only once in a run."""

    def __init__(self) -> None:
        self.states: Facts = {}
        self._arrays: dict[int, tuple[object, bytes]] = {}

    def through(self, thing: object, label: str, covered: Collection[Path] = ()) -> Dependencies:
        """Find all that an object depends on.

        `label` names the thing in a message. The files in `covered` are hashed elsewhere.
        """
        walk = Walk(self._arrays)
        own = walk.through(thing, label)
        facts, unknowable = dict(walk.values), walk.unknowable
        for fact in {*ALWAYS, *walk.others} - {Fact("file", str(path)) for path in covered}:
            try:
                facts[fact] = self.state(fact)
            except UnknowableError as error:
                unknowable.append(str(error))
        for function in walk.memoised:  # It may remember a file or a value that has changed since.
            function.cache_clear()
        unknowable += filter(None, map(self._outdated, walk.compiled))
        files = sorted(state for fact, state in facts.items() if fact.kind == "file")
        values = sorted(x for x in walk.values.items() if owner_of(x[0].place) is None)
        edition = digest(own, values, files) if walk.modules else digest(files) if files else ""
        if unknowable:
            return Dependencies(uuid.uuid4().hex, facts, min(unknowable), edition)
        # An import may do more than define things, such as configure a library.
        sources = {module: _source_of(module) for module in walk.modules - {"__main__"}}
        return Dependencies(digest(own, sorted(facts.items()), sources), facts, None, edition)

    def state(self, fact: Fact) -> str:
        """Return a fact's state as it was when this run first looked at it."""
        if fact not in self.states:
            self.states[fact] = state_of(fact)
        return self.states[fact]

    def _outdated(self, compiled: object) -> str | None:
        """numba takes globals for constants, so a function keeps those that it first saw."""
        walk, function = Walk(self._arrays), vars(compiled)["__wrapped__"]
        now = digest(walk.through(function, ""), sorted(walk.values.items()))
        if not getattr(compiled, "signatures", True):
            _COMPILED_WITH.pop(function, None)
        if _COMPILED_WITH.setdefault(function, now) == now:
            return None
        return f"numba compiled {function.__name__} with values that have changed since"


def state_of(fact: Fact) -> str:
    """Return a fact's state in this process: a version, or a digest of a value or a file."""
    match fact.kind:
        case "value":
            return Walk().state_of(fact)
        case "source":
            return code_digest(fact.place) or ""
        case "file":
            return content_of(Path(fact.place))
        case "variable":
            return digest(os.environ.get(fact.place))
        case "binary":
            return _as_loaded(str(import_module(fact.place).__file__))
    if fact.place == PYTHON:
        return "{}.{}".format(*sys.version_info)
    if fact.name and fact.name not in NUMERICAL:
        with suppress(ImportError):
            import_module(fact.name)
    return library_version(fact.place, fact.name)


def has_changed(fact: Fact, state: str) -> bool:
    """Tell whether a fact no longer has this state. One that cannot be read has changed."""
    try:
        return state_of(fact) != state
    except UnknowableError:
        return True


def _source_of(module: str) -> str | None:
    with suppress(AttributeError, KeyError, OSError, TypeError):
        return file_sha256(Path(str(sys.modules[module].__file__)))
    return None


@cache
def _as_loaded(extension: str) -> str:
    """A process loads a compiled module only once, whatever becomes of its file."""
    return file_sha256(Path(extension))
