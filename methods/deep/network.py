"""Neural networks on windows of raw signal. Importing this imports no torch."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from seizurebench.conf import defaults
from seizurebench.datasets.errors import InputError
from seizurebench.methods.base import Estimator, LearnedValues, Limit, Scores
from seizurebench.methods.deep.weights import Weights
from seizurebench.methods.deep.windows import Shaper
from seizurebench.methods.kinds.raw import Labelled, RawSignal
from seizurebench.methods.seeding import isolated
from seizurebench.methods.signal import Indices, Signal, Spans

DEFAULTS = defaults("method/_network")

Module = Any
"""A `torch.nn.Module`."""

LIBRARIES = ("torch", "skorch", "safetensors")
INSTALL = "in seizurebench's folder, run: pip install '.[deep]'"
MOST_SAMPLES = 1 << 20


class Network(RawSignal):
    """A plugin writes `module`. It sets `any_montage` if its weights suit any channel count."""

    window_s: PositiveFloat = DEFAULTS["window_s"]
    rate: PositiveFloat = DEFAULTS["rate"]
    centre: bool = DEFAULTS["centre"]
    scale_uv: PositiveFloat | None = None

    epochs: PositiveInt = DEFAULTS["epochs"]
    epoch_examples: Annotated[int, Field(ge=2)] = DEFAULTS["epoch_examples"]
    batch_size: Annotated[int, Field(ge=2)] = DEFAULTS["batch_size"]
    learning_rate: PositiveFloat = DEFAULTS["learning_rate"]
    weight_decay: NonNegativeFloat = DEFAULTS["weight_decay"]
    validation_share: Annotated[float, Field(ge=0, le=0.5)] = DEFAULTS["validation_share"]
    patience: PositiveInt = DEFAULTS["patience"]
    max_background: Limit = DEFAULTS["max_background"]
    device: str = DEFAULTS["device"]

    weights: Path | None = None
    trained_on: str | None = None

    uniform_input: ClassVar[bool] = True

    def module(self, n_channels: int, n_samples: int) -> Module:
        """A new module that maps (examples, channels, samples) to a logit for each example."""
        raise NotImplementedError(
            f"{type(self).__name__} must define module(n_channels, n_samples)"
        )

    # A plugin needs nothing below this line.

    @classmethod
    def __pydantic_init_subclass__(cls, **keys: Any) -> None:
        if "any_montage" in vars(cls) and "uniform_input" not in vars(cls):
            cls.uniform_input = not cls.any_montage

    @field_validator("weights")
    @classmethod
    def _absolute(cls, path: Path | None) -> Path | None:
        return path and path.expanduser().absolute()

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if missing := [name for name in LIBRARIES if find_spec(name) is None]:
            raise ValueError(f"a network needs {missing[0]}, which is not installed; {INSTALL}")
        if self.classifier is not None:
            raise ValueError("a network is its own classifier; remove method.classifier")
        if not 2 <= self.window_s * self.rate <= MOST_SAMPLES:
            raise ValueError(
                f"window_s={self.window_s:g} times rate={self.rate:g} must be from 2 to "
                f"{MOST_SAMPLES} samples"
            )
        if self.weights and not (self.trained_on or "").strip():
            raise ValueError(
                "no audit can see what given weights were trained on; say it in "
                "method.trained_on, as in method.trained_on=TUSZ"
            )
        if self.trained_on and not self.weights:
            raise ValueError("trained_on describes given weights; set method.weights, or remove it")
        return self

    @property
    def trains(self) -> bool:
        return self.weights is None

    @property
    def n_samples(self) -> int:
        return round(self.window_s * self.rate)

    def shaper(self, scale_uv: float) -> Shaper:
        return Shaper(self.n_samples, self.centre, scale_uv)

    def build(self, n_channels: int) -> Module:
        import torch

        module = self.module(n_channels, self.n_samples)
        if not isinstance(module, torch.nn.Module):
            raise InputError(
                f"{type(self).__name__}.module must return a torch.nn.Module, "
                f"not a {type(module).__name__}"
            )
        return module

    def layer_classes(self, n_channels: int) -> list[type]:
        """Their code belongs in the cache key, in whatever package it lies."""
        with isolated():
            return [type(layer) for layer in self.build(n_channels).modules()]

    def estimator(self, seed: int) -> Weights:
        from seizurebench.methods.deep.modules import read_safetensors

        arrays = read_safetensors(self.weights) if self.weights else {}
        return Weights(arrays, self.scale_uv or 1.0)

    def fit(self, training: Sequence[Labelled], seed: int) -> Weights:
        from seizurebench.methods.deep.modules import require_device
        from seizurebench.methods.deep.training import train

        require_device(self.device)
        with isolated(seed):
            return train(self, training, seed)

    def series(self, estimator: Weights) -> dict[str, list[float]]:
        return estimator.losses

    def restore(self, weights: Weights, n_channels: int) -> Module:
        from seizurebench.methods.deep.modules import restored

        layout = f"{n_channels} channels of {self.n_samples} samples"
        with isolated():
            return restored(lambda: self.build(n_channels), weights.arrays, layout)

    def detect(
        self,
        estimator: Estimator,
        setting: LearnedValues,
        signal: Signal,
        spans: Spans,
        rows: Indices,
    ) -> Scores:
        from seizurebench.methods.deep.modules import probabilities, require_device

        require_device(self.device)
        module = self.restore(estimator, len(signal.channels))
        pieces = self.shaper(estimator.scale_uv).read(signal, spans.take(rows))
        with isolated():
            return Scores(probabilities(module, pieces, self.batch_size, self.device))
