import pytest

from support.trials import SMALL

SIX = [*SMALL[1:], "dataset.n_patients=6"]


def test_only_runs_on_the_same_data_and_protocol_are_ranked_together(cli):
    quick = ["method=line_length", "baselines=false", *SMALL]
    cli("run", "-m", "protocol=holdout,patientwise", "dataset.seed=0,1", *quick)
    cli("run", "method.window_s=2", *quick)
    cli("run", *quick)
    results = cli.results()
    names = {run["key"]: run["labels"]["method"] for run in results["runs"]}
    found = [
        (each["leakage"], sorted(map(names.get, each["runs"]))) for each in results["rankings"]
    ]
    assert found == [
        ("unseen patient", ["line_length", "line_length (window_s=2)"]),
        ("leaky", ["line_length"]),
        ("unseen patient", ["line_length"]),
        ("leaky", ["line_length"]),
    ]
    assert cli.runs()[-1].info.run_id in results["rankings"][0]["runs"]
    assert "3 patients are too few to tell" in results["rankings"][0]["finding"]
    assert all("simulated" in each["marks"] for each in results["rankings"])


def test_the_gap_runs_from_the_papers_protocol_to_an_unseen_patient(cli):
    cli("run", "-m", "method=moments", "protocol=holdout,recordwise,patientwise", *SMALL)
    results = cli.results()
    runs = {run["key"]: run for run in results["runs"]}
    (gap,) = (each for each in results["gaps"] if each["method"] == "moments")
    assert {step: runs[cell["run"]]["protocol"] for step, cell in gap["steps"].items()} == {
        "paper's protocol": "holdout", "unseen recording": "recordwise",
        "unseen patient": "patientwise",
    }  # fmt: skip
    assert [len(each["runs"]) for each in results["rankings"]] == [3, 3, 3]
    assert {row["verdict"] for row in results["published"]} == {"not run"}


def test_a_sweep_is_shown_as_paired_differences_from_its_base(cli):
    cli("run", "-m", "method=line_length", "method.window_s=1,3", "baselines=false", *SIX)
    results = cli.results()
    base, other = results["runs"]
    ((variant,),) = (sweep["variants"] for sweep in results["sweeps"])
    difference = variant["differences"]["second/auroc"]
    assert variant["change"] == "method.window_s=3"
    assert difference["value"] == other["metrics"]["second/auroc"] - base["metrics"]["second/auroc"]
    low, high = difference["interval"]
    assert (low + high) / 2 == pytest.approx(difference["value"])
    own_low, own_high = base["intervals"]["second/auroc"]
    assert 0 < high - low < (own_high - own_low) / 2
