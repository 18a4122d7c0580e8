"""Hash an object with all the code and values that it can reach, as they are in memory.

Files on disk would not do: a notebook has none, and a module may be edited after its import.
Whatever has a name in a module enters a digest by that name alone, and becomes a fact of its
own. So a worker can check each fact apart, and a refusal can say which one differs.
"""

import copyreg
import dis
import hashlib
import os
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from importlib import import_module
from importlib.util import resolve_name
from itertools import takewhile
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np
from pydantic import BaseModel

from seizurebench.engine.caching.origins import (
    NUMERICAL,
    OURS,
    PYTHON,
    Fact,
    Facts,
    owner_of,
    requirements,
)
from seizurebench.engine.caching.user_files import named_by_key, named_in_code

_IMPORTERS = ("__import__", "import_module")

BY_COMPUTED_NAME = {
    "builtins": ("__import__", "eval", "exec", "globals"),
    "sys": ("modules", "path"),
    "importlib": ("import_module",),
    "importlib.util": ("spec_from_file_location",),
    "pkgutil": ("resolve_name",),
    "pydoc": ("locate",),
    "runpy": ("run_module", "run_path"),
    "hydra.utils": ("instantiate", "get_class", "get_method", "get_object"),
}
"""These reach code by a name that is known only once they run."""
_PLAIN = (type(None), bool, int, float, complex, type(...), type(NotImplemented))
_STATELESS = (type(threading.Lock()), type(threading.RLock()), type(os.environ))
_MEMOISED = type(cache(len))
_IMMUTABLE_TYPE = 1 << 8


@dataclass(frozen=True)
class Reads:
    """The globals, attributes and imports that a piece of compiled Python code refers to."""

    names: tuple[tuple[str, ...], ...]
    """Each global name, with the attributes that follow it, as in ("np", "fft", "rfft")."""
    imports: tuple[tuple[str, tuple[str, ...]], ...]
    """Each module that is imported as the code runs, with the names that are taken from it."""
    words: frozenset[str]
    """All names of globals and attributes."""


@lru_cache(maxsize=4096)
def reads_of(code: CodeType) -> Reads:
    """Find what some code refers to, including the functions and classes defined within it."""
    names, imports, words = [], [], set[str]()
    for inner in _nested(code):
        words.update(inner.co_names)
        steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
        for number, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                later = steps[number + 1 : number + 12]
                dotted = takewhile(lambda x: x.opname in ("LOAD_ATTR", "LOAD_METHOD"), later)
                chain = (step.argval, *(x.argval for x in dotted))
                if chain[-1] in _IMPORTERS and (module := _only_argument(later[len(chain) - 1 :])):
                    imports.append((module, ()))
                else:
                    names.append(chain)
            elif step.opname == "IMPORT_NAME":
                level, taken = steps[number - 2].argval, steps[number - 1].argval
                imports.append(("." * level + step.argval, taken or ()))
    return Reads(tuple(dict.fromkeys(names)), tuple(imports), frozenset(words))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _only_argument(steps: list[dis.Instruction]) -> str | None:
    """The text with which a function is called, if it is written out."""
    match [step for step in steps if step.opname != "PUSH_NULL"]:
        case [first, second, *_] if first.opname == "LOAD_CONST" and "CALL" in second.opname:
            return first.argval if isinstance(first.argval, str) else None
    return None


