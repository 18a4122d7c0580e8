"""Whole folders that are made after public bug reports. expected.json describes each result."""

import json

import pandas as pd
import pytest

from seizurebench.datasets.check import examine

ONE_SEIZURE = {"a.edf": (None, ((20, 35),))}
READ = {
    "table-description": ONE_SEIZURE,
    "table-denied-in-a-remark": ONE_SEIZURE,
    "table-dates-and-times": ONE_SEIZURE,
    "mne-csv-sidecar": ONE_SEIZURE,
    "marker-with-its-type": ONE_SEIZURE,
    "table-of-files": {"a.edf": (None, ())},
    "seizure-across-files": {"ann/a.edf": ("ann", ((50, 60),)), "ann/b.edf": ("ann", ((0, 10),))},
    "folder-for-each-visit": {
        f"P0{n}_visit{visit}/eeg.edf": (f"P0{n}", ((20, 35),)) for n in "123" for visit in "12"
    },
    "table-animal-column": {
        f"week{week}/m{n}.edf": (f"m{n}", ((20, 35),)) for n in "123" for week in "12"
    },
}
ADVISED = {
    "students-table": ("data.csv", "leaks", "dataset=bonn"),
    "matlab-hours": ("ID01_1h.mat", "Recording.from_array"),
}


def check(real_data, case):
    cases = real_data / "reported-folders"
    assert case in json.loads((cases / "expected.json").read_text(encoding="utf-8"))
    return examine(cases / case)


@pytest.mark.parametrize("case", READ)
def test_the_folder_gives_its_patients_and_seizures(real_data, case):
    checkup = check(real_data, case)
    assert {
        recording.file: (recording.patient, recording.seizures) for recording in checkup.recordings
    } == READ[case]
    assert checkup.problems == ()


@pytest.mark.parametrize("case", ADVISED)
def test_what_is_not_read_gets_advice_that_helps(real_data, case):
    problems = " ".join(check(real_data, case).problems)
    assert [part for part in ADVISED[case] if part not in problems] == []
    assert "correct the path" not in problems


@pytest.mark.parametrize("name", ["archive.zip", "data.csv.gz", "data.xlsx"])
def test_the_students_table_is_known_when_packed_or_saved_as_a_workbook(tmp_path, name):
    table = pd.DataFrame([range(179)] * 2, columns=[*(f"X{n + 1}" for n in range(178)), "y"])
    if name.endswith(".xlsx"):
        table.to_excel(tmp_path / name)
    elif name.endswith(".zip"):
        table.to_csv(tmp_path / name, compression={"method": "zip", "archive_name": "data.csv"})
    else:
        table.to_csv(tmp_path / name)
    assert "dataset=bonn" in " ".join(examine(tmp_path).problems)


def test_a_folder_of_other_files_is_told_what_it_holds(tmp_path):
    (tmp_path / "ann.csv").write_text("C3,C4\n1.5,-2")
    assert "only ann.csv; if those hold the EEG" in " ".join(examine(tmp_path).problems)
