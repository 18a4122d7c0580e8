"""Sarhan 2017: the mean and standard deviation of the raw signal, and a Gaussian-kernel SVM."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat, field_validator

from seizurebench.conf import defaults
from seizurebench.datasets.recording import Recording
from seizurebench.methods.base import Estimator, LearnedValues, Limit, Method
from seizurebench.methods.diagnosis import Diagnosis
from seizurebench.methods.features import amplitude, rbf
from seizurebench.methods.signal import Floats, Signal, Spans, Table, blocks

DEFAULTS = defaults("method/moments")

Moment = Literal["mean", "std", "skewness", "kurtosis"]

CYCLES = {"multiply": 10, "double": 1, "add": 1}
"""The paper's Table 1: clock cycles for each operation on 16-bit fixed-point numbers."""
OPERATIONS = {
    "moments": {"multiply": 1, "double": 2, "add": 3},
    "lifting": {"multiply": 8, "add": 6},
    "convolution": {"multiply": 12, "add": 10},
}
"""Operations for each sample, by the paper's equation 9 and Table 2."""


class Moments(Method):
    """An SVM with a Gaussian kernel on statistical moments of the raw signal (Sarhan 2017).

    Each moment is computed for each channel of a window, and averaged over the channels. In a
    dataset of short segments, such as Bonn, each segment is one example.

    Attributes:
        moments: The features, from `mean`, `std`, `skewness` and `kurtosis`.
        standardize: Whether to scale each feature to zero mean and unit variance.
        C: The SVM's cost of a misclassified example.
        gamma: The kernel's coefficient, as in scikit-learn's `SVC`.
    """

    moments: Annotated[tuple[Moment, ...], Field(min_length=1)] = DEFAULTS["moments"]
    standardize: bool = DEFAULTS["standardize"]
    C: PositiveFloat = DEFAULTS["C"]
    gamma: PositiveFloat | Literal["scale", "auto"] = DEFAULTS["gamma"]
    max_background: Limit = DEFAULTS["max_background"]
    max_seizure: Limit = DEFAULTS["max_seizure"]

    training_keys: ClassVar[frozenset[str]] = Method.training_keys | {"standardize", "C", "gamma"}

    @field_validator("moments")
    @classmethod
    def _are_distinct(cls, names: tuple[Moment, ...]) -> tuple[Moment, ...]:
        if len(set(names)) < len(names):
            raise ValueError("name each moment once")
        return names

    def decline(self, signal: Signal) -> str | None:
        if not signal.is_segment and round(self.window_s * signal.rate) < 2:
            return (
                f"window_s={self.window_s:g} holds under 2 samples at {signal.rate:g} Hz, which "
                "have no standard deviation; raise method.window_s"
            )
        return None

    def spans(self, signal: Signal) -> Spans:
        return Spans.whole(signal.duration_s) if signal.is_segment else super().spans(signal)

    def tables(
        self, signal: Signal, spans: Spans, settings: Sequence[LearnedValues]
    ) -> list[Table]:
        columns = [amplitude.MOMENTS.index(name) for name in self.moments]
        table = np.empty((len(spans), len(columns)), dtype=np.float32)
        for block in blocks(signal, spans):
            values = amplitude.moments(block.samples, block.starts, block.length)
            table[block.rows] = values[:, columns]
        return [table] * len(settings)

    def steps(self) -> list[Estimator]:
        from sklearn.preprocessing import StandardScaler

        return [StandardScaler()] if self.standardize else []

    def default_classifier(self) -> Estimator:
        from sklearn.svm import SVC

        return SVC(C=self.C, gamma=self.gamma)

    def score(self, estimator: Estimator, examples: Table) -> Floats:
        from scipy.special import expit

        if self.classifier is not None:
            return super().score(estimator, examples)
        svm = estimator[-1]
        scaled = estimator[0].transform(examples) if self.standardize else examples
        if scaled.shape[1] != svm.n_features_in_:
            raise ValueError(f"the SVM takes {svm.n_features_in_} features, not {scaled.shape[1]}")
        sums = rbf.kernel_sums(
            np.ascontiguousarray(scaled, dtype=np.float64),
            np.ascontiguousarray(svm.support_vectors_.T),
            np.array(svm.dual_coef_[0]),
            float(svm._gamma),  # The only place where scikit-learn keeps what "scale" came to.
        )
        return np.asarray(expit(sums + svm.intercept_[0]), dtype=np.float64)

    def describe(self, recordings: Sequence[Recording]) -> Diagnosis:
        """The paper's cost model. It counts the mean and the standard deviation alone."""
        if not set(self.moments) <= {"mean", "std"}:
            return Diagnosis()
        cycles = {
            algorithm: float(sum(CYCLES[operation] * count for operation, count in counts.items()))
            for algorithm, counts in OPERATIONS.items()
        }
        own = cycles.pop("moments")
        metrics = {"paper/cycles_per_sample": own}
        for wavelet, theirs in cycles.items():
            metrics[f"paper/cycles_{wavelet}"] = theirs
            metrics[f"paper/saving_vs_{wavelet}"] = 1 - own / theirs
        return Diagnosis(metrics)
