"""NEDC's overlap and TAES scores."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.external import every_second, with_external_scores
from seizurebench.scoring.metrics.nedc import count_nedc, nedc_rates
from seizurebench.scoring.names import NEDC
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import score_predictions
from support.small_runs import dataset_of, predictions_by_second, silent


def delivered(folder, *recordings):
    """From (recording, alarms) pairs, by way of events.tsv files and a saved file."""
    for recording, alarms in recordings:
        rows = "".join(f"{start}\t{end - start:.2f}\tsz\n" for start, end in alarms)
        (folder / f"{recording.file}_events.tsv").write_text("onset\tduration\teventType\n" + rows)
    grid = every_second(dataset_of(*(reference for reference, _ in recordings)))
    with_external_scores(grid, folder).save(folder / "predictions.parquet")
    return Predictions.load(folder / "predictions.parquet")


def test_a_tools_files_get_the_scores_of_nedcs_evaluator(real_data, tmp_path):
    known = json.loads((real_data / "nedc.json").read_text())
    recordings = [
        (
            silent(name, name[:6], recording["duration_s"], recording["seizures"]),
            recording["alarms"],
        )
        for name, recording in known["recordings"].items()
    ]
    card = score_predictions(delivered(tmp_path, *recordings), Alarms())
    for rule, expected in known["expected"].items():
        recall, precision = expected["sensitivity"], expected["precision"]
        expected["f1"] = 2 * recall * precision / (recall + precision)
        for name in ("sensitivity", "precision", "f1", "fp_per_day"):
            assert card.metrics[f"{rule}/{name}"] == pytest.approx(expected[name], rel=1e-5)
    for name in NEDC:
        assert card.intervals[name][0] < card.metrics[name] < card.intervals[name][1]


@pytest.mark.parametrize(
    ("alarms", "overlap", "taes"),
    [
        pytest.param([], (0, 0), (0, 0), id="none"),
        pytest.param([(100.5, 120.5)], (1, 0), (1, 0), id="exact"),
        pytest.param([(95.5, 110.5)], (1, 0), (0.5, 0.25), id="early"),
        pytest.param([(98.5, 123.5)], (1, 0), (1, 0.25), id="around"),
        pytest.param([(102, 104), (110, 116)], (1, 0), (0.4, 0), id="in pieces"),
        pytest.param([(0, 110.5)], (1, 0), (0.5, 1), id="the false part is 1 at most"),
        pytest.param([(90, 100.5), (120.5, 121)], (0, 2), (0, 2), id="no tolerance"),
        pytest.param([(10, 11), (12, 13)], (0, 2), (0, 2), id="no joining"),
        pytest.param([(110.5, 400)], (2, 0), (0.5, 1), id="the first seizure alone"),
        pytest.param([(110.5, 201), (205, 210)], (2, 0), (0.5, 2), id="the second is missed"),
        pytest.param([(98.5, 100.3), (101, 111)], (1, 1), (0.49, 0.1), id="whole seconds"),
        pytest.param([(110.5, 115.5), (120.7, 122.5)], (1, 1), (0.24, 0.1), id="a gap costs"),
        pytest.param([(99, 100.2)], (0, 1), (0, 1), id="whole seconds alone find nothing"),
        pytest.param([(10, 11), (11 + 1e-12, 12)], (0, 1), (0, 1), id="alarms that touch"),
        pytest.param([(110.5, 200.5), (202, 208)], (2, 0), (0.5, 2), id="spanned, then hit"),
        pytest.param(
            [(102.5, 104.5), (110.5, 201), (205, 210)], (2, 0), (1.1, 1), id="a second alarm spans"
        ),
        pytest.param([(102.5, 104.5), (110.5, 205)], (2, 0), (0.6, 1), id="an alarm counts once"),
        pytest.param([(100.1, 100.2), (100.5, 100.6)], (1, 1), (-0.01, 0.02), id="below zero"),
    ],
)
def test_worked_cases_give_their_hits_and_false_alarms(alarms, overlap, taes):
    counts = count_nedc([(100.5, 120.5), (200, 210)], alarms, 600)
    assert counts.tolist() == pytest.approx([600, 2, *overlap, 2, *taes])


def test_a_further_alarm_in_the_second_of_a_seizures_end_counts_the_seizure_again():
    rates = nedc_rates(count_nedc([(10.25, 20.25)], [(10.25, 20.25), (20.75, 22.25)], 60))
    assert rates["taes/sensitivity"] == pytest.approx((1 - 0.05) / 2)
    assert rates["overlap/sensitivity"] == 1


@pytest.mark.parametrize("seed", range(5))
def test_overlap_equals_a_comparison_of_all_pairs(seed):
    random = np.random.default_rng(seed)
    seizures, alarms = (
        np.sort(random.choice(200, 2 * count, replace=False)).reshape(-1, 2) / 4
        for count in (9, 30)
    )
    shared = (seizures[:, :1] < alarms[:, 1]) & (seizures[:, 1:] > alarms[:, 0])
    expected = [shared.any(axis=1).sum(), (~shared.any(axis=0)).sum()]
    assert count_nedc(seizures, alarms, 50)[2:4].tolist() == expected


def taes_pair_by_pair(seizures, alarms):
    """Hits, misses and false alarms, with the misses added up apart from the hits."""

    def share_a_second(one, other):
        return max(int(one[0]), int(other[0])) <= min(int(one[1]), int(other[1]))

    free, waiting = list(alarms), list(seizures)
    hits = misses = false_alarms = 0
    while waiting:
        start, end = seizure = waiting.pop(0)
        is_found = any(onset < end and offset > start for onset, offset in alarms)
        own = [alarm for alarm in free if is_found and share_a_second(alarm, seizure)]
        free = [alarm for alarm in free if alarm not in own]
        credit = sum(min(offset, end) - max(onset, start) for onset, offset in own) / (end - start)
        outside = [max(start - onset, 0) + max(offset - end, 0) for onset, offset in own]
        false_alarms += sum(min(length / (end - start), 1) for length in outside)
        hits, misses = hits + credit, misses + 1 - credit
        if own and own[0][1] >= end:
            spanned = [later for alarm in own for later in waiting if share_a_second(later, alarm)]
            misses += len(own) - 1 + len(spanned)
            waiting = [later for later in waiting if later not in spanned]
    return hits, misses, false_alarms + len(free)


def test_taes_equals_a_count_pair_by_pair_where_events_crowd_into_the_same_seconds():
    random = np.random.default_rng(0)
    for _ in range(300):
        seizures, alarms = (
            (np.sort(random.choice(160, 2 * count, replace=False)).reshape(-1, 2) / 8).tolist()
            for count in random.integers(1, 16, 2)
        )
        hits, misses, false_alarms = taes_pair_by_pair(seizures, alarms)
        expected = [hits + misses, hits, false_alarms]
        assert count_nedc(seizures, alarms, 20)[4:].tolist() == pytest.approx(expected)


def test_times_between_whole_seconds_count_up_to_the_end_of_a_piece_of_a_file(tmp_path):
    piece = replace(silent("a", "a", 10.75, [(2.25, 2.75), (9.75, 10.75)]), offset_s=100)
    alarms = [(102.3, 102.4), (102.4, 102.55), (110.5, 112)]
    metrics = score_predictions(delivered(tmp_path, (piece, alarms)), Alarms()).metrics
    assert metrics["taes/sensitivity"] == pytest.approx((0.5 + 0.25) / 2)
    assert metrics["overlap/sensitivity"] == metrics["taes/precision"] == 1


def test_the_scores_are_pooled_and_each_patient_has_their_own():
    scores = np.zeros(4000)
    scores[100:110] = 1
    recordings = ("a", [(100, 120)], scores), ("b", [(200, 210), (300, 310), (400, 410)], scores)
    card = score_predictions(predictions_by_second(*recordings), Alarms())
    assert (card.metrics["overlap/sensitivity"], card.metrics["taes/sensitivity"]) == (1 / 4, 1 / 8)
    assert card.metrics["taes/fp_per_day"] == 86_400 / 8000
    assert [own["taes/sensitivity"] for own in card.patients.values()] == [0.5, 0]


@pytest.mark.parametrize(
    ("score", "expected"),
    [(0, [0, None, 0, 0, 0, None, 0, 0]), (1, [1, 1, 1, 0, 0.5, 0.5, 0.5, 24])],
)
def test_never_alarming_scores_nothing_and_always_alarming_is_perfect_by_overlap(score, expected):
    recordings = [(f"p{n}", [(100, 140), (900, 940)], np.full(3600, score * 1.0)) for n in range(5)]
    card = score_predictions(predictions_by_second(*recordings), Alarms())
    assert [card.metrics.get(name) for name in NEDC] == expected
    assert card.metrics["event/alarm_share"] == score


def test_they_are_withheld_for_the_reasons_that_event_scores_are():
    predictions = predictions_by_second(("a", [(2, 6)], np.array([0, 0, 1, 0, 1, 1, 0, 0.0])))
    short = score_predictions(predictions, Alarms()).withheld
    assert short.keys() & NEDC == {"overlap/fp_per_day", "taes/fp_per_day"}
    assert short["taes/fp_per_day"] == short["event/fp_per_day"]
    segments = score_predictions(replace(predictions, segments=True), Alarms()).withheld
    assert {segments[name] for name in NEDC} == {segments["event/f1"]}


def test_predictions_of_version_3_open_with_a_tools_own_alarms_beside_its_confidence():
    stored = Path(__file__).parents[3] / "stored" / "v3" / "predictions.parquet"
    predictions = Predictions.load(stored)
    assert predictions.delivered == [{"r0": ((25.5, 45.25), (90.5, 92.5)), "r1": ()}]
    assert set(predictions.table["score"]) == {0, 0.375, 0.875}
    metrics = score_predictions(predictions, Alarms()).metrics
    assert metrics["taes/sensitivity"] == 14.5 / 20 / 2
    assert metrics["second/sensitivity"] == 15 / 40


def test_the_median_latency_is_of_the_overlapped_seizures_and_never_below_0():
    scores = np.zeros(600)
    for start, end in [(90, 105), (190, 200), (203, 204), (208, 230), (330, 331), (440, 450)]:
        scores[start:end] = 1
    seizures = [(100, 140), (200, 240), (300, 340), (400, 440)]
    recordings = ("a", seizures, scores), ("b", [(500, 520)], scores), ("c", [(202, 210)], scores)
    card = score_predictions(predictions_by_second(*recordings), Alarms())
    assert card.metrics["overlap/median_latency_s"] == np.median([0, 3, 30, 1])
    assert [own.get("overlap/median_latency_s") for own in card.patients.values()] == [3, None, 1]
