"""The baseline to beat: one classic feature and a logistic regression."""

from collections.abc import Sequence

import numpy as np

from seizurebench.methods.base import Estimator, LearnedValues, Method
from seizurebench.methods.features import amplitude
from seizurebench.methods.signal import Signal, Spans, Table, blocks


class LineLength(Method):
    """A baseline that detects seizures by how much the signal moves from sample to sample.

    Its one feature is log(1 + line length), where the line length is the sum of the absolute
    differences between neighbouring samples in µV per second, averaged over the channels. The
    feature is standardised and given to a logistic regression with balanced classes. It has no keys
    beyond those of `Method`.
    """

    def decline(self, signal: Signal) -> str | None:
        if round(self.window_s * signal.rate) < 2:
            return (
                f"window_s={self.window_s:g} holds under 2 samples at {signal.rate:g} Hz, which "
                "make no line; raise method.window_s"
            )
        return None

    def tables(
        self, signal: Signal, spans: Spans, settings: Sequence[LearnedValues]
    ) -> list[Table]:
        """log(1 + line length in µV per second)."""
        table = np.empty((len(spans), 1), dtype=np.float32)
        for block in blocks(signal, spans):
            steps = amplitude.mean_steps(block.samples, block.starts, block.length)
            table[block.rows, 0] = np.log1p(steps * signal.rate)
        return [table] * len(settings)

    def steps(self) -> list[Estimator]:
        from sklearn.preprocessing import StandardScaler

        return [StandardScaler()]

    def default_classifier(self) -> Estimator:
        from sklearn.linear_model import LogisticRegression

        return LogisticRegression(class_weight="balanced")
