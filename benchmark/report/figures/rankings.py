"""The charts that compare the runs of one ranking."""

from collections.abc import Sequence

from seizurebench.report.analysis.metrics import (
    AT_BUDGET,
    FALSE_ALARMS,
    METRIC_NAMES,
    PATIENT_AUROC,
    POOLED_AUROC,
    SZCORE_RATE,
    is_over_budget,
    lower_is_better,
    why_not_shown,
)
from seizurebench.report.analysis.papers import results_beside
from seizurebench.report.analysis.rankings import Ranking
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
from seizurebench.report.tables.details import patient_metric, patient_names
from seizurebench.report.tables.papers import RATE_NAME, szcore_note
from seizurebench.report.tables.rankings import ranking_title
from seizurebench.scoring.alarms.curves import BUDGETS
from seizurebench.scoring.names import OVER_BUDGET
from seizurebench.tracking.flattery import MAX_ALARM_SHARE, why_borrowed
from seizurebench.tracking.summary import BASELINES

RATE = (-0.02, 1.02)
PUBLISHED = {
    False: ("published", Style("#555555", "diamond", "solid")),
    True: ("published, trained on it", Style("#555555", "triangle-down", "solid")),
}
SPEED = "time/detection_realtime_factor"


def leaders(ranking: Ranking) -> list[Run]:
    """As many runs as a chart can tell apart: each method's best, and then the next best."""
    best = {run.entrant: run for run in reversed(ranking.shown)}
    rivals = [run for run in ranking.shown if run.entrant not in BASELINES]
    chosen = sorted(rivals, key=lambda run: run is not best[run.entrant])[: len(STYLES)]
    chosen += [best[name] for name in BASELINES if name in best]
    return [run for run in ranking.runs if run in chosen]


