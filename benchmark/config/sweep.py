"""One specification for each run that a command asks for."""

import json
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser

from seizurebench.config.compose import (
    PATH_KEYS,
    Composer,
    Config,
    flattened,
    key_of,
    path_in,
    quoted,
    typed_key,
)
from seizurebench.config.expansion import expand
from seizurebench.config.labels import differences, label_of, settings_of, variation
from seizurebench.config.parts import located
from seizurebench.config.primary import TRAINING_GROUP
from seizurebench.config.standards import STANDARDS
from seizurebench.datasets.errors import InputError

MACHINE_KEYS = ("jobs", "scheduler", "workdir", "cache")
NEUTRAL_KEYS = ("dataset.path", "dataset.download", "dataset.mirror", "protocol.repeats")
"""Changing these keeps an experiment the paper's own."""


@dataclass(frozen=True)
class RunSpec:
    config: Config
    labels: dict[str, str]
    """The method, dataset and protocol, each named with what differs from its defaults."""
    command: str
    departures: list[str]
    """Keys in which the run differs from its experiment, or else its method's paper_ one."""

    @property
    def title(self) -> str:
        return " · ".join(self.labels[group] for group in ("method", "dataset", "protocol"))

    @property
    def experiment(self) -> str | None:
        return (self.config.get("experiment") or {}).get("name")


@dataclass(frozen=True)
class Rejected:
    title: str
    error: InputError


def specs(
    composer: Composer, overrides: Sequence[str], *, multirun: bool = False
) -> list[RunSpec | Rejected]:
    """A bad combination is rejected alone, so that it does not stop the others."""
    found: dict[str, RunSpec | Rejected] = {}
    for combination in combinations(composer, overrides, multirun=multirun):
        for variant in _variants(composer, combination):
            try:
                spec = _spec(composer, variant)
                found.setdefault(json.dumps(spec.config, sort_keys=True), spec)
            except InputError as error:
                found[" ".join(variant)] = Rejected(" ".join(variant), error)
    return list(found.values())


def combinations(
    composer: Composer, overrides: Sequence[str], *, multirun: bool = False
) -> Iterator[list[str]]:
    """The command line's sweep, crossed with `hydra.sweeper.params` for the keys that it leaves."""
    with suppress(InputError):  # The run that it concerns will say so.
        (own,) = expand(composer.catalog, _shaping(overrides), multirun=False)
        multirun = multirun or composer.outline(own)[1].is_multirun
    for combination in expand(composer.catalog, overrides, multirun=multirun):
        params = []
        with suppress(InputError):
            keys = composer.outline(_shaping(combination))[1]
            params = keys.sweep if multirun else []
        given = set(map(typed_key, combination))
        left = [each for each in params if typed_key(each) not in given]
        for swept in expand(composer.catalog, left, multirun=True):
            yield [*swept, *combination]


def single_spec(composer: Composer, overrides: Sequence[str]) -> RunSpec:
    first, *others = specs(composer, overrides)
    if isinstance(first, Rejected):
        raise first.error
    if others:
        raise InputError(
            f"experiment={first.experiment} has several variants, and this takes one; add "
            "experiment.variants=null, or hydra.mode=RUN if it is a sweep"
        )
    return first


def _shaping(overrides: Sequence[str]) -> list[str]:
    """The overrides that can decide which runs there are."""
    return [each for each in overrides if key_of(each).split(".")[0] in ("experiment", "hydra")]


def _variants(composer: Composer, overrides: list[str]) -> list[list[str]]:
    """An experiment's variants, each under the user's overrides, which win."""
    try:
        experiment = composer.outline(_shaping(overrides))[0].get("experiment") or {}
    except InputError:
        return [overrides]
    if not experiment.get("variants"):
        return [overrides]
    chosen = {key_of(each) for each in overrides}
    left = dict.fromkeys(
        tuple(each for each in str(variant).split() if key_of(each) not in chosen)
        for variant in experiment["variants"]
    )
    return [[*own, *overrides, "experiment.variants=null"] for own in left]


def _spec(composer: Composer, overrides: list[str]) -> RunSpec:
    overrides = [_absolute(composer, each) for each in overrides]
    config = composer.compose(overrides)
    labels = {
        group: label_of(composer, config, group) for group in ("method", "dataset", "protocol")
    }
    labels["method"] += variation(composer, config)
    for group, _, key in (key_of(each).partition(".") for each in overrides if each[0] == "~"):
        if group in labels:  # A deleted key has the code's default, which need not be null.
            labels[group] = labels[group].replace(f"{key}=null", f"~{key}")
    options = [word for folder in composer.catalog.plugin_folders for word in ("--plugins", folder)]
    options += ["--config-name", composer.primary] if composer.primary else []
    shown = [_plain(each, config) for each in overrides if key_of(each) not in MACHINE_KEYS]
    command = shlex.join(["seizurebench", "run", *map(str, options), *shown])
    return RunSpec(config, labels, command, _departures(composer, config))


def _absolute(composer: Composer, override: str) -> str:
    """Paths become absolute, so that a stored command works from any folder."""
    if key_of(override).endswith(".parts") and "${" not in override:
        parts = OverridesParser.create().parse_override(override).value()
        listed = ",".join(map(quoted, located(composer, parts))) if parts else ""
        return f"{override.partition('=')[0]}=[{listed}]"
    if (path := path_in(override)) is None:
        return override
    return f"{override.partition('=')[0]}={quoted(Path(path).expanduser().resolve())}"


def _plain(override: str, config: Config) -> str:
    path = path_in(override)
    if "${hydra:" in override and key_of(override).rpartition(".")[2] in PATH_KEYS:
        path = flattened(config).get(key_of(override))
    if path is not None:
        return f"{override.partition('=')[0]}={path}"
    return override.replace(f"{TRAINING_GROUP}=", "protocol.train=")


def _departures(composer: Composer, config: Config) -> list[str]:
    name = (config.get("experiment") or {}).get("name") or f"paper_{config['method']['name']}"
    if name not in composer.catalog.options("experiment"):
        return []
    found, words = [], [f"experiment={name}"]
    is_paper = name not in STANDARDS  # A standard is open to every method.
    for variant in _variants(Composer(composer.catalog), words) if is_paper else [words]:
        shipped = composer.shipped(variant)
        keys = []
        for group in ("method",) * is_paper + ("dataset", "protocol"):
            if config[group]["name"] != shipped[group]["name"]:
                keys.append(group)
            else:
                changed = differences(settings_of(config[group]), settings_of(shipped[group]))
                keys += [f"{group}.{key}" for key in changed]
        keys += ["tune"] * bool(is_paper and config.get("tune"))
        found.append([key for key in keys if key not in NEUTRAL_KEYS])
    return min(found, key=lambda keys: ("method" in keys, len(keys)))
