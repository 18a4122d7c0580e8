"""One person is one patient, however the lab has named its folders."""

import json
from pathlib import Path

import pytest

from seizurebench.cli import main
from seizurebench.datasets import bids, folder
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.folder.patients import assign_patients
from support.edf import patch, write_noise, write_run

ROOT = Path("/no/such/folder")


def assign(paths, headers=(), table=()):
    """The files' patients, the notes and the problems."""
    files = [ROOT / f"{path}.edf" for path in paths]
    stated, fields = (dict(zip(files, values, strict=False)) for values in (table, headers))
    owners, notes, problems = assign_patients(ROOT, files, stated, fields)
    return list(owners.values()), " ".join(notes), " ".join(problems)


def twice_each(form, people=("P01", "P02")):
    return [form.format(who=who, n=n, ab="ab"[n - 1]) for who in people for n in (1, 2)]


@pytest.mark.parametrize("people", [("P01", "P02"), ("ann", "bob"), ("EP7", "EP8"), ("101", "102")])
@pytest.mark.parametrize(
    "form",
    [
        "{who}_visit{n}/eeg",
        "{who} - Night {n}/eeg",
        "{who}-ses-0{n}/eeg",
        "{who}_V{n}/eeg",
        "{who}_Nacht_{ab}/eeg",
        "day{n}_{who}/eeg",
        "{who}_2021-03-0{n}/eeg",
        "2021030{n}_{who}/eeg",
        "{who} (0{n}.03.2021)/eeg",
        "week{n}/{who}/eeg",
        "Visit {n}/{who}/eeg",
        "0{n}-Mar-2021/{who}/eeg",
        "epilepsy/{who}/v{n}/eeg",
        "group A/{who}_followup{n}/eeg",
    ],
)
def test_a_folder_for_each_visit_is_not_a_patient(form, people):
    patients, _, problems = assign(twice_each(form, people))
    assert (patients, problems) == ([people[0]] * 2 + [people[1]] * 2, "")


@pytest.mark.parametrize(
    ("form", "people"),
    [
        *((form, ("P01", "P02")) for form in ("{who}{ab}/x", "{who}_T{n}/x", "{who}_{n}/x")),
        ("{who}_{ab}", ("Patient 3", "Patient 4")),
        ("Boston/{who}/rec{n}", ("rat1", "rat2")),
        ("week{n}/{who}", ("m1", "m2")),
        ("{who}_night{n}", ("ann", "bob")),
        ("{who}/p{n}", ("ann", "bob")),
        ("{who}/rec{n}", ("control_1", "control_2")),
        ("{who}/rec{n}", ("HUP_064", "HUP_065")),
        ("{who}/rec{n}", ("smith_john", "smith_mary")),
        *(("{who}/{ab}", people) for people in [("EEG001", "EEG002"), ("01-001", "H01")]),
        *(("{who}/{ab}", people) for people in [("Day", "Lee"), ("19870112", "44120987")]),
        ("patients/{who}_visit{n}/eeg", ("Chan", "Lee")),
        ("Epilepsy Study/{who}/{ab}", ("ann", "bob")),
        ("{who}/{ab}", ("study001", "study002")),
    ],
)
def test_the_person_is_found_in_the_path(form, people):
    patients, _, problems = assign(twice_each(form, people))
    assert (patients, problems) == ([people[0]] * 2 + [people[1]] * 2, "")


@pytest.mark.parametrize("form", ["day{n}/rec{who}", "night{n}/part{who}", "week{n}/{who}"])
def test_files_that_only_count_themselves_have_no_patient(form):
    patients, notes, _ = assign(twice_each(form, "12"))
    assert patients == [None] * 4
    assert "patients.csv" in notes


