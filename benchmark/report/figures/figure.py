"""What a chart shows, in no library's terms. The page and the figure files both draw this."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from seizurebench.terminal import printable

Bounds = Sequence[float] | None


@dataclass(frozen=True)
class Style:
    """The colour, marker and dash by which one series is told from the others."""

    colour: str
    marker: Literal["circle", "square", "diamond", "triangle-up", "triangle-down", "hexagon"]
    dash: Literal["solid", "dash", "dashdot", "dot"]


# Okabe and Ito's colours, each with a marker and a dash that survive printing in grey.
STYLES = (
    Style("#0072B2", "circle", "solid"),
    Style("#D55E00", "square", "dash"),
    Style("#009E73", "diamond", "dashdot"),
    Style("#CC79A7", "triangle-up", "solid"),
    Style("#E69F00", "triangle-down", "dashdot"),
    Style("#56B4E9", "hexagon", "dash"),
)
BASELINE_STYLES = {
    "line_length": Style("#333333", "square", "dot"),
    "chance": Style("#8C8C8C", "circle", "dot"),
    "blind": Style("#8C8C8C", "diamond", "dash"),
}
MUTED = Style("#B5BCC4", "circle", "solid")


@dataclass(frozen=True)
class Axis:
    """One axis of a figure, which is numeric unless it has `names`."""

    label: str = ""
    limits: tuple[float, float] | None = None
    log: bool = False
    names: Sequence[str] = ()
    """Categories at 0, 1, 2 and so on. On a y axis the first is at the top."""


@dataclass(frozen=True)
class Trace:
    """One line, set of points or set of bars in a figure.

    Traces that share a name share one legend entry. One without a name has none.
    """

    name: str
    x: Sequence[float]
    y: Sequence[float]
    style: Style
    kind: Literal["line", "points", "joined points", "steps", "bars"] = "line"
    x_bounds: Sequence[Bounds] = ()
    y_bounds: Sequence[Bounds] = ()
    hollow: Sequence[bool] = ()
    hints: Sequence[str] = ()
    """Shown when the pointer rests on a point."""


@dataclass(frozen=True)
class Band:
    """Stretches of the x axis, shaded between two shares of the plot's height."""

    name: str
    spans: Sequence[Sequence[float]]
    colour: str = "#E69F00"
    opacity: float = 0.25
    height: tuple[float, float] = (0, 1)


@dataclass(frozen=True)
class Figure:
    """One chart as plain data: its titles, axes, traces and shaded bands, or a heat map."""

    title: str
    subject: str = ""
    """The data and protocol with their marks, which must travel with an exported figure."""
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    traces: Sequence[Trace] = ()
    bands: Sequence[Band] = ()
    heat: Sequence[Sequence[float | None]] = ()
    """Values from 0 to 1, a row for each name on the y axis."""
    reference_x: float | None = None
    reference_y: float | None = None
    note: str = ""
    """How to read it."""

    @property
    def is_drawn(self) -> bool:
        return bool(self.traces or self.heat)


class Palette:
    """Gives a method the same style in every chart, unless a variant of it took that one."""

    def __init__(self, methods: Iterable[str]) -> None:
        names = sorted(set(methods) - set(BASELINE_STYLES))
        self._usual = {name: STYLES[index % len(STYLES)] for index, name in enumerate(names)}
        self._usual |= BASELINE_STYLES

    def styles(self, methods: Sequence[str]) -> list[Style]:
        first: dict[Style, int] = {}
        for index, method in enumerate(methods):
            first.setdefault(self._usual[method], index)
        chosen = {index: style for style, index in first.items()}
        free = iter(s for s in (*STYLES, *BASELINE_STYLES.values()) if s not in first)
        return [chosen.get(index) or next(free, MUTED) for index in range(len(methods))]


def wrapped(label: str, width: int = 30) -> str:
    """Wrap a label to at most three lines. The middle gives way, as variants differ at the end."""
    lines = textwrap.wrap(printable(label), width) or [""]
    return "\n".join(lines if len(lines) <= 3 else [lines[0], f"… {lines[-2]}", lines[-1]])
