import numpy as np
import pytest

from seizurebench.datasets import bids
from seizurebench.datasets.edf import read_edf
from seizurebench.datasets.preparation.channels import BIPOLAR
from seizurebench.datasets.preparation.prepare import Preparation, prepare
from support.edf import write_edf, write_noise, write_run

CONTACTS = [f"{shaft}{n:02}" for shaft in ("LA", "LB", "RA") for n in range(1, 7)]
CAP = list(dict.fromkeys(name for pair in BIPOLAR for name in pair.split("-")))


def test_depth_contacts_are_read_beside_bad_scalp_leads_and_can_be_chosen(tmp_path):
    rows = "|".join([*(f"{name},SEEG,good" for name in CONTACTS), "C3,EEG,bad", "CZ,EEG,bad"])
    write_run(tmp_path, channels=rows, kind="ieeg", labels=[*CONTACTS, "C3", "CZ"])
    dataset = bids.load(tmp_path)
    assert list(dataset.recordings[0].channels) == CONTACTS
    chosen = prepare(dataset, Preparation(channels=["RA06", "LA01-LA02"]))
    assert chosen.recordings[0].channels == ("RA06", "LA01-LA02")


@pytest.mark.parametrize(
    ("labels", "rows", "channels"),
    [
        ("C3 Cz F9 P9", "C3,EEG,good|Cz,EEG,n/a|F9,EEG,bad|P9,ECG,good", "C3 CZ"),
        (
            "ACC1 ROC2 TEMP3 DC1 T3",
            "ACC1,SEEG|ROC2,ECOG|TEMP3,DBS|DC1,seeg|T3,SEEG",
            "ACC1 ROC2 TEMP3 DC1 T3",
        ),
        ("EEG_T3 Cz ECG", "Cz,EEG,bad|T7,EEG,good", "T7"),
        ("T8-P8 C3-P3 T8-P8", "T8-P8-0,EEG,good|C3-P3,EEG,good|T8-P8-1,EEG,bad", "T8-P8 C3-P3"),
        ("C3 X1 Cz", "C3,EEG,good|heart,ECG,good|Cz,EEG,good", "C3 CZ"),
        ("C3 Cz EKG1", "C3,EEG|Cz,EEG|EKG1,EEG", "C3 CZ"),
    ],
)
def test_channels_tsv_decides_before_the_label(tmp_path, labels, rows, channels):
    edf = read_edf(write_run(tmp_path, channels=rows, labels=labels.split()))
    assert edf.channels == tuple(channels.split())
    assert ("dropped" in " ".join(edf.notes)) == (len(edf.channels) < len(labels.split()))


def test_channels_tsv_is_inherited(tmp_path):
    path = write_run(tmp_path, labels=["C3", "C4"])
    (tmp_path / "task-x_channels.tsv").write_text("name\ttype\nC3\tEEG\nC4\tMISC\n")
    assert read_edf(path).channels == ("C3",)


@pytest.mark.parametrize("rows", ["C3,EEG,bad|C4,EEG,bad", "C3,EEG,so-so", "O1,EEG,good"])
def test_a_recording_whose_table_leaves_no_sure_channel_is_left_out(tmp_path, rows):
    write_run(tmp_path, run=1)
    write_run(tmp_path, run=2, channels=rows, labels=["C3", "C4"])
    assert [entry.name for entry in bids.load(tmp_path).left_out] == ["sub-01_task-x_run-2"]


@pytest.mark.parametrize(
    ("labels", "kept"),
    [
        ([*CONTACTS, "C3", "CZ", "ACC1", "ECG1"], 21),
        (["L_AMY_1", "L_AMY_2", "L_AMY_3", "FZ", "CZ"], 5),
        ([*CAP, *(f"G{n}" for n in range(1, 33))], len(CAP) + 32),
        ([*CAP, *(f"C{n}" for n in range(40, 80))], len(CAP)),
        ([*CAP, "X1", "PG1", "ACC1"], len(CAP)),
    ],
)
def test_a_few_scalp_leads_never_cost_a_file_its_contacts(tmp_path, labels, kept):
    assert len(read_edf(write_noise(tmp_path / "a.edf", 2, labels)).channels) == kept


def test_a_dropped_channel_is_read_if_it_is_named(tmp_path):
    samples = np.random.default_rng(0).normal(0, 30, (4, 60 * 32))
    path = write_run(tmp_path, channels="C3,EEG,good|Cz,EEG,good|F9,EEG,bad|Ecg,ECG,good")
    write_edf(path, samples, 32, ["C3", "Cz", "F9", "Ecg"])
    dataset = prepare(bids.load(tmp_path), Preparation(channels=["ECG", "C3", "F9"]))
    np.testing.assert_allclose(dataset.recordings[0].read(), samples[[3, 0, 2]], atol=0.01)
    assert "read a dropped channel" in dataset.notes[-1]
