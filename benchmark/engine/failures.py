"""Say on which recording a method failed, and keep what it left behind."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from seizurebench.engine.cache import Cache
from seizurebench.errors import RESUME, RunError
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
