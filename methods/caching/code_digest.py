"""A digest of source code, so that nothing cached outlives the code that made it."""

import ast
import hashlib
import importlib.util
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path

OURS = "seizurebench"

_SOURCES: dict[str, tuple[object, bytes]] = {}
_MODULES: dict[str, tuple[dict[str, Path], list[bytes]]] = {}
_FORMATTED_IMPORT = re.compile(rb"^ *(from \S+ import (?:\([^)]*\)|.+)|import .+)", re.MULTILINE)


def code_digest(module: str) -> str | None:
    """Hash a module and all that it imports from its own project. None if it has no file."""
    if (start := _source_file(module)) is None:
        return None
    found, sources = _MODULES.get(module, ({}, []))
    if found.get(module) != start or sources != _sources(found):
        found = _modules(module, start)
        _MODULES[module] = found, (sources := _sources(found))
    digest = hashlib.sha256()
    for name, source in zip(found, sources, strict=True):
        digest.update(name.encode() + source)
    return digest.hexdigest()


def _modules(module: str, start: Path) -> dict[str, Path]:
    projects = {OURS, module.partition(".")[0]}
    found = {module: start}
    pending, tried = [module], {module}
    while pending:
        name = pending.pop()
        for imported in _imports(name, found[name]):
            top, parent = imported.partition(".")[0], found.get(imported.rpartition(".")[0])
            if imported in tried or (parent and parent.name != "__init__.py"):
                continue
            tried.add(imported)
            if top not in projects and (projects == {OURS} or not _is_beside(top, start)):
                continue
            if (file := _source_file(imported)) is not None:
                found[imported] = file
                pending.append(imported)
    return dict(sorted(found.items()))


def _sources(modules: dict[str, Path]) -> list[bytes]:
    return [_source(name, file) for name, file in modules.items()]


def _is_beside(top: str, start: Path) -> bool:
    """Whether a plugin file imports a helper from its own folder."""
    if "site-packages" in start.parts:
        return False
    return (start.parent / f"{top}.py").is_file() or (start.parent / top / "__init__.py").is_file()


def _source_file(module: str) -> Path | None:
    if module in sys.modules:
        origin = getattr(sys.modules[module], "__file__", None)
    else:
        parent, _, name = module.rpartition(".")
        package = _source_file(parent) if parent else None
        if parent and (package is None or package.name != "__init__.py"):
            return None
        try:
            if package and parent not in sys.modules:  # The usual way would import the parent.
                spec = PathFinder.find_spec(name, [str(package.parent)])
            else:
                spec = importlib.util.find_spec(module)
        except (ImportError, ValueError):
            return None
        origin = getattr(spec, "origin", None)
    return Path(origin) if origin and origin.endswith(".py") and Path(origin).is_file() else None


def _source(module: str, file: Path) -> bytes:
    """The code that runs: an edit counts once the module is imported again, with a new spec."""
    spec = getattr(sys.modules.get(module), "__spec__", None)
    if module not in _SOURCES or _SOURCES[module][0] is not spec:
        _SOURCES[module] = spec, file.read_bytes()
    return _SOURCES[module][1]


def _imports(module: str, file: Path) -> Iterator[str]:
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    is_ours = module.partition(".")[0] == OURS
    for node in _import_nodes(_source(module, file), is_ours=is_ours):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif package or not node.level:
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield base
            yield from (f"{base}.{alias.name}" for alias in node.names)


@cache
def _import_nodes(source: bytes, *, is_ours: bool) -> list[ast.Import | ast.ImportFrom]:
    if is_ours:  # Each of our imports begins a line, so the rest need not be parsed.
        with suppress(SyntaxError):  # A line of a docstring may begin like one.
            return _import_nodes(b"\n".join(_FORMATTED_IMPORT.findall(source)), is_ours=False)
    nodes = ast.walk(ast.parse(source))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
