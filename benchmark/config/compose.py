"""Hydra's composition, with errors in the user's terms, and its display by --cfg and --info."""

import copy
import difflib
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import Container, DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from seizurebench.config.catalog import GROUPS, Catalog
from seizurebench.config.user_files import (
    OURS,
    TRAINING_GROUP,
    load_config,
    search_path,
    store_primary,
)
from seizurebench.config.values import Config, flattened, key_of
from seizurebench.datasets.disk import cache_home
from seizurebench.datasets.errors import InputError
from seizurebench.engine.caching.cache import Cache, Entry, digest, library_versions
from seizurebench.terminal import warn

NO_PLUGINS = (
    "seizurebench runs no launcher or sweeper plugin of Hydra's, because it shares work between "
    "runs. Use jobs=N for local processes, scheduler=ADDRESS for a Dask cluster, and "
    "tune.KEY=[a,b] to search settings"
)
PLUGIN_KEY = re.compile(r"hydra[./](launcher|sweeper(?!\.params))")
SEARCH_PATH_ADVICE = "hydra.searchpath has no effect; name each folder with --config-dir"
HONOURED = ("mode", "sweeper.params")
FILLED_BY_HYDRA = ("runtime", "overrides", "searchpath", "job.override_dirname", "job.config_name")
NEVER_SET = re.compile(r"\$\{hydra:\s*(runtime\.output_dir|job\.num|job\.id)\s*\}")


@dataclass(frozen=True)
class HydraKeys:
    """The keys under `hydra` in a composed config, of which we act on only a few."""

    values: dict[str, Any]
    """Unresolved, by their first two levels, as in `run.dir`."""

    @classmethod
    def of(cls, composed: DictConfig) -> "HydraKeys":
        node: Any = OmegaConf.to_container(composed.hydra, enum_to_str=True)
        values: dict[str, Any] = {}
        for key, value in node.items():
            if isinstance(value, dict) and key in ("job", "run", "sweep", "sweeper", "launcher"):
                values |= {f"{key}.{name}": item for name, item in value.items()}
            else:
                values[key] = value
        return cls(values)

    @property
    def is_multirun(self) -> bool:
        return bool(self.values["mode"] == "MULTIRUN")

    @property
    def sweep(self) -> list[str]:
        """`hydra.sweeper.params`, as overrides."""
        params = self.values.get("sweeper.params") or {}
        return [f"{key}={values}" for key, values in params.items()]

    def without_effect(self, defaults: "HydraKeys") -> list[str]:
        """The changed keys that we do not act on. A plugin is refused, for it would change runs."""
        changed = [
            f"hydra.{key}"
            for key, value in self.values.items()
            if key not in (*HONOURED, *FILLED_BY_HYDRA) and value != defaults.values.get(key)
        ]
        if plugins := [key for key in changed if key.endswith("._target_")]:
            raise InputError(f"{plugins[0]}: {NO_PLUGINS}")
        return changed


def require_known_values(unresolved: object) -> None:
    """Refuse a config that refers to a value which only Hydra's own launcher sets.

    Hydra would silently put None in its place.
    """
    if found := NEVER_SET.search(str(unresolved)):
        raise InputError(
            f"{found[0]} has no value, for runs are kept in MLflow and not in Hydra's folders; "
            "use ${workdir} or ${hydra:runtime.cwd}"
        )


PATH_KEYS = ("path", "workdir")
_OUTLINES: dict[tuple[object, ...], tuple[Config, HydraKeys]] = {}


def quoted(text: object) -> str:
    """Quote a text so that Hydra's override grammar reads it as one literal string."""
    return QuotedString(str(text), Quote.single).with_quotes()


def typed_key(override: str) -> str:
    """Return an override's key as users type it, with `protocol.train` for Hydra's spelling."""
    return key_of(override).replace(TRAINING_GROUP, "protocol.train")


def path_in(override: str) -> str | None:
    """The path that an expanded override gives, if it gives one."""
    if key_of(override).rpartition(".")[2] not in PATH_KEYS:
        return None
    value = OverridesParser.create().parse_override(override).value()
    return value if isinstance(value, str) and value and "${" not in value else None


def tuned_keys(config: Config) -> Config:
    """The lists under `tune`, by the method's key that each one replaces."""
    listed = flattened(tune) if isinstance(tune := config.get("tune"), dict) else {}
    return {key.removeprefix("method."): values for key, values in listed.items()}


