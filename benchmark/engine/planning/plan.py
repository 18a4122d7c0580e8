"""Which examples each model is trained and tested on, decided before any signal is read."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seizurebench.datasets.errors import DeclinedError, InputError
from seizurebench.datasets.preparation.channels import common_channels, pick
from seizurebench.datasets.preparation.epochs import epochs
from seizurebench.datasets.preparation.prepare import resample
from seizurebench.datasets.recording import Dataset, LeftOut, Recording
from seizurebench.engine.planning.examples import Examples
from seizurebench.engine.planning.protocols import Fold, Partition, Protocol, split
from seizurebench.methods.base import LearnedValues, Method
from seizurebench.methods.kinds.raw import RawSignal
from seizurebench.methods.signal import Indices, Signal
from seizurebench.scoring.tested import TOO_SHORT

FoldKey = tuple[int, int, tuple[int, ...]]
"""A fold's cohort, its repeat, and the groups that it tests."""


@dataclass(frozen=True)
class Cohort:
    """All recordings, or one patient's, with a partition for each repeat."""

    examples: Examples
    partitions: Sequence[Partition]


@dataclass(frozen=True)
class Plan:
    """A method's examples and folds on a dataset, with all that had to be left out."""

    method: Method
    cohorts: Sequence[Cohort]
    seed: int
    oversampled: bool = False
    left_out: Sequence[LeftOut] = ()
    notes: Sequence[str] = ()
    is_inner: bool = False
    """Its folds lie within another plan's training data, and train on about half of them."""

    @property
    def recordings(self) -> list[Recording]:
        return [recording for cohort in self.cohorts for recording in cohort.examples.recordings]

    def fold_keys(self) -> Iterator[FoldKey]:
        for number, cohort in enumerate(self.cohorts):
            for repeat, partition in enumerate(cohort.partitions):
                yield from ((number, repeat, tuple(fold.test)) for fold in partition.folds)

    def only(self, keys: Container[FoldKey]) -> "Plan":
        cohorts = []
        for number, cohort in enumerate(self.cohorts):
            partitions = [
                replace(
                    partition,
                    folds=[f for f in partition.folds if (number, n, tuple(f.test)) in keys],
                )
                for n, partition in enumerate(cohort.partitions)
            ]
            cohorts.append(Cohort(cohort.examples, partitions))
        return replace(self, cohorts=cohorts)


def derived_seed(*numbers: int) -> int:
    """Mix some numbers, such as a seed and a repeat, into a new seed below 2³¹."""
    return int(np.random.SeedSequence(numbers).generate_state(1)[0] >> 1)


@dataclass(frozen=True)
class Job:
    """One model to fit."""

    cohort: int
    repeat: int
    examples: Examples
    partition: Partition
    fold: Fold
    setting: LearnedValues

    @property
    def key(self) -> FoldKey:
        return self.cohort, self.repeat, tuple(self.fold.test)

    @property
    def train_rows(self) -> Indices:
        return self.partition.rows(self.fold.train)

    @property
    def test_rows(self) -> Indices:
        return self.partition.rows(self.fold.test)


def make_plan(
    method: Method, dataset: Dataset, protocol: Protocol, seed: int, training: Dataset | None = None
) -> Plan:
    """Cut a dataset into a method's examples, and split them into a protocol's folds.

    No sample is read. `training` is the other dataset of a cross-dataset protocol. If the method or
    the protocol does not suit the data, it raises `InputError`.
    """
    if (protocol.scheme == "cross") != (training is not None):
        raise InputError("protocol=crossdataset, and no other, takes a dataset as protocol.train")
    if protocol.epochs or not method.is_detector:
        dataset = epochs(dataset, protocol.controls)
        training = training and epochs(training, protocol.controls)
    if protocol.per_patient or protocol.unit == "patient":
        _require_patients(dataset)
    planner = _Planner(method, dataset)
    trained_on = planner.long_enough(training.recordings) if training else []
    recordings = planner.long_enough(dataset.recordings)
    if not protocol.per_patient:
        is_joined = any(recording.part for recording in trained_on + recordings)
        common = training is not None and not (is_joined and method.any_montage)
        examples = planner.examples(trained_on + recordings, common_montage=common)
        examples = replace(examples, n_training_recordings=len(trained_on))
        return planner.plan([planner.cohort(examples, protocol, seed)], seed, protocol)
    cohorts, refusals = [], []
    for case in dict.fromkeys(recording.case for recording in recordings):
        own = [recording for recording in recordings if recording.case == case]
        examples = planner.examples(own)
        try:
            cohorts.append(planner.cohort(examples, protocol, seed))
        except InputError as error:
            refusals.append(f"{case}: {error}")
            planner.leave_out(own, str(error))
    if not cohorts:
        raise InputError(f"no patient suits this protocol. {refusals[0]}")
    return planner.plan(cohorts, seed, protocol)


def training_plan(method: Method, dataset: Dataset, seed: int) -> Plan:
    """One fold that trains on everything and tests nothing."""
    planner = _Planner(method, dataset)
    examples = planner.examples(planner.long_enough(dataset.recordings))
    _require_both_classes(examples)
    partition = Partition(np.zeros(len(examples), dtype=np.int32), [Fold([0], [])])
    return planner.plan([Cohort(examples, [partition])], seed)


