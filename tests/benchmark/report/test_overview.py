from dataclasses import replace

import pytest

from seizurebench.config.catalog import Catalog
from seizurebench.report.analysis.papers import read_papers
from seizurebench.report.analysis.report import build_report
from seizurebench.report.output.outline import build_outline
from seizurebench.report.output.page import render_page
from seizurebench.report.output.results_file import as_results
from seizurebench.report.output.text import print_screen
from seizurebench.report.tables.cells import metric_cell
from seizurebench.report.tables.main import headline_table, overview_table
from support.made_runs import CLIPS, changed, constant, detector, made_run, rows_of

PAPERS = read_papers(Catalog())


def report_of(*runs):
    return build_report(PAPERS, runs, [])


def on(dataset, **skills):
    return [
        made_run(name, detector(skill), CLIPS, dataset=dataset) for name, skill in skills.items()
    ]


def test_the_mean_rank_is_over_real_honest_data_among_the_methods_that_ran_on_all():
    real = [*on("x", a=3, b=2, c=1, only_here=2.5), *on("y", a=1, b=1, c=0)]
    leaky = [changed(run, leakage="leaky") for run in on("z", a=0, b=1, c=2)]
    report = report_of(*real, *leaky)
    assert report.overview.mean_ranks == {"a": 1.25, "b": 1.75, "c": 3}
    table = overview_table(report.overview)
    assert table.header[3] == "z · patientwise (leaky): Patient AUROC"
    assert rows_of(table)["a"][table.header[1]].value == real[0].metrics["patient/auroc"]
    assert not report_of(*real[:4], *leaky).overview.mean_ranks


def test_a_further_dataset_does_not_put_the_leader_last():
    both = [run for dataset in "xy" for run in on(dataset, a=3, b=2, c=1, d=0)]
    few, most = (
        report_of(*both, *on("z", **s)).overview
        for s in ({"c": 1, "d": 0}, {"b": 2, "c": 1, "d": 0})
    )
    assert few.mean_ranks == {"a": 1, "b": 2, "c": 3, "d": 4}
    assert most.mean_ranks == {"b": 1, "c": 2, "d": 3}
    assert list(few.entries) == list(most.entries) == ["a", "b", "c", "d"]


def test_an_interval_is_not_rounded_past_its_value():
    (run,) = on("cohort", a=1)

    def shown(value, *bounds):
        card = replace(run.summary.scorecard, intervals={"second/auroc": bounds})
        scored = replace(changed(run, scorecard=card), metrics={"second/auroc": value})
        return metric_cell(scored, "second/auroc", spell_interval=True)

    assert shown(0.999, 0.9981, 0.9998) == "0.999 [0.998, 1.000]"
    assert shown(0.9, 0.851, 0.949) == "0.900 [0.85, 0.95]"


def test_a_methods_defaults_stand_for_it_though_a_variant_is_better():
    variant, plain = made_run("a (size=2)", detector(3), CLIPS, size=2), *on("cohort", a=1)
    cells = [
        overview_table(report_of(*r).overview).rows[0][1] for r in ([variant, plain], [variant])
    ]
    assert cells[0].value == plain.metrics["patient/auroc"]
    assert [list(cell.marks) for cell in cells] == [[], ["variant"]]


def test_the_envelope_has_both_headlines_and_accuracy_by_silence_is_exposed():
    silent = made_run("envelope", constant(0.0), CLIPS, block_s=30)
    report = report_of(silent)
    rows = rows_of(headline_table(report.headlines), "Paper")
    published = {name: row["Published"].value for name, row in rows.items() if "envelope" in name}
    assert list(published.items()) == [
        ("envelope (70 s blocks)", 0.983),
        ("envelope (30 s blocks)", 0.9246),
    ]
    ours = rows["envelope (30 s blocks)"]
    assert (ours["Ours, its protocol"], ours["Verdict"]) == ("not run", "not run")
    assert ours["Unseen patients"].value > 0.85
    assert ours["Unseen patients"].endswith("(balanced 0.50)")
    assert rows["envelope (70 s blocks)"]["Unseen patients"] == "not run"
    assert "mean over patients for: envelope." in headline_table(report.headlines).notes[-1]


def test_a_papers_value_on_unseen_patients_comes_from_data_without_a_shortcut():
    (clips,), (sound,) = on("clips", moments=3), on("sound", moments=1)
    clips = changed(clips, marks={"shortcut": "The file's length gives the class away."})
    for runs in ((clips, sound), (sound, clips)):
        rows = rows_of(headline_table(report_of(*runs).headlines), "Paper")
        assert rows["moments"]["Unseen patients"].value == sound.metrics["example/accuracy"]


def test_the_cascades_stages_are_compared_as_a_mean_over_patients():
    (run,) = on("cohort", cascade=1)
    stages = {"cost/stages_per_example": 3.0, "cost/stages_per_example_by_patient": 5.0}
    verdicts = report_of(replace(run, metrics=run.metrics | stages)).verdicts
    assert [verdict.ours for verdict in verdicts if verdict.published == 4.812] == [5.0]


@pytest.mark.parametrize(("dataset", "count"), [("chbmit", 9), ("siena", 17), ("cohort", 0)])
def test_szcores_results_stand_beside_ours_on_their_own_axis_and_are_not_ranked(dataset, count):
    run = made_run("good", detector(4), dataset=dataset)
    report = report_of(run)
    ((_, part),) = build_outline(report).rankings
    assert len(part.tables["szcore"].rows) == count
    assert [ranking["runs"] for ranking in as_results(report)["rankings"]] == [[run.key]]
    traces = {trace.name: trace for trace in part.figures["szcore"].traces}
    if dataset == "chbmit":
        trained = traces["published, trained on it"]
        points = dict(zip(trained.hints, zip(trained.x, trained.y, strict=True), strict=True))
        assert points["He Random-Forest"] == (4.0, 0.995)
        assert "Gotman 1982" in traces["published"].hints
        assert traces["good"].x == [run.metrics["event/fp_per_day"]]
    assert bool(traces) == bool(count)


def test_a_runs_details_list_what_each_fold_chose():
    (run,) = on("cohort", a=1)
    choice = {"repeat": 0, "fold": 3, "settings": {"window_s": 4}, "alarms": {"threshold": 0.9}}
    report = report_of(changed(run, scorecard=replace(run.summary.scorecard, choices=[choice])))
    page = render_page(report, build_outline(report), {}, lambda run: [])
    assert '"choices":{"Fold 3":"method.window_s=4, alarms.threshold=0.9"}' in page


def test_the_terminal_gets_one_screen_and_is_told_what_it_lacks(capsys):
    runs = on("first", **dict.fromkeys("abcdefghijkl", 1))
    runs += [run for dataset in "vwxyz" for run in on(dataset, a=1)]
    print_screen(report_of(*runs))
    out = capsys.readouterr().out
    assert len(out.splitlines()) <= 40
    assert "--full` prints every table, with more rankings (2), more methods (2)." in " ".join(
        out.split()
    )
    assert max(map(len, out.splitlines())) <= 80
