from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from seizurebench.config.catalog import Catalog
from seizurebench.config.sweep import specs
from seizurebench.report.analysis.papers import read_papers
from seizurebench.report.analysis.runs import Run
from seizurebench.report.analysis.verdicts import verdicts
from seizurebench.scoring.scorecard import Scorecard
from seizurebench.tracking.summary import DataFacts, Summary
from support.small_runs import COMPOSER

PAPERS = read_papers(Catalog())
OFFICIAL = DataFacts("f", None, False, True, False, 1, 1, 1, 1.0, [], [])
ABSENT = {"name": "chb02_01", "reason": "absent", "patient": "chb02", "seizures": 0}


def run_of(words, accuracy, **facts):
    spec = specs(COMPOSER, words.split())[0]
    metrics = {"example/accuracy": accuracy}
    card = Scorecard(metrics, patients={"chb01": metrics, "chb02": metrics})
    data = replace(OFFICIAL, **facts)
    summary = Summary(spec.config, spec.labels, spec.command, spec.changed_keys, data, "", card, {})
    tags = {"experiment": spec.experiment} if spec.experiment else {}
    stored = SimpleNamespace(info=SimpleNamespace(run_id="id"), data=SimpleNamespace(tags=tags))
    return Run("id", summary, metrics, stored)


def accuracy_row(method, runs, row=("all", "mean")):
    return next(
        verdict
        for verdict in verdicts(PAPERS, runs)
        if verdict.method == method and verdict.row in row
    )


@pytest.mark.parametrize(
    ("words", "accuracy", "facts", "verdict"),
    [
        ("experiment=paper_moments", 0.98, {}, "reproduced"),
        ("experiment=paper_moments seed=5 protocol.repeats=1 jobs=2", 1, {}, "reproduced"),
        ("method=moments dataset=bonn protocol=holdout", 1, {}, "reproduced"),
        ("experiment=paper_moments", 0.979, {}, "not reproduced"),
        ("experiment=paper_moments", 1, {"official": False}, "measured on other data"),
        ("experiment=paper_moments", 1, {"left_out": [ABSENT]}, "measured on other data"),
        ("experiment=paper_moments dataset.background=[F]", 1, {}, "measured on other data"),
        ("experiment=paper_moments protocol=kfold10", 1, {}, "measured on other data"),
        ("experiment=paper_moments protocol.test_fraction=0.1", 1, {}, "measured on other data"),
        ("experiment=paper_moments method.C=1", 1, {}, "measured on other data"),
        ("experiment=paper_moments dataset=chbmit", 1, {}, "measured on other data"),
        ("experiment=paper_moments dataset=simulated", 1, {"simulated": True}, "not run"),
        ("experiment=paper_moments method=chance", 1, {}, "not run"),
    ],
)
def test_only_the_papers_own_data_and_protocol_earn_a_verdict(words, accuracy, facts, verdict):
    row = accuracy_row("moments", [run_of(words, accuracy, **facts)])
    assert row.verdict == verdict
    assert row.difference == (None if verdict == "not run" else pytest.approx(accuracy - 1))
    assert row.command == "seizurebench run experiment=paper_moments"


def test_a_later_run_on_other_data_does_not_hide_a_failed_reproduction():
    runs = [
        run_of("experiment=paper_moments", 0.9),
        run_of("experiment=paper_moments method.C=1", 1),
    ]
    assert accuracy_row("moments", runs).verdict == "not reproduced"


def test_a_partial_copy_can_reproduce_its_whole_patients_and_not_the_average():
    runs = [run_of("experiment=paper_envelope", 0.96, left_out=[ABSENT])]
    found = [accuracy_row("envelope", runs, [row]).verdict for row in ("chb01", "chb02", "mean")]
    assert found == ["reproduced", "measured on other data", "measured on other data"]


def test_a_run_that_lacks_a_class_never_stands_beside_a_paper():
    calm = run_of("method=moments dataset=bonn protocol=crossdataset", 0.998)
    calm.summary.scorecard.withheld["example/balanced_accuracy"] = "one class"
    assert accuracy_row("moments", [calm]).verdict == "not run"


def test_a_table_takes_all_its_numbers_from_the_closest_run():
    close = run_of("method=parabolic dataset=chbmit protocol=kfold20", 0.8)
    far = replace(run_of("method=parabolic dataset=siena", 0.7), key="far")
    far.metrics["example/sensitivity"] = 0.9
    rows = [verdict for verdict in verdicts(PAPERS, [close, far]) if verdict.method == "parabolic"]
    assert [(row.metric, row.ours) for row in rows if row.run] == [("example/accuracy", 0.8)]


@pytest.mark.parametrize(
    ("cycles", "verdict"), [(15, "arithmetic checked"), (17, "not reproduced")]
)
def test_a_papers_own_operation_counts_are_no_reproduction(cycles, verdict):
    run = run_of("experiment=paper_moments", 1)
    run.metrics["paper/cycles_per_sample"] = cycles
    accuracy, counted = (verdict for verdict in verdicts(PAPERS, [run]) if verdict.run)
    assert (accuracy.verdict, counted.verdict) == ("reproduced", verdict)
    assert "unscaled features" in accuracy.note


def test_private_data_can_never_be_reproduced():
    row = accuracy_row("cascade", [run_of("experiment=paper_cascade", 0.9531)])
    assert (row.verdict, row.difference) == ("measured on other data", 0)


def test_the_envelopes_rows_agree_with_the_papers_own_averages_and_extremes():
    for table in next(paper for paper in PAPERS if paper.method == "envelope").tables:
        patients = np.array([row for name, row in table.rows.items() if name.startswith("chb")])
        assert len(patients) == 24
        for name in ("mean", "min", "max"):
            assert getattr(patients, name)(axis=0) == pytest.approx(table.rows[name], abs=0.011)
