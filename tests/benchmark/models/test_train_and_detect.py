import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skops.io
from sklearn.preprocessing import FunctionTransformer

from seizurebench.config.catalog import Catalog
from seizurebench.datasets.labels.events import read_sidecar
from seizurebench.models.model_file import load_model
from support.edf import write_edf
from support.small_runs import SMALL, cohort

CHANNELS = ["C3-P3", "C4-P4"]
SEIZURES = {"a": (20, 40), "b": (50, 65), "c": (5, 30)}


def write_recording(path, seizure, rate=128, channels=CHANNELS, seed=0):
    time = np.arange(80 * rate) / rate
    samples = np.random.default_rng(seed).normal(0, 10, (len(channels), len(time)))
    if seizure:
        samples += 150 * np.sin(2 * np.pi * 6 * time) * ((time >= seizure[0]) & (time < seizure[1]))
    path.parent.mkdir(exist_ok=True)
    write_edf(path, samples, rate, channels)
    return path


def write_events(path, *events):
    rows = [f"{start}\t{end - start}\tsz" for start, end in events] or ["0\t80\tbckg"]
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(["onset\tduration\teventType", *rows]))


@pytest.fixture
def folder(tmp_path):
    for seed, (name, seizure) in enumerate(SEIZURES.items()):
        write_recording(tmp_path / "eeg" / f"{name}.edf", seizure, seed=seed)
    rows = [f"{name}.edf,{name},{start},{end}" for name, (start, end) in SEIZURES.items()]
    (tmp_path / "eeg" / "seizures.csv").write_text("\n".join(["file,patient,start,end", *rows]))
    return ["dataset=folder", "dataset.path=eeg"]


@pytest.fixture
def model(cli, folder):
    return Path(
        cli("train", "method=moments", "method.moments=[std]", *folder).out.splitlines()[-1]
    )


def detected(cli, *words):
    return pd.read_csv(cli("detect", *words).out.splitlines()[-1], sep="\t", keep_default_na=False)


def test_a_trained_model_finds_a_seizure_at_another_rate_and_channel_order(cli, model, tmp_path):
    new = write_recording(tmp_path / "new.edf", (33, 47), 256, ["ECG", "C4-P4", "O1", "C3-P3"], 9)
    (event,) = detected(cli, model, new).to_dict("records")
    assert 0.5 < event.pop("confidence") <= 1
    assert event == {
        "onset": 33, "duration": 14, "eventType": "sz", "channels": "n/a",
        "dateTime": "1985-01-01 00:00:00", "recordingDuration": 80,
    }  # fmt: skip
    assert read_sidecar(cli.workdir / "detections" / "new_events.tsv").seizures == ((33, 47),)


def test_the_model_is_logged_and_can_be_named_by_its_run(cli, model, tmp_path):
    (run,) = cli.runs()
    quiet = write_recording(tmp_path / "quiet.edf", None)
    events = detected(cli, run.info.run_id[:8], quiet, "--output", tmp_path / "out.tsv")
    assert events[["onset", "duration", "eventType"]].to_numpy().tolist() == [[0, 80, "bckg"]]
    assert cli.results()["unfinished"] == []


@pytest.mark.parametrize(
    ("header", "start"),
    [(b"29.02.2423.59.58", "2024-02-29 23:59:58"), (b"xx.xx.xxxx.xx.xx", "1985-01-01 00:00:00")],
)
def test_every_row_has_the_files_start_as_its_datetime(cli, model, tmp_path, header, start):
    new = write_recording(tmp_path / "new.edf", (33, 47))
    new.write_bytes(new.read_bytes()[:168] + header + new.read_bytes()[184:])
    assert detected(cli, model, new)["dateTime"].tolist() == [start]


def test_a_referential_model_takes_szcores_average_with_a_warning(cli, folder, tmp_path):
    for seed, (name, seizure) in enumerate(SEIZURES.items()):
        write_recording(tmp_path / "eeg" / f"{name}.edf", seizure, 128, ["T7", "C4"], seed)
    cli("train", "method=line_length", *folder, "-o", "model.skops")
    new = write_recording(tmp_path / "new.edf", (33, 47), 256, ["C4-Avg", "T3-Avg"])
    assert "another reference" in cli("detect", "model.skops", new, "-o", "new.tsv").err
    assert read_sidecar(tmp_path / "new.tsv").seizures == ((33, 47),)