class Walk:
    """Hashes an object, and collects the facts about all the code and values that it reaches."""

    def __init__(self, arrays: dict[int, tuple[object, bytes]] | None = None) -> None:
        """Walks that share `arrays` hash each array once."""
        self.values: Facts = {}
        self.others: set[Fact] = set()
        """Facts whose state is still to be looked up."""
        self.modules: set[str] = set()
        """The user's own."""
        self.unknowable: list[str] = []
        self.memoised: list[Any] = []
        self.compiled: list[Any] = []
        """The user's functions under `functools.cache`, and under numba."""
        self._arrays = {} if arrays is None else arrays
        self._pending: list[Fact] = []
        self._named: set[Fact] = set()
        self._open: dict[int, int] = {}
        self._cycles = 0
        self._done: dict[tuple[int, str | None], tuple[object, bytes]] = {}
        self._module: str | None = None
        """Whose code or value is being walked; None within the keys."""
        self._label = ""
        self._texts: set[tuple[str, str | None]] = set()
        self._reads_environment = False

    def through(self, thing: object, label: str) -> str:
        """The object's digest. All that it reaches by name is added to the facts."""
        found = b""
        with self._noting_failure(label):
            found = self._digest(thing)
        while self._pending:
            with self._noting_failure(str(fact := self._pending.pop())):
                self.values[fact] = self.state_of(fact)
        self._follow_texts()
        return _hashed(found).hex()

    def state_of(self, fact: Fact) -> str:
        value = fact.value()
        with self._within(fact.place):
            if _name_of(value) == fact:
                return self._definition(value, fact).hex()
            return _hashed(self._digest(value)).hex()

    def library(self, module: str) -> str | None:
        """Note a module that is depended on, and give its owner."""
        owner = owner_of(module)
        if owner == OURS:
            self.others.add(Fact("source", module))
        elif owner is None:
            self.modules.add(module)
            if str(getattr(sys.modules.get(module), "__file__", "")).endswith((".so", ".pyd")):
                self.others.add(Fact("binary", module))
        elif owner != PYTHON and owner not in NUMERICAL.values():
            self.others.add(Fact("library", owner, module.partition(".")[0]))
            self.others.update(Fact("library", requirement) for requirement in requirements(owner))
        return owner

    def _digest(self, thing: Any) -> bytes:
        kind = type(thing)
        if kind in _PLAIN:
            return repr(thing).encode()
        if kind is str or isinstance(thing, Path):
            self._texts.add((str(thing), self._module))
            return ascii(thing).encode()
        if kind in (bytes, bytearray):
            return _hashed(b"bytes", thing)
        if id(thing) in self._open:
            self._cycles += 1
            return b"up %d" % (len(self._open) - self._open[id(thing)])
        if (slot := (id(thing), self._module)) in self._done:
            return self._done[slot][1]
        self._open[id(thing)], cycles = len(self._open), self._cycles
        try:
            found = self._content(thing)
        finally:
            del self._open[id(thing)]
        if cycles == self._cycles:  # Else the digest depends on the way by which it was reached.
            self._done[slot] = thing, found
        return found

    def _all(self, label: str, things: Iterable[object]) -> bytes:
        return _hashed(label.encode(), *map(self._digest, things))

    def _content(self, thing: Any) -> bytes:
        kind = type(thing)
        if kind in (tuple, list):
            return self._all(kind.__name__, thing)
        if kind in (dict, MappingProxyType):
            # The name of a field is no path, whatever lies in the working folder.
            names = [x.encode() if type(x) is str and x.isidentifier() else x for x in thing]
            return self._all("dict", (*names, *thing.values()))
        if kind in (set, frozenset):
            return _hashed(b"set", *sorted(map(self._digest, thing)))
        if kind in (np.ndarray, np.memmap):
            return self._array(thing)
        if isinstance(thing, type | FunctionType):
            return self._code(thing)
        if isinstance(thing, ModuleType):
            return self._whole_module(thing)
        if isinstance(thing, _STATELESS):
            self._reads_environment |= thing is os.environ and owner_of(self._module or "") is None
            return kind.__name__.encode()
        return self._all(kind.__name__, self._parts(thing))

    def _parts(self, thing: Any) -> Iterable[object]:
        kind = type(thing)
        if kind is CodeType:  # Without its file and lines, which a notebook changes at each run.
            counts = thing.co_argcount, thing.co_kwonlyargcount, thing.co_flags
            names = ascii((thing.co_names, thing.co_varnames, thing.co_freevars)).encode()
            return thing.co_code, thing.co_exceptiontable, thing.co_consts, counts, names
        if isinstance(thing, property):
            return kind, thing.fget, thing.fset
        if isinstance(thing, staticmethod | classmethod):
            return [thing.__func__]
        if isinstance(thing, cached_property):
            return [thing.func]
        is_compiled = kind.__module__.startswith("numba.") and hasattr(thing, "__wrapped__")
        if kind is _MEMOISED or is_compiled:
            if owner_of(str(thing.__module__)) is None:
                (self.compiled if is_compiled else self.memoised).append(thing)
            if (name := _name_of(thing)) and owner_of(name.place) is None:
                self._refer(name)
            return thing.__wrapped__, getattr(thing, "targetoptions", None)
        if (torch := sys.modules.get("torch")) and isinstance(thing, torch.Tensor):
            # A tensor's pickle holds its address in memory.
            flat = thing.detach().cpu().contiguous().reshape(-1).view(torch.uint8).numpy()
            return kind, str(thing.dtype), tuple(thing.shape), thing.requires_grad, flat
        return self._pickled_parts(thing)

    def _pickled_parts(self, thing: Any) -> Iterable[object]:
        """Pickling knows the state of nearly any object."""
        try:
            reduce = copyreg.dispatch_table.get(type(thing))
            parts = reduce(thing) if reduce else thing.__reduce_ex__(4)
        except Exception:
            self._cannot(f"it holds a {type(thing).__name__}")
            return ()
        if isinstance(parts, str):
            self.library(module := getattr(thing, "__module__", None) or type(thing).__module__)
            return type(thing), f"{module} {parts}".encode(), getattr(thing, "__wrapped__", None)
        return type(thing), *(list(x) if isinstance(x, Iterator) else x for x in parts)

    def _array(self, array: Any) -> bytes:
        layout = f"{array.dtype}{array.shape}"
        if array.dtype.names:  # The bytes between the fields are arbitrary.
            return self._all(layout, (array[name] for name in array.dtype.names))
        if array.dtype.kind in "OTU":
            return self._all(layout, array.ravel().tolist())
        if id(array) not in self._arrays:
            flat = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
            self._arrays[id(array)] = array, _hashed(layout.encode(), flat.data)
        return self._arrays[id(array)][1]

    def _code(self, thing: type | FunctionType) -> bytes:
        is_editable = self.library(str(thing.__module__)) in (None, OURS)
        is_compiled = isinstance(thing, type) and thing.__flags__ & _IMMUTABLE_TYPE
        if is_compiled or ((name := _name_of(thing)) and not is_editable):
            return f"{thing.__module__} {thing.__qualname__}".encode()
        return self._refer(name) if name else self._definition(thing, None)

    def _refer(self, fact: Fact) -> bytes:
        if fact not in self._named:
            self._named.add(fact)
            self._pending.append(fact)
            self.library(fact.place)
        return f"{fact.place} {fact.name}".encode()

    def _definition(self, thing: Any, name: Fact | None) -> bytes:
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if not isinstance(thing, type):
            return self._digest(thing)
        with self._within(str(thing.__module__)):
            parts = [self._digest((type(thing), thing.__bases__)), thing.__name__.encode()]
            for key, value in sorted(vars(thing).items()):
                if _is_own(key, value):
                    inner = name and name._replace(name=f"{name.name}.{key}")
                    parts += [key.encode(), self._refer(inner) if inner else self._digest(value)]
            if issubclass(thing, BaseModel):  # pydantic takes the defaults out of the class.
                fields: list[Any] = [*(thing.model_fields | thing.__private_attributes__).values()]
                parts.append(self._digest([(x.default, x.default_factory) for x in fields]))
            return _hashed(*parts)

    def _function(self, function: FunctionType) -> bytes:
        # A decorator gives its wrapper the name of another module, but not its globals.
        module = str(function.__globals__.get("__name__"))
        owner, cells = self.library(module), []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # It is still empty.
                cells.append(cell.cell_contents)
        if module == "functools" and hasattr(function, "registry"):
            return self._all("singledispatch", [function.registry])
        with self._within(module if owner in (None, OURS) else self._module):
            defaults = function.__defaults__, function.__kwdefaults__
            own = self._all("function", (cells, defaults, vars(function)))
            if owner not in (None, OURS):
                return _hashed(own, f"{module} {function.__code__.co_qualname}".encode())
            reads = reads_of(function.__code__)
            found = [self._global(function.__globals__, chain) for chain in reads.names]
            if owner is None:  # What our code imports late is covered by its source.
                self._reads_environment |= bool({"environ", "getenv"} & reads.words)
                found += [self._imported(function, *imported) for imported in reads.imports]
            return _hashed(own, self._digest(function.__code__), *found)

    def _global(self, space: Mapping[str, Any], chain: tuple[str, ...]) -> bytes:
        """What a dotted name stands for. Of a module, only the part that is used counts."""
        name, *rest = chain
        module = str(space.get("__name__"))
        value = space.get(name, vars(sys.modules["builtins"]).get(name))
        if name == "__file__" or (name in space and _is_our_state(module, name, value)):
            return b""
        if owner_of(self._module or "") is None and (finder := _finder_of_code(value, rest)):
            self._cannot(f"it finds code through `{finder}`")
            if home := sys.modules.get(module) if module != "__main__" else None:
                self._digest(home)  # So that workers are held to the likeliest place.
        if value is sys.argv or (value is sys and rest[:1] == ["argv"]):
            self._cannot("it reads the command line")
        if name not in space:
            return b""
        if isinstance(value, ModuleType) and rest:
            if self.library(value.__name__) in (None, OURS) and rest[0] in vars(value):
                return self._global(vars(value), tuple(rest))
            return self._digest(value)
        if module != "__main__" and getattr(sys.modules.get(module), "__dict__", None) is space:
            return self._refer(Fact("value", module, name))
        with self._noting_failure(name):
            return self._digest(value)
        return b""

    def _imported(self, function: FunctionType, name: str, taken: tuple[str, ...]) -> bytes:
        try:
            name = resolve_name(name, function.__globals__.get("__package__"))
            module = __import__(name, fromlist=taken or ["__name__"])
        except Exception:  # The function may do without it, or will fail when it runs.
            return b"missing"
        if not taken:  # `import a.b` gives access to all of `a`.
            return self._all("import", (module, import_module(name.partition(".")[0])))
        return _hashed(*(self._global({"it": module}, ("it", attribute)) for attribute in taken))

    def _whole_module(self, module: ModuleType) -> bytes:
        if self.library(name := module.__name__) is not None:
            return name.encode()
        with self._within(name):
            own = [key for key, value in sorted(vars(module).items()) if _is_own(key, value)]
            found = [self._global(vars(module), (key,)) for key in own]
        # Which submodules a package shows depends on what else has been imported.
        is_named = name != "__main__" and sys.modules.get(name) is module
        return name.encode() if is_named else _hashed(*found)

    def _follow_texts(self) -> None:
        texts = {text for text in self._texts if owner_of(text[1] or "") is None}
        if self._reads_environment:
            for name in {text for text, _ in texts} & set(os.environ):
                self.others.add(Fact("variable", name))
                texts.add((os.environ[name], "__main__"))
        files = (getattr(sys.modules.get(name), "__file__", None) for name in self.modules)
        homes = {Path(file).absolute().parent for file in files if file}
        for text, module in texts:
            paths = named_in_code(text, homes) if module else named_by_key(text, homes)
            self.others.update(Fact("file", str(path)) for path in paths)

    def _cannot(self, reason: str) -> None:
        """The walk goes on, so that workers are still checked for all else."""
        self.unknowable.append(f"{self._label} cannot be fingerprinted, for {reason}")

    @contextmanager
    def _within(self, module: str | None) -> Iterator[None]:
        outer, self._module = self._module, module
        try:
            yield
        finally:
            self._module = outer

    @contextmanager
    def _noting_failure(self, label: str) -> Iterator[None]:
        outer, self._label = self._label, label
        try:
            yield
        except Exception as error:  # The user's objects may raise anything when they are examined.
            self._cannot(f"it raises {error!r}")
        finally:
            self._label = outer


