"""What a method shows of itself besides scores: its paper's own numbers and figures."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from seizurebench.datasets.intervals import Interval


@dataclass(frozen=True)
class Series:
    """One line, set of points or set of bars in a `Chart`."""

    name: str
    """The label in the legend."""
    x: list[float]
    """The positions along the horizontal axis."""
    y: list[float]
    """The value at each position."""
    kind: Literal["line", "points", "bars"] = "line"
    """How the values are drawn."""

    @classmethod
    def of(
        cls, name: str, x: ArrayLike, y: ArrayLike, kind: Literal["line", "points", "bars"] = "line"
    ) -> "Series":
        """Make a series from arrays, rounded to the five significant digits that a chart needs."""
        xs, ys = ([float(f"{value:.5g}") for value in np.ravel(axis)] for axis in (x, y))
        return cls(name, xs, ys, kind)


@dataclass(frozen=True)
class Chart:
    """A figure that a method adds to the report, described as plain data."""

    title: str
    """The heading of the figure."""
    x_label: str
    """The label of the horizontal axis, with its unit."""
    y_label: str
    """The label of the vertical axis, with its unit."""
    series: list[Series]
    """What is drawn. Series that share a name share a colour and one legend entry."""
    seizures: list[Interval] = field(default_factory=list)
    """The (start, end) of each stretch of the horizontal axis to shade as a seizure."""


@dataclass(frozen=True)
class Diagnosis:
    """The numbers and figures that `Method.describe` and `Method.inspect` add to a run.

    Example:
        >>> spectrum = Series.of("seizure", x=[1, 2, 4], y=[0.5, 2 / 3, 0.25])
        >>> chart = Chart("Spectrum", "Frequency (Hz)", "Relative power", [spectrum])
        >>> Diagnosis({"paper/peak_hz": 2.0}, [chart]).charts[0].series[0].y
        [0.5, 0.66667, 0.25]
    """

    metrics: dict[str, float] = field(default_factory=dict)
    """Values by their full metric names, which start with `paper/` or `cost/`.

    If several folds give the same name, their mean is logged.
    """
    charts: list[Chart] = field(default_factory=list)
    """The figures. Of those that `inspect` makes, only one fold's are kept."""
