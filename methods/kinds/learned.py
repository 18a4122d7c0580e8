"""Methods whose features depend on the training data, such as a principal component."""

from typing import TypeGuard

from seizurebench.methods.base import Method
from seizurebench.methods.signal import Floats, Indices, Signal, Spans


class LearnedFeatures(Method):
    """A method whose features depend on the training data, such as a principal component.

    A subclass defines three hooks. `survey` sums statistics over groups of examples, without being
    told what the groups mean. seizurebench adds up the groups that each fold trains on, for each
    class, and `learn` turns those sums into the fold's setting. `tables` then gets the settings of
    all folds at once. In this way no fold learns from its test examples, and the signal is read at
    most twice, however many folds there are.
    """

    @property
    def learns(self) -> bool:
        """Always true, which tells seizurebench to call `survey` and `learn`."""
        return True

    def survey(self, signal: Signal, spans: Spans, groups: Indices, n_groups: int) -> Floats:
        """Sum statistics that add up over examples, such as counts and sums of squares, by group.

        Args:
            signal: One recording, without its labels.
            spans: The examples to survey. With `max_survey_s` they are a sample, and seizurebench
                scales the sums up to all examples.
            groups: The number of each example's group, from 0 to `n_groups - 1`.
            n_groups: The number of groups.

        Returns:
            An array shaped (n_groups, statistics). Each row must depend only on the examples of its
            own group.
        """
        raise NotImplementedError(f"{type(self).__name__} learns, so it must define survey()")

    def learn(self, background: Floats, seizure: Floats) -> Floats:
        """Turn one fold's summed statistics into its setting, such as a principal axis.

        Args:
            background: The sum of `survey` over the background training examples, shaped
                (statistics,).
            seizure: The same sum over the seizure training examples.

        Returns:
            An array of floats, which `tables` gets as one of its `settings`.
        """
        raise NotImplementedError(f"{type(self).__name__} learns, so it must define learn()")


def learns(method: Method) -> TypeGuard[LearnedFeatures]:
    """Tell whether a method has `survey` and `learn`.

    The property `learns` decides, because a plain `Method` may set it and define the hooks itself.
    """
    return method.learns
