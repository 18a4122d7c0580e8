"""95% intervals by resampling whole patients, for windows of one patient are not independent."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from seizurebench.methods.signal import Floats
from seizurebench.scoring.binary import Scored, ordered_pairs, rates, ratio
from seizurebench.scoring.seconds import groups_of

REPLICATES = 2000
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
    """Each metric as if the drawn units' examples had been pooled."""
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


def interval(replicates: Floats, n_units: int) -> tuple[float, float] | None:
    """The expanded percentile interval: the plain one is too narrow for a few patients."""
    defined = replicates[~np.isnan(replicates)]
    if n_units < MIN_UNITS or len(defined) < 0.9 * len(replicates):
        return None
    tail = special.ndtr(np.sqrt(n_units / (n_units - 1)) * special.stdtrit(n_units - 1, 0.025))
    low, high = np.quantile(defined, [tail, 1 - tail])
    return float(low), float(high)
