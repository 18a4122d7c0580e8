"""The paper's feature pool: what the cascade and its SVM have in common."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, field_validator

from seizurebench.conf import defaults
from seizurebench.datasets.errors import DeclinedError
from seizurebench.datasets.recording import Samples
from seizurebench.methods.base import LearnedValues, Limit, Method
from seizurebench.methods.caching.jit import VECTORISE, kernel
from seizurebench.methods.cascade import walk
from seizurebench.methods.cascade.walk import Plan, Recent, Stages, Walk
from seizurebench.methods.features.spectrum import resonators
from seizurebench.methods.kinds.learned import LearnedFeatures
from seizurebench.methods.signal import Floats, Indices, Signal, Spans, Table, blocks, lagged_rows

DEFAULTS = defaults("method/_cascade_features")

Sums = NDArray[np.float64]

Family = Literal["spectral", "emd", "complexity", "envelope"]
Band = tuple[NonNegativeFloat, PositiveFloat]

FEWEST_SAMPLES = 16


@kernel(fastmath=VECTORISE)
def add_line_lengths(
    samples: Samples, starts: NDArray[np.int64], length: int, groups: NDArray[np.int64], sums: Sums
) -> None:
    """Add 1, ln(line length) and its square to `sums`, shaped (groups, channels, 3)."""
    for channel in range(len(samples)):
        for window in range(len(starts)):
            x = samples[channel, starts[window] :]
            line = np.float32(1)  # So that a flat window has a logarithm.
            for i in range(length - 1):
                line += abs(x[i + 1] - x[i])
            value = np.float64(np.log(line))
            sums[groups[window], channel, 0] += 1
            sums[groups[window], channel, 1] += value
            sums[groups[window], channel, 2] += value * value


def most_telling(background: Sums, seizure: Sums) -> int:
    """The channel with the largest Fisher ratio, from each class's sums shaped (channels, 3)."""
    count, total, squares = np.stack([background, seizure]).transpose(2, 0, 1)
    means = total / np.maximum(count, 1)
    variances = squares / np.maximum(count, 1) - means**2
    ratios = (means[1] - means[0]) ** 2 / np.maximum(variances.sum(axis=0), 1e-9)
    return int(np.argmax(ratios))