class Composer:
    """Composes configs with Hydra from a catalog's folders, and explains what goes wrong."""

    def __init__(self, catalog: Catalog, primary: Path | None = None) -> None:
        """`primary` takes the place of our config.yaml."""
        self.catalog, self.primary = catalog, primary
        self._warnings: set[str] = set()

    def shipped(self, overrides: Sequence[str] = ()) -> Config:
        """A config to compare with, whose required keys may be missing."""
        return Composer(self.catalog).outline(overrides)[0]

    def outline(self, overrides: Sequence[str] = ()) -> tuple[Config, HydraKeys]:
        """A config whose required keys may be missing, and its keys under `hydra`.

        Hydra takes a tenth of a second for each, so they are kept while no YAML file changes.
        """
        files = (file for root in self.catalog.roots for file in root.glob("*/*.yaml"))
        key = (*overrides, *((file, file.stat().st_mtime_ns) for file in files))
        if self.primary:
            return self._resolved(overrides, complete=False)
        if key not in _OUTLINES:
            for override in overrides:
                self._check_choice(override)
            if all(map(_is_shipped, overrides)):
                _OUTLINES[key] = _shipped_outline(overrides)
            else:
                _OUTLINES[key] = self._resolved(overrides, complete=False)
        return copy.deepcopy(_OUTLINES[key])

    def compose(self, overrides: Sequence[str]) -> Config:
        """The resolved config of one run. A key under `hydra` that has no effect is named."""
        config, keys = self._resolved(overrides, complete=True)
        for key in keys.without_effect(Composer(self.catalog).outline()[1]):
            self._warn(f"{key} has no effect: runs are launched here, and kept under `workdir`")
        if not {key_of(override) for override in keys.sweep} <= {
            typed_key(override) for override in overrides
        }:
            self._warn(
                "hydra.sweeper.params has no effect: it needs -m or hydra.mode=MULTIRUN, and "
                "belongs in an experiment or in the file that --config-name gives"
            )
        for key in tuned_keys(config):
            if f"method.{key}" in map(key_of, overrides):
                self._warn(f"method.{key} has no effect: each fold chooses among tune.{key}")
        return config

    @contextmanager
    def composing(self, overrides: Sequence[str]) -> Iterator[tuple[DictConfig, HydraKeys]]:
        """The unresolved config, with each group's `name`. In the block, it can be resolved."""
        for override in overrides:
            self._check_choice(override)
        try:
            with self.hydra(overrides) as (_, name, words):
                raw = compose(name, words, return_hydra_config=True)
                keys = HydraKeys.of(raw)
                HydraConfig.instance().set_config(raw)
                OmegaConf.set_struct(raw, False)
                self._complete(raw, overrides)
                yield raw, keys
        except MissingMandatoryValue as error:
            raise InputError(f"{error.full_key} is required: add {error.full_key}=...") from error
        except InputError:
            raise
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            raise InputError(self._explain(error, overrides)) from error

    @contextmanager
    def hydra(self, overrides: Sequence[str]) -> Iterator[tuple[Any, str, list[str]]]:
        """Our own Hydra, also inside a Hydra application, and the name and overrides to give it."""
        name, roots = OURS, self.catalog.roots
        words = [override for override in overrides if key_of(override) != "hydra.searchpath"]
        has_search_path = len(words) < len(overrides)
        if self.primary:
            name = store_primary(self.primary, self.catalog, set(map(key_of, overrides)))
            roots.append(self.primary.parent)
            has_search_path |= "hydra.searchpath" in flattened(load_config(self.primary))
        if has_search_path:
            self._warn(SEARCH_PATH_ADVICE)
        search = ",".join(quoted(search_path(root)) for root in roots[1:])
        host, hosts_config = GlobalHydra.instance().hydra, HydraConfig.instance().cfg
        GlobalHydra.instance().clear()
        try:
            with initialize_config_dir(str(roots[0]), "seizurebench", version_base="1.3"):
                yield GlobalHydra.instance().hydra, name, [*words, f"hydra.searchpath=[{search}]"]
        finally:
            GlobalHydra.instance().hydra, HydraConfig.instance().cfg = host, hosts_config

    def _resolved(self, overrides: Sequence[str], *, complete: bool) -> tuple[Config, HydraKeys]:
        with self.composing(overrides) as (raw, keys):
            del raw["hydra"]
            require_known_values(raw)
            config: Any = OmegaConf.to_container(raw, resolve=True, throw_on_missing=complete)
        return config, keys

    def _complete(self, raw: DictConfig, overrides: Sequence[str]) -> None:
        """Name each group, and fill deleted keys of config.yaml and required keys under tune."""
        if any(override.startswith("~") for override in overrides):
            for key, value in flattened(self.shipped()).items():
                is_gone = OmegaConf.select(raw, key, default=...) is ...
                if is_gone and key.partition(".")[0] not in GROUPS:
                    OmegaConf.update(raw, key, value)
        renamed = {key_of(override) for override in overrides if not override.startswith("~")}
        for group in GROUPS:
            if (choice := raw.hydra.runtime.choices.get(group)) is None:
                if group != "experiment" and not isinstance(raw.get(group), DictConfig):
                    raise InputError(f"a run needs a {group}: add {group}=NAME")
                continue
            if not isinstance(raw.setdefault(group, {}), DictConfig | dict):
                raise InputError(f"{group}/{choice}.yaml must hold keys and values")
            if not choice.startswith("_") and f"{group}.name" not in renamed:
                raw[group].name = choice
            raw[group].name = str(raw[group].get("name", choice))
        written: Any = OmegaConf.to_container(raw)
        for key, values in tuned_keys(written).items():
            if written["method"].get(key) == "???" and isinstance(values, list) and values:
                raw.method[key] = values[0]

    def _warn(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            warn(f"warning: {message}")

    def _check_choice(self, override: str) -> None:
        group, name = key_of(override).partition("@")[0], override.partition("=")[2].strip("'\"")
        if group in GROUPS and (group, name) != ("experiment", "null") and override[0] != "~":
            known = list(self.catalog.options(group))
            if name not in known:
                raise InputError(
                    f"{group}={name} is unknown.{_suggestion(name, known)} "
                    f"Choose from: {', '.join(known)}"
                )

    def _explain(self, error: Exception, overrides: Sequence[str]) -> str:
        said = (str(error) or str(error.__cause__)).split("Config search path")[0]
        if plugin := PLUGIN_KEY.search(said):
            return f"{plugin[0]}: {NO_PLUGINS}"
        if not (unknown := re.search(r"Could not override '([^']+)'", said)):
            return "bad config: " + " ".join(said.split())
        key = unknown[1]
        choices = [override for override in overrides if key_of(override) in GROUPS]
        known = flattened(self.outline(choices)[0]) if len(choices) < len(overrides) else {}
        nearby = [
            sibling
            for sibling in known
            if sibling.rpartition(".")[0] == key.rpartition(".")[0]
            and not sibling.endswith(("._target_", ".about", ".citation"))
        ]
        # The key may be right, and the option a default that the user forgot to change.
        group = key.partition(".")[0]
        option = known.get(f"{group}.name") if nearby else None
        choose = f"With {group}={option}, choose" if option else "Choose"
        return (
            f"the key {key} is unknown.{_suggestion(key, list(known))} "
            f"{choose} from: {', '.join(nearby or GROUPS)}"
        )


def _is_shipped(override: str) -> bool:
    """Whether it chooses one of our own options, or sets a plain value within one."""
    if not (plain := re.fullmatch(r"(\w+)(\.\w+)?=([\w.,\[\]]+)", override)):
        return False
    group, key, value = plain.groups()
    return group in GROUPS and key != ".path" and bool(key or value in Catalog().options(group))


def _shipped_outline(overrides: Sequence[str]) -> tuple[Config, HydraKeys]:
    """A run compares itself with eight of these, so they are kept from one command to the next.

    They are kept unresolved, since a value may come from the environment.
    """
    catalog, cache = Catalog(), Cache(cache_home(), "configs")
    files = [Path(__file__), *sorted(catalog.roots[0].rglob("*.yaml"))]
    texts = [(str(file), file.read_text("utf-8")) for file in files]
    versions = library_versions(("hydra-core", "omegaconf", "seizurebench"))
    key = digest(list(overrides), texts, versions)
    if (kept := cache.get("outlines", key)) is None:
        with Composer(catalog).composing(overrides) as (raw, keys):
            del raw["hydra"]
            kept = Entry(facts={"config": OmegaConf.to_container(raw), "hydra": keys.values})
        with suppress(OSError):  # The user's cache folder may be read-only.
            cache.put("outlines", key, kept)
    config: Any = OmegaConf.to_container(OmegaConf.create(kept.facts["config"]), resolve=True)
    return config, HydraKeys(kept.facts["hydra"])


def _suggestion(name: str, known: Sequence[str]) -> str:
    close = difflib.get_close_matches(name, known, n=1, cutoff=0.75)
    return f" Did you mean {close[0]}?" if close else ""


def config_text(
    composer: Composer, overrides: Sequence[str], part: str, package: str | None, *, resolve: bool
) -> str:
    """Return the config as the YAML that `--cfg` prints. `part` is job, hydra or all."""
    with composer.composing(overrides) as (config, _):
        if resolve:
            OmegaConf.set_readonly(config.hydra, None)
            OmegaConf.resolve(config)
        keys = [key for key in config if part == "all" or (key == "hydra") == (part == "hydra")]
        shown = OmegaConf.masked_copy(config, list(map(str, keys)))
        heading = ""
        if package not in (None, "_global_"):
            absent = object()
            if (shown := OmegaConf.select(config, str(package), default=absent)) is absent:
                raise InputError(f"--package {quoted(package)} is no key of this config")
            heading = f"# @package {package}\n"
        if not isinstance(shown, Container):
            return str(shown)
        return heading + OmegaConf.to_yaml(shown).rstrip()


def print_info(composer: Composer, overrides: Sequence[str], topic: str) -> None:
    """Print Hydra's own report on a topic, as `--info` does, and restore the root logger."""
    with composer.composing(overrides):  # Hydra's own report would end a fault with a traceback.
        pass
    root = logging.getLogger()
    level, handlers = root.level, list(root.handlers)
    try:
        with composer.hydra(overrides) as (hydra, name, words):
            hydra.show_info(topic, name, words)
    finally:
        root.setLevel(level)
        root.handlers = handlers
