"""A run's curves beside its baselines', as the SVG files that MLflow's pages show."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Literal

from seizurebench.engine.caching.cache import Cache, Entry
from seizurebench.engine.execution.workers import Workers
from seizurebench.memory import making_lasting_objects
from seizurebench.report.figures.figure import BASELINE_STYLES, STYLES, Axis, Figure, Trace, wrapped
from seizurebench.report.output.drawer import picture_key
from seizurebench.tracking.flattery import MAX_ALARM_SHARE
from seizurebench.tracking.summary import Summary

SHARES = (-0.02, 1.02)
RATES = (0.1, 1000)
AXES = {
    "roc": (Axis("False-positive rate", SHARES), Axis("Sensitivity", SHARES)),
    "precision_recall": (Axis("Sensitivity", SHARES), Axis("Precision", SHARES)),
    "false_alarms": (
        Axis("False alarms a day", RATES, log=True),
        Axis("Share of seizures found", SHARES),
    ),
}
"""By the curve's name. They are the same for every run, so that figures compare side by side."""


def figure_files(
    summary: Summary,
    baselines: Mapping[str, Summary] = {},
    cache: Cache | None = None,
    workers: Workers | None = None,
) -> dict[str, str]:
    """The SVG of each curve that the run has, by file name. With a cache, each is drawn once."""

    def is_cached(figure: Figure) -> bool:
        return bool(cache and cache.has("figures", picture_key(figure)))

    curves = [curve for curve in AXES if curve in summary.scorecard.curves]
    figures = [_figure(curve, summary, baselines) for curve in curves]
    draw = partial(_svg, cache=cache)
    svgs = (workers or Workers()).map(draw, figures, len(figures), "figures", is_cached)
    return {f"{curve}.svg": svg for curve, svg in zip(curves, svgs, strict=True)}


def _figure(curve: str, summary: Summary, baselines: Mapping[str, Summary]) -> Figure:
    styled = [(baseline, BASELINE_STYLES[name]) for name, baseline in baselines.items()]
    traces = []
    for shown, style in (*styled, (summary, STYLES[0])):  # The run's own line lies on top.
        if points := shown.scorecard.curves.get(curve):
            name = wrapped(shown.labels["method"], 50)
            if curve == "false_alarms":
                traces.append(Trace(name, *_false_alarm_steps(points), style, "steps"))
            else:
                kind: Literal["line", "points"] = "line" if points["x"][1:] else "points"
                traces.append(Trace(name, points["x"], points["y"], style, kind))
    marks = [summary.leakage, *(["simulated data"] if summary.data.simulated else [])]
    title = f"{summary.labels['dataset']} · {summary.labels['protocol']}"
    return Figure(title, ", ".join(marks), *AXES[curve], traces)


def _false_alarm_steps(points: Mapping[str, Sequence[float]]) -> tuple[list[float], list[float]]:
    """A logarithmic axis has no 0, so that lies at its left edge. The last step runs to the end."""
    lowest, highest = RATES
    # An alarm that hardly ever ends finds every seizure and counts once, so it is left out.
    kept = [n for n, share in enumerate(points["alarm_share"]) if share <= MAX_ALARM_SHARE]
    rates, found = [max(points["x"][n], lowest) for n in kept], [points["y"][n] for n in kept]
    return ([*rates, max(*rates, highest)], [*found, found[-1]]) if kept else ([], [])


def _svg(figure: Figure, cache: Cache | None) -> str:
    key = picture_key(figure)
    if cache and (known := cache.get("figures", key)):
        return str(known.facts["svg"])
    # Importing matplotlib would take a fifth of a fully cached run's time.
    with making_lasting_objects():
        from seizurebench.report.output.drawing import draw_small

    svg = draw_small(figure)
    if cache:
        cache.put("figures", key, Entry(facts={"svg": svg}))
    return svg
