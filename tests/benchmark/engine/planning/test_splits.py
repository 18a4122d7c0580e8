import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from seizurebench import InputError
from seizurebench.engine.planning.audit import audit
from seizurebench.engine.planning.plan import make_plan
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.scoring.leakage import level
from support.small_runs import PATIENTWISE, cohort, dataset_of, method_named, silent

SECONDS = method_named("line_length")
OVERLAPPING = method_named("line_length", "method.window_s=3", "method.stride_s=0.5")
WITH_HISTORY = method_named("envelope", "method.frame_s=0.5")


@st.composite
def cohorts(draw):
    recordings = []
    for patient in range(draw(st.integers(2, 4))):
        for number in range(draw(st.integers(2, 3))):
            duration = draw(st.integers(80, 240)) / 4
            start = draw(st.integers(1, 10))
            seizures = [(start, start + 6)] if number < 2 or draw(st.booleans()) else []
            name = f"p{patient}r{number}"
            recordings.append(silent(name, f"p{patient}", duration, seizures, len(recordings)))
    return dataset_of(*recordings)


def folds_of(plan):
    """Each fold's training and test examples as (recording, start, end)."""
    for planned in plan.cohorts:
        examples = planned.examples
        for partition in planned.partitions:
            for fold in partition.folds:
                yield [
                    [
                        (
                            examples.recordings[number],
                            start,
                            start + examples.spans[number].length_s,
                        )
                        for number, rows in examples.by_recording(partition.rows(side))
                        for start in examples.spans[number].start_s[rows]
                    ]
                    for side in (fold.train, fold.test)
                ]


def audited(plan):
    keys = [
        [recording.source.recipe for recording in planned.examples.recordings]
        for planned in plan.cohorts
    ]
    return audit(plan, keys)


UNIT_OF = {
    "example": lambda recording, start, _: (recording.name, start),
    "recording": lambda recording, *_: recording.file,
    "patient": lambda recording, *_: recording.patient,
}


@given(
    cohorts(),
    st.sampled_from(["kfold", "holdout", "leave_one_out"]),
    st.sampled_from(list(UNIT_OF)),
    st.booleans(),
    st.integers(0, 9),
)
def test_no_protocol_breaks_its_unit_or_its_scope(dataset, scheme, unit, per_patient, seed):
    assume(
        not (per_patient and unit == "patient") and (scheme, unit) != ("leave_one_out", "example")
    )
    protocol = Protocol(scheme=scheme, unit=unit, per_patient=per_patient, folds=2, repeats=2)
    for train, test in folds_of(make_plan(OVERLAPPING, dataset, protocol, seed)):
        assert train
        assert test
        assert not {UNIT_OF[unit](*example) for example in train} & {
            UNIT_OF[unit](*example) for example in test
        }
        assert len({example[0].patient for example in train + test}) == 1 or not per_patient


@given(cohorts(), st.integers(2, 20))
def test_kfold_tests_every_example_once(dataset, folds):
    plan = make_plan(OVERLAPPING, dataset, Protocol(scheme="kfold", folds=folds), 0)
    tested = [(recording.name, start) for _, test in folds_of(plan) for recording, start, _ in test]
    assert len(tested) == len(set(tested)) == len(plan.cohorts[0].examples)


@given(
    cohorts(), st.sampled_from([OVERLAPPING, WITH_HISTORY]), st.integers(5, 35), st.integers(4, 20)
)
def test_chronological_never_trains_on_the_future(dataset, method, initial_s, step_s):
    protocol = Protocol(
        scheme="forward", per_patient=True, min_seizures=2, initial_s=initial_s, step_s=step_s
    )
    order = {recording.name: number for number, recording in enumerate(dataset.recordings)}
    try:
        plan = make_plan(method, dataset, protocol, 0)
    except InputError:
        assume(False)
    for train, test in folds_of(plan):
        last_trained = max((order[recording.name], end) for recording, _, end in train)
        assert last_trained <= min((order[recording.name], start) for recording, start, _ in test)
    assert audited(plan)["leakage/future"] == 0


def test_chronological_waits_for_a_seizure_then_adds_an_hour_at_a_time():
    hours = [
        silent(f"h{n}", "a", 3600, ([(100, 160)] if n in (5, 6, 8) else []), n) for n in range(9)
    ]
    few = silent("other", "b", 7 * 3600, [(10, 20), (900, 950)])
    plan = make_plan(
        SECONDS, dataset_of(*hours, few), Protocol(scheme="forward", per_patient=True), 0
    )
    sizes = [(len(train) / 3600, len(test) / 3600) for train, test in folds_of(plan)]
    assert sizes == [(6, 1), (7, 1), (8, 1)]
    assert [(entry.name, entry.seizures) for entry in plan.left_out] == [("other", 2)]


