import pickle
import sys
from functools import partial
from zipfile import ZipFile

import numpy as np
import pytest
from scipy.io import savemat

from seizurebench.datasets import bids, bonn, folder
from seizurebench.datasets.check import examine
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.formats import open_recording
from seizurebench.datasets.preparation.prepare import Preparation, prepare
from seizurebench.engine.caching.cache import Cache
from seizurebench.engine.caching.fingerprint import Fingerprints
from seizurebench.engine.execution.workers import Workers
from support.edf import write_edf
from support.formats import write_brainvision, write_eeglab, write_fif, write_persyst

RATE, LABELS = 64, ["Fp1", "T3", "Cz", "ECG"]
SAMPLES = np.random.default_rng(0).normal(0, 30, (4, 60 * RATE))
SEIZURE = [(20, 15, "seizure")]
FORMS = {
    "BrainVision": (".vhdr", write_brainvision),
    "BrainVision in mV": (".vhdr", partial(write_brainvision, unit="mV", data="other.dat")),
    "EEGLAB": (".set", write_eeglab),
    "EEGLAB in one file": (".set", partial(write_eeglab, embedded=True)),
    "FIF": (".fif", write_fif),
    "packed FIF": (".fif.gz", write_fif),
    "Persyst": (".lay", write_persyst),
}
every_form = pytest.mark.parametrize(("ending", "write"), FORMS.values(), ids=FORMS)


def write_good(path):
    return write_edf(path, SAMPLES, RATE, LABELS, annotations=SEIZURE)


def fingerprint(root):
    return Fingerprints(Cache(root / ".cache"), Workers()).dataset(folder.load(root))


@every_form
def test_each_format_gives_its_eeg_in_microvolts_and_its_marks(tmp_path, ending, write):
    write(tmp_path / f"night{ending}", SAMPLES, RATE, LABELS, SEIZURE)
    dataset = folder.load(tmp_path)
    (recording,) = pickle.loads(pickle.dumps(dataset.recordings))
    assert (recording.channels, recording.rate) == (("FP1", "T7", "CZ"), RATE)
    assert (recording.seizures, dataset.left_out) == (((20, 35),), ())
    np.testing.assert_allclose(recording.read(100, 900), SAMPLES[:3, 100:900], atol=1e-3)
    (chosen,) = prepare(dataset, Preparation(channels=["ECG", "CZ-FP1"])).recordings
    np.testing.assert_allclose(chosen.read(), [SAMPLES[3], SAMPLES[2] - SAMPLES[0]], atol=2e-3)


@every_form
def test_each_format_is_read_in_bids_with_its_tables(tmp_path, ending, write):
    stem = tmp_path / "sub-01/eeg/sub-01_task-x"
    write(stem.with_name(f"{stem.name}_eeg{ending}"), SAMPLES, RATE, LABELS)
    stem.with_name(f"{stem.name}_events.tsv").write_text("onset\tduration\ttrial_type\n5\t9\tsz\n")
    rows = "name\ttype\tstatus\nFp1\tEEG\tbad\nT3\tEEG\tgood\nCz\tEEG\tgood\nECG\tECG\tgood\n"
    stem.with_name(f"{stem.name}_channels.tsv").write_text(rows)
    dataset = bids.load(tmp_path)
    (recording,) = dataset.recordings
    assert (recording.name, recording.channels) == ("sub-01_task-x", ("T7", "CZ"))
    assert (recording.seizures, dataset.left_out) == (((5, 14),), ())


@every_form
def test_other_samples_under_the_same_header_have_another_fingerprint(tmp_path, ending, write):
    prints = []
    for name, samples in [("a", SAMPLES), ("b", SAMPLES), ("a", SAMPLES[:, ::-1])]:
        write(tmp_path / name / f"night{ending}", samples, RATE, LABELS, SEIZURE)
        prints.append(fingerprint(tmp_path / name))
    assert prints[0] != prints[2]
    assert prints[0] == prints[1] or ending in (
        ".set",
        ".fif.gz",
    )  # These hold the time of writing.


def test_another_header_over_the_same_samples_has_another_fingerprint(tmp_path):
    header = write_brainvision(tmp_path / "a.vhdr", SAMPLES, RATE, LABELS, SEIZURE)
    before = fingerprint(tmp_path)
    header.write_bytes(header.read_bytes().replace(b",0.5,", b",0.25,"))
    assert fingerprint(tmp_path) != before
    np.testing.assert_allclose(folder.load(tmp_path).recordings[0].read(), SAMPLES[:3] / 2, 1e-5)


