"""Memory settings for the command and its workers, and never for a user's own program."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

YOUNG_SWEEPS_A_FULL_ONE = 200
KEPT_BYTES = 30 << 20
"""Just under the most that glibc's threshold for mapping a block afresh can rise to."""


@cache
def tune_memory() -> None:
    """Make this process spend less time on collecting garbage and on allocating blocks."""
    # The libraries hold a million objects, which each full sweep and the exit would walk in vain.
    gc.set_threshold(*gc.get_threshold()[:2], YOUNG_SWEEPS_A_FULL_ONE)
    atexit.register(gc.freeze)
    # After freeing so large a block, glibc reuses the pages of smaller ones, such as the signal's.
    bytes(KEPT_BYTES)


@contextmanager
def making_lasting_objects() -> Iterator[None]:
    """Spare the collector the objects of an import. It does nothing without `tune_memory`."""
    if not (tune_memory.cache_info().currsize and gc.isenabled()):
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.unfreeze()  # Together these move all objects to the oldest generation, unswept.
        gc.enable()
