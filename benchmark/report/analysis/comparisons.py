"""Paired tests of the ranked metric, whose differences are those of the ranking's column."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seizurebench.methods.signal import Floats
from seizurebench.report.analysis.metrics import PATIENT_AUROC, lower_is_better
from seizurebench.report.analysis.runs import Run
from seizurebench.scoring.names import BUDGET_OF, units_behind
from seizurebench.scoring.statistics.comparisons import (
    Standings,
    compare_units,
    resampled,
    standings,
)
from seizurebench.scoring.statistics.intervals import REPLICATES

MEANS_OVER_UNITS = (PATIENT_AUROC,)
"""Of independent values. At a budget, all units share a threshold that a few false alarms set."""


def compare(runs: Sequence[Run], metric: str) -> Standings:
    """Test every pair of runs on a metric, and find who may be best or beats the baselines."""
    baselines = [run.key for run in runs if "baseline" in run.marks]
    pairs = list(itertools.combinations(runs, 2))
    gaps = [first.metrics[metric] - second.metrics[metric] for first, second in pairs]
    if metric in MEANS_OVER_UNITS:
        found = compare_units({run.key: _by_unit(run, metric) for run in runs}, baselines)
        shown = [
            replace(comparison, difference=gap)
            for comparison, gap in zip(found.pairs, gaps, strict=True)
        ]
        return replace(found, pairs=shown)
    tests = [
        resampled(
            a.key, b.key, unit_count(a, b, metric), gap, replicated_difference(a, b, metric),
            lopsided=metric in BUDGET_OF,
        )
        for (a, b), gap in zip(pairs, gaps, strict=True)
    ]  # fmt: skip
    unknown = [None] * REPLICATES
    scatter = {
        run.key: np.array(run.summary.scorecard.replicates.get(metric, unknown), dtype=float)
        for run in runs
    }
    return standings(tests, scatter, baselines, lower_is_better=lower_is_better(metric))


def replicated_difference(first: Run, second: Run, metric: str) -> Floats | None:
    """Return the bootstrap replicates of the first run's metric minus the second's.

    The replicates of runs on the same units are paired; others are made independent.
    """
    ours, theirs = first.summary.scorecard, second.summary.scorecard
    if metric not in ours.replicates or metric not in theirs.replicates:
        return None
    left, right = (
        np.array(scorecard.replicates[metric], dtype=float) for scorecard in (ours, theirs)
    )
    difference: Floats = left - (right if list(ours.units) == list(theirs.units) else right[::-1])
    return difference


def unit_count(first: Run, second: Run, metric: str) -> int:
    """How many units the difference of two runs rests on."""
    cards = (run.summary.scorecard for run in (first, second))
    return min(units_behind(metric, card.units.values()) for card in cards)


def _by_unit(run: Run, metric: str) -> dict[str, float]:
    return {unit: own[metric] for unit, own in run.summary.scorecard.units.items() if metric in own}
