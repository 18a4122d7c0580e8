import pytest

from seizurebench import InputError, evaluate
from seizurebench.config.data_sources import part_names
from support.edf import write_edf
from support.small_runs import cohort


@pytest.fixture
def write_part(tmp_path):
    """A folder of patients a and b, whose signal no other part has."""

    def write(name, seed, people=None, channels=("C3-P3", "C4-P4")):
        folder, rows = tmp_path / name, ["file,patient,start,end"]
        folder.mkdir(parents=True)
        for patient, recording in zip("ab", cohort(2, 1, seed=seed).recordings, strict=True):
            write_edf(folder / f"{patient}.edf", recording.read(), 256, channels)
            rows.append("{0}.edf,{0},{1},{2}".format(patient, *recording.seizures[0]))
        (folder / "seizures.csv").write_text("\n".join(rows))
        if people:
            listed = "".join(f"{patient}\t{person}\n" for patient, person in people.items())
            (folder / "participants.tsv").write_text(f"participant_id\tperson\n{listed}")
        return folder

    return write


def joined(*parts, method="line_length"):
    return evaluate(method, "joined", overrides={"dataset.parts": parts})


def test_patients_of_one_name_in_two_parts_are_two_people(write_part):
    table = joined(write_part("x", 1), write_part("y z", 2)).predictions
    assert list(table["patient"].unique()) == ["x/a", "x/b", "y z/a", "y z/b"]
    assert table["fold"].nunique() == 4


def test_the_person_column_keeps_one_person_in_one_fold(write_part):
    first, second = write_part("x", 1, {"a": "Ann", "b": "n/a"}), write_part("y", 2, {"b": "ann"})
    table = joined(first, second).predictions
    folds = table.groupby("recording", observed=True)["fold"].first()
    assert folds["x/a.edf"] == folds["y/b.edf"]
    assert folds.nunique() == 3


@pytest.mark.parametrize(
    ("person", "leakage", "share"), [("Ann", "unseen recording", 0.5), ("Bob", "unseen patient", 0)]
)
@pytest.mark.parametrize("train", ["folder", "joined"])
def test_the_audit_follows_people_across_datasets(write_part, person, leakage, share, train):
    trained, tested = write_part("x", 1, {"a": "Ann"}), write_part("y", 2, {"b": person})
    source = {"path": trained} if train == "folder" else {"parts": [trained]}
    keys = {"dataset.path": tested, "protocol.train": train}
    keys |= {f"protocol.train.{key}": value for key, value in source.items()}
    result = evaluate("line_length", "folder", "crossdataset", keys)
    assert (result.leakage, result.metrics["value"]["leakage/patient"]) == (leakage, share)


def test_a_config_name_is_a_part_too(write_part):
    table = joined(write_part("x", 1), "simulated").predictions
    assert table["patient"].nunique() == 2 + 6


def test_folders_of_one_name_are_told_apart_by_their_parents():
    assert part_names(["/a/eeg", "/b/eeg", "/b/other", "siena"]) == [
        "a/eeg", "b/eeg", "other", "siena",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (["simulated", "simulated"], "each part once"),
        ([], "each part once"),
        (["nowhere"], "is no folder"),
        (["bids"], "give the folder"),
    ],
)
def test_a_bad_list_of_parts_is_explained(parts, message):
    with pytest.raises(InputError, match=message):
        joined(*parts)
