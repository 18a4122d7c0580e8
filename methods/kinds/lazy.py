"""Methods that score from the signal, and compute a feature only when they need it."""

from dataclasses import dataclass, field
from typing import TypeGuard

from seizurebench.methods.base import Estimator, LearnedValues, Method, Scores
from seizurebench.methods.signal import Indices, Signal, Spans


class LazyScoring(Method):
    """`tables` is asked for the training examples only, and `detect` scores the others."""

    @property
    def lazy(self) -> bool:
        return True

    def detect(
        self,
        estimator: Estimator,
        setting: LearnedValues,
        signal: Signal,
        spans: Spans,
        rows: Indices,
    ) -> Scores:
        """Score the ascending `rows` of all the signal's spans, as `score` would."""
        raise NotImplementedError(f"{type(self).__name__} is lazy, so it must define detect()")


def is_lazy(method: Method) -> TypeGuard[LazyScoring]:
    """The flag decides, for a plain `Method` may set it and write the hook itself."""
    return method.lazy


@dataclass(frozen=True)
class CountedScores(Scores):
    counts: dict[str, Indices] = field(default_factory=dict)
    """A count for each example, whose means by class and over patients are logged."""
