"""What a packed run says and nobody can check. It stays text, without its machine's paths."""

import os
import re
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, NonNegativeInt, StringConstraints

from seizurebench.config.values import Config, described, flattened, key_of
from seizurebench.datasets.errors import InputError
from seizurebench.engine.caching.cache import digest
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.leakage import SHORTCUT
from seizurebench.scoring.predictions import RecordingFacts
from seizurebench.sharing.pack_file import MAX_TEXT, Entry, Name, Text
from seizurebench.tracking.standard import NONSTANDARD
from seizurebench.tracking.tags import mlflow_key

MACHINE_KEYS = ("workdir", "jobs", "scheduler", "cache", "hydra", "mirror")
_PATH_KEY = re.compile(r"path|file|folder|dir|table|marks|parts|weights|checkpoint")
_ROOT = r"(?:file:/+|~[\w-]*[/\\]|\.{1,2}[/\\]|[A-Za-z]:[/\\]|\\\\|/)"
_STEP = r"""[^\s/\\'",;:()\[\]]+"""
_PATH = re.compile(rf"(?<![\w/\\.:<*\])…]){_ROOT}(?:{_STEP}[/\\]+)*({_STEP})")
_QUOTED_PATH = re.compile(rf"""(?<=['"]){_ROOT}[^'"\n]*[/\\]([^'"\n/\\]+)(?=['"])""")
_LOGIN = re.compile(r"(?<=://)[^/\s@]+@")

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


class Scrubber:
    """Takes a machine's paths and commands out of what a pack says of a run.

    A path keeps only its last name. A program's command, which may be code, becomes a digest.
    """

    def __init__(self, config: Config, command: str) -> None:
        known: dict[str, str | None] = {}
        for key, value in flattened(config).items():
            if _is_program(key) and value:
                shown = described({"command": value}).removeprefix("command=")
                known[shown] = _withheld(value)
            for text in _texts(value):
                if _is_path(key, text):
                    known |= dict.fromkeys([text, str(Path(text).absolute())])
        self._words = _split(command)
        for key, _, value in (word.rpartition("=") for word in self._words):
            if _is_path(key, value):
                known[value] = None
        known |= {str(path): "…" for path in (Path.cwd(), Path.home()) if len(path.parts) > 2}
        self._known = {text: shown or _last_name(text) for text, shown in known.items()}
        longest_first = sorted(self._known, key=len, reverse=True)
        either = "|".join(map(re.escape, longest_first)) or "(?!)"
        self._pattern = re.compile(rf"(?<![\w/\\…])(?:{either})(?![\w-])")

    def text(self, text: str) -> str:
        """Return a text with each path cut to its last name.

        Paths that the config names are found whole, even with spaces; others by their form.
        """
        text = self._pattern.sub(lambda found: self._known[found[0]], text)
        text = _QUOTED_PATH.sub(r"…/\1", _LOGIN.sub("", text))
        return _plain(_PATH.sub(r"…/\1", text))

    def value(self, value: Any, key: str = "") -> Any:
        """Scrub all the texts within any value that JSON can hold."""
        if _is_program(key) and value:
            return _withheld(value)
        if isinstance(value, dict):
            return {
                self.text(str(name)): self.value(item, f"{key}.{name}".lstrip("."))
                for name, item in value.items()
            }
        if isinstance(value, list | tuple):
            return [self.value(item, key) for item in value]
        return self.text(value)[:MAX_TEXT] if isinstance(value, str) else value

    def command(self) -> str:
        kept = []
        for word in self._words:
            key = key_of(word)
            if _is_program(key):
                kept.append(f"{key}=withheld")
            elif key.split(".")[0] not in MACHINE_KEYS and not key.endswith(".mirror"):
                kept.append(self.text(word))
        return shlex.join(kept)


def shared_name(name: str) -> str:
    """Return a recording's name as a pack gives it, without any path of this machine.

    A recording's name is relative to its dataset, unless a plugin made it a whole path.
    """
    if re.match(_ROOT, name):
        return f"{_last_name(name)} #{digest(name)[:8]}"
    return _plain(name)


def shared_facts(recording: RecordingFacts) -> dict[str, Any]:
    """Return a recording's facts for a pack, with any path taken out of its names."""
    facts = asdict(recording)
    return facts | {key: shared_name(v) for key, v in facts.items() if isinstance(v, str)}


def _plain(text: str) -> str:
    """The undecodable bytes of a file's name become escapes, which JSON can hold."""
    return text.encode(errors="backslashreplace").decode()


def _is_program(key: str) -> bool:
    return key.rpartition(".")[2] == "command"


def _withheld(command: object) -> str:
    return f"withheld-{digest(command)[:8]}"


def _is_path(key: str, text: str) -> bool:
    if "://" in text or text.startswith("[") or not re.search(r"\w[/\\]|[/\\]\w", text):
        return False
    name = key.rpartition(".")[2]
    if name in ("records", "patients", "channels"):
        return False  # These name things within the dataset.
    return bool(re.match(_ROOT, text) or _PATH_KEY.search(name)) or os.path.exists(text)  # noqa: PTH110


def _last_name(path: str) -> str:
    return f"…/{PureWindowsPath(path).name}"  # It knows both kinds of slash.


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _split(command: str) -> list[str]:
    try:
        return shlex.split(command)
    except ValueError:
        return command.split()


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
    """Validate a packed run's config, and rename each key from which Hydra would build."""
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
    """Return a packed run's timings and the like, none under a quality metric's name."""
    return {k: v for k, v in entry.measured.items() if _MEASURED.fullmatch(k) and len(k) < 200}


def claimed_marks(entry: Entry) -> dict[str, str]:
    """Return the marks that a packed run may keep.

    Its own warnings stay its own: a shortcut would mark everybody's ranking.
    """
    return {
        f"{name} claimed" if name == SHORTCUT else name: sentence
        for name, sentence in entry.marks.items()
        if name not in _DERIVED_MARKS and _WORDS.fullmatch(name) and len(name) <= 40
    }


def claimed_versions(entry: Entry) -> Mapping[str, str]:
    """Return the library versions that a packed run states, as MLflow tags."""
    return {f"version.{name}": v for name, v in entry.versions.items() if _WORDS.fullmatch(name)}


def with_targets(config: Config) -> Config:
    """Restore a packed config's `_target_` keys, to compare it with other configs.

    Nothing may be built from the result.
    """
    return dict(_renamed(config, _INERT_TARGET, "_target_"))


def _renamed(value: Any, old: str, new: str) -> Any:
    if isinstance(value, dict):
        return {new if key == old else key: _renamed(v, old, new) for key, v in value.items()}
    return [_renamed(item, old, new) for item in value] if isinstance(value, list) else value