def test_a_split_fif_file_is_one_recording_and_every_part_is_fingerprinted(tmp_path):
    samples, prints = np.tile(SAMPLES, 30), []
    for last in (0, 99):
        samples[0, -1] = last
        write_fif(tmp_path / "a_raw.fif", samples, RATE, LABELS, SEIZURE, split_size="2MB")
        prints.append(fingerprint(tmp_path))
    (recording,) = folder.load(tmp_path).recordings
    assert (tmp_path / "a_raw-1.fif").exists()
    assert (recording.duration_s, recording.read()[0, -1]) == (1800, pytest.approx(99))
    assert prints[0] != prints[1]


def test_a_fif_file_tells_its_types_its_bad_channels_and_its_start(tmp_path):
    types = ["eeg", "eeg", "stim", "eeg"]
    labels = ["C3", "C4", "Cz", "Pz"]
    path = write_fif(tmp_path / "a_raw.fif", SAMPLES, RATE, labels, types=types, bads=["C4"])
    file = open_recording(path)
    assert (file.channels, file.start_clock_s) == (("C3", "PZ"), 10 * 3600 + 7)


@pytest.mark.parametrize(
    ("ending", "old", "new"),
    [
        (".vhdr", b"=night.", b"=before_renaming."),
        (".vhdr", "µV".encode(), "μV".encode()),
        (".vhdr", b"\n", b"\r"),
        (".lay", b"File=night", b"File=C:\\EEG\\NIGHT"),
        (".lay", b"BirthDate=01/02/80", b"BirthDate="),
        (".lay", b"/2001", b"/01"),
        (".lay", b"Lee", b"M\xfcller"),
    ],
)
def test_headers_are_read_as_labs_leave_them(tmp_path, ending, old, new):
    write = write_persyst if ending == ".lay" else write_brainvision
    header = write(tmp_path / f"night{ending}", SAMPLES, RATE, LABELS, SEIZURE)
    header.write_bytes(header.read_bytes().replace(old, new))
    dataset = folder.load(tmp_path)
    assert (dataset.recordings[0].seizures, dataset.left_out) == (((20, 35),), ())
    np.testing.assert_allclose(dataset.recordings[0].read(), SAMPLES[:3], atol=1e-3)
    file = open_recording(header)
    assert (str(file.start_day), file.start_clock_s) == ("2001-03-02", 36_000)


def test_marks_beyond_a_short_data_file_or_in_a_lost_file_do_not_vanish(tmp_path):
    write_brainvision(tmp_path / "a.vhdr", SAMPLES[:, :640], RATE, LABELS, SEIZURE)
    write_good(tmp_path / "b.edf")
    write_brainvision(tmp_path / "c.vhdr", SAMPLES, RATE, LABELS).with_suffix(".vmrk").unlink()
    left_out = folder.load(tmp_path, unlabelled="seizure_free").left_out
    assert sorted(entry.name for entry in left_out) == ["a.vhdr", "c.vhdr"]


def test_without_mne_the_rest_is_read_and_the_reason_gives_the_command(tmp_path, monkeypatch):
    write_brainvision(tmp_path / "a.vhdr", SAMPLES, RATE, LABELS, SEIZURE)
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(InputError, match=r"needs MNE.*pip install 'seizurebench\[formats\]'"):
        folder.load(tmp_path)
    write_good(tmp_path / "b.edf")
    assert [entry.name for entry in folder.load(tmp_path).left_out] == ["a.vhdr"]


