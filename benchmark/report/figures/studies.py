"""The charts of the leakage gap, and of sweeps and ablations."""

from collections import defaultdict
from collections.abc import Sequence
from math import isfinite

from seizurebench.config.compose import flattened
from seizurebench.report.analysis.gaps import METRIC, Gap
from seizurebench.report.analysis.metrics import METRIC_NAMES, why_not_shown
from seizurebench.report.analysis.runs import Run
from seizurebench.report.analysis.sweeps import SHARES, Sweep
from seizurebench.report.figures.figure import STYLES, Axis, Figure, Palette, Trace, wrapped
from seizurebench.report.figures.rankings import curve, roc_figure
from seizurebench.report.tables.cells import marked
from seizurebench.report.tables.papers import gap_levels

MAX_VARIANTS = 20
LOG_RATIO = 40
"""Values that span more than this factor get a logarithmic axis."""


def fall_figure(subject: str, gaps: Sequence[Gap], palette: Palette) -> Figure:
    traces, levels = [], gap_levels(gaps[0])
    styles = palette.styles([gap.method for gap in gaps])
    for index, (gap, style) in enumerate(zip(gaps, styles, strict=True)):
        runs, shift = gap.runs, _dodge(index, len(gaps), 0.3)
        traces.append(
            Trace(
                wrapped(gap.label),
                [levels.index(run.summary.leakage) + shift for run in runs],
                [run.metrics[METRIC] for run in runs],
                style,
                "joined points",
                y_bounds=[_bounds(run, METRIC) for run in runs],
                hollow=["leaky" in run.marks for run in runs],
                hints=[run.labels["protocol"] for run in runs],
            )
        )
    note = "Open markers are leaky. Bars are 95% intervals. The dashed line is chance."
    axes = Axis(names=[level.capitalize() for level in levels]), Axis(METRIC_NAMES[METRIC])
    return Figure("The leakage gap", subject, *axes, traces, reference_y=0.5, note=note)


def sweep_figures(sweep: Sweep) -> dict[str, Figure]:
    """Curves over each numeric key that was swept alone, and differences if those omit any."""
    subject = marked(sweep.name, sweep.base.marks)
    figures = {}
    series = _numeric_series(sweep)
    for key, runs in series.items():
        figures[f"curve-{key}"] = _curve_figure(subject, key, runs)
        # The ends and values between them, as many as there are colours.
        values = list(runs)
        last, count = len(values) - 1, min(len(values), len(STYLES))
        chosen = [values[round(step * last / (count - 1))] for step in range(count)]
        traces = [
            curve(runs[value], "roc", _named(f"{key}={value:g}", runs[value], sweep), style)
            for value, style in zip(chosen, STYLES, strict=False)
        ]
        figures[f"roc-{key}"] = roc_figure(f"ROC by {key}", subject, traces)
    drawn = {run for runs in series.values() for run in runs.values()}
    if any(each.run not in drawn for each in sweep.variants):
        figures = {"differences": _difference_figure(subject, sweep), **figures}
    return figures


def _numeric_series(sweep: Sweep) -> dict[str, dict[float, Run]]:
    base = flattened(sweep.base.summary.config)
    found: dict[str, dict[float, Run]] = defaultdict(dict)
    for variant in sweep.variants:
        if len(variant.changes) == 1:
            ((key, value),) = variant.changes.items()
            if _is_number(value) and not key.endswith("seed"):
                found[key][value] = variant.run
    for key, runs in found.items():
        if _is_number(base.get(key)):
            runs[base[key]] = sweep.base
    enough = min(3, len(sweep.variants) + 1)
    return {key: dict(sorted(runs.items())) for key, runs in found.items() if len(runs) >= enough}


def _curve_figure(subject: str, key: str, runs: dict[float, Run]) -> Figure:
    traces = []
    for metric, style in zip(SHARES, STYLES, strict=False):
        if own := {value: run for value, run in runs.items() if not why_not_shown(run, metric)}:
            traces.append(
                Trace(
                    METRIC_NAMES[metric],
                    list(own),
                    [run.metrics[metric] for run in own.values()],
                    style,
                    "joined points",
                    y_bounds=[_bounds(run, metric) for run in own.values()],
                    hollow=["leaky" in run.marks for run in own.values()],
                )
            )
    axes = Axis(key, log=min(runs) > 0 and max(runs) > LOG_RATIO * min(runs)), Axis("Score")
    note = "Bars are 95% intervals. " * any(any(each.y_bounds) for each in traces)
    note += "Open markers are leaky." * any(any(each.hollow) for each in traces)
    return Figure(f"Scores by {key}", subject, *axes, traces, note=note)


def _difference_figure(subject: str, sweep: Sweep) -> Figure:
    variants = sweep.variants[:MAX_VARIANTS]
    metrics = [name for name in sweep.metrics if name in SHARES]
    traces = []
    for index, metric in enumerate(metrics):
        shown = {r: v for r, v in enumerate(variants) if not why_not_shown(v.run, metric)}
        own = {row: variant.differences[metric] for row, variant in shown.items()}
        traces.append(
            Trace(
                METRIC_NAMES[metric],
                [each.value for each in own.values()],
                [row + _dodge(index, len(metrics), 0.6) for row in own],
                STYLES[SHARES.index(metric)],
                "points",
                x_bounds=[each.interval for each in own.values()],
            )
        )
    names = [_named(each.change, each.run, sweep) for each in variants]
    note = "Bars are 95% intervals. " * any(any(each.x_bounds) for each in traces)
    if len(variants) < len(sweep.variants):
        note += f"The first {len(variants)} of {len(sweep.variants)} variants."
    axes = Axis("Variant minus base"), Axis(names=names)
    return Figure("What each change does", subject, *axes, traces, reference_x=0, note=note)


def _named(name: str, run: Run, sweep: Sweep) -> str:
    return wrapped(marked(name, (mark for mark in run.marks if mark not in sweep.base.marks)))


def _dodge(index: int, count: int, width: float) -> float:
    """Sets neighbours a little apart, so that their intervals do not hide each other."""
    return round(width * ((index + 0.5) / count - 0.5), 3)


def _bounds(run: Run, metric: str) -> Sequence[float] | None:
    return run.summary.scorecard.intervals.get(metric)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and isfinite(value)
