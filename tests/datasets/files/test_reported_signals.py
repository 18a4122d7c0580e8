"""Folders after public bug reports, each against what its expected.json asks for."""

import json

import pytest

from seizurebench.datasets import folder
from seizurebench.datasets.check import examine

SEIZURE = ((20, 35),)
CASES = {
    # The words of expected.json that a case is held to; files read; left out; words said.
    "microvolts-called-mv": ("15,000 µV", 1, [], ["15,000 µV", "dataset.unit=uV"]),
    "volts-called-uv": ("0.000015 µV", 1, [], ["0.00001", "dataset.unit=V"]),
    "gap-of-zeros": ("38-60 s are flat", 1, [], ["flat at 38-60 s", "set aside 38-60 s"]),
    "nothing-recorded": ("all is flat", 0, ["a.edf"], ["flat throughout"]),
    "dead-channel": ("C4 is flat", 1, [], ["C4 is flat"]),
    "mixed-formats": ("cy's recording is read", 3, [], []),
    "headset-counters": ("The five electrodes", 1, [], ["('AF3', 'T7', 'PZ', 'T8', 'AF4')"]),
    "bids-brainvision": ("20-35 s in three patients", 3, [], ["sub-01", "sub-02", "sub-03"]),
    "folder-fif": ("20-35 s", 1, [], []),
    "students-table": ("points to dataset=bonn", 0, ["data.csv"], ["leaks", "dataset=bonn"]),
    "matlab-hours": ("Recording.from_array", 0, ["ID01_1h.mat"], ["Recording.from_array"]),
    "one-empty-file": ("left out and counted", 3, ["cy/b.edf"], ["it is empty"]),
}


@pytest.mark.parametrize("case", CASES)
def test_a_reported_folder_is_read_as_expected(real_data, case):
    root = real_data / "reported-folders"
    asked, n_files, left_out, words = CASES[case]
    assert asked in json.loads((root / "expected.json").read_text(encoding="utf-8"))[case]
    checkup = examine(root / case)
    assert [recording.seizures for recording in checkup.recordings if recording.seizures] == [
        SEIZURE
    ] * n_files
    assert [entry.name for entry in checkup.left_out] == left_out
    assert len(checkup.problems) == len(left_out)
    assert [word for word in words if word not in str(checkup)] == []
    assert "correct the path" not in str(checkup)


def test_the_reported_gap_is_no_background(real_data):
    dataset = folder.load(real_data / "reported-folders" / "gap-of-zeros")
    assert ([recording.span for recording in dataset.recordings], dataset.set_aside_s) == (
        [(0, 38)],
        22,
    )
