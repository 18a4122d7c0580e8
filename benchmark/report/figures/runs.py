"""The charts of a single run: its method's own figures, and its timelines."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from seizurebench.report.analysis.runs import Run
from seizurebench.report.figures.figure import STYLES, Axis, Band, Figure, Trace, wrapped
from seizurebench.report.tables.cells import marked


def own_figures(run: Run) -> list[Figure]:
    figures = []
    for chart in run.summary.charts:
        names = list(dict.fromkeys(each["name"] for each in chart["series"]))
        if "Seizure" in names:  # So that the classes have the same colours in every figure.
            names = list(dict.fromkeys(["Background", "Seizure", *names]))
        styles = {name: STYLES[index % len(STYLES)] for index, name in enumerate(names)}
        traces = [
            Trace(wrapped(each["name"]), each["x"], each["y"], styles[each["name"]], each["kind"])
            for each in chart["series"]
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
        step_s = max(each["step_s"] for each in own)
        note = f"The highest score in each {step_s} s. " * (step_s > 1)
        figure = Figure(
            title, _subject(run), Axis("Time in the file (s)"), Axis("Score", (-0.1, 1.04)),
            [_scores(each) for each in own], [band for band in bands if band.spans],
            reference_y=threshold, note=note + line,
        )  # fmt: skip
        yield f"{title} ({len(seizures)} seizure{'s' * (len(seizures) != 1)})", figure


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
