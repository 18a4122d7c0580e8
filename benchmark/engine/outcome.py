"""Gather an evaluation's folds into predictions, timings and the leakage audit."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from seizurebench.engine.audit import audit
from seizurebench.engine.evaluation import Evaluation
from seizurebench.engine.jobs import Job
from seizurebench.methods.signal import Floats
from seizurebench.scoring.predictions import Predictions, RecordingFacts


@dataclass(frozen=True)
class Outcome:
    predictions: Predictions
    metrics: dict[str, float]
    """Those that the predictions cannot give: time/, leakage/, cost/ and paper/."""
    charts: list[dict[str, Any]]


def run_evaluation(evaluation: Evaluation, companions: Sequence[Evaluation] = ()) -> Outcome:
    plan, identities = evaluation.plan, evaluation.bench.fingerprints.identities
    recordings = [each for scope in plan.scopes for each in scope.examples.recordings]
    firsts = np.cumsum([0, *(len(scope.examples.recordings) for scope in plan.scopes)])
    columns: dict[str, list[np.ndarray]] = defaultdict(list)
    folds: Counter[int] = Counter()
    work: Counter[str] = Counter()
    diagnoses = [asdict(plan.method.describe(recordings))]
    for job, entry in evaluation.scored(companions):
        made = _columns(job, entry.arrays["scores"], folds[job.repeat], firsts[job.scope])
        for name, column in made.items():
            columns[name].append(column)
        folds[job.repeat] += 1
        work.update(entry.facts["work"])
        diagnoses.append(entry.facts["diagnosis"])
    joined = {name: np.concatenate(columns.pop(name)) for name in list(columns)}
    facts = [RecordingFacts.of(each) for each in recordings]
    predictions = Predictions.from_codes(
        pd.DataFrame(joined, copy=False),
        facts,
        is_detector=plan.method.is_detector,
        segments=plan.scopes[0].examples.segments,
    )
    measured = defaultdict(list)
    for diagnosis in diagnoses:
        for name, value in diagnosis["metrics"].items():
            measured[name].append(value)
    metrics = {
        **{name: float(np.mean(values)) for name, values in measured.items()},
        **{
            f"cost/{name}_per_example": total / len(joined["score"]) for name, total in work.items()
        },
        **_timings(evaluation, len(joined["score"])),
        **audit(plan, [identities(scope.examples.recordings) for scope in plan.scopes]),
    }
    charts = diagnoses[0]["charts"] + next((d["charts"] for d in diagnoses[1:] if d["charts"]), [])
    return Outcome(predictions, metrics, charts)


def _columns(job: Job, scores: Floats, fold: int, first: int) -> dict[str, np.ndarray]:
    examples, rows = job.examples, job.test_rows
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


def _timings(evaluation: Evaluation, n_scored: int) -> dict[str, float]:
    """Work summed over workers. Cached work counts at what it cost when it was done."""
    scopes = [scope.examples for scope in evaluation.plan.scopes]
    signal_s = sum(each.duration_s for examples in scopes for each in examples.recordings)
    cost, folds = evaluation.cost(), evaluation.cost("folds")
    detection_s = (folds.read_s + folds.predict_s) * sum(map(len, scopes)) / n_scored
    if not evaluation.plan.method.lazy:
        detection_s += evaluation.cost("features").total_s
    done = [each for stage in evaluation.spent.values() for each in stage]
    return {
        **{f"time/{name}": value for name, value in asdict(cost).items()},
        "time/total_s": cost.total_s,
        "time/realtime_factor": signal_s / cost.total_s,
        "time/detection_realtime_factor": signal_s / max(detection_s, 1e-9),
        "time/cached_share": float(np.mean([each.was_cached for each in done])),
    }
