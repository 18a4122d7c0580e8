"""Find out whether a method reads signal that it has not declared, by changing that signal."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seizurebench.datasets.recording import Samples
from seizurebench.engine.caching.cache import Cache, Entry, digest
from seizurebench.methods.base import Estimator, LearnedValues, Method
from seizurebench.methods.chance import Chance
from seizurebench.methods.kinds.lazy import is_lazy
from seizurebench.methods.kinds.raw import RawSignal
from seizurebench.methods.seeding import seeded_globals
from seizurebench.methods.signal import Floats, Signal, Spans, Table

AHEAD, BEHIND = "reads ahead", "reads behind"
MARKS = {
    AHEAD: (
        "An example changed with signal that lies after its window, so the method uses the "
        "future, and neither its delays nor the leakage audit can be trusted; compute each "
        "example from its own window and history, and learn any scaling in steps()."
    ),
    BEHIND: (
        "An example changed with signal that lies before its window and its declared history, so "
        "the leakage audit cannot be trusted; declare in history_s how far back the method reads."
    ),
}
GAINS = (3, 0.1)
"""A score that is already at one end of its range moves with only one of them."""
LONGEST_HISTORY_S = 900
SEARCHED_S = 90
"""On each side of the example that is tried."""
NEGLIGIBLE = 0.01
"""Of a value's spread over the examples. Running sums round differently, and filters ring on."""

Tables = Callable[[str, Callable[[], Table]], Table]
"""Gives the table of a name, from a store or by calling the function."""


def reach_marks(
    method: Method,
    setting: LearnedValues,
    estimator: Estimator,
    signal: Signal,
    cache: Cache,
    key: str,
) -> dict[str, str]:
    """The marks that a fitted method earns on an excerpt. `key` names the signal's features."""
    is_shipped = type(method).__module__.startswith("seizurebench.") and method.classifier is None
    if is_shipped or method.starts_programs or not method.is_detector:
        return {}

    def remembered(name: str, compute: Callable[[], Table]) -> Table:
        if (entry := cache.get("surveys", slot := digest(key, "reach", name))) is None:
            cache.put("surveys", slot, entry := Entry({"table": compute()}))
        return entry.arrays["table"]

    with suppress(Exception):  # A method need not accept a signal that we made up.
        sides = undeclared_reach(method, setting, estimator, signal, remembered)
        return {side: MARKS[side] for side in sides}
    return {}


def undeclared_reach(
    method: Method,
    setting: LearnedValues,
    estimator: Estimator,
    signal: Signal,
    tables: Tables = lambda name, compute: compute(),
) -> list[str]:
    """Find on which sides of an example a method reads more signal than it declares.

    The result lists `AHEAD`, `BEHIND`, both or neither. An honest method costs three passes over an
    excerpt.
    """
    if type(method).tables is Chance.tables:  # Its random numbers are a hash of the recording.
        return []
    context_s = min(method.history_s + method.lead_s, LONGEST_HISTORY_S)
    length_s = context_s + 2 * max(SEARCHED_S, method.window_s + 8 * method.stride_s)
    samples = signal.read(0, min(signal.n_samples, round(length_s * signal.rate)))
    probe = _Probe(method, setting, estimator, signal, samples, tables)
    history_share = min(context_s * signal.rate / samples.shape[1], 0.9)
    middle = int(len(probe.spans) * (1 + history_share) / 2)
    # Neighbours, for one of them may be the last of a block that the method takes together.
    rows = np.clip(middle - np.arange(len(GAINS)), 0, None).tolist()
    found: set[str] = set()
    for row, gain in zip(rows, GAINS, strict=True):
        if probe.changes(row, gain, AHEAD, BEHIND) and probe.is_repeatable:
            found.update(side for side in MARKS if probe.changes(row, gain, side))
    return sorted(found)


@dataclass(frozen=True)
class _Probe:
    method: Method
    setting: LearnedValues
    estimator: Estimator
    whole: Signal
    samples: Samples
    tables: Tables

    @cached_property
    def spans(self) -> Spans:
        return self.method.spans(self._signal(self.samples))

    def changes(self, row: int, gain: float, *sides: str) -> bool:
        """Whether an example's features or its score follow the signal on these sides of it."""
        changed = self._changed(row, gain, sides)
        examples = self._examples(changed, f"{row} {gain} {sides}")
        before, scores = self._unchanged
        if examples is not None and before is not None:
            if _differs(before, examples[row], row):
                return True
            examples[row] = before[row]  # A tree could make much of a rounding error.
        return _differs(scores, self._scores(changed, examples)[row], row)

    @cached_property
    def is_repeatable(self) -> bool:
        """If two passes over the same signal differ, a difference proves nothing."""
        pairs = zip(self._unchanged, self._pass("again"), strict=True)
        return all(a is None or b is None or np.allclose(a, b, 1e-6, 1e-9) for a, b in pairs)

    @cached_property
    def _unchanged(self) -> tuple[Table | None, Floats]:
        return self._pass("unchanged")

    def _pass(self, name: str) -> tuple[Table | None, Floats]:
        examples = self._examples(self.samples, name)
        return examples, self._scores(self.samples, None if examples is None else examples.copy())

    def _changed(self, row: int, gain: float, sides: tuple[str, ...]) -> Samples:
        method, rate, samples = self.method, self.whole.rate, self.samples
        starts, length = self.spans.in_samples(self._signal(samples))
        # With a sample to spare at each end, for a method may round its times the other way.
        first = int(max(0, starts[row] - method.history_s * rate - 1)) if BEHIND in sides else 0
        end = max(starts[row] + length, min(method.lead_s * rate, samples.shape[1]))
        last = int(np.ceil(end)) + 1 if AHEAD in sides else None
        noise = np.random.default_rng(0).normal(10, 5, samples.shape)
        changed = (gain * (samples[:, ::-1] + noise)).astype(np.float32)
        changed[:, first:last] = samples[:, first:last]
        return changed

    def _signal(self, samples: Samples) -> Signal:
        return replace(
            self.whole,
            n_samples=samples.shape[1],
            read=lambda start, stop: samples[:, start:stop].copy(),
            select=None,
        )

    def _examples(self, samples: Samples, name: str) -> Table | None:
        if isinstance(self.method, RawSignal) or (self.method.lazy and not self.method.trains):
            return None

        def compute() -> Table:
            with seeded_globals(0):
                (table,) = self.method.tables(self._signal(samples), self.spans, [self.setting])
            return np.asarray(table, dtype=np.float32)

        table, count = self.tables(name, compute), len(self.spans)
        return table[self.method.history_rows(np.arange(count), count)].reshape(count, -1)

    def _scores(self, samples: Samples, examples: Table | None) -> Floats:
        with seeded_globals(0):
            if is_lazy(self.method):
                signal, rows = self._signal(samples), np.arange(len(self.spans))
                return self.method.detect(
                    self.estimator, self.setting, signal, self.spans, rows
                ).values
            assert examples is not None
            return self.method.score(self.estimator, examples)


def _differs(before: Floats | Table, after: Floats | Table, row: int) -> bool:
    allowed = NEGLIGIBLE * before.std(axis=0, dtype=np.float64) + 1e-4 * abs(before[row]) + 1e-6
    return bool(np.any(abs(after - before[row]) > allowed))
