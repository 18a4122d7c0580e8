"""A protocol turns examples into folds, by a scheme and a unit that is never split."""

import math
import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, model_validator

from seizurebench.conf import defaults
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import seizure_labels
from seizurebench.engine.planning.examples import Examples, Mask
from seizurebench.methods.signal import Indices

DEFAULTS = defaults("protocol/_common")
HOLDOUT = defaults("protocol/holdout")
CHRONOLOGICAL = defaults("protocol/chronological")
THREEPART = defaults("protocol/threepart")

Scheme = Literal["kfold", "holdout", "leave_one_out", "forward", "first_examples", "cross"]

Groups = NDArray[np.int32]
MAX_LEAVE_ONE_OUT = 5_000
QUOTA_STEP_S = 0.5
"""The three-part quotas count the cascade paper's windows, of which one begins so often."""


class Protocol(BaseModel):
    """The validated keys of a protocol, which say how examples are split into folds.

    `scheme` is the way of splitting, and `unit` is what always stays whole on one side.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    scheme: Scheme
    unit: Literal["example", "recording", "patient"] = DEFAULTS["unit"]
    per_patient: bool = DEFAULTS["per_patient"]
    repeats: Annotated[int, Field(ge=1, le=30_000)] = DEFAULTS["repeats"]
    epochs: bool = DEFAULTS["epochs"]
    """Keep only each seizure and an equally long control."""
    controls: Literal["before", "after"] = "before"
    """Where epochs are cut, the side of a seizure on which its control lies."""
    oversample_before_split: bool = DEFAULTS["oversample_before_split"]
    """Leaky: learn the features and run SMOTE on all examples, and only then split them."""

    folds: Annotated[int, Field(ge=2)] = defaults("protocol/kfold10")["folds"]
    test_fraction: Annotated[float, Field(gt=0, lt=1)] = HOLDOUT["test_fraction"]
    min_seizures: PositiveInt = CHRONOLOGICAL["min_seizures"]
    initial_s: PositiveFloat = CHRONOLOGICAL["initial_s"]
    step_s: Annotated[float, Field(ge=1)] = CHRONOLOGICAL["step_s"]
    train_seizure: PositiveInt = THREEPART["train_seizure"]
    train_background: PositiveInt = THREEPART["train_background"]

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        shuffled = self.scheme in ("kfold", "holdout")
        if self.per_patient and (self.unit == "patient" or self.scheme == "cross"):
            raise ValueError(
                "per_patient=true makes a model for each patient, which cannot be tested on "
                "another; set it to false, or use protocol=recordwise"
            )
        if self.scheme == "forward" and not self.per_patient:
            raise ValueError("per_patient=false is impossible: time runs within one patient")
        if self.scheme in ("forward", "first_examples") and self.unit != "example":
            raise ValueError(f"unit={self.unit} does not apply to {self.scheme}; use example")
        if self.oversample_before_split and not (shuffled and self.unit == "example"):
            raise ValueError(
                "oversample_before_split=true needs shuffled examples, because a synthetic "
                "example has no recording; use protocol=kfold10, kfold20 or holdout"
            )
        return self


@dataclass(frozen=True)
class Fold:
    """The groups of a `Partition` that one model is trained on, and those that it is tested on."""

    train: Sequence[int]
    test: Sequence[int]


@dataclass(frozen=True)
class Partition:
    """Examples in groups, and folds made of whole groups: far smaller than rows for each fold."""

    groups: Groups
    folds: Sequence[Fold]

    def rows(self, side: Sequence[int]) -> Indices:
        chosen = np.zeros(max(self.groups.max(), *side, 0) + 1, dtype=bool)
        chosen[list(side)] = True
        return np.flatnonzero(chosen[self.groups])


def split(examples: Examples, protocol: Protocol, seed: int) -> Partition:
    """Divide examples into groups and folds as a protocol says.

    It raises `InputError`, with the reason, if these examples cannot be split in that way.
    """
    if protocol.scheme == "cross":
        tested = np.arange(len(examples.recordings)) >= examples.n_training_recordings
        return Partition(examples.spread(tested.astype(np.int64)), [Fold([0], [1])])
    if protocol.scheme == "forward":
        return _forward(examples, protocol)
    units = _units(examples, protocol.unit)
    has_seizure = np.bincount(units, weights=examples.labels) > 0
    if protocol.unit == "example":
        # Of the examples in a unit, the last is centred on its second.
        has_seizure = examples.labels[np.append(np.flatnonzero(np.diff(units)), len(units) - 1)]
    if len(has_seizure) < 2:
        raise InputError(f"there is only one {protocol.unit}, and a split needs two")
    if protocol.scheme == "holdout":
        return Partition(_holdout(has_seizure, protocol, seed)[units], [Fold([0], [1])])
    if protocol.scheme == "first_examples":
        return Partition(_first_seconds(examples, protocol), [Fold([0], [1])])
    group_of_unit = _test_fold_of_units(has_seizure, protocol, seed)
    everyone = range(group_of_unit.max() + 1)
    folds = [Fold([other for other in everyone if other != held], [held]) for held in everyone]
    return Partition(group_of_unit[units], folds)


def groups_by_second(examples: Examples, partition: Partition) -> Groups:
    """The group of each second, or segment, in which an example is centred."""
    return partition.groups[np.unique(_units(examples, "example"), return_index=True)[1]]


def numbered(keys: Iterable[Hashable]) -> list[int]:
    """Number keys in order of first appearance."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def _units(examples: Examples, unit: str) -> Groups:
    if unit == "patient":
        return examples.spread(numbered(recording.patient for recording in examples.recordings))
    if unit == "recording":
        return examples.spread(numbered(recording.file for recording in examples.recordings))
    # Examples centred in one second, or in one segment, stay together. Methods with different
    # strides then get the same folds, and are tested on the same seconds.
    opens_unit = []
    for spans in examples.spans:
        second = np.floor(spans.start_s + spans.length_s / 2 + 1e-6) * (not examples.segments)
        opens_unit.append(np.append(True, (np.diff(second) != 0) | (np.diff(spans.part) != 0)))
    opens_unit.append(np.ones(examples.n_synthetic, dtype=bool))
    return np.cumsum(np.concatenate(opens_unit), dtype=np.int32) - np.int32(1)


