"""Short-time spectra, their first principal component, its moving maximum, and a forest."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from seizurebench.conf import defaults
from seizurebench.datasets.recording import Recording
from seizurebench.methods.base import Estimator, LearnedValues
from seizurebench.methods.diagnosis import Chart, Diagnosis, Series
from seizurebench.methods.features import stft
from seizurebench.methods.kinds.learned import LearnedFeatures
from seizurebench.methods.learners.forest import ForestMethod
from seizurebench.methods.signal import BLOCK_VALUES, Floats, Indices, Signal, Spans, Table

DEFAULTS = defaults("method/envelope")
CHART_S = 300
CHART_LEAD_S = 90


class Envelope(ForestMethod, LearnedFeatures):
    """A random forest on the envelope of the first principal component of short-time spectra.

    The spectra of all channels are projected onto their first principal axis, which each fold
    learns from its training data. The envelope is the moving maximum of that component. An
    example's features are the envelope's values over the last `block_s` seconds, one for each
    stride. Unless it is given, `window_s` equals `stride_s`.

    Attributes:
        frame_s: The length of each Fourier transform in seconds.
        envelope_s: The length of the moving maximum in seconds. None or 0 takes each window's mean
            instead.
        block_s: How many seconds of the envelope the forest sees.
        smote: Whether to balance the classes of each training fold with SMOTE.
    """

    frame_s: PositiveFloat = DEFAULTS["frame_s"]
    envelope_s: NonNegativeFloat | None = DEFAULTS["envelope_s"]
    block_s: PositiveFloat = DEFAULTS["block_s"]
    smote: bool = DEFAULTS["smote"]
    max_survey_s: PositiveFloat | None = DEFAULTS["max_survey_s"]

    training_keys: ClassVar[frozenset[str]] = ForestMethod.training_keys | {"block_s", "smote"}
    uniform_input: ClassVar[bool] = True

    @model_validator(mode="before")
    @classmethod
    def _window_follows_stride(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and keys.get("window_s") is None:
            return keys | {"window_s": keys.get("stride_s", cls.model_fields["stride_s"].default)}
        return keys

    @model_validator(mode="after")
    def _block_holds_a_value(self) -> Self:
        if self.block_s < self.stride_s:
            raise ValueError(
                f"block_s={self.block_s:g} is shorter than stride_s={self.stride_s:g}, so a "
                "block would be empty; raise block_s"
            )
        return self

    @property
    def lags(self) -> int:
        return round(self.block_s / self.stride_s) - 1

    @property
    def history_s(self) -> float:
        # Frames lie on a grid of their own, so even a window's may begin just before it.
        return super().history_s + (self.envelope_s or 0) + 2 * self.frame_s

    @property
    def lead_s(self) -> float:
        return max(self.lags * self.stride_s + self.window_s, self.envelope_s or 0)

    def history_rows(self, rows: Indices, n_rows: int) -> Indices:
        """The rows of each example's block, newest first: shaped (rows, lags + 1).

        Where the past runs out, the rows that follow the example fill its block. Repeating the
        past would give early blocks fewer distinct values, and a forest learns to see that.
        """
        steps = np.arange(self.lags + 1) % n_rows
        block: Indices = np.where(steps <= rows[:, None], rows[:, None] - steps, steps)
        return block

    def decline(self, signal: Signal) -> str | None:
        frame = self._frame(signal)
        if frame < 2:
            return (
                f"frame_s={self.frame_s:g} holds under 2 samples at {signal.rate:g} Hz, which "
                "have no spectrum; raise method.frame_s"
            )
        if round(self.window_s * signal.rate) < 2 * frame:
            return (
                f"window_s={self.window_s:g} is shorter than two frames of "
                f"frame_s={self.frame_s:g}; raise method.window_s or lower method.frame_s"
            )
        return None

    def steps(self) -> list[Estimator]:
        from seizurebench.methods.learners.oversampling import SmallClassSMOTE

        return [SmallClassSMOTE()] if self.smote else []

    def survey(self, signal: Signal, spans: Spans, groups: Indices, n_groups: int) -> Floats:
        """Count, sum and scatter of the spectra. A frame counts for the first span to hold it."""
        frame = self._frame(signal)
        basis = stft.fourier_basis(frame)
        totals = np.zeros((n_groups, stft.scatter_size(len(signal.channels) * basis.shape[1])))
        starts, length = spans.in_samples(signal)
        for frames in self._chunks(signal, starts, starts + length):
            firsts = np.arange(frames.start, frames.stop) * frame
            owners = np.searchsorted(starts + length, firsts + frame)
            whole = starts[owners] <= firsts
            if not whole.any():
                continue
            firsts, group_of = firsts[whole], groups[owners[whole]]
            offsets = firsts - firsts[0]
            samples = signal.read(int(firsts[0]), int(firsts[-1]) + frame)
            for group in np.unique(group_of):
                spectra = stft.magnitudes(samples, offsets[group_of == group], frame, basis)
                stft.add_scatter(totals[group], spectra)
        return totals

    def learn(self, background: Floats, seizure: Floats) -> Floats:
        return stft.principal_axis(background + seizure)

    def tables(
        self, signal: Signal, spans: Spans, settings: Sequence[LearnedValues]
    ) -> list[Table]:
        pooled = self._pooled(signal, spans, settings, self.envelope_s)
        return [row[:, None].astype(np.float32) for row in pooled]

    def inspect(
        self, estimator: Estimator, setting: LearnedValues, recording: Recording
    ) -> Diagnosis:
        """The component and its envelope around the first seizure."""
        signal = Signal.of(recording)
        spans = self.spans(signal)
        first = max(0, recording.seizures[0][0] - CHART_LEAD_S) if recording.seizures else 0
        spans = spans.take(slice(*np.searchsorted(spans.start_s, [first, first + CHART_S])))
        if not len(spans):
            return Diagnosis()
        lines = {"Component, mean of each window": self._pooled(signal, spans, [setting], None)}
        if self.envelope_s:
            lines["Envelope"] = self._pooled(signal, spans, [setting], self.envelope_s)
        left, right = float(spans.start_s[0]), float(spans.end_s[-1])
        chart = Chart(
            "First principal component of the spectra",
            "Time (s)",
            "Component (µV)",
            [Series.of(name, spans.end_s, values) for name, values in lines.items()],
            [(max(a, left), min(b, right)) for a, b in recording.seizures if a < right],
        )
        return Diagnosis(charts=[chart])

    def _frame(self, signal: Signal) -> int:
        return round(self.frame_s * signal.rate)

    def _chunks(self, signal: Signal, starts: Indices, ends: Indices) -> list[range]:
        """The frames between the first of some samples and the last, as many as a block holds."""
        if not len(starts):
            return []
        frame = self._frame(signal)
        frames = range(int(starts[0]) // frame, int(ends[-1]) // frame)
        size = max(1, BLOCK_VALUES // (len(signal.channels) * frame))
        return [frames[first : first + size] for first in range(0, len(frames), size)]

    def _pooled(
        self,
        signal: Signal,
        spans: Spans,
        settings: Sequence[LearnedValues],
        maximum_s: float | None,
    ) -> Floats:
        """The component's maximum up to each span's end, or else its mean: (settings, spans)."""
        learned = [setting for setting in settings if setting is not None]
        if len(learned) != len(settings):
            raise ValueError("the envelope method needs the settings that learn() returns")
        pooled = np.empty((len(learned), len(spans)))
        if not pooled.size:
            return pooled
        axes = np.array([axis for _, axis in learned], dtype=np.float32)
        centres = np.array([[np.sum(mean * axis)] for mean, axis in learned])

        frame = self._frame(signal)
        basis = stft.fourier_basis(frame)
        starts, length = spans.in_samples(signal)
        reach = round(maximum_s * signal.rate) if maximum_s else length
        count = max(1, min(reach, signal.n_samples) // frame)
        # A maximum over fewer frames is lower, which would tell how early in a clip it lies.
        stops = np.maximum((starts + length) // frame, count)
        components = np.empty((len(axes), 0), dtype=np.float32)
        for frames in self._chunks(signal, (stops - count) * frame, stops * frame):
            samples = signal.read(frames.start * frame, frames.stop * frame)
            latest = stft.components(samples, frame, basis, axes)
            components = np.hstack([components[:, -count:], latest])
            due = slice(*np.searchsorted(stops, [frames.start, frames.stop], side="right"))
            held_stops = stops[due] - frames.stop + components.shape[1]
            pooled[:, due] = stft.pool(components, held_stops, count, bool(maximum_s))
        pooled -= centres
        return pooled
