import csv
import re
import shutil
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seizurebench.datasets import siena
from seizurebench.datasets.errors import InputError, MissingDataError
from seizurebench.datasets.siena import read_list
from support.physionet import SIENA_LABELS, write_record


def block(file, start, end, registration="10.00.00"):
    head = f"Registration start time:{registration}\n" if registration else ""
    return (
        f"Seizure n 1 (in sleep):\nFile name: {file} \n{head}"
        f"Seizure start time: {start}\nSeizure end time: {end}\n\n"
    )


def tree(root, record, text, header="10.00.00", seconds=7200):
    folder = root / record[:4]
    write_record(folder / f"{record}.edf", SIENA_LABELS, seconds, start=header, rate=1)
    (folder / f"Seizures-list-{record[:4]}.txt").write_text(text)
    return root


def test_the_real_lists_give_the_known_times(real_data, tmp_path):
    for source in (real_data / "siena-metadata").glob("Seizures-list-*.txt"):
        folder = tmp_path / source.stem[-4:]
        heads = re.findall(r"name: (\S+)\s+Registration start time: +(\S+)", source.read_text())
        for name, start in heads:
            seconds = 2509 if "PN00" in name else 9300
            write_record(folder / name, SIENA_LABELS, seconds, start=start, rate=1)
        shutil.copyfile(source, folder / source.name)
    dataset = siena.load(tmp_path, patients=["PN00", "pn16"])
    assert [(a, b - a) for recording in dataset.recordings for a, b in recording.seizures] == [
        (1143, 70), (1220, 54), (765, 60), (1006, 74), (904, 67), (7184, 123), (8574, 107),
    ]  # fmt: skip
    assert any(re.match(r"PN00-3: .*19\.29\.29.*18\.29\.29", note) for note in dataset.notes)
    assert (dataset.left_out, dataset.subset, dataset.official) == ((), True, False)


def test_the_catalog_has_each_patient_s_published_number_of_seizures(real_data):
    with (real_data / "siena-metadata" / "subject_info.csv").open() as file:
        rows = list(csv.DictReader(file, skipinitialspace=True))
    counted = Counter()
    for record, seizures in siena.CATALOG.items():
        counted[record[:4]] += seizures
    assert counted == {row["patient_id"]: int(row["number_seizures"]) for row in rows}


def test_a_partial_copy_has_eeg_channels_only_and_counts_what_it_lacks(tmp_path):
    dataset = siena.load(tree(tmp_path, "PN07-1", block("PN07-1.edf", "10.01.00", "10.02.00")))
    (recording,) = dataset.recordings
    assert recording.channels == ("FP1", "F3", "C3", "P3", "O1", "F7", "T7", "P7", "FZ", "CZ")
    assert recording.patient == "PN07"
    assert (len(dataset.left_out), sum(item.seizures for item in dataset.left_out)) == (40, 46)
    assert siena.looks_like(tmp_path)


@pytest.mark.parametrize(
    ("record", "listed"),
    [("PN01-1", "PN01.edf"), ("PN06-2", "PNO6-2.edf"), ("PN11-1", "PN11-.edf")],
)
def test_a_mistyped_name_finds_its_file(tmp_path, record, listed):
    (found,) = siena.load(tree(tmp_path, record, block(listed, "10.01.00", "10.02.00"))).recordings
    assert (found.name, found.seizures) == (record, ((60, 120),))


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("10:13.23", "10:14:26", (803, 866)),
        ("1 0.00.25", "10.01.00", (25, 60)),
        ("10.01.53 (CLINICAL ONSET); 10.01.59 (ELECTRIC ONSET)", "10.03.00", (119, 180)),
        ("10.01.53 (CLINICAL ONSET)", "10.03.00", (113, 180)),
        ("10.00.13", "10.01.04 opure 10.00.43", (13, 64)),
        ("10.00.10", "11.01.10", (10, 3670)),
    ],
)
def test_times_are_read_in_every_form_that_the_lists_use(tmp_path, start, end, expected):
    dataset = siena.load(tree(tmp_path, "PN10-3", block("PN10-3.edf", start, end)))
    assert dataset.recordings[0].seizures == (expected,)


