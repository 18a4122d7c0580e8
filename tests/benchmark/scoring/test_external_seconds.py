"""Another tool's alarms as a score for each second."""

from dataclasses import replace

import numpy as np
import pytest

from seizurebench import InputError
from seizurebench.scoring.external import every_second, with_external_scores
from support.small_runs import dataset_of, silent


def write_alarms(path, *alarms):
    path.parent.mkdir(exist_ok=True)
    rows = [f"{start}\t{end - start}\tsz\n" for start, end in alarms]
    path.write_text("onset\tduration\teventType\n" + "".join(rows))


def alarmed(folder, *recordings):
    table = with_external_scores(every_second(dataset_of(*recordings)), folder).table
    assert set(table["score"]) == {0, 1}
    found = table[table["score"] == 1]
    return list(zip(found["recording"], found["start_s"], strict=True))


def test_the_grid_has_each_whole_second_with_its_label():
    table = every_second(dataset_of(silent("a", "a", 4.75, [(1, 3)]), silent("b", "b", 2))).table
    assert table["recording"].tolist() == list("aaaabb")
    assert table["start_s"].tolist() == (table["end_s"] - 1).tolist() == [0, 1, 2, 3, 0, 1]
    assert np.flatnonzero(table["label"]).tolist() == [1, 2]
    assert not table[["repeat", "fold", "synthetic"]].to_numpy().any()


@pytest.mark.parametrize(
    ("alarms", "seconds"),
    [([(0, 1)], [0]), ([(3, 6)], [3, 4, 5]), ([(1, 3), (8, 10)], [1, 2, 8, 9])],
)
def test_an_alarm_scores_its_own_seconds_and_no_others(alarms, seconds, tmp_path):
    write_alarms(tmp_path / "a_events.tsv", *alarms)
    assert alarmed(tmp_path, silent("a", "a", 10)) == [("a", second) for second in seconds]


def test_alarms_are_in_the_time_of_the_file_that_a_piece_was_cut_from(tmp_path):
    late, early = (
        replace(silent(name, "a", 10), file="night.edf", offset_s=offset_s)
        for name, offset_s in [("late", 100), ("early", 20)]
    )
    write_alarms(tmp_path / "night_events.tsv", (28, 40), (103, 105))
    assert alarmed(tmp_path, late, early) == [("late", 3), ("late", 4), ("early", 8), ("early", 9)]


def test_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    write_alarms(tmp_path / "a" / "night_events.tsv", (1, 2))
    write_alarms(tmp_path / "ba" / "NIGHT.TSV", (5, 6))
    recordings = [replace(silent(name, name, 10), file=f"{name}/night.edf") for name in ("a", "ba")]
    assert alarmed(tmp_path, *recordings) == [("a", 1), ("ba", 5)]


def test_one_file_never_serves_two_recordings_of_its_name(tmp_path):
    write_alarms(tmp_path / "a" / "night_events.tsv", (1, 2))
    recordings = [replace(silent(name, name, 10), file=f"{name}/night.edf") for name in "ab"]
    with pytest.raises(InputError, match="no files for b/night"):
        alarmed(tmp_path, *recordings)


@pytest.mark.parametrize("folders", [["out"], ["a", "b"]])
def test_a_folder_matters_only_where_two_files_have_one_name(folders, tmp_path):
    for second, folder in enumerate(folders):
        write_alarms(tmp_path / folder / "night_events.tsv", (second, second + 1))
    assert alarmed(tmp_path, replace(silent("a", "a", 10), file="a/night.edf")) == [("a", 0)]


def test_the_grid_of_a_dataset_of_segments_says_so():
    assert every_second(dataset_of(silent("a", "a", 2), segments=True)).segments
