"""Compare methods patient by patient."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from seizurebench.scoring.bootstrap import MIN_UNITS

ALPHA = 0.05
DIFFERENT = "different"
UNCLEAR = "cannot tell"
TOO_FEW = "too few to tell"


@dataclass(frozen=True)
class Comparison:
    first: str
    second: str
    n_units: int
    verdict: str
    difference: float | None = None
    """The mean over units of first minus second."""
    interval: tuple[float, float] | None = None
    effect_size: float | None = None
    """Cohen's d for pairs: the differences' mean over their standard deviation."""
    p: float | None = None
    p_holm: float | None = None


def compare_all(scores: Mapping[str, Mapping[str, float]]) -> list[Comparison]:
    """Paired t-tests of every pair, corrected together, because the leader is picked afterwards."""
    return corrected([_compare(scores, *pair) for pair in itertools.combinations(scores, 2)])


def corrected(found: list[Comparison]) -> list[Comparison]:
    """Each with its verdict, after Holm's correction for all of them."""
    tested = {number: each.p for number, each in enumerate(found) if each.p is not None}
    for number, adjusted in zip(tested, holm(list(tested.values())), strict=True):
        verdict = DIFFERENT if adjusted < ALPHA else UNCLEAR
        found[number] = replace(found[number], p_holm=adjusted, verdict=verdict)
    return found


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    scaled = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return [float(value) for value in adjusted]


def _compare(scores: Mapping[str, Mapping[str, float]], first: str, second: str) -> Comparison:
    ours, theirs = scores[first], scores[second]
    differences = np.array([ours[unit] - theirs[unit] for unit in ours if unit in theirs])
    count = len(differences)
    mean = float(differences.mean()) if count else None
    if mean is None or count < MIN_UNITS:
        return Comparison(first, second, count, TOO_FEW, mean)
    spread = float(differences.std(ddof=1))
    if spread < 1e-12:
        # With no spread t is undefined, and the sign test is exact.
        p = 1.0 if abs(mean) < 1e-12 else 2.0 ** (1 - count)
        return Comparison(first, second, count, UNCLEAR, mean, (mean, mean), p=p)
    error = spread / count**0.5
    margin = float(special.stdtrit(count - 1, 1 - ALPHA / 2)) * error
    p = float(2 * special.stdtr(count - 1, -abs(mean) / error))
    interval = mean - margin, mean + margin
    return Comparison(first, second, count, UNCLEAR, mean, interval, mean / spread, p)
