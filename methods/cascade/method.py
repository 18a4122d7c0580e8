"""The two methods: the lazy cascade, and the SVM on all of its features."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from seizurebench.conf import defaults
from seizurebench.datasets.recording import Recording
from seizurebench.methods.base import Estimator, LearnedValues, Scores
from seizurebench.methods.cascade.boosting import grade
from seizurebench.methods.cascade.inspection import inspect_cascade
from seizurebench.methods.cascade.pool import FeaturePool
from seizurebench.methods.diagnosis import Diagnosis
from seizurebench.methods.kinds.lazy import CountedScores, LazyScoring
from seizurebench.methods.signal import Indices, Signal, Spans

DEFAULTS = defaults("method/cascade")
SVM_DEFAULTS = defaults("method/cascade_svm")


class Cascade(FeaturePool, LazyScoring):
    """Boosted decision stumps that reject most windows after a few features (Ge et al. 2013).

    Each stage adds one stump's vote to a sum, and a window is rejected as soon as that sum falls
    below the stage's floor. A feature of the `FeaturePool` is computed only when a stage asks for
    it.

    Attributes:
        stumps: The number of stumps, and so of stages.
        detection_rate: The share of the calibration data's seizure windows that must pass all
            stages.
        smoothing: What is added to the weights in a stump's logarithm, in units of an average
            example's weight.
        rounds: Each class is cut into twice this many stretches of time, which go to boosting and
            to calibration in turn.
        early_exit: Whether every stage may reject. If not, one threshold follows the last stump.
    """

    stumps: PositiveInt = DEFAULTS["stumps"]
    detection_rate: Annotated[float, Field(gt=0, le=1)] = DEFAULTS["detection_rate"]
    smoothing: PositiveFloat = DEFAULTS["smoothing"]
    rounds: PositiveInt = DEFAULTS["rounds"]
    early_exit: bool = DEFAULTS["early_exit"]

    training_keys: ClassVar[frozenset[str]] = FeaturePool.training_keys | {
        "stumps",
        "detection_rate",
        "smoothing",
        "rounds",
        "early_exit",
    }

    @property
    def lazy(self) -> bool:
        return self.classifier is None

    def default_classifier(self) -> Estimator:
        from seizurebench.methods.cascade.classifiers import BoostedCascade

        return BoostedCascade(
            self.stumps, self.detection_rate, self.smoothing, self.rounds, self.early_exit
        )

    def detect(
        self,
        estimator: Estimator,
        setting: LearnedValues,
        signal: Signal,
        spans: Spans,
        rows: Indices,
    ) -> Scores:
        stages = estimator[-1].stages()
        walk = self.walk_lazily(stages, signal, self.channel_index(signal, setting), spans, rows)
        work = {
            "stages": float(walk.stages_used.sum()),
            "features": float(np.count_nonzero(~np.isnan(walk.features))),
        }
        scores = grade(stages, walk.stages_used, walk.total)
        return CountedScores(scores, work, {"stages": walk.stages_used})

    def inspect(
        self, estimator: Estimator, setting: LearnedValues, recording: Recording
    ) -> Diagnosis:
        if not self.lazy:
            return Diagnosis()
        return inspect_cascade(self, estimator[-1].stages(), setting, recording)


class CascadeSvm(FeaturePool):
    """A linear SVM on all the features of the `FeaturePool`, to compare the cascade with.

    Attributes:
        costs: The values of the SVM's C, of which each fold chooses one on its training data.
        folds: The number of unshuffled inner folds that make this choice.
        balanced: Whether both classes weigh the same, as they do in the cascade.
        log_features: Whether to take ln(1 + x) of each feature before it is standardised.
    """

    costs: tuple[PositiveFloat, ...] = Field(SVM_DEFAULTS["costs"], min_length=1)
    folds: Annotated[int, Field(ge=2)] = SVM_DEFAULTS["folds"]
    balanced: bool = SVM_DEFAULTS["balanced"]
    log_features: bool = SVM_DEFAULTS["log_features"]

    training_keys: ClassVar[frozenset[str]] = FeaturePool.training_keys | {
        "costs",
        "folds",
        "balanced",
        "log_features",
    }

    def steps(self) -> list[Estimator]:
        from sklearn.preprocessing import FunctionTransformer, StandardScaler

        logarithm = [FunctionTransformer(np.log1p)] if self.log_features else []
        return [*logarithm, StandardScaler()]

    def default_classifier(self) -> Estimator:
        from seizurebench.methods.cascade.classifiers import TunedLinearSvm

        return TunedLinearSvm(self.costs, self.folds, self.balanced)
