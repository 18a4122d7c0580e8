import hashlib
import itertools
import shutil
import struct

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seizurebench.datasets import chbmit
from seizurebench.datasets.chbmit import CATALOG, read_summary
from seizurebench.datasets.errors import InputError, MissingDataError
from support.physionet import (
    chbmit_facts,
    chbmit_tree,
    small_chbmit,
    summary_block,
    write_record,
    write_sums,
)


@pytest.fixture(scope="module")
def metadata(real_data):
    return real_data / "chbmit-metadata"


@pytest.fixture(scope="module")
def whole(metadata, tmp_path_factory):
    return chbmit.load(chbmit_tree(tmp_path_factory.mktemp("chb"), metadata, rate=1, signal=None))


@pytest.fixture
def small(tmp_path):
    files = {"chb01_03": [(10, 20)], "chb02_16": [(5, 9)], "chb02_16+": [(1, 2)], "chb21_01": []}
    return small_chbmit(tmp_path / "chb", files)


def names(dataset):
    return [recording.name for recording in dataset.recordings]


def wfdb_seizures(file):
    """Decode WFDB's annotation format: words of a 6-bit code and a 10-bit time step."""
    words = iter(struct.unpack(f"<{file.stat().st_size // 2}H", file.read_bytes()))
    sample, times = 0, []
    for word in words:
        code, step = word >> 10, word & 1023
        if code == 59:  # A long step follows, high word first.
            sample += struct.unpack(">i", struct.pack(">HH", next(words), next(words)))[0]
        elif code == 63:  # Text follows.
            list(itertools.islice(words, (step + 1) // 2))
        else:
            sample += step
            if code in (32, 33):
                times.append(sample / 256)
    return tuple(zip(times[::2], times[1::2], strict=True))


def test_the_real_summaries_give_the_published_totals(whole):
    seizures = [seizure for recording in whole.recordings for seizure in recording.seizures]
    assert (len(whole.recordings), len(seizures)) == (686, 198)
    assert sum(end - start for start, end in seizures) == 11_611
    assert len({recording.patient for recording in whole.recordings}) == 23
    assert len({recording.case for recording in whole.recordings}) == 24
    assert not whole.partial


def test_seizure_times_agree_with_the_annotation_files(whole, metadata):
    annotated = {file.name[:-13]: wfdb_seizures(file) for file in metadata.glob("*/*.seizures")}
    ours = {
        recording.name: recording.seizures for recording in whole.recordings if recording.seizures
    }
    assert ours.pop("chb24_21") == ((2804, 2872),)  # The test data lack its annotation file.
    assert ours == annotated


def test_the_catalog_is_that_of_the_real_metadata(metadata):
    assert {name: len(it["seizures"]) for name, it in chbmit_facts(metadata).items()} == CATALOG


def test_recordings_come_in_order_of_time(whole, metadata):
    order, facts = names(whole), chbmit_facts(metadata)
    assert order[order.index("chb02_16") :][:3] == ["chb02_16", "chb02_16+", "chb02_17"]
    afternoon = order[order.index("chb03_23") :][:4]
    assert afternoon == sorted(afternoon, key=lambda name: facts[name]["start"])
    assert order.index("chb17a_08") < order.index("chb17b_57") < order.index("chb17c_02")


def test_every_file_offers_the_standard_channels_that_it_can_and_no_others(whole, metadata):
    usual = tuple(dict.fromkeys(chbmit_facts(metadata)["chb01_01"]["labels"]))
    assert {recording.channels for recording in whole.recordings} == {usual, usual[:19]}


@pytest.mark.parametrize(
    ("record", "channel", "plus", "minus"),
    [
        ("chb12_06", "T8-P8", "T8-P8", None),
        ("chb12_06", "FZ-CZ", "FZ-CZ", None),
        ("chb12_27", "P7-O1", "P7-CS2", "O1-CS2"),
        ("chb12_28", "P7-O1", "P7", "01"),
        ("chb13_04", "P7-T7", None, "T7-P7"),
    ],
)
def test_channels_are_found_by_name_or_derived(metadata, tmp_path, record, channel, plus, minus):
    root = chbmit_tree(tmp_path, metadata, records=[record], rate=4, signal="all", shorten=True)
    (recording,) = chbmit.load(root).recordings
    signals = edfio.read_edf(root / record[:5] / f"{record}.edf").signals
    plus, minus = (next((s.data for s in signals if s.label == it), 0) for it in (plus, minus))
    row = recording.read()[recording.channels.index(channel)]
    np.testing.assert_allclose(row, plus - minus, atol=1e-3)


def test_checksums_are_offered_only_beside_the_publisher_s_list(metadata, tmp_path):
    root = chbmit_tree(tmp_path, metadata, records=["chb02_16+"], rate=1)
    dataset = chbmit.load(root, records=["chb02_16+"])
    holds = {
        file.name: hashlib.sha256(file.read_bytes()).hexdigest() == digest
        for file, digest in dataset.checksums.items()
    }
    assert dataset.official
    assert holds == {"chb02-summary.txt": True, "chb02_16+.edf": False}
    write_sums(root)
    assert not chbmit.load(root).official


def test_whatever_a_copy_lacks_is_counted_without_any_index_file(small):
    dataset = chbmit.load(small)
    assert (dataset.partial, dataset.subset, len(dataset.left_out)) == (True, False, 686 - 4)
    assert sum(item.seizures for item in dataset.left_out) == 198 - 3
    assert len({item.patient for item in dataset.left_out}) == 23


def test_chb01_and_chb21_are_one_patient_and_two_cases(small):
    both = chbmit.load(small, patients=["chb01"])
    assert [(r.patient, r.case) for r in both.recordings] == [
        ("chb01", "chb01"),
        ("chb01", "chb21"),
    ]
    later = chbmit.load(small, patients=[21])
    assert (names(later), len(later.left_out), later.subset) == (["chb21_01"], 32, True)


def test_only_chosen_records_count_as_left_out(small):
    dataset = chbmit.load(small, records=["chb02/CHB02_16+.edf", "chb01_03", "chb04_28"])
    assert (names(dataset), dataset.subset) == (["chb01_03", "chb02_16+"], True)
    assert [(item.name, item.seizures) for item in dataset.left_out] == [("chb04_28", 2)]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"patients": ["chb25"]}, "'chb25' is not a patient"),
        ({"records": ["chb01_28"]}, "'chb01_28' is not a record"),
        ({"records": ["chb01_03"], "patients": ["chb02"]}, "none of dataset.records"),
    ],
)
def test_a_bad_choice_is_explained(small, choice, message):
    with pytest.raises(InputError, match=message):
        chbmit.load(small, **choice)


