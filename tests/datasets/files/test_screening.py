import json
import re
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

from seizurebench import Dataset, Recording
from seizurebench.datasets import bids, folder
from seizurebench.datasets.check import examine
from seizurebench.datasets.edf import read_edf
from seizurebench.datasets.edf.source import EdfSource
from seizurebench.datasets.files.screening import screened
from seizurebench.datasets.preparation.prepare import Preparation, prepare
from seizurebench.review.recordings import has_fewer_channels_now, reopened
from seizurebench.runs.workspace import Workspace
from seizurebench.scoring.external import every_second
from support.edf import write_edf, write_noise
from support.formats import write_brainvision, write_fif

RATE, LABELS = 64, ["C3", "C4", "Cz"]
SEIZURE = (20, 15, "seizure")


def noise(seconds=100, uv=20, rate=RATE, flat=(), value=0):
    samples = np.random.default_rng(0).normal(0, uv, (3, round(seconds * rate)))
    for start, end in flat:
        samples[:, round(start * rate) : round(end * rate)] = value
    return samples


def load(root, samples, *marks, rate=RATE, record_s=None, **keys):
    marks = marks or [SEIZURE]
    write_edf(root / "a.edf", samples, rate, LABELS, annotations=marks, record_s=record_s)
    return folder.load(root, **keys)


def spans(dataset):
    return [recording.span for recording in dataset.recordings]


def said(dataset):
    return "\n".join(dataset.notes)


@pytest.mark.parametrize(
    ("rate", "record_s", "value"),
    [(64, 1, 0), (250, 10, -3200), (200, 0.1, 17), (62.5, 2, 0), (64, 1, [[3], [-800], [0]])],
)
def test_a_stretch_without_signal_is_cut_out_and_counted(tmp_path, rate, record_s, value):
    samples = noise(rate=rate, flat=[(50, 62), (90, 100)], value=value)
    dataset = load(tmp_path, samples, rate=rate, record_s=record_s)
    assert spans(dataset) == [(0, 50), (62, 90)]
    assert (dataset.set_aside_s, len(every_second(dataset).table)) == (22, 78)
    assert "flat at 50-62 s, 90-100 s" in said(dataset)
    later = samples[:, round(62 * rate) : round(90 * rate)]
    np.testing.assert_allclose(dataset.recordings[1].read(), later, atol=0.1)
    assert [recording.seizures for recording in dataset.recordings] == [((20, 35),), ()]


def test_a_flickering_last_bit_and_nan_are_nothing_recorded_either(tmp_path):
    samples = noise()
    samples[:, 50 * RATE : 60 * RATE] = np.random.default_rng(1).integers(0, 2, (3, 640)) * 0.4
    samples[:, 80 * RATE : 90 * RATE] = np.nan
    write_fif(tmp_path / "a_raw.fif", samples, RATE, LABELS, [SEIZURE])
    assert spans(folder.load(tmp_path)) == [(0, 50), (60, 80), (90, 100)]


def test_suppression_clipping_and_a_moments_dropout_are_eeg(tmp_path):
    samples = noise(uv=100, flat=[(5, 6)])
    samples[:, 20 * RATE : 35 * RATE] *= 30
    samples[:, 35 * RATE : 60 * RATE] /= 70
    dataset = load(tmp_path, samples.clip(-800, 800))
    assert (spans(dataset), dataset.notes, dataset.set_aside_s) == ([(0, 100)], (), 0)


def test_a_long_recording_is_only_probed_and_still_no_ten_seconds_escape(tmp_path, monkeypatch):
    flat = [(1001, 1011), (3003, 3006)]
    assert spans(load(tmp_path, noise(5000, flat=flat))) == [(0, 1001), (1011, 3003), (3006, 5000)]
    counts, read = [], EdfSource._bytes
    monkeypatch.setattr(EdfSource, "_bytes", lambda *a: counts.append(a[-1]) or read(*a))
    load(tmp_path, noise(5000))
    assert 0 < sum(counts) < (tmp_path / "a.edf").stat().st_size / 50


def test_a_seizure_without_signal_is_counted_and_none_is_cut_in_two(tmp_path):
    marks = [(12, 5, "sz"), (30, 20, "sz"), (70, 20, "sz")]
    dataset = load(tmp_path, noise(flat=[(10, 20), (38, 42), (80, 100)]), *marks)
    assert [recording.seizures for recording in dataset.recordings] == [(), ((10, 30), (50, 60))]
    assert [(entry.name, entry.seizures) for entry in dataset.left_out] == [
        ("a.edf's seizure at 12-17 s", 1)
    ]
    assert "only 10.0 s of the seizure at 70-90 s" in said(dataset)


