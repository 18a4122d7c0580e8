"""Methods that score from the signal, and compute a feature only when they need it."""

from dataclasses import dataclass, field
from typing import TypeGuard

from seizurebench.methods.base import Estimator, LearnedValues, Method, Scores
from seizurebench.methods.signal import Indices, Signal, Spans


class LazyScoring(Method):
    """A method that scores test examples straight from the signal.

    Subclass it when most examples can be scored without computing all their features, as in a
    cascade that rejects plain background early. Training works as for any `Method`, but `tables` is
    asked for the training examples only. The test examples go to `detect`, which you define.
    """

    @property
    def lazy(self) -> bool:
        """Always true, which tells seizurebench to call `detect`."""
        return True

    def detect(
        self,
        estimator: Estimator,
        setting: LearnedValues,
        signal: Signal,
        spans: Spans,
        rows: Indices,
    ) -> Scores:
        """Score some examples of one recording with a fitted model.

        Args:
            estimator: The fold's fitted model.
            setting: What the fold learned for its features, or None if the method does not learn.
            signal: The recording, without its labels.
            spans: All the examples of the signal.
            rows: The numbers of the examples to score, in ascending order.

        Returns:
            A score from 0 to 1 for each of the `rows`. If the method has features, these must be
            the scores that `score` would give them.
        """
        raise NotImplementedError(f"{type(self).__name__} is lazy, so it must define detect()")


def is_lazy(method: Method) -> TypeGuard[LazyScoring]:
    """Tell whether a method has `detect`.

    The property `lazy` decides, because a plain `Method` may set it and define the hook itself.
    """
    return method.lazy


@dataclass(frozen=True)
class CountedScores(Scores):
    """Scores that also say how much work each single example took."""

    counts: dict[str, Indices] = field(default_factory=dict)
    """By name, a count for each example, whose means by class and over patients are logged."""
