import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.events import read_sidecar
from seizurebench.datasets.text import MAX_BYTES, read_text

HEADER = "onset\tduration\teventType\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "a_events.tsv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_sidecar(path).seizures

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "a").write_bytes(f"Müller – 5 €{line_end}next".encode(encoding))
    assert read_text(tmp_path / "a") == "Müller – 5 €\nnext"


def test_an_oversized_file_is_refused(read):
    with pytest.raises(InputError, match="larger than 20 MB"):
        read(b" " * (MAX_BYTES + 1))


@pytest.mark.parametrize(
    "label",
    ["sz", "SZ", "sz_foc_ia_m_tonic", "sz-gen", "sz_new", "seiz", "Seizure", "\uff53\uff5a"],
)
def test_these_types_are_seizures(read, label):
    assert read(f"{HEADER}10.5\t2\t{label}\n") == ((10.5, 12.5),)


@pytest.mark.parametrize("label", ["bckg", "impd", "postictal", "non-seizure", "eyes closed"])
def test_these_types_are_not(read, label):
    assert read(f"{HEADER}10.5\t2\t{label}\n") == ()


@pytest.mark.parametrize("label", ["possible seizure", "sz?", "tonic-clonic", "focal", "1", "n/a"])
def test_a_type_that_may_be_a_seizure_never_passes_for_background(read, label):
    with pytest.raises(InputError, match=r"a_events\.tsv"):
        read(f"{HEADER}10.5\t2\t{label}\n")


@pytest.mark.parametrize(
    "text",
    [
        "Onset;Duration;EventType\r\n\r\n70,125;40;sz\r\n0;1,5;bckg",
        "trial_type\tonset\tduration\nsz\t70.125\t40\n",
        "onset duration eventType\n70.125  40  sz\n",
        f"{HEADER}70.125\t0\tsz onset\n110.125\tn/a\tsz offset\n",
        "# duration = 300.00 secs\n#\nchannel,start_time,stop_time,label,confidence\n"
        "TERM,0.0000,70.1250,bckg,1.0000\nTERM,70.1250,110.1250,seiz,1.0000\n",
    ],
)
def test_other_forms_give_the_same_seizure(read, text):
    assert read(text) == ((70.125, 110.125),)


@pytest.mark.parametrize("label", ["sz_possible", "sz_unlikely", "sz_button", "sz med given"])
def test_a_type_that_merely_begins_with_sz_is_no_seizure(read, label):
    with pytest.raises(InputError, match="may or may not"):
        read(f"{HEADER}10.5\t2\t{label}\n")


def test_every_bad_row_is_reported_at_once(read):
    with pytest.raises(InputError) as error:
        read(f"{HEADER}soon\t1\tsz\n5\t-2\tsz\n9\tn/a\tsz\n")
    lines = str(error.value).splitlines()
    for line, fault in zip(lines, ["line 2", "ends before it starts", "has no end"], strict=True):
        assert fault in line


def test_any_seizures_survive_any_delimiter_and_decimal_mark(read):
    hundredths = st.tuples(st.integers(0, 10**7), st.integers(10, 10**5))

    @given(st.lists(hundredths, max_size=5), st.sampled_from(["\t.", "\t,", ";,", ";.", ",."]))
    def check(spans, marks):
        rows = "".join(f"{start / 100:.2f}\t{length / 100:.2f}\tsz\n" for start, length in spans)
        text = (HEADER + rows).translate(str.maketrans("\t.", marks))
        assert read(text) == tuple(sorted((a / 100, (a + b) / 100) for a, b in spans))

    check()


def test_junk_gives_seizures_or_an_input_error(read):
    cell = st.text('0123456789.,:-+e "szmin', max_size=8) | st.just("sz") | st.text(max_size=4)
    rows = st.lists(st.lists(cell, max_size=4).map("\t".join)).map("\n".join)

    @given(st.binary() | rows.map(HEADER.__add__))
    def check(content):
        try:
            assert all(start <= end for start, end in read(content))
        except InputError:
            return

    check()


def test_real_annotations_agree_with_a_plain_reading(real_data):
    total = 0
    for path in (real_data / "annotations").rglob("*.tsv"):
        rows = csv.DictReader(path.read_text().splitlines(), delimiter="\t")
        spans = [
            (float(r["onset"]), float(r["duration"])) for r in rows if r["eventType"][:2] == "sz"
        ]
        assert read_sidecar(path).seizures == tuple((a, round(a + b, 2)) for a, b in spans)
        total += len(spans)
    assert total == 22


def test_a_seizure_of_no_length_is_passed_over_among_detections_and_refused_elsewhere(tmp_path):
    path = tmp_path / "a_events.tsv"
    path.write_text("onset\tduration\teventType\n5\t0\tsz\n10\t2\tsz\n")
    assert read_sidecar(path, detections=True).seizures == ((10, 12),)
    with pytest.raises(InputError, match="has no end"):
        read_sidecar(path)


def test_a_detection_whose_duration_is_not_given_is_still_refused(tmp_path):
    path = tmp_path / "a_events.tsv"
    path.write_text("onset\tduration\teventType\n5\tn/a\tsz\n")
    with pytest.raises(InputError, match="has no end"):
        read_sidecar(path, detections=True)
