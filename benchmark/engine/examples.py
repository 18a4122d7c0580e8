"""The examples that one model is trained and tested on: their times and labels, not features."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.recording import Recording, seizure_labels
from seizurebench.methods.signal import Floats, Indices, Spans

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Examples:
    """Rows run through the recordings in order. Synthetic rows, if any, come last."""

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
        """With rows for the synthetic examples that even out the classes."""
        return replace(self, n_synthetic=abs(len(self) - 2 * int(self.labels.sum())))

    def spread(self, per_recording: Sequence[int] | Indices) -> NDArray[np.int32]:
        """Repeat each recording's value for its rows."""
        return np.repeat(np.asarray(per_recording, dtype=np.int32), np.diff(self.bounds))

    def by_recording(self, rows: Indices) -> Iterator[tuple[int, Indices]]:
        """Split ascending rows by recording. Synthetic rows get the number after the last."""
        cuts = np.append(np.searchsorted(rows, self.bounds), len(rows))
        for number in np.flatnonzero(np.diff(cuts)).tolist():
            yield number, rows[cuts[number] : cuts[number + 1]] - self.bounds[number]
