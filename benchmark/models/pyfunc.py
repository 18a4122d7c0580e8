"""What `mlflow.pyfunc.load_model` gives: a model file, opened by our own guarded loader."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seizurebench.config.catalog import Catalog
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Recording
from seizurebench.methods.signal import Floats, Signal
from seizurebench.models.detection import score_stretch
from seizurebench.models.model import Model
from seizurebench.models.model_file import load_model
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.seconds import mean_by_second
from seizurebench.terminal import warn


@dataclass(frozen=True)
class Detector:
    """A model and its alarm settings, behind the `predict` that MLflow calls."""

    model: Model
    alarms: Alarms

    def predict(self, model_input: Floats, params: Mapping[str, Any]) -> pd.DataFrame:
        """A row for each scored second of samples in µV, shaped (channels, samples).

        MLflow fills in the `rate` and `channels` of the training data where `params` lacks them.
        """
        recording = Recording.from_array(
            model_input, name="the input", rate=params["rate"], channels=params["channels"]
        )
        if not np.isfinite(model_input).all():
            raise InputError("the input holds samples that are not finite; give stretches without")
        spans, scores = score_stretch(self.model, recording, warn)
        second, score, _ = mean_by_second(spans.start_s, spans.end_s, scores, recording.duration_s)
        if not len(second):
            raise InputError(f"{recording.duration_s:g} s are too short for the model's window")
        by_second = np.zeros(second[-1] + 1)
        by_second[second] = score
        alarm = np.zeros(len(by_second), dtype=bool)
        for start, end in self.alarms.raised_by(by_second):
            alarm[int(start) : int(end)] = True
        return pd.DataFrame({"second": second, "score": score, "alarm": alarm[second]})


def input_example(model: Model, like: Recording) -> tuple[Floats, dict[str, Any]]:
    """The least noise that the model scores, and its parameters. No patient's EEG is logged."""
    rate, channels = float(model.rate or like.rate), list(model.channels or like.channels)
    seconds = 2
    while True:
        shape = len(channels), round(seconds * rate)
        noise = np.random.default_rng(0).normal(0, 20, shape).round()
        example = Recording.from_array(noise, name="example", rate=rate, channels=channels)
        if seconds >= like.duration_s or len(model.method.spans(Signal.of(example))):
            return noise, {"rate": rate, "channels": channels}
        seconds += 1 + seconds // 4


def _load_pyfunc(data_path: str) -> Detector:
    """MLflow calls this. A plugin's method is found through SEIZUREBENCH_PLUGINS, or installed."""
    model, facts = load_model(Path(data_path), Catalog.discover())
    return Detector(model, Alarms(**facts["alarms"]))
