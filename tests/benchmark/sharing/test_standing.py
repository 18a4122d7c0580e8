from dataclasses import replace

import pandas as pd
import pytest

from seizurebench.engine.planning.protocols import Protocol
from seizurebench.report.analysis.report import build_report
from seizurebench.scoring.leakage import level
from seizurebench.scoring.predictions import FoldChoice
from seizurebench.sharing.replay import replayed
from seizurebench.sharing.sources import Evidence, settled
from seizurebench.sharing.unpacking import unpack
from seizurebench.tracking.standard import conformance
from support.packs import SAMPLE, altered, report_of
from support.small_runs import cohort, method_named, outcome
from support.standard import conforming


def beside_own(*paths, edit=lambda summary: summary):
    """The report of packs together with the sample's runs, taken for runs of one's own."""
    evidence, runs = {}, []
    for path in (SAMPLE, *paths):
        for packed in unpack(path):
            run = replace(packed.run, summary=edit(packed.run.summary))
            if path == SAMPLE:
                run = replace(run, author="", pack="")
            runs.append(run)
            evidence[run.key] = Evidence.of(packed.predictions, run)
    return build_report([], settled(runs, lambda run: evidence[run.key]), [])


def boards(report):
    return sorted(sorted(run.author for run in ranking.runs) for ranking in report.rankings)


def drop_a_hard_second(run, table):
    return table.drop(table[table["label"]]["score"].idxmin())


def drop_every_other_second(run, table):
    return table[::2]


def drop_a_recording(run, table):
    del run["recordings"][-1]
    return table[table["recording"] < 5]


def repeat_an_easy_row(run, table):
    return table.iloc[[*range(len(table)), 0]]


def hide_merged_folds_in_shifted_windows(run, table):
    run["choices"] = [
        {"repeat": 0, "fold": 0, "settings": {"a": 1}, "alarms": None, "expected": None}
    ]
    table["start_s"] += 0.001
    table["fold"] = 0


def split_off_a_source(run, table):
    run["recordings"][0]["part"] = "another"


def shorten_a_seizure(run, table):
    run["recordings"][0]["seizures"] = [[15, 34]]
    table.loc[14, "label"] = False


def shorten_a_recording(run, table):
    run["recordings"][0]["duration_s"] = 50
    return table.drop(range(50, 60))


def make_two_patients_one(run, table):
    for recording in run["recordings"][2:4]:
        recording.update(patient="sim01", case="sim01")
    table["fold"] //= 2


def shuffle_the_folds(run, table):
    table["fold"] = table.index % 3


@pytest.mark.parametrize(
    ("change", "mark"),
    [
        (drop_a_hard_second, "irregular"),
        (drop_every_other_second, "irregular"),
        (repeat_an_easy_row, "irregular"),
        (shuffle_the_folds, "irregular"),
        (hide_merged_folds_in_shifted_windows, "irregular"),
        (drop_a_recording, "other data"),
        (split_off_a_source, "other data"),
        (shorten_a_seizure, "other data"),
        (shorten_a_recording, "other data"),
        (make_two_patients_one, "other data"),
    ],
)
def test_a_run_that_did_other_work_is_ranked_apart_whatever_it_claims(tmp_path, change, mark):
    report = beside_own(
        altered(tmp_path / "a.zip", change), altered(tmp_path / "b.zip", author="B")
    )
    assert boards(report) == [["", "", "B"], ["Eve"]]
    (odd,) = [run for run in report.runs if run.author == "Eve"]
    assert mark in odd.marks
    (honest,) = [ranking for ranking in report.rankings if len(ranking.runs) == 3]
    (alone,) = beside_own().rankings
    assert (honest.key, honest.dataset, honest.test_set) == (alone.key, alone.dataset, None)


def test_a_claimed_leakage_level_falls_to_what_the_folds_and_the_config_allow(tmp_path):
    def by_recording(run, table):
        run["config"]["protocol"]["unit"] = "recording"
        table["fold"] = table["recording"]

    def trained_on(name):
        return lambda run, _: run["config"]["method"].update(trained_on=name)

    for change, allowed in (
        (shuffle_the_folds, "leaky"),
        (by_recording, "unseen recording"),
        (trained_on("simulated"), "leaky"),
        (trained_on("TUSZ"), "unseen patient"),
    ):
        (packed,) = unpack(altered(tmp_path / "a.zip", change))
        assert packed.run.summary.leakage == allowed


def test_a_run_cannot_escape_the_replay_unmarked(tmp_path):
    def keep_what_is_right(run, table):
        run["is_detector"] = False
        return table[(table["score"] > 0.5) == table["label"]]

    report = beside_own(altered(tmp_path / "a.zip", keep_what_is_right))
    assert boards(report) == [["", ""]]
    assert [run.author for run in report.runs if "splits not checked" in run.marks] == ["Eve"]


def test_without_a_run_of_ones_own_most_authors_decide_and_a_tie_favours_nobody(tmp_path):
    altered(tmp_path / "a.zip", shorten_a_seizure)
    altered(tmp_path / "b.zip", author="Bob")
    assert all("other data" in run.marks for run in report_of(tmp_path).runs)
    report = report_of(tmp_path, SAMPLE)
    assert boards(report) == [["Bob", "Example Lab", "Example Lab"], ["Eve"]]
    assert [run.author for run in report.runs if "other data" in run.marks] == ["Eve"]


