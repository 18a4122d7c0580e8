"""Gather a program's own alarms, whose times are finer than its scores' seconds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from seizurebench.datasets.recording import Interval, Recording, merge_intervals
from seizurebench.engine.evaluation import Evaluation
from seizurebench.engine.feature_work import stored
from seizurebench.methods.signal import Indices, Spans
from seizurebench.scoring.fold_alarms import unsilenced
from seizurebench.scoring.predictions import Predictions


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
    counts = {each.name: arrays["n_unfit"][0] for _, each, *_, arrays in _answers(evaluations)}
    return int(sum(counts.values()))


def _answers(
    evaluations: Sequence[Evaluation],
) -> Iterator[tuple[int, Recording, Spans, Indices, dict[str, np.ndarray]]]:
    """For each fold's share of a recording: its repeat, its rows, and the cached arrays."""
    for evaluation in (each for each in evaluations if each.plan.method.starts_programs):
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
