import csv
import io
import os
import shlex
import shutil
import subprocess
import sys

import pytest
import yaml
from sklearn.metrics import roc_auc_score

from support.small_runs import SMALL

QUICK = ["method=line_length", "baselines=false", *SMALL]


def test_a_run_logs_its_config_metrics_tables_and_predictions(cli):
    answer = cli("run", "method=moments", "seed=4", "tags.study=pilot", *SMALL)
    assert "simulated data" in answer.out
    (run,) = cli.runs()
    tags, params, metrics = run.data.tags, run.data.params, run.data.metrics
    assert run.info.status == "FINISHED"
    assert [tags[key] for key in ("method", "dataset", "protocol", "simulated", "study")] == [
        "moments", "simulated", "patientwise", "true", "pilot",
    ]  # fmt: skip
    assert tags["event_scorer"].startswith("timescoring 0.")
    assert {"version.numpy", "version.seizurebench", "version.python"} <= set(tags)
    assert cli.inputs(run)[0].dataset.digest == tags["data_fingerprint"]
    assert (params["seed"], params["method.max_background"]) == ("4", "2000")
    assert yaml.safe_load(cli.artifact(run, "config.yaml"))["dataset"]["n_patients"] == 3
    for name in ("read_s", "features_s", "fit_s", "predict_s", "realtime_factor", "peak_memory_mb"):
        assert metrics[f"time/{name}"] > 0
    assert metrics["leakage/patient"] == 0
    assert "event/fp_per_day" not in metrics

    predictions = cli.artifact(run, "predictions.parquet")
    expected = roc_auc_score(predictions["label"], predictions["score"])
    assert metrics["second/auroc"] == pytest.approx(expected)
    for table in ("per_fold.csv", "per_patient.csv"):
        rows = list(csv.DictReader(io.StringIO(cli.artifact(run, table))))
        last = predictions[predictions["patient"] == "sim03"]
        assert len(rows) == 3
        assert float(rows[2]["example/auroc"]) == pytest.approx(
            roc_auc_score(last.label, last.score)
        )
    assert sorted(path.name for path in cli.workdir.parent.iterdir()) == ["runs"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["method=parabolik"], "Did you mean parabolic?"),
        (["dataset=nowhere"], "Choose from: bids, bonn"),
        (["method.tres=5"], "the key method.tres is unknown. Did you mean method.trees?"),
        (["dataset.path=my-eeg"], "With dataset=simulated, choose from: dataset.patients"),
        (["+method.colour=red"], "method.colour is unknown"),
        (["+dataset.colour=red"], "dataset.colour is unknown"),
        (["+colour=red"], "colour is unknown"),
        (["method.trees=many"], "method.trees='many'"),
        (["method.window_s=-1"], "method.window_s=-1"),
        (["method.classifier=svm"], "method.classifier='svm'"),
        (["method.classifier={_target_:no.Such}"], "cannot be built"),
        (["seed=-1"], "seed=-1"),
        (["jobs=0"], "jobs=0"),
        (["alarms.threshold=2"], "alarms.threshold=2"),
        (["method=moments,chance"], "add -m"),
        (["parabolic"], "KEY=VALUE"),
        (["dataset=bids"], "dataset.path is required"),
        (["dataset=bids", "dataset.path=absent"], "absent"),
        (["dataset=bonn"], "data fetch bonn"),
        (["protocol=kfold10", "protocol.folds=9999"], "protocol.folds=9999 is more than the 2700"),
        (["protocol.per_patient=true"], "protocol=recordwise"),
        (["protocol=chronological"], "protocol.initial_s"),
        (["dataset.n_patients=1"], "only one patient"),
        (["method.window_s=500"], "longer than every recording"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_way_out(cli, words, said):
    assert said in cli("run", *words, status=2).err


def test_a_failed_run_neither_stops_nor_spoils_the_others_in_a_sweep(cli):
    answer = cli("run", "protocol=kfold10", "-m", "protocol.folds=2,9999,3", *QUICK, status=1)
    assert "2 finished, 1 refused" in answer.out
    assert [run.info.status for run in cli.runs()] == ["FINISHED", "FAILED", "FINISHED"]
    results = cli.results()
    assert len(results["rankings"]) == 2
    assert "9999" in results["unfinished"][0]["reason"]


def test_a_method_that_declines_does_not_fail_a_sweep(cli):
    assert "1 declined" in cli("run", *QUICK, "method.window_s=1,500", "-m").out


def test_the_stored_command_gives_the_same_number_from_a_cold_cache(cli):
    cli("run", *QUICK, "protocol=holdout", "seed=5")
    assert "0 entries" not in cli("cache").out.split("features")[1].splitlines()[0]
    assert cli("cache", "--clear").out.count(" 0 entries") == 5
    cli(*shlex.split(cli.runs()[0].data.tags["command"])[1:])
    first, again = (run.data.metrics for run in cli.runs())
    assert (again["second/auroc"], again["time/cached_share"]) == (first["second/auroc"], 0)


def test_a_moved_workdir_keeps_its_runs_and_takes_new_ones(cli):
    cli("run", *QUICK)
    old, cli.workdir = cli.workdir, cli.workdir.with_name("moved 100% ?")
    shutil.move(old, cli.workdir)
    cli("run", *QUICK, "protocol=holdout", f"workdir={cli.workdir}")
    assert len(cli.results(f"workdir={cli.workdir}")["rankings"]) == 2
    assert not old.exists()


def test_crossdataset_trains_on_one_dataset_and_tests_another_on_common_channels(cli):
    other = [
        "protocol.train.seed=1",
        "protocol.train.native_rate=128",
        "protocol.train.duration_s=60",
    ]
    cli("run", "method=envelope", "method.trees=5", "protocol=crossdataset", *other, *SMALL)
    (run,) = cli.results()["runs"]
    assert run["leakage"] == "unseen patient"
    assert set(run["patients"]) == {"sim01", "sim02", "sim03"}
    assert "C3-P3, C4-P4" in run["data"]["notes"][0]


def test_crossdataset_on_the_same_data_is_caught_as_leaky(cli):
    itself = ["protocol=crossdataset", "protocol.train=simulated"]
    cli("run", "method=line_length", "baselines=false", *itself)
    assert cli.runs()[0].data.metrics["leakage/samples"] == 1


def test_rescoring_changes_the_event_scores_without_training(cli):
    cli("run", *QUICK)
    cli("cache", "--clear")
    cli("rescore", cli.runs()[0].info.run_id[:8], "alarms.threshold=1")
    before, after = (run.data.metrics for run in cli.runs())
    assert (before["event/sensitivity"] > 0, after["event/sensitivity"]) == (True, 0)
    assert after["second/auroc"] == before["second/auroc"]
    assert not list(cli.workdir.glob("cache/**/*.npz"))
    names = [run["labels"]["method"] for run in cli.results()["runs"]]
    assert names == ["line_length", "line_length [alarms.threshold=1.0]"]
    assert (
        "alarms.colour"
        in cli("rescore", cli.runs()[0].info.run_id, "alarms.colour=1", status=2).err
    )
    assert "no finished runs" in cli("rescore", "ffffffff", status=2).err


def test_reproduce_says_in_one_line_why_a_paper_was_not_run(cli):
    out = cli("reproduce").out
    assert sum(" not run: " in line for line in out.splitlines()) == 5
    assert "seizurebench data fetch bonn" in out


def test_help_and_list_import_no_heavy_library(tmp_path):
    script = (
        "import sys; from seizurebench.cli import main; main(['list']); "
        "print({'numpy', 'hydra', 'mlflow', 'pydantic', 'rich'} & set(sys.modules))"
    )
    out = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert out.splitlines()[-1] == "set()"
    assert all(
        f"  {name} " in out for name in ("cascade_svm", "siena", "recordwise", "paper_moments")
    )


def test_a_runs_line_shows_no_event_score_of_an_alarm_that_never_stops(cli):
    cohort = ["dataset.n_patients=2", "dataset.duration_s=1200", "dataset.native_rate=32"]
    said = cli("run", "method=chance", *cohort, "baselines=false").out
    said += cli("rescore", cli.runs()[0].info.run_id, "alarms.threshold=0").out
    assert said.count("of it under alarm") == 2
    assert "event/sensitivity " not in said
    assert "event/f1" not in said


def test_a_report_whose_reader_has_gone_ends_quietly_and_writes_its_files(cli):
    reading, writing = os.pipe()
    os.close(reading)
    with cli.spawn("report", "--full", stdout=writing, stderr=subprocess.PIPE) as process:
        os.close(writing)
        assert (process.stderr.read(), process.wait()) == ("", 0)
    assert (cli.workdir / "report" / "index.html").is_file()


def test_a_cached_run_and_a_report_import_only_what_they_need(cli):
    small = ["method=line_length", "dataset.n_patients=2", "dataset.n_recordings=1"]
    subprocess.run([sys.executable, "-m", "seizurebench", "run", *small], check=True)
    script = (
        "import sys; from seizurebench.cli import main; "
        f"assert main({['run', *small]}) == main(['report', '--figures', 'none']) == 0; "
        "print({'sklearn', 'skops', 'scipy.stats', 'matplotlib', 'mlflow'} & set(sys.modules))"
    )
    out = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert out.splitlines()[-1] == "set()"

    script = (
        "import sys; from seizurebench.cli import main; "
        "assert main(['report', '--figures', 'none']) == 0; "
        "print({'hydra', 'mlflow', 'pandas', 'pyarrow', 'requests'} & set(sys.modules))"
    )
    out = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert out.splitlines()[-1] == "set()"
