import datetime

import openpyxl
import pytest

from seizurebench.datasets import folder
from seizurebench.datasets.errors import InputError
from support.edf import write_noise

HEADER = "file,patient,start,end\n"
CLEAN = f"{HEADER}p1/a.edf,p1,10.5,50\np1/a.edf,p1,1143,1213\np2/b.EDF,p2,,\n"
EXPECTED = {"p1/a.edf": ("p1", ((10.5, 50), (1143, 1213))), "p2/b.EDF": ("p2", ())}


@pytest.fixture
def root(tmp_path):
    for name in EXPECTED:
        write_noise(tmp_path / name, 1300, ["C3"], rate=2, record_s=100)
    return tmp_path


def load(root, table=None, **keys):
    if table is not None:
        (root / "seizures.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    return {
        recording.name: (recording.patient, recording.seizures)
        for recording in folder.load(root, **keys).recordings
    }


def save_workbook(root, rows, change=lambda sheet: None):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Read me first"])
    sheet = workbook.create_sheet()
    for row in [["file", "patient", "start", "end"], *rows]:
        sheet.append(row)
    change(sheet)
    workbook.save(root / "ward 3.xlsx")


@pytest.mark.parametrize(
    "table",
    [
        CLEAN,
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace("10.5", "10,5").replace("1143", "1.143"),
        CLEAN.replace("1143", '"1,143"').replace("10.5", "10.500").replace("50\n", "50.0\n"),
        CLEAN.replace(",", " | ").upper().replace("| P", "| p"),
        "Seizures, ward 3\n\n" + CLEAN.replace("\n", "\n,,,\n") + "Total,,1153.5,1263\n",
        CLEAN.replace(HEADER, "File Name,Subject ID,Seizure Onset (s),stop_time\n"),
        CLEAN.replace("p1/", "D:\\EEG\\p1\\").replace("p2/", ".\\p2\\").replace(",,", ",n/a,-"),
        CLEAN.replace("p1/a.edf", "a"),
        CLEAN.replace("10.5,50", "0:00:10.5,00:00:50").replace("1143,1213", "0:19:03,1213 s"),
        "duration_ms,onset,recording\n39500,10.5,a\n70000,1143,a\n,,b\n",
        "file;start;end\na;10,500;50,000\na;1143;1213\nb;;\n",
        "file,start,end,label\na,10.5,50,sz\na,60,70,artifact\na,1143,1213,sz\nb,0,1300,bckg\n",
    ],
)
def test_a_table_as_people_save_it_equals_the_clean_one(root, table):
    assert load(root, table) == EXPECTED


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ("file;start;end\na;1.143;1.213", "could be 1143 or 1.1430"),
        ("file\tstart\tend\na\t1,143\t1,213", "could be 1143 or 1.1430"),
        (f"{HEADER}a,p1,1:30,2:00", "h:mm or mm:ss"),
        (f"{HEADER}a,p1,10,5,50,5", "more cells"),
        (f"{HEADER}a,p1,10,", "has no end"),
        (f"{HEADER}a,p1,50,10", r"line 2: .*a\.edf.*does not end after"),
        (f"{HEADER}a,p1,1290,1400", r"a\.edf.*outside"),
        (f"{HEADER}p2/a.edf,p1,1,2", "no EDF or BDF file 'p2/a.edf'"),
        (f"{HEADER},p1,1,2", "no file is named"),
        (f"{HEADER}a,p1,1,2\na,p2,3,4", "belongs to 'p2' here"),
        ('file,start,end,note\na,1,2,"odd\na,5,6,', "not closed"),
        ("file,start,end,duration\na,10,50,20", "do not give the end"),
        ("file,start,end,start2,end2\na,1,2,5,6", "could each be the start"),
        ("file,start (samples),end (samples)\na,256,512", "says 'samples'"),
        ("file,start,end,event\na,1,2,focal seizure\na,5,6,eyes shut", "may or may not"),
        ("file,start,end,has_seizure\na,,,yes", "has no times"),
        ("file,when\na,1", "no header row"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(root, table, fault):
    with pytest.raises(InputError, match=rf"seizures\.csv.*{fault}"):
        load(root, table)


@pytest.mark.parametrize(
    ("name", "page"),
    [("Müller", "cp1252"), ("Иванов", "cp1251"), ("Łęcki", "cp1250"), ("山田", "cp932")],
)
def test_the_code_page_is_the_one_in_which_the_files_exist(tmp_path, name, page):
    write_noise(tmp_path / f"{name}.edf")
    table = f"{HEADER}{name}.edf,{name},1,2".encode(page)
    assert load(tmp_path, table) == {f"{name}.edf": (name, ((1, 2),))}


def test_a_workbook_with_typed_times_and_merged_cells_equals_the_clean_table(root):
    times = datetime.time(0, 19, 3), datetime.timedelta(seconds=1213)
    rows = [["a", "p1", 10.5, 50], [None, "p1", *times], ["b", "p2"]]
    save_workbook(root, rows, lambda sheet: sheet.merge_cells("A2:A3"))
    (root / "~$ward 3.xlsx").write_bytes(b"lock")
    assert load(root) == EXPECTED


def test_formulas_that_were_never_computed_are_not_empty_cells(root):
    save_workbook(root, [["a", "p1", "=1+1", "=2+2"]])
    with pytest.raises(InputError, match="is not a time"):
        load(root)


def test_two_tables_that_differ_need_a_choice(root):
    (root / "first.csv").write_text(CLEAN)
    (root / "second.csv").write_text(f"{HEADER}a,p1,1,2")
    with pytest.raises(InputError, match=r"dataset\.table"):
        load(root)
    assert len(folder.load(root, table="first.csv").recordings) == 2


def test_tables_may_lie_with_each_patient_or_apart(root):
    (root / "p1" / "seizures.csv").write_text("file,start,end\na,10.5,50\na,1143,1213")
    (root / "docs").mkdir()
    (root / "docs" / "reviewed.csv").write_text("file,start,end\np2/b,,")
    assert load(root) == EXPECTED


def test_a_table_that_was_not_understood_is_named_when_nothing_is_labelled(root):
    (root / "ward.csv").write_text("file,when\na,1")
    with pytest.raises(InputError, match=r"ward\.csv has no header row"):
        load(root)


def test_a_name_that_two_files_share_needs_the_folder_or_the_patient(root):
    write_noise(root / "p2" / "a.edf")
    assert load(root, f"{HEADER}a.edf,p2,1,2") == {"p2/a.edf": ("p2", ((1, 2),))}
    with pytest.raises(InputError, match="could be"):
        load(root, "file,start,end\na.edf,1,2")


def test_times_that_fit_as_times_of_day_must_say_what_they_are(tmp_path):
    write_noise(tmp_path / "a.edf", 200, start=datetime.time(23, 59))
    table = "file,start{},end\na,0:00:10,0:00:20"
    with pytest.raises(InputError, match=r"10 s into a\.edf, or a time of day 70 s"):
        load(tmp_path, table.format(""))
    assert load(tmp_path, table.format(" (elapsed)"))["a.edf"][1] == ((10, 20),)
    assert load(tmp_path, table.format(" (clock)"))["a.edf"][1] == ((70, 80),)
    assert load(tmp_path, "file,start (clock),end\na,23:59:50,0:00:20")["a.edf"][1] == ((50, 80),)


def test_an_unmentioned_recording_is_left_out_unless_declared_seizure_free(root):
    assert list(load(root, CLEAN.replace("p2/b.EDF,p2,,\n", ""))) == ["p1/a.edf"]
    assert [(entry.name, entry.patient) for entry in folder.load(root).left_out] == [
        ("p2/b.EDF", "p2")
    ]
    assert load(root, unlabelled="seizure_free") == EXPECTED


def test_annotations_give_seizures_by_duration_or_by_pairs(tmp_path):
    marks = [(1, 2, "Seizure"), (4, None, "Eyes closed"), (6, 0, "SZ onset"), (9, 0, "seizure_end")]
    write_noise(tmp_path / "a.edf", annotations=marks)
    write_noise(tmp_path / "b.edf", annotations=[(0, 20, "bckg")])
    write_noise(tmp_path / "c.edf", annotations=[(0, None, "Baseline")])
    assert load(tmp_path) == {"a.edf": (None, ((1, 3), (6, 9))), "b.edf": (None, ())}


@pytest.mark.parametrize("text", ["Seizure", "seizure end"])
def test_an_unclear_annotation_is_a_problem_that_a_table_settles(tmp_path, text):
    write_noise(tmp_path / "a.edf", annotations=[(3, None, text)])
    with pytest.raises(InputError, match=rf"a\.edf is left out: '{text}' at 3 s"):
        load(tmp_path, unlabelled="seizure_free")
    assert load(tmp_path, f"{HEADER}a,,3,8") == {"a.edf": (None, ((3, 8),))}
    assert "differ from the table" in folder.load(tmp_path).notes[0]


def test_a_doubtful_remark_outside_a_seizure_leaves_the_file_out(tmp_path):
    write_noise(tmp_path / "a.edf", annotations=[(1, 5, "seizure"), (3, None, "clonic jerks")])
    write_noise(tmp_path / "b.edf", annotations=[(3, None, "possible seizure")])
    assert load(tmp_path, unlabelled="seizure_free") == {"a.edf": (None, ((1, 6),))}
    assert "'possible seizure' at 3 s" in folder.load(tmp_path).left_out[0].reason


def test_a_table_may_list_onsets_and_ends_with_remarks_between(root):
    rows = [
        "10.5,EEG sz onset",
        "12,ictal spread",
        "50,EEG sz end",
        "70,eyes open",
        "90,no sz seen",
    ]
    table = "file,onset,label\n" + "".join(f"a,{row}\n" for row in rows)
    assert load(root, table) == {"p1/a.edf": ("p1", ((10.5, 50),))}


def test_a_doubtful_row_leaves_out_its_file_alone(root):
    table = "file,start,end,label\na,1,9,possible seizure\nb,1,9,seizure\n"
    assert list(load(root, table)) == ["p2/b.EDF"]


def test_a_tse_bi_gives_the_seizures_of_tusz_1(tmp_path):
    path = write_noise(tmp_path / "00000001_s001_t000.edf", 60)
    rows = "0.0000 20.0000 bckg 1.0000\n20.0000 35.0000 seiz 1.0000\n35.0000 60.0000 bckg 1.0000\n"
    path.with_suffix(".tse_bi").write_text(f"version = tse_v1.0.0\n\n{rows}")
    assert load(tmp_path) == {path.name: ("00000001", ((20, 35),))}


@pytest.mark.parametrize("place", ["{0}/{0}_01.edf", "{0}_01.edf", "eeg/{0}/night.edf"])
def test_chb01_and_chb21_are_one_patient_wherever_they_lie(tmp_path, place):
    for case in ("chb01", "chb02", "chb21"):
        write_noise(tmp_path / place.format(case))
    recordings = folder.load(tmp_path, unlabelled="seizure_free").recordings
    assert [(recording.patient, recording.case) for recording in recordings] == [
        ("chb01", "chb01"), ("chb01", "chb21"), ("chb02", "chb02"),
    ]  # fmt: skip


def test_a_tusz_tree_gives_one_patient_for_all_sessions(tmp_path):
    for place, session in [("dev/aaaaaajy/s001_2003/02_tcp_le", 1), ("elsewhere", 2)]:
        path = write_noise(tmp_path / "edf" / place / f"aaaaaajy_s00{session}_t000.edf")
        text = "# version = csv_v1.0.0\nchannel,start_time,stop_time,label\nTERM,1.5,4.0,seiz\n"
        path.with_suffix(".csv_bi").write_text(text)
    assert list(load(tmp_path).values()) == [("aaaaaajy", ((1.5, 4),))] * 2


@pytest.mark.parametrize(
    ("names", "patients"),
    [
        (["ann/monday/a", "ann/friday/b", "bob/c"], {"ann", "bob"}),
        (["train/P01/a", "test/p1/b"], {"p1"}),
        (["2023/ann/a", "2024/ann/b"], {"ann"}),
        (["seizure/a", "no_seizure/b", "session2/c", "d"], {None}),
    ],
)
def test_one_person_never_looks_like_two(tmp_path, names, patients):
    for name in names:
        write_noise(tmp_path / f"{name}.edf")
    found = load(tmp_path, unlabelled="seizure_free")
    assert {patient for patient, _ in found.values()} == patients


def test_a_file_without_a_stated_patient_takes_that_of_its_neighbours(root):
    write_noise(root / "p1" / "c.edf")
    assert load(root, f"{HEADER}a,Ann,1,2\nc,,,")["p1/c.edf"][0] == "Ann"


@pytest.mark.posix
def test_a_link_back_to_the_folder_adds_nothing(root):
    (root / "p1" / "loop").symlink_to(root)
    assert load(root, CLEAN) == EXPECTED


def test_the_real_folders_have_their_known_contents(real_data):
    raw = load(real_data / "chbmit-raw")
    assert (len(raw), sum(len(seizures) for _, seizures in raw.values())) == (29, 16)
    assert raw["chb02/chb02_16+_during.edf"] == ("chb02", ((0, 10),))
    assert load(real_data / "long") == {
        "chb01_01_FP1-F7.edf": ("chb01", ()),
        "PN00-1_F8.edf": ("PN00", ((1143, 1213),)),
        "PN00-4_F8.edf": ("PN00", ((1006, 1080),)),
    }


@pytest.mark.parametrize(
    ("a_starts", "b_starts", "order"),
    [
        (b"02.03.2401.00.00", b"01.03.2423.00.00", ["b.edf", "a.edf"]),
        (b"01.01.0001.00.00", b"31.12.9923.00.00", ["b.edf", "a.edf"]),
        (b"01.01.1623.00.00", b"01.01.1601.00.00", ["a.edf", "b.edf"]),
        (b"01.03.2410.00.30", b"01.03.2410.00.00", ["a.edf", "b.edf"]),
        (b"02.03.2401.00.00", b"00.00.0000.00.00", ["a.edf", "b.edf"]),
    ],
)
def test_a_patients_files_follow_their_headers_times_where_those_are_real(
    tmp_path, a_starts, b_starts, order
):
    for name, starts in (("a.edf", a_starts), ("b.edf", b_starts)):
        write_noise(tmp_path / name, 60, ["C3"], rate=2)
        content = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(content[:168] + starts + content[184:])
    assert list(load(tmp_path, f"{HEADER}a.edf,p,,\nb.edf,p,,\n")) == order


@pytest.mark.parametrize("heading", ["has_seizure", "Seizure", "label"])
@pytest.mark.parametrize(("no", "yes"), [("0", "1"), ("0.0", "1.0"), ("N", "Y")])
def test_a_timed_row_that_is_flagged_as_no_seizure_is_none(root, heading, no, yes):
    rows = [f"p1/a.edf,0,600,{no}", f"p1/a.edf,600,640,{yes}", f"p2/b.EDF,0,1300,{no}"]
    found = load(root, "\n".join([f"file,start,end,{heading}", *rows]))
    assert [seizures for _, seizures in found.values()] == [((600, 640),), ()]


def test_seizures_may_be_numbered_from_0(root):
    rows = [f"p1/a.edf,{100 * n},{100 * n + 9},{n}" for n in range(3)]
    found = load(root, "\n".join(["file,start,end,seizure", *rows, "p2/b.EDF,,,"]))
    assert found["p1/a.edf"][1] == ((0, 9), (100, 109), (200, 209))


def test_the_sum_of_the_flags_does_not_make_them_a_running_number(root):
    rows = ["p1/a.edf,10,20,1", "p1/a.edf,600,640,1", "p2/b.EDF,0,1300,0", "Total,,,2"]
    found = load(root, "\n".join(["file,start,end,seizure", *rows]))
    assert [seizures for _, seizures in found.values()] == [((10, 20), (600, 640)), ()]
