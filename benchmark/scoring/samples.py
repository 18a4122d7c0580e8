"""SzCORE's sample scores: the seconds under an alarm against the seconds of a seizure."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from seizurebench.datasets.recording import Interval
from seizurebench.methods.signal import Floats
from seizurebench.scoring.binary import rates, ratio


def floored(time_s: float) -> int:
    """The official evaluator rounds every time down, onto a mask of 1 Hz."""
    return math.floor(time_s + 1e-9)


def mask_of(events: Iterable[Interval], seconds: int) -> NDArray[np.bool_]:
    """An event that begins and ends within one second leaves no trace."""
    mask = np.zeros(seconds, dtype=bool)
    for start, end in events:
        mask[floored(start) : floored(end)] = True
    return mask


def count_samples(seizures: Iterable[Interval], alarms: Iterable[Interval], seconds: int) -> Floats:
    """TN, FP, FN and TP."""
    cell = 2 * mask_of(seizures, seconds) + mask_of(alarms, seconds)
    return np.bincount(cell, minlength=4).astype(np.float64)


def sample_rates(counts: Floats) -> dict[str, Floats]:
    """From counts whose last axis is TN, FP, FN, TP."""
    shares = rates(counts)
    return {name: shares[name] for name in ("sensitivity", "precision", "f1")} | {
        "fp_per_day": ratio(counts[..., 1] * 86_400, counts.sum(axis=-1))
    }
