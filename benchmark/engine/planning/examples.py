"""The times and labels of a model's examples, and the sample of them that a fold trains on."""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.recording import Recording, seizure_labels
from seizurebench.methods.base import Method
from seizurebench.methods.signal import Floats, Indices, Spans

Mask = NDArray[np.bool_]

STRETCH_S = 30
"""A survey samples whole stretches, because scattered seconds cost as much to read as all."""


@dataclass(frozen=True)
class Examples:
    """The times and labels of all the examples of some recordings, numbered as rows.

    Rows run through the recordings in order. Synthetic rows, if any, come last.
    """

    recordings: Sequence[Recording]
    spans: Sequence[Spans]
    segments: bool = False
    history_s: float = 0
    lead_s: float = 0
    n_synthetic: int = 0
    n_training_recordings: int = 0
    """How many of the first recordings come from a separate training dataset."""

    @cached_property
    def bounds(self) -> Indices:
        """Each recording's first row, and after them the first synthetic row."""
        return np.cumsum([0, *(len(spans) for spans in self.spans)], dtype=np.int64)

    @cached_property
    def labels(self) -> Mask:
        real = np.concatenate(
            [
                seizure_labels(spans.start_s, spans.end_s, recording.seizures)
                for recording, spans in zip(self.recordings, self.spans, strict=True)
            ]
        )
        return np.concatenate([real, np.full(self.n_synthetic, real.mean() < 0.5)])

    def __len__(self) -> int:
        return int(self.bounds[-1]) + self.n_synthetic

    def reach(self, number: int, rows: Indices | slice = slice(None)) -> tuple[Floats, Floats]:
        """From when to when examples of a recording read its signal."""
        spans = self.spans[number].take(rows)
        lead_s = min(self.lead_s, self.recordings[number].duration_s)
        return np.maximum(spans.start_s - self.history_s, 0), np.maximum(spans.end_s, lead_s)

    def balanced(self) -> "Examples":
        """Return these examples with rows for the synthetic ones that even out the classes."""
        return replace(self, n_synthetic=abs(len(self) - 2 * int(self.labels.sum())))

    def spread(self, per_recording: Sequence[int] | Indices) -> NDArray[np.int32]:
        """Repeat each recording's value for its rows."""
        return np.repeat(np.asarray(per_recording, dtype=np.int32), np.diff(self.bounds))

    def by_recording(self, rows: Indices) -> Iterator[tuple[int, Indices]]:
        """Split ascending rows by recording. Synthetic rows get the number after the last."""
        cuts = np.append(np.searchsorted(rows, self.bounds), len(rows))
        for number in np.flatnonzero(np.diff(cuts)).tolist():
            yield number, rows[cuts[number] : cuts[number + 1]] - self.bounds[number]


def surveyed_rows(spans: Spans, labels: Mask, groups: Indices, limit_s: float | None) -> Indices:
    """Choose the examples of one recording from which features are learned.

    They are evenly spread stretches of about `limit_s` seconds an hour, all seizures, and something
    of every group.
    """
    if limit_s is None or not len(spans):
        return np.arange(len(spans))
    stretches = (spans.start_s // STRETCH_S).astype(np.int64)
    available = int(stretches[-1]) + 1
    hours = max(1, available * STRETCH_S / 3600)
    wanted = min(available, math.ceil(limit_s * hours / STRETCH_S))
    taken = labels | np.isin(stretches, (2 * np.arange(wanted) + 1) * available // (2 * wanted))
    return np.flatnonzero(taken | ~np.isin(groups, groups[taken]))


class TrainingSampler:
    """Draws the examples that a fold trains on, within the method's limits.

    Each example has one seeded priority, so that folds choose nearly the same ones.
    """

    def __init__(self, method: Method, seed: int, share: float = 1) -> None:
        """A model of a `share` of the people gets that share of the limits, to keep the balance."""
        limits = {False: method.max_background, True: method.max_seizure}
        self._limits = {label: limit and round(share * limit) for label, limit in limits.items()}
        self._seed = seed
        self._onset_s = method.trained_onset_s
        self._discount = method.sampling_discount
        self._latest: tuple[Examples, Floats] | None = None

    def limited(self, examples: Examples, rows: Indices) -> Indices:
        if self._onset_s is not None:
            late = _late(examples, rows[examples.labels[rows]], self._onset_s)
            rows = np.setdiff1d(rows, late, assume_unique=True)
        labels = examples.labels[rows]
        kept = []
        for label, limit in self._limits.items():
            own = rows[labels == label]
            if limit is not None and len(own) > limit:
                priorities = self._priorities(examples)[own]
                if self._discount:
                    sizes = [len(held) for _, held in examples.by_recording(own)]
                    priorities = priorities * np.repeat(sizes, sizes) ** self._discount
                own = own[np.argpartition(priorities, limit)[:limit]]
            kept.append(own)
        return np.sort(np.concatenate(kept))

    def _priorities(self, examples: Examples) -> Floats:
        if self._latest is None or self._latest[0] is not examples:
            names = [*(recording.name for recording in examples.recordings), ""]
            sizes = [*(len(spans) for spans in examples.spans), examples.n_synthetic]
            seeds = ([self._seed, zlib.crc32(name.encode(errors="replace"))] for name in names)
            drawn = [
                np.random.default_rng(seed).random(size)
                for seed, size in zip(seeds, sizes, strict=True)
            ]
            self._latest = examples, np.concatenate(drawn)
        return self._latest[1]


def _late(examples: Examples, seizure_rows: Indices, onset_s: float) -> Indices:
    """The seizure examples that are centred further into their seizure; none, if that is all."""
    late = [seizure_rows[:0]]
    for number, own in examples.by_recording(seizure_rows):
        if number < len(examples.recordings):
            spans = examples.spans[number].take(own)
            onsets = np.sort(np.array(examples.recordings[number].seizures)[:, 0])
            centres = spans.start_s + spans.length_s / 2
            since = centres - onsets[(np.searchsorted(onsets, centres, "right") - 1).clip(0)]
            late.append(examples.bounds[number] + own[since > onset_s])
    found = np.concatenate(late)
    return found if len(found) < len(seizure_rows) else found[:0]
