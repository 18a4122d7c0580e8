"""Our own detector: slow rhythms that are loud, and that have risen above their background."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from seizurebench.methods.base import Estimator, Method, Setting
from seizurebench.methods.features import background
from seizurebench.methods.features.background import BANDS_HZ, FRAME_S, TOP_HZ
from seizurebench.methods.signal import Floats, Indices, Signal, Spans, Table, blocks

FEATURES = (
    "theta level",
    "theta level of the context",
    "theta rise",
    *(f"lasting {band} rise" for band in BANDS_HZ),
    "rhythmicity",
    "steadiness",
)
THETA = list(BANDS_HZ).index("theta")
CHUNK_S = 1800
"""Examples of so many seconds are made at once, so that memory does not follow the recording."""


class Adaptive(Method):
    window_s: Annotated[float, Field(ge=FRAME_S + 1)] = 6.0
    context_s: PositiveFloat = 20.0
    background_s: PositiveFloat = 300.0
    quantile: Annotated[float, Field(ge=0, le=1)] = 0.15
    channel_share: Annotated[float, Field(gt=0, le=1)] = 0.33
    penalty: PositiveFloat = 0.05

    training_keys: ClassVar[frozenset[str]] = Method.training_keys | {"penalty"}
    any_montage: ClassVar[bool] = True

    @model_validator(mode="after")
    def _stretches_nest(self) -> Self:
        if not self.window_s + 1 <= self.context_s <= self.background_s:
            raise ValueError(
                f"context_s={self.context_s:g} must be at least 1 s longer than "
                f"window_s={self.window_s:g}, and no longer than "
                f"background_s={self.background_s:g}; change one of them"
            )
        return self

    @property
    def history_s(self) -> float:
        # Frames end on whole seconds, so up to one before a window does.
        return self.background_s - self.window_s + 1

    @property
    def lead_s(self) -> float:
        return self.context_s

    def decline(self, signal: Signal) -> str | None:
        if signal.rate < 2 * TOP_HZ:
            return (
                f"a rate of {signal.rate:g} Hz cannot hold the bands up to {TOP_HZ:g} Hz; "
                f"use recordings of {2 * TOP_HZ:g} Hz or more"
            )
        return None

    def tables(self, signal: Signal, spans: Spans, settings: Sequence[Setting]) -> list[Table]:
        """`FEATURES` of each span."""
        stops = _frames_in(spans.end_s)
        chunks = np.split(stops, np.flatnonzero(np.diff(stops // CHUNK_S)) + 1)
        parts = [self._features(signal, chunk) for chunk in chunks if len(chunk)]
        table = np.concatenate(parts) if parts else np.empty((0, len(FEATURES)), dtype=np.float32)
        return [table] * len(settings)

    def steps(self) -> list[Estimator]:
        from sklearn.preprocessing import StandardScaler

        return [StandardScaler()]

    def default_classifier(self) -> Estimator:
        from seizurebench.methods.learners.monotone import MonotoneLogistic

        return MonotoneLogistic(self.penalty)

    def _features(self, signal: Signal, stops: Indices) -> Table:
        """Features of the windows whose frames end just before each of the ascending `stops`."""
        n_window, n_context, n_background = _frames_in(
            np.minimum([self.window_s, self.context_s, self.background_s], signal.duration_s)
        ).tolist()
        # Early windows look ahead: a context of fewer frames would tell how early they lie.
        context_stops = np.maximum(stops, n_context)
        first = max(0, int(context_stops[0]) - n_background)
        spectra = _spectra(signal, first, int(context_stops[-1]))
        levels = background.band_levels(spectra)

        window = stops[:, None] - first - np.arange(n_window, 0, -1)
        context = context_stops[:, None] - first - np.arange(n_context, 0, -1)
        others = window  # A signal of a single window has no other background.
        if count := n_context - n_window:
            reach = n_background - n_window
            others = background.background_frames(stops, n_window, count, reach) - first

        recent = levels[window]
        level = recent[..., THETA].mean(axis=1)
        quiet = background.quiet_levels(levels, others, self.quantile)
        quiet = np.where(np.isfinite(quiet), quiet, recent.mean(axis=1))
        by_channel = [
            level,
            levels[..., THETA][context].mean(axis=1),
            level - quiet[..., THETA],
            recent.min(axis=1) - quiet,
            background.rhythmicity(spectra, window),
            -recent.std(axis=1).mean(axis=-1),
        ]
        return background.highest_mean(np.dstack(by_channel), self.channel_share)


def _frames_in(seconds: Floats) -> Indices:
    """How many frames fit, if one starts each second."""
    return np.floor(seconds + 1e-6).astype(np.int64) - FRAME_S + 1


def _spectra(signal: Signal, first: int, stop: int) -> Table:
    """Densities of the frames that start at seconds [first, stop): (frames, channels, bins)."""
    ends = np.rint((np.arange(first, stop) + FRAME_S) * signal.rate)
    # Placed by their ends, so that rounding never takes a frame past its second.
    starts_s = (ends - round(FRAME_S * signal.rate)) / signal.rate
    frames = Spans(starts_s, FRAME_S, np.zeros(len(ends), dtype=np.int64))
    parts = [
        background.densities(block.samples, block.starts, signal.rate)
        for block in blocks(signal, frames)
    ]
    return np.concatenate(parts)
