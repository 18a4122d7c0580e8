"""Configs as plain values: read, compare and validate them without the wait for Hydra's import."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.text import decode_text, read_bytes

Config = dict[str, Any]

Model = TypeVar("Model", bound=BaseModel)

DESCRIPTIVE_KEYS = ("name", "about", "citation")


def key_of(override: str) -> str:
    """Return the key that an override sets, without its value or a leading `+` or `~`."""
    return override.partition("=")[0].lstrip("+~")


def flattened(config: Config, prefix: str = "") -> Config:
    """Turn a nested config into one dictionary with dotted keys, such as `method.trees`."""
    flat: Config = {}
    for key, value in config.items():
        if isinstance(value, dict) and value:
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def settings_of(section: Config) -> Config:
    """Return a section's keys without `name`, `about` and `citation`, which only describe it."""
    return {key: value for key, value in section.items() if key not in DESCRIPTIVE_KEYS}


def differences(config: Config, base: Config) -> Config:
    """Return the dotted keys in which a config differs from a base, with the config's values."""
    ours, theirs = flattened(config), flattened(base)
    return {key: ours.get(key) for key in {**theirs, **ours} if ours.get(key) != theirs.get(key)}


def described(changes: Config) -> str:
    """Changed keys as they would be typed."""
    words = []
    for key, value in changes.items():
        if value is None and any(other.startswith(f"{key}.") for other in changes):
            continue
        if key.endswith("._target_"):
            key, value = key.removesuffix("._target_"), str(value).rpartition(".")[2]
        words.append(f"{key}={_typed(value)}")
    return ", ".join(words)


def _typed(value: object) -> str:
    if isinstance(value, list):
        return f"[{len(value)} items]" if len(value) > 6 else f"[{','.join(map(_typed, value))}]"
    return value if isinstance(value, str) else json.dumps(value)


def validated(kind: type[Model], values: Config, section: str) -> Model:
    """Build a pydantic model from config values, or raise `InputError` with the faulty keys."""
    with naming_keys(section):
        return kind(**values)


@contextmanager
def naming_keys(section: str) -> Iterator[None]:
    """Turn pydantic's complaints in the block into an `InputError` that names the keys."""
    try:
        yield
    except ValidationError as error:
        faults = {}
        for fault in error.errors():
            depth = 2 if fault["loc"][:1] == ("alarms",) else 1
            key = ".".join(filter(None, [section, *map(str, fault["loc"][:depth])]))
            message = fault["msg"].removeprefix("Value error, ")
            if fault["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
                faults[key] = f"the key {key} is unknown; remove it"
            elif not fault["loc"] or fault["type"].startswith("missing"):
                faults[key] = f"{key}: {message}"
            else:
                faults.setdefault(key, f"{key}={fault['input']!r}: {message}")
        raise InputError("; ".join(faults.values())) from error


def load_yaml(file: Path) -> Any:
    """Read a YAML file as plain values, in which `${...}` is only text."""
    return yaml.load(yaml_stream(file), _UniqueKeysLoader)


def yaml_stream(file: Path) -> io.StringIO:
    """A YAML file's text, as a stream. One that is not Unicode raises `InputError`."""
    text, guessed_code_page = decode_text(file, read_bytes(file))
    if guessed_code_page:
        raise InputError(f"{file} is not Unicode, so its letters are unsure; save it as UTF-8")
    stream = io.StringIO(text)
    stream.name = str(file)  # PyYAML's errors quote it.
    return stream


class _UniqueKeysLoader(yaml.SafeLoader):
    """PyYAML lets a repeated key replace the earlier one without a word."""

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if (name := str(key.value)) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"found duplicate key {name}", problem_mark=key.start_mark
                )
            seen.add(name)
        return node
