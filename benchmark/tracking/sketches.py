"""A run's main figures as SVG, for MLflow's pages.

They are written as text, in a millisecond, because Matplotlib would take longer than a small run.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape

from seizurebench.tracking.summary import Summary

WIDTH, LEFT, RIGHT, TOP, BOTTOM = 480, 60, 460, 50, 330
SCALE = 0.75
"""So that two fit beside each other in the compare view, which does not shrink them."""
COLOURS = ("#0072b2", "#e69f00", "#888888")
Points = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Axis:
    """One axis of a sketch: its label, its ticks as (value, text), and its scale."""

    label: str
    ticks: Sequence[tuple[float, str]] = tuple((n / 4, f"{n / 4:g}") for n in range(5))
    share: Callable[[float], float] = float
    """How far along the axis a value lies, from 0 to 1."""


def _log_share(rate: float) -> float:
    return math.log1p(rate) / math.log1p(1000)


RATES = Axis("False alarms a day", [(n, str(n)) for n in (0, 1, 10, 100, 1000)], _log_share)
CURVES = {
    "roc": (Axis("False positive rate"), Axis("Sensitivity")),
    "precision_recall": (Axis("Sensitivity"), Axis("Precision")),
    "false_alarms": (RATES, Axis("Share of seizures found")),
}


def sketches(summary: Summary, baselines: Mapping[str, Summary]) -> dict[str, str]:
    """Draw a run's curves beside those of its baselines, as SVG text by file name.

    The axes are the same for every run, so that figures compare side by side.
    """
    cards = {shown.labels["method"]: shown.scorecard for shown in (summary, *baselines.values())}
    marks = [summary.leakage, *(["simulated data"] if summary.data.simulated else [])]
    title = [f"{summary.labels['dataset']} · {summary.labels['protocol']}", ", ".join(marks)]
    found = {}
    for name in CURVES.keys() & summary.scorecard.curves.keys():
        lines = {
            label: list(zip(curve["x"], curve["y"], strict=True))
            for label, card in cards.items()
            if (curve := card.curves.get(name))
        }
        found[f"{name}.svg"] = _svg(title, *CURVES[name], lines, steps=name == "false_alarms")
    return found


def _svg(title: list[str], x: Axis, y: Axis, lines: Mapping[str, Points], *, steps: bool) -> str:
    def across(value: float) -> float:
        return round(LEFT + x.share(value) * (RIGHT - LEFT), 1)

    def down(value: float) -> float:
        return round(BOTTOM - y.share(value) * (BOTTOM - TOP), 1)

    parts = [_text(WIDTH / 2, 18 * row, text) for row, text in enumerate(title, start=1)]
    for value, label in x.ticks:
        parts += [
            _path(f"{across(value)},{TOP}V{BOTTOM}"),
            _text(across(value), BOTTOM + 16, label),
        ]
    for value, label in y.ticks:
        parts += [_path(f"{LEFT},{down(value)}H{RIGHT}"), _text(LEFT - 18, down(value) + 4, label)]
    parts.append(_text((LEFT + RIGHT) / 2, BOTTOM + 34, x.label))
    parts.append(f'<g transform="rotate(-90)">{_text(-(TOP + BOTTOM) / 2, 16, y.label)}</g>')
    # The run's own line is drawn last, on top.
    for number, (label, points) in reversed(list(enumerate(lines.items()))):
        colour, row = COLOURS[number % len(COLOURS)], BOTTOM + 56 + 16 * number
        if shown := [(across(a), down(b)) for a, b in points if x.share(a) <= 1]:
            moves = "".join(f"H{a}V{b}" if steps else f"L{a},{b}" for a, b in shown)
            parts.append(
                _path("{},{}".format(*shown[0]) + moves + (f"H{RIGHT}" if steps else ""), colour, 2)
            )
        parts += [_path(f"{LEFT},{row - 4}h20", colour, 2), _text(LEFT + 26, row, label, "start")]
    height = BOTTOM + 50 + 16 * len(lines)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH * SCALE:g}" '
        f'height="{height * SCALE:g}" '
        f'viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12">'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(parts)}</svg>'
    )


def _path(moves: str, colour: str = "#dddddd", width: int = 1) -> str:
    return f'<path d="M{moves}" fill="none" stroke="{colour}" stroke-width="{width}"/>'


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    printable = "".join(letter if letter.isprintable() else "?" for letter in text)
    short = printable if len(printable) <= 64 else f"{printable[:63]}…"
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(short)}</text>'
