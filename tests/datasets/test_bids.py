import pytest

from seizurebench.datasets import bids
from seizurebench.datasets.errors import InputError
from support.edf import write_noise


def add_run(root, subject, session=1, run=1, events="0\t20\tbckg"):
    stem = f"sub-{subject}_ses-{session}_run-{run}"
    path = write_noise(root / f"sub-{subject}" / f"ses-{session}" / "eeg" / f"{stem}_eeg.edf")
    if events is not None:
        path.with_name(f"{stem}_events.tsv").write_text(f"onset\tduration\teventType\n{events}\n")
    return path


def test_recordings_come_in_natural_order_with_their_patient_and_seizures(tmp_path):
    for place in [("02", 1, 1), ("01", 10, 1), ("01", 2, 10), ("01", 2, 9)]:
        add_run(tmp_path, *place, events=f"{place[2]}\t2\tsz_foc\n0\t1\timpd")
    dataset = bids.load(tmp_path)
    assert [(each.name, each.patient, each.seizures) for each in dataset.recordings] == [
        ("sub-01_ses-2_run-9", "sub-01", ((9, 11),)),
        ("sub-01_ses-2_run-10", "sub-01", ((10, 12),)),
        ("sub-01_ses-10_run-1", "sub-01", ((1, 3),)),
        ("sub-02_ses-1_run-1", "sub-02", ((1, 3),)),
    ]
    assert bids.looks_like(tmp_path)
    assert not dataset.partial


def test_copies_and_hidden_files_are_ignored(tmp_path):
    path = add_run(tmp_path, "01")
    path.with_name(f"._{path.name}").write_bytes(b"junk")
    for folder in ("sourcedata", "derivatives/clean", ".git"):
        add_run(tmp_path / folder, "01")
    assert len(bids.load(tmp_path).recordings) == 1


def test_a_recording_without_events_is_left_out_and_an_unknown_type_is_noted(tmp_path):
    add_run(tmp_path, "01", events="1\t2\teyes closed")
    add_run(tmp_path, "02", events=None)
    dataset = bids.load(tmp_path)
    assert [entry.patient for entry in dataset.left_out] == ["sub-02"]
    assert "'eyes closed' for background" in dataset.notes[0]
    with pytest.raises(InputError, match=r"no events\.tsv"):
        bids.load(tmp_path, patients=2)


def test_every_problem_is_listed_and_other_patients_can_still_be_loaded(tmp_path):
    add_run(tmp_path, "01")
    add_run(tmp_path, "02", events="15\t60\tsz")
    add_run(tmp_path, "03").write_text("<html>404</html>")
    add_run(tmp_path, "04").unlink()
    found = bids.inventory(tmp_path)
    assert [recording.patient for recording in found.dataset().recordings] == ["sub-01"]
    assert len(found.problems) == 3
    with pytest.raises(
        InputError, match=r"(?s)sub-02.*outside.*sub-03.*not an EDF.*sub-04.*no EDF"
    ):
        bids.load(tmp_path)
    assert bids.load(tmp_path, patients=[1]).subset


@pytest.mark.parametrize(
    ("name", "fault"), [("absent", "is not a folder"), (".", "dataset=folder")]
)
def test_a_wrong_path_says_what_to_do(tmp_path, name, fault):
    with pytest.raises(InputError, match=fault):
        bids.load(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "patients", "seizures", "seconds", "channels"),
    [("chbmit-clips", 8, 38, 5730, 2), ("siena-clips", 7, 20, 2425, 17)],
)
def test_real_clips_have_their_known_totals(real_data, name, patients, seizures, seconds, channels):
    recordings = bids.load(real_data / name).recordings
    assert len({recording.patient for recording in recordings}) == patients
    assert sum(len(recording.seizures) for recording in recordings) == seizures
    assert sum(recording.duration_s for recording in recordings) == seconds
    assert {len(recording.read(0, 1)) for recording in recordings} == {channels}
