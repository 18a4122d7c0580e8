from dataclasses import replace

import numpy as np
import pytest
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from seizurebench.review.outcomes import outcomes_of
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.alarms.curves import AlarmCurve
from seizurebench.scoring.alarms.folds import FoldAlarms
from seizurebench.scoring.metrics.szcore import mask_of
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.repeat import Repeat
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.scoring.seconds import units_of
from support.small_runs import predictions_by_second


def runs(mask):
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()


def in_pieces(seizure, alarm, recorded, name="a.edf#{}"):
    """From masks of one file's seconds."""
    spans = runs(recorded)
    made = predictions_by_second(*(("p", runs(seizure[a:b]), 0.9 * alarm[a:b]) for a, b in spans))
    facts = [
        replace(recording, name=name.format(number), file="a.edf", offset_s=spans[number][0])
        for number, recording in enumerate(made.recordings)
    ]
    table = made.table.drop(columns="patient").assign(recording=made.codes)
    return Predictions.from_codes(table, facts)


def test_an_alarm_just_after_a_dropout_still_finds_the_seizure_before_it():
    masks = mask_of([(100, 130)], 400), mask_of([(140, 150)], 400), ~mask_of([(132, 136)], 400)
    metrics = score_predictions(in_pieces(*masks), Alarms()).metrics
    assert (metrics["event/sensitivity"], metrics["event/false_alarms"]) == (1, 0)
    assert metrics["event/latency_s"] == 40

    epochs = score_predictions(in_pieces(*masks, name="a.edf epoch {}"), Alarms()).metrics
    assert (epochs["event/sensitivity"], epochs["event/false_alarms"]) == (0, 1)


@pytest.mark.parametrize("seed", range(8))
def test_a_file_with_dropouts_has_the_events_that_szcore_finds_in_the_whole(seed):
    random, seconds = np.random.default_rng(seed), 7000

    def some(count, longest):
        starts = random.integers(10, seconds - 200, count)
        return mask_of(
            zip(starts, starts + random.integers(2, longest, count), strict=True), seconds
        )

    recorded = ~some(40, 25)
    seizure, alarm = some(5, 120) & recorded, some(40, 100) & recorded
    whole = EventScoring(Annotation(seizure, 1), Annotation(alarm, 1))
    predictions = in_pieces(seizure, alarm, recorded)

    metrics = score_predictions(predictions, Alarms()).metrics
    assert metrics["event/sensitivity"] == pytest.approx(whole.sensitivity)
    assert metrics["event/fp_per_day"] == pytest.approx(whole.fp * 86_400 / recorded.sum())
    tolerated = mask_of([(max(a - 30, 0), b + 60) for a, b in whole.ref.events], seconds)
    assert metrics["event/background_h"] * 3600 == pytest.approx((recorded & ~tolerated).sum())
    assert metrics["sample/sensitivity"] == pytest.approx(alarm[seizure].mean())

    totals = {"hit": whole.tp, "false": whole.fp, "missed": whole.refTrue - whole.tp}
    assert outcomes_of(predictions, Alarms()).totals == totals
    alarms = FoldAlarms(Alarms(), {})
    stretches = Repeat(predictions, slice(None), alarms, units_of(predictions)).for_events
    curve = AlarmCurve.of(stretches, map(alarms.levels, stretches))
    tally = curve.tally(len(curve.level))
    assert (tally.hits.sum(), tally.false_alarms.sum()) == (whole.tp, whole.fp)
