"""From a command's words, or from Python's objects, to one specification for each run."""

import itertools
import json
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override
from hydra.errors import HydraException, OverrideParseException
from pydantic_core import to_jsonable_python

from seizurebench.config.catalog import GROUPS, Catalog
from seizurebench.config.compose import PATH_KEYS, Composer, path_in, quoted, typed_key
from seizurebench.config.data_sources import located
from seizurebench.config.labels import label_of, variation
from seizurebench.config.standards import STANDARDS
from seizurebench.config.user_files import TRAINING_GROUP
from seizurebench.config.values import (
    Config,
    described,
    differences,
    flattened,
    key_of,
    settings_of,
)
from seizurebench.datasets.errors import InputError
from seizurebench.methods.base import Method

NO_PROTOCOL = {"name": "train"}
MACHINE_KEYS = ("jobs", "scheduler", "workdir", "cache")
NEUTRAL_KEYS = ("dataset.path", "dataset.download", "dataset.mirror", "protocol.repeats")
"""Changing these keeps an experiment the paper's own."""

_WINDOWS_ROOT = re.compile(r"[A-Za-z]:\\|\\\\\w")
"""A drive or a network share, some of whose backslashes Hydra would read as escapes."""

NO_COMMAND = "seizurebench.evaluate"
"""No command line can give such a run again."""


def expand(catalog: Catalog, overrides: Sequence[str], *, multirun: bool) -> list[list[str]]:
    """One list of overrides for each run of a sweep."""
    parser = OverridesParser.create()
    axes = [_alternatives(catalog, parser, override, multirun) for override in overrides]
    return [list(combination) for combination in itertools.product(*axes)]


def hydras_key(key: str) -> str:
    """The key as Hydra needs it, whether or not the user knew where a + is due."""
    if key.lstrip("+") in GROUPS:
        return key.lstrip("+")
    if key == "protocol.train":
        return TRAINING_GROUP
    is_open = key.startswith(("tags.", "tune.", "method.classifier.", "hydra.sweeper.params."))
    return f"++{key}" if is_open else key


def _alternatives(
    catalog: Catalog, parser: OverridesParser, override: str, multirun: bool
) -> list[str]:
    key, equals, value = override.partition("=")
    key = hydras_key(key)
    is_path = key.rpartition(".")[2] in PATH_KEYS and value[:1] not in ("'", '"', "$")
    is_path |= bool(_WINDOWS_ROOT.match(value))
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
    if parsed.is_hydra_override():
        raise InputError(f"{override} sweeps over a key of Hydra's own; put its value in quotes")
    if not multirun:
        listed = "A,B" if "(" in value else value  # No list can hold range() or glob().
        raise InputError(
            f"{override} gives several values: add -m to run each, or write {key}=[{listed}] "
            "for a list"
        )
    if not (values := _swept(catalog, parsed)):
        raise InputError(f"{override} gives no value")
    return [f"{key}={value}" for value in values]


def _swept(catalog: Catalog, parsed: Override) -> list[str]:
    if isinstance(pattern := parsed.value(), Glob):
        if parsed.key_or_group not in GROUPS:
            raise InputError(f"{parsed.input_line}: glob() chooses among {', '.join(GROUPS)} only")
        return pattern.filter(sorted(catalog.options(parsed.key_or_group)))
    if not parsed.is_discrete_sweep():
        raise InputError(
            f"{parsed.input_line} is not a list of values; write them out, or use range()"
        )
    return list(parsed.sweep_string_iterator())


@dataclass(frozen=True)
class RunSpec:
    """One run's resolved config, with its labels and the command that would repeat it."""

    config: Config
    labels: dict[str, str]
    """The method, dataset and protocol, each named with what differs from its defaults."""
    command: str
    changed_keys: list[str]
    """Keys in which the run differs from its experiment, or else its method's paper_ one."""

    @property
    def title(self) -> str:
        return " · ".join(self.labels[group] for group in ("method", "dataset", "protocol"))

    @property
    def is_training(self) -> bool:
        """Whether it fits one model on the whole dataset, under no protocol."""
        return bool(self.config["protocol"] == NO_PROTOCOL)

    @property
    def experiment(self) -> str | None:
        return (self.config.get("experiment") or {}).get("name")


@dataclass(frozen=True)
class Rejected:
    """A run of a sweep whose config could not be composed, and the error that says why."""

    title: str
    error: InputError


