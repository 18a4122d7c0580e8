"""False claims and power of the report's comparisons, beside Holm's correction over all pairs.

python tests/speed/comparison_study.py [STUDIES]
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.studies import at_budget, by_auroc

METHODS, BASELINE = "abcdefghi", "line_length"
METRICS = {"patient/auroc": by_auroc, "sensitivity at 12 a day": at_budget}
LEADS = {("patient/auroc", 8): 0.9, ("patient/auroc", 23): 0.45}
LEAD_AT_BUDGET = 1.6


def by_holm(found):
    """The methods that some other beats, and those that beat the baseline."""
    wins = [
        (each.first, each.second)[:: 1 if each.difference > 0 else -1]
        for each in found.pairs
        if each.p_holm < 0.05
    ]
    return {loser for _, loser in wins}, {winner for winner, loser in wins if loser == BASELINE}


def simultaneously(found):
    tests = found.p_best, found.p_baselines
    return tuple({name for name, p in own.items() if p < 0.05} for own in tests)


def measured(study, judge, n_patients, lead, count):
    def studies(lead):
        skills = dict.fromkeys([*METHODS, BASELINE], 0.0) | {"a": lead}
        random = np.random.default_rng(0)
        return [judge(study(random, skills, n_patients, [BASELINE])) for _ in range(count)]

    equal, unequal = studies(0.0), studies(lead)
    return [
        np.mean([bool(beaten) for beaten, _ in equal]),
        np.mean([bool(beating) for _, beating in equal]),
        np.mean([len(beaten - {"a"}) / len(METHODS) for beaten, _ in unequal]),
        np.mean(["a" in beating for _, beating in unequal]),
    ]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 400
    print("Falsely not best; falsely beats the baseline; worse ones ruled out; true win found")
    for metric, study in METRICS.items():
        plain = partial(study, lopsided=False) if study is at_budget else study
        for n_patients in (8, 23):
            lead = LEADS.get((metric, n_patients), LEAD_AT_BUDGET)
            for name, own, judge in (("Holm", plain, by_holm), ("ours", study, simultaneously)):
                shares = measured(own, judge, n_patients, lead, count)
                print(metric, n_patients, name, *(f"{each:.1%}" for each in shares), flush=True)
