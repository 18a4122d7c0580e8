"""Build, restore and apply a torch module."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import torch

from seizurebench.datasets.errors import DeclinedError, InputError
from seizurebench.datasets.recording import Samples
from seizurebench.methods.deep.weights import Arrays
from seizurebench.methods.signal import Floats

_TURN = threading.RLock()
"""torch has one random state and one thread count for all threads of a process."""


@contextmanager
def isolated(seed: int = 0) -> Iterator[None]:
    """One thread and a seeded random state, with the caller's own put back afterwards."""
    with _TURN, torch.random.fork_rng(devices=[]):
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        torch.manual_seed(seed)
        try:
            yield
        finally:
            torch.set_num_threads(threads)


class Logits(torch.nn.Module):
    """One logit for each window, from groups of windows that differ in their channels."""

    def __init__(self, network: Any) -> None:
        super().__init__()
        self.network = network

    def forward(self, groups: Iterable[Any]) -> Any:
        return torch.cat([self._of(windows) for windows in groups])

    def _of(self, windows: Any) -> Any:
        """A module that calls `squeeze()` loses the axis of a single window, so it gets two."""
        if len(windows) > 1:
            return self._checked(windows)
        if self.training:  # A twin would count in the batch's statistics, so it comes last.
            with suppress(Exception):
                return self._checked(windows)
        return self._checked(torch.cat([windows, windows]))[:1]

    def _checked(self, windows: Any) -> Any:
        output, count = self.network(windows), len(windows)
        shape = tuple(output.shape) if torch.is_tensor(output) else type(output).__name__
        if shape in ((count,), (count, 1)):
            return output.reshape(count)
        if shape == (count, 2):
            return output[:, 1] - output[:, 0]
        raise InputError(
            f"{type(self.network).__name__} returned {shape} for windows shaped "
            f"{tuple(windows.shape)}; it must return one logit for each window, or two: "
            "background, then seizure"
        )


def require_device(device: str) -> None:
    try:
        torch.zeros(1, device=device)
    except (AssertionError, ImportError, RuntimeError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"method.device={device} cannot be used ({reason}); try cpu") from error


def as_arrays(tensors: Mapping[str, Any]) -> Arrays:
    """numpy has no bfloat16, so the narrow floats are widened."""
    return {
        name: (each.float() if each.is_floating_point() and each.itemsize < 4 else each)
        .numpy(force=True)
        .copy()
        for name, each in tensors.items()
    }


def restored(build: Callable[[], Any], arrays: Arrays, layout: str) -> Any:
    """A new module with these weights. `layout` says in words what it is built for."""
    try:
        with torch.device("meta"):  # Takes no memory, whatever sizes a model file asks for.
            outline = build()
    except Exception:  # Some modules compute while they are built.
        outline = build()
    if fault := _misfit(outline.state_dict(), arrays):
        raise DeclinedError(f"the weights do not fit the network for {layout}: {fault}")
    module = build()
    module.load_state_dict({name: torch.tensor(values) for name, values in arrays.items()})
    return module


def probabilities(module: Any, pieces: Iterable[Samples], size: int, device: str) -> Floats:
    logits, found = Logits(module).to(device).eval(), [np.empty(0)]
    with torch.no_grad():
        for piece in pieces:
            for windows in torch.from_numpy(piece).split(size):
                found.append(logits([windows.to(device)]).cpu().double().sigmoid().numpy().copy())
    return np.concatenate(found)


def _misfit(wanted: Mapping[str, Any], arrays: Arrays) -> str | None:
    for name, tensor in wanted.items():
        if name not in arrays:
            return f"{name} is missing"
        if not torch.nn.parameter.is_lazy(tensor) and arrays[name].shape != tuple(tensor.shape):
            return f"{name} is shaped {arrays[name].shape} and should be {tuple(tensor.shape)}"
    return next((f"it has no {name}" for name in arrays if name not in wanted), None)
