"""The floor: uniform random scores.

A method is not told which recording it sees, and may be asked for rows in any order. So each
example gets a random ticket, seeded by a hash of its recording, and its score is a hash of the
ticket and the model's seed.
"""

import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from seizurebench.methods.base import Estimator, LearnedValues, Method
from seizurebench.methods.signal import BLOCK_VALUES, Floats, Signal, Spans, Table

Words = NDArray[np.uint64]

TICKET_BITS = 24
"""A ticket is two whole numbers of this size, which single precision holds exactly."""
PROBES = 8
PROBE_SAMPLES = 256


class Chance(Method):
    """A baseline that gives each example a uniform random score.

    It shows what every metric is worth without any skill. The scores are repeatable: the same
    recording, example and model seed give the same score.
    """

    def tables(
        self, signal: Signal, spans: Spans, settings: Sequence[LearnedValues]
    ) -> list[Table]:
        starts, _ = spans.in_samples(signal)
        words = _scramble(_scramble(starts.astype(np.uint64)) ^ _fingerprint(signal))
        halves = np.stack([words, words >> TICKET_BITS], axis=1) % (1 << TICKET_BITS)
        return [halves.astype(np.float32)] * len(settings)

    def default_classifier(self) -> Estimator:
        from sklearn.dummy import DummyClassifier

        return DummyClassifier(strategy="uniform")

    def score(self, estimator: Estimator, examples: Table) -> Floats:
        if self.classifier is not None:
            return super().score(estimator, examples)
        words = _scramble(np.full(len(examples), estimator[-1].random_state, dtype=np.uint64))
        for column in examples.T:
            words = _scramble(words ^ column.astype(np.uint64))
        return (words >> 11).astype(np.float64) / 2.0**53


def _fingerprint(signal: Signal) -> np.uint64:
    """Tell recordings apart by a few short stretches, or by all samples if those are flat."""
    digest = hashlib.sha256(repr((float(signal.rate), int(signal.n_samples))).encode())
    length = min(PROBE_SAMPLES, signal.n_samples)
    starts = np.linspace(0, signal.n_samples - length, PROBES).astype(np.int64).tolist()
    probes = np.stack([signal.read(start, start + length) for start in starts])
    digest.update(probes.tobytes())
    if not np.diff(probes).any():
        size = max(1, BLOCK_VALUES // len(signal.channels))
        for start in range(0, signal.n_samples, size):
            digest.update(signal.read(start, min(start + size, signal.n_samples)).tobytes())
    return np.uint64(int.from_bytes(digest.digest()[:8]))


def _scramble(words: Words) -> Words:
    """One step of the SplitMix64 generator, for many states at once."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))