def test_a_standard_is_one_task_whatever_fingerprint_a_run_names(tmp_path):
    def elsewhere(run, table):
        run["data"]["fingerprint"] = "elsewhere"

    def relabelled(run, table):
        run["data"]["fingerprint"] = "another"
        shorten_a_seizure(run, table)

    def with_metric(summary):
        metrics = summary.scorecard.metrics | {"event/sensitivity_at_12_per_day": 0.5}
        return conforming(replace(summary, scorecard=replace(summary.scorecard, metrics=metrics)))

    packs = altered(tmp_path / "a.zip", relabelled), altered(tmp_path / "b.zip", elsewhere, "Bob")
    runs = beside_own(*packs, edit=with_metric).runs
    assert {run.author: conformance(run.summary).holds for run in runs} == {
        "": True, "Bob": True, "Eve": False,
    }  # fmt: skip
    assert len({run.comparison_key for run in runs if run.author != "Eve"}) == 1


def test_no_claim_changes_a_quality_metric_or_another_persons_ranking(tmp_path):
    def boast(run, table):
        run["measured"] |= {"second/auroc": 1.0, "time/../../x": 1.0, "time/fit_s": 0.25}
        run["labels"] |= {"dataset": "renamed", "protocol": "renamed"}
        run["data"] |= {"simulated": False, "subset": True, "notes": ["noise"]}
        run["marks"] = {"shortcut": "Says so.", "leaky": "Says so."}

    path = altered(tmp_path / "a.zip", boast)
    (alone,), (ranking,) = beside_own().rankings, beside_own(path).rankings
    for name in ("key", "dataset", "protocol", "marks"):
        assert getattr(ranking, name) == getattr(alone, name)
    (run,) = [run for run in ranking.runs if run.author]
    assert run.metrics["second/auroc"] == pytest.approx(0.874, abs=1e-3)
    assert (run.metrics["time/fit_s"], "time/../../x" in run.metrics) == (0.25, False)
    assert set(run.marks) == {"simulated", "submitted", "shortcut claimed"}


def test_authors_who_name_their_folders_differently_are_ranked_together(tmp_path):
    path = altered(tmp_path / "a.zip", lambda run, _: run["labels"].update(dataset="mine"))
    (ranking,) = report_of(path, SAMPLE).rankings
    assert (ranking.dataset, len(ranking.runs)) == ("simulated", 3)


def test_a_file_under_another_persons_name_and_run_id_replaces_nothing(tmp_path):
    def spoil(run, table):
        table["score"] = 1 - table["score"]

    path = altered(tmp_path / "a.zip", spoil, author="Example Lab")
    for order in ((path, SAMPLE), (SAMPLE, path, SAMPLE)):
        (ranking,) = report_of(*order).rankings
        found = [run.metrics["second/auroc"] for run in ranking.runs]
        assert found == pytest.approx([0.874, 0.438, 0.126], abs=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"scheme": "kfold", "folds": 3, "repeats": 2},
        {"scheme": "kfold", "folds": 2, "oversample_before_split": True},
        {"scheme": "kfold", "folds": 2, "epochs": True},
        {"scheme": "holdout"},
        {"scheme": "holdout", "unit": "recording"},
        {"scheme": "leave_one_out", "unit": "recording", "per_patient": True},
        {"scheme": "first_examples", "per_patient": True},
        {
            "scheme": "forward",
            "per_patient": True,
            "min_seizures": 1,
            "initial_s": 60,
            "step_s": 30,
        },
    ],
    ids=str,
)
def test_the_replay_accepts_an_honest_run_and_misses_no_dropped_row(tmp_path, keys):
    protocol = Protocol(**keys)
    method = method_named("line_length", "method.window_s=2.5", "method.stride_s=0.7")
    done = outcome(method, cohort(2, 2), tmp_path, protocol, seed=3)
    predictions = done.predictions
    assert replayed(predictions, protocol, 3, external=False) == (None, level(done.metrics))
    fewer = replace(predictions, table=predictions.table.drop(5))
    assert replayed(fewer, protocol, 3, external=False)[0]


@pytest.mark.parametrize("scheme", ["leave_one_out", "holdout"])
def test_a_stride_beyond_the_window_is_regular_only_if_the_config_states_it(tmp_path, scheme):
    protocol = Protocol(scheme=scheme, unit="patient")
    method = method_named("line_length", "method.window_s=1", "method.stride_s=3")
    predictions = outcome(method, cohort(2, 2), tmp_path, protocol).predictions
    assert replayed(predictions, protocol, 0, external=False, stride_s=3)[0] is None
    assert "lacks" in replayed(predictions, protocol, 0, external=False, stride_s=1)[0]


def test_each_fold_is_held_against_the_windows_that_it_chose(tmp_path):
    protocol = Protocol(scheme="forward", per_patient=True, min_seizures=1, initial_s=60, step_s=30)
    tables, choices = [], []
    for parity, window_s in enumerate((2, 7)):
        method = method_named("line_length", f"method.window_s={window_s}")
        predictions = outcome(method, cohort(2, 2), tmp_path, protocol).predictions
        tables.append(predictions.table[predictions.table["fold"] % 2 == parity])
        folds = tables[-1]["fold"].unique().tolist()
        choices += [FoldChoice(0, fold, {"window_s": window_s}, None) for fold in folds]
    table = pd.concat(tables, ignore_index=True)
    tuned = replace(predictions, table=table, choices=choices)
    assert replayed(tuned, protocol, 0, external=False)[0] is None
    for fewer in (table.drop(5), table[table["fold"] != 1]):
        assert replayed(replace(tuned, table=fewer), protocol, 0, external=False)[0]
