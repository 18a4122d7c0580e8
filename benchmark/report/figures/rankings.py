"""The charts that compare the runs of one ranking."""

from collections.abc import Sequence

from seizurebench.report.analysis.rankings import METRIC, Ranking
from seizurebench.report.analysis.runs import Run
from seizurebench.report.figures.figure import (
    MUTED,
    STYLES,
    Axis,
    Figure,
    Palette,
    Style,
    Trace,
    wrapped,
)
from seizurebench.report.tables.cells import marked
from seizurebench.report.tables.details import METRIC_NAMES, patient_metric, patient_names
from seizurebench.report.tables.main import ranking_title
from seizurebench.tracking.summary import BASELINES

RATE = (-0.02, 1.02)
SPEED = "time/detection_realtime_factor"


def leaders(ranking: Ranking) -> list[Run]:
    """As many runs as a chart can tell apart: each method's best, and then the next best."""
    best = {run.method: run for run in reversed(ranking.runs)}
    rivals = [run for run in ranking.runs if run.method not in BASELINES]
    chosen = sorted(rivals, key=lambda run: run is not best[run.method])[: len(STYLES)]
    chosen += [best[name] for name in BASELINES if name in best]
    return [run for run in ranking.runs if run in chosen]


class RankingFigures:
    def __init__(self, ranking: Ranking, palette: Palette) -> None:
        self._ranking = ranking
        runs = leaders(ranking)
        self._styles = dict(zip(runs, palette.styles([run.method for run in runs]), strict=True))
        self._subject = ranking_title(ranking)
        self._which = ""
        if len(runs) < len(ranking.runs):
            self._which = (
                f"{len(runs)} of {len(ranking.runs)} runs; each method's best goes first. "
            )

    def intervals(self) -> Figure:
        traces = [
            Trace("", [run.metrics[METRIC]], [row], style, "points", x_bounds=[_bounds(run)])
            for row, (run, style) in enumerate(self._styles.items())
        ]
        bars = "Bars are 95% intervals. " * any(map(_bounds, self._styles))
        return Figure(
            "The ranking", self._subject, Axis(METRIC_NAMES[METRIC]), Axis(names=self._names()),
            traces, reference_x=0.5, note=f"{self._which}{bars}The dashed line is chance.",
        )  # fmt: skip

    def roc(self) -> Figure:
        traces = [curve(run, "roc", self._name(run), s) for run, s in self._styles.items()]
        return roc_figure("ROC curves", self._subject, traces, self._which + self._repeat())

    def precision_recall(self) -> Figure:
        traces = self._curves("precision_recall")
        axes = Axis("Recall (sensitivity)", RATE), Axis("Precision", RATE)
        note = f"{self._which}{self._repeat()}Precision depends on the share of seizure time."
        return Figure("Precision and recall", self._subject, *axes, traces, note=note)

    def false_alarms(self) -> Figure:
        title = "Sensitivity against false alarms"
        if not (traces := self._curves("false_alarms")):
            withheld = self._ranking.runs[0].summary.scorecard.withheld
            why = withheld.get("event/fp_per_day", "no seizure was tested")
            return Figure(title, note=f"Not drawn: {why}.")
        axes = Axis("False alarms a day"), Axis("Event sensitivity", RATE)
        note = (
            f"{self._which}{self._repeat()}A point for each alarm threshold. A curve can turn "
            "back, because at low thresholds false alarms merge."
        )
        return Figure(title, self._subject, *axes, traces, note=note)

    def cost(self) -> Figure:
        title = "Quality against cost"
        timed = [run for run in self._ranking.runs if run.metrics.get(SPEED, 0) > 0]
        if not timed:
            return Figure(title, note="Not drawn: no run was timed.")

        def points(name: str, runs: Sequence[Run], style: Style) -> Trace:
            x, y = ([run.metrics[metric] for run in runs] for metric in (SPEED, METRIC))
            bounds = [] if style is MUTED else [_bounds(run) for run in runs]
            hints = [self._name(run) for run in runs]
            return Trace(name, x, y, style, "points", y_bounds=bounds, hints=hints)

        others = [run for run in timed if run not in self._styles]
        traces = [points("other runs", others, MUTED)] if others else []
        traces += [points(self._name(r), [r], s) for r, s in self._styles.items() if r in timed]
        axes = Axis("Detection speed (× real time)", log=True), Axis(METRIC_NAMES[METRIC])
        note = "Up and right is better. Time covers reading, features and scoring, not training."
        return Figure(title, self._subject, *axes, traces, note=note)

    def patients(self) -> Figure:
        runs = list(self._styles)
        if not (names := patient_names(runs)):
            return Figure("Patient by method", note="Not drawn: the data name no patients.")
        metric = patient_metric(runs)
        heat = [
            [run.summary.scorecard.patients.get(name, {}).get(metric) for name in names]
            for run in runs
        ]
        blank = "Uncoloured: that patient's test data have one class, or there are none."
        return Figure(
            f"Patient by method: {METRIC_NAMES[metric]}", self._subject,
            Axis("Patient", names=[wrapped(name, 20) for name in names]), Axis(names=self._names()),
            heat=heat, note=self._which + blank * any(None in row for row in heat),
        )  # fmt: skip

    def _curves(self, kind: str) -> list[Trace]:
        found = (curve(run, kind, self._name(run), style) for run, style in self._styles.items())
        return [trace for trace in found if trace]

    def _name(self, run: Run) -> str:
        marks = [mark for mark in run.marks if mark in ("external", "rescored")]
        return wrapped(marked(run.labels["method"], marks))

    def _names(self) -> list[str]:
        return [self._name(run) for run in self._styles]

    def _repeat(self) -> str:
        folds = self._ranking.runs[0].summary.scorecard.folds
        return "From the first repeat. " * any(fold["repeat"] for fold in folds)


def curve(run: Run, kind: str, name: str, style: Style) -> Trace | None:
    if (points := run.summary.scorecard.curves.get(kind)) is None:
        return None
    hints = [f"threshold {threshold}" for threshold in points.get("threshold", ())]
    joined = hints or len(points["x"]) == 1
    return Trace(
        name, points["x"], points["y"], style, "joined points" if joined else "line", hints=hints
    )


def roc_figure(title: str, subject: str, traces: Sequence[Trace | None], note: str = "") -> Figure:
    axes = Axis("False-positive rate", RATE), Axis("Sensitivity", RATE)
    drawn = [trace for trace in traces if trace]
    why = "Not drawn: the test data have one class only."
    return Figure(title, subject, *axes, drawn, note=note if drawn else why)


def _bounds(run: Run) -> Sequence[float] | None:
    return run.summary.scorecard.intervals.get(METRIC)
