"""Compile kernels with numba, and cache them outside the install, which may be read-only."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from seizurebench.datasets.files.locations import cache_home
from seizurebench.methods.caching.code_digest import code_digest
from seizurebench.methods.caching.kernel_files import CheckedFiles

Function = TypeVar("Function", bound=Callable[..., Any])

VECTORISE = {"reassoc", "contract", "nsz", "arcp"}
"""`fastmath` flags that let sums vectorise and still honour NaN and infinity."""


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
