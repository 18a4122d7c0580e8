"""Validate a config's sections and build what they describe."""

import copy
import importlib
import inspect
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Annotated, Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate
from pydantic import BaseModel, ConfigDict, Field, field_validator, validate_call

from seizurebench.conf import default_workdir, defaults
from seizurebench.config.values import (
    DESCRIPTIVE_KEYS,
    Config,
    flattened,
    naming_keys,
    settings_of,
    validated,
)
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.screening import screened
from seizurebench.datasets.preparation.patients import with_people
from seizurebench.datasets.preparation.prepare import Preparation, prepare
from seizurebench.datasets.recording import Dataset
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.methods.base import Method
from seizurebench.methods.deep.network import INSTALL
from seizurebench.scoring.alarm_settings import Alarms

DEEP_LIBRARIES = ("torch", "skorch", "braindecode")
SECTIONS = ("method", "dataset", "protocol", "experiment")
SELECTING_KEYS = {*Preparation.model_fields, "records", "name", "about", "citation"}


class RunSettings(BaseModel):
    """The config's top-level keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    seed: Annotated[int, Field(ge=0, lt=2**32)]
    jobs: int
    scheduler: str | None
    workdir: Path
    cache: bool = defaults("config")["cache"]
    baselines: bool
    tags: dict[str, str | int | float | bool]
    alarms: Alarms
    tune: dict[str, Any] = defaults("config")["tune"]

    @field_validator("jobs")
    @classmethod
    def _is_a_count(cls, jobs: int) -> int:
        if jobs < -1 or jobs == 0:
            raise ValueError("give a number of processes, or -1 for all cores")
        return jobs

    @field_validator("workdir", mode="before")
    @classmethod
    def _absolute(cls, workdir: object) -> Path:
        return Path(str(workdir or default_workdir())).expanduser().absolute()

    @field_validator("tags")
    @classmethod
    def _mlflow_accepts(cls, tags: dict[str, Any]) -> dict[str, Any]:
        if bad := [name for name in tags if not re.fullmatch(r"\w[\w\- ]{0,200}", name)]:
            raise ValueError(f"name a tag with letters, digits, _ and -, unlike {bad[0]!r}")
        return tags


@dataclass(frozen=True)
class Candidate:
    """One version of the method among which `tune` lets each fold choose, with its config."""

    method: Method
    section: Config
    settings: Config
    """The values from `tune` that make it differ from the others."""


def build_settings(config: Config) -> RunSettings:
    """Validate the config's top-level keys, such as `seed`, `jobs` and `alarms`."""
    return validated(RunSettings, {k: v for k, v in config.items() if k not in SECTIONS}, "")


def changed_alarms(alarms: Config, overrides: Sequence[str]) -> Alarms:
    """Stored alarm settings, under overrides such as alarms.threshold=0.8."""
    changes = dict(override.removeprefix("alarms.").partition("=")[::2] for override in overrides)
    return validated(Alarms, alarms | changes, "alarms")


def build_protocol(config: Config) -> Protocol:
    """Validate the config's `protocol` section, apart from any training dataset in it."""
    values = settings_of(config["protocol"])
    values.pop("train", None)
    return validated(Protocol, values, "protocol")


def build_method(config: Config) -> Method:
    """Build the method that the config's `method` section names, with any given classifier."""
    values = settings_of(config["method"])
    kind = method_class(config)
    del values["_target_"]
    if isinstance(classifier := values.get("classifier"), dict) and "_target_" in classifier:
        try:
            values["classifier"] = instantiate(classifier, _convert_="all")
        except InstantiationException as error:
            raise InputError(
                f"method.classifier={classifier} cannot be built: {error.__cause__ or error}"
            ) from error
    return validated(kind, values, "method")


def build_candidates(config: Config) -> list[Candidate]:
    """The method under each combination of the values that `tune` lists."""
    axes = flattened(config.get("tune") or {})
    for key, values in axes.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"tune.{key}={values} must list values, as in tune.{key}=[1,10]")
        if key.partition(".")[0] in (*DESCRIPTIVE_KEYS, "_target_"):
            raise InputError(f"tune.{key} is no setting of the method; remove it")
    candidates = []
    for values in itertools.product(*axes.values()):
        section = copy.deepcopy(config["method"])
        for key, value in zip(axes, values, strict=True):
            *parents, name = key.removeprefix("method.").split(".")
            owner = reduce(lambda inner, parent: (inner or {}).get(parent), parents, section)
            if not isinstance(owner, dict):
                raise InputError(f"tune.{key} needs method.{'.'.join(parents)} to be set")
            owner[name] = value
        settings = dict(zip(axes, values, strict=True))
        candidates.append(Candidate(build_method({"method": section}), section, settings))
    return candidates


def method_class(config: Config) -> type[Method]:
    """Import the class that `method._target_` names, and check that it is a `Method`."""
    kind = _target(config["method"], "method")
    if not (isinstance(kind, type) and issubclass(kind, Method)):
        raise InputError(f"method._target_={kind} must be a subclass of seizurebench.Method")
    return kind


def build_preparation(section: Config, name: str = "dataset") -> Preparation:
    """Validate those keys of a dataset's section that every dataset takes."""
    common = {key: section[key] for key in Preparation.model_fields if key in section}
    return validated(Preparation, common, name)


def build_dataset(section: Config, name: str = "dataset") -> Dataset:
    """Call a dataset's `load` function with its keys, and then apply the common keys.

    `name` is what error messages call the section.
    """
    load = _target(section, name)
    skipped = {"_target_", *Preparation.model_fields}
    values = {key: value for key, value in settings_of(section).items() if key not in skipped}
    preparation = build_preparation(section, name)
    if "patients" in inspect.signature(load).parameters:
        values["patients"] = preparation.patients
        preparation = preparation.model_copy(update={"patients": None})
    if values.get("path") is not None:
        values["path"] = str(Path(str(values["path"])).expanduser().absolute())
    with naming_keys(name):
        dataset = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(load)(**values)
    if not isinstance(dataset, Dataset):
        raise InputError(
            f"{name}._target_={section['_target_']} must return a seizurebench.Dataset"
        )
    if values.get("path") is not None:
        dataset = with_people(dataset, Path(values["path"]))
    if not section["_target_"].startswith("seizurebench."):  # Our readers screen for themselves.
        dataset = screened(dataset)
    return prepare(dataset, preparation)


def source_of(section: Config) -> Config:
    """A dataset's keys, less those that only choose from it or prepare it."""
    return {key: value for key, value in section.items() if key not in SELECTING_KEYS}


def _target(section: Config, name: str) -> Callable[..., Any]:
    module, _, attribute = str(section.get("_target_", "")).rpartition(".")
    if not module:
        raise InputError(f"{name}={section.get('name')} needs `_target_: module.Name` in its YAML")
    try:
        target: Callable[..., Any] = getattr(importlib.import_module(module), attribute)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name in DEEP_LIBRARIES:
            raise InputError(
                f"{name}={section.get('name')} needs {error.name}; {INSTALL}"
            ) from error
        raise InputError(
            f"{name}._target_={section['_target_']} cannot be imported: {error!r}. Mend it, or "
            "name its folder with --plugins"
        ) from error
    return target
