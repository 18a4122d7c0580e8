"""All that is measured of a run's quality: a pure function of its saved predictions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seizurebench.methods.signal import Floats
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.alarms.costs import RATE
from seizurebench.scoring.alarms.folds import FoldAlarms
from seizurebench.scoring.metrics.binary import curves, ratio
from seizurebench.scoring.names import (
    BUDGET_OF,
    QUALITY_METRICS,
    REPLICATED_METRICS,
    UNIT_METRICS,
    units_behind,
)
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.repeat import DAILY_RATES, NO_DETECTOR, Repeat
from seizurebench.scoring.seconds import Stretch, grouped, groups_of, units_of
from seizurebench.scoring.statistics.intervals import (
    MAX_UNITS,
    budget_interval,
    interval,
    rate_interval,
    resampling_weights,
)
from seizurebench.scoring.tested import tested_seconds

MAX_POINTS = 300


def timelines(
    predictions: Predictions, stretches: Sequence[Stretch], alarms: FoldAlarms
) -> list[dict[str, Any]]:
    """Return each stretch's scores, seizures and alarms, thinned for drawing.

    `percent` is the highest score in each step. Times are seconds from the start of the file.
    """
    found = []
    for stretch in stretches:
        recording = predictions.recordings[stretch.recording]
        origin = recording.offset_s + stretch.start_s
        step = math.ceil(len(stretch.scores) / MAX_POINTS)
        peaks = np.maximum.reduceat(stretch.scores, np.arange(0, len(stretch.scores), step))
        raised = alarms.raised_in(stretch, then_merge_s=step)
        found.append(
            {
                "recording": recording.file,
                "patient": recording.case,
                "start_s": origin,
                "step_s": step,
                "percent": np.rint(100 * peaks).astype(int).tolist(),
                "seizures": [[origin + start, origin + end] for start, end in stretch.seizures],
                "alarms": [[origin + start, origin + end] for start, end in raised],
            }
        )
    return found


@dataclass(frozen=True)
class Scorecard:
    """A run's quality metrics, with their intervals, breakdowns and curves.

    It holds only what JSON can. With repeats, each metric is the mean over them.
    """

    metrics: dict[str, float]
    withheld: dict[str, str] = field(default_factory=dict)
    """Why each missing quality metric is missing."""
    intervals: dict[str, Sequence[float]] = field(default_factory=dict)
    unit: str = "patient"
    """What the intervals resample: patient or recording."""
    units: dict[str, dict[str, float]] = field(default_factory=dict)
    """Each unit's value of the compared metrics."""
    replicates: dict[str, list[float | None]] = field(default_factory=dict)
    patients: dict[str, dict[str, float]] = field(default_factory=dict)
    """Metrics by case, which is the patient unless one person has several."""
    folds: list[dict[str, float]] = field(default_factory=list)
    curves: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    """`roc`, `precision_recall` and `false_alarms`, of the first repeat."""
    timelines: list[dict[str, Any]] = field(default_factory=list)
    scored_s: float = 0
    tested: dict[str, Any] | None = None
    """Which seconds were scored, for `same_seconds`. Runs of format version 1 lack it."""
    parts: dict[str, dict[str, float]] = field(default_factory=dict)
    """Metrics by part of a joined dataset. A budget's threshold is common to all parts."""
    choices: list[dict[str, Any]] = field(default_factory=list)
    """What each fold chose on its training data, as `FoldChoice.to_json` gives it."""

    @property
    def borrows_background(self) -> bool:
        """Whether some patient has seizures, but too little background for a rate of their own."""
        return any(map(lacks_own_rate, self.patients.values()))


def lacks_own_rate(metrics: Mapping[str, float]) -> bool:
    """Whether these come from seizures with too little background for a rate of false alarms."""
    return "event/sensitivity" in metrics and "event/fp_per_day" not in metrics