def _hashed(*parts: Any) -> bytes:
    state = hashlib.sha256()
    for part in parts:
        state.update(b"%d:" % len(part))
        state.update(part)
    return state.digest()[:16]


def _name_of(thing: Any) -> Fact | None:
    """The name by which another process would import this function or class."""
    if callable(thing):
        with suppress(AttributeError, KeyError, TypeError):
            name = Fact("value", thing.__module__, thing.__qualname__)
            if name.place != "__main__" and name.place in sys.modules and name.value() is thing:
                return name
    return None


def _is_own(name: str, value: object) -> bool:
    """False for the books that Python and pydantic keep in a class or module."""
    if name in ("__annotate__", "__annotate_func__"):  # Python 3.14 keeps annotations as code.
        return False
    if name.startswith("__") and name.endswith("__"):
        return isinstance(value, FunctionType | staticmethod | classmethod | property)
    return name != "_abc_impl"


def _is_our_state(module: str, name: str, value: object) -> bool:
    return owner_of(module) == OURS and name[0] == "_" and isinstance(value, dict | list | set)


def _finder_of_code(value: object, attributes: list[str]) -> str | None:
    reached = [value]
    for name in attributes:
        if isinstance(reached[-1], ModuleType):
            reached.append(vars(reached[-1]).get(name))
    for module, names in BY_COMPUTED_NAME.items():
        for name in names:
            dynamic = getattr(sys.modules.get(module), name, None)
            if dynamic is not None and any(found is dynamic for found in reached):
                return f"{module}.{name}".removeprefix("builtins.")
    return None
