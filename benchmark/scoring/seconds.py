"""Put any method's examples on the common 1 s grid, and group them by patient, file or part."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.intervals import Interval, clip_intervals
from seizurebench.datasets.recording import seizure_labels
from seizurebench.methods.base import THRESHOLD
from seizurebench.methods.signal import Floats, Indices
from seizurebench.scoring.predictions import Predictions


@dataclass(frozen=True)
class Scored:
    """The label, score, recording and fold of some examples or seconds, as parallel arrays."""

    label: NDArray[np.bool_]
    score: Floats
    recording: NDArray[np.integer]
    fold: NDArray[np.integer]

    def __len__(self) -> int:
        return len(self.label)

    def take(self, rows: NDArray[np.bool_ | np.integer] | slice) -> "Scored":
        return Scored(self.label[rows], self.score[rows], self.recording[rows], self.fold[rows])

    def counts(self, unit: NDArray[np.integer] | int = 0, n_units: int = 1) -> Floats:
        """Each unit's TN, FP, FN and TP: shaped (n_units, 4)."""
        cell = 2 * self.label.astype(np.int32) + (self.score > THRESHOLD) + 4 * unit
        return np.bincount(cell, minlength=4 * n_units).reshape(-1, 4).astype(np.float64)


@dataclass(frozen=True)
class Stretch:
    """Consecutive scored seconds of one recording."""

    recording: int
    start_s: int
    scores: Floats
    seizures: tuple[Interval, ...]
    """In seconds from `start_s`."""
    folds: NDArray[np.integer]
    """Of each second."""
    joined_from: tuple[tuple[int, "Stretch"], ...] = ()
    """If it reaches across dropouts: what was scored, each part with the second where it begins."""

    @property
    def parts(self) -> tuple[tuple[int, "Stretch"], ...]:
        return self.joined_from or ((0, self),)

    @property
    def scored_s(self) -> int:
        return sum(len(part.scores) for _, part in self.parts)

    def by_part(self, values: Callable[["Stretch"], Floats]) -> Floats:
        """A value for each second, which is 0 in the dropouts."""
        found = np.zeros(len(self.scores))
        for at, part in self.parts:
            found[at : at + len(part.scores)] = values(part)
        return found


@dataclass(frozen=True)
class Seconds:
    """Scored seconds, each with its time from the start of its recording."""

    scored: Scored
    time_s: NDArray[np.int32]

    @property
    def breaks(self) -> Indices:
        """Where each stretch begins, and where the last one ends."""
        jumps = (np.diff(self.time_s) != 1) | (np.diff(self.scored.recording) != 0)
        return np.concatenate([[0], np.flatnonzero(jumps) + 1, [len(self.time_s)]])

    def stretches(self, predictions: Predictions) -> Iterator[Stretch]:
        breaks = self.breaks.tolist() if len(self.time_s) else []
        for first, last in zip(breaks, breaks[1:], strict=False):  # noqa: RUF007
            number, start = int(self.scored.recording[first]), int(self.time_s[first])
            seizures = predictions.recordings[number].seizures
            inside = clip_intervals(seizures, start, start + last - first)
            own = self.scored.take(slice(first, last))
            yield Stretch(number, start, own.score, inside, own.fold)


def groups_of(keys: NDArray[np.integer]) -> Iterator[tuple[int, Indices]]:
    """Each distinct key, ascending, with the positions that hold it."""
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if len(rows):
            yield int(keys[rows[0]]), rows


def compact(rows: Indices) -> Indices | slice:
    """Turn ascending rows into a slice if they are consecutive, because a slice makes no copy."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] == len(rows) - 1 else rows


def whole_seconds(duration_s: float) -> int:
    """Round a duration down to whole seconds, forgiving a tiny rounding error."""
    return int(duration_s + 1e-6)


def held_seconds(start_s: Floats, end_s: Floats) -> tuple[Indices, Indices]:
    """The first second whose midpoint each example holds, and the one after the last."""
    first = np.floor(start_s + 0.5 + 1e-6).astype(np.int64)
    return first, np.ceil(end_s - 0.5 - 1e-6).astype(np.int64)


def mean_by_second(
    start_s: Floats, end_s: Floats, scores: Floats, duration_s: float
) -> tuple[Indices, Floats, Indices]:
    """The seconds whose midpoint some example holds, their mean score, and one such example."""
    first, stop = held_seconds(start_s, end_s)
    stop = np.minimum(stop, whole_seconds(duration_s))
    held = np.maximum(stop - first, 0)
    example = np.repeat(np.arange(len(held)), held)
    second = (first - np.cumsum(held) + held)[example] + np.arange(len(example))
    time, index, cover = np.unique(second, return_index=True, return_counts=True)
    held_scores = scores[example]
    mean = np.bincount(second, held_scores)[time] / cover
    # Rounding must not break the ties of a constant score, where fewer examples hold a second.
    one = held_scores[index]
    return time, np.where(np.abs(mean - one) <= 1e-14 * one, one, mean), example[index]


def on_seconds(
    predictions: Predictions, examples: Scored, start_s: Floats, end_s: Floats
) -> Seconds:
    """Move scores from examples to the 1 s grid, on which all methods are compared.

    A second gets the mean score of the examples that hold its midpoint.
    """
    parts = []
    for number, rows in groups_of(examples.recording):
        recording = predictions.recordings[number]
        rows = rows[~np.isnan(start_s[rows])]
        time, score, example = mean_by_second(
            start_s[rows], end_s[rows], examples.score[rows], recording.duration_s
        )
        label = seizure_labels(time.astype(float), time.astype(float) + 1, recording.seizures)
        owner = np.full(len(time), number, dtype=np.int32)
        parts.append((label, score, owner, examples.fold[rows][example], time.astype(np.int32)))
    labels, scores, owners, folds, times = map(np.concatenate, zip(*parts, strict=True))
    return Seconds(Scored(labels, scores, owners, folds), times)


@dataclass(frozen=True)
class Grouping:
    """Assigns each recording to a named group, such as its patient, case, file or part."""

    by: str
    names: Sequence[str]
    of_recording: NDArray[np.int32]
    """-1 for a recording that was never tested."""

    def within(self, other: "Grouping", group: int) -> "Grouping":
        """These groups, with only their recordings that belong to a group of the other."""
        inside = np.where(other.of_recording == group, self.of_recording, -1)
        return replace(self, of_recording=inside.astype(np.int32))


def grouped(predictions: Predictions, by: str) -> Grouping | None:
    """Group the tested recordings by an attribute such as `patient`. None if any lacks it."""
    tested = np.flatnonzero(np.bincount(predictions.codes)).tolist()
    owners = [getattr(predictions.recordings[number], by) for number in tested]
    if not all(owners):
        return None
    position = {name: number for number, name in enumerate(sorted(set(owners)))}
    of_recording = np.full(len(predictions.recordings), -1, dtype=np.int32)
    of_recording[tested] = [position[name] for name in owners]
    return Grouping(by, list(position), of_recording)


def units_of(predictions: Predictions) -> Grouping:
    """What means and intervals go over: patients, or files where there are none."""
    units = grouped(predictions, "patient") or grouped(predictions, "file")
    assert units is not None
    return units
