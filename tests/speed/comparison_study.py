"""False claims and power of the report's comparisons, beside Holm's correction over all pairs.

python tests/speed/comparison_study.py [STUDIES]
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from seizurebench.scoring.statistics.comparisons import LEVEL

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.studies import at_budget, by_auroc

METHODS, BASELINE = "abcdefghi", "line_length"
CASES = {
    "AUROC by patient, 8 patients": (by_auroc, 8, 0.9),
    "AUROC by patient, 23 patients": (by_auroc, 23, 0.45),
    "At 12 a day, 23 patients, 6 h": (partial(at_budget, hours=6), 23, 2.5),
    "At 12 a day, 23 patients, 96 h": (partial(at_budget, hours=96), 23, 0.9),
}
"""The study, its patients, and the better method's lead."""


def by_holm(found):
    """The methods that some other beats, and those that beat the baseline."""
    wins = [
        (pair.first, pair.second)[:: 1 if pair.difference > 0 else -1]
        for pair in found.pairs
        if pair.p_holm < 0.05
    ]
    return {loser for _, loser in wins}, {winner for winner, loser in wins if loser == BASELINE}


def simultaneously(found):
    tests = found.p_best, found.p_baselines
    return tuple({name for name, p in own.items() if p < LEVEL} for own in tests)


def measured(study, judge, n_patients, lead, count):
    def studies(lead, count):
        skills = dict.fromkeys([*METHODS, BASELINE], 0.0) | {"a": lead}
        random = np.random.default_rng(0)
        return [judge(study(random, skills, n_patients, [BASELINE])) for _ in range(count)]

    equal, unequal = studies(0.0, count), studies(lead, count // 4)
    return [
        np.mean([bool(beaten) for beaten, _ in equal]),
        np.mean([bool(beating) for _, beating in equal]),
        np.mean([len(beaten - {"a"}) / len(METHODS) for beaten, _ in unequal]),
        np.mean(["a" in beating for _, beating in unequal]),
    ]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    print("Falsely not best; falsely beats the baseline; worse ones ruled out; true win found")
    for case, (study, n_patients, lead) in CASES.items():
        plain = study if study is by_auroc else partial(study, lopsided=False)
        for name, own, judge in (("Holm", plain, by_holm), ("ours", study, simultaneously)):
            shares = measured(own, judge, n_patients, lead, count)
            print(case, name, *(f"{share:.1%}" for share in shares), sep=" | ", flush=True)
