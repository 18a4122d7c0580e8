"""Shoeb and Guttag 2010: band energies of each channel, in three epochs, and a Gaussian SVM."""

import math
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt, model_validator
from scipy import fft

from seizurebench.conf import defaults
from seizurebench.datasets.recording import Samples
from seizurebench.methods.base import Estimator, Limit, Method
from seizurebench.methods.signal import Floats, Indices, Signal, lagged_rows

DEFAULTS = defaults("method/shoeb")
FLOOR_UV2 = 1e-3
"""Added to each band's power, so that a flat channel has a logarithm."""


class Shoeb(Method):
    """An SVM with a Gaussian kernel on each channel's band energies (Shoeb and Guttag 2010).

    This is the reference detector of CHB-MIT, meant to be trained on the patient whom it watches.
    An example is an epoch of `window_s` seconds with the epochs just before it. It has epochs ×
    channels × bands features, which makes 432 for the paper's 18 channels.

    Attributes:
        epochs: The number of adjoining epochs in an example.
        bands: The number of equally wide frequency bands.
        low_hz: Where the lowest band begins.
        high_hz: Where the highest band ends.
        onset_s: Training uses only the first so many seconds of each seizure. None uses all.
        C: The SVM's cost of a misclassified example.
        gamma: The kernel's coefficient, as in scikit-learn's `SVC`.
    """

    window_s: PositiveFloat = DEFAULTS["window_s"]
    epochs: PositiveInt = DEFAULTS["epochs"]
    bands: PositiveInt = DEFAULTS["bands"]
    low_hz: NonNegativeFloat = DEFAULTS["low_hz"]
    high_hz: PositiveFloat = DEFAULTS["high_hz"]
    onset_s: PositiveFloat | None = DEFAULTS["onset_s"]
    C: PositiveFloat = DEFAULTS["C"]
    gamma: PositiveFloat | Literal["scale", "auto"] = DEFAULTS["gamma"]
    max_seizure: Limit = DEFAULTS["max_seizure"]

    training_keys: ClassVar[frozenset[str]] = Method.training_keys | {"onset_s", "C", "gamma"}
    uniform_input: ClassVar[bool] = True

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if not math.isclose(self._strides * self.stride_s, self.window_s):
            raise ValueError(
                f"window_s={self.window_s:g} is no multiple of stride_s={self.stride_s:g}, so the "
                "epochs of an example would not adjoin; change one of them"
            )
        if (self.high_hz - self.low_hz) / self.bands < 1 / self.window_s:
            raise ValueError(
                f"{self.bands} bands from low_hz={self.low_hz:g} to high_hz={self.high_hz:g} are "
                f"narrower than the {1 / self.window_s:g} Hz that an epoch resolves; lower bands, "
                "or raise high_hz or window_s"
            )
        return self

    @property
    def _strides(self) -> int:
        """From one epoch of an example to the next."""
        return round(self.window_s / self.stride_s)

    @property
    def lags(self) -> int:
        return self.epochs - 1

    @property
    def history_s(self) -> float:
        return self.lags * self.window_s

    @property
    def trained_onset_s(self) -> float | None:
        return self.onset_s

    def history_rows(self, rows: Indices, n_rows: int) -> Indices:
        """The rows of each example's epochs, newest first. They adjoin, and do not overlap."""
        return lagged_rows(rows, self.lags * self._strides)[:, :: self._strides]

    def decline(self, signal: Signal) -> str | None:
        if signal.rate < 2 * self.high_hz:
            return (
                f"high_hz={self.high_hz:g} is above half the rate of {signal.rate:g} Hz; lower "
                "method.high_hz"
            )
        return None

    def features(self, windows: Samples, rate: float) -> Floats:
        """log10 of the power in µV², shaped (examples, channels x bands), channel by channel."""
        length = windows.shape[-1]
        hz = fft.rfftfreq(length, 1 / rate)
        edges = np.linspace(self.low_hz, self.high_hz, self.bands + 1)
        # Rounding must not decide whether a frequency on the outer edges counts.
        kept = np.flatnonzero((hz > self.low_hz - 1e-6) & (hz < self.high_hz + 1e-6))
        band = np.searchsorted(edges[1:-1], hz[kept], side="right")
        spectrum = np.abs(fft.rfft(windows)[..., kept]).astype(np.float64)
        power = spectrum**2 @ np.eye(self.bands)[band] * 2 / length**2
        logarithms: Floats = np.log10(power + FLOOR_UV2).reshape(len(windows), -1)
        return logarithms

    def default_classifier(self) -> Estimator:
        from sklearn.svm import SVC

        return SVC(C=self.C, gamma=self.gamma)
