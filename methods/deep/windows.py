"""Read a network's input from the recordings, a bounded number of windows at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.recording import Samples
from seizurebench.methods.kinds.raw import Labelled
from seizurebench.methods.signal import BLOCK_VALUES, Indices, Signal, Spans, blocks

BUFFER_VALUES = 1 << 25
"""Samples that are held at once for training, and again for validation: 134 MB."""

Batch = tuple[list[Samples], NDArray[np.float32]]
"""An array of windows for each number of channels, and all their labels in that order."""


@dataclass(frozen=True)
class Shaper:
    """Centres, resamples and scales windows for a network.

    It makes each window from its own samples alone, so that it needs no history.
    """

    n_samples: int
    centre: bool
    scale_uv: float = 1.0

    def read(self, signal: Signal, spans: Spans) -> Iterator[Samples]:
        """The spans' windows in order, in pieces shaped (examples, channels, n_samples)."""
        for block in blocks(signal, spans):
            view = np.lib.stride_tricks.sliding_window_view(block.samples, block.length, axis=1)
            step = max(1, BLOCK_VALUES // (len(view) * max(block.length, self.n_samples)))
            for first in range(0, len(block.starts), step):
                yield self._shaped(view.transpose(1, 0, 2)[block.starts[first : first + step]])

    def _shaped(self, windows: Samples) -> Samples:
        from scipy.fft import dct, idct

        if self.centre:
            windows -= windows.mean(axis=-1, keepdims=True)
        if windows.shape[-1] != self.n_samples:
            # Cosines, for a Fourier series would join the window's ends and ring at the jump.
            windows = idct(dct(windows, norm="forward"), n=self.n_samples, norm="forward")
        return np.ascontiguousarray(windows / np.float32(self.scale_uv))


class Pool:
    """Numbers the examples of several signals, and reads those that are drawn."""

    def __init__(self, parts: Sequence[Labelled]) -> None:
        self._parts = parts
        self._bounds = np.cumsum([0, *(len(labelled.labels) for labelled in parts)])
        self.labels = np.concatenate([labelled.labels for labelled in parts])
        self.most_channels = max(len(labelled.signal.channels) for labelled in parts)

    def balanced(self, most: int, random: np.random.Generator) -> Indices:
        """As many of each class, shuffled. None comes twice until all of its class have come."""
        count = max(1, min(most, len(self.labels)) // 2)
        classes = (np.flatnonzero(self.labels == label) for label in (False, True))
        drawn = [np.resize(random.permutation(kind), count) for kind in classes]
        return random.permutation(np.concatenate(drawn))

    def room(self, shaper: Shaper) -> int:
        """How many windows the buffer holds."""
        return BUFFER_VALUES // (self.most_channels * shaper.n_samples)

    def batches(self, drawn: Indices, size: int, shaper: Shaper) -> Iterator[Batch]:
        """In the drawn order. Many batches are read together, each file from front to back."""
        held = size * max(1, self.room(shaper) // size)
        for start in range(0, len(drawn), held):
            yield from self._buffered(drawn[start : start + held], size, shaper)

    def _buffered(self, drawn: Indices, size: int, shaper: Shaper) -> Iterator[Batch]:
        distinct = np.unique(drawn)
        windows = dict(zip(distinct.tolist(), self._windows(distinct, shaper), strict=True))
        # Batches of equal size, for batch normalisation fails on a last one of one example.
        for rows in np.array_split(drawn, max(1, len(drawn) // size)):
            by_channels: dict[int, list[int]] = {}
            for row in rows.tolist():
                by_channels.setdefault(len(windows[row]), []).append(row)
            groups = list(by_channels.values())
            labels = self.labels[np.concatenate(groups)].astype(np.float32)
            yield [np.stack([windows[row] for row in group]) for group in groups], labels

    def _windows(self, ascending: Indices, shaper: Shaper) -> Iterator[Samples]:
        by_part = np.split(ascending, np.searchsorted(ascending, self._bounds[1:-1]))
        for part, first, rows in zip(self._parts, self._bounds, by_part, strict=False):
            for piece in shaper.read(part.signal, part.spans.take(rows - first)):
                yield from piece


def typical_uv(batches: Iterator[Batch]) -> float:
    """The median standard deviation of a channel in a window, flat ones aside."""
    spreads = np.concatenate(
        [group.std(axis=-1, dtype=np.float64).ravel() for groups, _ in batches for group in groups]
    )
    live = spreads[spreads > 1e-3]
    return float(np.median(live)) if len(live) else 1.0


def held_out_people(
    training: Sequence[Labelled], share: float, random: np.random.Generator
) -> set[int]:
    """Choose the patients on whom a network's training is validated.

    They are a share of those with seizures and of those without, or nobody if a side would lack a
    class.
    """
    everyone = {labelled.person for labelled in training}
    with_seizure = {labelled.person for labelled in training if labelled.labels.any()}
    with_background = {labelled.person for labelled in training if not labelled.labels.all()}
    held: set[int] = set()
    for kind in (with_seizure, everyone - with_seizure):
        count = min(int(np.ceil(share * len(kind))), len(kind) - 1)
        held.update(random.permutation(sorted(kind))[: max(count, 0)].tolist())
    sides = (held, everyone - held)
    return held if all(side & with_seizure and side & with_background for side in sides) else set()
