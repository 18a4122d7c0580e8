"""Gather an evaluation's folds into predictions, timings and the leakage audit."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seizurebench.datasets.intervals import Interval, merge_intervals
from seizurebench.datasets.recording import Recording
from seizurebench.engine.evaluation import Evaluation, cost_of
from seizurebench.engine.execution.features import stored
from seizurebench.engine.execution.folds import WorkTally
from seizurebench.engine.planning.audit import audit
from seizurebench.engine.planning.plan import FoldKey, Job, Plan
from seizurebench.methods.signal import Floats, Indices, Spans
from seizurebench.scoring.alarms.folds import unsilenced
from seizurebench.scoring.predictions import Predictions, RecordingFacts


def with_delivered(predictions: Predictions, evaluations: Sequence[Evaluation]) -> Predictions:
    """The predictions of scored evaluations, with their program's alarms if they ran one."""
    found: dict[int, dict[str, list[Interval]]] = defaultdict(lambda: defaultdict(list))
    for repeat, recording, spans, rows, arrays in _answers(evaluations):
        # Under `tune`, the folds of one recording may have run different programs.
        for opens, closes in _tested(recording, spans, rows):
            inside = arrays["alarms"].clip(opens, closes)
            found[repeat][recording.name] += inside[inside[:, 0] < inside[:, 1]].tolist()
    if not found:
        return predictions
    delivered = [
        {name: merge_intervals(alarms) for name, alarms in found[repeat].items()}
        for repeat in range(max(found) + 1)
    ]
    return unsilenced(replace(predictions, delivered=delivered))


def n_unfit_confidences(evaluations: Sequence[Evaluation]) -> int:
    """How many of a program's alarms had a confidence that was no number from 0 to 1."""
    counts = {
        recording.name: arrays["n_unfit"][0] for _, recording, *_, arrays in _answers(evaluations)
    }
    return int(sum(counts.values()))


def _answers(
    evaluations: Sequence[Evaluation],
) -> Iterator[tuple[int, Recording, Spans, Indices, dict[str, np.ndarray]]]:
    """For each fold's share of a recording: its repeat, its rows, and the cached arrays."""
    for evaluation in (
        evaluation for evaluation in evaluations if evaluation.plan.method.starts_programs
    ):
        for job, parts in evaluation.tested_tables():
            examples = job.examples
            for (number, rows), part in zip(
                examples.by_recording(job.test_rows), parts, strict=True
            ):
                arrays = dict(stored(evaluation.cache, "features", part.table).arrays)
                if "alarms" in arrays:
                    recording, spans = examples.recordings[number], examples.spans[number]
                    yield job.repeat, recording, spans, rows, arrays


def _tested(recording: Recording, spans: Spans, rows: Indices) -> list[Interval]:
    """The time that each run of consecutive rows covers. The last row reaches the very end."""
    edges = np.append(spans.start_s, recording.duration_s)
    breaks = np.flatnonzero(np.diff(rows) > 1)
    firsts, lasts = rows[np.append(0, breaks + 1)], rows[np.append(breaks, -1)]
    return list(zip(edges[firsts].tolist(), edges[lasts + 1].tolist(), strict=True))


@dataclass(frozen=True)
class Outcome:
    """All that the folds of one run produced, before the predictions are scored."""

    predictions: Predictions
    metrics: dict[str, float]
    """Those that the predictions cannot give: time/, leakage/, cost/ and paper/."""
    charts: list[dict[str, Any]]
    series: dict[str, list[float]]
    """Values that a fit took step by step, such as its loss in each epoch."""
    marks: dict[str, str]
    """What the folds noticed about the method."""


def fold_numbers(plan: Plan) -> dict[FoldKey, int]:
    """Give each fold its number. Numbers start at 0 in each repeat, and run through cohorts."""
    counters: dict[int, Iterator[int]] = defaultdict(itertools.count)
    return {key: next(counters[key[1]]) for key in plan.fold_keys()}


