"""A method that has been fitted, ready for new recordings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.channels import COMMON, available, pick, with_named
from seizurebench.datasets.preparation.prepare import Preparation, prepare, resample
from seizurebench.datasets.recording import Dataset, Recording
from seizurebench.engine.evaluation import Evaluation, Resources
from seizurebench.engine.execution.features import checked_table
from seizurebench.engine.execution.folds import SCORING_ROWS, checked_scores
from seizurebench.engine.execution.workers import on_one_thread
from seizurebench.engine.planning.plan import training_plan
from seizurebench.methods.base import Estimator, LearnedValues, Method
from seizurebench.methods.kinds.lazy import is_lazy
from seizurebench.methods.signal import Floats, Signal, Spans
from seizurebench.models.state_checks import check_setting
from seizurebench.models.trust import require_storable


@dataclass(frozen=True)
class Model:
    """A trained method, with the channels, rate and preparation of its training data."""

    method: Method
    setting: LearnedValues
    estimator: Estimator
    channels: tuple[str, ...] | None
    """None where the training recordings differed, which the method allowed; likewise `rate`."""
    rate: float | None
    preparation: Preparation

    @classmethod
    def train(
        cls,
        method: Method,
        dataset: Dataset,
        preparation: Preparation,
        seed: int,
        resources: Resources,
    ) -> "Model":
        """Train a method on a whole dataset.

        `preparation` has been applied to the dataset, and is kept for new recordings.
        """
        require_trainable(method)
        plan = training_plan(method, dataset, seed)
        setting, estimator = next(Evaluation(plan, resources).fitted())
        recordings = plan.cohorts[0].examples.recordings
        montages = {frozenset(recording.channels) for recording in recordings}
        rates = {recording.rate for recording in recordings}
        kept: dict[str, object] = {"patients": None, "noise_uv": 0}
        if preparation.channels == COMMON:
            kept |= {"channels": recordings[0].channels, "rate": recordings[0].rate}
        return cls(
            method,
            setting,
            estimator,
            recordings[0].channels if len(montages) == 1 else None,
            float(rates.pop()) if len(rates) == 1 else None,
            preparation.model_copy(update=kept),
        )

    def adapted(self, recording: Recording, warn: Callable[[str], None]) -> Recording:
        """The recording with the montage, filters and rate of the training data."""
        preparation = self.preparation
        if self.method.any_montage:
            preparation = _within_reach(preparation, recording, warn)
        recording = prepare(Dataset(recordings=(recording,)), preparation).recordings[0]
        if self.method.any_montage:
            return recording
        if self.channels:
            recording = with_named(recording, self.channels)
            present = available(recording, self.channels)
            if missing := [name for name in self.channels if name not in present]:
                raise InputError(
                    f"{recording.file} lacks the channels {', '.join(missing)}, on which the model "
                    f"was trained; it has {', '.join(recording.channels)}. Train with "
                    "dataset.channels set to channels that it has, or with method=adaptive"
                )
            recording = pick(recording, self.channels)
        if self.rate and self.rate != recording.rate:
            warn(f"{recording.name}: resampled from {recording.rate:g} to {self.rate:g} Hz")
            recording = resample(recording, self.rate)
        return recording

    def score(self, recording: Recording) -> tuple[Spans, Floats]:
        """Score every example of an adapted recording, reading it block by block."""
        method, signal = self.method, Signal.of(recording)
        spans = method.spans(signal)
        rows = np.arange(len(spans))
        if not len(spans):
            return spans, np.empty(0)
        if reason := method.decline(signal):
            raise InputError(f"{recording.file}: {reason}")
        check_setting(method, self.setting, signal)
        if is_lazy(method):
            scores = method.detect(self.estimator, self.setting, signal, spans, rows).values
        else:
            # As in a run. The steps are too small for threads, which spin while they wait.
            scores = on_one_thread(partial(self._score_features, signal, spans), recording.name)
        return spans, checked_scores(method, scores, len(spans))

    def _score_features(self, signal: Signal, spans: Spans, name: str) -> Floats:
        method, count = self.method, len(spans)
        (table,) = method.tables(signal, spans, [self.setting])
        table = checked_table(method, table, count, name)
        batches = np.array_split(np.arange(count), count // SCORING_ROWS + 1)
        examples = (
            table[method.history_rows(rows, count)].reshape(len(rows), -1) for rows in batches
        )
        return np.concatenate([method.score(self.estimator, batch) for batch in examples])


def _within_reach(
    preparation: Preparation, recording: Recording, warn: Callable[[str], None]
) -> Preparation:
    """Without the choice of channels, and then the montage, if the recording cannot give them."""
    for montage, channels in (
        (preparation.montage, preparation.channels),
        (preparation.montage, None),
        (None, None),
    ):
        try:
            chosen = Preparation(montage=montage, channels=channels)
            (used,) = prepare(Dataset(recordings=(recording,)), chosen).recordings
        except InputError:
            continue
        if (montage, channels) != (preparation.montage, preparation.channels):
            warn(
                f"warning: {recording.name} cannot give the channels on which the model was "
                f"trained, so it is scored on {', '.join(used.channels)}; the alarms may be "
                "fewer or more than expected"
            )
        break
    return preparation.model_copy(update={"montage": montage, "channels": channels})


def require_trainable(method: Method) -> None:
    """Raise `InputError` if a method cannot become a model file that detects seizures."""
    if method.starts_programs:
        raise InputError("a program is trained elsewhere and has no model file; use `run` on it")
    if not method.is_detector:
        raise InputError(
            "with these settings the method needs each seizure's bounds, so it cannot detect; "
            "train it with its defaults"
        )
    require_storable(method)
