import pytest

from seizurebench.datasets import bids, folder
from support.edf import write_noise, write_run


def write_marked(path, text, page):
    """A file whose one mark, from 20 to 35 s, is in a code page."""
    raw = text.encode(page)
    write_noise(path, 60, annotations=[(20, 15, "x" * len(raw))])
    path.write_bytes(path.read_bytes().replace(b"\x14" + b"x" * len(raw), b"\x14" + raw))


@pytest.mark.parametrize(
    ("text", "page", "marks"),
    [
        ("発作", "cp932", None),
        ("癫痫发作", "gbk", None),
        ("發作", "gbk", None),
        ("ひきつけ", "cp932", {"seizure": ["ひきつけ"]}),
        ("Припадок", "cp1251", {"seizure": ["припадок"]}),
    ],
)
def test_marks_in_a_devices_code_page_are_read(tmp_path, text, page, marks):
    write_marked(tmp_path / "a.edf", text, page)
    assert folder.load(tmp_path, marks=marks).recordings[0].seizures == ((20, 35),)


def test_a_marker_of_one_sample_is_no_seizure_of_one_sample(tmp_path):
    write_noise(tmp_path / "a.edf", 60, annotations=[(20, 0.004, "Seizure")])
    write_noise(tmp_path / "b.edf", 60, annotations=[(20, 1, "Seizure"), (35, 1, "Seizure end")])
    dataset = folder.load(tmp_path)
    assert [(recording.name, recording.seizures) for recording in dataset.recordings] == [
        ("b.edf", ((20, 35),))
    ]
    assert [(entry.name, entry.seizures) for entry in dataset.left_out] == [("a.edf", 1)]


def test_annotations_count_where_the_sidecar_is_silent_and_are_noted_where_it_is_not(tmp_path):
    for run, events in enumerate([None, "trial_type|1,2,cough", "eventType|0,60,bckg"]):
        write_run(tmp_path, run=run, events=events, annotations=[(20, 15, "seizure")])
    dataset = bids.load(tmp_path)
    assert [recording.seizures for recording in dataset.recordings] == [
        ((20, 35),),
        ((20, 35),),
        (),
    ]
    assert "run-2: its annotation 'seizure' is no seizure in the sidecar" in dataset.notes[-1]


@pytest.mark.parametrize(
    "unread", [None, "b.edf.seizures", "b.lbl", "b_annotations.txt", "b-annot.fif", "marks"]
)
def test_seizure_free_is_advised_only_if_all_was_read(tmp_path, unread):
    write_noise(tmp_path / "a.edf")
    write_noise(tmp_path / "b.edf")
    if unread == "marks":
        write_marked(tmp_path / "b.edf", "ひきつけ", "cp932")
    elif unread:
        (tmp_path / unread).write_text("20 35")
    reasons = " ".join(entry.reason for entry in folder.inventory(tmp_path).left_out)
    assert ("seizure_free" in reasons) == (unread is None)
    assert ("ひきつけ" if unread == "marks" else unread or "a") in reasons


def test_a_file_with_a_sidecar_that_is_not_read_is_never_taken_for_seizure_free(tmp_path):
    write_noise(tmp_path / "a.edf")
    write_noise(tmp_path / "b.edf").with_suffix(".lbl").write_text("20 35")
    dataset = folder.load(tmp_path, unlabelled="seizure_free")
    assert [entry.name for entry in dataset.left_out] == ["b.edf"]
