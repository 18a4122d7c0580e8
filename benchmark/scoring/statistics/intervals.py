"""95% intervals by resampling whole patients, for windows of one patient are not independent."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from seizurebench.methods.signal import Floats
from seizurebench.scoring.metrics.binary import ordered_pairs, rates, ratio
from seizurebench.scoring.seconds import Scored, groups_of

REPLICATES = 2000
TAIL = 0.025
MIN_UNITS = 5
MAX_UNITS = 1000
"""Beyond this, units are resampled in bundles, which bounds the table of pairs behind AUROC."""


def resampling_weights(n_units: int) -> Floats:
    """How often each unit is drawn, shaped (replicates, units).

    The seed is fixed, so the replicates of two runs on the same patients are paired.
    """
    draws = np.random.default_rng(0).multinomial(n_units, [1 / n_units] * n_units, REPLICATES)
    return draws.astype(np.float64)


def replicate_binary(
    scored: Scored, unit: NDArray[np.integer], weights: Floats
) -> dict[str, Floats]:
    """Compute the binary metrics of each bootstrap replicate, pooling the drawn units.

    `weights` is shaped (replicates, units), and each result is shaped (replicates,).
    """
    n_units = weights.shape[1]
    counts = weights @ scored.counts(unit, n_units)
    seizure, seizure_unit = scored.score[scored.label], unit[scored.label]
    pairs = np.zeros((n_units, n_units))
    for number, rows in groups_of(unit):
        background = np.sort(scored.score[rows[~scored.label[rows]]])
        if len(background):
            pairs[number] = np.bincount(seizure_unit, ordered_pairs(background, seizure), n_units)
    possible = counts[:, :2].sum(axis=1) * counts[:, 2:].sum(axis=1)
    return {**rates(counts), "auroc": ratio(((weights @ pairs) * weights).sum(axis=1), possible)}


def weighted_mean(weights: Floats, per_unit: Floats) -> Floats:
    """The mean over the units where the value is defined."""
    defined = ~np.isnan(per_unit)
    return ratio(weights @ np.where(defined, per_unit, 0), weights @ defined)


def interval(
    replicates: Floats, n_units: int, estimate: float, *, share: bool = False
) -> tuple[float, float] | None:
    """Student's interval from the bootstrap's standard error; for a share, on the logit scale.

    The replicates' own percentiles are too narrow for the few patients that datasets have.
    """
    defined = replicates[~np.isnan(replicates)]
    if n_units < MIN_UNITS or len(defined) < 0.9 * len(replicates):
        return None
    error = float(defined.std() * np.sqrt(n_units / (n_units - 1)))
    margin = error * float(special.stdtrit(n_units - 1, 1 - TAIL))
    if not share:
        return estimate - margin, estimate + margin
    if not 0 < estimate < 1:
        # No unit differs, so the bootstrap sees no error but that of a threshold picked anew.
        # This is Clopper and Pearson's bound.
        unseen = 1 - TAIL ** (1 / n_units)
        low, high = np.quantile(defined, [TAIL, 1 - TAIL]).tolist()
        return (min(1 - unseen, low), 1.0) if estimate else (0.0, max(unseen, high))
    centre, margin = special.logit(estimate), margin / (estimate * (1 - estimate))
    return float(special.expit(centre - margin)), float(special.expit(centre + margin))


def budget_interval(
    replicates: Floats, n_units: int, estimate: float
) -> tuple[float, float] | None:
    """Return the 95% interval of a share whose threshold each replicate picks anew.

    It is made on the arcsine scale and widened to the percentiles. Such replicates are lopsided,
    and the logit scale would stretch them from near 0 to near 1.
    """
    if not 0 < estimate < 1:
        return interval(replicates, n_units, estimate, share=True)
    if not (plain := interval(replicates, n_units, estimate)):
        return None
    margins = (np.array(plain) - estimate) / (2 * np.sqrt(estimate * (1 - estimate)))
    low, high = np.sin(np.clip(np.arcsin(np.sqrt(estimate)) + margins, 0, np.pi / 2)) ** 2
    lowest, highest = np.nanquantile(replicates, [TAIL, 1 - TAIL])
    # A few seizures found leave as much room above as none would, and likewise a few missed.
    unseen = 1 - TAIL ** (1 / n_units)
    return float(min(low, lowest, 1 - unseen)), float(max(high, highest, unseen))


def rate_interval(
    replicates: Floats, n_units: int, count: float, exposure: float
) -> tuple[float, float] | None:
    """Garwood's exact interval for a count, widened where units differ more than chance explains.

    The bootstrap alone sees no error in a count of 0, and too little in a small one.
    """
    if not (spread := interval(replicates * exposure, n_units, count)):
        return None
    error = (spread[1] - count) / float(special.ndtri(1 - TAIL))
    return count_interval(count, exposure, max(error**2 / count, 1) if count else 1)


def count_interval(count: float, exposure: float, cluster: float = 1) -> tuple[float, float]:
    """Garwood's interval for a rate whose events come `cluster` at a time."""
    low = special.gammaincinv(count / cluster, TAIL) if count else 0
    high = special.gammaincinv(count / cluster + 1, 1 - TAIL)
    return float(low * cluster / exposure), float(high * cluster / exposure)
