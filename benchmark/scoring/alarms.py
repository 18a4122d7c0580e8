"""Turn a score for each second into alarms."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, PositiveInt

from seizurebench.datasets.recording import Interval
from seizurebench.methods.base import THRESHOLD
from seizurebench.methods.signal import Floats


class Alarms(BaseModel):
    """Fixed settings: nothing here is tuned on the data that it is applied to."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    threshold: Annotated[float, Field(ge=0, le=1)] = THRESHOLD
    smooth_s: PositiveInt = 1
    merge_s: NonNegativeFloat = 0
    min_duration_s: NonNegativeFloat = 0
    budget_per_day: PositiveFloat | None = None
    """False alarms. If set, each fold chooses the other settings on its training data."""

    def smoothed(self, scores: Floats) -> Floats:
        """A trailing mean, so that no alarm rests on later signal."""
        width = min(self.smooth_s, len(scores))
        sums = np.convolve(scores, np.ones(width))[: len(scores)]
        return sums / np.minimum(np.arange(1, len(scores) + 1), width)

    def raised_by(self, scores: Floats, then_merge_s: float = 0) -> list[Interval]:
        """Alarms in seconds from the first score."""
        above = self.smoothed(scores) > self.threshold
        edges = np.flatnonzero(np.diff(above, prepend=False, append=False)).astype(np.float64)
        starts, ends = joined(edges[::2], edges[1::2], self.merge_s)
        lasting = ends - starts >= self.min_duration_s
        starts, ends = joined(starts[lasting], ends[lasting], then_merge_s)
        return list(zip(starts.tolist(), ends.tolist(), strict=True))


@dataclass(frozen=True)
class AlarmChoice:
    alarms: Alarms
    """With no budget of their own."""
    expected: dict[str, float]
    """What they gave on the held-out training data."""


def joined(starts: Floats, ends: Floats, gap_s: float) -> tuple[Floats, Floats]:
    """Join ascending intervals that are less than `gap_s` apart."""
    if not len(starts):
        return starts, ends
    apart = starts[1:] - ends[:-1] >= gap_s
    return starts[np.append(True, apart)], ends[np.append(apart, True)]
