from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from seizurebench.report.analysis.gaps import gaps
from seizurebench.report.analysis.rankings import rankings
from seizurebench.report.analysis.runs import Run
from seizurebench.report.analysis.sweeps import difference
from seizurebench.report.tables.papers import gap_tables
from seizurebench.report.tables.rankings import ranking_table
from seizurebench.tracking.summary import Summary
from support.small_runs import SMALL

SIX = [*SMALL[1:], "dataset.n_patients=6"]
SAMPLE = Path(__file__).parents[2] / "stored" / "v1" / "summary.json"


def run_with(key, protocol=None, leakage="leaky", metrics=None, seed=0, **card):
    summary = Summary.from_json(SAMPLE.read_text())
    summary.config["protocol"].update(protocol or {})
    summary.config["seed"] = seed
    summary = replace(summary, leakage=leakage, scorecard=replace(summary.scorecard, **card))
    stored = SimpleNamespace(info=SimpleNamespace(run_id=key), data=SimpleNamespace(tags={}))
    return Run(key, summary, summary.metrics | (metrics or {}), stored)


def ranked_together(*runs):
    return sorted("".join(sorted(run.key for run in ranking.runs)) for ranking in rankings(runs))


def test_runs_on_other_seconds_are_ranked_apart_and_edges_do_not_count():
    def starting(key, start_s, stride_s):
        tested = {"window_s": 1, "stride_s": stride_s, "draw": None}
        return run_with(key, tested=tested | {"recordings": {"r": [600, 1, start_s, 600]}})

    runs = starting("a", 300, 1), starting("b", 150, 0.5), starting("c", 301, 0.5)
    assert ranked_together(*runs) == ["ac", "b"]
    assert len({ranking_table(ranking).title for ranking in rankings(runs)}) == 2
    assert len({ranking.key for ranking in rankings(runs)}) == 2


def test_runs_of_version_1_are_told_apart_by_their_count_of_seconds_or_their_seed():
    quota, holdout = {"scheme": "first_examples"}, {"scheme": "holdout"}
    counts = {"a": 2906, "b": 2213, "c": 2904}
    runs = [run_with(key, quota, scored_s=count) for key, count in counts.items()]
    assert ranked_together(*runs) == ["ac", "b"]
    for protocol, expected in ((holdout, ["a", "b"]), (None, ["ab"])):
        other = run_with("b", protocol, seed=1)
        other.summary.config["method"]["name"] = "other"
        assert ranked_together(run_with("a", protocol), other) == expected


def test_the_ranking_shows_detection_speed_and_the_time_of_one_fit():
    timings = {"time/detection_realtime_factor": 900, "time/realtime_factor": 5, "time/fit_s": 6}
    table = ranking_table(rankings([run_with("a", metrics=timings)])[0])
    row = dict(zip(table.header, table.rows[0], strict=True))
    assert (row["Detection, × real time"].value, row["Training, s a fold"].value) == (900, 2)


def test_never_alarming_shows_as_chance_in_the_gap():
    silent = {"example/accuracy": 0.997, "example/balanced_accuracy": 0.5}
    (table,) = gap_tables(gaps([], [run_with("a", leakage="unseen patient", metrics=silent)]))
    assert [cell.value for cell in table.rows[0][1:]] == [None, None, 0.5]


@pytest.mark.parametrize("change", ["per_patient", "epochs", "oversample_before_split"])
def test_a_gap_never_spans_two_scopes_or_two_kinds_of_example(change):
    runs = [run_with("a"), run_with("b", {change: True}), run_with("c", {}, "unseen recording")]
    assert sorted([run.key for run in gap.runs] for gap in gaps([], runs)) == [["a", "c"], ["b"]]


def test_only_runs_on_the_same_data_and_protocol_are_ranked_together(cli):
    quick = ["method=line_length", "baselines=false", *SMALL]
    cli("run", "-m", "protocol=holdout,patientwise", "dataset.seed=0,1", *quick)
    cli("run", "method.window_s=2", *quick)
    cli("run", *quick)
    results = cli.results()
    names = {run["key"]: run["labels"]["method"] for run in results["runs"]}
    found = [
        (ranking["leakage"], sorted(map(names.get, ranking["runs"])))
        for ranking in results["rankings"]
    ]
    assert found == [
        ("unseen patient", ["line_length", "line_length (window_s=2)"]),
        ("leaky", ["line_length"]),
        ("unseen patient", ["line_length"]),
        ("leaky", ["line_length"]),
    ]
    assert cli.runs()[-1].info.run_id in results["rankings"][0]["runs"]
    assert "3 patients are too few to tell" in results["rankings"][0]["finding"]
    assert all("simulated" in ranking["marks"] for ranking in results["rankings"])


def test_pooled_models_and_patients_own_have_a_gap_each(cli):
    cli("run", "-m", "method=moments", "protocol=holdout,recordwise,patientwise", *SMALL)
    results = cli.results()
    runs = {run["key"]: run for run in results["runs"]}
    assert {
        gap["scope"]: {s: runs[cell["run"]]["protocol"] for s, cell in gap["steps"].items() if cell}
        for gap in results["gaps"]
        if gap["method"] == "moments"
    } == {
        "pooled": {
            "paper's protocol": "holdout", "leaky": "holdout", "unseen patient": "patientwise",
        },
        "per patient": {"unseen recording": "recordwise"},
    }  # fmt: skip
    assert [len(ranking["runs"]) for ranking in results["rankings"]] == [4, 4, 4]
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


@pytest.mark.parametrize(("with_seizures", "margin"), [(6, 2.571 * (6 / 5) ** 0.5), (4, None)])
def test_a_sweeps_interval_counts_only_the_patients_who_have_the_metric(with_seizures, margin):
    name = "patient/auroc"
    units = {f"p{n}": {name: 0.5} if n < with_seizures else {} for n in range(24)}
    base, variant = (
        run_with(key, metrics={name: 0.5}, units=units, replicates={name: values})
        for key, values in (("a", [0.5, 0.5]), ("b", [0.4, 0.6]))
    )
    expected = margin and pytest.approx((-0.1 * margin, 0.1 * margin), rel=1e-3)
    assert difference(variant, base, name).interval == expected
