"""The base class of every detection method, whether it is built in or a plugin."""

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
    """The base class of a detection method, which turns windows of EEG into features.

    A simple method defines `features` and `default_classifier`, and perhaps `steps`. seizurebench
    cuts each recording into windows, which are the examples, and labels a window as seizure if at
    least half of it is. In each fold it fits a new classifier on the features of the training
    examples, and then scores the test examples. The features are computed without labels, file
    names or clock times.

    A method is a frozen pydantic model. Each field that you declare is validated, and becomes a
    config key such as `method.window_s`. Unlike a scikit-learn estimator, a method holds no fitted
    state: whatever is learned belongs in `steps` or in the classifier. The subclasses in
    `seizurebench.methods.kinds` serve methods that need more than a fixed table of features, and
    `Network` serves neural networks.

    Example:
        >>> import numpy as np
        >>> from sklearn.linear_model import LogisticRegression
        >>> from seizurebench import Method, evaluate
        >>> class Amplitude(Method):
        ...     def features(self, windows, rate):
        ...         spread = windows.std(axis=2)  # (examples, channels)
        ...         return np.log1p(spread).mean(axis=1, keepdims=True)
        ...
        ...     def default_classifier(self):
        ...         return LogisticRegression(class_weight="balanced")
        >>> small = {"dataset.n_patients": 3, "dataset.n_recordings": 1}
        >>> result = evaluate(Amplitude(window_s=2), "simulated", overrides=small)
        >>> result.predictions[["start_s", "end_s"]].head(2)
           start_s  end_s
        0      0.0    2.0
        1      1.0    3.0
    """

    window_s: PositiveFloat = 1.0
    """The length of each example in seconds."""
    stride_s: PositiveFloat = 1.0
    """The seconds from the start of one example to the start of the next."""

    def features(self, windows: Samples, rate: float) -> Table | Floats:
        """Compute the features of a batch of windows. A simple method must define this.

        Each row must depend on its own window alone. A batch may mix training and test examples, so
        scaling by the batch's maximum, for example, would leak. Put a scaler in `steps` instead.

        Args:
            windows: The EEG in µV as 32-bit floats, shaped (examples, channels, samples).
            rate: The sampling rate in Hz.

        Returns:
            An array shaped (examples, features), which is stored as 32-bit floats. Every value must
            be finite, even for a flat window.
        """
        raise NotImplementedError(f"{type(self).__name__} must define features(windows, rate)")

    def default_classifier(self) -> Estimator:
        """Return the classifier to use unless the key `classifier` gives another.

        A simple method must define this. Leave the classifier's `random_state` at None, so that the
        run's seed fills it in.

        Returns:
            An unfitted scikit-learn classifier. It is fitted with the label 1 for seizure and 0 for
            background.
        """
        raise NotImplementedError(f"{type(self).__name__} must define default_classifier()")

    def steps(self) -> list[Estimator]:
        """Return the steps that come between the features and the classifier.

        They are fitted on each fold's training examples only, so this is the place for scaling,
        feature selection and oversampling.

        Returns:
            Unfitted scikit-learn transformers and imbalanced-learn samplers, in the order in which
            they apply. By default there are none.
        """
        return []

    def decline(self, signal: Signal) -> str | None:
        """Say why the method cannot work on a signal, so that the run stops with a clear message.

        It is called for every recording before any features are computed.

        Args:
            signal: The recording, of which `rate`, `channels` and `duration_s` are known without
                reading a sample.

        Returns:
            The reason, such as `"it needs a rate of at least 64 Hz"`, or None if the signal will
            do.
        """
        return None

    uniform_input: ClassVar[bool] = False
    """Whether a model needs the same channels, order and rate in all its recordings.

    If so, the recordings are reduced to the channels that they all have, and resampled to the
    lowest of their rates. Set it if your features have columns for each channel.
    """
    any_montage: ClassVar[bool] = False
    """Whether a model may be applied to other channels and rates than it was trained on."""
    starts_programs: ClassVar[bool] = False
    """Whether the method's keys name a command to run. No model file may name such a method."""

    # A simple method needs nothing below this line. Next: the keys that users set on any method.

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    classifier: Any = None
    """Any scikit-learn classifier to use in place of `default_classifier`, or None."""
    max_background: Limit = defaults("method/_common")["max_background"]
    """The most background examples that a fold trains on, or None for all.

    If there are more, a seeded random sample is taken. The test examples are never sampled.
    """
    max_seizure: Limit = None
    """The most seizure examples that a fold trains on, or None for all."""
    max_survey_s: PositiveFloat | None = None
    """About how many seconds of background in each hour learned features rest on.

    None means all of it, and seizures are always used whole. Only a method that `learns` is
    affected.
    """

    training_keys: ClassVar[frozenset[str]] = frozenset(
        {"classifier", "max_background", "max_seizure", "max_survey_s"}
    )
    """The keys that the features never read, so that changing them keeps the cached features."""

    @field_validator("classifier")
    @classmethod
    def _is_classifier(cls, value: Any) -> Any:
        if value is not None and not (hasattr(value, "fit") and hasattr(value, "predict")):
            raise ValueError("give a classifier, as in {_target_: sklearn.svm.SVC, C: 10}")
        return value

    # For examples that read beyond their window.

    @property
    def lags(self) -> int:
        """How many earlier examples' features are appended to each example's own. The default is 0.

        With 2 lags and 8 features, the classifier gets 24 columns, of which the example's own come
        first.
        """
        return 0

    @property
    def history_s(self) -> float:
        """How many seconds before its own start an example's features may read.

        The default covers the `lags`. Override it if your features look further back, because the
        leakage audit relies on it to tell whether training and test examples share samples.
        """
        return self.lags * self.stride_s

    @property
    def lead_s(self) -> float:
        """The time, in seconds into a recording, up to which its first examples may read ahead.

        Those examples have no history yet, so a method may give them the recording's first `lead_s`
        seconds instead. The default is 0.
        """
        return 0

    def history_rows(self, rows: Indices, n_rows: int) -> Indices:
        """Say which rows of a recording's feature table make up each example.

        Args:
            rows: The row numbers of the examples that are wanted.
            n_rows: The number of examples in the whole recording.

        Returns:
            Row numbers shaped (rows, lags + 1). By default these are each row and the `lags` rows
            before it, newest first. At the start of a recording, the rows that exist are repeated.
        """
        return lagged_rows(rows, self.lags)

    # The steps of a fold, in the order in which the engine calls them.

    @property
    def is_detector(self) -> bool:
        """Whether the method can scan a recording without knowing where its seizures are.

        It is false if the examples are whole seizures and control stretches, which only the labels
        can cut. Such a method gets no metrics for seconds or events, and cannot be saved as a
        model.
        """
        return True

    @property
    def trains(self) -> bool:
        """Whether the method is fitted in each fold.

        It is false for one that was trained elsewhere, whose `estimator` is ready without a fit.
        """
        return True

    @property
    def trained_onset_s(self) -> float | None:
        """If set, training uses only the first so many seconds of each seizure.

        An example counts by its centre. The default, None, trains on whole seizures.
        """
        return None

    @property
    def sampling_discount(self) -> float:
        """How examples are drawn when there are more than `max_background` or `max_seizure`.

        At 0, the default, every example is equally likely, so long recordings supply most. At 1,
        every recording supplies about as many as any other.
        """
        return 0

    @property
    def learns(self) -> bool:
        """Whether the features depend on the training data, as those of `LearnedFeatures` do."""
        return False

    @property
    def lazy(self) -> bool:
        """Whether test examples are scored straight from the signal, as by `LazyScoring`."""
        return False

    def spans(self, signal: Signal) -> Spans:
        """Say where the examples of a signal lie.

        Args:
            signal: One recording, without its labels.

        Returns:
            The examples' times. By default these are windows of `window_s` seconds, one every
            `stride_s` seconds.
        """
        return Spans.sliding(signal.duration_s, self.window_s, self.stride_s)

    def tables(
        self, signal: Signal, spans: Spans, settings: Sequence[LearnedValues]
    ) -> list[Table]:
        """Compute the features of one recording's examples, in one pass over its signal.

        By default this reads the signal block by block and calls `features`. Override it in place
        of `features` if you need the channels' names, samples outside the window, or learned
        values.

        Args:
            signal: One recording, without its labels.
            spans: The examples to compute features for.
            settings: What `LearnedFeatures.learn` returned for each fold, or `[None]` if the method
                does not learn.

        Returns:
            For each setting, a table of 32-bit floats shaped (spans, features). Tables are cached
            one by one, so none may depend, even in its last bit, on which other settings came with
            it.
        """
        parts = [self.features(block.windows(), signal.rate) for block in blocks(signal, spans)]
        return [np.concatenate(parts, dtype=np.float32)] * len(settings)

    def estimator(self, seed: int) -> Estimator:
        """Build the unfitted model for one fold.

        Args:
            seed: The value for every `random_state` that is still None.

        Returns:
            A new imbalanced-learn pipeline of the `steps` and the classifier.
        """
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
        """Apply a fitted model to examples, and return how much each looks like a seizure.

        By default the score is the seizure's column of `predict_proba`. A model without that gives
        the logistic function of its `decision_function`, or else what it predicts.

        Args:
            estimator: The pipeline that `estimator` built, after it has been fitted.
            examples: Features shaped (examples, features × (lags + 1)).

        Returns:
            A score from 0 to 1 for each example, shaped (examples,). High scores mean seizure.

        Raises:
            InputError: If the model has only `predict`, and that gives a value outside 0 to 1.
        """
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
        """Compute statistics of the data that the method's paper reports.

        This hook sees the labels, so nothing that it returns reaches a model.

        Args:
            recordings: All the run's recordings, with their seizures.

        Returns:
            Metrics and charts to store with the run. By default there are none.
        """
        return Diagnosis()

    def inspect(
        self, estimator: Estimator, setting: LearnedValues, recording: Recording
    ) -> Diagnosis:
        """Show a fitted model at work on one test recording, after that has been scored.

        It is called in up to four of a run's folds.

        Args:
            estimator: The fold's fitted model.
            setting: What the fold learned for its features, or None if the method does not learn.
            recording: A test recording of the fold, with its seizures.

        Returns:
            Metrics and charts to store with the run. By default there are none.
        """
        return Diagnosis()


THRESHOLD = 0.5
"""Scores lie in [0, 1], and one above this means seizure."""


@dataclass(frozen=True)
class Scores:
    """What `LazyScoring.detect` returns: the examples' scores, and the work that they took."""

    values: Floats
    """A score from 0 to 1 for each example, shaped (examples,)."""
    work: dict[str, float] = field(default_factory=dict)
    """Totals over the examples, such as stages passed, logged as `cost/NAME_per_example`."""
