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
    """The base class of a neural network that is trained on windows of raw EEG.

    A subclass defines `module`, which returns a plain `torch.nn.Module`. seizurebench resamples and
    scales the windows, trains the module with AdamW on equally many seizure and background
    examples, and stops early when the loss on held-out training patients no longer falls. If the
    module's weights suit any number of channels, set `any_montage` in the subclass.

    Making an object of this class needs the `deep` extra, which brings PyTorch. A network is its
    own classifier, so it does not use `features`, `steps` or `classifier`.

    Example:
        >>> from seizurebench import Network
        >>> class Tiny(Network):
        ...     filters: int = 8
        ...
        ...     def module(self, n_channels, n_samples):
        ...         from torch import nn
        ...
        ...         return nn.Sequential(
        ...             nn.Conv1d(n_channels, self.filters, kernel_size=17, stride=4),
        ...             nn.ReLU(),
        ...             nn.AdaptiveAvgPool1d(1),
        ...             nn.Flatten(),
        ...             nn.Linear(self.filters, 1),
        ...         )

        `evaluate(Tiny(epochs=5))` then trains and tests it like any other method.
    """

    window_s: PositiveFloat = DEFAULTS["window_s"]
    """The length of each example in seconds."""
    rate: PositiveFloat = DEFAULTS["rate"]
    """The rate in Hz to which each window is resampled before the module sees it."""
    centre: bool = DEFAULTS["centre"]
    """Whether to subtract each channel's mean from each window."""
    scale_uv: PositiveFloat | None = None
    """The number of µV by which all samples are divided.

    None takes the median standard deviation of a sample of the training windows, or 1 if `weights`
    are given.
    """

    epochs: PositiveInt = DEFAULTS["epochs"]
    """The most epochs to train for."""
    epoch_examples: Annotated[int, Field(ge=2)] = DEFAULTS["epoch_examples"]
    """The most windows that are drawn for each epoch. Half of them are seizure."""
    batch_size: Annotated[int, Field(ge=2)] = DEFAULTS["batch_size"]
    """The number of windows in a batch."""
    learning_rate: PositiveFloat = DEFAULTS["learning_rate"]
    """AdamW's learning rate at the start. It falls along a cosine over the `epochs`."""
    weight_decay: NonNegativeFloat = DEFAULTS["weight_decay"]
    """AdamW's weight decay."""
    validation_share: Annotated[float, Field(ge=0, le=0.5)] = DEFAULTS["validation_share"]
    """The share of the training patients that is held out to decide when to stop.

    At 0, or if either side would lack a class, nobody is held out and all epochs run.
    """
    patience: PositiveInt = DEFAULTS["patience"]
    """Training stops after this many epochs without a lower validation loss.

    The weights of the best epoch are kept.
    """
    max_background: Limit = DEFAULTS["max_background"]
    """The most background examples from which the epochs draw, or None for all."""
    device: str = DEFAULTS["device"]
    """The PyTorch device to compute on, such as `cpu` or `cuda`."""

    weights: Path | None = None
    """A `.safetensors` file with the module's `state_dict`, to test it without training."""
    trained_on: str | None = None
    """What the given `weights` were trained on, in your own words.

    It is required with `weights`, because no audit can tell whether they have seen the test data.
    """

    uniform_input: ClassVar[bool] = True
    """Whether all recordings must have the same channels. Setting `any_montage` turns it off."""

    def module(self, n_channels: int, n_samples: int) -> Module:
        """Build a new, untrained module. Every network must define this.

        Args:
            n_channels: The number of channels in each window.
            n_samples: The number of samples in each window, which is `window_s` times `rate`.

        Returns:
            A `torch.nn.Module` that takes a tensor shaped (examples, channels, samples). It returns
            one logit for each example, or two: background, then seizure. seizurebench applies the
            sigmoid itself, so the module must not end in one.
        """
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
        """Whether the network is trained in each fold, which it is unless `weights` are given."""
        return self.weights is None

    @property
    def n_samples(self) -> int:
        """The number of samples in each window that the module gets."""
        return round(self.window_s * self.rate)

    def shaper(self, scale_uv: float) -> Shaper:
        """Return the object that centres and resamples windows, and divides them by `scale_uv`."""
        return Shaper(self.n_samples, self.centre, scale_uv)

    def build(self, n_channels: int) -> Module:
        """Call `module` for this many channels, and check that it returns a PyTorch module."""
        import torch

        module = self.module(n_channels, self.n_samples)
        if not isinstance(module, torch.nn.Module):
            raise InputError(
                f"{type(self).__name__}.module must return a torch.nn.Module, "
                f"not a {type(module).__name__}"
            )
        return module

    def layer_classes(self, n_channels: int) -> list[type]:
        """List the classes of the module's layers, whose code belongs in the cache key."""
        with isolated():
            return [type(layer) for layer in self.build(n_channels).modules()]

    def estimator(self, seed: int) -> Weights:
        """Return the weights in the file `weights`, or empty ones if there is none.

        The seed is not used.
        """
        from seizurebench.methods.deep.modules import read_safetensors

        arrays = read_safetensors(self.weights) if self.weights else {}
        return Weights(arrays, self.scale_uv or 1.0)

    def fit(self, training: Sequence[Labelled], seed: int) -> Weights:
        """Train a new module on one fold.

        Args:
            training: The training examples of each recording, with their labels.
            seed: Decides the first weights, the held-out patients and the order of the examples.

        Returns:
            The trained weights as NumPy arrays, with the input's scale and each epoch's losses.

        Raises:
            InputError: If the `device` cannot be used, or training makes a weight NaN or infinite.
        """
        from seizurebench.methods.deep.modules import require_device
        from seizurebench.methods.deep.training import train

        require_device(self.device)
        with isolated(seed):
            return train(self, training, seed)

    def series(self, estimator: Weights) -> dict[str, list[float]]:
        """Return each epoch's `training_loss`, and its `validation_loss` if there was one."""
        return estimator.losses

    def restore(self, weights: Weights, n_channels: int) -> Module:
        """Build a module for `n_channels` channels, and load trained weights into it.

        Raises:
            InputError: If the names or shapes of the weights do not fit the module.
        """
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
        """Score examples with a trained network, `batch_size` windows at a time.

        Args:
            estimator: The weights that `fit` or `estimator` returned.
            setting: Not used by a network.
            signal: One recording, without its labels.
            spans: All the examples of the signal.
            rows: The numbers of the examples to score, in ascending order.

        Returns:
            The sigmoid of the module's logit for each of the `rows`.
        """
        from seizurebench.methods.deep.modules import probabilities, require_device

        require_device(self.device)
        module = self.restore(estimator, len(signal.channels))
        pieces = self.shaper(estimator.scale_uv).read(signal, spans.take(rows))
        with isolated():
            return Scores(probabilities(module, pieces, self.batch_size, self.device))
