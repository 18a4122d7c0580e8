"""The runs of tools that were trained elsewhere."""

import json
from dataclasses import replace

import numpy as np
import pytest

from seizurebench import Recording
from seizurebench.config.data_sources import scored_data_in
from seizurebench.config.sweep import single_spec
from seizurebench.datasets.errors import InputError
from seizurebench.methods.line_length import LineLength
from seizurebench.methods.program.method import Program
from seizurebench.runs.run import measure
from seizurebench.runs.workspace import Workspace
from seizurebench.scoring.names import NEDC
from support.edf import write_noise
from support.programs import script
from support.small_runs import dataset_of, silent

COHORT = dataset_of(*(silent(f"r{n}", f"p{n}", 900 + n, [(10, 30)], n) for n in range(2)))
ROWS = "onset\tduration\teventType\tconfidence\n12.25\t20\tsz\t{}\n300\t40\tsz\t{}\n600\t40\tsz\t{}"
BUDGET = "alarms.budget_per_day=150"


def measured(folder, rows, *overrides, dataset=COHORT, **keys):
    words = script(folder, f"open(events, 'w').write({rows!r})")
    method = Program(**{"command": words, "trained_on": "nothing"} | keys)
    workspace = Workspace()
    spec = single_spec(workspace.composer, [f"workdir={folder}", *overrides])
    setup = workspace.load(spec, method, dataset)
    with workspace.resources(setup.settings) as resources:
        return measure(setup, resources)


@pytest.mark.posix
def test_a_program_and_its_files_get_the_same_threshold_from_their_training_folds(cli, tmp_path):
    rows = ROWS.format(0.375, 0.125, 0.25)
    summary, _ = measured(tmp_path, rows, BUDGET)
    assert [
        0.25 <= choice["alarms"]["threshold"] < 0.375 for choice in summary.scorecard.choices
    ] == [True] * 2
    assert (summary.metrics["event/sensitivity"], summary.metrics["event/false_alarms"]) == (1, 0)
    (tmp_path / "tool").mkdir()
    for number in range(2):
        write_noise(tmp_path / "eeg" / f"r{number}.edf", 900 + number)
        (tmp_path / "tool" / f"r{number}_events.tsv").write_text(rows)
    table = "file,patient,start,end\nr0.edf,p0,10,30\nr1.edf,p1,10,30"
    (tmp_path / "eeg" / "seizures.csv").write_text(table)
    data = ("dataset=folder", "dataset.path=eeg", "baselines=false")
    cli("score", "deep", "tool", *data, BUDGET, "method.trained_on=[TUSZ,eeg]")
    (run,) = cli.runs()
    files = json.loads(cli.artifact(run, "summary.json"))
    assert files["scorecard"]["choices"] == summary.scorecard.choices
    assert files["scorecard"]["metrics"] == summary.scorecard.metrics
    assert (files["leakage"], [*files["marks"]]) == ("leaky", ["trained on this dataset"])


@pytest.mark.posix
def test_a_budget_does_not_silence_a_tool_with_one_operating_point(tmp_path):
    rows = ROWS.format(*["n/a"] * 3)
    (plain, predictions), (budgeted, _) = measured(tmp_path, rows), measured(tmp_path, rows, BUDGET)
    assert predictions.delivered[0]["r1"] == ((12.25, 32.25), (300, 340), (600, 640))
    assert plain.metrics["taes/sensitivity"] == pytest.approx(17.75 / 20)
    for name in ("event/sensitivity", "event/false_alarms", *NEDC[:3], *NEDC[4:7]):
        assert budgeted.metrics[name] == plain.metrics[name]
    assert ([*plain.marks], [*budgeted.marks]) == ([], ["budget not kept"])


@pytest.mark.posix
def test_a_budget_that_drops_all_alarms_says_so_and_so_does_a_bad_confidence(tmp_path):
    # The budget allows one false alarm in each recording, and no threshold parts these two.
    summary, _ = measured(tmp_path, ROWS.format(0.1, 95, 1), BUDGET)
    assert [*summary.marks] == ["no alarm within budget", "confidence clipped"]