def test_a_file_without_signal_is_left_out(tmp_path):
    write_edf(tmp_path / "b.edf", noise(uv=0), RATE, LABELS, annotations=[SEIZURE])
    dataset = load(tmp_path, noise())
    assert [(entry.name, entry.seizures) for entry in dataset.left_out] == [("b.edf", 1)]
    assert (spans(dataset), dataset.set_aside_s) == ([(0, 100)], 100)


@pytest.mark.parametrize("form", ["edf", "brainvision", "sidecar", "table"])
def test_bad_spans_are_no_background_but_a_seizure_in_one_stays(tmp_path, form):
    marks = [SEIZURE, (10, 30, "BAD_muscle"), (60.5, 9, "bad segment"), (80, 5, "badge on")]
    if form == "brainvision":
        write_brainvision(tmp_path / "a.vhdr", noise(), RATE, LABELS, marks)
    else:
        write_edf(tmp_path / "a.edf", noise(), RATE, LABELS, annotations=marks * (form == "edf"))
    table = pd.DataFrame(marks, columns=["onset", "duration", "trial_type"])
    if form == "sidecar":
        table.to_csv(tmp_path / "a_events.tsv", sep="\t", index=False)
    if form == "table":
        table = table[:3].rename(columns={"trial_type": "label"}).assign(file="a.edf")
        table.to_csv(tmp_path / "seizures.csv", index=False)
    dataset = folder.load(tmp_path)
    assert spans(dataset) == [(0, 10), (20, 35), (40, 60), (70, 100)]
    assert (dataset.recordings[1].seizures, dataset.set_aside_s) == (((0, 15),), 25)


def test_the_bad_spans_of_an_mne_raw_are_cut_out_too():
    raw = mne.io.RawArray(noise() * 1e-6, mne.create_info(LABELS, RATE, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([20, 50], [15, 10], ["seizure", "BAD_move"]))
    dataset = screened(Dataset(recordings=(Recording.from_mne(raw, name="a"),)))
    assert (spans(dataset), dataset.set_aside_s) == ([(0, 50), (60, 100)], 10)
    assert {recording.file for recording in dataset.recordings} == {"a"}


def test_a_run_that_set_nothing_aside_is_reviewed_on_whole_files(tmp_path):
    load(tmp_path, noise(flat=[(50, 100)]))
    section = {"_target_": "seizurebench.datasets.folder.load", "path": str(tmp_path)}
    assert spans(reopened(Workspace(), section, [], whole=True)) == [(0, 100)]
    assert spans(reopened(Workspace(), section, [])) == [(0, 50)]


def test_a_dropped_channel_can_be_named_after_a_cut(tmp_path):
    samples = noise(flat=[(50, 60)])
    write_edf(tmp_path / "a.edf", samples, RATE, ["C3", "Cz", "A2"], annotations=[SEIZURE])
    dataset = prepare(folder.load(tmp_path), Preparation(channels=["C3-A2"]))
    expected = (samples[0] - samples[2])[60 * RATE :]
    np.testing.assert_allclose(dataset.recordings[1].read()[0], expected, atol=0.01)


@pytest.mark.parametrize(
    ("name", "keys", "kept"),
    [
        ("BIDS CHB-MIT Scalp EEG Database", {}, True),
        ("Siena", {"set_aside": True}, False),
        ("Our copy of some CHB-MIT clips", {}, False),
        ("Ward 5", {"set_aside": False}, True),
    ],
)
def test_the_official_datasets_are_scored_whole(tmp_path, name, keys, kept):
    path = tmp_path / "sub-01/eeg/sub-01_eeg.edf"
    write_edf(path, noise(flat=[(50, 100)]), RATE, LABELS, annotations=[SEIZURE])
    (tmp_path / "dataset_description.json").write_text(json.dumps({"Name": name}))
    dataset = bids.load(tmp_path, **keys)
    assert spans(dataset) == [(0, 100 if kept else 50)]
    assert "flat at 50-100 s" in said(dataset)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda row: 0 * row, "C4 is flat;"),
        (lambda row: 0 * row + 3200, "C4 is flat at 3200 µV, probably the rail"),
        (lambda row: 800 * np.sign(row), "C4 is at the rail"),
        (lambda row: row * (np.arange(len(row)) < len(row) / 2), "C4 is flat, in about 50%"),
        (lambda row: row * 1000, "background of C4 is about 20,000 µV"),
    ],
)
def test_a_faulty_channel_is_named_and_the_others_still_count(tmp_path, change, words):
    samples = noise()
    samples[1] = change(samples[1])
    dataset = load(tmp_path, samples)
    assert words in said(dataset)
    assert spans(dataset) == [(0, 100)]


