import pytest

from seizurebench.datasets import folder
from seizurebench.datasets.errors import InputError
from support.edf import write_noise


@pytest.fixture
def ward(tmp_path):
    for baby, seconds in [(1, 60), (2, 60), (3, 50)]:
        write_noise(tmp_path / f"eeg{baby}.edf", seconds)
    for annotator, end in [("A", 35), ("B", 30), ("C", 38)]:
        rows = [f"{int(20 <= s < end)}," * 2 + ("0" if s < 50 else "") for s in range(60)]
        (tmp_path / f"annotations_2017_{annotator}.csv").write_text("\n".join(["1,2,3", *rows]))
    return tmp_path


@pytest.mark.parametrize(
    ("annotator", "end"), [("majority", 35), ("consensus", 30), ("any", 38), ("b", 30)]
)
def test_each_baby_has_the_seconds_that_enough_annotators_marked(ward, annotator, end):
    recordings = folder.load(ward, annotator=annotator).recordings
    assert [(recording.patient, recording.seizures) for recording in recordings] == [
        ("eeg1", ((20, end),)),
        ("eeg2", ((20, end),)),
        ("eeg3", ()),
    ]


def test_an_unknown_annotator_is_refused_with_the_choices(ward):
    with pytest.raises(InputError, match="use A, B, C, majority"):
        folder.load(ward, annotator="D")


def test_a_file_that_outlasts_its_column_is_left_out(ward):
    write_noise(ward / "eeg3.edf", 60)
    assert [entry.name for entry in folder.load(ward).left_out] == ["eeg3.edf"]


@pytest.mark.parametrize(
    ("name", "said"), [("annotations_2017_A.csv", "both annotator A's"), ("eeg1.edf", "named eeg1")]
)
def test_one_sites_table_never_labels_another_sites_file(ward, name, said):
    (ward / "other").mkdir()
    (ward / "other" / name).write_bytes((ward / name).read_bytes())
    with pytest.raises(InputError, match=said):
        folder.load(ward)
