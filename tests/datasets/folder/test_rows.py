"""What a row is, and when: a table in the forms that labs and their tools give it."""

import datetime

import mne
import openpyxl
import pytest

from seizurebench.datasets import bids, folder
from support.edf import patch, write_noise, write_run

SEIZURE = ((20, 35),)


def write(path, start="02.03.0110.00.00", seconds=60, **options):
    write_noise(path, seconds, ["C3"], rate=4, **options)
    patch(path, 168, start, 16)
    return path


def read(root, table=None, name="seizures.csv"):
    """Each file's seizures, the problems, and the notes. A | ends a row of the table."""
    if table:
        (root / name).write_text(table.replace("|", "\n"), encoding="utf-8")
    found = folder.inventory(root)
    seizures = {finding.edf.path.stem: finding.seizures for finding in found.findings}
    problems = [*found.problems, *(entry.reason for entry in found.left_out)]
    return seizures, " ".join(problems), " ".join(found.dataset().notes)


@pytest.fixture
def root(tmp_path):
    return write(tmp_path / "a.edf").parent


@pytest.mark.parametrize(
    ("heading", "yes", "no"),
    [
        ("description", "seizure", "eyes closed"),
        ("Event Name", "Seizure", "Sleep stage N2"),
        ("category", "focal seizure", "EMG artefact"),
        ("annotation", "Comment/ictal", "Stimulus/photic 10 Hz"),
        ("marker", "sz", "pre-seizure"),
        ("state", "ictal", "interictal"),
        ("stage", "seizure", "REM"),
        ("Ereignis", "Anfall", "Artefakt"),
        ("Beschreibung", "Anfall", "keine Anfälle"),
        ("événement", "crise", "yeux fermés"),
        ("tipo", "crisis", "sin crisis"),
        ("类型", "癫痫发作", "伪迹"),
        ("label", "seizure", "none"),
        ("type", "FIAS", "BAD_movement"),
        ("y", "1", "0"),
        ("Seizure (Y/N)", "Y", "N"),
        ("seizure_present", "TRUE", "FALSE"),
        ("Anfall", "ja", "nein"),
        ("crise ?", "oui", "non"),
        ("sz", "x", ""),
        ("seizure free", "no", "yes"),
        ("n_seizures", "1", "0"),
        ("comment", "", "not a seizure"),
        ("Notes", "left arm", "Chewing; no seizure"),
        ("Bemerkung", "", "kein Anfall"),
        ("remark", "", "No seizures were seen in this recording"),
    ],
)
def test_a_column_says_which_rows_are_seizures(root, heading, yes, no):
    seizures, problems, _ = read(root, f"file,start,end,{heading}|a,20,35,{yes}|a,45,50,{no}")
    assert (seizures, problems) == ({"a": SEIZURE}, "")


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("description", "seizure", "episode B"),
        ("label,comment", "seizure,", "seizure,not a seizure"),
        ("label,is_seizure", "seizure,1", "seizure,0"),
        ("seizure", "yes", "maybe"),
        ("seizure", "yes", ""),
        ("what", "seizure", "foo"),
        ("class", "1", "-1"),
        ("real seizure on video", "yes", "no"),
        ("confirmed", "yes", "no"),
        ("false_positive", "0", "1"),
        ("status", "accepted", "rejected"),
        ("verdict", "TP", "FP"),
        ("decision", "keep", "drop"),
        ("comment", "", "movement artefact"),
        ("comment", "", "turned out to be PNES"),
        ("comment", "", "probably not a real seizure"),
        ("comment", "", "?"),
        ("type", "awake", "nocturnal"),
        ("number of seizures", "3", "3"),
    ],
)
def test_a_cell_that_may_contradict_a_seizure_leaves_its_file_in_doubt(
    root, heading, first, second
):
    seizures, problems, _ = read(root, f"file,start,end,{heading}|a,20,35,{first}|a,45,50,{second}")
    assert seizures == {"a": None}
    assert "seizures.csv" in problems


