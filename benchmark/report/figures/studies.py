"""The charts of a single run, of the leakage gap, and of sweeps and ablations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import isfinite
from typing import Any

from seizurebench.config.values import flattened
from seizurebench.report.analysis.gaps import METRIC, Gap
from seizurebench.report.analysis.metrics import METRIC_NAMES, why_not_shown
from seizurebench.report.analysis.runs import Run
from seizurebench.report.analysis.sweeps import SHARES, Sweep
from seizurebench.report.figures.figure import STYLES, Axis, Band, Figure, Palette, Trace, wrapped
from seizurebench.report.figures.rankings import curve, roc_figure
from seizurebench.report.tables.cells import marked
from seizurebench.report.tables.papers import gap_levels

MAX_VARIANTS = 20
LOG_RATIO = 40
"""Values that span more than this factor get a logarithmic axis."""


def own_figures(run: Run) -> list[Figure]:
    """Turn the charts that a method's `describe` and `inspect` made into figures."""
    figures = []
    for chart in run.summary.charts:
        names = list(dict.fromkeys(series["name"] for series in chart["series"]))
        if "Seizure" in names:  # So that the classes have the same colours in every figure.
            names = list(dict.fromkeys(["Background", "Seizure", *names]))
        styles = {name: STYLES[index % len(STYLES)] for index, name in enumerate(names)}
        traces = [
            Trace(
                wrapped(series["name"]),
                series["x"],
                series["y"],
                styles[series["name"]],
                series["kind"],
            )
            for series in chart["series"]
        ]
        bands = [Band("Seizure", chart["seizures"])] if chart["seizures"] else []
        axes = Axis(chart["x_label"]), Axis(chart["y_label"])
        title = f"{run.labels['method']}: {chart['title']}"
        figures.append(Figure(title, _subject(run), *axes, traces, bands))
    return figures


def timeline_figures(
    run: Run, stretches: Sequence[Mapping[str, Any]]
) -> Iterator[tuple[str, Figure]]:
    """A label and a figure for each recording, those with seizures first."""
    alarms_set = run.summary.config["alarms"]
    threshold = None if alarms_set.get("budget_per_day") else alarms_set["threshold"]
    line = "The dashed line is the alarm threshold."
    if threshold is None:
        line = "Each fold chose its own threshold; the run's details list them."
    by_recording = defaultdict(list)
    for stretch in stretches:
        by_recording[stretch["recording"]].append(stretch)
    for name, own in sorted(by_recording.items(), key=lambda e: not _all(e[1], "seizures")):
        seizures, alarms = _all(own, "seizures"), _all(own, "alarms")
        bands = [Band("Seizure", seizures), Band("Alarm", alarms, "#222222", 1, (0.01, 0.05))]
        patient = own[0]["patient"]
        title = f"{name}, patient {patient}" if patient and patient not in name else name
        step_s = max(timeline["step_s"] for timeline in own)
        note = f"The highest score in each {step_s} s. " if step_s > 1 else ""
        figure = Figure(
            title, _subject(run), Axis("Time in the file (s)"), Axis("Score", (-0.1, 1.04)),
            [_scores(timeline) for timeline in own], [band for band in bands if band.spans],
            reference_y=threshold, note=note + line,
        )  # fmt: skip
        yield f"{title} ({len(seizures)} seizure{'s' if len(seizures) != 1 else ''})", figure


def _scores(stretch: Mapping[str, Any]) -> Trace:
    """The last score is given twice, so that its step has a width."""
    scores = [percent / 100 for percent in (*stretch["percent"], stretch["percent"][-1])]
    start_s = round(stretch["start_s"], 2)
    start_s = int(start_s) if start_s % 1 == 0 else start_s
    times = [round(start_s + step * stretch["step_s"], 2) for step in range(len(scores))]
    return Trace("Score", times, scores, STYLES[0], "steps")


def _all(stretches: Sequence[Mapping[str, Any]], kind: str) -> list[list[float]]:
    return [span for stretch in stretches for span in stretch[kind]]


def _subject(run: Run) -> str:
    return marked(" · ".join(run.labels.values()), run.marks)


def gap_figure(subject: str, gaps: Sequence[Gap], palette: Palette) -> Figure:
    """Draw each method's balanced accuracy at each leakage level."""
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
    if any(variant.run not in drawn for variant in sweep.variants):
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
    note = "Bars are 95% intervals. " if any(any(trace.y_bounds) for trace in traces) else ""
    note += "Open markers are leaky." if any(any(trace.hollow) for trace in traces) else ""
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
                [difference.value for difference in own.values()],
                [row + _dodge(index, len(metrics), 0.6) for row in own],
                STYLES[SHARES.index(metric)],
                "points",
                x_bounds=[difference.interval for difference in own.values()],
            )
        )
    names = [_named(variant.change, variant.run, sweep) for variant in variants]
    note = "Bars are 95% intervals. " if any(any(trace.x_bounds) for trace in traces) else ""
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
