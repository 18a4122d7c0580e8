"""The plugin contract. A simple method writes `features` and `default_classifier`."""

from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, field_validator

from seizurebench.conf import defaults
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Recording, Samples
from seizurebench.methods.diagnosis import Diagnosis
from seizurebench.methods.seeding import seed_open_states
from seizurebench.methods.signal import Floats, Indices, Signal, Spans, Table, blocks, lagged_rows

Estimator = Any
"""A scikit-learn or imbalanced-learn estimator."""
LearnedValues = Floats | None
"""What was learned from the training data, by a method whose features depend on them."""
Setting = LearnedValues
"""Its former name, which plugins may import."""
Limit = Annotated[int, Field(ge=10)] | None


class Method(BaseModel):
    """Turns windows of EEG into features, and supplies the classifier for them.

    Fields are the method's config keys. A method holds no state. `methods.kinds` has subclasses
    for those that need more than a table of features.
    """

    window_s: PositiveFloat = 1.0
    stride_s: PositiveFloat = 1.0

    def features(self, windows: Samples, rate: float) -> Table | Floats:
        """Map windows in µV, shaped (examples, channels, samples), to (examples, features)."""
        raise NotImplementedError(f"{type(self).__name__} must define features(windows, rate)")

    def default_classifier(self) -> Estimator:
        raise NotImplementedError(f"{type(self).__name__} must define default_classifier()")

    def steps(self) -> list[Estimator]:
        """Transformers and samplers that are fitted on the training fold before the classifier."""
        return []

    def decline(self, signal: Signal) -> str | None:
        """Why the method cannot work on this signal, or None if it can."""
        return None

    uniform_input: ClassVar[bool] = False
    """A model needs the same channels, in the same order and at the same rate, in all signals."""
    any_montage: ClassVar[bool] = False
    """A model may be applied to other channels and rates than those it was trained on."""
    starts_programs: ClassVar[bool] = False
    """Its keys name a command to run, so no model file may name this method."""

    # A simple method needs nothing below this line. Next: the keys that users set on any method.

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    classifier: Any = None
    """Any scikit-learn classifier, to use in place of `default_classifier`."""
    max_background: Limit = defaults("method/_common")["max_background"]
    """Training takes a seeded sample of at most so many background examples."""
    max_seizure: Limit = None
    max_survey_s: PositiveFloat | None = None
    """Features are learned from about so much background an hour, and from all seizure."""

    training_keys: ClassVar[frozenset[str]] = frozenset(
        {"classifier", "max_background", "max_seizure", "max_survey_s"}
    )
    """Keys that the features never read, so that changing them keeps those that are cached."""

    @field_validator("classifier")
    @classmethod
    def _is_classifier(cls, value: Any) -> Any:
        if value is not None and not (hasattr(value, "fit") and hasattr(value, "predict")):
            raise ValueError("give a classifier, as in {_target_: sklearn.svm.SVC, C: 10}")
        return value

    # For examples that read beyond their window.

    @property
    def lags(self) -> int:
        """How many earlier examples' features are appended to each example's own."""
        return 0

    @property
    def history_s(self) -> float:
        """How far before its start an example's features reach. The leakage audit uses it."""
        return self.lags * self.stride_s

    @property
    def lead_s(self) -> float:
        """Examples that end before this time may read up to it, to fill their history."""
        return 0

    def history_rows(self, rows: Indices, n_rows: int) -> Indices:
        """The table rows that make up each example: shaped (rows, lags + 1)."""
        return lagged_rows(rows, self.lags)

    # The steps of a fold, in the order in which the engine calls them.

    @property
    def is_detector(self) -> bool:
        """False if examples are whole seizures and controls, which only the labels can cut."""
        return True

    @property
    def trains(self) -> bool:
        """False if it was trained elsewhere, so that `estimator` is ready without a fit."""
        return True

    @property
    def trained_onset_s(self) -> float | None:
        """If set, training takes of each seizure only the examples within so long of its onset."""
        return None

    @property
    def sampling_discount(self) -> float:
        """Under the limits on examples, 0 draws all examples alike, and 1 all recordings alike."""
        return 0

    @property
    def learns(self) -> bool:
        """Whether it has the hooks of `kinds.learned.LearnedFeatures`."""
        return False

    @property
    def lazy(self) -> bool:
        """Whether it has the hook of `kinds.lazy.LazyScoring`."""
        return False

    def spans(self, signal: Signal) -> Spans:
        return Spans.sliding(signal.duration_s, self.window_s, self.stride_s)

    def tables(
        self, signal: Signal, spans: Spans, settings: Sequence[LearnedValues]
    ) -> list[Table]:
        """One table shaped (spans, features) for each setting, in one pass over the signal.

        A table must not depend, even in its last bit, on which other settings came with it.
        """
        parts = [self.features(block.windows(), signal.rate) for block in blocks(signal, spans)]
        return [np.concatenate(parts, dtype=np.float32)] * len(settings)

    def estimator(self, seed: int) -> Estimator:
        """A new pipeline of `steps` and the classifier, with every open random state seeded."""
        from imblearn.pipeline import make_pipeline
        from sklearn.base import clone

        given = self.classifier
        last = self.default_classifier() if given is None else clone(given, safe=False)
        pipeline = make_pipeline(*self.steps(), last)
        # A plugin may give every fold the same object, which would keep the first one's seed.
        with suppress(Exception):  # It may hold what cannot be copied, such as a lock.
            pipeline = deepcopy(pipeline)
        unseeded = [
            key
            for key, value in pipeline.get_params().items()
            if key.endswith("random_state") and value is None
        ]
        seed_open_states(pipeline.set_params(**dict.fromkeys(unseeded, seed)), seed)
        return pipeline

    def score(self, estimator: Estimator, examples: Table) -> Floats:
        """Scores in [0, 1] for examples shaped (examples, features x (lags + 1))."""
        from scipy.special import expit

        if hasattr(estimator, "predict_proba"):
            # A wrapper may give the seizure's column alone, or its classes in another order.
            table = np.asarray(estimator.predict_proba(examples), dtype=np.float64)
            is_reversed = list(getattr(estimator, "classes_", ())) == [1, 0]
            return table if table.ndim == 1 else table[:, 0 if is_reversed else -1]
        if hasattr(estimator, "decision_function"):
            return np.asarray(expit(estimator.decision_function(examples)), dtype=np.float64)
        scores = np.asarray(estimator.predict(examples), dtype=np.float64)
        if len(outside := scores[(scores < 0) | (scores > 1)]):
            last = estimator[-1] if hasattr(estimator, "steps") else estimator
            raise InputError(
                f"{type(last).__name__} predicts {outside[0]:.3g}, as a regressor or an outlier "
                "detector may, but a score lies from 0 to 1; give a classifier, which has "
                "predict_proba or decision_function"
            )
        return scores

    # For a paper's own figures.

    def describe(self, recordings: Sequence[Recording]) -> Diagnosis:
        """The paper's own statistics of the data. Sees labels, and never reaches a model."""
        return Diagnosis()

    def inspect(
        self, estimator: Estimator, setting: LearnedValues, recording: Recording
    ) -> Diagnosis:
        """Show a fitted model at work on a test recording, after that has been scored."""
        return Diagnosis()


THRESHOLD = 0.5
"""Scores lie in [0, 1], and one above this means seizure."""


@dataclass(frozen=True)
class Scores:
    values: Floats
    work: dict[str, float] = field(default_factory=dict)
    """Totals such as stages passed; each is logged as `cost/NAME_per_example`."""