def test_one_header_may_serve_two_seizures_across_midnight(tmp_path):
    text = (
        "File name: PN01.edf\nRegistration start time: 23.00.00\nRegistration end time: 01.00.00\n"
        "\nSeizure n 1\nStart time: 23:59:50\nEnd time: 00.00.10\n"
        "\nSeizure n 2 \nStart time: 00.30.00\nEnd time: 00.31.00"
    )
    dataset = siena.load(tree(tmp_path, "PN01-1", text, header="23.00.00"))
    assert dataset.recordings[0].seizures == ((3590, 3610), (5400, 5460))


def test_a_second_block_may_omit_the_registration_times(tmp_path):
    text = block("PN12-1.2.edf", "10.01.00", "10.02.00")
    text += block("PN12-1.2.edf", "11.00.00", "11.00.30", registration=None)
    dataset = siena.load(tree(tmp_path, "PN12-1.2", text))
    assert dataset.recordings[0].seizures == ((60, 120), (3600, 3630))


@pytest.mark.parametrize(
    ("header", "onset", "note"),
    [
        ("13.00.00", 60, "from the header's"),
        ("09.59.50", 10_870, "from the header's"),
        ("00.00.00", 10_860, "from the list's"),
    ],
)
def test_the_header_s_clock_wins_unless_it_was_erased(tmp_path, header, onset, note):
    text = block("PN14-3.edf", "13.01.00", "13.01.41")
    dataset = siena.load(tree(tmp_path, "PN14-3", text, header, seconds=50_000))
    assert dataset.recordings[0].seizures == ((onset, onset + 41),)
    assert any(said.startswith("PN14-3") and note in said for said in dataset.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (block("PN03-1.edf", "10.02.00", "10.01.00"), "not after the start in PN03-1.edf"),
        (block("PN03-1.edf", "09.58.00", "09.59.00"), r"PN03-1\.edf: .* lies outside"),
        (block("PN03-1.edf", "11.59.00", "12.05.00"), r"PN03-1\.edf: .* lies outside"),
        (block("PN03-1.edf", "10.61.00", "11.02.00"), "line 4: .* time of day"),
        (block("PN03-1.edf", "10.01.00 pm", "10.02.00 pm"), "line 4: .* time of day"),
        (block("PN03-1.edf", "10.01.00; 10.01.09", "10.02.00"), "several times"),
        (block("PN03-2.edf", "10.01.00", "10.02.00"), "no usable entry for PN03-1.edf"),
        (block("PN03-1.edf", "10.01.00", "10.02.00") + "Seizure n 2\n", "announces 2 seizures"),
        ("", "no 'File name:' line"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_list_that_cannot_be_trusted_is_refused_with_the_reason(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        siena.load(tree(tmp_path, "PN03-1", text))


def test_absent_data_gives_one_line_with_the_command():
    with pytest.raises(MissingDataError, match=r"^.*seizurebench data fetch siena$"):
        siena.load()


@given(
    st.integers(1, 86_399),
    st.integers(0, 50_000),
    st.integers(1, 900),
    st.sampled_from(["{:02}.{:02}.{:02}", "{}:{:02}:{:02}", " {:02}:{:02}.{:02} "]),
)
def test_any_seizure_survives_being_written_as_clock_times(
    tmp_path_factory, origin, onset, length, form
):
    def clock(seconds):
        return form.format(seconds // 3600 % 24, seconds // 60 % 60, seconds % 60)

    path = tmp_path_factory.getbasetemp() / "list.txt"
    times = map(clock, (origin + onset, origin + onset + length, origin))
    path.write_text(block("PN00-1.edf", *times))
    entries, problems = read_list(path)
    assert problems == []
    assert entries["PN00-1"].place(origin, 51_000) == ([(onset, onset + length)], [])
