"""A benchmark suite for EEG seizure detection. The names in `__all__` are the public API."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from seizurebench.moved import FormerNames

if TYPE_CHECKING:
    from seizurebench.api import Result, evaluate, logged_runs
    from seizurebench.datasets.errors import InputError
    from seizurebench.datasets.recording import Dataset, Recording
    from seizurebench.methods.base import Method
    from seizurebench.methods.deep.network import Network

__all__ = [
    "Dataset",
    "InputError",
    "Method",
    "Network",
    "Recording",
    "Result",
    "evaluate",
    "logged_runs",
]

sys.meta_path.append(FormerNames())

_HOMES = {
    "Dataset": "datasets.recording",
    "InputError": "datasets.errors",
    "Method": "methods.base",
    "Network": "methods.deep.network",
    "Recording": "datasets.recording",
    "Result": "api",
    "evaluate": "api",
    "logged_runs": "api",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that the command line starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