class RankingFigures:
    """Makes each chart of one ranking, for as many of its leaders as can be told apart."""

    def __init__(self, ranking: Ranking, palette: Palette) -> None:
        self._ranking = ranking
        self._metric = ranking.criterion.metric
        runs = leaders(ranking)
        self._styles = dict(zip(runs, palette.styles([run.method for run in runs]), strict=True))
        self._subject = ranking_title(ranking)
        self._which = ""
        if len(runs) < len(ranking.runs):
            self._which = (
                f"{len(runs)} of {len(ranking.runs)} runs; each method's best goes first. "
            )

    def intervals(self) -> Figure:
        metric = self._metric
        traces = [
            Trace("", [run.metrics[metric]], [row], style, "points", x_bounds=[self._bounds(run)])
            for row, (run, style) in enumerate(self._styles.items())
            if self._ranking.criterion.ranks(run)
        ]
        is_auroc = metric in (PATIENT_AUROC, POOLED_AUROC)
        note = self._which + (
            "Bars are 95% intervals. " if any(map(self._bounds, self._styles)) else ""
        )
        return Figure(
            "The ranking", self._subject, Axis(self._ranking.criterion.name),
            Axis(names=self._names()), traces, reference_x=0.5 if is_auroc else None,
            note=note + ("The dashed line is chance." if is_auroc else ""),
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
        traces = []
        for run, style in self._styles.items():
            # An earlier release's curve has another rate on its x axis.
            is_current = "alarm_share" in run.summary.scorecard.curves.get("false_alarms", {})
            if is_current and not why_borrowed(run.summary):
                traces.append(_alarm_curve(run, self._name(run), style))
        note = (
            f"{self._which}{self._repeat()}Each point is an alarm threshold, and the dashed line "
            "is the budget. All false alarms are divided by the background outside the seizures' "
            f"tolerance. A curve ends where {MAX_ALARM_SHARE:.0%} of that is under alarm."
        )
        return Figure(
            "Sensitivity against false alarms", self._subject, Axis(METRIC_NAMES[FALSE_ALARMS]),
            Axis("Event sensitivity", RATE), traces, reference_x=BUDGETS[0], note=note,
        )  # fmt: skip

    def szcore(self) -> Figure:
        """Apart from our curves, for SzCORE's rate has another denominator than theirs."""
        results, traces = results_beside(self._ranking), []
        for trained, (name, style) in PUBLISHED.items():
            if own := [result for result in results if result.trained_on_it == trained]:
                x, y = [result.fp_per_day for result in own], [result.sensitivity for result in own]
                hints, hollow = [result.name for result in own], [True] * len(own)
                traces.append(Trace(name, x, y, style, "points", hollow=hollow, hints=hints))
        for run, style in self._styles.items() if results else ():
            if not any(why_not_shown(run, metric) for metric in (SZCORE_RATE, "event/sensitivity")):
                x, y = [run.metrics[SZCORE_RATE]], [run.metrics["event/sensitivity"]]
                traces.append(Trace(self._name(run), x, y, style, "points"))
        note = f"Filled markers are our runs, at their own alarms. Open ones: {szcore_note()}"
        axes = Axis(RATE_NAME), Axis("Event sensitivity", RATE)
        return Figure("Beside SzCORE's published results", self._subject, *axes, traces, note=note)

    def cost(self) -> Figure:
        title = "Quality against cost"
        timed = [run for run in self._ranking.ranks if run.metrics.get(SPEED, 0) > 0]

        def points(name: str, runs: Sequence[Run], style: Style) -> Trace:
            x, y = ([run.metrics[metric] for run in runs] for metric in (SPEED, self._metric))
            bounds = [] if style is MUTED else [self._bounds(run) for run in runs]
            hints = [self._name(run) for run in runs]
            return Trace(name, x, y, style, "points", y_bounds=bounds, hints=hints)

        others = [run for run in timed if run not in self._styles]
        traces = [points("other runs", others, MUTED)] if others else []
        traces += [points(self._name(r), [r], s) for r, s in self._styles.items() if r in timed]
        axes = Axis("Detection speed (× real time)", log=True), Axis(self._ranking.criterion.name)
        best = "Down" if lower_is_better(self._metric) else "Up"
        note = f"{best} and right is better. The time is that of reading, features and scoring."
        return Figure(title, self._subject, *axes, traces, note=note)

    def patients(self) -> Figure:
        runs = list(self._styles)
        if not (names := patient_names(runs)):
            return Figure("Patient by method")
        metric = patient_metric(runs)
        heat = [
            [run.summary.scorecard.patients.get(name, {}).get(metric) for name in names]
            for run in runs
        ]
        blank = "Uncoloured: that patient's test data have one class, or there are none."
        note = self._which + (blank if any(None in row for row in heat) else "")
        return Figure(
            f"Patient by method: {METRIC_NAMES[metric]}", self._subject,
            Axis("Patient", names=[wrapped(name, 20) for name in names]), Axis(names=self._names()),
            heat=heat, note=note,
        )  # fmt: skip

    def _bounds(self, run: Run) -> Sequence[float] | None:
        return run.summary.scorecard.intervals.get(self._metric)

    def _curves(self, kind: str) -> list[Trace]:
        found = (curve(run, kind, self._name(run), style) for run, style in self._styles.items())
        return [trace for trace in found if trace]

    def _name(self, run: Run) -> str:
        marks = [mark for mark in run.marks if mark in ("external", "rescored")]
        marks += [OVER_BUDGET] if is_over_budget(run, self._metric) else []
        return wrapped(marked(run.labels["method"], marks))

    def _names(self) -> list[str]:
        return [self._name(run) for run in self._styles]

    def _repeat(self) -> str:
        folds = self._ranking.reference.summary.scorecard.folds
        repeat = "From the first repeat. " if any(fold["repeat"] for fold in folds) else ""
        return repeat + (
            "From the first seed. " if any(run.seeds[1:] for run in self._ranking.runs) else ""
        )


def curve(run: Run, kind: str, name: str, style: Style) -> Trace | None:
    """Return one of a run's stored curves, such as `roc`, as a trace, or None if it has none."""
    if (points := run.summary.scorecard.curves.get(kind)) is None:
        return None
    is_point = len(points["x"]) == 1
    return Trace(name, points["x"], points["y"], style, "joined points" if is_point else "line")


def roc_figure(title: str, subject: str, traces: Sequence[Trace | None], note: str = "") -> Figure:
    """Put ROC curves on common axes, passing over those that are None."""
    axes = Axis("False-positive rate", RATE), Axis("Sensitivity", RATE)
    return Figure(title, subject, *axes, [trace for trace in traces if trace], note=note)


def _alarm_curve(run: Run, name: str, style: Style) -> Trace:
    points = run.summary.scorecard.curves["false_alarms"]
    shares = points["alarm_share"]
    # A tool that is over budget has no other point to show.
    limit = 1 if is_over_budget(run, AT_BUDGET) else MAX_ALARM_SHARE
    kept = [number for number, share in enumerate(shares) if share <= limit]
    x, y = ([points[axis][number] for number in kept] for axis in ("x", "y"))
    hints = [
        f"threshold {points['threshold'][n]:.4g}; {shares[n]:.1%} of the background under alarm"
        for n in kept
    ]
    return Trace(name, x, y, style, "joined points", hints=hints)