def test_the_three_part_split_trains_on_the_first_seconds_and_scales_down():
    long = silent("long", "a", 40_000, [(1000, 1200), (20_000, 20_400)])
    short = silent("short", "b", 120, [(60, 90)])
    protocol = Protocol(scheme="first_examples", per_patient=True)
    plan = make_plan(SECONDS, dataset_of(long, short), protocol, 0)
    counts = []
    for planned in plan.cohorts:
        labels = planned.examples.labels[planned.partitions[0].rows([0])]
        counts.append((labels.sum(), (~labels).sum()))
    assert counts == [(150, 10_000), (20, 60)]


@pytest.mark.parametrize("stride_s", [0.25, 0.5, 2])
def test_the_three_part_split_tests_the_same_seconds_at_any_stride(stride_s):
    dataset = dataset_of(silent("a", "a", 1000, [(100, 200), (600, 800)]))
    protocol = Protocol(scheme="first_examples", per_patient=True, train_background=400)
    method = method_named("line_length", f"method.stride_s={stride_s}")
    ((_, test),) = folds_of(make_plan(method, dataset, protocol, 0))
    centres = {int((start + end) / 2) for _, start, end in test}
    expected = {*range(300, 600), *range(650, 1000)}
    assert centres == {second for second in expected if stride_s < 2 or second % 2 == 0} | (
        {999} if stride_s == 2 else set()
    )


@pytest.mark.parametrize("method", [SECONDS, OVERLAPPING, WITH_HISTORY])
def test_the_three_part_split_is_later_in_time_however_windows_overlap(method):
    dataset = dataset_of(silent("a", "a", 90, [(0, 90)]), silent("b", "a", 90))
    plan = make_plan(method, dataset, Protocol(scheme="first_examples", per_patient=True), 0)
    assert level(audited(plan)) == "later in time"


def test_methods_with_different_strides_are_tested_on_the_same_seconds():
    dataset = dataset_of(silent("a", "a", 100, [(20, 50)]), silent("b", "b", 80, [(5, 9)]))
    tested = []
    for method in (SECONDS, method_named("line_length", "method.stride_s=0.5")):
        ((_, test),) = folds_of(make_plan(method, dataset, Protocol(scheme="holdout"), 3))
        tested.append({(recording.name, start) for recording, start, _ in test if start % 1 == 0})
    assert tested[0] == tested[1]
    assert len(tested[0]) == 90


def test_a_fold_that_would_train_on_one_class_is_dropped_and_counted():
    recordings = [silent("a1", "a", 30, [(5, 15)]), silent("a2", "a", 30), silent("a3", "a", 30)]
    protocol = Protocol(scheme="leave_one_out", unit="recording", per_patient=True)
    plan = make_plan(SECONDS, dataset_of(*recordings), protocol, 0)
    assert [test[0][0].name for _, test in folds_of(plan)] == ["a2", "a3"]
    assert [(entry.name, entry.seizures) for entry in plan.left_out] == [("a1", 1)]


@given(cohorts(), st.sampled_from([SECONDS, WITH_HISTORY]))
def test_the_audit_is_zero_for_patientwise(dataset, method):
    found = audited(make_plan(method, dataset, PATIENTWISE, 0))
    assert set(found.values()) == {0}
    assert level(found) == "unseen patient"


@given(cohorts(), st.sampled_from([SECONDS, OVERLAPPING, WITH_HISTORY]))
def test_the_audit_agrees_with_comparing_every_pair_of_examples(dataset, method):
    plan = make_plan(method, dataset, Protocol(scheme="holdout", test_fraction=0.9), 0)
    ((train, test),) = folds_of(plan)

    def reach(recording, start, end):
        return max(start - method.history_s, 0), max(end, min(method.lead_s, recording.duration_s))

    def shares_samples(one, other):
        (a, b), (c, d) = reach(*one), reach(*other)
        return one[0] is other[0] and a < d and c < b

    expected = np.mean([any(shares_samples(one, other) for other in train) for one in test])
    assert audited(plan)["leakage/samples"] == pytest.approx(expected)


def test_the_audit_catches_a_recording_that_is_filed_under_two_patients():
    honest = [silent(name, name, 30, [(5, 15)], level) for level, name in enumerate("abc")]
    planted = silent("copy of a", "d", 30, [(5, 15)], level=0)
    found = audited(make_plan(SECONDS, dataset_of(*honest, planted), PATIENTWISE, 0))
    assert found["leakage/samples"] == found["leakage/patient"] == 0.5
    assert level(found) == "leaky"


def test_the_audit_tells_an_unseen_recording_from_an_unseen_patient():
    protocol = Protocol(scheme="leave_one_out", unit="recording", per_patient=True)
    found = audited(make_plan(SECONDS, cohort(), protocol, 0))
    assert (found["leakage/recording"], found["leakage/patient"]) == (0, 1)
    assert level(found) == "unseen recording"
