"""What each fold chooses on its training data: its method's settings, and its alarms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.engine.caching.cache import Entry
from seizurebench.engine.evaluation import Evaluation, Resources, cost_of
from seizurebench.engine.execution.features import naming_values, tuned_values
from seizurebench.engine.outcome import columns_of, predictions_from
from seizurebench.engine.planning.inner_splits import InnerSplit, inner_splits
from seizurebench.engine.planning.plan import FoldKey, Job, Plan
from seizurebench.engine.planning.protocols import Protocol, groups_by_second
from seizurebench.methods.classifier_checks import require_supervised
from seizurebench.methods.deep.network import Network
from seizurebench.methods.kinds.raw import RawSignal
from seizurebench.methods.signal import Floats
from seizurebench.scoring.alarm_settings import AlarmChoice, Alarms
from seizurebench.scoring.budget import choose_alarms, require_background
from seizurebench.scoring.predictions import FoldChoice, Predictions
from seizurebench.scoring.scorecard import score_predictions

CRITERIA = ("patient/auroc", "second/auroc", "example/auroc")
"""Candidates are compared by the first of these that the held-out training data give for all."""


@dataclass(frozen=True)
class Choice:
    """What one fold chose: a candidate method by its position, and any alarm settings."""

    candidate: int = 0
    alarms: AlarmChoice | None = None


@dataclass(frozen=True)
class Choices:
    """Every fold's choice, and the inner evaluations on which the choices rest."""

    by_fold: Mapping[FoldKey, Choice]
    inner_evaluations: Sequence[Evaluation] = ()
    """The inner evaluations, one for each candidate."""

    @property
    def metrics(self) -> dict[str, float]:
        if not self.inner_evaluations:
            return {}
        return {"time/choosing_s": cost_of(self.inner_evaluations, "folds").total_s}

    def record(
        self, numbers: Mapping[FoldKey, int], settings: Sequence[dict[str, Any]]
    ) -> list[FoldChoice]:
        """As predictions keep them. `settings` tells each candidate from the others."""
        made = [
            FoldChoice(key[1], numbers[key], settings[choice.candidate], choice.alarms)
            for key, choice in (self.by_fold.items() if self.inner_evaluations else ())
        ]
        return sorted(
            made, key=lambda choice: (choice.repeat, choice.fold)
        )  # As the folds' metrics.


def choose(
    candidates: Sequence[Plan],
    alarms: Alarms,
    resources: Resources,
    sharing_features: Sequence[Evaluation] = (),
) -> Choices:
    """Let each fold choose its tuned values and its alarms, on its own training data.

    The `candidates` differ in their method alone. With one candidate and no budget there is nothing
    to choose, and no model is fitted. `sharing_features` get their features from the same pass over
    the signal.
    """
    values = tuned_values([plan.method for plan in candidates])
    for plan, tried in zip(candidates, values, strict=True):
        with naming_values(tried):
            require_meaningful_scores(plan)
    keys = list(candidates[0].fold_keys())
    if len(candidates) == 1 and alarms.budget_per_day is None:
        return Choices(dict.fromkeys(keys, Choice()))
    if any(_layout(plan) != _layout(candidates[0]) for plan in candidates):
        raise InputError(
            "the values under tune give different folds, for some leave out recordings or "
            "seconds that others keep; list values that suit all the data"
        )
    inner_evaluations, results = [], []
    for plan, tried in zip(candidates, values, strict=True):
        inner, splits = inner_splits(plan)
        if alarms.budget_per_day:
            require_background((r.recordings(inner) for r in splits), alarms.budget_per_day)
        inner_evaluations.append(_Candidate(inner, resources, tried))
        done = inner_evaluations[-1].scored([Evaluation(plan, resources), *sharing_features])
        scored = {job.key: (job, entry.arrays["scores"]) for job, entry in done}
        results.append({k: _HeldOut(inner, split, scored) for split in splits for k in split.folds})
    made: dict[tuple[FoldKey, ...], Choice] = {}
    by_fold = {}
    for key in keys:
        rivals = [result[key] for result in results]
        # Folds that share their inner models share their choice.
        if (slot := tuple(out.split.folds[0] for out in rivals)) not in made:
            made[slot] = _choice([out.predictions() for out in rivals], alarms)
        by_fold[key] = made[slot]
    return Choices(by_fold, inner_evaluations)


