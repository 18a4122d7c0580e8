"""One thing that a result depends on, named so that any process can look it up."""

import sys
from importlib import import_module
from typing import Any, Literal, NamedTuple


class Fact(NamedTuple):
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