@pytest.mark.parametrize(
    ("heading", "first", "second", "is_noted"),
    [
        ("description", "left arm jerking", "staring and not responding", True),
        ("comment", "from sleep", "no clinical signs", True),
        ("comment", "possible left temporal onset", "artifact obscures the onset", True),
        ("sleep stage", "N2", "awake", True),
        ("MRI,outcome", "normal,seizure free", "normal,seizure free", True),
        ("kohtaus", "kyllä", "ei", True),
        ("seizure type", "F", "G", True),
        ("side,reviewer,seizure_id", "left,AB,0", "right,CD,1", False),
        ("number of seizures", "2", "2", False),
    ],
)
def test_what_describes_a_seizure_keeps_it_and_is_noted_unless_understood(
    root, heading, first, second, is_noted
):
    table = f"file,start,end,{heading}|a,20,35,{first}|a,45,50,{second}"
    seizures, problems, notes = read(root, table)
    assert (seizures, problems, bool(notes)) == ({"a": ((20, 35), (45, 50))}, "", is_noted)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("seizures.csv", "file,start time,end time,number of seizures|a,0,60,0|b,0,60,1|c,0,60,2"),
        ("seizures.csv", "file,start,end,has_seizure|a,0,60,no|b,0,60,yes|c,0,60,yes"),
        ("seizures.csv", "file,start,end,seizures|a,0,0,0|b,,,1|c,,,2"),
        ("files.csv", "file,seizure|a,no|b,yes|c,yes"),
        ("labels.csv", "filename,label|a,0|b,1|c,1"),
    ],
)
def test_a_list_of_files_clears_some_and_leaves_the_times_to_the_others_marks(root, name, table):
    write(root / "b.edf", annotations=[(20, 15, "seizure")])
    write(root / "c.edf")
    seizures, problems, _ = read(root, table, name)
    assert seizures == {"a": (), "b": SEIZURE, "c": None}
    assert "line 4 says that it has a seizure" in problems


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("recordings.csv", "file,start,end|a,2001-03-02 10:00:00,2001-03-02 10:01:00"),
        ("overview.csv", "file,start,duration|a,10:00:00,60"),
        ("seizures.csv", "file,start,end,outcome|a,0,60,unremarkable"),
        ("events.csv", "file,start,end,event|a,5,10,impedance check|a,20,35,nurse in room"),
        ("artifacts.csv", "file,start,end|a,3,9"),
        ("scoring.csv", "file,start,end,stage|a,0,30,W|a,30,60,N1"),
        ("seizures.csv", "file,start,end,comment|a,,,seizure at night; times to follow"),
        ("seizures.csv", "file,start,end,reviewed|a,,,no"),
    ],
)
def test_a_table_of_something_else_labels_nothing(root, name, table):
    assert read(root, table, name)[0] == {"a": None}


@pytest.mark.parametrize(
    "table",
    [
        "start,end|2001-03-02 22:00:20,2001-03-02 22:00:35",
        "start,end|2001-03-02T22:00:20.000Z,2001-03-02T22:00:35+00:00",
        "start,end|02.03.2001 22:00:20,02.03.2001 22:00:35",
        "start,end|02/03/01 22:00:20,22:00:35",
        "start,end|3/2/2001 10:00:20 PM,3/2/2001 10:00:35 PM",
        'start,duration|"Fri, March 2, 2001 10:00:20 p.m.",15',
        "start,duration|02-Mar-2001 22:00:20,0:00:15",
        "start,duration|2001年3月2日 下午10:00:20,15",
        "start,end|10:00:20pm,10:00:35",
        "start,end|22:00:20,22:00:35",
        "start,end|22.00.20,22.00.35",
        "start,end|22h00m20s,22h00m35s",
        "date,start time,end time|2/3/2001,22:00:20,22:00:35",
        "Datum,Beginn,Ende|02.03.2001,22:00:20 Uhr,22:00:35 Uhr",
        "start,end|20010302T220020,2001-03-02_22-00-35",
        "start,end|Fri Mar  2 22:00:20 2001,22:00:35 02/03/2001",
        "start,end|983570420,983570435",
        "start,end|0 days 00:00:20,0 days 00:00:35",
        "start,duration|0m 20s,0 min 15 s",
        "time,event|22:00:20,seizure onset|a,22:00:35,seizure end",
    ],
)
def test_times_are_read_as_people_and_tools_write_them(tmp_path, table):
    write(tmp_path / "a.edf", "02.03.0122.00.00")
    assert read(tmp_path, "file," + table.replace("|", "|a,", 1))[:2] == ({"a": SEIZURE}, "")


