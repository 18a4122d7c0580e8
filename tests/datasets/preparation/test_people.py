import pytest

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.patients import people_of


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_person_column_is_read_as_a_spreadsheet_saves_it(tmp_path, encoding):
    text = "Ward 3\nParticipant ID;Person\nsub-01; Müller\nsub-02;n/a\n"
    (tmp_path / "participants.tsv").write_text(text, encoding=encoding)
    owners = {tmp_path / "a.edf": "sub-01", tmp_path / "b.edf": "sub-02"}
    assert people_of(tmp_path, owners) == {"sub-01": "Müller"}


@pytest.mark.parametrize(
    ("rows", "fault"), [("sub-01\tMüller", "UTF-8"), ("\tAnn", "line 2"), ("1\tA\n1\tB", "both")]
)
def test_a_person_who_could_be_mistaken_is_refused(tmp_path, rows, fault):
    (tmp_path / "participants.tsv").write_text(f"participant_id\tperson\n{rows}", encoding="cp1252")
    with pytest.raises(InputError, match=fault):
        people_of(tmp_path, {})


def test_neither_capitals_in_the_files_name_nor_split_accents_hide_a_person(tmp_path):
    rows = "participant_id\tperson\nsub-01\tZoe\u0308\n"
    (tmp_path / "participants.TSV").write_text(rows, encoding="utf-8")
    assert people_of(tmp_path, {tmp_path / "a.edf": "sub-01"}) == {"sub-01": "Zo\u00eb"}
