"""Which examples each model is trained and tested on."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seizurebench.datasets.recording import LeftOut, Recording
from seizurebench.engine.examples import Examples
from seizurebench.engine.splits import Partition
from seizurebench.methods.base import Method

FoldKey = tuple[int, int, tuple[int, ...]]
"""A fold's scope, its repeat, and the groups that it tests."""


@dataclass(frozen=True)
class Scope:
    """All recordings, or one patient's, with a partition for each repeat."""

    examples: Examples
    partitions: Sequence[Partition]


@dataclass(frozen=True)
class Plan:
    method: Method
    scopes: Sequence[Scope]
    seed: int
    oversampled: bool = False
    left_out: Sequence[LeftOut] = ()
    notes: Sequence[str] = ()
    is_inner: bool = False
    """Its folds lie within another plan's training data, and train on about half of them."""

    @property
    def recordings(self) -> list[Recording]:
        return [each for scope in self.scopes for each in scope.examples.recordings]

    def fold_keys(self) -> Iterator[FoldKey]:
        for number, scope in enumerate(self.scopes):
            for repeat, partition in enumerate(scope.partitions):
                yield from ((number, repeat, tuple(fold.test)) for fold in partition.folds)

    def only(self, keys: Container[FoldKey]) -> "Plan":
        scopes = []
        for number, scope in enumerate(self.scopes):
            partitions = [
                replace(each, folds=[f for f in each.folds if (number, n, tuple(f.test)) in keys])
                for n, each in enumerate(scope.partitions)
            ]
            scopes.append(Scope(scope.examples, partitions))
        return replace(self, scopes=scopes)


def derived_seed(*numbers: int) -> int:
    return int(np.random.SeedSequence(numbers).generate_state(1)[0] >> 1)