def gather(
    evaluations: Sequence[Evaluation],
    numbers: Mapping[FoldKey, int],
    sharing_features: Sequence[Evaluation] = (),
) -> Outcome:
    """Run all the folds, and collect their predictions, timings, charts and leakage audit.

    The evaluations share out the folds of one protocol among the tuned settings of one method.
    """
    plan, identities = evaluations[0].plan, evaluations[0].resources.fingerprints.identities
    parts = []
    series: dict[str, list[float]] = {}
    marks: dict[str, str] = {}
    work: Counter[str] = Counter()
    tally = WorkTally(plan.recordings)
    diagnoses = [asdict(plan.method.describe(plan.recordings))]
    for job, entry in (
        result for owner in evaluations for result in owner.scored(sharing_features)
    ):
        parts.append(columns_of(plan, job, entry.arrays["scores"], numbers[job.key]))
        marks |= entry.facts.get("marks", {})
        work.update(entry.facts["work"])
        tally.add(entry.arrays, parts[-1])
        diagnoses.append(entry.facts["diagnosis"])
        fold = f"fold_{numbers[job.key]}" + (f"_repeat_{job.repeat}" if job.repeat else "")
        series |= {f"{name}/{fold}": values for name, values in entry.facts["series"].items()}
    predictions = predictions_from(plan, parts)
    n_scored = len(predictions.table)
    measured = defaultdict(list)
    for diagnosis in diagnoses:
        for name, value in diagnosis["metrics"].items():
            measured[name].append(value)
    people = [
        identities(cohort.examples.recordings, evaluations[0].cache) for cohort in plan.cohorts
    ]
    audits = [audit(evaluation.plan, people) for evaluation in evaluations]
    metrics = {
        **{name: float(np.mean(values)) for name, values in measured.items()},
        **{f"cost/{name}_per_example": total / n_scored for name, total in work.items()},
        **tally.metrics(),
        **_timings(evaluations, n_scored),
        **{name: max(shares[name] for shares in audits) for name in audits[0]},
    }
    charts = diagnoses[0]["charts"] + next((d["charts"] for d in diagnoses[1:] if d["charts"]), [])
    return Outcome(predictions, metrics, charts, series, marks)


def columns_of(plan: Plan, job: Job, scores: Floats, fold: int) -> dict[str, np.ndarray]:
    """Return one fold's rows of the predictions table, as an array for each column."""
    examples, rows = job.examples, job.test_rows
    first = sum(len(cohort.examples.recordings) for cohort in plan.cohorts[: job.cohort])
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
    """Join the folds' columns into the predictions of a whole run.

    It empties the parts column by column, so that long runs are not held in memory twice.
    """
    joined = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    return Predictions.from_codes(
        pd.DataFrame(joined, copy=False),
        [RecordingFacts.of(recording) for recording in plan.recordings],
        is_detector=plan.method.is_detector,
        segments=plan.cohorts[0].examples.segments,
    )


def _timings(evaluations: Sequence[Evaluation], n_scored: int) -> dict[str, float]:
    """Work summed over workers. Cached work counts at what it cost when it was done."""
    plan = evaluations[0].plan
    signal_s = sum(recording.duration_s for recording in plan.recordings)
    n_examples = sum(len(cohort.examples) for cohort in plan.cohorts)
    cost, folds = cost_of(evaluations), cost_of(evaluations, "folds")
    detection_s = (folds.read_s + folds.predict_s) * n_examples / n_scored
    if not plan.method.lazy:
        detection_s += cost_of(evaluations, "features").total_s / len(evaluations)
    done = [task for owner in evaluations for stage in owner.spent.values() for task in stage]
    return {
        **{f"time/{name}": value for name, value in asdict(cost).items()},
        "time/total_s": cost.total_s,
        "time/realtime_factor": signal_s / cost.total_s,
        "time/detection_realtime_factor": signal_s / max(detection_s, 1e-9),
        "time/cached_share": float(np.mean([task.was_cached for task in done])),
    }
