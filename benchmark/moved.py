"""Former names of modules, which users' plugins, configs and stored models may still give."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "methods.caching.kernel_files": "methods.caching.jit",
    "methods.cascade.channel": "methods.cascade.pool",
    "methods.cascade.stump": "methods.cascade.boosting",
    "methods.errors": "methods.signal",
    "methods.kinds.counted": "methods.kinds.lazy",
    "methods.kinds.network": "methods.deep.network",
    "methods.learners.binned_trees": "methods.learners.fast_forest",
    "methods.learners.gini_splits": "methods.learners.exact_trees",
    "methods.monotone": "methods.learners.monotone",
    "methods.oversampling": "methods.learners.oversampling",
    "methods.program.command": "methods.program.process",
}


class FormerNames(MetaPathFinder, Loader):
    """An import hook that answers a former name with the module that holds its code now."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, former = fullname.partition(".")
        return ModuleSpec(fullname, self) if package == __package__ and former in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        former = module.__name__.partition(".")[2]
        sys.modules[module.__name__] = import_module(f"{__package__}.{MOVED[former]}")
