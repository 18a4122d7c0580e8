"""The folders that hold configs: ours, the user's, and those of installed plugins."""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path

from seizurebench import conf
from seizurebench.datasets.errors import InputError

GROUPS = ("method", "dataset", "protocol", "experiment")
ENTRY_POINT_GROUP = "seizurebench.plugins"


@dataclass(frozen=True)
class Catalog:
    """Knows which folders hold configs, and which options each config group has."""

    plugin_folders: tuple[Path, ...] = ()
    """The user's own folders, from which Python files are imported too."""
    package_folders: tuple[Path, ...] = ()

    @classmethod
    def discover(cls, folders: Iterable[str | Path] = ()) -> "Catalog":
        named = [
            *folders,
            *filter(None, os.environ.get("SEIZUREBENCH_PLUGINS", "").split(os.pathsep)),
        ]
        own = tuple(dict.fromkeys(Path(folder).expanduser().absolute() for folder in named))
        for folder in own:
            if not folder.is_dir():
                raise InputError(f"the plugin folder {folder} does not exist")
            if str(folder) not in sys.path:
                sys.path.append(str(folder))
        return cls(own, tuple(_installed_plugins()))

    @property
    def roots(self) -> list[Path]:
        """Folders that hold the groups, in the order in which a name is looked up."""
        others = [
            root
            for folder in (*self.plugin_folders, *self.package_folders)
            for root in (folder, folder / "conf")
            if root.is_dir()
        ]
        return [Path(conf.__file__).parent, *others]

    def options(self, group: str) -> dict[str, Path]:
        found: dict[str, Path] = {}
        for root in self.roots:
            if misnamed := sorted((root / group).glob("[!_.]*.yml")):
                raise InputError(f"{misnamed[0]} would be passed over; end its name with .yaml")
            for file in sorted((root / group).glob("[!_.]*.yaml")):
                if file.stem in found:
                    raise InputError(
                        f"{file} has the same name as {found[file.stem]}, which would hide it; "
                        "rename it"
                    )
                found[file.stem] = file
        return found


def _installed_plugins() -> Iterable[Path]:
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            spec = find_spec(entry.module)
        except ImportError:
            spec = None
        if spec is None or not spec.submodule_search_locations:
            print(
                f"warning: the plugin {entry.name} names {entry.module}, which is no package; "
                "it is ignored",
                file=sys.stderr,
            )
            continue
        yield from map(Path, spec.submodule_search_locations)
