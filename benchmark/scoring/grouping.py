"""Gather the tested recordings by patient, case, file or part."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from seizurebench.scoring.predictions import Predictions


@dataclass(frozen=True)
class Grouping:
    by: str
    names: Sequence[str]
    of_recording: NDArray[np.int32]
    """-1 for a recording that was never tested."""

    def within(self, other: "Grouping", group: int) -> "Grouping":
        """These groups, with only their recordings that belong to a group of the other."""
        inside = np.where(other.of_recording == group, self.of_recording, -1)
        return replace(self, of_recording=inside.astype(np.int32))


def grouped(predictions: Predictions, by: str) -> Grouping | None:
    """None unless every tested recording has the attribute."""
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
