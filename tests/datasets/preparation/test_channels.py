import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seizurebench.datasets.channel_names import canonical
from seizurebench.datasets.edf import read_edf
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.channels import BIPOLAR, available, pick
from seizurebench.datasets.recording import Recording
from support.edf import write_edf


def constant(**levels):
    names = [name.replace("_", "-") for name in levels]
    samples = [[level] * 4 for level in levels.values()]
    return Recording.from_array(samples, name="night", rate=4, channels=names)


@pytest.mark.parametrize(
    ("label", "name"),
    {
        "EEG Fp1-Ref": "FP1", "EEG FP1-LE": "FP1", "Fc5.": "FC5", "Cz..": "CZ", "t3": "T7",
        "T4-T6": "T8-P8", "01": "O1", "P3-01": "P3-O1", "T8-P8-0": "T8-P8", "Fp1-Avg": "FP1-AVG",
        "F7-CS2": "F7-CS2", "C3:A2": "C3-A2", "C3M2": "C3-M2", "Fp1 - F7": "FP1-F7",
        "EEG_Fz": "FZ", "POL LA1": "LA1", "EEG Channel-1": "CHANNEL-1", "EEG": "EEG",
    }.items(),
)  # fmt: skip
def test_vendor_labels_have_one_spelling(label, name):
    assert canonical(label) == canonical(name) == name


@given(st.text(max_size=16))
def test_any_label_can_be_picked_by_itself(label):
    recording = Recording.from_array([[1], [2]], name="a", rate=1, channels=["x" * 20, label])
    assert pick(recording, [label]).read().tolist() == [[2]]


def test_channels_are_picked_by_name_in_any_order_and_twice():
    picked = pick(constant(C3_P3=1, T8_P8=2), ["t4-t6", "C3-P3", "T8-P8"])
    assert picked.channels == ("T8-P8", "C3-P3", "T8-P8")
    assert picked.read()[:, 0].tolist() == [2, 1, 2]


@pytest.mark.parametrize("reference", ["", "_CS2", "_AVG", "_LE", "_CZ"])
def test_a_pair_is_the_difference_of_two_channels_with_one_reference(reference):
    recording = constant(**{f"T7{reference}": 2, f"F7{reference}": 7})
    assert available(recording, BIPOLAR) == ("F7-T7",)
    assert pick(recording, ["F7-T7", "T7-F7"]).read()[:, 0].tolist() == [5, -5]


def test_a_reversed_pair_changes_its_sign():
    assert pick(constant(P7_T7=3), ["T7-P7"]).read()[0, 0] == -3


@pytest.mark.parametrize("other", ["T7_LE", "T7_AVG", "T7_CS2", "T7_A1"])
def test_different_references_are_never_mixed(other):
    recording = constant(F7=7, **{other: 2})
    assert available(recording, ["F7-T7", "T7", other.replace("T7_", "F7-")]) == ()


def test_a_missing_channel_is_an_error_that_lists_the_choices():
    with pytest.raises(InputError, match="night has no channel O1; choose from C3, C4"):
        pick(constant(C3=1, C4=2), ["C3", "O1"])


def test_picking_what_is_there_returns_the_recording_itself():
    recording = constant(T7=1, C4=2)
    assert pick(recording, ["T3", "c4"]) is recording


def test_picks_of_picks_from_a_file_reach_the_right_rows(tmp_path):
    samples = np.random.default_rng(0).normal(0, 30, (5, 64))
    path = write_edf(tmp_path / "a.edf", samples, 32, ["Cz", "T5", "O2", "F7", "T3"])
    (recording,) = read_edf(path).recordings(name="a")
    twice = pick(pick(recording, ["F7-T7", "CZ", "T7-P7"]), ["P7-T7", "CZ"])
    np.testing.assert_allclose(twice.read(), [samples[1] - samples[4], samples[0]], atol=0.01)