class _Planner:
    """Keeps count of all that is left out or changed on the way."""

    def __init__(self, method: Method, dataset: Dataset) -> None:
        self._method = method
        self._segments = dataset.segments
        self._left_out = list(dataset.left_out)
        self._notes = list(dataset.notes)

    def plan(self, cohorts: list[Cohort], seed: int, protocol: Protocol | None = None) -> Plan:
        oversampled = protocol is not None and protocol.oversample_before_split
        left_out, notes = list(dict.fromkeys(self._left_out)), list(dict.fromkeys(self._notes))
        return Plan(self._method, cohorts, seed, oversampled, left_out, notes)

    def leave_out(self, recordings: Sequence[Recording], reason: str) -> None:
        self._left_out += [
            LeftOut(recording.name, reason, recording.patient, len(recording.seizures))
            for recording in recordings
        ]

    def long_enough(self, recordings: Sequence[Recording]) -> list[Recording]:
        if not recordings:
            raise InputError("there are no recordings, or no seizures to cut epochs from")
        kept = []
        for recording in recordings:
            if len(self._method.spans(self._signal(recording))):
                kept.append(recording)
            else:
                self.leave_out([recording], TOO_SHORT)
        if not kept:
            longest = max(recording.duration_s for recording in recordings)
            raise DeclinedError(
                f"its window is longer than every recording ({longest:g} s at most)"
            )
        return kept

    def examples(self, recordings: list[Recording], *, common_montage: bool = False) -> Examples:
        if common_montage or self._method.uniform_input:
            recordings = self._uniform(recordings)
        signals = [self._signal(recording) for recording in recordings]
        for recording, signal in zip(recordings, signals, strict=True):
            if reason := self._method.decline(signal):
                raise DeclinedError(f"{recording.name}: {reason}")
        method = self._method
        spans = [method.spans(signal) for signal in signals]
        return Examples(recordings, spans, self._segments, method.history_s, method.lead_s)

    def cohort(self, examples: Examples, protocol: Protocol, seed: int) -> Cohort:
        if self._method.trains:
            _require_both_classes(examples)
        if protocol.oversample_before_split:
            if isinstance(self._method, RawSignal) or not self._method.trains:
                raise DeclinedError("protocol.oversample_before_split needs features to train on")
            examples = examples.balanced()
        if not self._method.trains and _has_nobody_to_train_on(examples, protocol):
            everything = Partition(np.zeros(len(examples), dtype=np.int32), [Fold([], [0])])
            return Cohort(examples, [everything] * protocol.repeats)
        partitions = [
            self._trainable(examples, split(examples, protocol, derived_seed(seed, repeat)))
            for repeat in range(protocol.repeats)
        ]
        return Cohort(examples, partitions)

    def _signal(self, recording: Recording) -> Signal:
        return Signal.of(recording, is_segment=self._segments)

    def _uniform(self, recordings: list[Recording]) -> list[Recording]:
        """Bring recordings to the channels that all have, at the lowest of their rates."""
        layouts = list({recording.channels: recording for recording in recordings}.values())
        if len(layouts) > 1:
            if shared := common_channels(layouts):
                self._notes.append(f"channels differ; used the common ones: {', '.join(shared)}")
                recordings = [pick(recording, shared) for recording in recordings]
            elif self._method.any_montage:
                self._notes.append("no channel is common to all; each recording kept its own")
            else:
                raise DeclinedError(
                    "its model needs the same channels in all recordings, and none is in all "
                    f"({layouts[0].name} has {', '.join(layouts[0].channels)}; {layouts[-1].name} "
                    f"has {', '.join(layouts[-1].channels)}). Choose some with dataset.channels"
                )
        rate = min(recording.rate for recording in recordings)
        if any(recording.rate != rate for recording in recordings):
            self._notes.append(f"rates differ; resampled to the lowest, {rate:g} Hz")
            recordings = [resample(recording, rate) for recording in recordings]
        return recordings

    def _trainable(self, examples: Examples, partition: Partition) -> Partition:
        """Drop the folds whose training part has one class only."""
        size = np.bincount(partition.groups)
        seizure = np.bincount(partition.groups, weights=examples.labels)
        kept = []
        for fold in partition.folds:
            train = [group for group in fold.train if group < len(size)]
            if not self._method.trains or 0 < seizure[train].sum() < size[train].sum():
                kept.append(fold)
            else:
                untested = [
                    number for number, _ in examples.by_recording(partition.rows(fold.test))
                ]
                self.leave_out(
                    [examples.recordings[n] for n in untested if n < len(examples.recordings)],
                    "not tested in a fold whose training part has one class only",
                )
        if not kept:
            raise InputError("every training fold has one class only; add data or change protocol")
        return Partition(partition.groups, kept)


def _has_nobody_to_train_on(examples: Examples, protocol: Protocol) -> bool:
    by_patient = protocol.unit == "patient" and protocol.scheme != "cross"
    return by_patient and len({recording.patient for recording in examples.recordings}) == 1


def _require_patients(dataset: Dataset) -> None:
    if unknown := [recording.name for recording in dataset.recordings if recording.patient is None]:
        raise InputError(
            f"this protocol works by patient, and the dataset does not say whose {unknown[0]} is; "
            "use protocol=kfold10, kfold20 or holdout, with protocol.per_patient=false"
        )


def _require_both_classes(examples: Examples) -> None:
    if examples.labels.all() or not examples.labels.any():
        kind = "seizure" if examples.labels.any() else "background"
        raise InputError(
            f"all {len(examples)} examples are {kind}: one class only, and training needs both "
            "seizure and background"
        )
