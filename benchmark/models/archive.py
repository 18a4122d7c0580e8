"""Read a skops archive as data.

skops's own loader imports and calls what it trusts, before any state can be checked. This one
looks each name up, calls no constructor of the file's choice, and checks each object as it is made.
"""

import inspect
import io
import json
from collections import OrderedDict, defaultdict
from functools import cached_property
from typing import Any
from zipfile import ZipFile

import numpy as np

from seizurebench.models.state_checks import MOST_THREADS, require, tree_from
from seizurebench.models.stored_classes import UNREAD, check_state
from seizurebench.models.trust import Trust, UntrustedError

Node = dict[str, Any]

SCALARS: dict[str, Any] = {
    **{f"builtins.{kind.__name__}": kind for kind in (bool, float, int, str)},
    **{f"numpy.{kind.__name__}": kind for kind in np.sctypeDict.values()},
}
CONTAINERS = {f"builtins.{kind.__name__}": kind for kind in (dict, list, set, tuple)}
TWISTER_WORDS = 624


class StateError(Exception):
    """An object fails its check."""


class Archive:
    """Rebuilds the objects of a skops archive, allowing only the names that `trust` knows."""

    def __init__(self, file: ZipFile, trust: Trust) -> None:
        self._file = file
        self._trust = trust
        self._made: dict[tuple[Any, str, str], Any] = {}
        self.fields: dict[str, Node] = json.loads(file.read("schema.json"))["content"]
        self.objects: list[Any] = []
        """Every instance of a class that has been read."""

    def read(self, node: Node, field: str = "") -> Any:
        loader, name = node["__loader__"], _name(node)
        # A tree alone would take examples of any width.
        require(loader != "TreeNode" or field == "tree_", "a tree lies outside its estimator")
        if node.get("__id__") is None or loader == "JsonNode":
            return self._make(loader, name, node)
        if (key := (node["__id__"], loader, name)) not in self._made:
            self._made[key] = self._make(loader, name, node)
        return self._made[key]

    def _make(self, loader: str, name: str, node: Node) -> Any:
        content: Any = node.get("content")
        match loader:
            case "JsonNode":
                return json.loads(content)
            case "ListNode" if name == "builtins.list":
                return [self.read(item) for item in content]
            case "SetNode" if name == "builtins.set":
                return {self.read(item) for item in content}
            case "TupleNode":
                kind: Any = tuple if name == "builtins.tuple" else self._kind(node)
                return tuple.__new__(kind, [self.read(item) for item in content])
            case "DictNode":
                return self._mapping(name, node)
            case "DefaultDictNode":
                return defaultdict(
                    self.read(content["default_factory"]), self.read(content["main"])
                )
            case "SliceNode":
                return slice(content["start"], content["stop"], content["step"])
            case "BytesNode":
                return self._file.read(node["file"])
            case "NdArrayNode":
                return self._array(name, node)
            case "MaskedArrayNode":
                return np.ma.MaskedArray(self.read(content["data"]), self.read(content["mask"]))
            case "SparseMatrixNode":
                return self._sparse(node)
            case "DTypeNode":
                return self.read(content).dtype
            case "RandomStateNode":
                state, legacy = self.read(content), np.random.RandomState()
                require(0 <= state["state"]["pos"] <= TWISTER_WORDS, "a random state is damaged")
                legacy.set_state(state)
                return legacy
            case "RandomGeneratorNode":
                generator = np.random.Generator(np.random.PCG64())
                generator.bit_generator.state = self.read(content["bit_generator"])
                return generator
            case "TypeNode" if name in SCALARS:
                return SCALARS[name]
            case "TypeNode" if name in CONTAINERS:
                return CONTAINERS[name]
            case "FunctionNode":
                return self._trust.function(node["__module__"], node["__class__"])
            case "TreeNode":
                return tree_from(self.read(node["__reduce__"]["args"]), self.read(content))
            case "ObjectNode" | "LossNode" if name.startswith(UNREAD):
                return None
            case "ObjectNode":
                return self._object(node)
        raise UntrustedError(name)

    def _kind(self, node: Node) -> Any:
        return self._trust.kind(node["__module__"], node["__class__"])

    def _mapping(self, name: str, node: Node) -> Any:
        from sklearn.utils import Bunch

        kinds = {f"{kind.__module__}.{kind.__name__}": kind for kind in (dict, OrderedDict, Bunch)}
        mapping = kinds[name]() if name in kinds else dict.__new__(self._kind(node))
        key_types = node["key_types"]["content"]
        for key_type, (text, value) in zip(key_types, node["content"].items(), strict=True):
            kind = SCALARS[_name(key_type)]
            key = kind(text == "true") if kind in (bool, np.bool_) else kind(text)
            mapping[key] = self.read(value, text)
        return mapping

    def _array(self, name: str, node: Node) -> Any:
        if node["type"] == "numpy":
            stored = io.BytesIO(self._file.read(node["file"]))
            values = np.lib.format.read_array(stored, allow_pickle=False)
            return values[()] if name in SCALARS else values
        shape, items = self.read(node["shape"]), [self.read(item) for item in node["content"]]
        for _ in shape[1:]:
            items = [item for row in items for item in row]
        return np.fromiter(items, dtype=object).reshape(shape)

    def _sparse(self, node: Node) -> Any:
        from scipy.sparse import load_npz

        matrix = load_npz(io.BytesIO(self._file.read(node["file"])))
        require(matrix.format in ("csr", "csc"), "a sparse matrix cannot be checked")
        matrix.check_format(full_check=True)
        require((np.diff(matrix.indptr) >= 0).all(), "a sparse matrix is damaged")
        return matrix

    def _object(self, node: Node) -> Any:
        kind = self._kind(node)
        state = self.read(node["content"]) if "content" in node else None
        instance = kind.__new__(kind)
        try:
            if isinstance(state, dict):
                _check_attributes(kind, state)
                state = dict(state)
            if state is not None and hasattr(kind, "__setstate__"):
                instance.__setstate__(state)
            elif state is not None:
                vars(instance).update(state.items())
            check_state(instance)
        except Exception as error:
            raise StateError(f"{kind.__name__}: {error}") from error
        self.objects.append(instance)
        return instance


def _name(node: Node) -> str:
    return f"{node['__module__']}.{node['__class__']}"


def _check_attributes(kind: type, state: dict[str, Any]) -> None:
    for name in state:
        hidden = inspect.getattr_static(kind, name, None)
        is_method = inspect.isroutine(hidden) and not isinstance(hidden, cached_property)
        require(not is_method, f"the method {name} is replaced")
    require(abs(state.get("n_jobs") or 1) <= MOST_THREADS, "n_jobs is out of range")
