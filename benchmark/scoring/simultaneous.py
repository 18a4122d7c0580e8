"""Correct paired tests for one another, by the largest t that chance gives among them.

Tests that share a method, or whose methods fail on the same patients, are not independent. Holm's
correction pays for each test in full, and this pays only for the luck that they have together.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from seizurebench.methods.signal import Floats

DRAWS = 4000
MAX_DRAWN_UNITS = 40
"""Beyond this t has all but reached its limit, and fewer units err on the safe side."""


class Simultaneous:
    """Methods are numbered. Each answer keeps the chance of any false claim in it under its p.

    `p` holds each pair's two-sided p, and NaN where there is none. `sign` is 1 where the row's
    method is the better one, and -1 where the column's is. `covariance` is that of the methods'
    scores, on any scale.
    """

    def __init__(self, p: Floats, sign: Floats, covariance: Floats, n_units: int) -> None:
        self._df = min(n_units, MAX_DRAWN_UNITS) - 1
        self._tested = ~np.isnan(p)
        tails = np.nan_to_num(p, nan=1).clip(1e-100) / 2
        self._observed = -special.stdtrit(self._df, tails) * sign
        self._by_chance = _paired_t_of_equals(covariance, self._df + 1)

    def pairs(self) -> Floats:
        """For each pair, the p of their being equal. This is Westfall and Young's step-down."""
        first, second = np.nonzero(np.triu(self._tested, 1))
        adjusted = np.full(self._tested.shape, np.nan)
        adjusted[first, second] = adjusted[second, first] = self._step_down(
            abs(self._observed[first, second]), abs(self._by_chance[:, first, second]), sides=2
        )
        return adjusted

    def as_good_as_the_best(self) -> Floats:
        """For each method, the p of no other's being better: Hansen's model confidence set.

        The most clearly beaten method leaves in turn, and the rest no longer pay for its tests.
        """
        left, found, p = list(range(len(self._tested))), np.ones(len(self._tested)), 0.0
        while len(left) > 1:
            observed = self._observed[np.ix_(left, left)]
            luck = self._by_chance[:, left][:, :, left].max(axis=(1, 2))
            p = max(p, self._p(observed.max(), luck, len(left) * (len(left) - 1)))
            found[left.pop(int(observed.max(axis=0).argmax()))] = p
        return found

    def no_better_than(self, baselines: Sequence[int]) -> Floats:
        """For each other method, the one-sided p of its failing to beat some baseline.

        It must beat them all, so its closest call decides, and more baselines cost nothing. Among
        the methods this is Dunnett's step-down.
        """
        found = np.full(len(self._tested), np.nan)
        rivals = [m for m in range(len(found)) if m not in baselines]
        if baselines and (rivals := [m for m in rivals if self._tested[m, baselines].all()]):
            closest = np.take(baselines, self._observed[np.ix_(rivals, baselines)].argmin(axis=1))
            found[rivals] = self._step_down(
                self._observed[rivals, closest], self._by_chance[:, rivals, closest], sides=1
            )
        return found

    def _step_down(self, observed: Floats, by_chance: Floats, sides: int) -> Floats:
        weakest_first = np.argsort(observed)
        luck = np.maximum.accumulate(by_chance[:, weakest_first], axis=1)
        own = [
            self._p(observed[test], luck[:, rank], sides * (rank + 1), sides)
            for rank, test in enumerate(weakest_first)
        ]
        adjusted = np.empty(len(observed))
        adjusted[weakest_first] = np.maximum.accumulate(own[::-1])[::-1]
        return adjusted

    def _p(self, observed: float, luck: Floats, tails: int, sides: int = 2) -> float:
        """Draws cannot show a very small p, so it is held between one test's and Bonferroni's."""
        tail = float(special.stdtr(self._df, -observed))
        drawn = (np.count_nonzero(luck >= observed) + 1) / (len(luck) + 1)
        return float(min(np.clip(drawn, sides * tail, tails * tail), 1))


def _paired_t_of_equals(covariance: Floats, n_units: int) -> Floats:
    """Every pair's t in studies of equally good methods, shaped (draws, methods, methods)."""
    size = len(covariance)
    # What all methods share cancels in each difference.
    centring = np.eye(size) - 1 / size
    variances, axes = np.linalg.eigh(centring @ covariance @ centring)
    # Few units make methods look more alike than they are, so the estimate is shrunk.
    doubt = size / (size + n_units)
    variances = (1 - doubt) * variances.clip(0) + doubt * (variances.clip(0).mean() or 1)
    noise = np.random.default_rng(0).standard_normal((DRAWS, n_units, size), dtype=np.float32)
    scores = noise @ (axes * np.sqrt(variances / variances.max())).T.astype(np.float32)
    means = scores.mean(axis=1)
    scores -= means[:, None]
    products = scores.transpose(0, 2, 1) @ scores
    squares = np.einsum("dii->di", products)
    spread = (squares[:, :, None] + squares[:, None] - 2 * products).clip(1e-12)
    errors = np.sqrt(spread / (n_units * (n_units - 1)))
    return np.asarray((means[:, :, None] - means[:, None]) / errors)
