"""What a worker is sent. `feature_work` and `fold_work` do these tasks."""

from collections.abc import Sequence
from dataclasses import dataclass

from seizurebench.datasets.recording import Recording
from seizurebench.engine.cache import Cache
from seizurebench.engine.cost import Cost
from seizurebench.engine.examples import Mask
from seizurebench.engine.splits import numbered
from seizurebench.methods.base import Method, Setting
from seizurebench.methods.blind import Blind, Circumstances
from seizurebench.methods.signal import Indices, Signal


@dataclass(frozen=True)
class Context:
    method: Method
    cache: Cache
    segments: bool

    def signal(self, recording: Recording, cost: Cost) -> Signal:
        if isinstance(self.method, Blind):
            return Circumstances.of(recording, is_segment=self.segments)
        return cost.watch_reads(Signal.of(recording, is_segment=self.segments))


@dataclass(frozen=True)
class Done:
    cost: Cost
    was_cached: bool


@dataclass(frozen=True)
class SurveyTask:
    key: str
    recording: Recording
    rows: Indices
    """The spans that stand for all."""
    groups: Indices
    """Of all spans. Each group has one of `rows`."""


@dataclass(frozen=True)
class TablesTask:
    recording: Recording
    settings: dict[str, Setting]
    """By the key under which each one's table is stored."""
    rows: Indices | None = None
    """The spans that are wanted, if not all."""


@dataclass(frozen=True)
class Part:
    """Some examples of one stored table."""

    table: str
    rows: Indices
    recording: Recording | None = None
    """Set where the examples are to be read from the signal, and no table is made."""


@dataclass(frozen=True)
class OversampleTask:
    key: str
    parts: Sequence[Part]
    labels: Mask
    seed: int


@dataclass(frozen=True)
class FoldTask:
    key: str
    setting: Setting
    train: Sequence[Part]
    labels: Mask
    test: Sequence[Part]
    seed: int
    inspect: Recording | None = None


def people_of(parts: Sequence[Part]) -> list[int]:
    """A number for each part's person, or for its file where the person is unknown."""
    return numbered(each.patient or each.file for part in parts if (each := part.recording))
