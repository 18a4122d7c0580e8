"""Compare methods patient by patient: who may be the best, and who beats the baselines."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from seizurebench.methods.signal import Floats
from seizurebench.scoring import bootstrap
from seizurebench.scoring.bootstrap import MIN_UNITS
from seizurebench.scoring.simultaneous import Simultaneous

ALPHA = 0.05
LEVEL = 0.04
"""For corrected p values. They are approximate, and this keeps false claims under `ALPHA`."""
UNSEEN_SPREAD = 1.05
"""At a budget the bootstrap sees about so much too little spread, as simulation shows."""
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
    p_adjusted: float | None = None
    """Corrected for all pairs with regard to their dependence. It decides the verdict."""


@dataclass(frozen=True)
class Standings:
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
    """`scatter` holds each method's score in the same units or replicates, and NaN for none."""
    if not (tested := [each for each in pairs if each.p is not None]):
        return Standings(pairs)
    place = {name: number for number, name in enumerate(scatter)}
    p, sign = np.full((len(place), len(place)), np.nan), np.zeros((len(place), len(place)))
    for each in tested:
        at = place[each.first], place[each.second]
        p[at] = p[at[::-1]] = each.p
        sign[at] = np.sign(each.difference or 0) * (-1 if lower_is_better else 1)
    scores = np.ma.masked_invalid(np.array(list(scatter.values())))
    deviations = (scores - scores.mean(axis=1, keepdims=True)).filled(0)
    family = Simultaneous(
        p, sign - sign.T, deviations @ deviations.T, min(each.n_units for each in tested)
    )
    adjusted, by_holm = family.pairs(), iter(holm([each.p or 0 for each in tested]))

    def judged(pair: Comparison) -> Comparison:
        own = float(adjusted[place[pair.first], place[pair.second]])
        verdict = DIFFERENT if own < LEVEL else UNCLEAR
        return replace(pair, p_holm=next(by_holm), p_adjusted=own, verdict=verdict)

    beaten = family.no_better_than([place[name] for name in baselines]).tolist()
    return Standings(
        [each if each.p is None else judged(each) for each in pairs],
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
    """A metric in which the units depend on each other takes its error from the bootstrap.

    At a budget the replicates are `lopsided`: a few false alarms can cut a large lead to a small
    one, and seldom reverse it. Their spread would then hide the lead, so their signs count too.
    """
    interval = None if replicates is None else bootstrap.interval(replicates, n_units, difference)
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
