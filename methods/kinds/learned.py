"""Methods whose features depend on the training data, such as a principal component."""

from typing import TypeGuard

from seizurebench.methods.base import Method
from seizurebench.methods.signal import Floats, Indices, Signal, Spans


class LearnedFeatures(Method):
    """The engine sums each training fold's `survey`, and gives `tables` what `learn` makes of it.

    So the signal is read at most twice, however many folds there are.
    """

    @property
    def learns(self) -> bool:
        return True

    def survey(self, signal: Signal, spans: Spans, groups: Indices, n_groups: int) -> Floats:
        """Statistics that add up over examples, summed by group: shaped (n_groups, statistics).

        `groups` numbers each span's group. A group's sums depend on its own examples alone.
        With `max_survey_s` the spans have gaps, and the engine scales the sums to all examples.
        """
        raise NotImplementedError(f"{type(self).__name__} learns, so it must define survey()")

    def learn(self, background: Floats, seizure: Floats) -> Floats:
        """Make a setting, such as a principal axis, from the training fold's summed statistics."""
        raise NotImplementedError(f"{type(self).__name__} learns, so it must define learn()")


def learns(method: Method) -> TypeGuard[LearnedFeatures]:
    """The flag decides, for a plain `Method` may set it and write the hooks itself."""
    return method.learns
