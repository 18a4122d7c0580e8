"""Users' YAML files, and one of them in place of config.yaml, such as a run's logged config."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf

from seizurebench.config.catalog import Catalog
from seizurebench.config.values import yaml_stream
from seizurebench.datasets.errors import InputError

SCHEME = "seizurebench"

OURS = "config"
TRAINING_GROUP = "dataset@protocol.train"
STORED, STORED_BASE = "_seizurebench_primary", "_seizurebench_base"


def load_config(file: Path) -> dict[str, Any]:
    """Read a config file as Hydra does, with `${...}` left unresolved."""
    try:
        content: Any = OmegaConf.to_container(OmegaConf.load(yaml_stream(file)))
    except OSError:  # OmegaConf's word for a file that holds a single value.
        content = None
    if not isinstance(content, dict):
        raise InputError(f"{file} must hold keys and values")
    return content


def config_yaml(config: dict[str, Any]) -> str:
    """A resolved config, written so that Hydra reads back the same values."""
    return OmegaConf.to_yaml(OmegaConf.create(_escaped(config)))


def _escaped(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_escaped(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def search_path(folder: Path) -> str:
    """The entry of `hydra.searchpath` through which a folder is read in this way."""
    Plugins.instance().register(_UnicodeSource)
    return f"{SCHEME}://{folder}"


class _UnicodeSource(ConfigSource):
    @staticmethod
    def scheme() -> str:
        return SCHEME

    def is_group(self, config_path: str) -> bool:
        """A run's `baselines/` lies beside its config, and must not take over the key."""
        folder = Path(self.path, config_path)
        if not (config_path and folder.is_dir()):
            return folder.is_dir()
        return any(folder.glob("*.yaml")) or any(folder.glob("*/*.yaml"))

    def is_config(self, config_path: str) -> bool:
        return self._file(config_path).is_file()

    def available(self) -> bool:
        return self.is_group("")

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        names = set()
        for path in Path(self.path, config_path).iterdir():
            inner = str(Path(config_path, path.name))
            if results_filter != ObjectType.CONFIG and self.is_group(inner):
                names.add(path.name)
            if results_filter != ObjectType.GROUP and path.suffix == ".yaml" and path.is_file():
                names.add(path.stem)
        return sorted(names)

    def load_config(self, config_path: str) -> ConfigResult:
        stream = yaml_stream(self._file(config_path))
        header = self._get_header_dict(stream.getvalue())  # Hydra has no public reader of @package.
        return ConfigResult(self.provider, self.full_path(), OmegaConf.load(stream), header)

    def _file(self, config_path: str) -> Path:
        return Path(self.path, f"{config_path.removesuffix('.yaml')}.yaml")


def find_primary(catalog: Catalog, name: str | None, folder: str | None) -> Path | None:
    """The file that --config-name and --config-path mean. The user's folders come first."""
    if name is None and folder is None:
        return None
    wanted = Path(name or OURS).expanduser()
    if wanted.suffix not in (".yaml", ".yml"):
        wanted = Path(f"{wanted}.yaml")
    ours, *others = catalog.roots
    folders = [Path(folder).expanduser()] if folder else [*others, Path(), ours]
    for file in (path / wanted for path in folders):
        if file.is_file():
            return None if file.parent == ours else file.resolve()
    searched = ", ".join(str(path.absolute()) for path in folders)
    raise InputError(f"the config {wanted} is in none of {searched}; give its path")


def store_primary(file: Path, catalog: Catalog, chosen: Collection[str]) -> str:
    """Hand the file to Hydra, completed from our config.yaml, and give its name there.

    `chosen` are the keys that the command line sets.
    """
    content = load_config(file)
    listed = content.pop("defaults", [])
    if not isinstance(listed, list):
        raise InputError(f"{file}: `defaults` must be a list")
    if not {OURS, f"/{OURS}"} & {entry for entry in listed if isinstance(entry, str)}:
        base = load_config(catalog.roots[0] / f"{OURS}.yaml")
        entries = [entry for entry in base.pop("defaults") if isinstance(entry, dict)]
        options = {group: option for entry in entries for group, option in entry.items()}
        for entry in (entry for entry in listed if isinstance(entry, dict)):
            options = {k: v for k, v in options.items() if not {k, f"/{k}"} & entry.keys()}
        for group in options:
            options[group] = _option(content, group, options[group], catalog, chosen)
        ConfigStore.instance().store(STORED_BASE, base)
        listed = _completed(listed, options)
        listed += _training(content, options.get("protocol"), catalog, chosen)
    ConfigStore.instance().store(STORED, {"defaults": listed, **content})
    return STORED


def _option(
    content: dict[str, Any],
    group: str,
    usual: str | None,
    catalog: Catalog,
    chosen: Collection[str],
) -> str | None:
    """The option under the file's section, which supplies the keys that an older release lacked.

    A section that the command line replaces is taken out of `content`.
    """
    section = content.get(group)
    if isinstance(section, str):
        return str(content.pop(group))
    if not isinstance(section, dict) or not {"name", "_target_"} & section.keys():
        return usual
    if {group, "experiment"} & set(chosen):
        del content[group]
        if group == "method":
            content.pop("tune", None)
        return usual
    file = catalog.options(group).get(str(section.get("name")))
    if group == "experiment" or file is None:
        section.setdefault("name", str(section.get("_target_")).rpartition(".")[2])
        return None
    kinds = {source.get("_target_") for source in (section, load_config(file))} - {None}
    return file.stem if len(kinds) < 2 else None


def _training(
    content: dict[str, Any], protocol: str | None, catalog: Catalog, chosen: Collection[str]
) -> list[dict[str, str | None]]:
    """The option under `protocol.train`, whose usual one would add another dataset's keys."""
    section, file = content.get("protocol"), catalog.options("protocol").get(protocol or "")
    if not (file and isinstance(section, dict) and "train" in section):
        return []
    if "dataset@train" not in str(load_config(file).get("defaults")):
        return []
    own = {"dataset": section.pop("train")}
    option = _option(own, "dataset", "", catalog, (["dataset"] if TRAINING_GROUP in chosen else []))
    if "dataset" in own:
        section["train"] = own["dataset"]
    return [] if option == "" else [{f"override {TRAINING_GROUP}": option}]


def _completed(listed: list[Any], options: dict[str, str | None]) -> list[Any]:
    """Our keys and the groups come first, and an experiment last, as in our own list."""
    overriding = [
        entry for entry in listed if isinstance(entry, dict) and str(*entry).startswith("override ")
    ]
    own = [entry for entry in listed if entry not in overriding]
    before = [{group: option} for group, option in options.items() if group != "experiment"]
    last = [{"experiment": options["experiment"]}] if "experiment" in options else []
    this_file = [] if "_self_" in own else ["_self_"]
    return [STORED_BASE, *before, *own, *this_file, *last, *overriding]
