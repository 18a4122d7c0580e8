"""The plugin contract. A simple method writes `features` and `default_classifier`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, field_validator

from seizurebench.datasets.recording import Recording, Samples
from seizurebench.methods.diagnosis import Diagnosis
from seizurebench.methods.signal import Floats, Indices, Signal, Spans, Table, blocks, lagged_rows

Estimator = Any
"""A scikit-learn or imbalanced-learn estimator."""
Setting = Floats | None
"""What `Method.learn` returned, for a method whose features depend on the training data."""
Limit = Annotated[int, Field(ge=10)] | None

THRESHOLD = 0.5
"""Scores lie in [0, 1], and one above this means seizure."""


@dataclass(frozen=True)
class Scores:
    values: Floats
    work: dict[str, float] = field(default_factory=dict)
    """Totals such as stages passed; each is logged as `cost/NAME_per_example`."""


class Method(BaseModel):
    """Turns a signal into examples, and supplies the estimator that classifies them.

    Fields are the method's config keys. The runner calls, for each training fold:
    `survey` and `learn` (if `learns`), `tables`, `estimator(seed).fit`, and then `score`, or
    `detect` (if `lazy`). A method holds no state: all that is learned is in the setting and in
    the estimator.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    window_s: PositiveFloat = 1.0
    stride_s: PositiveFloat = 1.0
    classifier: Any = None
    """Any scikit-learn classifier, to use in place of `default_classifier`."""
    max_background: Limit = 10_000
    """Training takes a seeded sample of at most so many background examples."""
    max_seizure: Limit = None
    max_survey_s: PositiveFloat | None = None
    """`survey` gets about so much background from each hour of a recording, and all seizure."""

    training_keys: ClassVar[frozenset[str]] = frozenset(
        {"classifier", "max_background", "max_seizure", "max_survey_s"}
    )
    """Keys that `survey` and `tables` never read, so that changing them keeps cached features."""
    uniform_input: ClassVar[bool] = False
    """A model needs the same channels, in the same order and at the same rate, in all signals."""
    any_montage: ClassVar[bool] = False
    """A model may be applied to other channels and rates than those it was trained on."""

    @field_validator("classifier")
    @classmethod
    def _is_classifier(cls, value: Any) -> Any:
        if value is not None and not (hasattr(value, "fit") and hasattr(value, "predict")):
            raise ValueError("give a classifier, as in {_target_: sklearn.svm.SVC, C: 10}")
        return value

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

    @property
    def is_detector(self) -> bool:
        """False if examples are whole seizures and controls, which only the labels can cut."""
        return True

    @property
    def learns(self) -> bool:
        """Features depend on the training data, through `survey` and `learn`."""
        return False

    @property
    def lazy(self) -> bool:
        """`detect` scores from the signal, and `tables` is asked for training examples only."""
        return False

    def spans(self, signal: Signal) -> Spans:
        return Spans.sliding(signal.duration_s, self.window_s, self.stride_s)

    def survey(self, signal: Signal, spans: Spans, groups: Indices, n_groups: int) -> Floats:
        """Statistics that add up over examples, summed by group: shaped (n_groups, statistics).

        `groups` numbers each span's group. A group's sums depend on its own examples alone.
        With `max_survey_s` the spans have gaps, and the runner scales the sums to all examples.
        """
        raise NotImplementedError(f"{type(self).__name__} learns, so it must define survey()")

    def learn(self, background: Floats, seizure: Floats) -> Floats:
        """Make a setting, such as a principal axis, from the training fold's summed statistics."""
        raise NotImplementedError(f"{type(self).__name__} learns, so it must define learn()")

    def tables(self, signal: Signal, spans: Spans, settings: Sequence[Setting]) -> list[Table]:
        """One table shaped (spans, features) for each setting, in one pass over the signal.

        A table must not depend, even in its last bit, on which other settings came with it.
        """
        parts = [self.features(block.windows(), signal.rate) for block in blocks(signal, spans)]
        return [np.concatenate(parts, dtype=np.float32)] * len(settings)

    def estimator(self, seed: int) -> Estimator:
        """A new pipeline of `steps` and the classifier, with every open random state seeded."""
        from imblearn.pipeline import make_pipeline
        from sklearn.base import clone

        last = self.default_classifier() if self.classifier is None else clone(self.classifier)
        pipeline = make_pipeline(*self.steps(), last)
        unseeded = [
            key
            for key, value in pipeline.get_params().items()
            if key.endswith("random_state") and value is None
        ]
        return pipeline.set_params(**dict.fromkeys(unseeded, seed))

    def score(self, estimator: Estimator, examples: Table) -> Floats:
        """Scores in [0, 1] for examples shaped (examples, features x (lags + 1))."""
        from scipy.special import expit

        if hasattr(estimator, "predict_proba"):
            return np.asarray(estimator.predict_proba(examples)[:, 1], dtype=np.float64)
        if hasattr(estimator, "decision_function"):
            return np.asarray(expit(estimator.decision_function(examples)), dtype=np.float64)
        return np.asarray(estimator.predict(examples), dtype=np.float64)

    def detect(
        self, estimator: Estimator, setting: Setting, signal: Signal, spans: Spans, rows: Indices
    ) -> Scores:
        """Score the ascending `rows` of all the signal's spans, as `score` would."""
        raise NotImplementedError(f"{type(self).__name__} is lazy, so it must define detect()")

    def describe(self, recordings: Sequence[Recording]) -> Diagnosis:
        """The paper's own statistics of the data. Sees labels, and never reaches a model."""
        return Diagnosis()

    def inspect(self, estimator: Estimator, setting: Setting, recording: Recording) -> Diagnosis:
        """Show a fitted model at work on a test recording, after that has been scored."""
        return Diagnosis()
