"""Fit one fold and score its test examples, unless the cache has its scores."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from seizurebench.datasets.recording import Recording
from seizurebench.engine.caching.cache import Entry, digest
from seizurebench.engine.execution.features import examples_of
from seizurebench.engine.execution.reach import reach_marks
from seizurebench.engine.execution.tasks import Context, Cost, Done, FoldTask, Part, people_of
from seizurebench.engine.execution.workers import one_thread
from seizurebench.engine.planning.protocols import numbered
from seizurebench.errors import RunError
from seizurebench.methods.base import Estimator, LearnedValues, Method, Scores
from seizurebench.methods.classifier_checks import require_sound_scores
from seizurebench.methods.diagnosis import Diagnosis
from seizurebench.methods.kinds.lazy import CountedScores, is_lazy
from seizurebench.methods.kinds.raw import Labelled, RawSignal
from seizurebench.methods.seeding import seeded_globals
from seizurebench.methods.signal import Floats, Signal

PREFIX = "counts_"
"""Marks the counts among a fold's cached arrays."""
CLASSES = ("background", "seizure")

SCORING_ROWS = 100_000


def count_arrays(scored: Sequence[Scores]) -> dict[str, np.ndarray]:
    """Join the per-example counts of some batches of scores into arrays for the cache."""
    counted = [scores.counts if isinstance(scores, CountedScores) else {} for scores in scored]
    return {
        PREFIX + name: np.concatenate([counts[name] for counts in counted]).astype(np.int32)
        for name in counted[0]
    }


class WorkTally:
    """Averages a method's per-example counts by class and by patient, as `cost/` metrics."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        patients = [recording.patient for recording in recordings]
        self._knows_patients = None not in patients
        self._patient_of = np.array(numbered(patient or "" for patient in patients))
        shape = (2, self._patient_of.max() + 1, len(CLASSES))
        # The work, and the number of examples, of each patient and class.
        self._sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(shape))

    def add(self, arrays: Mapping[str, np.ndarray], columns: Mapping[str, np.ndarray]) -> None:
        """Count one fold's work, from its cached arrays and the columns of its predictions."""
        for key in (key for key in arrays if key.startswith(PREFIX)):
            cells = self._patient_of[columns["recording"]], columns["label"].astype(np.intp)
            work, examples = self._sums[key.removeprefix(PREFIX)]
            np.add.at(work, cells, arrays[key])
            np.add.at(examples, cells, 1)

    def metrics(self) -> dict[str, float]:
        found = {}
        for name, (work, examples) in self._sums.items():
            for kind, total, count in zip(CLASSES, work.sum(0), examples.sum(0), strict=True):
                if count:
                    found[f"cost/{name}_per_{kind}_example"] = float(total / count)
            if self._knows_patients:
                tested = examples.any(axis=1)
                means = work[tested].sum(axis=1) / examples[tested].sum(axis=1)
                found[f"cost/{name}_per_example_by_patient"] = float(means.mean())
        return found


def fit(context: Context, task: FoldTask, cost: Cost | None = None) -> Estimator:
    """Fit one fold's model on its training examples, with the global generators seeded."""
    with seeded_globals(task.seed):
        return _fit(context, task, cost or Cost())


def _fit(context: Context, task: FoldTask, cost: Cost) -> Estimator:
    method = context.method
    if not method.trains:
        return method.estimator(task.seed)
    if isinstance(method, RawSignal):
        with cost.timing("fit_s"):
            fitted = method.fit(_labelled(context, task, cost), task.seed)
        # A fold's other reads count towards the speed of detection, and these must not.
        cost.fit_s, cost.read_s = cost.fit_s + cost.read_s, 0
        return fitted
    examples, labels = examples_of(context, task.train), task.labels.astype(np.int64)
    estimator = method.estimator(task.seed)
    with cost.timing("fit_s"):
        fitted = estimator.fit(examples, labels)
    require_sound_scores(method, fitted, examples, labels)
    return fitted