@pytest.mark.parametrize(
    "paths",
    [
        twice_each("{who}_{n}/eeg", ("ann", "bob")),
        twice_each("{who}{ab}/eeg", ("EP01", "EP02")),
        ["ann/eeg", "ann2/eeg", "bob/eeg", "bob2/eeg"],
        ["WT/mouse1/a", "KO/mouse1/a", "WT/mouse2/a", "KO/mouse2/a"],
        ["ann_left/a", "ann_foo/a", "bob_up/a", "bob_in/a"],
        ["baseline/ann/a", "keppra/ann/a", "baseline/bob/a", "keppra/bob/a"],
        ["Boston/P01", "Paris/P01", "Boston/P02", "Paris/P02"],
    ],
)
def test_paths_that_can_be_read_both_ways_need_the_headers_or_the_table(paths):
    assert "may be of one patient or two" in assign(paths)[2]
    for names in (["S1", "S1", "S2", "S2"], ["Ada", "Bo", "Cy", "Di"]):
        for evidence in ({"headers": [f"X X X {name}" for name in names]}, {"table": names}):
            patients, _, problems = assign(paths, **evidence)
            assert (len(set(patients)), problems) == (len(set(names)), "")


@pytest.mark.parametrize(
    "headers",
    [
        ["X X X X"] * 4,
        ["Anonymous", "", "X F X Female_33yr", "0 M 01-JAN-1900 No_Name"],
        ["STUDY7 X X X"] * 4,
        ["E1001 X X X", "E1002 X X X", "E1003 X X X", "E1004 X X X"],
        ["1 F 02-MAY-1951 Ann_Lee", "2 F 02-MAY-1951 Lee,Ann", "3 M 07-JUN-1960 Bob", "X X X X"],
        ["ann_visit1", "ann_visit2", "bob_visit1", "bob_visit2"],
    ],
)
def test_headers_that_say_nothing_or_agree_leave_the_folders_as_they_are(headers):
    patients, _, problems = assign(twice_each("{who}/{n}", ("ann", "bob")), headers)
    assert (patients, problems) == (["ann", "ann", "bob", "bob"], "")


def test_headers_name_the_patients_where_nothing_else_does_but_keep_their_secrets():
    codes = [f"{code} X X X" for code in ("P01", "P01", "P02")]
    assert assign("abc", codes)[0] == ["P01", "P01", "P02"]
    names = [f"{n} F 02-MAY-1951 {name}" for n, name in enumerate(("Ann", "Ann", "Eve"), 4711)]
    assert assign("abc", names)[0] == ["header-1", "header-1", "header-2"]
    assert assign("abc", ["E1001", "E1002", "E1003"])[0] == [None] * 3


@pytest.mark.parametrize(
    ("paths", "evidence"),
    [
        (["ann/a", "bob/a", "cy/a"], {"headers": ["4711 X X X", "4711 X X X", "4712 X X X"]}),
        (["ward/a", "ward/b"], {"headers": ["P01 X X X", "P02 X X X"]}),
        (["P01/a", "P02/a"], {"headers": ["P02 X X X", "P01 X X X"]}),
        (["a", "b", "c"], {"table": "xyz", "headers": ["P1", "P1", "P2"]}),
        (["P01/a", "P01/b"], {"table": ["ann", "bob"]}),
        (["P01/a", "P02/a"], {"table": ["P01", "P01"]}),
        (["ann/a", "ann/b", "bob/c"], {"table": ["ann", "bob", "bob"]}),
        (["ann_day1/a", "ann_day2/a", "bob_day1/a"], {"table": "123"}),
        (["a", "b", "c"], {"table": ["P01_1", "P01_2", "P02_1"]}),
        (["ann/ann_1", "ann/bob_2", "bob/bob_1"], {}),
        (["tp1/101", "tp2/101", "tp1/102", "tp2/102"], {}),
        (["T0/ann", "T1/ann", "T0/bob", "T1/bob"], {}),
        (["ann_1/a", "ann_2/a", "bob/a"], {}),
        ([f"{place}/{who}/a" for place in ("foo", "bar") for who in ("ann", "bob", "cy")], {}),
        (["P01/P01_a", "P01/P02_b", "P02/P02_a"], {}),
    ],
)
def test_evidence_that_disagrees_is_a_problem_with_a_cure(paths, evidence):
    assert "dataset.patient_from" in assign(paths, **evidence)[2]


@pytest.mark.parametrize(
    ("paths", "patients"),
    [
        (["SZ01/a", "HC01/a"], ["SZ01", "HC01"]),
        (["Li_Na/a", "Li_Wei/a", "Wu_Bo/a", "Wu_Lei/a"], ["Li_Na", "Li_Wei", "Wu_Bo", "Wu_Lei"]),
        (["01-001/a", "01-002/a", "02-001/a"], ["01-001", "01-002", "02-001"]),
        (["controls/ann/a", "dravet/bob/a", "dravet/cy/a"], ["ann", "bob", "cy"]),
    ],
)
def test_a_site_or_a_group_is_not_a_patient(paths, patients):
    assert assign(paths)[::2] == (patients, "")


