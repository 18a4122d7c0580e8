"""Turn a score for each second into alarms."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, PositiveInt

from seizurebench.conf import defaults
from seizurebench.datasets.intervals import Interval
from seizurebench.methods.signal import Floats

DEFAULTS = defaults("config")["alarms"]


class Alarms(BaseModel):
    """The settings that turn a score for each second into alarms.

    Scores are averaged over the last `smooth_s` seconds and compared with `threshold`. Alarms less
    than `merge_s` apart are joined, and then those shorter than `min_duration_s` are dropped.
    Nothing here is tuned on the data that it is applied to.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    threshold: Annotated[float, Field(ge=0, le=1)] = DEFAULTS["threshold"]
    smooth_s: PositiveInt = DEFAULTS["smooth_s"]
    merge_s: NonNegativeFloat = DEFAULTS["merge_s"]
    min_duration_s: NonNegativeFloat = DEFAULTS["min_duration_s"]
    budget_per_day: PositiveFloat | None = None
    """False alarms. If set, each fold chooses the other settings on its training data."""

    def smoothed(self, scores: Floats) -> Floats:
        """Return a trailing mean of each second's score, so no alarm rests on later signal."""
        width = min(self.smooth_s, len(scores))
        sums = np.convolve(scores, np.ones(width))[: len(scores)]
        return sums / np.minimum(np.arange(1, len(scores) + 1), width)

    def raised_by(self, scores: Floats) -> list[Interval]:
        """Return the alarms that some scores raise, in seconds from the first score."""
        starts, ends = joined(*_bounds(self.smoothed(scores) > self.threshold), self.merge_s)
        lasting = ends - starts >= self.min_duration_s
        return list(zip(starts[lasting].tolist(), ends[lasting].tolist(), strict=True))

    def levels(self, scores: Floats) -> Floats:
        """For each second, the threshold below which `raised_by` puts it under alarm."""
        levels = bridged(self.smoothed(scores), self.merge_s)
        width = min(math.ceil(self.min_duration_s), len(levels) + 1)
        if width < 2:
            return levels
        return _sliding(np.maximum, _sliding(np.minimum, _padded(levels, width), width), width)


@dataclass(frozen=True)
class AlarmChoice:
    """The alarm settings that were chosen for a budget, and what to expect of them."""

    alarms: Alarms
    """With no budget of their own."""
    expected: dict[str, float]
    """What they gave on the held-out training data."""


def intervals_of(mask: NDArray[np.bool_]) -> list[Interval]:
    """Turn a flag for each second into intervals."""
    starts, ends = _bounds(mask)
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def bridged(levels: Floats, gap_s: float) -> Floats:
    """Fill the dips that last less than `gap_s`: what `joined` does, at every threshold."""
    width = min(math.ceil(gap_s), len(levels))
    if width < 2:
        return levels
    return _sliding(np.minimum, _sliding(np.maximum, _padded(levels, width), width), width)


def joined(starts: Floats, ends: Floats, gap_s: float) -> tuple[Floats, Floats]:
    """Join ascending intervals that are less than `gap_s` apart."""
    if not len(starts):
        return starts, ends
    apart = starts[1:] - ends[:-1] >= gap_s
    return starts[np.append(True, apart)], ends[np.append(apart, True)]


def _bounds(mask: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).astype(np.float64)
    return edges[::2], edges[1::2]


def _padded(levels: Floats, width: int) -> Floats:
    silence = np.zeros(width - 1)
    return np.concatenate([silence, levels, silence])


def _sliding(extreme: np.ufunc, values: Floats, width: int) -> Floats:
    """The extreme of every whole window, by doubling the width that is covered."""
    covered = 1
    while covered < width:
        step = min(covered, width - covered)
        values, covered = extreme(values[:-step], values[step:]), covered + step
    return values
