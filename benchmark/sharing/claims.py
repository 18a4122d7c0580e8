"""What a packed run says and nobody can check: kept as text, where it can do no harm."""

import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, NonNegativeInt, StringConstraints

from seizurebench.config.compose import Config, flattened
from seizurebench.datasets.errors import InputError
from seizurebench.scoring.alarms import Alarms
from seizurebench.scoring.leakage import SHORTCUT
from seizurebench.sharing.manifest import Entry, Name, Text
from seizurebench.tracking.marks import NONSTANDARD
from seizurebench.tracking.record import mlflow_key

CONFIG_KEYS = ("method", "dataset", "protocol", "experiment", "seed", "alarms", "tune", "tags")
SUBMITTED, IRREGULAR, OTHER_DATA = "submitted", "irregular", "other data"
UNCHECKED = "splits not checked"
_DERIVED_MARKS = (
    SUBMITTED, IRREGULAR, OTHER_DATA, UNCHECKED, NONSTANDARD,
    "baseline", "external", "rescored", "leaky", "simulated", "partial",
)  # fmt: skip
MAX_CONFIG_KB = 200
_Fingerprint = Annotated[str, StringConstraints(pattern=r"^\w{1,32}$")]
_INERT_TARGET = "claimed_target"
_WORDS = re.compile(r"\w[\w\- ]{0,200}")
_MEASURED = re.compile(r"(time|cost|paper)(/[\w-]+(\.[\w-]+)*){1,4}", re.ASCII)


class _Section(BaseModel):
    name: Name


class _Config(BaseModel):
    """What the report looks up in a config."""

    model_config = ConfigDict(strict=True)

    method: _Section
    dataset: _Section
    protocol: _Section
    experiment: _Section | None = None
    seed: NonNegativeInt
    alarms: Alarms
    tune: dict[str, Any] | None = None
    tags: dict[str, Text | int | float | bool] = {}


class _LeftOut(BaseModel):
    model_config = ConfigDict(strict=True)

    name: Text
    reason: Text
    patient: Text | None
    seizures: NonNegativeInt


class _Data(BaseModel):
    fingerprint: _Fingerprint
    training_fingerprint: _Fingerprint | None
    left_out: list[_LeftOut]
    notes: list[Text]


def claimed_config(entry: Entry) -> Config:
    """With no key from which Hydra would build an object."""
    known = _Config.model_validate(entry.config)
    _Data.model_validate(asdict(entry.data))
    kept = {key: entry.config[key] for key in CONFIG_KEYS if key in entry.config}
    config: Config = _renamed(kept, "_target_", _INERT_TARGET)
    if len(repr(config)) > 1000 * MAX_CONFIG_KB:
        raise InputError(f"its config is larger than the limit of {MAX_CONFIG_KB} kB")
    if len(keys := flattened(config)) > len(set(map(mlflow_key, keys))):
        raise InputError("two keys of its config are one to MLflow")
    # These two become names in MLflow.
    if known.experiment and not _WORDS.fullmatch(known.experiment.name):
        config["experiment"] = None
    return config | {"tags": {name: v for name, v in known.tags.items() if _WORDS.fullmatch(name)}}


def claimed_metrics(entry: Entry) -> dict[str, float]:
    """Timings and the like. None can take the name of a quality metric."""
    return {k: v for k, v in entry.measured.items() if _MEASURED.fullmatch(k) and len(k) < 200}


def claimed_marks(entry: Entry) -> dict[str, str]:
    """Its own warnings stay its own: a shortcut would mark everybody's ranking."""
    return {
        f"{name} claimed" if name == SHORTCUT else name: sentence
        for name, sentence in entry.marks.items()
        if name not in _DERIVED_MARKS and _WORDS.fullmatch(name) and len(name) <= 40
    }


def claimed_versions(entry: Entry) -> Mapping[str, str]:
    return {f"version.{name}": v for name, v in entry.versions.items() if _WORDS.fullmatch(name)}


def with_targets(config: Config) -> Config:
    """As its author had it, to compare with other configs. Nothing may be built from it."""
    return dict(_renamed(config, _INERT_TARGET, "_target_"))


def _renamed(value: Any, old: str, new: str) -> Any:
    if isinstance(value, dict):
        return {new if key == old else key: _renamed(v, old, new) for key, v in value.items()}
    return [_renamed(each, old, new) for each in value] if isinstance(value, list) else value
