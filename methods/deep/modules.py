"""Build, check, restore and apply a torch module."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from seizurebench.datasets.errors import DeclinedError, InputError
from seizurebench.datasets.recording import Samples
from seizurebench.methods.deep.weights import Arrays
from seizurebench.methods.seeding import isolated
from seizurebench.methods.signal import Floats

if TYPE_CHECKING:
    from seizurebench.methods.deep.network import Network

TRIALS = 40
WINDOWS = 4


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
    """Raise `InputError` if PyTorch cannot put a tensor on this device."""
    try:
        torch.zeros(1, device=device)
    except (AssertionError, ImportError, RuntimeError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"method.device={device} cannot be used ({reason}); try cpu") from error


def as_arrays(tensors: Mapping[str, Any]) -> Arrays:
    """Copy named tensors into NumPy arrays. NumPy has no bfloat16, so narrow floats are widened."""
    return {
        name: (tensor.float() if tensor.is_floating_point() and tensor.itemsize < 4 else tensor)
        .numpy(force=True)
        .copy()
        for name, tensor in tensors.items()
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
    """Return the sigmoid of a module's logit for each window, computed in batches of `size`.

    Each of the `pieces` is shaped (examples, channels, samples).
    """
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


def read_safetensors(path: Path) -> Arrays:
    """Read a `.safetensors` file into arrays by name, and refuse one that is damaged."""
    from safetensors import SafetensorError
    from safetensors.torch import load_file

    if not path.is_file():
        raise InputError(f"method.weights={path} is no file; give a .safetensors file")
    try:
        arrays = as_arrays(load_file(path))
    except (OSError, SafetensorError) as error:
        raise InputError(
            f"method.weights={path} cannot be read as safetensors ({error}). Files of torch.save "
            "are pickles and are never opened; write one with "
            "safetensors.torch.save_file(module.state_dict(), path)"
        ) from error
    if broken := [name for name, values in arrays.items() if not np.isfinite(values).all()]:
        raise InputError(f"method.weights={path} is damaged: {broken[0]} is NaN or infinite")
    return arrays


def require_logits(network: "Network", n_channels: int) -> None:
    """Refuse a network whose module ends in an activation, such as a sigmoid or a ReLU.

    Its layers would not show `torch.sigmoid(x)` or `1 / (1 + exp(-x))`, so its output is tried:
    with random weights, a logit soon takes either sign. A module that cannot be tried passes,
    because training will say what is wrong with it.
    """
    low, high, columns = float("inf"), float("-inf"), 0
    with isolated():
        for output in _outputs(network, n_channels):
            low, high = min(low, output.min().item()), max(high, output.max().item())
            columns = output.numel() // WINDOWS
            # Of two outputs only the difference counts, and that of a log-softmax is a logit too.
            if (low < 0 < high) if columns == 1 else (low < 0 or high > 1):
                return
    if columns not in (1, 2) or low == high == 0:
        return
    if low < 0:
        found = "only negative values, as after a log-sigmoid or in one column of a log-softmax"
    elif high > 1:
        found = "no negative value, as after a ReLU"
    else:
        found = "only values from 0 to 1, as after a sigmoid or a softmax"
    raise InputError(
        f"{type(network).__name__}'s module returns {found}. It must return logits, for "
        "seizurebench applies the sigmoid itself; remove that last activation"
    )


def _outputs(network: "Network", n_channels: int) -> Iterator[Any]:
    try:
        module = network.build(n_channels).eval()
        module(windows := torch.randn(WINDOWS, n_channels, network.n_samples))  # Sizes lazy layers.
        # The plugin may hold on to this module, or to a trained part of it.
        own = dict(module.named_parameters())
    except Exception:
        return
    for trial in range(TRIALS):
        weights = {
            name: torch.randn_like(weights)
            * 2
            / (weights[0].numel() if weights.dim() > 1 else 1) ** 0.5
            for name, weights in own.items()
        }
        try:
            with torch.no_grad():
                scaled = torch.randn_like(windows) * 4.0 ** (trial % 3 - 1)
                output = torch.func.functional_call(module, weights, (scaled,))
                is_finite = output.isfinite().all()
        except Exception:
            return
        if is_finite:
            yield output
