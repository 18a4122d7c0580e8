"""The compiled loop that takes windows through stages, and computes features as they are asked for.

A full table is the same loop with stages that ask for everything and reject nothing, so lazy and
tabulated features cannot differ.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.recording import Samples
from seizurebench.methods.caching.jit import kernel
from seizurebench.methods.features.emd import envelope_variance, take_imf
from seizurebench.methods.features.entropy import (
    Order,
    lempel_ziv,
    permutation_entropy,
    sample_entropy,
    sort_order,
)
from seizurebench.methods.features.spectrum import (
    Wave,
    band_power,
    edge_bin,
    mean,
    periodogram,
    variance,
)

Integers = NDArray[np.int64]

POWER, EDGE, BAND, IMF, PERMUTATION, SAMPLE_ENTROPY, LEMPEL_ZIV, ENVELOPE = range(8)
HAS_SPECTRUM, HAS_ORDER, IMFS_TAKEN = range(3)
LARGEST = float(np.finfo(np.float32).max)


class Plan(NamedTuple):
    """The feature pool, for windows of one length and rate."""

    columns: Integers
    """For each feature: its kind, and a band's first and stop bins or an IMF's number."""
    taper: Wave
    resonators: Wave
    bin_hz: float
    edge_share: float
    max_sifts: int
    sift_tolerance: float
    permutation_order: int
    match_length: int
    match_radius: float


class Stages(NamedTuple):
    """The cascade's stumps, in the order of their use.

    An example whose sum of votes falls below a stage's floor is rejected.
    """

    column: Integers
    """Counts through the features of the window itself, then those of each earlier one."""
    split: Wave
    below: Wave
    above: Wave
    floor: Wave


class Recent(NamedTuple):
    """The last few windows, as a ring, with the work that their features share."""

    samples: Samples
    spectrum: Wave
    residue: Wave
    order: Order
    progress: Integers

    @classmethod
    def empty(cls, windows: int, length: int) -> "Recent":
        return cls(
            np.empty((windows, length), np.float32),
            np.empty((windows, length // 2 + 1)),
            np.empty((windows, length)),
            np.empty((windows, length), np.uint64),
            np.zeros((windows, 3), np.int64),
        )


class Walk(NamedTuple):
    """What is known of a signal's windows, and the outcome for each example."""

    features: Samples
    """Shaped (windows, features); NaN until computed."""
    history: Integers
    """Each example's windows, newest first."""
    stages_used: Integers
    total: Wave
    """The sum of the stumps at the last stage used."""


@kernel()
def advance(
    samples: Samples,
    starts: Integers,
    first_window: int,
    example: int,
    plan: Plan,
    stages: Stages,
    recent: Recent,
    walk: Walk,
) -> int:
    """Take in a block's windows, decide the examples that end in it, and return the next one."""
    features, history = walk.features, walk.history
    slots, length = recent.samples.shape
    width = features.shape[1]
    centred = np.empty(length)
    for index in range(len(starts)):
        newest = first_window + index
        source, copy = samples[starts[index] :], recent.samples[newest % slots]
        for i in range(length):
            copy[i] = source[i]
        for i in range(3):
            recent.progress[newest % slots, i] = 0
        if example == len(history) or history[example, 0] != newest:
            continue
        total = 0.0
        for stage in range(len(stages.column)):
            window = history[example, stages.column[stage] // width]
            column = stages.column[stage] % width
            if np.isnan(features[window, column]):
                _compute(features[window], column, window % slots, plan, recent, centred)
            is_below = features[window, column] < stages.split[stage]
            total += stages.below[stage] if is_below else stages.above[stage]
            walk.stages_used[example] = stage + 1
            if total < stages.floor[stage]:
                break
        walk.total[example] = total
        example += 1
    return example


@kernel(inline="always")
def _compute(known: Samples, column: int, slot: int, plan: Plan, recent: Recent, x: Wave) -> None:
    """Fill in one of a window's features. `x` is scratch space."""
    kind, first, stop = plan.columns[column, 0], plan.columns[column, 1], plan.columns[column, 2]
    samples, progress = recent.samples[slot], recent.progress[slot]
    spectrum, residue, order = recent.spectrum[slot], recent.residue[slot], recent.order[slot]
    for i in range(len(x)):
        x[i] = samples[i]
    if kind in (EDGE, BAND) and not progress[HAS_SPECTRUM]:
        periodogram(x, plan.taper, plan.resonators, spectrum)
        progress[HAS_SPECTRUM] = 1
    if kind in (SAMPLE_ENTROPY, LEMPEL_ZIV) and not progress[HAS_ORDER]:
        sort_order(samples, order)
        progress[HAS_ORDER] = 1

    if kind == IMF:
        if not progress[IMFS_TAKEN]:
            # An offset would count as energy, and so end the first sifting early.
            centre = mean(x)
            for i in range(len(x)):
                residue[i] = x[i] - centre
        for number in range(progress[IMFS_TAKEN], first + 1):
            imf = take_imf(residue, plan.max_sifts, plan.sift_tolerance)
            known[column - first + number] = min(variance(imf), LARGEST)
        progress[IMFS_TAKEN] = first + 1
        return
    if kind == POWER:
        value = variance(x)
    elif kind == EDGE:
        value = edge_bin(spectrum, plan.edge_share) * plan.bin_hz
    elif kind == BAND:
        value = band_power(spectrum, first, stop)
    elif kind == PERMUTATION:
        value = permutation_entropy(samples, plan.permutation_order)
    elif kind == SAMPLE_ENTROPY:
        radius = plan.match_radius * np.sqrt(variance(x))
        value = sample_entropy(samples, order, plan.match_length, radius)
    elif kind == LEMPEL_ZIV:
        value = lempel_ziv(samples, order)
    else:
        value = envelope_variance(x)
    known[column] = min(value, LARGEST)
