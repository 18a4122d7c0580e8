"""The models that a plan asks for, and the examples of each."""

from dataclasses import dataclass

from seizurebench.engine.examples import Examples
from seizurebench.engine.plan import FoldKey
from seizurebench.engine.splits import Fold, Partition
from seizurebench.methods.base import Setting
from seizurebench.methods.signal import Indices


@dataclass(frozen=True)
class Job:
    """One model to fit."""

    scope: int
    repeat: int
    examples: Examples
    partition: Partition
    fold: Fold
    setting: Setting

    @property
    def key(self) -> FoldKey:
        return self.scope, self.repeat, tuple(self.fold.test)

    @property
    def train_rows(self) -> Indices:
        return self.partition.rows(self.fold.train)

    @property
    def test_rows(self) -> Indices:
        return self.partition.rows(self.fold.test)
