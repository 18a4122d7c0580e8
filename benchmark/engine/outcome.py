"""Gather an evaluation's folds into predictions, timings and the leakage audit."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from seizurebench.engine.audit import audit
from seizurebench.engine.evaluation import Evaluation, cost_of
from seizurebench.engine.jobs import Job
from seizurebench.engine.plan import FoldKey, Plan
from seizurebench.engine.work import WorkTally
from seizurebench.methods.signal import Floats
from seizurebench.scoring.predictions import Predictions, RecordingFacts


@dataclass(frozen=True)
class Outcome:
    predictions: Predictions
    metrics: dict[str, float]
    """Those that the predictions cannot give: time/, leakage/, cost/ and paper/."""
    charts: list[dict[str, Any]]
    series: dict[str, list[float]]
    """Values that a fit took step by step, such as its loss in each epoch."""
    marks: dict[str, str]
    """What the folds noticed about the method."""


def fold_numbers(plan: Plan) -> dict[FoldKey, int]:
    """Folds are numbered within their repeat, through all scopes."""
    counters: dict[int, Iterator[int]] = defaultdict(itertools.count)
    return {key: next(counters[key[1]]) for key in plan.fold_keys()}


def gather(
    evaluations: Sequence[Evaluation],
    numbers: Mapping[FoldKey, int],
    companions: Sequence[Evaluation] = (),
) -> Outcome:
    """The evaluations share out the folds of one protocol, among settings of one method."""
    plan, identities = evaluations[0].plan, evaluations[0].bench.fingerprints.identities
    parts = []
    series: dict[str, list[float]] = {}
    marks: dict[str, str] = {}
    work: Counter[str] = Counter()
    tally = WorkTally(plan.recordings)
    diagnoses = [asdict(plan.method.describe(plan.recordings))]
    for job, entry in (each for owner in evaluations for each in owner.scored(companions)):
        parts.append(columns_of(plan, job, entry.arrays["scores"], numbers[job.key]))
        marks |= entry.facts.get("marks", {})
        work.update(entry.facts["work"])
        tally.add(entry.arrays, parts[-1])
        diagnoses.append(entry.facts["diagnosis"])
        fold = f"fold_{numbers[job.key]}" + f"_repeat_{job.repeat}" * bool(job.repeat)
        series |= {f"{name}/{fold}": values for name, values in entry.facts["series"].items()}
    predictions = predictions_from(plan, parts)
    n_scored = len(predictions.table)
    measured = defaultdict(list)
    for diagnosis in diagnoses:
        for name, value in diagnosis["metrics"].items():
            measured[name].append(value)
    people = [identities(scope.examples.recordings) for scope in plan.scopes]
    audits = [audit(each.plan, people) for each in evaluations]
    metrics = {
        **{name: float(np.mean(values)) for name, values in measured.items()},
        **{f"cost/{name}_per_example": total / n_scored for name, total in work.items()},
        **tally.metrics(),
        **_timings(evaluations, n_scored),
        **{name: max(each[name] for each in audits) for name in audits[0]},
    }
    charts = diagnoses[0]["charts"] + next((d["charts"] for d in diagnoses[1:] if d["charts"]), [])
    return Outcome(predictions, metrics, charts, series, marks)


def columns_of(plan: Plan, job: Job, scores: Floats, fold: int) -> dict[str, np.ndarray]:
    examples, rows = job.examples, job.test_rows
    first = sum(len(scope.examples.recordings) for scope in plan.scopes[: job.scope])
    codes, starts, ends = [], [], []
    for number, own in examples.by_recording(rows):
        real = number < len(examples.recordings)
        codes.append(np.full(len(own), first + number * real, dtype=np.int32))
        starts.append(examples.spans[number].start_s[own] if real else np.full(len(own), np.nan))
        ends.append(starts[-1] + (examples.spans[number].length_s if real else 0))
    return {
        "repeat": np.full(len(rows), job.repeat, dtype=np.int16),
        "fold": np.full(len(rows), fold, dtype=np.int32),
        "recording": np.concatenate(codes),
        "start_s": np.concatenate(starts),
        "end_s": np.concatenate(ends),
        "label": examples.labels[rows],
        "score": scores,
        "synthetic": rows >= examples.bounds[-1],
    }


def predictions_from(plan: Plan, parts: list[dict[str, np.ndarray]]) -> Predictions:
    """Empties the parts column by column, so that long runs are not held twice."""
    joined = {name: np.concatenate([each.pop(name) for each in parts]) for name in list(parts[0])}
    return Predictions.from_codes(
        pd.DataFrame(joined, copy=False),
        [RecordingFacts.of(each) for each in plan.recordings],
        is_detector=plan.method.is_detector,
        segments=plan.scopes[0].examples.segments,
    )


def _timings(evaluations: Sequence[Evaluation], n_scored: int) -> dict[str, float]:
    """Work summed over workers. Cached work counts at what it cost when it was done."""
    plan = evaluations[0].plan
    signal_s = sum(each.duration_s for each in plan.recordings)
    n_examples = sum(len(scope.examples) for scope in plan.scopes)
    cost, folds = cost_of(evaluations), cost_of(evaluations, "folds")
    detection_s = (folds.read_s + folds.predict_s) * n_examples / n_scored
    if not plan.method.lazy:
        detection_s += cost_of(evaluations, "features").total_s / len(evaluations)
    done = [each for owner in evaluations for stage in owner.spent.values() for each in stage]
    return {
        **{f"time/{name}": value for name, value in asdict(cost).items()},
        "time/total_s": cost.total_s,
        "time/realtime_factor": signal_s / cost.total_s,
        "time/detection_realtime_factor": signal_s / max(detection_s, 1e-9),
        "time/cached_share": float(np.mean([each.was_cached for each in done])),
    }
