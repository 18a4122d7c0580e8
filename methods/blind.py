"""The baseline that reads no sample: it learns from where and how a recording was made.

Whatever it finds, any method could find without finding a seizure. `check_shortcut` decides whether
it has found enough to put a ranking in doubt.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from seizurebench.conf import defaults
from seizurebench.datasets.recording import Recording, Samples
from seizurebench.methods.base import Estimator, LearnedValues, Limit, Scores
from seizurebench.methods.kinds.raw import Labelled, RawSignal
from seizurebench.methods.signal import Floats, Indices, Signal, Spans, Table

DEFAULTS = defaults("method/blind")
CLUES = {
    "the time in the file": (0, 1, 2),
    "the file's length": (3,),
    "the sampling rate": (4, 5),
    "the set of channels": (6, 7, 8, 9),
    "the part of the dataset": (10,),
    "the place among the file's gaps": (11,),
}
"""The columns of the features, by what they tell. A last column says which file a row is from."""


@dataclass(frozen=True)
class Circumstances(Signal):
    """A signal that cannot be read, with the facts about it that other methods are not told."""

    facts: tuple[float, ...] = ()
    """The features that all examples of the recording share."""

    @classmethod
    def of(cls, recording: Recording, *, is_segment: bool = False) -> "Circumstances":
        origin = recording.origin
        assert origin is not None
        facts = (
            *_layout(recording, origin.rate, origin.channels),
            _code(recording.part or ""),
            # Not the recording's own offset: an epoch's was decided by its label.
            origin.offset_s,
            _code(recording.file),
        )
        shape = recording.rate, recording.channels, recording.n_samples
        return cls(*shape, _unreadable, is_segment, facts=facts)


class Blind(RawSignal):
    """A baseline that reads no EEG, and so shows what the data give away by other means.

    It trains a small forest on an example's time in its file, and on the file's length, rate,
    channels, gaps and source dataset. If it scores well, any other method may score well without
    recognising a seizure.
    """

    max_background: Limit = DEFAULTS["max_background"]
    max_seizure: Limit = DEFAULTS["max_seizure"]

    any_montage = True

    def fit(self, training: Sequence[Labelled], seed: int) -> Estimator:
        """Fit the forest on the circumstances of the training examples.

        The features are quicker to make again than to fetch from the cache.
        """
        table = np.concatenate(
            [clues(labelled.signal, _centres(labelled.spans)) for labelled in training]
        )
        labels = np.concatenate([labelled.labels for labelled in training])
        return self.estimator(seed).fit(table, labels.astype(np.int64))

    def detect(
        self,
        estimator: Estimator,
        setting: LearnedValues,
        signal: Signal,
        spans: Spans,
        rows: Indices,
    ) -> Scores:
        return Scores(self.score(estimator[-1], clues(signal, _centres(spans)[rows])))

    def default_classifier(self) -> Estimator:
        from seizurebench.methods.learners.other_files import OtherFilesForest

        return OtherFilesForest()


def clues(signal: Signal, time_s: Floats) -> Table:
    """Return the blind baseline's features at some times of a signal, shaped (times, 13).

    The times are in seconds, and `CLUES` says what the columns mean.
    """
    if isinstance(signal, Circumstances):
        facts = signal.facts
    else:  # A saved model is applied to a plain file.
        facts = (*_layout(signal, signal.rate, signal.channels), _code(""), 0, -1)
    table = np.empty((len(time_s), 3 + len(facts)), dtype=np.float32)
    table[:, 0] = time_s
    table[:, 1] = signal.duration_s - time_s
    table[:, 2] = time_s / signal.duration_s
    table[:, 3:] = np.array(facts, dtype=np.float32)
    return table


def _centres(spans: Spans) -> Floats:
    return spans.start_s + spans.length_s / 2


def _layout(
    shown: Signal | Recording, recorded_rate: float, recorded_channels: Sequence[str]
) -> tuple[float, ...]:
    """Resampling and a common montage hide where a file is from, but its samples still tell."""
    montages = shown.channels, recorded_channels
    return (
        shown.duration_s,
        shown.rate,
        recorded_rate,
        *(fact for names in montages for fact in (len(names), _code("\n".join(names)))),
    )


@lru_cache(maxsize=4096)
def _code(name: str) -> float:
    """A number for a name, which single precision holds exactly."""
    return zlib.crc32(name.encode(errors="backslashreplace")) >> 8


def _unreadable(start: int, stop: int) -> Samples:
    raise RuntimeError("the blind baseline reads no sample")
