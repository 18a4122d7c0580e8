import numpy as np
import pytest
from scipy import stats

from seizurebench.scoring.statistics.comparisons import (
    LEVEL,
    Simultaneous,
    compare_units,
    resampled,
)
from support.studies import at_budget, by_auroc


def independent(t, n_units):
    """Methods whose scores are independent, of which the first is ahead by this t."""
    size = len(t) + 1
    signed = np.zeros((size, size))
    signed[0, 1:], signed[1:, 0] = t, np.negative(t)
    p = 2 * stats.t.sf(abs(signed), n_units - 1)
    return Simultaneous(p, np.sign(signed), np.eye(size), n_units)


def test_among_independent_methods_the_corrections_are_tukeys_and_dunnetts():
    family = independent([2.9, 0, 0, 0], 40)
    tukey = stats.studentized_range.sf(2.9 * np.sqrt(2), 5, 39)
    assert family.pairs()[0, 1] == pytest.approx(tukey, abs=0.01)
    assert family.as_good_as_the_best()[1] == pytest.approx(tukey, abs=0.01)

    shape = np.full((4, 4), 0.5) + np.eye(4) / 2
    dunnett = 1 - stats.multivariate_t(shape=shape, df=39, seed=0).cdf([2.2] * 4)
    found = independent([-2.2, 0, 0, 0], 40).no_better_than([0])
    assert found[1] == pytest.approx(dunnett, abs=0.01)


@pytest.mark.parametrize(("study", "count"), [(by_auroc, 200), (at_budget, 60)])
def test_equal_methods_are_seldom_told_apart(study, count):
    random = np.random.default_rng(0)
    found = [study(random, dict.fromkeys("abcd", 0.5), 12, ["d"]) for _ in range(count)]
    most = stats.binom.ppf(0.95, count, 0.05)
    assert sum(min(result.p_best.values()) < LEVEL for result in found) <= most
    assert sum(min(result.p_baselines.values()) < LEVEL for result in found) <= most


def test_a_lead_over_the_baseline_that_holms_correction_hides_is_found():
    random = np.random.default_rng(0)
    base = random.normal(0.75, 0.1, 23)
    noise = stats.zscore(random.normal(size=(9, 23)), axis=1, ddof=1) / 10
    gains = [stats.t.isf(0.005, 22) / 10 / np.sqrt(23), *[-0.01] * 8]
    scores = {n: dict(enumerate(base + noise[n] + gains[n])) for n in range(9)}
    found = compare_units(scores | {"base": dict(enumerate(base))}, ["base"])
    (pair,) = (pair for pair in found.pairs if (pair.first, pair.second) == (0, "base"))
    assert (pair.p, pair.p_holm) == pytest.approx((0.01, 0.45), abs=0.011)
    assert [name for name, p in found.p_baselines.items() if p < LEVEL] == [0]


def test_a_lead_that_no_resampling_reverses_counts_however_much_it_varies():
    replicates = np.repeat([0.05, 0.75], [600, 1400])
    plain, signed = (resampled("a", "b", 23, 0.7, replicates, lopsided=x) for x in (False, True))
    assert plain.p > 0.04
    assert signed.p < 0.003
    assert signed.interval == (0.05, 0.75)
