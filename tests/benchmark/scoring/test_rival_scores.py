"""A tool's confidence or scores are swept, and its own alarms keep their metrics."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from seizurebench import InputError
from seizurebench.datasets.labels.detections import read_answer
from seizurebench.models.detection import batch_outputs
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.external import every_second, read_answers, with_external_scores
from seizurebench.scoring.scorecard import score_predictions
from support.small_runs import dataset_of, silent

AT_12 = "event/sensitivity_at_12_per_day"
HEADER = "onset\tduration\teventType\tconfidence\n"
SEIZURES = [(1000, 1040), (3000, 3040)]
FALSE = [(200.5 + 400 * n, 10, 0.2) for n in (0, 1, 3, 4, 5)]


def card_of(folder, events, alarms=None):
    """Two patients with an hour and a half each, who both get these (onset, length, confidence)."""
    for name in "ab":
        rows = "".join("{}\t{}\tsz\t{}\n".format(*event) for event in events)
        (folder / f"{name}_events.tsv").write_text(HEADER + rows)
    grid = every_second(dataset_of(*(silent(name, name, 5400, SEIZURES) for name in "ab")))
    return score_predictions(with_external_scores(grid, folder), alarms or Alarms())


def test_confidence_gives_a_curve_and_changes_no_metric_of_the_delivered_alarms(tmp_path):
    events = [(1005.5, 30, 0.4), (3010, 20, 0), *FALSE]
    swept = card_of(tmp_path, events)
    plain = card_of(tmp_path, [(*event[:2], "n/a") for event in events])
    assert (swept.metrics[AT_12], swept.metrics["event/sensitivity"]) == (0.5, 1)
    assert swept.curves["false_alarms"]["y"] == [0, 0.5, 0.5, 1]
    changed = {name for name, value in plain.metrics.items() if swept.metrics[name] != value}
    assert {name.partition("/")[2] for name in changed} == {"auroc", "auprc"}


def test_a_given_threshold_applies_to_confidence_and_other_settings_to_all_alarms(tmp_path):
    events = [(1005, 30, 0.4), (3010, 20, 0.1), *FALSE]
    strict, lasting = (
        card_of(tmp_path, events, Alarms(**keys)).metrics
        for keys in ({"threshold": 0.3}, {"min_duration_s": 15})
    )
    assert (strict["overlap/sensitivity"], strict["event/false_alarms"]) == (0.5, 0)
    assert (lasting["overlap/sensitivity"], lasting["event/false_alarms"]) == (1, 0)


@pytest.mark.parametrize("confidence", ["n/a", 0.8, 1.0])
def test_one_operating_point_that_breaks_the_budget_is_over_budget_and_on_the_curve(
    tmp_path, confidence
):
    card = card_of(tmp_path, [(*alarm[:2], confidence) for alarm in [(1005, 30), *FALSE]])
    assert card.withheld[AT_12].startswith("over budget")
    assert not any(
        AT_12 in metrics for metrics in (card.metrics, card.units["a"], card.patients["a"])
    )
    curve, rate = card.curves["false_alarms"], card.metrics["event/fp_per_background_day"]
    assert (curve["x"][-1], curve["y"][-1]) == pytest.approx((rate, 0.5), abs=1e-4)


@pytest.mark.parametrize("alarms", [Alarms(), Alarms(threshold=0.95), Alarms(smooth_s=5)])
@pytest.mark.parametrize("weaker", [[], [(3005, 20, 0.3)]])
def test_a_tool_whose_surest_alarms_break_the_budget_is_over_budget(tmp_path, alarms, weaker):
    tied = [(*alarm[:2], 0.9) for alarm in [(1005, 30), *FALSE]]
    card = card_of(tmp_path, tied + weaker, alarms)
    assert card.withheld[AT_12].startswith("over budget")
    assert "84.0 false alarms a day" in card.withheld[AT_12]
    assert AT_12 not in card.metrics


def test_a_tool_that_keeps_the_budget_and_finds_nothing_there_scores_0(tmp_path):
    card_of(tmp_path, [(1005, 30, 0.1), *FALSE])
    (tmp_path / "a_events.tsv").write_text(HEADER + "200\t10\tsz\t0.9\n")
    grid = every_second(dataset_of(*(silent(name, name, 5400, SEIZURES) for name in "ab")))
    assert score_predictions(with_external_scores(grid, tmp_path), Alarms()).metrics[AT_12] == 0


@pytest.mark.parametrize(
    ("events", "expected"), [([], 0), ([(1005, 30, "n/a")], 0.5), ([(0, 5400, "n/a")], None)]
)
def test_one_operating_point_within_the_budget_keeps_its_sensitivity(tmp_path, events, expected):
    assert card_of(tmp_path, events).metrics.get(AT_12) == expected


def test_overlapping_alarms_give_the_highest_confidence_and_bad_ones_are_counted(tmp_path):
    rows = "0\t3\tsz\t0,25\n2\t2\tsz\t0.5\n4\t1\tbckg\t0.9\n5\t1\tsz\t87\n6\t1\tsz\thigh\n"
    (tmp_path / "events.tsv").write_text(HEADER + rows)
    answer = read_answer(tmp_path / "events.tsv", None, 8)
    assert answer.by_second(0, 8).tolist() == [0.25, 0.25, 0.5, 0.5, 0, 1, 1, 0]
    assert (answer.alarms(0, 8), answer.n_unfit) == (((0, 4), (5, 7)), 2)


@pytest.mark.parametrize(
    "text",
    [
        "score\n0.25\n0.25\n0.75\n0.75\n",
        "\ufeffonset,probability\r\n0,0.25\r\n2,0.75\r\n",
        "onset\tduration\tscore\n0\t4\t0.5\n0\t2\t0\n2\t2\t1\n",
    ],
)
def test_a_score_for_each_second_is_read_with_or_without_times(tmp_path, text):
    (tmp_path / "a_scores.tsv").write_text(text, encoding="utf-8")
    grid = every_second(dataset_of(silent("a", "a", 4)))
    alone = with_external_scores(grid, tmp_path)
    (tmp_path / "a_events.tsv").write_text(HEADER + "0.5\t1\tsz\t1")
    both = with_external_scores(grid, tmp_path)
    assert [*alone.table["score"]] == [*both.table["score"]] == [0.25, 0.25, 0.75, 0.75]
    assert [alone.delivered, both.delivered] == [[{"a": ((2, 4),)}], [{"a": ((0.5, 1.5),)}]]


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\teventType\tprobability\n1\t2\tsz\t0.25\n",
        HEADER + "1\t2\tsz\t25%\n",
        HEADER + "1\t2\tsz\t0.25\n1\t2\tbckg\t0.75\n",
    ],
)
def test_other_forms_of_a_confidence_are_read(tmp_path, text):
    (tmp_path / "events.tsv").write_text(text)
    assert read_answer(tmp_path / "events.tsv", None, 4).events == ((1, 3, 0.25),)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param("onset\tscore\n1\t1\n1.25\t0\n1.5\t0\n1.75\t0", [0, 0.25], id="fine steps"),
        pytest.param("onset\tduration\tscore\n1\t0\t0.5", [0, 0.5], id="instants"),
        pytest.param("onset\tscore\n0\t1\n2\t1\n5\t1", [1, 0, 1, 0, 0, 1], id="some seconds"),
        pytest.param("time\tscore\n1\t1\n2\t0.5", [0, 1, 0.5], id="a column of time"),
        pytest.param("onset (ms)\tscore\n1000\t1\n2000\t0.5", [0, 1, 0.5], id="milliseconds"),
        pytest.param('score\n""\n1\n\n1\n0\n1', [0, 1, 0, 1, 0, 1], id="missing scores"),
        pytest.param("score" + "\n\n1" * 6, [1] * 6, id="double spacing"),
        pytest.param("score" + "\n1.0000001" * 6, [1] * 6, id="rounding"),
    ],
)
def test_each_score_lands_on_its_own_second(tmp_path, text, expected):
    (tmp_path / "scores.tsv").write_text(text)
    assert read_answer(None, tmp_path / "scores.tsv", 6).scores.tolist() == expected


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("score\n0.1\n0.2\n", "has 2 scores"),
        ("onset\tscore\n0\t2.5\n", "line 2: the score '2.5'"),
        ("onset\tscore\n2560\t0.5\n", "outside its recording"),
        ("onset\tscore\n0\t0.5\n", "not one for b"),
    ],
)
def test_scores_that_would_be_misread_are_refused(tmp_path, text, said):
    names = "ab" if said.startswith("not") else "a"
    (tmp_path / "a_scores.tsv").write_text(text)
    for name in names:
        (tmp_path / f"{name}_events.tsv").write_text(HEADER)
    with pytest.raises(InputError, match=said):
        read_answers(tmp_path, [silent(name, name, 60) for name in names])


def in_file(name, path):
    return replace(silent(name, name, 60), source=SimpleNamespace(file=path))


@pytest.mark.parametrize(
    "paths",
    [
        {"ward/sub-1_task-x": "ward/sub-1/eeg/sub-1_task-x_eeg.edf",
         "home/sub-1_task-x": "far/home/sub-1/eeg/sub-1_task-x_eeg.edf"},
        {"chbmit/p/a.edf": "cache/1.0.0/p/a.edf", "mine/p/a.edf": "mine/p/a.edf"},
        {"a.edf": "a.edf", "a.bdf": "a.bdf", "A.edf": "A.edf", "a_eeg.edf": "a_eeg.edf"},
        {"a.edf": "a.edf", "x/a.edf": "x/a.edf", "x/x/a.edf": "x/x/a.edf"},
    ],
)  # fmt: skip
def test_score_finds_each_file_where_detect_puts_it(tmp_path, paths):
    files = [tmp_path / "eeg" / path for path in paths.values()]
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    outputs, _ = batch_outputs(files, tmp_path / "alarms")
    for second, file in enumerate(files):
        outputs[file].parent.mkdir(parents=True, exist_ok=True)
        outputs[file].write_text(f"{HEADER}{second}\t1\tsz\t1")
    answers = read_answers(tmp_path / "alarms", list(map(in_file, paths, files)))
    assert [answers[name].events[0][0] for name in paths] == list(range(len(paths)))


def test_another_patients_file_is_not_taken_for_a_missing_one(tmp_path):
    for folder in ("ann/1", "cat/2"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "night_events.tsv").write_text(HEADER)
    with pytest.raises(InputError, match="no files for bob"):
        read_answers(tmp_path, [silent(f"{n}/night.edf", n, 9) for n in ("ann/1", "bob/2")])


def test_an_alarm_in_an_end_that_was_set_aside_is_passed_over(tmp_path):
    (tmp_path / "a_events.tsv").write_text(HEADER + "500\t10\tsz\t1")
    answer = read_answers(tmp_path, [replace(silent("a", "a", 60), file_end_s=600)])["a"]
    assert not np.any(answer.by_second(0, 60))