def specs(
    composer: Composer, overrides: Sequence[str], *, multirun: bool = False
) -> list[RunSpec | Rejected]:
    """Compose a specification for each distinct run that a command asks for.

    A bad combination is rejected alone, so that it does not stop the others.
    """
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
        left = [param for param in params if typed_key(param) not in given]
        for swept in expand(composer.catalog, left, multirun=True):
            yield [*swept, *combination]


def single_spec(composer: Composer, overrides: Sequence[str]) -> RunSpec:
    """Compose exactly one run, and raise `InputError` if the overrides give several or are bad."""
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
    return [
        override
        for override in overrides
        if key_of(override).split(".")[0] in ("experiment", "hydra")
    ]


def _variants(composer: Composer, overrides: list[str]) -> list[list[str]]:
    """An experiment's variants, each under the user's overrides, which win."""
    try:
        experiment = composer.outline(_shaping(overrides))[0].get("experiment") or {}
    except InputError:
        return [overrides]
    if not experiment.get("variants"):
        return [overrides]
    chosen = {key_of(override) for override in overrides}
    left = dict.fromkeys(
        tuple(word for word in str(variant).split() if key_of(word) not in chosen)
        for variant in experiment["variants"]
    )
    return [[*own, *overrides, "experiment.variants=null"] for own in left]


def _spec(composer: Composer, overrides: list[str]) -> RunSpec:
    overrides = [_absolute(composer, override) for override in overrides]
    config = composer.compose(overrides)
    labels = {
        group: label_of(composer, config, group) for group in ("method", "dataset", "protocol")
    }
    labels["method"] += variation(composer, config)
    for group, _, key in (
        key_of(override).partition(".") for override in overrides if override[0] == "~"
    ):
        if group in labels:  # A deleted key has the code's default, which need not be null.
            labels[group] = labels[group].replace(f"{key}=null", f"~{key}")
    options = [word for folder in composer.catalog.plugin_folders for word in ("--plugins", folder)]
    options += ["--config-name", composer.primary] if composer.primary else []
    shown = [
        _plain(override, config) for override in overrides if key_of(override) not in MACHINE_KEYS
    ]
    command = shlex.join(["seizurebench", "run", *map(str, options), *shown])
    return RunSpec(config, labels, command, _changed_keys(composer, config))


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


def _changed_keys(composer: Composer, config: Config) -> list[str]:
    name = (config.get("experiment") or {}).get("name") or f"paper_{config['method']['name']}"
    if name not in composer.catalog.options("experiment"):
        return []
    found, words = [], [f"experiment={name}"]
    is_paper = name not in STANDARDS  # A standard is open to every method.
    for variant in _variants(Composer(composer.catalog), words) if is_paper else [words]:
        shipped = composer.shipped(variant)
        keys = []
        for group in (("method",) if is_paper else ()) + ("dataset", "protocol"):
            if config[group]["name"] != shipped[group]["name"]:
                keys.append(group)
            else:
                changed = differences(settings_of(config[group]), settings_of(shipped[group]))
                keys += [f"{group}.{key}" for key in changed]
        keys += ["tune"] if is_paper and config.get("tune") else []
        found.append([key for key in keys if key not in NEUTRAL_KEYS])
    return min(found, key=lambda keys: ("method" in keys, len(keys)))


def with_method(spec: RunSpec, composer: Composer, method: Method, name: str | None) -> RunSpec:
    """Describe a `Method` object in a run's config and label, in place of a named method."""
    kind = type(method)
    name = name or kind.__name__
    settings = _as_json(dict(method))
    defaults = _as_json({key: field.default for key, field in kind.model_fields.items()})
    changes = {key: value for key, value in settings.items() if value != defaults.get(key)}
    label = name + (f" ({described(changes)})" if changes else "")
    section = {"_target_": f"{kind.__module__}.{kind.__qualname__}", **settings, "name": name}
    return _with(spec, "method", section, label + variation(composer, spec.config))


def with_dataset(spec: RunSpec, name: str | None) -> RunSpec:
    """Describe a `Dataset` object in a run's config and label, as `name` or `in_memory`."""
    name = name or "in_memory"
    return _with(spec, "dataset", {"name": name}, name)


def _with(spec: RunSpec, group: str, section: Config, label: str) -> RunSpec:
    return replace(
        spec,
        config=spec.config | {group: section},
        labels=spec.labels | {group: label},
        command=NO_COMMAND,
        changed_keys=list(dict.fromkeys([*spec.changed_keys, group])),
    )


def _as_json(values: Config) -> Config:
    def shown(value: object) -> str:
        return " ".join(repr(value).split())

    return dict(to_jsonable_python(values, fallback=shown, inf_nan_mode="strings"))
