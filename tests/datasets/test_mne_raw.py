import mne
import numpy as np
import pytest

from seizurebench import InputError, Recording
from seizurebench.datasets.edf import read_edf
from support.edf import write_edf

MICROVOLTS = np.random.default_rng(0).normal(0, 30, (4, 6000))


def raw_with(*marks, dated=False):
    info = mne.create_info(["EEG T3-Ref", "Cz", "Fp1", "eye"], 100, ["eeg", "eeg", "eeg", "eog"])
    raw = mne.io.RawArray(MICROVOLTS * 1e-6, info, verbose="error")
    raw.set_meas_date(1e9 if dated else None)
    return raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)) if marks else None)


@pytest.mark.parametrize("dated", [False, True])
def test_a_cropped_raw_gives_its_good_eeg_in_microvolts_and_its_seizures(dated):
    marks = [(15, 10, "sz"), (30, 1, "BAD_blink"), (40, 0, "seizure onset"), (47, 0, "seizure end")]
    raw = raw_with(*marks, dated=dated).crop(10)
    raw.info["bads"] = ["Fp1"]
    recording = Recording.from_mne(raw, name="a", patient="ann")
    assert (recording.channels, recording.rate, recording.patient) == (("T7", "CZ"), 100, "ann")
    assert recording.seizures == ((5, 15), (30, 37))
    np.testing.assert_allclose(recording.read(), MICROVOLTS[:2, 1000:], rtol=1e-6)


def test_an_edf_file_gives_the_same_through_mne_as_through_our_reader(tmp_path):
    write_edf(file := tmp_path / "a.edf", MICROVOLTS, 100, ["Fp1-F7", "Fz-Cz", "ECG", "T3-T5"])
    (ours,) = read_edf(file).recordings(name="a")
    theirs = Recording.from_mne(mne.io.read_raw_edf(file, verbose="error"), name="a")
    assert theirs.channels == ours.channels == ("FP1-F7", "FZ-CZ", "T7-P7")
    np.testing.assert_allclose(theirs.read(), ours.read(), atol=1e-3)


def test_marks_that_are_unclear_or_unknown_are_never_passed_over():
    with pytest.raises(InputError, match="has no end"):
        Recording.from_mne(raw_with((5, 0, "seizure onset")), name="a")
    raw = raw_with((5, 10, "Xq7"))
    with pytest.warns(UserWarning, match="'Xq7' at 5 s"):
        Recording.from_mne(raw, name="a")
    assert Recording.from_mne(raw, name="a", marks={"seizure": ["xq*"]}).seizures == ((5, 15),)
    assert Recording.from_mne(raw, name="a", seizures=[]).seizures == ()
    with pytest.raises(InputError, match="no MNE Raw"):
        Recording.from_mne(MICROVOLTS, name="a")


def test_contacts_that_are_named_like_other_signals_are_kept_as_our_reader_keeps_them(tmp_path):
    write_edf(file := tmp_path / "a.edf", MICROVOLTS, 100, ["LA1", "LOC1", "ACC2", "ECG"])
    (ours,) = read_edf(file).recordings(name="a")
    theirs = Recording.from_mne(mne.io.read_raw_edf(file, verbose="error"), name="a")
    assert theirs.channels == ours.channels == ("LA1", "LOC1", "ACC2")
