"""Paired tests of the ranked metric, whose differences are those of the ranking's column."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from seizurebench.methods.signal import Floats
from seizurebench.report.analysis.metrics import PATIENT_AUROC
from seizurebench.report.analysis.runs import Run
from seizurebench.scoring import bootstrap
from seizurebench.scoring.names import units_behind
from seizurebench.scoring.paired import (
    TOO_FEW,
    UNCLEAR,
    Comparison,
    compare_all,
    corrected,
)

MEANS_OVER_UNITS = (PATIENT_AUROC,)
"""Of independent values. At a budget, all units share a threshold that a few false alarms set."""


def compare(runs: Sequence[Run], metric: str) -> list[Comparison]:
    pairs = list(itertools.combinations(runs, 2))
    if metric not in MEANS_OVER_UNITS:
        return corrected([_resampled(first, second, metric) for first, second in pairs])
    found = compare_all({run.key: _by_unit(run, metric) for run in runs})
    return [
        replace(each, difference=first.metrics[metric] - second.metrics[metric])
        for each, (first, second) in zip(found, pairs, strict=True)
    ]


def replicated_difference(first: Run, second: Run, metric: str) -> Floats | None:
    """The replicates of runs on the same units are paired; others are made independent."""
    ours, theirs = first.summary.scorecard, second.summary.scorecard
    if metric not in ours.replicates or metric not in theirs.replicates:
        return None
    left, right = (np.array(each.replicates[metric], dtype=float) for each in (ours, theirs))
    difference: Floats = left - (right if list(ours.units) == list(theirs.units) else right[::-1])
    return difference


def unit_count(first: Run, second: Run, metric: str) -> int:
    """How many units the difference of two runs rests on."""
    cards = (run.summary.scorecard for run in (first, second))
    return min(units_behind(metric, card.units.values()) for card in cards)


def _by_unit(run: Run, metric: str) -> dict[str, float]:
    return {unit: own[metric] for unit, own in run.summary.scorecard.units.items() if metric in own}


def _resampled(first: Run, second: Run, metric: str) -> Comparison:
    """A metric in which the units depend on each other takes its error from the bootstrap."""
    count = unit_count(first, second, metric)
    difference = first.metrics[metric] - second.metrics[metric]
    replicates = replicated_difference(first, second, metric)
    interval = None if replicates is None else bootstrap.interval(replicates, count, difference)
    if interval is None:
        return Comparison(first.key, second.key, count, TOO_FEW, difference)
    error = (interval[1] - difference) / special.stdtrit(count - 1, 1 - bootstrap.TAIL)
    if error < 1e-12:
        # With no spread t is undefined, and the sign test is exact.
        p = 1.0 if abs(difference) < 1e-4 else 2.0 ** (1 - count)
    else:
        p = float(2 * special.stdtr(count - 1, -abs(difference) / error))
    return Comparison(first.key, second.key, count, UNCLEAR, difference, interval, p=p)