@pytest.mark.parametrize(
    ("write", "name", "factor", "unit"),
    [
        (write_edf, "a.edf", 1e-3, "mV"),
        (write_edf, "a.edf", 1e3, "nV"),
        (write_fif, "a_raw.fif", 1e6, "uV"),
        (write_brainvision, "a.vhdr", 1e-6, "V"),
    ],
)
def test_the_advised_unit_mends_the_scale_and_spares_the_right_files(
    tmp_path, write, name, factor, unit
):
    write(tmp_path / name, noise() * factor, RATE, LABELS)
    write_brainvision(tmp_path / "right.vhdr", noise(), RATE, LABELS, unit="mV")
    before = folder.load(tmp_path, unlabelled="seizure_free")
    assert re.findall(r"dataset\.unit=(\w+)", said(before)) == [unit]
    assert before.set_aside_s == 0
    after = folder.load(tmp_path, unlabelled="seizure_free", unit=unit)
    assert "cannot be EEG" not in said(after)
    for recording in after.recordings:
        np.testing.assert_allclose(recording.read(), noise(), atol=0.01)


@pytest.mark.parametrize("uv", [1, 1500])
def test_faint_scalp_eeg_and_a_rodents_hippocampus_are_plausible(tmp_path, uv):
    assert load(tmp_path, noise(uv=uv)).notes == ()


@pytest.mark.parametrize(
    ("labels", "eeg"),
    [
        ("EEG.Counter EEG.AF3 EEG.T7 CQ.AF3 EQ.T7 POW.AF3.Theta MOT.Q0 Battery", "AF3 T7"),
        ("TP9 AF7 AF8 TP10 HSI_TP9 Gyro_X AccelZ TimeStamp HeadBandOn Blink", "TP9 AF7 AF8 TP10"),
        ("CH1 CH2 PacketCounter Gyroscope_X Quality1 REF GND", "CH1 CH2"),
        ("Index EXG0 EXG1 Accel0 Other Analog0", "EXG0 EXG1"),
        ("C3 Cz EXG1 EXG2 EXG3", "C3 CZ"),
        ("Analog1 Analog2", "ANALOG1 ANALOG2"),
        ("EEG Activity SignalStr", "EEG"),
        ("LA1 LA2 PR1 PR OSAT", "LA1 LA2 PR1"),
        ("C3 Cz A1 M2-Ref A2-A1 CMS DRL", "C3 CZ"),
        ("A1-T3 C3-A2 Cz-A1", "A1-T7 C3-A2 CZ-A1"),
        ("A1 A2 A3 M1 M2 MOT1 REF1", "A1 A2 A3 M1 M2 MOT1"),
    ],
)
def test_counters_motion_qualities_and_references_are_not_eeg(tmp_path, labels, eeg):
    path = write_noise(tmp_path / "a.edf", 2, labels.split())
    assert read_edf(path).channels == tuple(eeg.split())


def test_a_channel_that_swings_between_its_rails_for_a_while_gets_a_note(tmp_path):
    samples = noise()
    samples[1, 50 * RATE : 75 * RATE] = np.tile([-900, -900, 900, 900], 25 * RATE // 4)
    assert "C4 is at the rail in about 25% of the recording" in said(load(tmp_path, samples))


@pytest.mark.parametrize(("other", "fewer"), [("A1", True), ("GYROX", True), ("ECG", False)])
def test_review_knows_where_an_older_run_may_have_read_more_channels(tmp_path, other, fewer):
    write_edf(tmp_path / "a.edf", noise(), RATE, ["C3", "Cz", other], annotations=[SEIZURE])
    assert has_fewer_channels_now(folder.load(tmp_path)) == fewer


def test_a_run_and_detect_say_what_data_check_says_and_call_nothing_unseen_background(cli):
    for number in range(2):
        samples = noise(flat=[(50, 70)]) * (1 + number / 3)
        samples[:, 20 * RATE : 35 * RATE] *= 10
        write_edf(f"eeg/p{number}/a.edf", samples, RATE, LABELS, annotations=[SEIZURE])
    data = ["dataset=folder", "dataset.path=eeg"]
    trained = cli("train", "method=line_length", *data)
    note = examine(Path("eeg")).recordings[0].notes[0]
    assert note in trained.err
    assert "40 s in all are set aside" in trained.err

    marks = [(80, 5, "BAD_")]
    write_edf("new/gap.edf", noise(flat=[(50, 70)]) / 1000, RATE, LABELS, annotations=marks)
    write_edf("new/blank.edf", noise(uv=0), RATE, LABELS)
    model = trained.out.splitlines()[-1]
    assert "dataset.unit=mV" in cli("detect", model, "new/gap.edf").err
    answer = cli("detect", model, "new", "dataset.unit=mV", "--output", "out", status=2)
    assert note in answer.err
    assert "blank.edf: nothing was recorded" in answer.err
    (written,) = Path("out").iterdir()
    rows = pd.read_csv(written, sep="\t")[["onset", "duration", "eventType"]].to_numpy().tolist()
    assert rows == [[0, 50, "bckg"], [70, 10, "bckg"], [85, 15, "bckg"]]
