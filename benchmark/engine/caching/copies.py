"""Find recordings that are copies of each other by their signal, whatever their files say."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seizurebench.datasets.preparation.filters import Resampled
from seizurebench.datasets.preparation.sources import Wrapper
from seizurebench.datasets.recording import Recording

PROBE_SAMPLES = 1024
FEWEST_MOVES = 64
"""Channels that change less often than this are alike in all people."""


@dataclass(frozen=True)
class Signature:
    """Hashes of where each channel rises and falls, which no gain or offset in a header changes.

    They cover probes at doubling distances from the start, so that a day of signal takes a few
    short reads, and a copy whose end was cut off is still found.
    """

    whole: frozenset[bytes]
    """For each channel, the hash of all its probes."""
    beginnings: frozenset[bytes]
    """For each channel, the hashes of its first probe, its first two, and so on."""

    @classmethod
    def of(cls, recording: Recording) -> "Signature":
        source, n_samples = recording.source, recording.n_samples
        while isinstance(source, Wrapper):  # Filters and added noise would disguise a copy.
            n_samples = source.n_inner if isinstance(source, Resampled) else n_samples
            source = source.inner
        length = min(PROBE_SAMPLES, n_samples)
        starts = [0, *(length << n for n in range(max(n_samples // length - 1, 0).bit_length()))]
        probes = np.stack([source.read(start, start + length) for start in starts], axis=1)
        later, earlier = probes[..., 1:], probes[..., :-1]
        moves = (later > earlier).astype(np.int8) - (later < earlier)
        whole, beginnings = set(), set()
        for channel in moves[np.count_nonzero(moves, axis=(1, 2)) >= FEWEST_MOVES]:
            state = hashlib.sha256()
            for probe in channel:
                state.update(probe.tobytes())
                beginnings.add(state.digest())
            whole.add(state.digest())
        return cls(frozenset(whole), frozenset(beginnings))


def originals(signatures: Sequence[Signature]) -> list[int]:
    """For each recording, the first one that it is a copy of, or else its own position."""
    holders = defaultdict(list)
    for number, signature in enumerate(signatures):
        for beginning in signature.beginnings:
            holders[beginning].append(number)
    first = list(range(len(signatures)))
    for number, signature in enumerate(signatures):
        shared = Counter(other for channel in signature.whole for other in holders[channel])
        for other, count in shared.items():
            fewer = min(len(signature.whole), len(signatures[other].whole))
            if 2 * count >= fewer and first[number] != first[other]:
                kept, dropped = sorted((first[number], first[other]))
                first = [kept if number == dropped else number for number in first]
    return first
