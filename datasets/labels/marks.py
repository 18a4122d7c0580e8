"""How marks in time make seizures, whether they come from EDF+, a sidecar or a table."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from seizurebench.datasets.intervals import Interval, merge_intervals
from seizurebench.datasets.labels.declaration import HOW
from seizurebench.datasets.labels.words import (
    CERTAIN,
    UNCLEAR,
    Meaning,
    bound_before_remark,
    bound_in,
    words_of,
)


@dataclass(frozen=True)
class Annotation:
    """A timed text as an EEG file holds it, before its meaning is known."""

    onset_s: float
    """Seconds from the file's first sample."""
    duration_s: float | None
    text: str
    other_readings: tuple[str, ...] = ()
    """What the text would be in other code pages, if it is not UTF-8."""


MARKER_S = 1.0
"""Viewers give a mere marker a nominal length of up to this."""
SHORTEST_SEIZURE_S = 0.1
SAME_SEIZURE_S = 120
"""The most by which two onsets of one seizure may differ, and two ends."""
_PHASE = re.compile("tonic|clonic|jerk|phase|spread", re.IGNORECASE)


@dataclass(frozen=True)
class Mark:
    """An annotation with its meaning, such as the onset of a seizure. Times are in seconds."""

    onset_s: float
    duration_s: float | None
    text: str
    meaning: Meaning
    shortest_s: float | None = None
    """Set where the source means its durations, so that one of this much is no mere marker."""

    @property
    def end_s(self) -> float:
        return round(self.onset_s + (self.duration_s or 0), 9)

    def __str__(self) -> str:
        return f"{self.text[:60]!r} at {self.onset_s:.10g} s"


@dataclass
class Reading:
    """The seizures that some annotations amount to, what remains in doubt, and what was assumed."""

    seizures: list[Interval] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass
class _Episode:
    """The onsets of one seizure, and then its ends."""

    starts: list[Mark]
    ends: list[Mark]

    def takes(self, mark: Mark) -> bool:
        if mark.meaning is not Meaning.END:
            return not self.ends and _repeats(self.starts, mark)
        if not self.ends:
            return True
        is_awaited = _track(mark) in {*map(_track, self.starts)} - {*map(_track, self.ends)}
        return is_awaited or _repeats(self.ends, mark)


def read_marks(marks: Iterable[Mark], known: Sequence[Interval] = ()) -> Reading:
    """Seizures from marks that have a duration and from pairs, and all that remains in doubt.

    `known` are seizures that the marks of other files show, and that may explain some of these.
    """
    marks = list(marks)
    reading = _read(marks, known)
    bounds = {
        mark: replace(mark, meaning=kind)
        for mark in marks
        if mark.meaning is Meaning.DOUBTFUL and (mark.duration_s or 0) <= MARKER_S
        if not is_within(mark, reading.seizures) and (kind := bound_before_remark(mark.text))
    }
    # A bound with a remark after it counts only if that leaves nothing in doubt.
    if bounds and not (paired := _read([bounds.get(mark, mark) for mark in marks], known)).doubts:
        paired.notes += [
            f"took {mark.text[:60]!r} for {mark.meaning.value}" for mark in bounds.values()
        ]
        return paired
    return reading


def _read(marks: Sequence[Mark], known: Sequence[Interval]) -> Reading:
    marks = sorted(marks, key=lambda mark: (mark.onset_s, mark.meaning is not Meaning.END))
    certain = [mark for mark in marks if mark.meaning in CERTAIN]
    has_ends = any(mark.meaning is Meaning.END for mark in certain)
    reading = Reading(list(known))
    episodes: list[_Episode] = []
    for mark, following in zip(certain, [*certain[1:], None], strict=False):
        if (mark.duration_s or 0) < 0:
            reading.doubts.append(f"{mark} ends before it starts; correct its times")
        elif _spans_a_seizure(mark, following, has_ends):
            reading.seizures.append((mark.onset_s, mark.end_s))
        else:
            if not (episodes and episodes[-1].takes(mark)):
                episodes.append(_Episode([], []))
            (episodes[-1].ends if mark.meaning is Meaning.END else episodes[-1].starts).append(mark)

    loose = [(m, f"may or may not be a seizure; {HOW}") for m in marks if m.meaning in UNCLEAR]
    for episode in episodes:
        if episode.starts and episode.ends:
            start, end = min(_times(episode.starts)), max(_times(episode.ends))
            reading.seizures.append((start, end))
            if any(not start <= mark.onset_s <= end for mark in episode.starts + episode.ends):
                reading.notes.append("a seizure has several onsets or ends; took those of the EEG")
            _weigh_remarks([m for m in marks if start < m.onset_s < end], reading)
        else:
            loose += [(m, f"has no end; give it a duration, or {HOW}") for m in episode.starts]
            loose += [(m, f"ends a seizure that has no start; {HOW}") for m in episode.ends]
    reading.doubts += [
        f"{mark} {fault}"
        for mark, fault in sorted(loose, key=lambda pair: pair[0].meaning not in UNCLEAR)
        if not is_within(mark, reading.seizures)
    ]
    reading.doubts += [
        f"{mark} denies a seizure that is marked there; {HOW}"
        for mark in marks
        if mark.meaning is Meaning.DENIAL and is_within(mark, reading.seizures)
        if all(mark.onset_s != end for _, end in reading.seizures)
    ]
    reading.seizures.sort()
    return reading


