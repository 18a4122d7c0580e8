"""Hydra's override grammar: from a command's words to the overrides of each of its runs."""

import itertools
import re
from collections.abc import Sequence

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override
from hydra.errors import HydraException, OverrideParseException

from seizurebench.config.catalog import GROUPS, Catalog
from seizurebench.config.compose import PATH_KEYS, quoted
from seizurebench.config.primary import TRAINING_GROUP
from seizurebench.datasets.errors import InputError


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
    return [f"{key}={each}" for each in values]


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
