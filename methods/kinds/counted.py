"""Scores that say how much work each example took."""

from dataclasses import dataclass, field

from seizurebench.methods.base import Scores
from seizurebench.methods.signal import Indices


@dataclass(frozen=True)
class CountedScores(Scores):
    counts: dict[str, Indices] = field(default_factory=dict)
    """A count for each example, whose means by class and over patients are logged."""
