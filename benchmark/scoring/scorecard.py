"""All that is measured of a run's quality: a pure function of its saved predictions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seizurebench.methods.signal import Floats
from seizurebench.scoring import bootstrap
from seizurebench.scoring.alarms import Alarms
from seizurebench.scoring.binary import curves, ratio
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.repeat import DAILY_RATES, NO_DETECTOR, Grouping, Repeat
from seizurebench.scoring.seconds import groups_of
from seizurebench.scoring.tested import tested_seconds
from seizurebench.scoring.timelines import timelines

BINARY = (
    "accuracy", "sensitivity", "specificity", "balanced_accuracy", "precision", "f1", "auroc",
    "auprc", "fp_per_hour",
)  # fmt: skip
SAMPLE = ("sensitivity", "precision", "f1", "fp_per_day")
EVENT = (*SAMPLE, "latency_s")
QUALITY_METRICS = (
    *(f"{level}/{name}" for level in ("example", "second") for name in BINARY),
    *(f"event/{name}" for name in EVENT),
    *(f"sample/{name}" for name in SAMPLE),
)
COMPARED_METRICS = ("second/auroc", "example/accuracy", "event/f1")
"""Their replicates are kept, so that the difference of two runs gets an interval."""
UNIT_METRICS = (*COMPARED_METRICS, "second/accuracy")
ALARM_THRESHOLDS = (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


@dataclass(frozen=True)
class Scorecard:
    """Holds only what JSON can. With repeats, every value is the mean over them."""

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


def score_predictions(predictions: Predictions, alarms: Alarms) -> Scorecard:
    tested = set(np.unique(predictions.codes).tolist())
    by_patient = all(predictions.recordings[number].patient for number in tested)
    units = _grouping(predictions, tested, "patient" if by_patient else "file")
    weights = bootstrap.resampling_weights(min(len(units.names), bootstrap.MAX_UNITS))

    pooled, replicates, per_unit, per_case = _Mean(), _Mean(), _means(), _means()
    breakdowns = [(units, per_unit)]
    if by_patient:
        breakdowns.append((_grouping(predictions, tested, "case"), per_case))
    folds: list[dict[str, float]] = []
    repeats = predictions.table["repeat"].to_numpy()
    first = None
    for number, rows in groups_of(repeats) if repeats.any() else [(0, slice(None))]:
        repeat = Repeat(predictions, rows, alarms)
        first = first or repeat
        pooled.add(repeat.pooled(units))
        replicates.add(repeat.replicates(units, weights))
        for grouping, means in breakdowns:
            for group, values in repeat.by_group(grouping).items():
                means[grouping.names[group]].add(values)
        for fold, values in repeat.by_fold().items():
            folds.append({"repeat": number, "fold": fold, **defined(values)})
    assert first is not None

    metrics, resampled = pooled.numbers(), replicates.arrays()
    bounds = {
        name: found
        for name, each in resampled.items()
        if name in metrics and (found := _interval(name, metrics[name], each, len(units.names)))
    }
    return Scorecard(
        metrics=metrics,
        withheld={name: _why(name, first) for name in QUALITY_METRICS if name not in metrics},
        intervals=bounds,
        unit="patient" if by_patient else "recording",
        units={
            name: {key: value for key, value in mean.numbers().items() if key in UNIT_METRICS}
            for name, mean in sorted(per_unit.items())
        },
        replicates={
            name: [None if math.isnan(value) else round(value, 4) for value in each.tolist()]
            for name, each in resampled.items()
            if name in COMPARED_METRICS and name in bounds
        },
        patients={name: mean.numbers() for name, mean in sorted(per_case.items())},
        folds=folds,
        curves=curves(first.levels.get("second", first.levels["example"]))
        | _false_alarm_curve(first, units, alarms),
        timelines=timelines(predictions, first.stretches, alarms),
        scored_s=len(first.levels.get("second", ())),
        tested=tested_seconds(predictions),
    )


def defined(metrics: Mapping[str, float]) -> dict[str, float]:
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

    def arrays(self) -> dict[str, Floats]:
        return {name: ratio(total, self._counts[name]) for name, total in self._sums.items()}

    def numbers(self) -> dict[str, float]:
        return defined({name: float(value) for name, value in self.arrays().items()})


def _interval(name: str, value: float, replicates: Floats, n_units: int) -> Sequence[float] | None:
    is_share = name not in (*DAILY_RATES, "event/latency_s")
    found = bootstrap.interval(replicates, n_units, value, share=is_share)
    return (max(found[0], 0), found[1]) if found and name in DAILY_RATES else found


def _means() -> dict[str, _Mean]:
    return defaultdict(_Mean)


def _grouping(predictions: Predictions, tested: Iterable[int], attribute: str) -> Grouping:
    owner = {number: getattr(predictions.recordings[number], attribute) for number in tested}
    names = sorted(set(owner.values()))
    position = {name: number for number, name in enumerate(names)}
    of_recording = np.full(len(predictions.recordings), -1, dtype=np.int32)
    of_recording[list(owner)] = [position[name] for name in owner.values()]
    return Grouping(names, of_recording)


def _why(metric: str, repeat: Repeat) -> str:
    if metric.startswith("second/") and "second" not in repeat.levels:
        return NO_DETECTOR
    if metric.startswith(("event/", "sample/")) and repeat.why_no_events:
        return repeat.why_no_events
    if "fp_per" in metric and repeat.why_no_rates:
        caution = ". On such data event scores flatter every method, chance included"
        return repeat.why_no_rates + caution * bool(repeat.stretches)
    if metric.endswith(("precision", "latency_s")):
        return "nothing was detected"
    return "the test data have one class only"


def _false_alarm_curve(
    repeat: Repeat, units: Grouping, alarms: Alarms
) -> dict[str, dict[str, list[float]]]:
    if repeat.why_no_rates or not any(each.seizures for each in repeat.stretches):
        return {}
    points = [
        repeat.events(units, alarms.model_copy(update={"threshold": threshold}))
        for threshold in ALARM_THRESHOLDS
    ]
    x, y = (
        [round(float(np.nanmean(point[name])), 4) for point in points]
        for name in ("event/fp_per_day", "event/sensitivity")
    )
    return {"false_alarms": {"x": x, "y": y, "threshold": list(ALARM_THRESHOLDS)}}
