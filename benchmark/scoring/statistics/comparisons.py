"""Compare methods patient by patient: who may be the best, and who beats the baselines.

Tests that share a method, or whose methods fail on the same patients, are not independent. Holm's
correction pays for each test in full, and this pays only for the luck that they have together.
"""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from seizurebench.methods.signal import Floats
from seizurebench.scoring.statistics import intervals
from seizurebench.scoring.statistics.intervals import MIN_UNITS

DRAWS = 4000
MAX_DRAWN_UNITS = 40
"""Beyond this t has all but reached its limit, and fewer units err on the safe side."""

ALPHA = 0.05
LEVEL = 0.04
"""For corrected p values. They are approximate, and this keeps false claims under `ALPHA`."""
UNSEEN_SPREAD = 1.05
"""At a budget the bootstrap sees about so much too little spread, as simulation shows."""
DIFFERENT = "different"
UNCLEAR = "cannot tell"
TOO_FEW = "too few to tell"


class Simultaneous:
    """Corrects the p values of many comparisons between the same numbered methods.

    Each answer keeps the chance of any false claim in it under its p. `p` holds each pair's
    two-sided p, and NaN where there is none. `sign` is 1 where the row's method is the better one,
    and -1 where the column's is. `covariance` is that of the methods' scores, on any scale.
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


@dataclass(frozen=True)
class Comparison:
    """A paired test of two methods on the same patients or recordings, with its verdict."""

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
    p_adjusted: float | None = None
    """Corrected for all pairs with regard to their dependence. It decides the verdict."""


@dataclass(frozen=True)
class Standings:
    """The comparisons of all pairs, and the tests of who may be best or beats the baselines."""

    pairs: Sequence[Comparison] = ()
    p_best: Mapping[str, float] = field(default_factory=dict)
    """A method may be the best unless this is under `LEVEL`. Empty if no pair was tested."""
    p_baselines: Mapping[str, float] = field(default_factory=dict)
    """A method beats every baseline if this is under `LEVEL`."""


def standings(
    pairs: Sequence[Comparison],
    scatter: Mapping[str, Floats],
    baselines: Collection[str] = (),
    *,
    lower_is_better: bool = False,
) -> Standings:
    """Correct the tests of all pairs together, and find which methods may be the best.

    `scatter` holds each method's score in the same units or replicates, and NaN for none.
    """
    if not (tested := [comparison for comparison in pairs if comparison.p is not None]):
        return Standings(pairs)
    place = {name: number for number, name in enumerate(scatter)}
    p, sign = np.full((len(place), len(place)), np.nan), np.zeros((len(place), len(place)))
    for comparison in tested:
        at = place[comparison.first], place[comparison.second]
        p[at] = p[at[::-1]] = comparison.p
        sign[at] = np.sign(comparison.difference or 0) * (-1 if lower_is_better else 1)
    scores = np.ma.masked_invalid(np.array(list(scatter.values())))
    deviations = (scores - scores.mean(axis=1, keepdims=True)).filled(0)
    family = Simultaneous(
        p,
        sign - sign.T,
        deviations @ deviations.T,
        min(comparison.n_units for comparison in tested),
    )
    adjusted, by_holm = family.pairs(), iter(holm([comparison.p or 0 for comparison in tested]))

    def judged(pair: Comparison) -> Comparison:
        own = float(adjusted[place[pair.first], place[pair.second]])
        verdict = DIFFERENT if own < LEVEL else UNCLEAR
        return replace(pair, p_holm=next(by_holm), p_adjusted=own, verdict=verdict)

    beaten = family.no_better_than([place[name] for name in baselines]).tolist()
    return Standings(
        [comparison if comparison.p is None else judged(comparison) for comparison in pairs],
        dict(zip(place, family.as_good_as_the_best().tolist(), strict=True)),
        {name: own for name, own in zip(place, beaten, strict=True) if not np.isnan(own)},
    )


def compare_units(
    scores: Mapping[str, Mapping[str, float]], baselines: Collection[str] = ()
) -> Standings:
    """Paired t-tests of each method's score in each unit. Higher is better."""
    units = sorted({unit for own in scores.values() for unit in own})
    table = {name: np.array([own.get(u, np.nan) for u in units]) for name, own in scores.items()}
    pairs = [_t_test(a, b, table[a] - table[b]) for a, b in itertools.combinations(table, 2)]
    return standings(pairs, table, baselines)


def compare_all(scores: Mapping[str, Mapping[str, float]]) -> list[Comparison]:
    """Paired t-tests of every pair, corrected together, because the leader is picked afterwards."""
    return list(compare_units(scores).pairs)


def resampled(
    first: str,
    second: str,
    n_units: int,
    difference: float,
    replicates: Floats | None,
    *,
    lopsided: bool = False,
) -> Comparison:
    """Compare two methods by the bootstrap replicates of their difference.

    This serves a metric in which the units depend on each other. At a budget the replicates are
    `lopsided`: a few false alarms can cut a large lead to a small one, and seldom reverse it. Their
    spread would then hide the lead, so their signs count too.
    """
    interval = None if replicates is None else intervals.interval(replicates, n_units, difference)
    if replicates is None or interval is None:
        return Comparison(first, second, n_units, TOO_FEW, difference)
    df = n_units - 1
    error = (interval[1] - difference) / special.stdtrit(df, 1 - ALPHA / 2)
    if error < 1e-12:
        p = 1.0 if abs(difference) < 1e-4 else _sign_test(n_units)
        return Comparison(first, second, n_units, UNCLEAR, difference, interval, p=p)
    t = abs(difference) / error
    if lopsided:
        drawn, narrowness = replicates[~np.isnan(replicates)], np.sqrt(df / n_units)
        against = np.heaviside(-drawn * np.sign(difference), 0.5).sum()
        by_signs = -special.ndtri((against + 0.5) / (len(drawn) + 1)) * narrowness
        if by_signs > (t := t / UNSEEN_SPREAD):
            t, tail = by_signs, special.ndtr(special.stdtrit(df, ALPHA / 2) / narrowness)
            interval = float(np.quantile(drawn, tail)), float(np.quantile(drawn, 1 - tail))
    p = float(2 * special.stdtr(df, -t))
    return Comparison(first, second, n_units, UNCLEAR, difference, interval, p=p)


def holm(p_values: Sequence[float]) -> list[float]:
    """Correct p values for multiple tests by Holm's method, and keep their order."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    scaled = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return [float(value) for value in adjusted]


def _t_test(first: str, second: str, differences: Floats) -> Comparison:
    differences = differences[~np.isnan(differences)]
    count = len(differences)
    mean = float(differences.mean()) if count else None
    if mean is None or count < MIN_UNITS:
        return Comparison(first, second, count, TOO_FEW, mean)
    spread = float(differences.std(ddof=1))
    if spread < 1e-12:
        p = 1.0 if abs(mean) < 1e-12 else _sign_test(count)
        return Comparison(first, second, count, UNCLEAR, mean, (mean, mean), p=p)
    error = spread / count**0.5
    margin = float(special.stdtrit(count - 1, 1 - ALPHA / 2)) * error
    p = float(2 * special.stdtr(count - 1, -abs(mean) / error))
    interval = mean - margin, mean + margin
    return Comparison(first, second, count, UNCLEAR, mean, interval, mean / spread, p)


def _sign_test(n_units: int) -> float:
    """With no spread t is undefined, and the sign test is exact."""
    return float(2.0 ** (1 - n_units))