@pytest.mark.parametrize(
    "times",
    [
        "2001-03-02 23:59:50,2001-03-03 00:00:05",
        "11:59:50 PM,12:00:05 AM",
        "23:59:50,00:00:05",
        "23:59:50,24:00:05",
    ],
)
def test_a_seizure_may_pass_midnight(tmp_path, times):
    write(tmp_path / "a.edf", "02.03.0123.59.30")
    assert read(tmp_path, f"file,start,end|a,{times}")[0] == {"a": SEIZURE}


def test_the_date_chooses_among_the_days_of_a_long_file(tmp_path):
    write_noise(tmp_path / "a.edf", 90_000, ["C3"], rate=1, record_s=9000)
    patch(tmp_path / "a.edf", 168, "02.03.0110.00.00", 16)
    table = "file,date,start,duration|a,{},10:00:20 AM,15"
    assert read(tmp_path, table.format("2001-03-03"))[0] == {"a": ((86_420, 86_435),)}
    assert "passes that time twice" in read(tmp_path, table.format(""))[1]


@pytest.mark.parametrize(
    ("header", "start", "fault"),
    [
        ("02.03.0110.00.00", "2001-03-05 10:00:20", "begins at 2001-03-02 10:00:00"),
        ("02.03.0110.00.00", "10:00:20 PM", "does not hold that time"),
        ("01.01.8500.00.00", "2001-03-02 00:00:20", "anonymised"),
    ],
)
def test_a_time_that_the_header_does_not_bear_out_is_a_problem(tmp_path, header, start, fault):
    write(tmp_path / "a.edf", header)
    assert fault in read(tmp_path, f"file,start,duration|a,{start},15")[1]


def test_a_workbook_may_hold_dates_and_12_hour_times(root):
    book = openpyxl.Workbook()
    book.active.append(["file", "start", "end"])
    book.active.append(["a", datetime.datetime(2001, 3, 2, 10, 0, 20), datetime.time(10, 0, 35)])
    book.active["C2"].number_format = "h:mm:ss AM/PM"
    book.save(root / "seizures.xlsx")
    assert read(root)[0] == {"a": SEIZURE}


@pytest.mark.parametrize("name", ["a.csv", "a.txt", "a_annotations.csv", "a-annot.fif"])
@pytest.mark.parametrize("earlier_s", [None, 0, 7])
def test_what_mne_saves_beside_a_recording_is_read(root, name, earlier_s):
    start = datetime.datetime(2001, 3, 2, 10, tzinfo=datetime.UTC)
    origin = None if earlier_s is None else start - datetime.timedelta(seconds=earlier_s)
    onsets = [onset + (earlier_s or 0) for onset in (2, 20)]
    marks = mne.Annotations(onsets, [5, 15], ["eyes closed", "seizure"], origin, [[], ["C3"]])
    marks.save(root / name, verbose="error")
    assert read(root)[:2] == ({"a": SEIZURE}, "")


def test_saved_marks_clear_a_file_only_where_others_hold_the_seizures(root):
    (root / "a.csv").write_text("onset,duration,description\n0,30,Sleep stage W")
    assert read(root)[0] == {"a": None}
    write(root / "b.edf")
    (root / "b_seizures.csv").write_text("start,end\n20,35")
    assert read(root)[0] == {"a": (), "b": SEIZURE}


@pytest.mark.parametrize(
    "text", ["Comment/ictal", "Stimulus/Anfall", "Event: Seizure", "[Note] sz", "UserEvent - sz"]
)
def test_a_mark_may_carry_its_type_in_front(tmp_path, text):
    write(tmp_path / "a.edf", annotations=[(20, 15, text), (50, 2, "Comment/no seizure")])
    assert read(tmp_path)[0] == {"a": SEIZURE}


ACROSS = {"a": ((50, 60),), "b": ((0, 60),), "c": ((0, 10),)}
STARTS = ("02.03.0123.59.00", "03.03.0100.00.00", "03.03.0100.01.00")


