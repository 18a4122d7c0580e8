import pytest

from seizurebench.datasets import bids
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.declaration import declared
from seizurebench.datasets.labels.words import Meaning
from seizurebench.runs.workspace import Workspace
from support.edf import write_run


@pytest.mark.parametrize(
    "keys",
    [
        ["dataset.marks.onset=[onset]", "dataset.marks.end=offset"],
        ["dataset.marks={onset:[onset],end:[offset]}"],
        ["dataset.marks=words.yaml"],
    ],
)
def test_words_are_declared_in_config_keys_or_in_a_file(tmp_path, keys):
    write_run(tmp_path, events="trial_type|20,0,onset|35,0,offset")
    (tmp_path / "words.yaml").write_text("onset: [Onset]\nend: off*\n", encoding="utf-16")
    workspace = Workspace()
    config = workspace.composer.shipped(["dataset=bids", f"dataset.path={tmp_path}", *keys])
    assert workspace.dataset(config["dataset"]).recordings[0].seizures == ((20, 35),)


def test_declared_words_overrule_the_built_in_ones(tmp_path):
    write_run(tmp_path, events="trial_type|5,0,Seizure|20,15,3")
    dataset = bids.load(tmp_path, marks={"ignore": ["seizure"], "seizure": [3]})
    assert dataset.recordings[0].seizures == ((20, 35),)


def test_a_file_keeps_words_as_text_and_an_exact_one_wins_over_a_pattern(tmp_path):
    (tmp_path / "marks.yaml").write_text("end: [off, 01]\nignore: ['o*']\nend: no\n")
    words = declared(None, tmp_path)
    assert {words.meaning(text) for text in ("OFF", "01", "no")} == {Meaning.END}
    assert (words.meaning("other"), words.meaning("1")) == (Meaning.OTHER, None)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("begin: [a]", "'begin' is unknown"),
        ("onset: [a]\nend: [A]", "both onset and end"),
        ("onset: [a", "not valid YAML"),
        ("onset:\n - sz: left", "line 1: put each mark in quotes"),
        ("onset:\n - SZ EVENT # (PB SZ)", "line 2: .*quotes"),
        ("onset", "lists under keys"),
    ],
)
def test_a_faulty_declaration_is_named(tmp_path, text, fault):
    (tmp_path / "marks.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"marks\.yaml.*{fault}"):
        declared(None, tmp_path)
