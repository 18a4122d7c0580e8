import pytest

from seizurebench.datasets.labels.events import sidecar_marks
from seizurebench.datasets.labels.marks import read_marks

DESCRIBED = {
    "definitions": {
        "HED": {
            "all": "(Definition/Ev1, (sc:Epileptic-seizure)), (Definition/Cue/#, (Label/#))",
        }
    },
    "duration": {"HED": "Duration/# s"},
    "lag": {"HED": "Delay/# ms"},
    "count": {"HED": "(Epileptic-seizure, Item-count/#)"},
    "episode": {
        "HED": {
            "a": "(Def/Ev1, Onset)",
            "b": "(Def/Ev1, Offset)",
            "c": "(Epileptic-seizure, {lag})",
        }
    },
}


def read(tmp_path, table):
    path = tmp_path / "a_events.tsv"
    path.write_text(f"onset|duration|{table}\n".replace("|", "\t").replace(";", "\n"))
    marks, problems = sidecar_marks(path, described=DESCRIBED)
    reading = read_marks(marks)
    return reading.seizures, problems + reading.doubts


@pytest.mark.parametrize(
    "table",
    [
        "HED;20|15|Def/Ev1;50|5|Def/Cue/3",
        "HED;20|n/a|(Def/Ev1, Onset), (Def/Cue/1, Offset);35|n/a|(Def/ev1, Offset)",
        "trial_type|episode;20|0|review|a;35|0|review|b",
        "HED;20|n/a|(Duration/15 s, (Epileptic-seizure))",
        "HED;10|1|(Delay/10 s, Duration/0.25 minutes, (Def/Ev1)), (Delay/2 s, (Cough))",
        "episode|lag;10|15|c|10000",
        "HED_annotations|channel;20|15|Tonic-clonic-motor-onset-seizure|T3-T5,T5-O1",
        "HED;20|15|Episode/Epileptic-seizure/Our-type-2;35|9|Episode-phase-postictal",
        "HED;20|15|Epileptic-seizure;50|1|Epileptiform-interictal-activity",
    ],
)
def test_tags_are_assembled_from_columns_and_definitions_and_may_move_the_bounds(tmp_path, table):
    assert read(tmp_path, table) == ([(20, 35)], [])


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        ("HED;20|15|(Epileptic-seizure, Episode-phase-postictal)", "may or may not"),
        ("trial_type|count;20|15|review|3", "may or may not"),
        ("HED;20|15|(Delay/2 weeks, (Def/Ev1))", "write seconds"),
        ("HED;20|5|(Delay/2 s, (Def/Ev1)), (Delay/30 s, (Def/Ev1))", "its own row"),
    ],
)
def test_tags_that_give_no_single_seizure_leave_a_doubt(tmp_path, table, doubt):
    seizures, doubts = read(tmp_path, table)
    assert not seizures
    assert doubt in doubts[0]