@pytest.mark.parametrize(
    ("marks", "table"),
    [
        ({"a": [(50, None, "seizure onset")], "c": [(10, None, "seizure end")]}, None),
        ({"a": [(50, 80, "seizure")]}, None),
        ({"c": [(-70, 80, "seizure")]}, None),
        ({}, "file,start,end|a,50,130"),
        ({}, "file,start,end|a,50,|b,,|c,,10"),
        ({}, "file,start,end|a,11:59:50 PM,12:01:10 AM"),
        ({}, "file,start,end|b,2001-03-02 23:59:50,2001-03-03 00:01:10"),
    ],
)
def test_a_seizure_belongs_to_every_file_that_it_runs_through(tmp_path, marks, table):
    for name, start in zip("abc", STARTS, strict=True):
        write(tmp_path / "ann" / f"{name}.edf", start, annotations=marks.get(name))
    seizures, problems, notes = read(tmp_path, table)
    assert (seizures, problems) == (ACROSS, "")
    assert "runs on from a.edf into c.edf" in notes
    alone = folder.inventory(tmp_path, only=tmp_path / "ann" / "a.edf")
    assert [finding.seizures for finding in alone.findings] == [ACROSS["a"]]


@pytest.mark.parametrize(
    ("second", "start", "is_joined"),
    [
        ("ann/b.edf", "02.03.0110.01.04", True),
        ("ann/b.edf", "02.03.0110.06.00", False),
        ("ann/b.edf", "03.03.0110.01.00", False),
        ("bob/b.edf", "02.03.0110.01.00", False),
    ],
)
def test_only_the_same_patients_next_file_continues_a_seizure(tmp_path, second, start, is_joined):
    write(tmp_path / "ann" / "a.edf", annotations=[(50, None, "sz onset")])
    write(tmp_path / second, start, annotations=[(10, None, "sz end")])
    expected = {"a": ((50, 60),), "b": ((0, 10),)} if is_joined else {"a": None, "b": None}
    assert read(tmp_path)[0] == expected


@pytest.mark.parametrize("by_scans", [False, True])
def test_a_seizure_runs_on_into_the_next_run_of_bids(tmp_path, by_scans):
    events = ("trial_type|50,20,seizure", "trial_type")
    runs = [write_run(tmp_path, run=at + 1, events=event) for at, event in enumerate(events)]
    rows = [f"eeg/{run.name}\t2001-03-02T10:0{at}:00" for at, run in enumerate(runs)]
    if by_scans:
        (tmp_path / "sub-01/sub-01_scans.tsv").write_text("\n".join(["filename\tacq_time", *rows]))
    else:
        for at, run in enumerate(runs):
            patch(run, 168, f"02.03.0110.0{at}.00", 16)
    assert [finding.seizures for finding in bids.inventory(tmp_path).findings] == [
        ((50, 60),),
        ((0, 10),),
    ]


@pytest.mark.parametrize(("cells", "seizures"), [("no seizure,,", ()), ("0,60,normal EEG", None)])
def test_a_remark_on_a_whole_file_is_no_seizure(root, cells, seizures):
    write(root / "b.edf")
    table = f"file,start,end,comment|a,20,35,|b,{cells}"
    assert read(root, table)[0] == {"a": SEIZURE, "b": seizures}


@pytest.fixture
def ward(tmp_path):
    write(tmp_path / "ann" / "a.edf")
    write(tmp_path / "ann" / "b.edf", "03.03.0110.00.00")
    write(tmp_path / "bob" / "c.edf")
    return tmp_path


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("start,duration|2001-03-03 10:00:20,15", (None, SEIZURE, None)),
        ("patient,date,start,end|Ann,2001-03-02,10:00:20,10:00:35|bob,,,", (SEIZURE, None, ())),
        ("patient,start,end|bob,20,35|ann,,", ((), (), SEIZURE)),
    ],
)
def test_a_table_without_files_finds_them_by_patient_and_time(ward, table, expected):
    assert read(ward, table)[0] == dict(zip("abc", expected, strict=True))


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ("start,duration|2001-03-02 10:00:20,15", "both ann/a.edf and bob/c.edf fit"),
        ("patient,start,end|ann,20,35", "both ann/a.edf and ann/b.edf fit"),
        ("patient,start,duration|ann,2001-03-09 10:00:20,15", "no recording fits"),
        ("patient,start,end|cy,20,35", "no recording fits"),
        ("patient,sample,start,end|bob,a,20,35", "columns file"),
    ],
)
def test_a_row_that_fits_no_file_or_several_is_a_problem(ward, table, fault):
    seizures, problems, _ = read(ward, table)
    assert fault in problems
    assert set(seizures.values()) == {None}
