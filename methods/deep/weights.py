"""A fitted network as plain arrays, which hold no code and need no torch."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.errors import InputError

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Weights:
    arrays: Arrays = field(default_factory=dict)
    """The module's `state_dict`."""
    scale_uv: float = 1.0
    """What the samples are divided by."""
    losses: dict[str, list[float]] = field(default_factory=dict)
    """By epoch."""


def read_safetensors(path: Path) -> Arrays:
    from safetensors import SafetensorError
    from safetensors.torch import load_file

    from seizurebench.methods.deep.modules import as_arrays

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
