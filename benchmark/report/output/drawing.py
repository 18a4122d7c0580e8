"""Draw a figure with matplotlib, as templates/charts.js does with plotly."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from seizurebench.report.figures.figure import Bounds, Figure, Trace
from seizurebench.report.tables.cells import MISSING, printable

FORMATS: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}
WIDTH_IN, DPI = 6.5, 300
MAX_LABELLED_CELLS = 16
MAX_TICKS = 40
MARKERS = {
    "circle": "o", "square": "s", "diamond": "D", "triangle-up": "^", "triangle-down": "v",
    "hexagon": "h",
}  # fmt: skip
DASHES = {"solid": "-", "dash": "--", "dashdot": "-.", "dot": ":"}
REFERENCE_LINE: dict[str, Any] = {"color": "#555555", "linewidth": 0.8, "linestyle": "--"}
SETTINGS = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e9ec",
    "text.parse_math": False,  # A name with two $ in it is no formula.
    "svg.fonttype": "none",
    "svg.hashsalt": "seizurebench",
}


def draw(figure: Figure) -> dict[str, bytes]:
    """The file's content in each format."""
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        # The SVG keeps such a character as text, and the PNG shows a box.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        canvas = _canvas(figure)
        # Lay out once; with an engine set, every save would render twice.
        ConstrainedLayoutEngine().execute(canvas)
        canvas.set_layout_engine(None)
        files = {}
        for suffix, options in FORMATS.items():
            buffer = io.BytesIO()
            canvas.savefig(buffer, format=suffix, dpi=DPI, **options)
            files[suffix] = buffer.getvalue()
    return files


def _canvas(figure: Figure) -> matplotlib.figure.Figure:
    lines = sum(max(2, name.count("\n") + 1) for name in figure.y.names)
    height = 1.9 + 0.14 * lines + 0.6 * bool(figure.heat) if lines else 4.4
    canvas = matplotlib.figure.Figure((WIDTH_IN, height), layout="constrained")
    axes = canvas.subplots()
    canvas.suptitle(_filled(figure.title, 70), x=0.01, ha="left", fontweight="bold", fontsize=10)
    caption = [
        _filled(text, 70 if lines else 100) for text in (figure.subject, figure.note) if text
    ]
    axes.set_title("\n".join(caption), loc="left", fontsize=7.5, color="#444444")

    legend: dict[str, Any] = {}
    bars = [trace for trace in figure.traces if trace.kind == "bars"]
    for trace in figure.traces:
        handle = _bars(axes, trace, bars) if trace.kind == "bars" else _trace(axes, trace)
        if trace.name and (trace.name not in legend or trace.kind == "points"):
            legend[trace.name] = handle
    for band in figure.bands:
        for start, end in band.spans:
            patch = axes.axvspan(start, end, *band.height, color=band.colour, alpha=band.opacity)
            legend.setdefault(band.name, patch)
    if figure.reference_x is not None:
        axes.axvline(figure.reference_x, **REFERENCE_LINE)
    if figure.reference_y is not None:
        axes.axhline(figure.reference_y, **REFERENCE_LINE)
    if figure.heat:
        _heat(canvas, axes, figure)
    _set_axes(axes, figure)
    if legend:
        place: Any = "outside lower center"
        canvas.legend(legend.values(), legend, loc=place, ncols=3, frameon=False, fontsize=8)
    return canvas


def _trace(axes: Axes, trace: Trace) -> Any:
    style = trace.style
    (line,) = axes.plot(
        trace.x,
        trace.y,
        color=style.colour,
        linestyle="none" if trace.kind == "points" else DASHES[style.dash],
        linewidth=1.4,
        marker=MARKERS[style.marker] if "points" in trace.kind else None,
        markersize=5 if len(trace.x) < 30 else 2.5,
        drawstyle="steps-post" if trace.kind == "steps" else "default",
    )
    # Bars are drawn between their ends, for an interval need not hold its estimate.
    if across := _ends(trace.y, trace.x_bounds):
        axes.hlines(across[0], across[1], across[2], colors=style.colour, linewidth=1)
    if up := _ends(trace.x, trace.y_bounds):
        axes.vlines(up[0], up[1], up[2], colors=style.colour, linewidth=0.8)
    for x, y, hollow in zip(trace.x, trace.y, trace.hollow, strict=False):
        if hollow:
            marker = MARKERS[style.marker]
            axes.plot(x, y, marker=marker, color=style.colour, mfc="white", ms=6, zorder=3)
    return line


def _ends(places: Sequence[float], bounds: Sequence[Bounds]) -> list[Any]:
    """The places, low ends and high ends of the intervals that exist."""
    rows = [(place, *ends) for place, ends in zip(places, bounds, strict=False) if ends]
    return list(zip(*rows, strict=True))


def _bars(axes: Axes, trace: Trace, all_bars: Sequence[Trace]) -> Any:
    gaps = np.diff(np.unique(np.concatenate([trace.x for trace in all_bars])))
    width = 0.8 * (gaps.min() if len(gaps) else 1) / len(all_bars)
    shift = (all_bars.index(trace) - (len(all_bars) - 1) / 2) * width
    return axes.bar(np.add(trace.x, shift), trace.y, width, color=trace.style.colour)


def _heat(canvas: matplotlib.figure.Figure, axes: Axes, figure: Figure) -> None:
    values = np.array(figure.heat, dtype=float)
    rows, columns = (np.arange(count + 1) - 0.5 for count in values.shape)
    mesh = axes.pcolormesh(columns, rows, values, cmap="cividis", vmin=0, vmax=1)
    canvas.colorbar(mesh, ax=axes)
    if len(figure.x.names) <= MAX_LABELLED_CELLS:
        for (row, column), value in np.ndenumerate(values):
            text = MISSING if math.isnan(value) else f"{value:.2f}"
            colour = "white" if value < 0.5 else "black"
            axes.text(column, row, text, ha="center", va="center", fontsize=7, color=colour)


def _set_axes(axes: Axes, figure: Figure) -> None:
    x, y = figure.x, figure.y
    axes.set(xlabel=printable(x.label), ylabel=printable(y.label))
    if x.log:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        low, high = axes.get_xlim()
        if high < 100 * low:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        if high < 5 * low:
            axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.xaxis.set_minor_formatter(NullFormatter())
    if x.names:
        every = math.ceil(len(x.names) / MAX_TICKS)
        turned = bool(figure.heat) and sum(map(len, x.names)) > 45
        axes.set_xticks(range(0, len(x.names), every), x.names[::every], rotation=90 * turned)
        axes.set_xlim(-0.5, len(x.names) - 0.5)
    if y.names:
        axes.set_yticks(range(len(y.names)), y.names)
        axes.set_ylim(len(y.names) - 0.5, -0.5)
    if x.limits:
        axes.set_xlim(x.limits)
    if y.limits:
        axes.set_ylim(y.limits)
    axes.grid(not figure.heat)


def _filled(text: str, width: int) -> str:
    """Marks stand at the end of a text, so a long one loses its middle."""
    lines = textwrap.wrap(printable(text), width)
    return "\n".join(lines if len(lines) <= 4 else [*lines[:2], f"… {lines[-2]}", lines[-1]])
