"""Say on which recording or with which values a method failed, and keep what it left behind."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from seizurebench.datasets.errors import DeclinedError, InputError
from seizurebench.engine.cache import Cache
from seizurebench.errors import RESUME, RunError, explain
from seizurebench.methods.base import Method
from seizurebench.methods.errors import SignalError


@contextmanager
def naming_failures(recording: str, cache: Cache, key: str) -> Iterator[None]:
    try:
        yield
    except SignalError as error:
        folder = cache.folder / "failures" / key[:12]
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in error.files.items():
            (folder / name).write_bytes(content)
        raise RunError(f"{recording}: {error}\nIts output is in {folder}. {RESUME}") from error


@contextmanager
def naming_values(values: str) -> Iterator[None]:
    """`values` is one of `tuned_values`, and is empty if nothing is tuned."""
    try:
        yield
    except Exception as error:
        if not values or isinstance(error, OSError):
            raise
        kind = type(error) if type(error) in (InputError, DeclinedError) else RunError
        raise kind(
            f"tune failed at {values}: {explain(error).rstrip('.')}. If only these values fail, "
            "take them out of tune"
        ) from error


def tuned_values(methods: Sequence[Method]) -> list[str]:
    """What tells each method from the others, as in `method.classifier.C=10`."""
    if len(methods) == 1:
        return [""]
    return [", ".join(each) for each in _differences("method", [dict(each) for each in methods])]


def _differences(key: str, values: Sequence[Any]) -> list[list[str]]:
    if len({type(each) for each in values}) == 1 and hasattr(values[0], "get_params"):
        values = [each.get_params(deep=False) for each in values]
    if all(isinstance(each, dict) and each.keys() == values[0].keys() for each in values):
        inner = [_differences(f"{key}.{k}", [each[k] for each in values]) for k in values[0]]
        return [[text for each in inner for text in each[n]] for n in range(len(values))]
    shown = [re.sub(r" at 0x\w+", "", " ".join(str(each).split())) for each in values]
    return [[f"{key}={each}"] if len(set(shown)) > 1 else [] for each in shown]