def is_within(mark: Mark, seizures: Sequence[Interval]) -> bool:
    """Tell whether an annotation lies inside a seizure, and so is only a remark on it."""
    slack = MARKER_S if mark.meaning is Meaning.END else 0
    return any(
        start <= mark.onset_s <= end + slack and mark.end_s <= end + slack + MARKER_S
        for start, end in seizures
    )


def _weigh_remarks(inside: Sequence[Mark], reading: Reading) -> None:
    """Between an onset and an end, what reads like an end and then an onset may part two."""
    end = None
    for mark in inside:
        if mark.meaning not in UNCLEAR or _PHASE.search(mark.text):
            continue
        bound = bound_in(mark.text)
        if end and bound is Meaning.START and mark.onset_s - end.onset_s > MARKER_S:
            reading.doubts.append(f"{end} may end a seizure, and {mark} begin another; {HOW}")
            return
        if bound:
            reading.notes.append(f"took {mark.text[:60]!r} for a remark, not for a seizure's bound")
            end = mark if bound is Meaning.END else end


def _spans_a_seizure(mark: Mark, following: Mark | None, has_ends: bool) -> bool:
    if not mark.duration_s or mark.meaning is Meaning.END:
        return False
    if mark.meaning is Meaning.START:
        return mark.duration_s > MARKER_S and not has_ends
    if mark.duration_s > MARKER_S:
        return True
    is_ended_later = following is not None and following.meaning is Meaning.END
    is_meant = mark.shortest_s is not None and round(mark.duration_s, 9) >= mark.shortest_s
    return is_meant and not is_ended_later


def _track(mark: Mark) -> tuple[int, str]:
    """Who saw it, the EEG's reader first and the bedside last, and on which channel."""
    words = set(words_of(mark.text))
    on_eeg = words & {"eeg", "electrographic", "electrical"}
    return 0 if on_eeg else 2 if words & {"clinical", "clin"} else 1, mark.text.partition("@@")[2]


def _repeats(earlier: Sequence[Mark], mark: Mark) -> bool:
    """Whether it is another view of the same bound. The same view again is another seizure's."""
    return mark.onset_s - earlier[0].onset_s <= SAME_SEIZURE_S and all(
        (_track(before), before.meaning) != (_track(mark), mark.meaning)
        or mark.onset_s - before.onset_s <= MARKER_S
        for before in earlier
    )


def _times(bounds: Sequence[Mark]) -> list[float]:
    """Those on the EEG if there are any, since that is what a detector can see."""
    best = min(_track(mark)[0] for mark in bounds)
    return [mark.onset_s for mark in bounds if _track(mark)[0] == best]


_BAD = re.compile(r"(?:[\w ]+/)?\s*bad(?![a-z])", re.IGNORECASE)


def bad_spans(marks: Iterable[Mark | Annotation]) -> tuple[Interval, ...]:
    """Return the merged spans, in seconds, of the annotations whose text begins with "bad".

    This follows MNE. One that is shorter than 0.1 s only marks a moment, and does not count.
    """
    return merge_intervals(
        (mark.onset_s, mark.onset_s + mark.duration_s)
        for mark in marks
        if mark.duration_s and mark.duration_s >= 0.1 and _BAD.match(mark.text)
    )
