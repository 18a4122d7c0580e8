"""Compile kernels with numba, and cache them outside the install, which may be read-only."""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile

from seizurebench.datasets.disk import cache_home
from seizurebench.methods.caching.code_digest import code_digest

DIGEST_BYTES = hashlib.sha256().digest_size

Function = TypeVar("Function", bound=Callable[..., Any])

VECTORISE = {"reassoc", "contract", "nsz", "arcp"}
"""`fastmath` flags that let sums vectorise and still honour NaN and infinity."""


class CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """numba's cache files with a checksum, so that a damaged or stale kernel is compiled again."""

    @classmethod
    def replacing(cls, files: IndexDataCacheFile) -> "CheckedFiles":
        return cls(files._cache_path, files._index_name.removesuffix(".nbi"), files._source_stamp)

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # The kernel is compiled, and works without being kept.
            super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        # After an index is lost its numbers are given out again, so a file says what it holds.
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None

    def _save_index(self, overloads: dict[Any, str]) -> None:
        self._save_data(self._index_name, overloads)

    def _load_index(self) -> dict[Any, str]:
        return self._load_data(self._index_name) or {}

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(self._digest(name, content) + content)

    def _load_data(self, name: str) -> Any:
        try:
            stored = Path(self._data_path(name)).read_bytes()
        except OSError:
            return None
        digest, content = stored[:DIGEST_BYTES], stored[DIGEST_BYTES:]
        return pickle.loads(content) if digest == self._digest(name, content) else None

    def _digest(self, name: str, content: bytes) -> bytes:
        """Also differs for another file, another numba and another state of the source."""
        origin = repr((name, self._version, self._source_stamp))
        return hashlib.sha256(origin.encode() + content).digest()


def kernel(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit`, cached by the digest of the kernel's module and its imports.

    numba itself looks only at the kernel's own file, and so would keep a stale callee.
    """

    def compile_lazily(function: Function) -> Function:
        if numba.config.DISABLE_JIT:  # Compiled code overflows and divides by zero in silence.
            return np.errstate(all="ignore")(function)
        compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
        root = os.environ.get("NUMBA_CACHE_DIR") or str(cache_home() / "kernels")
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = f"{root}{os.sep}{(code_digest(function.__module__) or '')[:16]}"
        try:
            compiled.enable_caching()
        except RuntimeError:
            pass  # No folder is writable: compile in each process.
        else:
            compiled._cache._cache_file = CheckedFiles.replacing(compiled._cache._cache_file)
        finally:
            numba.config.CACHE_DIR = usual
        return cast(Function, compiled)

    return compile_lazily


def load_compiler() -> None:
    """Do now what numba would do at the first call of a kernel, even of a cached one."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()