def score_predictions(predictions: Predictions, alarms: Alarms) -> Scorecard:
    """Compute every quality metric of a run from its predictions and its alarm settings.

    A metric that the data cannot support is left out, and `Scorecard.withheld` says why.
    """
    units = units_of(predictions)
    by_patient = units.by == "patient"
    weights = resampling_weights(min(len(units.names), MAX_UNITS))

    pooled, replicates = _Mean(), _Mean()
    per_unit, per_case, per_part = _means(), _means(), _means()
    cases = grouped(predictions, "case") if by_patient else None
    breakdowns = [(units, per_unit), (cases, per_case), (grouped(predictions, "part"), per_part)]
    folds: list[dict[str, float]] = []
    repeats = predictions.table["repeat"].to_numpy()
    first = None
    over_budget: dict[str, str] = {}
    for number, rows in groups_of(repeats) if repeats.any() else [(0, slice(None))]:
        repeat = Repeat(predictions, rows, FoldAlarms.of(predictions, number, alarms), units)
        first = first or repeat
        over_budget = repeat.over_budget() | over_budget
        pooled.add(repeat.pooled())
        replicates.add(repeat.replicates(weights))
        for grouping, means in [(grouping, means) for grouping, means in breakdowns if grouping]:
            for group, values in repeat.by_group(grouping).items():
                means[grouping.names[group]].add(values)
        for fold, values in repeat.by_fold().items():
            folds.append({"repeat": number, "fold": fold, **defined(values)})
    assert first is not None
    for mean in (pooled, *(mean for _, means in breakdowns for mean in means.values())):
        mean.drop(over_budget)

    metrics, resampled = pooled.numbers(), replicates.arrays()
    of_units = {name: mean.numbers() for name, mean in sorted(per_unit.items())}
    bounds = {
        name: found
        for name, values in resampled.items()
        if name in metrics and (found := _interval(name, metrics, values, list(of_units.values())))
    }
    return Scorecard(
        metrics=metrics,
        withheld={name: _why(name, first) for name in QUALITY_METRICS if name not in metrics}
        | over_budget,
        intervals=bounds,
        unit="patient" if by_patient else "recording",
        units={
            name: {key: value for key, value in own.items() if key in UNIT_METRICS}
            for name, own in of_units.items()
        },
        replicates={
            name: [None if math.isnan(value) else round(value, 4) for value in values.tolist()]
            for name, values in resampled.items()
            if name in REPLICATED_METRICS and name in bounds
        },
        patients={name: mean.numbers() for name, mean in sorted(per_case.items())},
        folds=folds,
        curves=curves(first.levels.get("second", first.levels["example"]))
        | (first.costs.curve() if first.costs and not first.why_no_rates else {}),
        timelines=timelines(predictions, first.stretches, first.alarms),
        scored_s=len(first.levels.get("second", ())),
        tested=tested_seconds(predictions),
        parts={name: mean.numbers() for name, mean in sorted(per_part.items())},
        choices=[choice.to_json() for choice in predictions.choices],
    )


def defined(metrics: Mapping[str, float]) -> dict[str, float]:
    """Return the metrics whose values are finite, as plain floats."""
    return {name: float(value) for name, value in metrics.items() if math.isfinite(value)}


class _Mean:
    """Running means, over the repeats in which each value is defined."""

    def __init__(self) -> None:
        self._sums: dict[str, Any] = defaultdict(float)
        self._counts: dict[str, Any] = defaultdict(int)

    def add(self, values: Mapping[str, float] | Mapping[str, Floats]) -> None:
        for name, value in values.items():
            known = value == value
            self._sums[name] += np.where(known, value, 0.0)
            self._counts[name] += known

    def drop(self, names: Iterable[str]) -> None:
        for name in names:
            self._sums.pop(name, None)

    def arrays(self) -> dict[str, Floats]:
        return {name: ratio(total, self._counts[name]) for name, total in self._sums.items()}

    def numbers(self) -> dict[str, float]:
        return defined({name: float(value) for name, value in self.arrays().items()})


def _interval(
    name: str, metrics: Mapping[str, float], replicates: Floats, units: list[dict[str, float]]
) -> Sequence[float] | None:
    n_units = units_behind(name, units)
    if name == RATE:
        count, days = metrics["event/false_alarms"], metrics["event/background_h"] / 24
        return rate_interval(replicates, n_units, count, days)
    if name in BUDGET_OF:
        return budget_interval(replicates, n_units, metrics[name])
    is_share = name not in (*DAILY_RATES, "event/latency_s")
    found = interval(replicates, n_units, metrics[name], share=is_share)
    return (max(found[0], 0), found[1]) if found and name in DAILY_RATES else found


def _means() -> dict[str, _Mean]:
    return defaultdict(_Mean)


def _why(metric: str, repeat: Repeat) -> str:
    if metric.startswith(("second/", "patient/")) and "second" not in repeat.levels:
        return NO_DETECTOR
    if metric.startswith(("event/", "sample/", "overlap/", "taes/")) and repeat.why_no_events:
        return repeat.why_no_events
    if metric in BUDGET_OF and repeat.costs and (why := repeat.costs.why_not(BUDGET_OF[metric])):
        return why
    if metric == "event/alarm_share":
        return "no background lies outside the seizures' tolerance"
    if metric == "patient/auroc" and 0 < (label := repeat.levels["second"].label).sum() < len(
        label
    ):
        return "no model scored both seizure and background of one patient"
    if "fp_per" in metric and repeat.why_no_rates:
        caution = ". On such data event scores flatter every method, chance included"
        return repeat.why_no_rates + (caution if repeat.stretches else "")
    if metric.endswith(("precision", "latency_s")):
        return "nothing was detected"
    return "the test data have one class only"