class FeaturePool(LearnedFeatures):
    """The features that the cascade and its SVM share.

    By default these are 16 features of one channel, for a window and the three before it.

    Attributes:
        channel: The channel's name. With None, each fold takes the channel whose line length best
            separates the classes in its training data.
        history: The number of earlier windows whose features join each window's own.
        families: Which of the groups `spectral`, `emd`, `complexity` and `envelope` to use.
        bands_hz: The (low, high) edges of the bands whose power is taken.
        edge_share: The share of the power that lies below the spectral edge frequency.
        taper: The window function for the bands and the edge frequency.
        imfs: The number of intrinsic mode functions whose variance is taken.
        max_sifts: The most sifts for each of those functions.
        sift_tolerance: Sifting stops once it removes less than this share of the energy.
        permutation_order: The number of samples in each pattern of the permutation entropy.
        match_length: The sample entropy's m, in samples.
        match_radius: The sample entropy's r, in standard deviations.
    """

    stride_s: PositiveFloat = DEFAULTS["stride_s"]
    max_background: Limit = DEFAULTS["max_background"]
    max_survey_s: PositiveFloat | None = DEFAULTS["max_survey_s"]
    channel: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    history: Annotated[int, Field(ge=0, le=100)] = DEFAULTS["history"]
    families: tuple[Family, ...] = Field(DEFAULTS["families"], min_length=1)
    bands_hz: tuple[Band, ...] = DEFAULTS["bands_hz"]
    edge_share: Annotated[float, Field(gt=0, lt=1)] = DEFAULTS["edge_share"]
    taper: Literal["boxcar", "hann"] = DEFAULTS["taper"]
    imfs: Annotated[int, Field(ge=1, le=16)] = DEFAULTS["imfs"]
    max_sifts: PositiveInt = DEFAULTS["max_sifts"]
    sift_tolerance: NonNegativeFloat = DEFAULTS["sift_tolerance"]
    permutation_order: Annotated[int, Field(ge=2, le=7)] = DEFAULTS["permutation_order"]
    match_length: Annotated[int, Field(ge=1, le=8)] = DEFAULTS["match_length"]
    match_radius: PositiveFloat = DEFAULTS["match_radius"]

    training_keys: ClassVar[frozenset[str]] = Method.training_keys | {"history"}
    uniform_input: ClassVar[bool] = True

    @field_validator("bands_hz")
    @classmethod
    def _bands_rise(cls, bands: tuple[Band, ...]) -> tuple[Band, ...]:
        for low, high in bands:
            if low >= high:
                raise ValueError(f"the band [{low:g}, {high:g}] is empty; give [low, high]")
        return bands

    @property
    def lags(self) -> int:
        return self.history

    @property
    def learns(self) -> bool:
        return self.channel is None

    def decline(self, signal: Signal) -> str | None:
        if self.channel is not None and self._named_channel(signal) is None:
            return (
                f"method.channel is {self.channel!r}, but the channels are "
                f"{', '.join(signal.channels)}; name one of them, or null to have one chosen"
            )
        if (length := round(self.window_s * signal.rate)) < FEWEST_SAMPLES:
            return (
                f"method.window_s={self.window_s:g} holds {length} samples at {signal.rate:g} Hz, "
                f"and the features need {FEWEST_SAMPLES}; lengthen the window"
            )
        return None

    def survey(self, signal: Signal, spans: Spans, groups: Indices, n_groups: int) -> Floats:
        sums = np.zeros((n_groups, len(signal.channels), 3))
        for block in blocks(signal, spans):
            own = np.array(groups[block.rows], dtype=np.int64)
            add_line_lengths(block.samples, block.starts, block.length, own, sums)
        return sums.reshape(n_groups, 3 * len(signal.channels))

    def learn(self, background: Floats, seizure: Floats) -> Floats:
        return np.array([most_telling(background.reshape(-1, 3), seizure.reshape(-1, 3))], float)

    def tables(
        self, signal: Signal, spans: Spans, settings: Sequence[LearnedValues]
    ) -> list[Table]:
        channels = [self.channel_index(signal, setting) for setting in settings]
        width = len(self._plan(FEWEST_SAMPLES, signal.rate).columns)
        zeros = np.zeros(width)
        ask_for_all = Stages(np.arange(width), zeros, zeros, zeros, np.full(width, -np.inf))
        alone = np.arange(len(spans))[:, None]
        walks = self._walk(ask_for_all, signal, set(channels), spans, alone)
        return [walks[channel].features for channel in channels]

    def channel_index(self, signal: Signal, setting: LearnedValues) -> int:
        """The channel that was named or, failing that, learned."""
        if reason := self.decline(signal):
            raise DeclinedError(reason)
        if (named := self._named_channel(signal)) is not None:
            return named
        if setting is None:
            raise ValueError("no channel is named, so the setting from learn() is needed")
        return int(setting[0])

    def walk_lazily(
        self, stages: Stages, signal: Signal, channel: int, spans: Spans, rows: Indices
    ) -> Walk:
        """Decide the ascending `rows`, and compute only the features that `stages` ask for."""
        history = lagged_rows(rows, self.lags)
        needed = np.zeros(len(spans), dtype=bool)
        needed[history] = True
        windows, place = spans.take(np.flatnonzero(needed)), np.cumsum(needed) - 1
        return self._walk(stages, signal, {channel}, windows, place[history])[channel]

    def _walk(
        self, stages: Stages, signal: Signal, channels: set[int], windows: Spans, history: Indices
    ) -> dict[int, Walk]:
        """Decide examples in each channel, in one pass. `history` lists each one's `windows`."""
        # A signal that is shorter than a window has no windows, but its table has the usual width.
        length = max(windows.in_samples(signal)[1], FEWEST_SAMPLES)
        plan = self._plan(length, signal.rate)
        examples, depth = history.shape
        if not 0 <= stages.column.min() <= stages.column.max() < depth * len(plan.columns):
            raise ValueError(f"a stage asks for none of the {depth * len(plan.columns)} features")
        recent = {channel: Recent.empty(depth, length) for channel in channels}
        decided = dict.fromkeys(channels, 0)
        walks = {
            channel: Walk(
                np.full((len(windows), len(plan.columns)), np.nan, np.float32),
                np.ascontiguousarray(history),
                np.zeros(examples, np.int64),
                np.zeros(examples),
            )
            for channel in channels
        }
        wanted = tuple(sorted(channels))
        for block in blocks(signal.only(wanted), windows):
            if block.length < length:
                raise DeclinedError(
                    f"a signal of {block.length} samples is too short for the cascade's features, "
                    f"which need {FEWEST_SAMPLES}; leave the recording out"
                )
            for channel, samples in zip(wanted, block.samples, strict=True):
                decided[channel] = walk.advance(
                    samples,
                    block.starts,
                    block.rows.start,
                    decided[channel],
                    plan,
                    stages,
                    recent[channel],
                    walks[channel],
                )
        return walks

    def _named_channel(self, signal: Signal) -> int | None:
        names = [name.casefold() for name in signal.channels]
        wanted = self.channel and self.channel.casefold()
        return names.index(wanted) if wanted in names else None

    def _plan(self, length: int, rate: float) -> Plan:
        # Bins count as 1 / window_s apart, so that rounding the length moves none between bands.
        edges = np.ceil(np.array(self.bands_hz) * self.window_s - 1e-9).clip(0, length // 2 + 1)
        members: dict[Family, list[tuple[int, int, int]]] = {
            "spectral": [(walk.POWER, 0, 0), (walk.EDGE, 0, 0)]
            + [(walk.BAND, first, stop) for first, stop in edges],
            "emd": [(walk.IMF, number, 0) for number in range(self.imfs)],
            "complexity": [
                (kind, 0, 0) for kind in (walk.PERMUTATION, walk.SAMPLE_ENTROPY, walk.LEMPEL_ZIV)
            ],
            "envelope": [(walk.ENVELOPE, 0, 0)],
        }
        columns = [row for family in members if family in self.families for row in members[family]]
        taper = np.hanning(length + 1)[:-1] if self.taper == "hann" else np.ones(length)
        return Plan(
            np.array(columns, dtype=np.int64),
            taper / np.sqrt(np.mean(taper**2)),
            resonators(length),
            rate / length,
            self.edge_share,
            self.max_sifts,
            self.sift_tolerance,
            self.permutation_order,
            self.match_length,
            self.match_radius,
        )
