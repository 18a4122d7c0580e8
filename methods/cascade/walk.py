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
IS_CENTRED, HAS_SPECTRUM, HAS_ORDER, IMFS_TAKEN = range(4)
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
    centred: Wave
    spectrum: Wave
    residue: Wave
    order: Order
    progress: Integers

    @classmethod
    def empty(cls, windows: int, length: int) -> "Recent":
        return cls(
            np.empty((windows, length), np.float32),
            np.empty((windows, length)),
            np.empty((windows, length // 2 + 1)),
            np.empty((windows, length)),
            np.empty((windows, length), np.uint64),
            np.zeros((windows, 4), np.int64),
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
    # numba counts references to each array that is passed on or unpacked, which takes as long as
    # a cheap feature does. So all is unpacked once, and this loop calls the features itself.
    features, history, stages_used, totals = walk
    columns, taper, resonators = plan.columns, plan.taper, plan.resonators
    copies, centred, spectra, residues, orders, progress = recent
    asked, splits, votes_below, votes_above, floors = stages
    (slots, length), width = copies.shape, features.shape[1]
    for index in range(len(starts)):
        newest = first_window + index
        slot, start = newest % slots, np.uint64(starts[index])
        for i in range(length):
            copies[slot, i] = samples[start + np.uint64(i)]
        progress[slot, :] = 0
        if example == len(history) or history[example, 0] != newest:
            continue
        total = 0.0
        for stage in range(len(asked)):
            window, column = history[example, asked[stage] // width], asked[stage] % width
            if np.isnan(features[window, column]):
                kind, first, stop = columns[column, 0], columns[column, 1], columns[column, 2]
                slot = window % slots
                if kind not in (PERMUTATION, LEMPEL_ZIV) and not progress[slot, IS_CENTRED]:
                    # An offset would count as energy, and so end the first sifting early.
                    _centre(copies[slot], centred[slot], residues[slot])
                    progress[slot, IS_CENTRED] = 1
                if kind in (EDGE, BAND) and not progress[slot, HAS_SPECTRUM]:
                    periodogram(centred[slot], taper, resonators, spectra[slot])
                    progress[slot, HAS_SPECTRUM] = 1
                if kind in (SAMPLE_ENTROPY, LEMPEL_ZIV) and not progress[slot, HAS_ORDER]:
                    sort_order(copies[slot], orders[slot])
                    progress[slot, HAS_ORDER] = 1

                if kind == POWER:
                    value = variance(centred[slot])
                elif kind == EDGE:
                    value = edge_bin(spectra[slot], plan.edge_share) * plan.bin_hz
                elif kind == BAND:
                    value = band_power(spectra[slot], first, stop)
                elif kind == IMF:
                    for number in range(progress[slot, IMFS_TAKEN], first + 1):
                        imf = take_imf(residues[slot], plan.max_sifts, plan.sift_tolerance)
                        value = variance(imf)
                        features[window, column - first + number] = min(value, LARGEST)
                    progress[slot, IMFS_TAKEN] = first + 1
                elif kind == PERMUTATION:
                    value = permutation_entropy(copies[slot], plan.permutation_order)
                elif kind == SAMPLE_ENTROPY:
                    radius = plan.match_radius * np.sqrt(variance(centred[slot]))
                    value = sample_entropy(copies[slot], orders[slot], plan.match_length, radius)
                elif kind == LEMPEL_ZIV:
                    value = lempel_ziv(copies[slot], orders[slot])
                else:
                    value = envelope_variance(centred[slot])
                features[window, column] = min(value, LARGEST)
            is_below = features[window, column] < splits[stage]
            total += votes_below[stage] if is_below else votes_above[stage]
            stages_used[example] = stage + 1
            if total < floors[stage]:
                break
        totals[example] = total
        example += 1
    return example


@kernel()
def _centre(samples: Samples, centred: Wave, residue: Wave) -> None:
    for i in range(len(samples)):
        centred[i] = samples[i]
    centre = mean(centred)
    for i in range(len(samples)):
        centred[i] = residue[i] = centred[i] - centre
