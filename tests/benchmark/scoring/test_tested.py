import json

import numpy as np
import pandas as pd
import pytest

from seizurebench.engine.planning.examples import Examples
from seizurebench.engine.planning.protocols import Protocol, split
from seizurebench.methods.signal import Spans
from seizurebench.scoring import tested
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.predictions import Predictions, RecordingFacts
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.scoring.tested import same_seconds
from support.small_runs import predictions_by_second

HOLDOUT = Protocol(scheme="holdout", unit="example")
PATIENTWISE = Protocol(scheme="leave_one_out", unit="patient")
PROTOCOLS = {
    "holdout": HOLDOUT,
    "patientwise": PATIENTWISE,
    "kfold": Protocol(scheme="kfold", unit="example", folds=5),
    "threepart": Protocol(scheme="first_examples", unit="example", train_seizure=10**6),
    "chronological": Protocol(scheme="forward", per_patient=True, initial_s=1000, step_s=700),
}


def recording(name, duration_s=1800, seizures=((600, 900),)):
    return RecordingFacts(name, name, name, name, 0, duration_s, seizures)


def described(recordings, protocol, window_s=1, stride_s=1, seed=0, keep=lambda table: table):
    """What the engine's own split tests, after a trip through JSON."""
    kept = [recording for recording in recordings if recording.duration_s >= window_s]
    spans = [Spans.sliding(recording.duration_s, window_s, stride_s) for recording in kept]
    examples = Examples(kept, spans)
    partition = split(examples, protocol, seed)
    start = np.concatenate([span.start_s for span in spans])
    table = pd.DataFrame({"recording": examples.spread(range(len(kept))), "start_s": start})
    table = pd.concat(
        table.iloc[partition.rows(fold.test)].assign(fold=number)
        for number, fold in enumerate(partition.folds)
    )
    table = keep(table.assign(end_s=table["start_s"] + window_s)).copy()
    return json.loads(json.dumps(tested.tested_seconds(Predictions.from_codes(table, kept))))


THREE = [recording(name) for name in "abc"]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_windows_and_strides_do_not_change_which_seconds_a_protocol_tests(protocol):
    shapes = [(1, 1), (1, 0.5), (1, 2), (4, 1), (4, 4), (70, 1), (70, 35)]
    runs = [described(THREE, PROTOCOLS[protocol], *shape) for shape in shapes]
    assert [[same_seconds(a, b) for a in runs] for b in runs] == [[True] * 7] * 7


@pytest.mark.parametrize(
    "other", ["start_s >= 1063", "start_s < 969", "recording > 0 and start_s >= 831"]
)
def test_fewer_seconds_or_equally_many_other_seconds_are_not_the_same(other):
    ours = described(THREE, PATIENTWISE, keep=lambda table: table.query("start_s >= 831"))
    theirs = described(THREE, PATIENTWISE, 4, keep=lambda table: table.query(other))
    assert not same_seconds(ours, theirs)
    assert not same_seconds(theirs, ours)


def test_windows_that_skip_much_of_the_signal_do_not_test_the_same_seconds():
    assert not same_seconds(described(THREE, PATIENTWISE), described(THREE, PATIENTWISE, 30, 70))


def test_two_draws_of_a_shuffled_split_are_not_the_same():
    assert not same_seconds(described(THREE, HOLDOUT), described(THREE, HOLDOUT, seed=1))


def test_one_recording_missing_among_many_is_noticed():
    many = [recording(f"r{number}", 20, [(5, 9)]) for number in range(200)]
    folds = PROTOCOLS["kfold"]
    assert not same_seconds(described(many, folds), described(many[1:], folds))


@pytest.mark.parametrize(
    ("short", "same"),
    [
        ([recording("short", 60, ())], True),
        ([recording("short", 60, [(10, 30)])], True),
        ([recording(f"short{number}", 60, ()) for number in range(89)], True),
        ([recording(f"short{number}", 60, ()) for number in range(91)], False),
    ],
)
def test_a_recording_too_short_for_a_window_is_an_edge_unless_most_is_lost(short, same):
    runs = [described([*THREE, *short], PATIENTWISE, window_s) for window_s in (1, 70)]
    assert same_seconds(*runs) == same


def test_a_shuffled_split_of_a_thousand_recordings_is_described_briefly():
    many = [recording(f"r{number}", 200, [(50, 90)]) for number in range(1000)]
    assert len(json.dumps(described(many, HOLDOUT))) < 30_000


def test_a_scorecard_says_which_seconds_it_scored():
    card = score_predictions(predictions_by_second(("a", [(5, 9)], np.zeros(20))), Alarms())
    assert card.tested["recordings"] == {"r0": [20, 1, 0, 20]}