@pytest.mark.parametrize(
    "paths", [["zork/ann/a", "zork/bob/a"], ["ann_left/a", "ann_foo/a", "bob/a"], ["EEG01/a"]]
)
def test_a_likely_reading_that_nothing_bears_out_is_noted_with_its_cure(paths):
    _, notes, problems = assign(paths)
    assert "If that is wrong" in notes
    assert not problems


@pytest.mark.parametrize("form", ["zork/{who}/{n}", "zork{ab}/{who}/eeg"])
def test_the_headers_show_which_level_of_folders_holds_the_people(form):
    headers = [f"{code} X X X" for code in (4711, 4711, 4712, 4712)]
    assert assign(twice_each(form, ("ann", "bob")), headers)[::2] == (["ann"] * 2 + ["bob"] * 2, "")


@pytest.mark.parametrize(
    ("cells", "patients"), [("AABB", list("AABB")), ("1212", [None] * 4), ("ABCD", [None] * 4)]
)
def test_a_column_of_ids_names_patients_if_it_sorts_the_files(tmp_path, cells, patients):
    for name in "wxyz":
        write_noise(tmp_path / f"{name}.edf", 2)
    rows = [f"{cell},{name},," for cell, name in zip(cells, "wxyz", strict=True)]
    (tmp_path / "seizures.csv").write_text("\n".join(["Study ID,file,start,end", *rows]))
    assert patients_of(tmp_path) == patients


def patients_of(root, **keys):
    return [
        recording.patient
        for recording in folder.load(root, unlabelled="seizure_free", **keys).recordings
    ]


def test_both_cures_settle_a_disagreement(tmp_path, capsys):
    for place, code in [("ann", "S1"), ("bob", "S1"), ("cy", "S2")]:
        patch(write_noise(tmp_path / place / "a.edf", 2), 8, f"{code} X X X", 80)
    with pytest.raises(InputError, match=r"ann/a\.edf and bob/a\.edf are of one patient"):
        patients_of(tmp_path)
    assert patients_of(tmp_path, patient_from="header") == ["S1", "S1", "S2"]
    assert patients_of(tmp_path, patient_from="folder") == ["ann", "bob", "cy"]
    main(["data", "check", str(tmp_path), "--patient-from", "header", "--json"])
    checked = json.loads(capsys.readouterr().out)["recordings"]
    assert [row["patient"] for row in checked] == ["S1", "S1", "S2"]
    (tmp_path / "patients.csv").write_text("file,patient\nann,ann\nbob/a.edf,ann")
    assert patients_of(tmp_path, patient_from="folder") == ["ann", "ann", "cy"]
    with pytest.raises(InputError, match="list all files"):
        patients_of(tmp_path)
    (tmp_path / "patients.csv").write_text("file,patient\nann,ann\nbob/a.edf,ann\ncy/,Cy")
    assert patients_of(tmp_path) == ["ann", "ann", "Cy"]


@pytest.mark.parametrize(
    "heading", ["animal", "Mouse ID", "rat_no", "Tier", "Patientennummer", "ID"]
)
def test_the_tables_column_names_animals_too(tmp_path, heading):
    paths = twice_each("x{n}/{who}", ("k7", "k8"))
    for path in paths:
        write_noise(tmp_path / f"{path}.edf", 2)
    rows = [f"{path[-2:]},{path},," for path in paths]
    (tmp_path / "seizures.csv").write_text("\n".join([f"{heading},file,start,end", *rows]))
    assert patients_of(tmp_path) == ["k7", "k7", "k8", "k8"]


def test_bids_subjects_whose_headers_name_one_patient_get_a_note(tmp_path):
    for subject, code in [("01", "4711"), ("02", "4711"), ("03", "4712")]:
        patch(write_run(tmp_path, subject), 8, f"{code} X X X", 80)
    assert "if sub-01 and sub-02 are one" in " ".join(bids.load(tmp_path).notes)
