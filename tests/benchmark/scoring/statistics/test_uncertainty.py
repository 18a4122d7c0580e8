import numpy as np
import pytest
from scipy import special, stats
from sklearn.metrics import roc_auc_score

from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.alarms.curves import AlarmCurve, OperatingPoints
from seizurebench.scoring.metrics.binary import binary_metrics
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.scoring.seconds import Scored
from seizurebench.scoring.statistics import intervals
from seizurebench.scoring.statistics.comparisons import compare_all, holm
from support.small_runs import predictions_by_second

SHIFT, LEVEL_SD, SHIFT_SD = 1.5, 0.6, 0.5


def patients(random, count, seconds=100):
    """Scores in which each patient has a level and a seizure strength of their own."""
    unit = np.repeat(np.arange(count), seconds)
    label = np.tile(np.arange(seconds) < seconds / 2, count)
    level, shift = random.normal(0, LEVEL_SD, count), random.normal(SHIFT, SHIFT_SD, count)
    score = level[unit] + shift[unit] * label + random.normal(size=len(unit)) - SHIFT / 2
    return Scored(label, special.expit(score), unit, unit)


@pytest.mark.parametrize("count", [8, 23])
def test_intervals_cover_the_known_truth_about_95_times_in_100(count):
    truth = {
        "auroc": stats.norm.cdf(SHIFT / np.sqrt(2 + 2 * LEVEL_SD**2 + SHIFT_SD**2)),
        "specificity": stats.norm.cdf(SHIFT / 2 / np.sqrt(1 + LEVEL_SD**2)),
    }
    random, weights = np.random.default_rng(0), intervals.resampling_weights(count)
    covered = {name: [] for name in truth}
    for _ in range(400):
        scored = patients(random, count)
        replicates = intervals.replicate_binary(scored, scored.recording, weights)
        estimates = binary_metrics(scored)
        for name, value in truth.items():
            low, high = intervals.interval(replicates[name], count, estimates[name], share=True)
            covered[name].append(low <= value <= high)
    assert {name: np.mean(hits) for name, hits in covered.items()} == pytest.approx(
        dict.fromkeys(truth, 0.95), abs=0.03
    )


def test_a_perfect_score_of_few_patients_still_has_a_wide_interval():
    exact = stats.binomtest(8, 8).proportion_ci()
    assert intervals.interval(np.ones(100), 8, 1.0, share=True) == pytest.approx(exact)


def sweep_of(random, count, hours, strength):
    """Three seizures a patient, and false alarms of which 12 a day pass a level of 0."""
    peaks = random.poisson(hours / count / 2 * np.exp(3.5 + random.normal(-0.125, 0.5, count)))
    unit = np.repeat([*range(count)] * 2, [*peaks, *[3] * count])
    seizures = random.normal(strength, 0.7, (count, 1)) + random.normal(size=(count, 3))
    level = special.expit(np.append(random.exponential(size=peaks.sum()) - 3.5, seizures))
    is_false = np.arange(len(unit)) < peaks.sum()
    change, order = np.array([~is_false, is_false, is_false], dtype=float), np.argsort(-level)
    totals = np.tile([[3], [hours * 3600 / count]], count)
    curve = AlarmCurve(level[order], unit[order], change[:, order], totals)
    return OperatingPoints(curve, np.arange(count), count)


@pytest.mark.parametrize(("strength", "widest"), [(-2.3, 0.3), (0, 0.8), (2, 0.5)])
def test_intervals_at_a_budget_cover_the_truth_and_stay_narrow_near_the_ends(strength, widest):
    random, weights = np.random.default_rng(0), intervals.resampling_weights(24)[:300]
    truth, bounds = stats.norm.cdf(strength / np.hypot(1, 0.7)), []
    for _ in range(1000):
        sweep = sweep_of(random, 24, 6, strength)
        estimate = sweep.sensitivity[sweep.best(12)]
        bounds.append(intervals.budget_interval(sweep.replicates(12, weights), 24, estimate))
    low, high = np.transpose(bounds)
    assert np.mean((low <= truth) & (truth <= high)) > 0.9
    assert np.mean(high - low) < widest


def test_a_replicate_equals_the_metric_of_the_resampled_patients():
    scored, weights = patients(np.random.default_rng(1), 6), intervals.resampling_weights(6)[:3]
    found = intervals.replicate_binary(scored, scored.recording, weights)["auroc"]
    expected = [
        roc_auc_score(scored.label, scored.score, sample_weight=row[scored.recording])
        for row in weights
    ]
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("owners", "unit", "has_interval"),
    [("abcde", "patient", True), ("aabbccdd", "patient", False), ([None] * 5, "recording", True)],
)
def test_intervals_resample_patients_or_else_recordings_and_need_five(owners, unit, has_interval):
    random = np.random.default_rng(0)
    recordings = [(owner, [(10, 30)], random.random(60)) for owner in owners]
    card = score_predictions(predictions_by_second(*recordings), Alarms())
    assert (card.unit, "second/auroc" in card.intervals) == (unit, has_interval)


def test_holms_correction_matches_a_case_worked_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_a_paired_comparison_equals_scipys_t_test():
    random = np.random.default_rng(0)
    shared = random.uniform(0.6, 0.9, 8)
    values = {"good": shared + random.normal(0.05, 0.01, 8), "a": shared, "b": shared[::-1]}
    better, _, alike = compare_all({name: dict(enumerate(value)) for name, value in values.items()})
    expected = stats.ttest_rel(values["good"], shared)
    assert better.p == pytest.approx(expected.pvalue)
    assert better.p_holm == pytest.approx(3 * expected.pvalue)
    assert better.interval == pytest.approx(expected.confidence_interval())
    assert better.effect_size == pytest.approx(expected.statistic / np.sqrt(8))
    assert (better.verdict, alike.verdict) == ("different", "cannot tell")


def test_four_patients_are_too_few_to_tell():
    (found,) = compare_all({"a": dict.fromkeys("wxyz", 0.99), "b": dict.fromkeys("wxyz", 0.5)})
    assert (found.verdict, found.p) == ("too few to tell", None)


@pytest.mark.parametrize(("with_hits", "has_interval"), [(4, False), (5, True)])
def test_latency_has_an_interval_only_if_five_patients_have_hits(with_hits, has_interval):
    def scores(patient):
        return np.isin(np.arange(400), range(200 + patient, 230)) * float(patient < with_hits)

    recordings = [(f"p{n}", ((200, 230),), scores(n)) for n in range(12)]
    card = score_predictions(predictions_by_second(*recordings), Alarms())
    assert card.metrics["event/latency_s"] == (with_hits - 1) / 2
    assert ("event/latency_s" in card.intervals) is has_interval
    assert "event/sensitivity" in card.intervals
