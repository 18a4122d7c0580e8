import json

import pytest

from seizurebench.datasets import bids
from seizurebench.datasets.errors import InputError
from support.edf import write_noise, write_run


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
    assert [
        (recording.name, recording.patient, recording.seizures) for recording in dataset.recordings
    ] == [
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
    with pytest.raises(InputError, match=r"give it an events\.tsv"):
        bids.load(tmp_path, patients=2)


def test_a_damaged_file_and_a_doubtful_one_are_left_out(tmp_path):
    add_run(tmp_path, "01")
    add_run(tmp_path, "02", events="15\t60\tsz")
    add_run(tmp_path, "03").write_text("<html>404</html>")
    add_run(tmp_path, "04").unlink()
    found = bids.inventory(tmp_path)
    assert [recording.patient for recording in found.dataset().recordings] == ["sub-01"]
    assert [entry.patient for entry in found.left_out] == ["sub-02", "sub-03", "sub-04"]
    assert "not an EDF" in bids.load(tmp_path).left_out[1].reason
    with pytest.raises(InputError, match=r"sub-03.*not an EDF"):
        bids.load(tmp_path, patients=[3])
    assert bids.load(tmp_path, patients=[1]).subset


def seizures_of(root, **keys):
    return [recording.seizures for recording in bids.load(root, **keys).recordings]


@pytest.mark.parametrize(
    ("events", "described"),
    [
        ("trial_type,value|20,15,clinical,seizure|1,2,eyes closed,1", {}),
        ("trial_type,value|20,0,seizure,onset|35,0,seizure,offset", {}),
        ("trial_type|20,15,2|1,2,1", {"trial_type": {"Levels": {"2": "seizure", "1": "blink"}}}),
        ("value|20,15,2.0", {"value": {"Levels": {"2": {"Description": "An epileptic seizure"}}}}),
        ("value|20,15,7", {"value": {"HED": {"7": "sc:Focal-onset-epileptic-seizure"}}}),
        ("HED|20,n/a,(Def/Seizure; Onset)|35,n/a,(Def/Seizure; Offset)|3,0,(Def/Cue; Onset)", {}),
        ("trial_type|20,0,sz onset|35,0,sz offset|24,0,ictal spread to the left|50,n/a,n/a", {}),
        ("trial_type,is_seizure,source|20,15,seizure,True,sz1.edf|1,2,cough,False,sz1.edf", {}),
        ("trial_type|20,15,seizure|40,5,sz ruled out|-9,2,seizure|n/a,n/a,cough", {}),
    ],
)
def test_any_column_and_its_description_may_tell_the_seizure(tmp_path, events, described):
    write_run(tmp_path, events=events)
    (tmp_path / "task-x_events.json").write_text(json.dumps(described))
    assert seizures_of(tmp_path) == [((20, 35),)]


@pytest.mark.parametrize(
    "events",
    [
        "trial_type|20,n/a,seizure",
        "trial_type|n/a,15,seizure",
        "trial_type|20,15,n/a",
        "trial_type|20,0,onset|35,0,offset",
        "trial_type,value|20,15,seizure,possible",
        "trial_type,notes|20,15,event,seizure",
        "trial_type,seizure|20,15,review,1",
        "trial_type,is_seizure|0,20,epoch,False|20,15,epoch,True",
        "trial_type,seizure|0,20,sleep,0|20,15,sleep,1",
        "trial_type,seizure_type|20,15,event,FAS",
        "trial_type,notes|20,15,event,GTC seen by the nurse",
        "HED|20,15,sc:Seizure-PNES",
    ],
)
def test_one_doubtful_recording_is_left_out_whatever_unlabelled_says(tmp_path, events):
    write_run(tmp_path, run=1)
    write_run(tmp_path, run=2, events=events)
    dataset = bids.load(tmp_path, unlabelled="seizure_free")
    assert [recording.seizures for recording in dataset.recordings] == [((20, 35),)]
    assert [entry.name for entry in dataset.left_out] == ["sub-01_task-x_run-2"]


def test_ignoring_a_type_does_not_hide_the_seizures_that_another_column_flags(tmp_path):
    write_run(tmp_path, events="trial_type,is_seizure|0,20,epoch,0|20,15,epoch,1")
    marks = {"ignore": ["epoch"], "seizure": ["is_seizure 1"]}
    assert seizures_of(tmp_path, marks=marks) == [((20, 35),)]


@pytest.mark.parametrize(("word", "encoding"), [("けいれん", "cp932"), ("抽搐", "gbk")])
def test_a_convulsion_in_an_asian_code_page_is_not_background(tmp_path, word, encoding):
    write_run(tmp_path)
    events = f"onset\tduration\ttrial_type\n20\t15\t{word}\n"
    next(tmp_path.rglob("*_events.tsv")).write_text(events, encoding=encoding)
    assert word in bids.inventory(tmp_path).left_out[0].reason


def test_a_remark_that_denies_a_seizure_is_none(tmp_path):
    write_run(tmp_path, events="trial_type|40,5,sz ruled out")
    assert seizures_of(tmp_path) == [()]


def test_the_nearest_events_that_fit_are_inherited_and_may_begin_before_the_signal(tmp_path):
    folder = write_run(tmp_path, run=1, events=None).parent
    write_run(tmp_path, run=2)
    write_run(tmp_path, "02", events=None)
    for path, row in [
        (folder / "sub-01_task-x_events.tsv", "-5\t40"),
        (tmp_path / "task-x_events.tsv", "1\t2"),
        (tmp_path / "sub-02" / "sub-02_task-y_events.tsv", "3\t4"),
    ]:
        path.write_text(f"onset\tduration\ttrial_type\n{row}\tseizure\n")
    assert seizures_of(tmp_path) == [((0, 35),), ((20, 35),), ((1, 3),)]
    assert not bids.load(tmp_path).left_out


def test_files_without_events_are_background_only_if_declared_so(tmp_path):
    write_run(tmp_path, run=1)
    write_run(tmp_path, run=2, events=None)
    assert seizures_of(tmp_path) == [((20, 35),)]
    assert seizures_of(tmp_path, unlabelled="seizure_free") == [((20, 35),), ()]


@pytest.mark.parametrize(("subject", "name"), [("chb{}", "Ward"), ("{}", "BIDS CHB-MIT")])
def test_chb01_and_chb21_are_one_patient_with_two_cases(tmp_path, subject, name):
    first, second, again = (f"sub-{subject.format(number)}" for number in ("01", "02", "21"))
    for visit in (first, second, again):
        write_run(tmp_path, visit.removeprefix("sub-"))
    (tmp_path / "dataset_description.json").write_text(json.dumps({"Name": name}))

    def owners(patients):
        return [
            (recording.patient, recording.case)
            for recording in bids.load(tmp_path, patients).recordings
        ]

    assert owners(None) == [(first, first), (first, again), (second, second)]
    assert owners(first) == [(first, first), (first, again)]
    assert owners(again) == [(first, again)]


@pytest.mark.parametrize(
    ("second", "order"),
    [
        ("2020-03-01T23:00:00", "21"),
        ("2020-03-02T02:00:00.5Z", "12"),
        ("n/a", "12"),
        ("1877-06-15T13:45:30", "21"),
        ("2020-03-02T02:00:00+02:00", "21"),
        ("1985-01-01T02:00:00.000000Z", "12"),
    ],
)
def test_scans_tsv_gives_the_order_in_time(tmp_path, second, order):
    one, two = (f"eeg/{write_run(tmp_path, run=run).name}" for run in (1, 2))
    rows = f"filename\tacq_time\n{one}\t2020-03-02T01:00:00\n{two}\t{second}\n"
    (tmp_path / "sub-01" / "sub-01_scans.tsv").write_text(rows)
    assert "".join(recording.name[-1] for recording in bids.load(tmp_path).recordings) == order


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


def test_the_declared_seizures_of_a_missing_recording_are_counted(tmp_path):
    add_run(tmp_path, "01")
    add_run(tmp_path, "02", events="1\t3\txq\n9\t3\txq").unlink()
    (missing,) = bids.load(tmp_path, marks={"seizure": ["xq"]}).left_out
    assert missing.seizures == 2
