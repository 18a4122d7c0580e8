"""Cut a fold's training examples down to the method's limits."""

import math
import zlib

import numpy as np

from seizurebench.engine.examples import Examples, Mask
from seizurebench.methods.base import Method
from seizurebench.methods.signal import Floats, Indices, Spans

STRETCH_S = 30
"""A survey samples whole stretches, because scattered seconds cost as much to read as all."""


def surveyed_rows(spans: Spans, labels: Mask, groups: Indices, limit_s: float | None) -> Indices:
    """Evenly spread stretches of one recording, its seizures, and something of every group."""
    if limit_s is None or not len(spans):
        return np.arange(len(spans))
    stretches = (spans.start_s // STRETCH_S).astype(np.int64)
    available = int(stretches[-1]) + 1
    hours = max(1, available * STRETCH_S / 3600)
    wanted = min(available, math.ceil(limit_s * hours / STRETCH_S))
    taken = labels | np.isin(stretches, (2 * np.arange(wanted) + 1) * available // (2 * wanted))
    return np.flatnonzero(taken | ~np.isin(groups, groups[taken]))


class TrainingSampler:
    """Each example has one seeded priority, so that folds choose nearly the same ones."""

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
