"""Damaged runs, users' tags, and runs of format version 1."""

import json
import tarfile
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

import pytest

from seizurebench.config.sweep import RunSpec
from seizurebench.config.values import flattened
from seizurebench.datasets.errors import InputError
from seizurebench.errors import RunError
from seizurebench.report.analysis.rankings import rankings
from seizurebench.report.analysis.runs import read_runs
from seizurebench.scoring.predictions import Predictions
from seizurebench.tracking.record import log_result, tracked
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import Summary
from seizurebench.tracking.tags import FORMAT_TAG, OURS

STORED = Path(__file__).parents[2] / "stored"
LIKE_OURS = dict.fromkeys(sorted(OURS), "no")


def logged(store, seed=0, users=None, ours=None):
    """The id of a new run, made from the stored sample."""
    summary = Summary.from_json((STORED / "v2" / "summary.json").read_text())
    summary.config.update(seed=seed, tags=users or {})
    spec = RunSpec(summary.config, summary.labels, summary.command, [])
    predictions = Predictions.load(STORED / "v1" / "predictions.parquet")
    with tracked(store, spec, ours or {}) as run_id:
        log_result(store, run_id, summary, predictions, {"chance": summary})
    return run_id


def artifact(store, run_id, name):
    return store.workdir / "artifacts" / run_id / "artifacts" / name


@pytest.mark.parametrize("version", ["v2", "v3"])
def test_a_run_of_a_later_version_opens_whole(version):
    text = (STORED / version / "summary.json").read_text()
    summary, stored = Summary.from_json(text), json.loads(text) | {"format_version": 3}
    assert flattened(json.loads(summary.to_json())).items() >= flattened(stored).items()
    assert len(summary.scorecard.tested["recordings"]) == 6


def test_results_keep_every_key_of_the_stored_samples(cli):
    logged(Store(cli.workdir))
    results = cli.results()
    samples = [json.loads(path.read_text()) for path in sorted(STORED.glob("v*/results.json"))]
    assert results["format_version"] == samples[-1]["format_version"]
    for sample in samples:
        for part in ("runs", "rankings", "gaps", "published"):
            assert results[part][0].keys() >= sample[part][0].keys()


@pytest.mark.parametrize("predictions", ["kept", "lost"])
def test_runs_of_version_1_are_ranked_by_a_metric_that_they_did_not_log(cli, predictions):
    with tarfile.open(STORED / "v1" / "workdir.tar.xz") as stored:
        stored.extractall(cli.workdir, filter="data")
    if predictions == "lost":
        for file in cli.workdir.glob("artifacts/*/artifacts/predictions.parquet"):
            file.unlink()
    store = Store(cli.workdir)
    runs, again = (read_runs(store)[0] for _ in range(2))
    (ranking,) = rankings(runs)
    assert (ranking.criterion.metric, len(ranking.ranks)) == ("patient/auroc", 4)
    for run in runs:
        own = [unit["second/auroc"] for unit in run.summary.scorecard.units.values()]
        assert run.metrics["patient/auroc"] == pytest.approx(fmean(own))
        assert run.is_outdated == (run.is_added_baseline or predictions == "lost")
    assert [run.metrics for run in again] == [run.metrics for run in runs]
    assert all("patient/auroc" not in run.data.metrics for run in store.runs())


def test_a_failed_run_of_version_1_is_dropped_once_its_command_has_finished(cli):
    store = Store(cli.workdir)
    failed = logged(store, ours={FORMAT_TAG: "1", "config_digest": "of fewer keys"})
    store.abandon(failed, "FAILED", "failed", "the disk was full")
    assert len(read_runs(store)[1]) == 1
    logged(store)
    assert not read_runs(store)[1]


def test_each_damaged_run_is_skipped_and_listed_with_its_reason(cli):
    store, expected = Store(cli.workdir), {}
    good = logged(store)
    artifact(store, good, "timelines.json").write_text("[[1]]")
    for seed, tag in enumerate(("config_digest", "sweep_position", FORMAT_TAG), start=1):
        run_id = logged(store, seed, ours={"sweep": "a" * 16, "sweep_position": "1"})
        store.client.delete_tag(run_id, tag)
        expected[run_id] = tag
    for seed, name in enumerate(("summary.json", "baselines/chance.json"), start=4):
        artifact(store, run_id := logged(store, seed), name).unlink()
        expected[run_id] = name
    changes = [('"labels"', '"x"'), ('"alarms"', '"x"'), ('"unit": "patient"', '"unit": 1')]
    for seed, change in enumerate(changes, start=6):
        path = artifact(store, run_id := logged(store, seed), "summary.json")
        path.write_text(path.read_text().replace(*change))
        expected[run_id] = "summary.json"
    results = cli.results()
    assert [run["run_id"] for run in results["runs"]] == [good]
    listed = {e["run_id"]: e["reason"] for e in results["unfinished"]}
    assert listed.keys() == expected.keys()
    assert all(expected[run_id] in reason for run_id, reason in listed.items())


def test_a_servers_missing_file_names_its_run_and_a_lost_server_ends_the_report(cli, monkeypatch):
    def refuse(*_):
        raise OSError("HTTPConnectionPool: too many 500 error responses")

    store = Store(cli.workdir)
    run = SimpleNamespace(info=SimpleNamespace(run_id=logged(store), artifact_uri="s3://bucket"))
    (cli.workdir / "artifacts").rename(cli.workdir / "elsewhere")
    monkeypatch.setattr(store.client, "download_artifacts", refuse)
    with pytest.raises(InputError, match=run.info.run_id), store.artifact(run, "summary.json"):
        pass
    monkeypatch.setattr(store.client, "get_run", refuse)
    with pytest.raises(RunError, match="unreachable"), store.artifact(run, "summary.json"):
        pass


@pytest.mark.parametrize("version", [1, 2])
def test_a_users_tags_neither_hide_nor_mark_a_run_and_still_select_it(cli, version):
    store = Store(cli.workdir)
    if version == 1:
        unset = ("trained", "external", "rescored_from", "experiment", "sweep", "sweep_position")
        run_id = logged(store, ours=dict.fromkeys(unset, "no") | {FORMAT_TAG: "1"})
    else:
        run_id = logged(store, users=LIKE_OURS)
    (_, run), unfinished = read_runs(store, ["seizurebench"], {"trained": "no", "external": "no"})
    assert (run.run_id, run.marks, unfinished) == (run_id, ["baseline", "simulated"], [])
    assert not {"sweep", "trained", "external"} & run.tags.keys()
    assert read_runs(store, tags={"method": "line_length"})[0]
    assert read_runs(store, tags={"trained": "yes"}) == ([], [])
    cli("rescore", run_id, "alarms.threshold=0.9")
    assert "external" not in cli.runs()[-1].data.tags


def test_every_tag_that_we_set_is_one_that_a_user_cannot_take(cli):
    logged(Store(cli.workdir))
    assert {name for name in cli.runs()[0].data.tags if "." not in name} <= OURS


def test_a_baseline_comes_from_the_newest_run_that_still_holds_it(cli):
    store = Store(cli.workdir)
    first, second = logged(store), logged(store)

    def holders():
        return [run.run_id for run in read_runs(store)[0] if run.is_added_baseline]

    assert holders() == [second]
    artifact(store, second, "baselines/chance.json").write_text("{")
    assert holders() == [first]
