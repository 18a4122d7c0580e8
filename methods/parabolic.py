"""Quintero-Rincón, D'Giano and Batatia 2019: how well a parabola fits the squared slope."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from seizurebench.conf import defaults
from seizurebench.datasets.recording import Recording
from seizurebench.methods.base import Estimator, LearnedValues
from seizurebench.methods.diagnosis import Chart, Diagnosis, Series
from seizurebench.methods.features import parabola
from seizurebench.methods.learners.forest import ForestMethod
from seizurebench.methods.signal import Block, Floats, Signal, Spans, Table, blocks

DEFAULTS = defaults("method/parabolic")
STATISTICS = ("sse", "r2", "adjusted_r2", "rmse")
CHART_POINTS = 120
STATISTIC_LABELS = ("SSE", "R²", "Adjusted R²", "RMSE")
SCATTERED = ((0, 1), (0, 3), (3, 1), (1, 2))
"""The statistics that the panels of the paper's Figure 4 set against each other."""
SCATTER_POINTS = 800
"""Of each class, which is room for the paper's 759."""


class Parabolic(ForestMethod):
    """A random forest on how well a parabola fits the squared slope of the EEG.

    This is the method of Quintero-Rincón, D'Giano and Batatia (2019). A central difference turns
    each window into a slope x in µV/s, and a sin(x - π) + b (x - 10)² + c is fitted to x² by least
    squares. The four features are the fit's SSE, R², adjusted R² and RMSE.

    Attributes:
        examples: With `second`, each window is an example. With `epoch`, each channel of a whole
            seizure or control is one, as in the paper, and the method is then no detector.
        filter: Whether to take the central difference. If not, x is the raw signal.
        skip_s: How many seconds the central difference reaches to each side.
        summary: `fit` gives the four statistics, and `std` only the standard deviation of x.
    """

    examples: Literal["second", "epoch"] = DEFAULTS["examples"]
    filter: bool = DEFAULTS["filter"]
    skip_s: PositiveFloat = DEFAULTS["skip_s"]
    summary: Literal["fit", "std"] = DEFAULTS["summary"]

    @property
    def is_detector(self) -> bool:
        return self.examples == "second"

    def decline(self, signal: Signal) -> str | None:
        length = round(self.window_s * signal.rate)
        if length <= parabola.N_COEFFICIENTS + 1:
            return (
                f"window_s={self.window_s:g} holds {length} samples at {signal.rate:g} Hz, and "
                "the fit needs 5; raise method.window_s"
            )
        if self._skip(signal) >= length:
            return (
                f"skip_s={self.skip_s:g} reaches past window_s={self.window_s:g}, so the filter "
                "would give only zeros; lower method.skip_s"
            )
        return None

    def steps(self) -> list[Estimator]:
        from sklearn.preprocessing import MinMaxScaler

        return [MinMaxScaler()]

    def spans(self, signal: Signal) -> Spans:
        if self.examples == "epoch":
            return Spans.whole(signal.duration_s, parts=len(signal.channels))
        return super().spans(signal)

    def tables(
        self, signal: Signal, spans: Spans, settings: Sequence[LearnedValues]
    ) -> list[Table]:
        if self.examples == "epoch":
            sums, origins = (channel_sum[spans.part] for channel_sum in self._channel_sums(signal))
        else:
            sums, origins = self._window_sums(signal, spans)
        fit = parabola.fit(sums, origins)
        table = fit.statistics if self.summary == "fit" else fit.deviation
        return [table.astype(np.float32)] * len(settings)

    def describe(self, recordings: Sequence[Recording]) -> Diagnosis:
        """The paper's Tables 2 to 4 and Figure 4, from recordings that are each one epoch."""
        if self.examples != "epoch" or not recordings:
            return Diagnosis()
        totals: dict[str, Floats] = {}
        seconds: dict[str, list[Floats]] = {}
        examples: dict[str, list[Floats]] = {}
        for recording in recordings:
            kind = "seizure" if recording.seizures else "control"
            signal = Signal.of(recording)
            by_channel = np.zeros((len(signal.channels), parabola.N_SUMS))
            for block in blocks(signal, self._segments(signal)):
                sums = self._sums(signal, block, 0.0)
                by_channel += sums.sum(axis=0)
                sums = sums.sum(axis=1)
                totals[kind] = totals.get(kind, 0.0) + sums.sum(axis=0)
                seconds.setdefault(kind, []).append(parabola.fit(sums).statistics)
            name = "Seizure" if recording.seizures else "Background"
            examples.setdefault(name, []).append(parabola.fit(by_channel).statistics)
        everything = np.concatenate([part for parts in seconds.values() for part in parts])
        lowest, extent = everything.min(axis=0), np.ptp(everything, axis=0)
        metrics: dict[str, float] = {}
        for kind, sums in totals.items():
            fit = parabola.fit(sums)
            scaled = (np.concatenate(seconds[kind]) - lowest) / np.where(extent > 0, extent, 1)
            tables = {
                "table2": _with_bounds(fit, n_samples=sums[0]),
                "table3": dict(zip(STATISTICS, fit.statistics, strict=True)),
                "table4": dict(zip(STATISTICS, scaled.mean(axis=0), strict=True)),
            }
            for table, row in tables.items():
                metrics |= {f"paper/{table}/{kind}/{key}": float(row[key]) for key in row}
        scatter = _scatter_plots({name: np.concatenate(own) for name, own in examples.items()})
        return Diagnosis(metrics, scatter)

    def inspect(
        self, estimator: Estimator, setting: LearnedValues, recording: Recording
    ) -> Diagnosis:
        """The fit to the middle one of the seizure's windows, and of the background's."""
        signal = Signal.of(recording)
        spans = self._segments(signal)
        centres = spans.start_s + spans.length_s / 2
        ictal = np.zeros(len(spans), dtype=bool)
        for start, end in recording.seizures:
            ictal |= (start <= centres) & (centres < end)
        series = []
        for name, chosen in (("Seizure", ictal), ("Background", ~ictal)):
            if len(rows := np.flatnonzero(chosen)):
                middle = spans.take(rows[[len(rows) // 2]])
                series += self._drawn_fit(name, signal, next(blocks(signal, middle)))
        x_label = "Filtered signal x (µV/s)" if self.filter else "Signal x (µV)"
        title = f"Parabolic fit to {spans.length_s:g} s of all channels"
        return Diagnosis(charts=[Chart(title, x_label, "x²", series)])

    def _drawn_fit(self, name: str, signal: Signal, block: Block) -> list[Series]:
        x = parabola.central_difference(block.samples, self._skip(signal), signal.rate).ravel()
        fit = parabola.fit(self._sums(signal, block, 0.0).sum(axis=(0, 1)))
        ranks = np.linspace(0, len(x) - 1, min(len(x), CHART_POINTS)).astype(np.int64)
        shown = np.sort(x)[ranks]
        grid = np.linspace(x.min(), x.max(), CHART_POINTS // 2)
        return [
            Series.of(name, shown, shown**2, "points"),
            Series.of(name, grid, parabola.curve(fit.coefficients, grid)),
        ]

    def _skip(self, signal: Signal) -> int:
        return max(1, round(self.skip_s * signal.rate)) if self.filter else 0

    def _segments(self, signal: Signal) -> Spans:
        """Whole segments side by side, or the signal itself if it is shorter than one."""
        count = int(signal.duration_s / self.window_s + 1e-6)
        if not count:
            return Spans.whole(signal.duration_s)
        return Spans.sliding(signal.duration_s, self.window_s, self.window_s).take(slice(count))

    def _origins(self, first_samples: Table) -> Floats:
        """Values near x to take the sums about: only the filter removes an electrode's offset."""
        return np.zeros(first_samples.shape) if self.filter else first_samples.astype(np.float64)

    def _sums(self, signal: Signal, block: Block, origins: Floats | float) -> Floats:
        per_segment = np.full((len(block.starts), len(signal.channels)), origins)
        return parabola.segment_sums(
            block.samples,
            block.starts,
            block.length,
            self._skip(signal),
            float(signal.rate),
            per_segment,
        )

    def _window_sums(self, signal: Signal, spans: Spans) -> tuple[Floats, Floats]:
        sums, origins = np.empty((len(spans), parabola.N_SUMS)), np.empty(len(spans))
        for block in blocks(signal, spans):
            origins[block.rows] = self._origins(block.samples[0, block.starts])
            sums[block.rows] = self._sums(signal, block, origins[block.rows, None]).sum(axis=1)
        return sums, origins

    def _channel_sums(self, signal: Signal) -> tuple[Floats, Floats]:
        origins = self._origins(signal.read(0, 1)[:, 0])
        sums = np.zeros((len(signal.channels), parabola.N_SUMS))
        for block in blocks(signal, self._segments(signal)):
            sums += self._sums(signal, block, origins).sum(axis=0)
        return sums, origins


def _scatter_plots(examples: dict[str, Floats]) -> list[Chart]:
    """From each class's statistics, which are scaled to [0, 1] together."""
    everything = np.concatenate(list(examples.values()))
    lowest, extent = everything.min(axis=0), np.ptp(everything, axis=0)
    shown = {
        name: (own[:: -(-len(own) // SCATTER_POINTS)] - lowest) / np.where(extent > 0, extent, 1)
        for name, own in sorted(examples.items())
    }
    return [
        Chart(
            f"{STATISTIC_LABELS[y]} against {STATISTIC_LABELS[x]}, for each epoch and channel",
            f"{STATISTIC_LABELS[x]}, scaled",
            f"{STATISTIC_LABELS[y]}, scaled",
            [Series.of(name, own[:, x], own[:, y], "points") for name, own in shown.items()],
        )
        for x, y in SCATTERED
    ]


def _with_bounds(fit: parabola.Fit, n_samples: float) -> dict[str, float]:
    """The coefficients and their 95% confidence bounds."""
    from scipy.special import stdtrit

    margins = stdtrit(max(n_samples - parabola.N_COEFFICIENTS, 1), 0.975) * fit.standard_errors
    row: dict[str, float] = {}
    for name, value, margin in zip("abc", fit.coefficients, margins, strict=True):
        row |= {name: value, f"{name}_low": value - margin, f"{name}_high": value + margin}
    return row