def test_train_chooses_alarms_for_a_budget_and_detect_uses_them(cli, tmp_path):
    data = ["method=line_length", *SMALL, "dataset.duration_s=300"]
    assert "untuned" in cli("train", *data).out
    assert "of background" in cli("train", *data, "alarms.budget_per_day=1", status=2).err
    *lines, path = cli("train", *data, "alarms.budget_per_day=500").out.splitlines()
    (said,) = (line for line in lines if "false alarms" in line)
    facts = load_model(Path(path), Catalog())[1]
    assert facts["alarms"]["threshold"] != 0.5
    assert facts["trained_on"]["expected"]["event/fp_per_background_day"] <= 500
    assert f"For 500 false alarms a day: threshold {facts['alarms']['threshold']:.4g}" in said

    recording = cohort(1, 1, 300, seed=1).recordings[0]
    write_edf(tmp_path / "new.edf", recording.read(), recording.rate, recording.channels)
    assert said in cli("detect", path, "new.edf").err
    stated = [f"alarms.{key}={value}" for key, value in facts["alarms"].items() if value]
    untuned = ["alarms.threshold=0.5", "alarms.smooth_s=1", "alarms.min_duration_s=0"]
    own = detected(cli, path, "new.edf")
    assert own.equals(detected(cli, path, "new.edf", *stated))
    assert not own.equals(detected(cli, path, "new.edf", *untuned))
    refused = cli("detect", path, "new.edf", "alarms.budget_per_day=5", status=2)
    assert "give it to train" in refused.err


def test_train_keeps_the_setting_that_did_best_on_held_out_people(cli, folder):
    out = cli("train", "method=moments", "tune.moments=[[mean],[std]]", *folder).out
    assert "Chosen on held-out training data: moments=[std]" in out
    assert load_model(Path(out.splitlines()[-1]), Catalog())[1]["method"]["moments"] == ["std"]


def test_channels_that_do_not_match_get_a_clear_error(cli, model, tmp_path):
    other = write_recording(tmp_path / "other.edf", None, channels=["C3-P3", "F7-T7"])
    assert "lacks the channels C4-P4" in cli("detect", model, other, status=2).err


@pytest.mark.parametrize("key", ["dataset.montage=bipolar", "dataset.channels=common"])
def test_a_model_for_any_montage_scores_a_lone_channel_and_says_so(cli, folder, tmp_path, key):
    cli("train", "method=adaptive", "method.artefact_share=0", *folder, key, "-o", "model.skops")
    lone = write_recording(tmp_path / "lone.edf", (33, 60), channels=["PZ-OZ"])
    assert "it is scored on PZ-OZ" in cli("detect", "model.skops", lone, "-o", "lone.tsv").err
    ((start, end),) = read_sidecar(tmp_path / "lone.tsv").seizures
    assert (start, end) == pytest.approx((33, 60), abs=8)
    assert "scored on" not in cli("detect", "model.skops", "eeg/a.edf").err


def test_the_file_of_an_adaptive_model_holds_no_examples(cli, folder, tmp_path):
    cli("train", "method=adaptive", *folder, "-o", "model.skops")
    assert (tmp_path / "model.skops").stat().st_size < 400_000


def test_detect_does_not_overwrite_a_recordings_own_labels(cli, model, tmp_path):
    write_events(tmp_path / "eeg" / "a_events.tsv", (1, 2))
    assert "own labels" in cli("detect", model, "eeg/a.edf", "-o", "eeg", status=2).err
    assert read_sidecar(tmp_path / "eeg" / "a_events.tsv").seizures == ((1, 2),)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"format_version": 99}, "format version 99"),
        ({"estimator": FunctionTransformer(os.getcwd)}, "getcwd"),
        ({"method": {"name": "x", "_target_": "this.s"}}, "which no config names"),
        ({"format": "other"}, "no seizurebench model"),
    ],
)
def test_a_model_file_that_is_foreign_or_too_new_is_refused(cli, model, change, said):
    content = skops.io.load(model, trusted=skops.io.get_untrusted_types(file=model))
    skops.io.dump(content | change, model)
    assert said in cli("detect", model, "eeg/a.edf", status=2).err


def test_a_pickle_is_never_loaded(cli, tmp_path):
    (tmp_path / "model.pkl").write_bytes(pickle.dumps({"format": "seizurebench model"}))
    assert "no seizurebench model" in cli("detect", "model.pkl", "a.edf", status=2).err


def test_a_method_that_needs_the_seizures_bounds_cannot_be_trained(cli):
    assert "cannot detect" in cli("train", "method.examples=epoch", *SMALL, status=2).err


def test_another_tools_events_join_the_ranking_marked_as_external(cli, folder, tmp_path):
    write_events(tmp_path / "tool" / "a_events.tsv", (25, 40))
    write_events(tmp_path / "tool" / "b_events.tsv")
    assert "no files for c.edf" in cli("score", "deep", "tool", *folder, status=2).err
    write_events(tmp_path / "tool" / "c_events.tsv", (5000, 5010))
    assert "outside its recording" in cli("score", "deep", "tool", *folder, status=2).err
    write_events(tmp_path / "tool" / "c_events.tsv", (10.1, 11.3))
    cli("score", "deep", "tool", *folder)
    cli("run", "method=moments", *folder)
    results = cli.results()
    external = next(run for run in results["runs"] if run["method"] == "deep")
    assert external["marks"] == ["external"]
    assert external["metrics"]["second/sensitivity"] == pytest.approx(16 / 60)
    assert external["metrics"]["event/sensitivity"] == pytest.approx(2 / 3)
    assert not [name for name in external["metrics"] if name.startswith(("time/", "leakage/"))]
    assert [len(ranking["runs"]) for ranking in results["rankings"]] == [5]
