"""The paper's figures for a fitted cascade: traces, stages used, and time against the SVM."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from seizurebench.datasets.recording import Recording
from seizurebench.methods.base import LearnedValues
from seizurebench.methods.cascade.boosting import Labels, grade, outcome, votes
from seizurebench.methods.cascade.pool import FeaturePool
from seizurebench.methods.cascade.walk import Stages
from seizurebench.methods.diagnosis import Chart, Diagnosis, Series
from seizurebench.methods.signal import Floats, Indices, Signal, Spans, Table, lagged_rows

MOST_WINDOWS = 600
TRACES = 12
"""Windows of each class whose trace is drawn."""
ONLY_CHANNEL = np.zeros(1)


def inspect_cascade(
    pool: FeaturePool, stages: Stages, setting: LearnedValues, recording: Recording
) -> Diagnosis:
    """Run a fitted cascade on an excerpt of a recording, and return its timings and charts."""
    signal, spans, seizure = _excerpt(pool, setting, recording)
    if not len(spans):
        return Diagnosis()
    rows = np.arange(len(spans))

    def lazily() -> Floats:
        walk = pool.walk_lazily(stages, signal, 0, spans, rows)
        return grade(stages, walk.stages_used, walk.total)

    examples = examples_with_reuse(pool, signal, spans)  # Also warms up the one compiled loop.
    weights = np.zeros(examples.shape[1])  # A dot product's time does not depend on its values.
    seconds = {
        "lazy": _time(lazily),
        "svm_64": _time(lambda: examples_afresh(pool, signal, spans) @ weights),
        "svm_16": _time(lambda: examples_with_reuse(pool, signal, spans) @ weights),
    }
    metrics = {f"cost/{name}_us": 1e6 * time / len(spans) for name, time in seconds.items()}
    metrics["cost/time_vs_svm"] = seconds["lazy"] / seconds["svm_64"]
    return Diagnosis(metrics, _charts(stages, examples, seizure))


def examples_with_reuse(pool: FeaturePool, signal: Signal, spans: Spans) -> Table:
    """All features of a one-channel signal, each window's computed once."""
    (table,) = pool.tables(signal, spans, [ONLY_CHANNEL])
    return table[lagged_rows(np.arange(len(spans)), pool.lags)].reshape(len(spans), -1)


def examples_afresh(pool: FeaturePool, signal: Signal, spans: Spans) -> Table:
    """The same examples, with the history's features computed again for each."""
    windows = lagged_rows(np.arange(len(spans)), pool.lags).ravel()
    order = np.argsort(windows)
    (table,) = pool.tables(signal, spans.take(windows[order]), [ONLY_CHANNEL])
    return table[np.argsort(order)].reshape(len(spans), -1)


def _excerpt(
    pool: FeaturePool, setting: LearnedValues, recording: Recording
) -> tuple[Signal, Spans, Labels]:
    """The model's channel around the first onset, in memory so that reading is not timed."""
    whole = Signal.of(recording)
    channel, spans = pool.channel_index(whole, setting), pool.spans(whole)
    # Longer windows cost more than in proportion, so fewer of them are taken.
    cost = max(1.0, pool.window_s * whole.rate / 256) ** 1.5
    count = max(2 * TRACES, int(MOST_WINDOWS / cost))
    onset = np.searchsorted(spans.start_s, recording.seizures[0][0]) if recording.seizures else 0
    first = max(0, min(int(onset) - count // 2, len(spans) - count))
    spans = spans.take(slice(first, first + count))
    if not len(spans):
        return whole, spans, np.zeros(0, dtype=bool)

    middle = spans.start_s + spans.length_s / 2
    seizure = np.zeros(len(spans), dtype=bool)
    for start_s, end_s in recording.seizures:
        seizure |= (start_s <= middle) & (middle < end_s)
    starts, length = spans.in_samples(whole)
    samples = whole.read(int(starts[0]), int(starts[-1]) + length)[[channel]]
    signal = Signal(
        whole.rate,
        (whole.channels[channel],),
        samples.shape[1],
        lambda start, stop: samples[:, start:stop],
    )
    return signal, Spans((starts - starts[0]) / whole.rate, spans.length_s, spans.part), seizure


def _time(work: Callable[[], object]) -> float:
    """The shorter of two runs, since other processes can only add time."""
    times = []
    for _ in range(2):
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    return min(times)


def _charts(stages: Stages, examples: Table, seizure: Labels) -> list[Chart]:
    traces = np.cumsum(votes(stages, examples), axis=1)
    used, _ = outcome(stages, examples)
    numbers = np.arange(1, len(stages.column) + 1)
    lines, bars = [], []
    for name, members in (("Background", ~seizure), ("Seizure", seizure)):
        if members.any():
            lines += [Series.of(name, numbers, traces[row]) for row in _spread(members)]
            counts = np.bincount(used[members], minlength=len(numbers) + 1)[1:]
            bars.append(Series.of(name, numbers, counts, "bars"))
    rejects = np.isfinite(stages.floor)
    lines.append(
        Series.of("Rejection threshold", numbers[rejects], stages.floor[rejects], "points")
    )
    return [
        Chart("Traces through the cascade", "Stage", "Sum of the stumps so far", lines),
        Chart("Windows by stages used", "Stages used", "Windows", bars),
    ]


def _spread(members: Labels) -> Indices:
    rows = np.flatnonzero(members)
    return rows[:: -(-len(rows) // TRACES)]
