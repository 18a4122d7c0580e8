"""A user's file in place of config.yaml: a run's logged config, or one with a defaults list."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore

from seizurebench.config.catalog import Catalog
from seizurebench.config.yaml_files import load_config
from seizurebench.datasets.errors import InputError

OURS = "config"
TRAINING_GROUP = "dataset@protocol.train"
STORED, STORED_BASE = "_seizurebench_primary", "_seizurebench_base"


def find_primary(catalog: Catalog, name: str | None, folder: str | None) -> Path | None:
    """The file that --config-name and --config-path mean. The user's folders come first."""
    if name is None and folder is None:
        return None
    wanted = Path(name or OURS).expanduser()
    if wanted.suffix not in (".yaml", ".yml"):
        wanted = Path(f"{wanted}.yaml")
    ours, *others = catalog.roots
    folders = [Path(folder).expanduser()] if folder else [*others, Path(), ours]
    for file in (each / wanted for each in folders):
        if file.is_file():
            return None if file.parent == ours else file.resolve()
    searched = ", ".join(str(each.absolute()) for each in folders)
    raise InputError(f"the config {wanted} is in none of {searched}; give its path")


def store_primary(file: Path, catalog: Catalog, chosen: Collection[str]) -> str:
    """Hand the file to Hydra, completed from our config.yaml, and give its name there.

    `chosen` are the keys that the command line sets.
    """
    content = load_config(file)
    listed = content.pop("defaults", [])
    if not isinstance(listed, list):
        raise InputError(f"{file}: `defaults` must be a list")
    if not {OURS, f"/{OURS}"} & {each for each in listed if isinstance(each, str)}:
        base = load_config(catalog.roots[0] / f"{OURS}.yaml")
        entries = [each for each in base.pop("defaults") if isinstance(each, dict)]
        options = {group: option for each in entries for group, option in each.items()}
        for entry in (each for each in listed if isinstance(each, dict)):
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
    kinds = {each.get("_target_") for each in (section, load_config(file))} - {None}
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
    option = _option(own, "dataset", "", catalog, ["dataset"] * (TRAINING_GROUP in chosen))
    if "dataset" in own:
        section["train"] = own["dataset"]
    return [] if option == "" else [{f"override {TRAINING_GROUP}": option}]


def _completed(listed: list[Any], options: dict[str, str | None]) -> list[Any]:
    """Our keys and the groups come first, and an experiment last, as in our own list."""
    overriding = [
        each for each in listed if isinstance(each, dict) and str(*each).startswith("override ")
    ]
    own = [each for each in listed if each not in overriding]
    before = [{group: option} for group, option in options.items() if group != "experiment"]
    last = [{"experiment": options["experiment"]}] if "experiment" in options else []
    this_file = [] if "_self_" in own else ["_self_"]
    return [STORED_BASE, *before, *own, *this_file, *last, *overriding]
