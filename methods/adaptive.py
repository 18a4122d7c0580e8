"""Our own detector: slow rhythms that are loud, and that have risen above their background."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, model_validator

from seizurebench.methods.base import Estimator, LearnedValues, Method
from seizurebench.methods.features import artefacts, background, shapes
from seizurebench.methods.features.background import BANDS_HZ, FRAME_S, TOP_HZ
from seizurebench.methods.signal import Floats, Indices, Signal, Spans, Table

FEATURES = (
    "theta level",
    "theta level of the context",
    "theta rise",
    *(f"lasting {band} rise" for band in BANDS_HZ),
    "rhythmicity",
    "steadiness",
)
"""Those of `feature_set=bands`."""
THETA = list(BANDS_HZ).index("theta")
CHUNK_S = 1800
"""Examples of so many seconds are made at once, so that memory does not follow the recording."""
LEAF_PENALTY = 4000
"""Turns `penalty` into the trees' own, which weighs against the summed loss and not the mean."""


class Adaptive(Method):
    """Our own detector, which looks for rhythms that have risen above their running background.

    It measures each channel's level, rhythm and waveform, compares them with a quiet part of the
    recent past, and pools them over the channels, so that a model works on any montage. The
    defaults of this class are those of stored models that lack a key. `method=adaptive` has better
    ones.

    Attributes:
        context_s: The seconds over which the windows' features are averaged.
        background_s: How many seconds back the running background reaches.
        quantile: The quantile of that past which counts as the background. It is low, so that a
            seizure is slow to become its own background.
        channel_share: The share of the channels over which features are averaged.
        penalty: The penalty on the squared weights, or on the trees' leaves.
        feature_set: Which features to use. `bands` is the smallest set, and `details` the largest.
        trees: The number of boosted trees. With 0, the classifier is a logistic regression with no
            negative weight.
        networks: The number of small neural networks that judge together with the trees.
        length_discount: The value of `sampling_discount`.
        artefact_share: How many generated examples of artefacts are added for each training
            example.
    """

    window_s: Annotated[float, Field(ge=FRAME_S + 1)] = 6.0
    context_s: PositiveFloat = 20.0
    background_s: PositiveFloat = 300.0
    quantile: Annotated[float, Field(ge=0, le=1)] = 0.15
    channel_share: Annotated[float, Field(gt=0, le=1)] = 0.33
    penalty: PositiveFloat = 0.05
    feature_set: Literal["bands", "shapes", "details"] = "bands"
    trees: NonNegativeInt = 0
    networks: NonNegativeInt = 0
    length_discount: Annotated[float, Field(ge=0, le=1)] = 0
    artefact_share: Annotated[float, Field(ge=0, le=1)] = 0

    training_keys: ClassVar[frozenset[str]] = Method.training_keys | {
        "penalty",
        "trees",
        "networks",
        "length_discount",
        "artefact_share",
    }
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
        own = self.background_s - self.window_s + 1
        # Each window of the context has a background of its own.
        return own if self.feature_set == "bands" else own + self.context_s - self.window_s + 1

    @property
    def sampling_discount(self) -> float:
        return self.length_discount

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

    def tables(
        self, signal: Signal, spans: Spans, settings: Sequence[LearnedValues]
    ) -> list[Table]:
        stops = _frames_in(spans.end_s)
        chunks = np.split(stops, np.flatnonzero(np.diff(stops // CHUNK_S)) + 1)
        make = self._bands if self.feature_set == "bands" else self._shapes
        parts = [make(signal, chunk) for chunk in chunks if len(chunk)]
        empty = np.empty((0, len(self._directions)), dtype=np.float32)
        return [np.concatenate(parts) if parts else empty] * len(settings)

    def steps(self) -> list[Estimator]:
        from sklearn.preprocessing import StandardScaler

        from seizurebench.methods.learners.decoys import Decoys

        if not self.artefact_share:
            return [StandardScaler()]
        keys = self.model_dump(exclude=set(self.training_keys))
        return [Decoys(artefact_examples, self.artefact_share, keys), StandardScaler()]

    def default_classifier(self) -> Estimator:
        from sklearn.ensemble import HistGradientBoostingClassifier

        from seizurebench.methods.learners.committee import Committee
        from seizurebench.methods.learners.monotone import MonotoneLogistic

        if not self.trees:
            return MonotoneLogistic(self.penalty)
        # Shallow, coarse and constrained, for thousands of examples come from a few patients.
        trees = HistGradientBoostingClassifier(
            max_iter=self.trees,
            learning_rate=0.1,
            max_depth=4,
            max_features=0.1,
            max_bins=32,
            l2_regularization=LEAF_PENALTY * self.penalty,
            monotonic_cst=self._directions,
            early_stopping=False,
        )
        return Committee(trees, self.networks) if self.networks else trees

    @property
    def _directions(self) -> list[int]:
        """For each feature: 1 if more can only speak for a seizure, -1 if against, else 0."""
        if self.feature_set == "bands":
            return [1] * len(FEATURES)
        signs = shapes.FEATURES if self.feature_set == "shapes" else shapes.DETAILED_FEATURES
        return list(signs.values())

    def _frame_counts(self, signal: Signal) -> list[int]:
        lengths_s = [self.window_s, self.context_s, self.background_s]
        counts: list[int] = _frames_in(np.minimum(lengths_s, signal.duration_s)).tolist()
        return counts

    def _shapes(self, signal: Signal, stops: Indices) -> Table:
        """Features of the windows whose frames end just before each of the ascending `stops`."""
        n_window, n_context, n_background = self._frame_counts(signal)
        count = n_context - n_window
        # Early windows look ahead: a context of fewer windows would tell how early they lie.
        context_stops = np.maximum(stops, n_context)
        every = np.arange(context_stops[0] - count, context_stops[-1] + 1)
        first = max(0, int(every[0]) - n_background)
        frames = shapes.Frames.of(background.frame_spectra(signal, first, int(every[-1])))

        others = every[:, None] - np.arange(n_window, 0, -1)
        if count:
            others = background.background_frames(every, n_window, count, n_background - n_window)
        quiet = background.quiet_levels(frames.levels, others - first, self.quantile)
        slope = None
        if self.feature_set == "details":
            slope = background.quiet_levels(frames.waveform[..., :1], others - first, self.quantile)
        recent = frames.since(int(every[0]) - n_window - first)
        values = shapes.measures(recent, n_window, quiet, slope)
        pools = shapes.pooled(values, self.channel_share)
        contexts = shapes.running_mean(pools, count + 1)[context_stops - context_stops[0]]
        return np.hstack([pools[stops - every[0], : values.shape[-1]], contexts])

    def _bands(self, signal: Signal, stops: Indices) -> Table:
        """As `_shapes`, for `FEATURES`."""
        n_window, n_context, n_background = self._frame_counts(signal)
        # Early windows look ahead: a context of fewer frames would tell how early they lie.
        context_stops = np.maximum(stops, n_context)
        first = max(0, int(context_stops[0]) - n_background)
        transforms = background.frame_spectra(signal, first, int(context_stops[-1]))
        spectra = np.concatenate([background.densities(transform) for transform in transforms])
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


def artefact_examples(**keys: Any) -> Table:
    """The features of generated background, as `Adaptive(**keys)` makes them."""
    return _artefact_examples(Adaptive(**keys))


@lru_cache(maxsize=4)
def _artefact_examples(method: Adaptive) -> Table:
    clips = artefacts.clips(2 * method.context_s)
    return np.concatenate([method.tables(clip, method.spans(clip), [None])[0] for clip in clips])
