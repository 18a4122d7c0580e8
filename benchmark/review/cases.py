"""The moments that a page can show, and the order in which they get its room."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seizurebench.datasets.intervals import Interval
from seizurebench.methods.signal import Floats
from seizurebench.scoring.predictions import RecordingFacts

Kind = Literal["missed", "false", "hit", "alarm"]
KINDS: tuple[Kind, ...] = ("missed", "false", "hit", "alarm")
MAX_HITS = 4


@dataclass(frozen=True)
class Track:
    """What a detector made of one recording. Times count from the recording's first sample."""

    facts: RecordingFacts
    scores: Floats
    """Of each second, as the threshold met them; NaN where a second was not scored."""
    thresholds: Floats
    alarms: list[Interval]

    @classmethod
    def blank(cls, facts: RecordingFacts) -> "Track":
        seconds = int(facts.duration_s) + 1
        return cls(facts, np.full(seconds, np.nan), np.full(seconds, np.nan), [])

    def peak_s(self, start_s: float, end_s: float) -> int:
        """The second of a scored span that came furthest above its threshold, or closest to it."""
        span = slice(int(start_s), int(end_s))
        return span.start + int(np.nanargmax(self.scores[span] - self.thresholds[span]))


@dataclass(frozen=True)
class Case:
    """One missed seizure, false alarm, hit or plain alarm, in seconds into its recording."""

    kind: Kind
    track: Track
    start_s: float
    end_s: float
    focus_s: float
    """Where the traces open."""
    weight: float
    """Among cases of one kind, the heavier is shown sooner."""
    remark: str


def by_priority(cases: Iterable[Case]) -> list[Case]:
    """Order cases by which should be shown first.

    Kinds take turns, and within a kind so do patients, each with their heaviest case first.
    """
    seen: Counter[tuple[Kind, str]] = Counter()
    rounds = []
    for case in sorted(cases, key=lambda case: -case.weight):
        owner = case.kind, case.track.facts.patient or case.track.facts.file
        rounds.append((seen[owner], case))
        seen[owner] += 1
    places: Counter[Kind] = Counter()
    turns = []
    for _, case in sorted(rounds, key=lambda pair: pair[0]):
        if case.kind != "hit" or places["hit"] < MAX_HITS:
            turns.append((places[case.kind], case))
        places[case.kind] += 1
    return [case for _, case in sorted(turns, key=lambda turn: turn[0])]


def overlapping(intervals: Sequence[Interval], start_s: float, end_s: float) -> list[Interval]:
    """Return, uncut, the intervals that overlap the span from `start_s` to `end_s`."""
    return [(first, last) for first, last in intervals if first < end_s and last > start_s]
