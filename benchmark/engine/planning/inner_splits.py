"""Split each fold's training data again, so that it can make choices without its test data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Recording
from seizurebench.engine.planning.examples import Examples
from seizurebench.engine.planning.plan import Cohort, FoldKey, Plan
from seizurebench.engine.planning.protocols import Fold, Partition, numbered
from seizurebench.methods.signal import Indices

QUARTERS = 4


@dataclass(frozen=True)
class InnerSplit:
    """Scores of training data, from models that saw neither those data nor these folds' tests."""

    folds: Sequence[FoldKey]
    sources: dict[FoldKey, Sequence[int]]
    """The inner folds, each with the groups of its test side that count."""

    def recordings(self, inner: Plan) -> list[Recording]:
        """Those that get scores, wholly or in part."""
        found = {}
        for (cohort, position, _), groups in self.sources.items():
            examples, partitions = inner.cohorts[cohort].examples, inner.cohorts[cohort].partitions
            for number, _ in examples.by_recording(partitions[position].rows(groups)):
                found[number] = examples.recordings[number]
        return list(found.values())


def inner_splits(plan: Plan) -> tuple[Plan, list[InnerSplit]]:
    """A plan of inner folds, each trained on about half the people, and who may use which."""
    if plan.oversampled:
        raise InputError(
            "protocol.oversample_before_split mixes test data into the training data, so no "
            "choice can be made without them; set it to false"
        )
    cohorts, splits = [], []
    for number, cohort in enumerate(plan.cohorts):
        inner: list[Partition] = []
        for repeat, outer in enumerate(cohort.partitions):
            if not plan.method.trains:
                whole, served = _group_by_group(outer, (number, repeat), len(inner))
                inner.append(whole)
                splits += served
                continue
            waiting = {(number, repeat, tuple(fold.test)): fold for fold in outer.folds}
            if _shares_models(cohort.examples, outer):
                shared, served = _quarters(cohort.examples, outer, list(waiting), len(inner))
                inner.append(shared)
                splits += served
                for key in (key for split in served for key in split.folds):
                    del waiting[key]
            for key, fold in waiting.items():
                halves = _halves(cohort.examples, outer.rows(fold.train))
                sources = {(number, len(inner), tuple(f.test)): f.test for f in halves.folds}
                splits.append(InnerSplit([key], sources))
                inner.append(halves)
        cohorts.append(Cohort(cohort.examples, inner))
    return replace(plan, cohorts=cohorts, is_inner=True), splits


def training_groups(partition: Partition, fold: Fold) -> list[int]:
    """Those of a fold's training groups that have examples, for a choice to be made on."""
    sizes = np.bincount(partition.groups)
    if groups := [group for group in fold.train if group < len(sizes) and sizes[group]]:
        return groups
    raise InputError(
        "a choice is made on other people than the one who is tested, and there is only one; add "
        "data, or leave out alarms.budget_per_day and tune"
    )


def _group_by_group(
    outer: Partition, place: tuple[int, int], position: int
) -> tuple[Partition, list[InnerSplit]]:
    """A method that was trained elsewhere has seen no training data, so all of them serve."""
    cohort, repeat = place
    served = [
        InnerSplit(
            [(cohort, repeat, tuple(fold.test))],
            {(cohort, position, (group,)): [group] for group in training_groups(outer, fold)},
        )
        for fold in outer.folds
    ]
    needed = sorted({key[2] for split in served for key in split.sources})
    return Partition(outer.groups, [Fold([], groups) for groups in needed]), served


def _shares_models(examples: Examples, outer: Partition) -> bool:
    """Whether folds take turns among enough groups, of which each holds whole units."""
    count = int(outer.groups.max()) + 1
    take_turns = all(len(fold.test) == 1 and len(fold.train) == count - 1 for fold in outer.folds)
    if count < QUARTERS or not take_turns:
        return False
    units = _units(examples, np.arange(len(examples))).astype(np.int64)
    return len(np.unique(units * count + outer.groups)) == len(np.unique(units))


def _quarters(
    examples: Examples, outer: Partition, keys: Sequence[FoldKey], position: int
) -> tuple[Partition, list[InnerSplit]]:
    """Six models serve any number of folds: one for each pair of quarters that it leaves out.

    A fold takes each other quarter's scores from the model that left out that one and its own.
    Quarters go by position, for a test label must not decide who is trained with whom.
    """
    groups = range(int(outer.groups.max()) + 1)
    quarters = [list(groups[first::QUARTERS]) for first in range(QUARTERS)]
    folds = {}
    for pair in combinations(range(QUARTERS), 2):
        held = sorted(quarters[pair[0]] + quarters[pair[1]])
        fold = Fold([group for group in groups if group not in held], held)
        if _has_both_classes(examples, outer.rows(fold.train)):
            folds[frozenset(pair)] = fold
    served = []
    for own in range(QUARTERS):
        others = {frozenset((own, n)): quarters[n] for n in range(QUARTERS) if n != own}
        members = [key for key in keys if key[2][0] in quarters[own]]
        if members and others.keys() <= folds.keys():
            cohort = members[0][0]
            sources = {(cohort, position, tuple(folds[p].test)): g for p, g in others.items()}
            served.append(InnerSplit(members, dict(sources)))
    return Partition(outer.groups, list(folds.values())), served


def _halves(examples: Examples, train: Indices) -> Partition:
    """Deal the units out to two sides, those with seizures first. Each side scores the other."""
    units = _units(examples, train)
    seizure = np.bincount(units, weights=examples.labels[train]) > 0
    present = np.unique(units)
    dealt = present[np.argsort(~seizure[present], kind="stable")]
    side = np.zeros(len(seizure), dtype=np.int32)
    side[dealt[1::2]] = 1
    groups = np.full(len(examples), 2, dtype=np.int32)
    groups[train] = side[units]
    halves = Partition(groups, [])
    folds = list(_trainable(examples, halves)) if len(present) > 1 else []
    if not folds:
        raise InputError(
            "a choice is made on training data that the model has not seen, and a fold's are too "
            "few to split: it takes two people, or two recordings of one person, of which one "
            "has both seizure and background. Add data, or leave out alarms.budget_per_day and tune"
        )
    return replace(halves, folds=folds)


def _trainable(examples: Examples, halves: Partition) -> Iterator[Fold]:
    for side in (0, 1):
        if _has_both_classes(examples, halves.rows([side])):
            yield Fold([side], [1 - side])


def _units(examples: Examples, rows: Indices) -> np.ndarray:
    """Each row's person. Where the rows are one person's, or nobody's, its file."""
    recordings = examples.recordings
    people = {recordings[number].patient for number, _ in examples.by_recording(rows)}
    by_person = len(people) > 1 and None not in people
    names = (recording.patient if by_person else recording.file for recording in recordings)
    return examples.spread(numbered(names))[rows]


def _has_both_classes(examples: Examples, rows: Indices) -> bool:
    return bool(0 < examples.labels[rows].sum() < len(rows))