def test_every_file_that_looks_like_eeg_and_is_not_read_is_counted(tmp_path):
    good = write_good(tmp_path / "good.edf").read_bytes()
    contents = {
        "empty.edf": b"", "cut.edf": good[:5000], "page.vhdr": b"<html>", "noise.set": good,
        "junk.fif": good, "void.lay": b"", "nicolet.e": b"x", "night.TRC": b"x",
        "kohden.EEG": b"x", "lone.fdt": b"x", "packed.edf.gz": b"x",
    }  # fmt: skip
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    write_brainvision(tmp_path / "bare.vhdr", SAMPLES, RATE, LABELS).with_suffix(".eeg").unlink()
    write_eeglab(tmp_path / "short.set", SAMPLES, RATE, LABELS).with_suffix(".fdt").write_text("")
    (tmp_path / "old.rec").write_bytes(good)
    savemat(tmp_path / "hour.mat", {"EEG": SAMPLES})
    np.savetxt(tmp_path / "headset.csv", SAMPLES.T + 4000, "%.2f", ",", header="AF3,T7,T8,AF4")
    with ZipFile(tmp_path / "week2.zip", "w") as archive:
        archive.writestr("a.edf", good)
    (tmp_path / "net.mff").mkdir()
    (tmp_path / "net.mff" / "signal1.bin").write_bytes(good)
    dataset = folder.load(tmp_path)
    reasons = {entry.name: entry.reason for entry in dataset.left_out}
    assert [recording.name for recording in dataset.recordings] == ["good.edf", "old.rec"]
    others = "bare.vhdr", "short.set", "hour.mat", "headset.csv", "week2.zip", "net.mff"
    assert {*reasons} == {*contents, *others}
    assert "Recording.from_array" in reasons["hour.mat"]
    assert "Micromed" in reasons["night.TRC"]


def test_what_only_goes_with_a_recording_is_not_counted(tmp_path):
    write_good(tmp_path / "a.edf")
    for name in ("a_filtered.npy", "model.pkl", "video.mp4", "x-ica.fif", "report.pdf"):
        (tmp_path / name).write_bytes(bytes(20_000))
    savemat(tmp_path / "info.mat", {"fs": RATE})
    dataset = folder.load(tmp_path)
    assert ([recording.name for recording in dataset.recordings], dataset.left_out) == (
        ["a.edf"],
        (),
    )


@pytest.mark.parametrize(("seconds", "is_a_copy"), [(60, True), (40, False)])
def test_a_second_format_under_one_name_is_counted_and_a_problem_only_if_it_differs(
    tmp_path, seconds, is_a_copy
):
    write_good(tmp_path / "a.edf")
    write_brainvision(tmp_path / "a.vhdr", SAMPLES[:, : seconds * RATE], RATE, LABELS, SEIZURE)
    dataset = folder.load(tmp_path)
    assert [entry.name for entry in (*dataset.recordings, *dataset.left_out)] == ["a.edf", "a.vhdr"]
    checked = examine(tmp_path)
    assert (checked.left_out, not checked.problems) == (dataset.left_out, is_a_copy)


def test_a_fif_file_whose_channels_have_no_types_is_read_by_their_labels(tmp_path):
    import mne

    raw = mne.io.RawArray(SAMPLES * 1e-6, mne.create_info(LABELS, RATE), verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    assert open_recording(tmp_path / "a_raw.fif").channels == ("FP1", "T7", "CZ")


@pytest.mark.posix
def test_archives_and_links_that_were_never_fetched_are_named_with_their_cure(tmp_path):
    with ZipFile(tmp_path / "archive.zip", "w") as archive:
        archive.writestr("data.csv", "1,2")
    assert examine(tmp_path).problems == ("archive.zip is left out: it is packed; unpack it",)
    write_good(tmp_path / "a.edf")
    (tmp_path / "b.tar.gz").write_bytes(bytes(20_000))
    (tmp_path / "c.edf").symlink_to(tmp_path / ".git/annex/absent")
    reasons = {entry.name: entry.reason for entry in folder.load(tmp_path).left_out}
    assert reasons.keys() == {"b.tar.gz", "c.edf"}
    assert "unpack" in reasons["b.tar.gz"]
    assert "datalad get" in reasons["c.edf"]


def test_a_path_that_is_right_is_not_blamed(tmp_path):
    header = ",".join(["Unnamed", *(f"X{n}" for n in range(1, 179)), "y"])
    (table := tmp_path / "data.csv").write_text(f"{header}\nX21.V1.791,{'12,' * 178}4\n")
    for load in (folder.load, bonn.load):
        for path in (tmp_path, table):
            with pytest.raises(InputError, match=r"leaks.*dataset=bonn") as raised:
                load(path)
            assert "correct" not in str(raised.value)
    table.unlink()
    savemat(tmp_path / "a.mat", {"EEG": SAMPLES[:, :10]})
    (problem,) = examine(tmp_path).problems
    assert "a.mat" in problem
    assert "Recording.from_array" in problem
