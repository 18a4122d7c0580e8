"""A fitted network as plain arrays, which hold no code and need no torch."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Weights:
    """A trained network as NumPy arrays, with the scale of its input and its losses in training."""

    arrays: Arrays = field(default_factory=dict)
    """The module's `state_dict`."""
    scale_uv: float = 1.0
    """What the samples are divided by."""
    losses: dict[str, list[float]] = field(default_factory=dict)
    """By epoch."""