def _test_fold_of_units(has_seizure: Mask, protocol: Protocol, seed: int) -> Groups:
    count = len(has_seizure)
    if protocol.scheme == "leave_one_out":
        if count > MAX_LEAVE_ONE_OUT:
            raise InputError(f"leaving out each of {count} {protocol.unit}s is too many folds")
        return np.arange(count, dtype=np.int32)
    from sklearn import model_selection

    if protocol.folds > count:
        raise InputError(
            f"protocol.folds={protocol.folds} is more than the {count} {protocol.unit}s; "
            f"set it to {count} or less"
        )
    if protocol.folds > np.bincount(has_seizure).max():
        splitter = model_selection.KFold(protocol.folds, shuffle=True, random_state=seed)
    else:
        splitter = model_selection.StratifiedKFold(protocol.folds, shuffle=True, random_state=seed)
    fold_of_unit = np.empty(count, dtype=np.int32)
    with warnings.catch_warnings():
        # Metrics are pooled over folds, so a fold without a seizure does no harm.
        warnings.filterwarnings("ignore", "The least populated class")
        for fold, (_, test) in enumerate(splitter.split(has_seizure, has_seizure)):
            fold_of_unit[test] = fold
    return fold_of_unit


def _holdout(has_seizure: Mask, protocol: Protocol, seed: int) -> Groups:
    from sklearn import model_selection

    count = len(has_seizure)
    n_test = min(max(1, round(protocol.test_fraction * count)), count - 1)
    stratified = min(n_test, count - n_test, *np.unique_counts(has_seizure).counts) >= 2
    kind = model_selection.StratifiedShuffleSplit if stratified else model_selection.ShuffleSplit
    _, test = next(kind(1, test_size=n_test, random_state=seed).split(has_seizure, has_seizure))
    side = np.zeros(count, dtype=np.int32)
    side[test] = 1
    return side


def _first_seconds(examples: Examples, protocol: Protocol) -> Groups:
    """Train on each class's first seconds, but never on more than two thirds of them.

    The cuts are made in the signal and not among the examples, so all methods get the same.
    An example goes with the second at its centre. Segments are counted whole.
    """
    kinds, second_of_example, passed = [], [], 0
    for recording, spans in zip(examples.recordings, examples.spans, strict=True):
        step_s = recording.duration_s if examples.segments else 1
        starts = step_s * np.arange(max(1, int(recording.duration_s / step_s + 1e-6)), dtype=float)
        kinds.append(seizure_labels(starts, starts + step_s, recording.seizures))
        centres = spans.start_s + spans.length_s / 2 + 1e-6
        second_of_example.append(passed + np.searchsorted(starts, centres) - 1)
        passed += len(starts)
    side = np.ones(passed, dtype=np.int32)
    for kind, quota in ((True, protocol.train_seizure), (False, protocol.train_background)):
        members = np.flatnonzero(np.concatenate(kinds) == kind)
        wanted = quota if examples.segments else math.ceil(quota * QUOTA_STEP_S)
        side[members[: min(wanted, 2 * len(members) // 3)]] = 0
    sides = [side[second] for second in second_of_example]
    for number, (own, spans) in enumerate(zip(sides, examples.spans, strict=True)):
        # A training example that reaches into the next tested one goes to a group that is unused.
        tested_from = np.append(spans.start_s[own == 1], np.inf)
        next_tested = tested_from[np.searchsorted(tested_from, spans.start_s)]
        own[(own == 0) & (examples.reach(number)[1] > next_tested + 1e-6)] = 2
    return np.concatenate(sides)


def _forward(examples: Examples, protocol: Protocol) -> Partition:
    """SzCORE's personalised scheme, on the patient's recordings laid end to end."""
    origins = np.cumsum([0, *(recording.duration_s for recording in examples.recordings)])
    placed = list(zip(origins[:-1], examples.recordings, examples.spans, strict=True))
    ends = [origin + end for origin, recording, _ in placed for _, end in recording.seizures]
    if len(ends) < protocol.min_seizures:
        raise InputError(
            f"{len(ends)} seizures are fewer than protocol.min_seizures={protocol.min_seizures}"
        )
    extra_steps = max(0, math.ceil((ends[0] - protocol.initial_s) / protocol.step_s - 1e-9))
    first_cut = protocol.initial_s + extra_steps * protocol.step_s
    start = np.concatenate([origin + spans.start_s for origin, _, spans in placed])
    end = np.concatenate([origin + examples.reach(n)[1] for n, origin in enumerate(origins[:-1])])
    step, last_step = (
        np.maximum(np.floor((time - first_cut) / protocol.step_s) + 1, 0).astype(np.int32)
        for time in (start + 1e-6, end - 1e-6)
    )
    tested = np.unique(step[(step == last_step) & (step > 0)]).tolist()
    if not tested:
        raise InputError(
            f"nothing of the {origins[-1]:g} s is left to test after training on {first_cut:g} s; "
            "lower protocol.initial_s and protocol.step_s"
        )
    # An example that lies across a cut is in a group of its own, which no fold uses.
    groups = np.where(step == last_step, step, np.int32(max(tested) + 1))
    return Partition(groups, [Fold(range(held), [held]) for held in tested])
