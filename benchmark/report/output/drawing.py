"""Draw a figure with matplotlib, as templates/charts.js does with plotly."""

import io
import math
import struct
import textwrap
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from seizurebench.report.figures.figure import Axis, Bounds, Figure, Trace
from seizurebench.terminal import MISSING, printable

WIDTH_IN, DPI = 6.5, 300
SMALL_WIDTH_IN, SMALL_PLOT_IN = 3.75, 2.3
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
    "axes.titley": 1,  # No ticks stand above a plot, so none need be measured.
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e9ec",
    "text.hinting": "no_hinting",  # It is slow, and only helps at a screen's resolution.
    "text.parse_math": False,  # A name with two $ in it is no formula.
    "svg.fonttype": "none",
    "svg.hashsalt": "seizurebench",
}


def draw(figure: Figure) -> dict[str, bytes]:
    """Draw a figure, and return the content of its file in each format, by suffix."""
    with _our_style():
        canvas = _canvas(figure)
        pixels: Any = FigureCanvasAgg(canvas)
        _lay_out(canvas)
        pixels.draw()
        png = _png(np.asarray(pixels.buffer_rgba()))
        return {"svg": _svg(canvas).encode(), "png": png}


def draw_small(figure: Figure) -> str:
    """An SVG of the figure's lines, of which two fit side by side in MLflow's compare view.

    Every run draws a few, so margins are fixed and the empty plot is used again: making ticks and
    laying them out takes longer than all the rest. Both axes need limits.
    """
    titles = "\n".join(_filled(text, 50) for text in (figure.title, figure.subject))
    names = [trace.name for trace in figure.traces]
    above = 0.1 + 0.15 * len(titles.splitlines())
    below = 0.55 + 0.17 * len("\n".join(names).splitlines())
    height = below + SMALL_PLOT_IN + above
    with _our_style(), ExitStack() as clearing:
        canvas, axes = _empty_plot(figure.x, figure.y)
        canvas.set_size_inches(SMALL_WIDTH_IN, height)
        axes.set_position((0.16, below / height, 0.78, SMALL_PLOT_IN / height))
        lines = [_trace(axes, trace) for trace in figure.traces]
        title = canvas.text(0.02, 1 - 0.05 / height, titles, va="top", fontsize=8)
        legend = canvas.legend(lines, names, loc="lower left", frameon=False, fontsize=8)
        for artist in (*lines, title, legend):
            clearing.callback(artist.remove)
        return _svg(canvas)


def _lay_out(canvas: matplotlib.figure.Figure) -> None:
    """Place everything once, so that no format has to measure the ticks' labels again."""
    ConstrainedLayoutEngine().execute(canvas)
    canvas.set_layout_engine(None)
    for axes in canvas.axes:
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_tightbbox()  # This moves the label to its final place.
            place = axis.label.get_transform().transform(axis.label.get_position())
            axis.set_label_coords(*axes.transAxes.inverted().transform(place))


def _svg(canvas: matplotlib.figure.Figure) -> str:
    buffer = io.StringIO()
    canvas.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def _png(rgba: NDArray[np.uint8]) -> bytes:
    """Pillow tries five filters on every row, which takes most of its time and gains no space."""
    height, width, _ = rgba.shape
    packer = zlib.compressobj(3)
    rows = [packer.compress(b"\0" + row.tobytes()) for row in rgba]  # 0 stands for no filter.
    dots_per_metre = round(DPI / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),  # 8 bits each of RGBA.
        b"pHYs" + struct.pack(">IIB", dots_per_metre, dots_per_metre, 1),
        b"IDAT" + b"".join(rows) + packer.flush(),
        b"IEND",
    )
    framed = ((len(c) - 4).to_bytes(4) + c + zlib.crc32(c).to_bytes(4) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


@cache
def _empty_plot(x: Axis, y: Axis) -> tuple[matplotlib.figure.Figure, Axes]:
    canvas = matplotlib.figure.Figure()
    axes = canvas.add_axes((0, 0, 1, 1))
    _set_axes(axes, Figure("", x=x, y=y))
    axes.minorticks_off()
    # Places that are given need not be found by measuring every tick's label.
    axes.xaxis.set_label_coords(0.5, -0.12)
    axes.yaxis.set_label_coords(-0.13, 0.5)
    return canvas, axes


@contextmanager
def _our_style() -> Iterator[None]:
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        # The SVG keeps such a character as text, and the PNG shows a box.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def _canvas(figure: Figure) -> matplotlib.figure.Figure:
    lines = sum(max(2, name.count("\n") + 1) for name in figure.y.names)
    height = 1.9 + 0.14 * lines + 0.6 * bool(figure.heat) if lines else 4.4
    canvas = matplotlib.figure.Figure((WIDTH_IN, height), DPI, layout="constrained")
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
        low, high = x.limits or axes.get_xlim()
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
