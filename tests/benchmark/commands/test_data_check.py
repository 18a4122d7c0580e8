import json
import shutil

import pytest

from seizurebench.commands.data_check import check
from support.edf import write_noise, write_run


@pytest.fixture
def run(capsys):
    def run(path):
        status = check(path, as_json=True)
        report = json.loads(capsys.readouterr().out)
        assert status == (2 if report["problems"] else 0)
        return report

    return run


@pytest.fixture
def ward(tmp_path):
    gapped = tmp_path / "p1" / "[b]a.edf"
    write_noise(gapped, 4, ["EEG T3-Ref", "ECG"], record_onsets=[0, 1, 50, 51])
    (tmp_path / "seizures.csv").write_text("file,patient,start,end\np1/[b]a.edf,Ann,1.5,50.5\n")
    return tmp_path


def test_a_file_with_gaps_is_one_entry_on_its_own_time_axis(run, ward):
    report = run(ward)
    assert report["problems"] == []
    assert report["recordings"] == [
        {
            "file": "p1/[b]a.edf",
            "patient": "Ann",
            "channels": ["T7"],
            "rate": 32,
            "duration_s": 4,
            "seizures": [[1.5, 50.5]],
            "labelled": True,
            "notes": ["dropped 'ECG': not EEG", "gaps divide it into 2 stretches"],
        }
    ]


def test_every_problem_comes_at_once_and_one_file_has_only_its_own(run, ward):
    write_noise(ward / "late.edf")
    write_noise(ward / "forgotten.edf")
    (ward / "page.edf").write_text("<html>")
    with (ward / "seizures.csv").open("a") as table:
        table.write("late.edf,,30,40\nlate.edf,,9,3\ngone.edf,,1,2\n")
    problems = run(ward)["problems"]
    names = ["gone.edf", "late.edf", "page.edf", "forgotten.edf"]
    assert [sum(name in problem for problem in problems) for name in names] == [1, 2, 1, 1]
    single = run(ward / "p1" / "[b]a.edf")
    assert (single["recordings"][0]["seizures"], single["problems"]) == ([[1.5, 50.5]], [])


def test_a_lone_file_is_sound_but_unlabelled_until_it_has_a_sidecar(run, tmp_path):
    path = write_noise(tmp_path / "sub-07_eeg.edf")
    report = run(path)
    assert (report["recordings"][0]["labelled"], report["problems"]) == (False, [])
    (tmp_path / "sub-07_events.tsv").write_text("onset\tduration\teventType\n2\t3\tsz\n")
    (entry,) = run(path)["recordings"]
    assert (entry["patient"], entry["seizures"]) == ("sub-07", [[2, 5]])


@pytest.mark.parametrize("name", ["absent.edf", "."])
def test_a_path_without_recordings_is_a_problem(run, tmp_path, name):
    assert str(tmp_path) in run(tmp_path / name)["problems"][0]


def test_equal_problems_are_told_once(tmp_path, capsys):
    for number in range(5):
        write_noise(tmp_path / f"{number}.edf", 2)
        (tmp_path / f"page{number}.edf").write_text("<html>")
    assert check(tmp_path, as_json=False) == 2
    text = capsys.readouterr().out
    assert (text.count("seizures.csv"), text.count("is not an EDF")) == (1, 1)
    assert "0.edf and 4 more are left out" in text


def test_marks_are_counted_and_the_printed_declaration_settles_them_once_edited(run, tmp_path):
    write_run(tmp_path, events="trial_type|20,0,onset|35,0,offset|1,0,cough|2,0,cough")
    report = run(tmp_path)
    assert "marks.yaml" in report["problems"][0]
    counts = [(mark["text"], mark["count"]) for mark in report["marks"]]
    assert counts == [("onset", 1), ("offset", 1), ("cough", 2)]
    (tmp_path / "marks.yaml").write_text(report["declaration"])
    assert run(tmp_path) == report
    edited = report["declaration"].replace("onset:", 'onset:\n  - "onset"')
    (tmp_path / "marks.yaml").write_text(edited.replace("end:", 'end:\n  - "offset"'))
    assert run(tmp_path)["recordings"][0]["seizures"] == [[20, 35]]


def test_patients_who_are_one_person_are_one_as_in_a_run(run, tmp_path):
    for subject in ("01", "02", "03"):
        write_run(tmp_path, subject)
    (tmp_path / "participants.tsv").write_text("participant_id\tperson\nsub-01\tA\nsub-03\ta\n")
    patients = [recording["patient"] for recording in run(tmp_path)["recordings"]]
    assert patients == ["sub-01", "sub-02", "sub-01"]


def test_the_text_shows_names_as_they_are(ward, capsys):
    assert check(ward, as_json=False) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].split() == ["p1/[b]a.edf", "Ann", "1", "32", "4", "1.5-50.5"]
    assert lines[-1] == "Layout folder: 4 s, 1 file, 1 patient, 1 seizure, 0 problems"


@pytest.mark.parametrize(
    ("name", "layout", "files"),
    [
        ("chbmit-raw", "folder", 29),
        ("long", "folder", 3),
        ("chbmit-clips", "bids", 38),
        ("siena-clips", "bids", 40),
        ("bonn", "bonn", 500),
    ],
)
def test_real_layouts_are_recognised(run, real_data, name, layout, files):
    report = run(real_data / name)
    assert (report["layout"], len(report["recordings"]), report["problems"]) == (layout, files, [])


def test_of_the_real_samples_only_the_one_without_signals_is_refused(run, real_data):
    samples = sorted((real_data / "edf-samples").glob("*/*"))
    assert [path.name for path in samples if run(path)["problems"]] == ["SC4001EC-Hypnogram.edf"]


def test_a_chbmit_file_gets_its_seizures_from_the_real_summary(run, real_data, tmp_path):
    path = write_noise(tmp_path / "chb01" / "chb01_03.edf", 3600, rate=4)
    shutil.copy(real_data / "chbmit-metadata" / "chb01" / "chb01-summary.txt", path.parent)
    for report in (run(path), run(tmp_path)):
        assert (report["layout"], report["recordings"][0]["seizures"]) == ("chbmit", [[2996, 3036]])


@pytest.mark.parametrize("part", [".", "p1/[b]a.edf"])
def test_a_table_may_lie_outside_the_folder(cli, ward, tmp_path_factory, part):
    table = (ward / "seizures.csv").rename(tmp_path_factory.mktemp("notes") / "list.csv")
    report = json.loads(cli("data", "check", ward / part, "--table", table, "--json").out)
    assert [
        (recording["patient"], recording["seizures"]) for recording in report["recordings"]
    ] == [("Ann", [[1.5, 50.5]])]
