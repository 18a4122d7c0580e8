"""Another tool's files get the scores that SzCORE's evaluator gives them."""

import json

import numpy as np
import pytest
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from seizurebench import InputError
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.external import every_second, missing_files, with_external_scores
from seizurebench.scoring.metrics.szcore import count_events
from seizurebench.scoring.scorecard import score_predictions
from support.edf import write_noise
from support.small_runs import dataset_of, predictions_by_second, silent


def write_events(path, *events):
    rows = [f"{onset:.2f}\t{duration:.2f}\tsz" for onset, duration in events] or ["0\t1\tbckg"]
    path.parent.mkdir(exist_ok=True, parents=True)
    path.write_text("\n".join(["onset\tduration\teventType", *rows]))


def drawn_events(random, count, lengths, seconds):
    """On a lattice of 30 s, so that many lie within a second of one of the rules' limits."""
    onsets = 30 * random.choice(np.arange(1, seconds // 30), count) + random.uniform(-1, 1, count)
    durations = random.choice(lengths, count) + random.uniform(0, 1, count)
    return list(zip(onsets.round(2).tolist(), durations.round(2).tolist(), strict=True))


def official_mask(events, duration_s):
    mask = np.zeros(int(duration_s), dtype=bool)
    for onset, duration in events:
        mask[int(onset) : int(onset + duration)] = True
    return Annotation(mask, 1)


def official_scores(subjects):
    found = {}
    for level, scorer in (("sample", SampleScoring), ("event", EventScoring)):
        totals = []
        for files in subjects:
            total, *others = (scorer(*masks) for masks in files)
            for count in ("tp", "fp", "refTrue", "numSamples"):
                setattr(total, count, sum(getattr(scoring, count) for scoring in (total, *others)))
            total.computeScores()
            totals.append([total.sensitivity, total.precision, total.f1, total.fpRate])
        names = (f"{level}/{name}" for name in ("sensitivity", "precision", "f1", "fp_per_day"))
        found |= dict(zip(names, np.nanmean(totals, axis=0), strict=True))
    return found


@pytest.mark.parametrize("seed", range(12))
def test_all_eight_scores_equal_timescorings_on_masks_of_1_hz(seed, tmp_path):
    random = np.random.default_rng(seed)
    recordings, subjects = [], []
    for subject, (n_seizures, n_alarms) in enumerate([(3, 12), (4, 6), (0, 3), (2, 0)]):
        subjects.append([])
        for run in range(random.integers(1, 4)):
            name, duration_s = f"s{subject}r{run}", 1800 + random.integers(8) / 4
            seizures = drawn_events(random, n_seizures, [0, 29, 59, 299, 400], 1380)
            alarms = drawn_events(random, n_alarms, [0, 0, 1, 29, 60, 299], 1800)
            write_events(tmp_path / f"{name}_events.tsv", *alarms)
            spans = [(onset, onset + duration) for onset, duration in seizures if duration]
            recordings.append(silent(name, f"s{subject}", duration_s, spans))
            subjects[-1].append(
                [official_mask(events, duration_s) for events in (seizures, alarms)]
            )
    predictions = with_external_scores(every_second(dataset_of(*recordings)), tmp_path)
    metrics, expected = score_predictions(predictions, Alarms()).metrics, official_scores(subjects)
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)


def test_hits_are_decided_in_whole_seconds_and_latency_runs_from_the_annotated_onset():
    assert count_events([(100.5, 120.9)], [(180, 190)], 600)[:3] == (1, 0, 1)
    assert count_events([(100.5, 120.9)], [(104, 110)], 600).latency_sum_s == 3.5
    assert count_events([(100.5, 120.9)], [(70, 71)], 600)[1:4] == (1, 0, -30)
    assert count_events([(100.5, 590)], [(500, 510)], 600)[:4] == (2, 1, 0, 99.5)


@pytest.mark.parametrize(
    ("score", "expected"),
    [
        (0, {"sensitivity": 0, "f1": 0, "fp_per_day": 0}),
        (1, {"sensitivity": 1, "precision": 0.01, "f1": 2 / 101, "fp_per_day": 0.99 * 86_400}),
    ],
)
def test_never_alarming_and_always_alarming_both_get_a_poor_sample_f1(score, expected):
    recordings = [(f"p{n}", [(100, 140)], np.full(4000, float(score))) for n in range(5)]
    card = score_predictions(predictions_by_second(*recordings), Alarms())
    found = {name[7:]: value for name, value in card.metrics.items() if name[:7] == "sample/"}
    assert found == pytest.approx(expected)
    assert card.intervals["sample/fp_per_day"] == pytest.approx([expected["fp_per_day"]] * 2)


def test_sample_scores_follow_the_alarm_settings_and_are_withheld_like_event_scores():
    predictions = predictions_by_second(("a", [(2, 6)], np.array([0, 0, 1, 0, 1, 1, 0, 0.0])))
    plain, joined = (score_predictions(predictions, Alarms(merge_s=gap)) for gap in (0, 2))
    assert [card.metrics["sample/sensitivity"] for card in (plain, joined)] == [0.75, 1]
    assert "needs an hour" in plain.withheld["sample/fp_per_day"]
    assert "sample/fp_per_day" not in plain.patients["a"]


def alarmed_seconds(folder, *names, **options):
    grid = every_second(dataset_of(*(silent(name, name, 100) for name in names)))
    return np.flatnonzero(with_external_scores(grid, folder, **options).table["score"]).tolist()


@pytest.mark.parametrize(
    ("events", "seconds"),
    [
        ([(97.5, 30)], [97, 98, 99]),
        ([(100, 4)], []),
        ([(-0.5, 2)], [0]),
        ([(10, 0), (20, 1), (100, 0)], [20]),
        ([(10.1, 0.3), (20.9, 0.3)], [20]),
    ],
)
def test_alarms_are_clipped_to_the_recording_and_rounded_down(events, seconds, tmp_path):
    write_events(tmp_path / "a_events.tsv", *events)
    assert alarmed_seconds(tmp_path, "a") == seconds


@pytest.mark.parametrize("event", [(-5, 10), (150, 5), (10, 2560)])
def test_an_alarm_far_outside_its_recording_is_refused(event, tmp_path):
    write_events(tmp_path / "a_events.tsv", event)
    with pytest.raises(InputError, match="outside its recording"):
        alarmed_seconds(tmp_path, "a")


@pytest.mark.parametrize(
    "files", [["other_events.tsv"], ["a_events.tsv", "x/b_events.tsv", "y/b_events.tsv"]]
)
def test_a_wrong_folder_or_a_file_in_doubt_does_not_pass_as_missing(files, tmp_path):
    for name in files:
        write_events(tmp_path / name, (5, 2))
    with pytest.raises(InputError, match="files for b"):
        alarmed_seconds(tmp_path, "a", "b", allow_missing=True)


def test_a_tool_that_wrote_nothing_misses_every_file(tmp_path):
    grid = every_second(dataset_of(silent("a", "a", 9), silent("b", "b", 9)))
    assert missing_files(grid, tmp_path) == ["a", "b"]


def test_a_missing_file_counts_as_no_detections_only_on_request(cli, tmp_path):
    (tmp_path / "eeg").mkdir()
    for name, seconds in (("a", 40), ("b", 41)):
        write_noise(tmp_path / "eeg" / f"{name}.edf", seconds)
    (tmp_path / "eeg" / "seizures.csv").write_text(
        "file,patient,start,end\na.edf,a,10,20\nb.edf,b,10,20"
    )
    write_events(tmp_path / "tool" / "a_events.tsv", (10, 5))
    command = ("score", "deep", "tool", "dataset=folder", "dataset.path=eeg")
    assert "--allow-missing" in cli(*command, status=2).err
    assert "no detections: b.edf" in cli(*command, "--allow-missing").out
    (run,) = cli.runs()
    assert run.data.metrics["sample/sensitivity"] == (0.5 + 0) / 2
    summary = json.loads(cli.artifact(run, "summary.json"))
    assert summary["command"].endswith("--allow-missing")
    assert "b.edf" in summary["data"]["notes"][-1]
