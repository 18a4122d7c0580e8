"""What the names in a model file may stand for. Installed code decides that, never the file."""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any, NoReturn

import numpy as np
import yaml

from seizurebench.config.catalog import Catalog
from seizurebench.config.values import Config
from seizurebench.datasets.errors import InputError
from seizurebench.methods.base import Method
from seizurebench.models.stored_classes import listed_class

NO_PLUGINS = {
    *sys.stdlib_module_names,
    *("hydra", "imblearn", "numpy", "omegaconf", "scipy", "seizurebench", "sklearn"),
    *("braindecode", "lightgbm", "torch"),
}
TRAINING_FUNCTIONS = ("sklearn.feature_selection.", "sklearn.metrics.")


class UntrustedError(Exception):
    """A file names something that is not allowed. The message is that name."""


@dataclass
class Trust:
    """Resolves the class and function names in a model file, or raises `UntrustedError`."""

    configs: list[Config]
    """The methods' YAML files."""
    own_parts: list[Any] = field(default_factory=list)
    """All that the method's own code puts into a new pipeline."""

    @classmethod
    def of(cls, catalog: Catalog) -> "Trust":
        configs = (yaml.safe_load(file.read_bytes()) for file in catalog.options("method").values())
        return cls([config for config in configs if isinstance(config, dict)])

    @property
    def targets(self) -> set[str]:
        return {str(recipe["_target_"]) for recipe in recipes(self.configs)}

    def kind(self, module: str, name: str) -> type:
        found = listed_class(module, name) or self._plugin_class(module, name)
        if found is None:
            raise UntrustedError(f"{module}.{name}")
        return found

    def function(self, module: str, name: str) -> Any:
        from scipy import special

        for part in self.own_parts:
            if callable(part) and _name_of(part) == (module, name):
                return part
        library = {"numpy": np, "scipy": special}.get(module.partition(".")[0])
        if library and isinstance(found := vars(library).get(name), np.ufunc):
            return found
        if f"{module}.".startswith(TRAINING_FUNCTIONS):
            return _for_training_only
        raise UntrustedError(f"the function {module}.{name}")

    def _plugin_class(self, module: str, name: str) -> type | None:
        """A class that is defined in a package that a YAML names."""
        package, *below = module.split(".")
        if package not in {target.partition(".")[0] for target in self.targets} - NO_PLUGINS:
            return None
        folders = getattr(import_module(package), "__path__", ())
        if module not in sys.modules and _defines(folders, below, name):
            import_module(module)
        found = vars(sys.modules[module]).get(name) if module in sys.modules else None
        # A name can reach through a trusted module to anything that it has imported.
        return found if isinstance(found, type) and found.__module__ == module else None


def parts(value: Any) -> Iterator[Any]:
    """A value and all that is nested in it, as items or as an estimator's parameters."""
    yield value
    if hasattr(value, "get_params") and not isinstance(value, type):
        value = value.get_params(deep=False)
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from parts(item)


def require_storable(method: Method) -> None:
    """Raise `InputError` if a method's pipeline could not be loaded again once saved.

    A model file holds the names of classes and functions, so each name must find its own.
    """
    found = list(parts(method.estimator(seed=0)))
    for kind in (part if isinstance(part, type) else type(part) for part in found):
        if "<locals>" in kind.__qualname__:
            raise InputError(
                f"the class {kind.__name__} is defined inside a function, where a saved model "
                "could not find it; move it to the top level of its module"
            )
    if name := shared_function_name(found):
        raise InputError(
            f"the pipeline holds several functions that are called {name}, which a saved model "
            "could not tell apart; define each with `def` at the top level of its module, under a "
            "name of its own"
        )


def shared_function_name(own_parts: list[Any]) -> str | None:
    """A name that stands for several functions, as `<lambda>` may."""
    names = Counter(
        _name_of(function) for function in {p for p in own_parts if isinstance(p, FunctionType)}
    )
    return next((name[1] for name, count in names.items() if name and count > 1), None)


def recipes(config: Any) -> list[Config]:
    """The parts of a config that Hydra would build."""
    return [part for part in parts(config) if isinstance(part, dict) and "_target_" in part]


def _name_of(part: Any) -> tuple[str, str] | None:
    return (part.__module__, part.__name__) if isinstance(part, FunctionType) else None


def _defines(folders: Any, below: list[str], name: str) -> bool:
    """Whether a package's module defines a class. Importing it to see would run any script."""
    if not all(part.isidentifier() and not part.startswith("__") for part in below):
        return False
    stems = [Path(folder, *below) for folder in folders]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")]
    definition = re.compile(rf"^class {re.escape(name)}\b".encode(), re.MULTILINE)
    return any(file.is_file() and definition.search(file.read_bytes()) for file in files)


def _for_training_only(*_: object, **__: object) -> NoReturn:
    raise ValueError("a loaded model keeps none of the scoring functions that trained it")