@pytest.mark.posix
def test_one_patient_is_enough_and_zeroed_channels_are_counted(tmp_path):
    channels = ["C3-P3", "C4-P4"]
    only = Recording.from_array(np.ones((2, 2560)), name="a", rate=256, channels=channels)
    dataset = dataset_of(replace(only, patient="ann", seizures=[(2, 6)]))
    keys = {"dataset": dataset, "input": "szcore_bipolar", "fill_missing": True}
    rows = "onset\tduration\teventType\n2\t2\tsz"
    summary, _ = measured(tmp_path, rows, **keys)
    assert (summary.leakage, summary.metrics["sample/sensitivity"]) == ("unseen patient", 0.5)
    assert summary.metrics["input/zeroed_channels"] == 16
    assert "16 of 18 channels" in summary.marks["zeroed channels"]
    with pytest.raises(InputError, match="there is only one"):
        measured(tmp_path, rows, BUDGET, **keys)


@pytest.mark.posix
def test_a_program_that_was_trained_on_the_dataset_is_not_among_unseen_patients(tmp_path):
    summary, _ = measured(tmp_path, ROWS.format(1, 1, 1), trained_on="TUSZ and simulated EEG")
    assert (summary.leakage, [*summary.marks]) == ("leaky", ["trained on this dataset"])
    assert "leakage/patient" not in summary.metrics


@pytest.mark.parametrize(
    ("statement", "section", "is_named"),
    [
        *(
            (spelling, {"name": "chbmit"}, True)
            for spelling in ("CHB-MIT", "chb_mit", "TUSZ + CHBMIT1.0", "Physionet CHB MIT dataset")
        ),
        ("Children's Hospital Boston", {"name": "bids", "path": "/d/BIDS_CHB-MIT"}, True),
        ("CHB-MIT", {"name": "folder", "path": "/physionet.org/files/chbmit/1.0.0"}, True),
        ("Siena Scalp EEG", {"name": "joined", "parts": ["chbmit", "/d/siena-clips"]}, True),
        ("my EEG, 2024", {"name": "joined", "parts": ["siena", "/d/my-eeg"]}, True),
        ("TUH Seizure Corpus", {"name": "folder", "path": "/d/tusz/v2.0.3/edf/eval"}, True),
        ("TUSZ train and dev", {"name": "folder", "path": "/d/tusz/v2.0.3/edf/eval"}, False),
        ("TUSZ train", {"name": "folder", "path": "/d/tusz/edf/train"}, True),
        ("TUSZ train, Siena", {"name": "folder", "path": "/d/siena/test"}, True),
        ("TUSZ train, Siena test", {"name": "folder", "path": "/d/tusz/edf/eval"}, False),
        ("TUSZ (train, dev)", {"name": "folder", "path": "/d/tusz/edf/dev"}, True),
        ("Ward A and B", {"name": "folder", "path": "/d/ward a and b"}, True),
        ("SeizeIT2", {"name": "bids", "path": "/d/SeizeIT1"}, False),
        ("TUSZ, Siena", {"name": "chbmit", "path": "/home/siena/chbmit"}, False),
        ("a folder of scalp EEG data", {"name": "folder", "path": "/ward/data/eeg"}, False),
        ("Hannover", {"name": "folder", "path": "/d/ann"}, False),
        ("nothing", {"name": "siena"}, False),
        ("", {"name": "folder", "path": "/"}, False),
    ],
)
def test_a_dataset_is_known_by_its_usual_spellings(statement, section, is_named):
    assert bool(scored_data_in(statement, section, COHORT)) == is_named


class Pretrained(LineLength):
    trained_on: str


@pytest.mark.parametrize(("statement", "level"), [("CHB-MIT", "leaky"), ("TUSZ", "unseen patient")])
def test_any_method_that_states_the_scored_data_as_its_training_is_leaky(
    tmp_path, statement, level
):
    dataset = dataset_of(*(silent(f"r{n}", f"chb0{n}", 60 + n, [(10, 30)], n) for n in range(2)))
    workspace = Workspace()
    spec = single_spec(workspace.composer, [f"workdir={tmp_path}"])
    setup = workspace.load(spec, Pretrained(trained_on=statement, window_s=1, stride_s=1), dataset)
    with workspace.resources(setup.settings) as resources:
        assert measure(setup, resources)[0].leakage == level


def test_a_corpus_is_known_by_its_patients_whatever_the_folder_is_called():
    dataset = dataset_of(silent("a", "sub-01", 5), people={"sub-01": "chb01"})
    section = {"name": "bids", "path": "/d/pieces"}
    assert [scored_data_in(statement, section, dataset) for statement in ("CHB-MIT", "Siena")] == [
        "CHB-MIT",
        None,
    ]