def test_absent_data_gives_one_line_with_the_command(small):
    with pytest.raises(MissingDataError, match=r"^.*seizurebench data fetch chbmit$"):
        chbmit.load()
    with pytest.raises(MissingDataError, match="fetch chbmit --patients chb05 --path"):
        chbmit.load(small, patients=["chb05"])


@pytest.mark.parametrize(
    "wrapper", ["physionet.org/files/chbmit/1.0.0", "chb-mit-scalp-eeg-database-1.0.0"]
)
def test_the_tree_is_found_where_wget_and_the_zip_put_it(small, tmp_path, wrapper):
    shutil.copytree(small, tmp_path / "download" / wrapper)
    assert chbmit.looks_like(tmp_path / "download")
    assert names(chbmit.load(tmp_path / "download")) == names(chbmit.load(small))


def test_one_case_s_folder_or_one_file_can_be_read(small):
    assert names(chbmit.load(small / "chb02")) == ["chb02_16", "chb02_16+"]
    assert chbmit.looks_like(small / "chb02/chb02_16.edf")
    assert names(chbmit.scan(small / "chb02/chb02_16.edf")[0]) == ["chb02_16"]
    (small / "chb02/chb02-summary.txt").unlink()
    assert not chbmit.looks_like(small / "chb02")


def test_a_file_longer_than_its_header_says_is_read_as_the_header_says(small):
    with (small / "chb01/chb01_03.edf").open("ab") as file:
        file.write(bytes(100))
    assert chbmit.load(small).recordings[0].duration_s == 60


def test_a_file_without_any_standard_channel_is_left_out(small):
    write_record(small / "chb01/chb01_03.edf", ["FC1-Ref", "FC2-Ref"], 60)
    (item,) = (item for item in chbmit.load(small).left_out if item.name == "chb01_03")
    assert (item.reason, item.seizures) == ("has none of the standard channels", 1)


def test_every_problem_is_named_at_once_and_the_rest_is_read(small):
    small_chbmit(small, {"chb03_01": [(50, 90)], "chb03_02": [(9, 8)], "chb04_01": []})
    (small / "chb21/chb21-summary.txt").unlink()
    (small / "chb02/chb02_16.edf").write_text("<html>")
    shutil.copy(small / "chb01/chb01_03.edf", small / "chb01/chb01_01.edf")
    cut = small / "chb04/chb04_01.edf"
    cut.write_bytes(cut.read_bytes()[:-1000])
    dataset, problems = chbmit.scan(small)
    assert names(dataset) == ["chb01_03", "chb02_16+"]
    assert len(dataset.left_out) == 684
    with pytest.raises(InputError) as error:
        chbmit.load(small)
    assert all(problem in str(error.value) for problem in problems)
    for part in (
        "no usable entry for chb01_01.edf",
        "chb02_16.edf is not an EDF",
        "chb03_01.edf: the seizure from 50 to 90 s lies outside",
        "not after the start in chb03_02.edf",
        "chb04_01.edf: the header claims 60 records",
        "chb21-summary.txt is missing",
    ):
        assert part in str(error.value)


intervals = st.lists(st.integers(0, 15_000), unique=True, max_size=8).map(
    lambda times: tuple(zip(sorted(times)[::2], sorted(times)[1::2], strict=False))
)


@given(
    st.lists(intervals, min_size=1, max_size=4),
    st.sampled_from(["\n", "\r\n", " \r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["Seizure ", "SEIZURE 1  "]),
)
def test_a_summary_gives_back_its_times(tmp_path_factory, files, newline, encoding, prefix):
    expected = {f"chb01_{number:02}": seizures for number, seizures in enumerate(files)}
    text = "".join(itertools.starmap(summary_block, expected.items())).replace("Seizure ", prefix)
    path = tmp_path_factory.getbasetemp() / "summary.txt"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    assert read_summary(path) == (expected, [])


@pytest.mark.parametrize("lost", range(8))
def test_losing_any_line_of_a_summary_is_a_problem(tmp_path, lost):
    text = summary_block("chb01_01", [(1, 2)]) + summary_block("chb01_02", [(3, 4)])
    lines = [line for line in text.splitlines() if line]
    del lines[lost]
    (tmp_path / "summary.txt").write_text("\n".join(lines))
    entries, problems = read_summary(tmp_path / "summary.txt")
    assert "summary.txt, line" in problems[0]
    assert entries.items() <= {"chb01_01": ((1, 2),), "chb01_02": ((3, 4),)}.items()