def require_same_shuffle(candidates: Sequence[Plan], protocol: Protocol) -> None:
    """Refuse tuned values under which a shuffled protocol would make different folds.

    Folds that chose differently would otherwise test some seconds twice, and others never.
    """
    if len(candidates) == 1 or (protocol.scheme, protocol.unit) != ("kfold", "example"):
        return
    first, *others = (
        [
            groups_by_second(cohort.examples, cohort.partitions[0]).tobytes()
            for cohort in plan.cohorts
        ]
        for plan in candidates
    )
    if any(other != first for other in others):
        raise InputError(
            "the values under tune cut different windows, which this protocol shuffles into "
            "different folds; add protocol.unit=recording, or use protocol=patientwise"
        )


def chosen_evaluations(
    candidates: Sequence[Plan], choices: Choices, resources: Resources
) -> list[Evaluation]:
    """Each candidate with the folds that chose it, if any did."""
    evaluations: list[Evaluation] = []
    values = tuned_values([plan.method for plan in candidates])
    for number, plan in enumerate(candidates):
        if keys := {key for key, choice in choices.by_fold.items() if choice.candidate == number}:
            evaluations.append(_Candidate(plan.only(keys), resources, values[number]))
    return evaluations


def require_meaningful_scores(plan: Plan) -> None:
    """Refuse, before any signal is read, a model whose output would be misread."""
    if isinstance(method := plan.method, Network):
        from seizurebench.methods.deep.modules import require_logits

        require_logits(method, len(plan.recordings[0].channels))
    elif not isinstance(method, RawSignal):
        require_supervised(method)


class _Candidate(Evaluation):
    """Its errors name the values under `tune` that it tries."""

    def __init__(self, plan: Plan, resources: Resources, values: str) -> None:
        self._values = values
        with naming_values(values):
            super().__init__(plan, resources)

    def scored(self, sharing_features: Sequence[Evaluation] = ()) -> Iterator[tuple[Job, Entry]]:
        with naming_values(self._values):
            yield from super().scored(sharing_features)


def _layout(plan: Plan) -> object:
    return list(plan.fold_keys()), [recording.name for recording in plan.recordings]


@dataclass(frozen=True)
class _HeldOut:
    inner: Plan
    split: InnerSplit
    scored: Mapping[FoldKey, tuple[Job, Floats]]

    def predictions(self) -> Predictions:
        parts = []
        for fold, (key, groups) in enumerate(self.split.sources.items()):
            job, scores = self.scored[key]
            counted = np.isin(job.partition.groups[job.test_rows], groups)
            narrowed = replace(job, repeat=0, fold=replace(job.fold, test=groups))
            parts.append(columns_of(self.inner, narrowed, scores[counted], fold))
        return predictions_from(self.inner, parts)


def _choice(held_out: Sequence[Predictions], alarms: Alarms) -> Choice:
    best = _best(held_out) if len(held_out) > 1 else 0
    return Choice(best, choose_alarms(held_out[best], alarms) if alarms.budget_per_day else None)


def _best(held_out: Sequence[Predictions]) -> int:
    """Of equals, the one that was listed first."""
    measured = [score_predictions(predictions, Alarms()).metrics for predictions in held_out]
    for name in CRITERIA:
        if all(name in metrics for metrics in measured):
            return int(np.argmax([metrics[name] for metrics in measured]))
    raise InputError(
        "tune compares settings on held-out training data, and a fold's have one class only; "
        "it takes two people, or two recordings of one person, with seizures"
    )
