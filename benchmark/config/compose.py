"""Hydra's composition and override grammar, with errors put in the user's terms."""

import copy
import difflib
import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException, OverrideParseException
from omegaconf import OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from seizurebench.config.catalog import GROUPS, Catalog
from seizurebench.config.yaml_files import search_path
from seizurebench.datasets.errors import InputError

Config = dict[str, Any]

PATH_KEYS = ("path", "workdir")
TRAINING_GROUP = "dataset@protocol.train"
_SHIPPED: dict[tuple[object, ...], Config] = {}


def quoted(text: object) -> str:
    return QuotedString(str(text), Quote.single).with_quotes()


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def path_in(override: str) -> str | None:
    """The path that an expanded override gives, if it gives one."""
    if key_of(override).rpartition(".")[2] not in PATH_KEYS:
        return None
    value = OverridesParser.create().parse_override(override).value()
    return value if isinstance(value, str) and value and "${" not in value else None


def flattened(config: Config, prefix: str = "") -> Config:
    flat: Config = {}
    for key, value in config.items():
        if isinstance(value, dict) and value:
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


class Composer:
    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog

    def expand(self, overrides: Sequence[str], *, multirun: bool) -> list[list[str]]:
        """One list of overrides for each run of a sweep."""
        with self._hydra():
            parser = OverridesParser.create(GlobalHydra.instance().config_loader())
            axes = [self._alternatives(parser, override, multirun) for override in overrides]
        return [list(combination) for combination in itertools.product(*axes)]

    def shipped(self, overrides: Sequence[str] = ()) -> Config:
        """A config to compare with, whose required keys may be missing.

        Hydra takes a tenth of a second for each, so they are kept while no YAML file changes.
        """
        files = (file for root in self.catalog.roots for file in root.glob("*/*.yaml"))
        key = (*overrides, *((file, file.stat().st_mtime_ns) for file in files))
        if key not in _SHIPPED:
            _SHIPPED[key] = self.compose(overrides, complete=False)
        return copy.deepcopy(_SHIPPED[key])

    def compose(self, overrides: Sequence[str], *, complete: bool = True) -> Config:
        """The resolved config, in which each group's `name` is set."""
        for override in overrides:
            self._check_choice(override)
        search = ",".join(quoted(search_path(root)) for root in self.catalog.roots[1:])
        try:
            with self._hydra():
                raw = compose(
                    "config", [*overrides, f"hydra.searchpath=[{search}]"], return_hydra_config=True
                )
            choices = dict(raw.hydra.runtime.choices)
            OmegaConf.set_struct(raw, False)
            del raw["hydra"]
            config: Any = OmegaConf.to_container(raw, resolve=True, throw_on_missing=complete)
        except MissingMandatoryValue as error:
            raise InputError(f"{error.full_key} is required: add {error.full_key}=...") from error
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            raise InputError(self._explain(error, overrides)) from error
        renamed = {key_of(override) for override in overrides}
        for group in GROUPS:
            if (choice := choices.get(group)) is None:
                continue
            if not isinstance(config.setdefault(group, {}), dict):
                raise InputError(f"{group}/{choice}.yaml must hold keys and values")
            if not choice.startswith("_") and f"{group}.name" not in renamed:
                config[group]["name"] = choice
            config[group]["name"] = str(config[group].get("name", choice))
        return dict(config)

    @contextmanager
    def _hydra(self) -> Iterator[None]:
        """Our own Hydra, also inside a program that is itself a Hydra application."""
        host = GlobalHydra.instance().hydra
        GlobalHydra.instance().clear()
        try:
            with initialize_config_dir(str(self.catalog.roots[0]), version_base="1.3"):
                yield
        finally:
            GlobalHydra.instance().hydra = host

    def _alternatives(self, parser: OverridesParser, override: str, multirun: bool) -> list[str]:
        key, equals, value = override.partition("=")
        if key == "protocol.train":
            key = TRAINING_GROUP
        elif key.startswith(("tags.", "tune.", "method.classifier.")):
            key = f"++{key}"
        is_path = key.rpartition(".")[2] in PATH_KEYS and value[:1] not in ("'", '"', "$")
        if is_path and value not in ("", "null"):
            # A path is text, whatever Hydra's grammar would make of it.
            return [f"{key}={quoted(path)}" for path in (value.split(",") if multirun else [value])]
        try:
            parsed = parser.parse_override(f"{key}{equals}{value}")
        except (OverrideParseException, HydraException) as error:
            if value and not set(value) & set("[]{}'\",") and re.fullmatch(r"\+*[\w.@]+", key):
                return [f"{key}={quoted(value)}"]
            raise InputError(
                f"cannot read the override {override!r}: write KEY=VALUE, with [a,b] for a list "
                "and quotes around unusual text"
            ) from error
        if not parsed.is_sweep_override():
            return [f"{key}{equals}{value}"]
        if not multirun:
            raise InputError(
                f"{override} gives several values: add -m to run each, or write {key}=[{value}] "
                "for a list"
            )
        if not parsed.is_discrete_sweep():
            raise InputError(f"{override} is not a list of values; write them out, or use range()")
        if not (values := [f"{key}={each}" for each in parsed.sweep_string_iterator()]):
            raise InputError(f"{override} gives no value")
        return [each for each in values if not (key in GROUPS and each.startswith(f"{key}=_"))]

    def _check_choice(self, override: str) -> None:
        group, name = key_of(override).partition("@")[0], override.partition("=")[2].strip("'\"")
        if group in GROUPS and (group, name) != ("experiment", "null"):
            known = list(self.catalog.options(group))
            if name not in known:
                raise InputError(
                    f"{group}={name} is unknown.{_suggestion(name, known)} "
                    f"Choose from: {', '.join(known)}"
                )

    def _explain(self, error: Exception, overrides: Sequence[str]) -> str:
        if not (unknown := re.search(r"Could not override '([^']+)'", str(error))):
            lines = str(error).split("Config search path")[0].splitlines()
            return "bad config: " + " ".join(line.strip() for line in lines if line.strip())
        key = unknown[1]
        choices = [each for each in overrides if key_of(each) in GROUPS]
        known = list(flattened(self.shipped(choices)))
        nearby = [
            each
            for each in known
            if each.rpartition(".")[0] == key.rpartition(".")[0]
            and not each.endswith(("._target_", ".about", ".citation"))
        ]
        return (
            f"the key {key} is unknown.{_suggestion(key, known)} "
            f"Choose from: {', '.join(nearby or GROUPS)}"
        )


def _suggestion(name: str, known: Sequence[str]) -> str:
    close = difflib.get_close_matches(name, known, n=1, cutoff=0.75)
    return f" Did you mean {close[0]}?" if close else ""
