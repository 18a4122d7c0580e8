import numpy as np
import pytest
from scipy import stats

from seizurebench import Method
from seizurebench.engine.planning.examples import TrainingSampler, surveyed_rows
from seizurebench.engine.planning.plan import make_plan
from seizurebench.methods.adaptive import Adaptive
from seizurebench.methods.signal import Spans
from support.small_runs import PATIENTWISE, dataset_of, silent

ROWS = np.arange(3000)


def examples_of(names="abc"):
    """Each recording has 600 rows of background and then 400 of seizure."""
    recordings = [silent(name, name, 1000, [(600, 1000)], ord(name)) for name in names]
    return make_plan(Method(), dataset_of(*recordings), PATIENTWISE, 0).cohorts[0].examples


def sampler(seed=0, background=300, seizure=200):
    return TrainingSampler(Method(max_background=background, max_seizure=seizure), seed)


@pytest.mark.parametrize("label", [False, True])
def test_the_training_sample_is_spread_evenly_over_its_class(label):
    examples = examples_of()
    is_kept = np.isin(ROWS, sampler().limited(examples, ROWS))[examples.labels == label]
    per_tenth = is_kept.reshape(10, -1).sum(axis=1)
    assert stats.chisquare(per_tenth).pvalue > 0.01


@pytest.mark.parametrize(
    ("limits", "expected"),
    [((300, 200), [300, 200]), ((1199, None), [1199, 800]), ((1200, 801), [1200, 800])],
)
def test_each_class_is_cut_to_its_own_limit_from_the_given_rows(limits, expected):
    examples = examples_of()
    kept = sampler(0, *limits).limited(examples, ROWS[1000:])
    assert np.bincount(examples.labels[kept]).tolist() == expected
    assert kept.tolist() == sorted(set(kept) & set(ROWS[1000:]))


@pytest.mark.parametrize(("discount", "expected"), [(0, 20), (0.5, 50), (1, 100)])
def test_a_discount_on_length_gives_a_short_recording_more_of_the_sample(discount, expected):
    recordings = [silent("a", "a", 910, [(900, 910)], 1), silent("b", "b", 8110, [(0, 10)], 2)]
    examples = make_plan(Method(), dataset_of(*recordings), PATIENTWISE, 0).cohorts[0].examples
    method = Adaptive(max_background=200, length_discount=discount)
    kept = TrainingSampler(method, 0).limited(examples, np.arange(len(examples)))
    assert np.count_nonzero(~examples.labels[kept]) == 200
    assert np.count_nonzero(kept < 900) == pytest.approx(expected, abs=14)


def test_the_seed_decides_the_training_sample():
    first, again, other = (set(sampler(seed).limited(examples_of(), ROWS)) for seed in (1, 1, 2))
    assert first == again
    assert len(first & other) < len(first) / 3


def test_recordings_are_not_sampled_at_the_same_times():
    kept = sampler().limited(examples_of(), ROWS)
    first, second = (set(kept[kept // 1000 == number] % 1000) for number in (0, 1))
    assert len(first & second) < len(first) / 3


def test_a_fold_with_fewer_rows_keeps_those_that_a_larger_fold_chose_among_them():
    examples, shared = examples_of(), sampler()
    larger, smaller = (shared.limited(examples, rows) for rows in (ROWS, ROWS[1000:]))
    assert set(larger[larger >= 1000]) < set(smaller)


def test_one_patients_sample_does_not_depend_on_who_was_sampled_before():
    used, later = sampler(), examples_of("xyz")
    used.limited(examples_of(), ROWS)
    assert used.limited(later, ROWS).tolist() == sampler().limited(later, ROWS).tolist()


@pytest.mark.parametrize(
    ("duration_s", "limit_s", "stretch_starts"),
    [
        (300, 60, [60, 210]),
        (300, 61, [30, 150, 240]),
        (90, 600, [0, 30, 60]),
        (3600, 60, [900, 2700]),
        (7200, 60, [900, 2700, 4500, 6300]),
    ],
)
def test_a_survey_takes_evenly_spread_half_minutes_of_each_hour_and_all_seizure(
    duration_s, limit_s, stretch_starts
):
    seconds = np.arange(duration_s)
    rows = surveyed_rows(Spans.sliding(duration_s, 1, 1), seconds == 7, 0 * seconds, limit_s)
    expected = {7} | {start + second for start in stretch_starts for second in range(30)}
    assert rows.tolist() == sorted(expected)
