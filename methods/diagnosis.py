"""What a method shows of itself besides scores: its paper's own numbers and figures."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from seizurebench.datasets.intervals import Interval


@dataclass(frozen=True)
class Series:
    name: str
    x: list[float]
    y: list[float]
    kind: Literal["line", "points", "bars"] = "line"

    @classmethod
    def of(
        cls, name: str, x: ArrayLike, y: ArrayLike, kind: Literal["line", "points", "bars"] = "line"
    ) -> "Series":
        """Keep five digits, which is all that a chart shows."""
        xs, ys = ([float(f"{value:.5g}") for value in np.ravel(axis)] for axis in (x, y))
        return cls(name, xs, ys, kind)


@dataclass(frozen=True)
class Chart:
    """Series that share a name share a colour and one legend entry."""

    title: str
    x_label: str
    y_label: str
    series: list[Series]
    seizures: list[Interval] = field(default_factory=list)
    """Stretches of the x axis to shade."""


@dataclass(frozen=True)
class Diagnosis:
    metrics: dict[str, float] = field(default_factory=dict)
    """Full metric names, under `paper/` or `cost/`."""
    charts: list[Chart] = field(default_factory=list)