def fit_and_score(context: Context, task: FoldTask) -> tuple[Entry, Done]:
    """Fit one fold and score its test examples, or take the scores from the cache.

    It returns the cache entry with the scores, and what the work cost.
    """
    if known := context.cache.get("folds", task.key):
        return known, Done(Cost(**known.facts["cost"]), was_cached=True)
    with one_thread():
        return _computed(context, task)


def _computed(context: Context, task: FoldTask) -> tuple[Entry, Done]:
    cost = Cost()
    estimator = fit(context, task, cost)
    with seeded_globals(task.seed):
        scored = [_score(context, estimator, task.setting, b, cost) for b in _batches(task.test)]
    scores = np.concatenate([scores.values for scores in scored])
    expected = sum(len(part.rows) for part in task.test)
    work: Counter[str] = Counter()
    for part in scored:
        work.update({name: float(value) for name, value in part.work.items()})
    diagnosis = Diagnosis()
    if task.inspect is not None:
        diagnosis = context.method.inspect(estimator, task.setting, task.inspect)
    series = context.method.series(estimator) if isinstance(context.method, RawSignal) else {}
    facts = {"cost": asdict(cost), "work": work, "diagnosis": asdict(diagnosis), "series": series}
    arrays = {"scores": checked_scores(context.method, scores, expected)} | count_arrays(scored)
    entry = Entry(arrays, facts | {"marks": _marks(context, task, estimator)})
    context.cache.put("folds", task.key, entry)
    return entry, Done(cost, was_cached=False)


def checked_scores(method: Method, scores: Floats, expected: int) -> Floats:
    """Return the scores, or raise `RunError` unless each example has one from 0 to 1."""
    if scores.shape != (expected,) or not ((scores >= 0) & (scores <= 1)).all():
        diverged = (
            ", and gave NaN; its training may have diverged" if np.isnan(scores).any() else ""
        )
        raise RunError(
            f"{type(method).__name__} must give each example one score in [0, 1]{diverged}"
        )
    return scores


def _marks(context: Context, task: FoldTask, estimator: Estimator) -> dict[str, str]:
    if task.inspect is None:
        return {}
    signal = Signal.of(task.inspect, is_segment=context.segments)
    key = digest([part.table for part in task.test], task.inspect.name, task.setting)
    return reach_marks(context.method, task.setting, estimator, signal, context.cache, key)


def _labelled(context: Context, task: FoldTask, cost: Cost) -> list[Labelled]:
    labels = np.split(
        task.labels, np.cumsum([len(part.rows) for part in task.train[:-1]], dtype=int)
    )
    found = []
    for part, own, person in zip(task.train, labels, people_of(task.train), strict=True):
        assert part.recording is not None
        signal = context.signal(part.recording, cost)
        found.append(Labelled(signal, context.method.spans(signal).take(part.rows), own, person))
    return found


def _batches(parts: Sequence[Part]) -> list[list[Part]]:
    """Join small parts, for an estimator's overhead is per call. Lazy parts stay alone."""
    batches: list[list[Part]] = []
    room = 0
    for part in parts:
        if part.recording is not None or len(part.rows) > room:
            batches.append([])
            room = SCORING_ROWS
        batches[-1].append(part)
        room = 0 if part.recording is not None else room - len(part.rows)
    return batches


def _score(
    context: Context, estimator: Estimator, setting: LearnedValues, batch: list[Part], cost: Cost
) -> Scores:
    method = context.method
    if is_lazy(method) and (recording := batch[0].recording) is not None:
        signal = context.signal(recording, cost)
        with cost.timing("predict_s"):
            return method.detect(estimator, setting, signal, method.spans(signal), batch[0].rows)
    examples = examples_of(context, batch)
    with cost.timing("predict_s"):
        return Scores(method.score(estimator, examples))
