"""Give the run's seed to the sources of randomness that a method leaves open."""

import random
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import ModuleType
from typing import Any

import numpy as np


def nested(thing: Any, seen: dict[int, Any] | None = None) -> Iterator[Any]:
    """An estimator and all that it holds: steps, splitters, and the entries of a search's grid.

    `get_params` would stop at a splitter, a list or a dictionary.
    """
    seen = {} if seen is None else seen
    if id(thing) in seen or isinstance(thing, type | ModuleType):
        return
    seen[id(thing)] = thing
    yield thing
    if any(hasattr(thing, name) for name in ("fit", "split")):
        thing = getattr(thing, "__dict__", {})
    if isinstance(thing, dict | list | tuple):
        for item in thing.values() if isinstance(thing, dict) else thing:
            yield from nested(item, seen)


def seed_open_states(estimator: Any, seed: int) -> None:
    """Set every `random_state` that is None, however deep it lies."""
    for part in nested(estimator):
        with suppress(AttributeError):  # It has none, or none that can be set.
            if part.random_state is None:
                part.random_state = seed


@contextmanager
def keeping_random_state() -> Iterator[None]:
    """Put the global generators of NumPy and of Python back afterwards."""
    numpys, pythons = np.random.get_state(legacy=False), random.getstate()
    try:
        yield
    finally:
        np.random.set_state(numpys)
        random.setstate(pythons)


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the global generators of NumPy, Python and PyTorch, and put them back afterwards.

    This makes code repeatable that has no `random_state` of its own.
    """
    with keeping_random_state(), ExitStack() as stack:
        np.random.seed(seed)
        random.seed(seed)
        if sys.modules.get("torch"):
            stack.enter_context(isolated(seed))
        yield


_TORCH_TURN = threading.RLock()
"""torch has one random state and one thread count for all threads of a process."""


@contextmanager
def isolated(seed: int = 0) -> Iterator[None]:
    """Give torch one thread and a seeded random state, and put the caller's back afterwards."""
    import torch

    with _TORCH_TURN, torch.random.fork_rng(devices=[]):
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        torch.manual_seed(seed)
        try:
            yield
        finally:
            torch.set_num_threads(threads)
