"""Simulated studies of several methods on the same patients, whose true order is known."""

import itertools

import numpy as np
from scipy import special

from seizurebench.scoring.alarms.curves import AlarmCurve, OperatingPoints
from seizurebench.scoring.statistics import intervals
from seizurebench.scoring.statistics.comparisons import compare_units, resampled, standings


def by_auroc(random, skills, n_patients, baselines=()):
    """Patients differ in difficulty, and methods come in pairs that fail on the same ones."""
    difficulty = random.normal(0, 0.5, n_patients)
    kin = random.normal(0, 0.3, (len(skills), n_patients))
    scores = {}
    for number, (name, skill) in enumerate(skills.items()):
        own = skill + difficulty + kin[number // 2] + random.normal(0, 0.3, n_patients)
        scores[name] = dict(enumerate(special.ndtr(own / np.sqrt(2))))
    return compare_units(scores, baselines)


def at_budget(random, skills, n_patients, baselines=(), hours=6, replicates=2000, lopsided=True):
    """Three seizures a patient. At a skill of 0, half of them are found at 12 a day."""
    weights = intervals.resampling_weights(n_patients)[:replicates]
    difficulty = random.normal(0, 0.6, (n_patients, 1)) + random.normal(0, 0.6, (n_patients, 3))
    noisiness = random.normal(-0.125, 0.5, n_patients)
    values, drawn = {}, {}
    for name, skill in skills.items():
        peaks = random.poisson(hours / n_patients / 2 * np.exp(3 + noisiness))
        own = random.normal(skill, 0.4, (n_patients, 1)) + random.normal(0, 0.8, (n_patients, 3))
        level = np.append(random.exponential(size=peaks.sum()) - 3, difficulty + own)
        unit = np.repeat([*range(n_patients)] * 2, [*peaks, *[3] * n_patients])
        is_false, order = np.arange(len(unit)) < peaks.sum(), np.argsort(-level)
        change = np.array([~is_false, is_false, is_false], dtype=float)
        totals = np.tile([[3], [hours * 3600 / n_patients]], n_patients)
        curve = AlarmCurve(special.expit(level[order]), unit[order], change[:, order], totals)
        sweep = OperatingPoints(curve, np.arange(n_patients), n_patients)
        values[name], drawn[name] = sweep.sensitivity[sweep.best(12)], sweep.replicates(12, weights)
    pairs = [
        resampled(a, b, n_patients, values[a] - values[b], drawn[a] - drawn[b], lopsided=lopsided)
        for a, b in itertools.combinations(skills, 2)
    ]
    return standings(pairs, drawn, baselines)
