"""The product on real EEG, as a user runs it."""

import json

import pytest

from support.physionet import chbmit_tree
from support.small_runs import COMPOSER, METHODS

PATIENTWISE_AUROC = {"parabolic": 0.829, "envelope": 0.828, "cascade": 0.852, "moments": 0.840}
"""Held so that a change of result is noticed, and not as a target."""


def rows_of(results, method):
    return [row for row in results["published"] if row["method"] == method]


def test_the_moments_paper_is_reproduced_on_bonn(cli, real_data, monkeypatch):
    monkeypatch.setenv("SEIZUREBENCH_DATA", str(real_data))
    assert "paper_envelope not run" in cli("reproduce").out
    headline = rows_of(cli.results(), "moments")[0]
    assert (headline["ours"], headline["verdict"]) == (1, "reproduced")
    assert "protocol=kfold10" in cli("run", "dataset=bonn", "protocol=patientwise", status=2).err


def test_the_main_job_runs_on_chbmit_clips_and_shows_the_leakage_gap(cli, real_data):
    clips = real_data / "chbmit-clips"
    cli(
        "run", "-m", f"method={','.join(PATIENTWISE_AUROC)}", "dataset=bids",
        f"dataset.path={clips}", "protocol=kfold10,holdout,patientwise",
    )  # fmt: skip
    results = cli.results()
    metrics = {(run["method"], run["protocol"]): run["metrics"] for run in results["runs"]}
    assert len(metrics) == len(cli.runs()) == 12
    found = {name: metrics[name, "patientwise"]["second/auroc"] for name in PATIENTWISE_AUROC}
    assert found == pytest.approx(PATIENTWISE_AUROC, abs=0.02)
    shuffled, honest = (metrics["envelope", protocol] for protocol in ("kfold10", "patientwise"))
    assert shuffled["example/accuracy"] > honest["example/accuracy"] + 0.15
    assert (shuffled["leakage/samples"], honest["leakage/samples"]) == (1, 0)
    verdicts = {row["verdict"] for row in results["published"]}
    assert verdicts == {"measured on other data", "not run", "arithmetic checked"}


@pytest.mark.parametrize(("kind", "name"), [("folder", "chbmit-raw"), ("bids", "siena-clips")])
def test_all_methods_run_on_other_montages(cli, real_data, kind, name):
    cli(
        "run",
        "-m",
        f"method={','.join(METHODS)}",
        f"dataset={kind}",
        f"dataset.path={real_data / name}",
        "baselines=false",  # They are among the methods.
    )
    assert [run.info.status for run in cli.runs()] == ["FINISHED"] * len(METHODS)


def test_the_parabolic_experiment_takes_the_papers_33_seizures(cli, real_data, tmp_path):
    records = COMPOSER.compose(["experiment=paper_parabolic"])["dataset"]["records"]
    tree = chbmit_tree(tmp_path / "chbmit", real_data / "chbmit-metadata", records=records)
    cli(
        "run",
        "experiment=paper_parabolic",
        f"dataset.path={tree}",
        "protocol.repeats=1",
        "method.trees=10",
    )
    predictions = cli.artifact(cli.runs()[0], "predictions.parquet")
    seconds = (predictions["end_s"] - predictions["start_s"]).groupby(predictions["label"]).sum()
    assert (len(predictions), list(seconds / 23)) == (1518, [2629, 2629])
    results = cli.results()
    assert results["rankings"] == []
    rows = rows_of(results, "parabolic")
    assert {row["origin"] for row in rows} == {"Results", "Table 2", "Table 3", "Table 4"}
    assert all(
        row["verdict"] == "measured on other data" and "checksum" in row["note"] for row in rows
    )


def test_the_envelope_experiment_runs_both_blocks_for_each_case(cli, real_data, tmp_path):
    records = ["chb01_21", "chb21_19", "chb02_16"]
    metadata = real_data / "chbmit-metadata"
    tree = chbmit_tree(tmp_path / "chbmit", metadata, records=records, rate=64, shorten=True)
    cli("run", "experiment=paper_envelope", f"dataset.path={tree}", "method.trees=3")
    results = cli.results()
    assert [run["config"]["method"]["block_s"] for run in results["runs"]] == [30, 70]
    for run in results["runs"]:
        assert (list(run["patients"]), run["data"]["patients"]) == (["chb01", "chb02", "chb21"], 2)
        assert (run["marks"], len(run["data"]["left_out"])) == (["leaky", "partial"], 683)
    ours = [row for row in rows_of(results, "envelope") if row["row"] == "chb21" and row["ours"]]
    assert {(row["origin"], row["verdict"]) for row in ours} == {
        ("Table 2", "measured on other data"), ("Table 3", "measured on other data"),
    }  # fmt: skip


def test_score_gives_the_eight_figures_of_szcores_own_evaluator(cli, real_data):
    folder = real_data / "szcore"
    cli("score", "tool", folder / "detections", "dataset=bids", f"dataset.path={folder}/reference")
    official, (run,) = json.loads((folder / "expected.json").read_text()), cli.runs()
    for level in ("sample", "event"):
        names = ("sensitivity", "precision", "f1", "fp_per_day")
        ours = {name: run.data.metrics[f"{level}/{name}"] for name in names}
        assert ours == pytest.approx(official[level], abs=5e-5)
