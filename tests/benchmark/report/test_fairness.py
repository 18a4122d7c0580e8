"""A ranking claims no more than its data can show."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from seizurebench import Dataset, InputError, evaluate
from seizurebench.report.analysis.rankings import rankings
from seizurebench.report.analysis.report import build_report
from seizurebench.report.output.outline import build_outline
from seizurebench.report.output.page import render_page
from seizurebench.report.output.results_file import as_results
from seizurebench.report.output.text import print_screen
from seizurebench.report.tables.findings import finding
from seizurebench.report.tables.main import overview_table
from seizurebench.report.tables.rankings import nedc_table, ranking_table
from seizurebench.scoring.tested import TOO_SHORT
from seizurebench.tracking.headline import one_line
from seizurebench.tracking.summary import Seen
from support.made_runs import CLIPS, LONG, changed, constant, detector, made_run, rows_of
from support.small_runs import SMALL, cohort
from support.standard import conforming

AT_12, AUROC = "event/sensitivity_at_12_per_day", "patient/auroc"
BLAME = "The time in the file gives the class away."


def with_keys(run, seed=0, **alarms):
    """As if the command had had these keys."""
    config = run.summary.config | {"seed": seed, "alarms": run.summary.config["alarms"] | alarms}
    words = ([f"seed={seed}"] if seed else []) + [f"alarms.{k}={v}" for k, v in alarms.items()]
    label = run.method + (f" [{', '.join(words)}]" if words else "")
    run = changed(run, config=config, labels=run.labels | {"method": label})
    run.stored.info.run_id = key = f"{label} on {run.labels['dataset']}"
    return replace(run, key=key)


def field_on(dataset, marks):
    skills = {"good": 3, "weak": 1, "blind": 0}
    good, weak, blind = (
        made_run(name, detector(skill), CLIPS, dataset=dataset) for name, skill in skills.items()
    )
    return [good, weak, changed(blind, marks=marks)]


def test_a_shortcut_is_shown_everywhere_names_no_winner_and_stays_out_of_the_mean_rank(capsys):
    runs = [*field_on("x", {}), *field_on("y", {}), *field_on("clips", {"shortcut": BLAME})]
    report = build_report([], runs, [])
    marked, sound, _ = as_results(report)["rankings"]
    assert (marked["marks"], sound["marks"]) == (["shortcut"], [])
    assert BLAME in marked["finding"]
    assert "good" not in marked["finding"]
    assert sound["finding"].startswith("good ranks first")
    assert {row["may_be_best"] for row in marked["rows"]} == {None}
    assert [ranking.dataset for ranking in report.overview.averaged] == ["x", "y"]

    print_screen(report)
    page = render_page(report, build_outline(report), {}, lambda run: [])
    assert BLAME in " ".join(capsys.readouterr().out.split())
    assert BLAME in page
    assert page.count('class="first"') == 2


def test_without_a_blind_baseline_of_our_own_a_ranking_is_not_checked():
    *methods, blind = field_on("x", {})
    strangers = replace(blind, author="Ann", pack="1")
    checks = [rankings([*methods, *more])[0].check for more in ([], [strangers], [blind])]
    assert [check and check[0] for check in checks] == ["not checked", "not checked", None]


@pytest.mark.parametrize(
    ("durations", "parts", "metric"),
    [((*CLIPS[:3], *LONG[:3]), "aaabbb", AUROC), (LONG, "aaabbb", AT_12)],
)
def test_a_budget_ranks_only_if_each_source_of_seizures_has_background(durations, parts, metric):
    run = made_run("a", detector(4), durations, parts=parts)
    (ranking,) = rankings([run])
    assert ranking.criterion.metric == metric
    assert ("the part a has" in ranking.criterion.why) == (metric == AUROC)
    assert one_line(run.summary, "id").startswith(metric)


def test_other_peoples_background_does_not_let_a_detector_of_clips_win():
    def knows_the_clips(patient, label):
        return np.full(len(label), float(patient < 6))

    runs = [
        made_run(name, scores, (*CLIPS, *LONG), seizures=6)
        for name, scores in (("source", knows_the_clips), ("weak", detector(1)))
    ]
    assert runs[0].metrics[AT_12] == 1
    (ranking,) = rankings(runs)
    assert (ranking.criterion.metric, ranking.runs[0].method) == (AUROC, "weak")
    assert "the patients with seizures have" in ranking.criterion.why


@pytest.mark.parametrize(("share", "shown"), [(0.1, True), (0.4, False)])
def test_the_headline_and_the_report_hide_seizures_found_by_one_rule(share, shown):
    run = made_run("a", lambda _, label: 1.0 * (np.arange(len(label)) < share * len(label)))
    assert ("event/sensitivity " in one_line(run.summary, "id")) == shown
    assert ("Seizures found" in ranking_table(*rankings([run])).header) == shown


@pytest.mark.parametrize("count", [1, 9, 10])
def test_a_rate_of_under_ten_false_alarms_comes_with_its_count_hours_and_interval(count):
    def scores(patient, label):
        return 1.0 * np.isin(np.arange(len(label)), 200 * np.arange(count) + 5)

    run = made_run("a", scores, (21_600,), seizures=False)
    low, high = 2 * stats.chi2.ppf([0.025, 0.975], [2 * count, 2 * count + 2])
    in_full = f"{4 * count:.1f} [{low:.1f}, {high:.1f}] ({count} in 6.0 h)"
    (cell,) = overview_table(build_report([], [run], []).overview).rows[0][1:]
    assert cell == (in_full if count < 10 else "40.0")
    assert in_full in one_line(run.summary, "id")
    assert rows_of(nedc_table(*rankings([run])))["a"]["overlap/fp_per_day"] == cell


def test_a_table_shows_what_each_method_saw_and_says_if_that_differs():
    narrow = changed(made_run("a", detector(1), CLIPS), seen=Seen(["C3", "C4"], [2], [128]))
    wide = changed(made_run("b", detector(2), CLIPS), seen=Seen([*"wxyz"], [2, 4], [128, 256]))
    table = ranking_table(*rankings([narrow, wide]))
    shown = {name: row["Input"] for name, row in rows_of(table).items()}
    assert shown == {"a": "C3, C4; 128 Hz", "b": "2-4 ch, 128-256 Hz"}
    assert "dataset.channels=common" in " ".join(table.notes)
    assert "dataset.channels=common" not in " ".join(ranking_table(*rankings([wide])).notes)


def test_one_key_gives_all_methods_the_same_channels_and_rate(cli, tmp_path):
    for name, keys in {
        "a": "n_channels: 2",
        "b": "n_channels: 3\nnative_rate: 64\nseed: 1",
    }.items():
        (tmp_path / "dataset").mkdir(exist_ok=True)
        (tmp_path / "dataset" / f"{name}.yaml").write_text(
            f"defaults: [simulated, _self_]\nname: {name}\nn_patients: 2\nn_recordings: 1\n"
            f"duration_s: 60\n{keys}\n"
        )
    joined = "dataset=joined", "dataset.parts=[a,b]", "baselines=false", "--plugins", tmp_path
    cli("run", "-m", "method=moments", "dataset.channels=null,common", *joined)
    seen = [(run["seen"]["counts"], run["seen"]["rates"]) for run in cli.results()["runs"]]
    assert seen == [([2, 3], [64, 256]), ([2], [64])]


def test_runs_with_another_shaping_of_alarms_are_ranked_apart_where_alarms_rank():
    def labels(durations):
        keys = {"a": {}, "b": {"threshold": 0.9}, "c": {"smooth_s": 5}, "d": {"budget_per_day": 12}}
        runs = [with_keys(made_run(n, detector(3), durations), **own) for n, own in keys.items()]
        return {r.shaping: sorted(run.method for run in r.runs) for r in rankings(runs)}

    assert labels(LONG) == {
        "unshaped alarms": ["a", "b"], "smooth_s=5": ["c"], "alarms chosen in training": ["d"],
    }  # fmt: skip
    assert labels(CLIPS) == {None: [*"abcd"]}


def test_a_budget_that_all_rows_share_is_no_variant():
    runs = [with_keys(made_run(name, detector(1), CLIPS), budget_per_day=12) for name in "ab"]
    report = build_report([], runs, [])
    assert [list(row[1].marks) for row in overview_table(report.overview).rows] == [[], []]
    assert [run["labels"]["method"] for run in as_results(report)["runs"]] == ["a", "b"]
    (mixed,) = rankings([runs[0], made_run("b", detector(0), CLIPS)])
    assert list(rows_of(ranking_table(mixed))) == ["a [alarms.budget_per_day=12]", "b"]


def test_seeds_are_one_row_with_their_mean_and_spread():
    seeds = [with_keys(made_run("a", detector(1 + n / 2, n), CLIPS), seed=n) for n in range(3)]
    values = [run.metrics[AUROC] for run in seeds]
    report = build_report([], [*seeds, made_run("b", detector(1.7), CLIPS)], [])
    (ranking,) = as_results(report)["rankings"]
    assert [row["label"] for row in ranking["rows"]] == ["b", "a"]  # Though a's best seed wins.
    row = ranking["rows"][1]
    assert (row["seeds"], row["runs"]) == ([0, 1, 2], [run.key for run in seeds])
    assert (row["value"], row["spread"]) == (pytest.approx(np.mean(values)), tuple(values[::2]))
    assert rows_of(ranking_table(*report.rankings))["a"]["Seeds"].startswith("3, from 0.7")
    assert "variants" not in ranking["finding"]
    assert not report.unranked


def test_seeds_that_draw_other_test_sets_are_one_row_too(cli):
    cli("run", "-m", "method=moments", "seed=0,1", "protocol=holdout", "baselines=false", *SMALL)
    (ranking,) = cli.results()["rankings"]
    assert [row["seeds"] for row in ranking["rows"]] == [[0, 1]]


def test_a_clip_that_is_too_short_for_a_window_splits_no_ranking_and_makes_no_winner(cli):
    first, *others = cohort(3, 1).recordings
    clip = type(first).from_array(
        first.read(0, 768), name="clip", rate=256, channels=first.channels, seizures=[(0, 3)],
        patient=first.patient,
    )  # fmt: skip
    data = Dataset(recordings=(first, clip, *others))
    for window_s in (1, 4):
        keys = {"method.window_s": window_s, "baselines": False}
        evaluate("line_length", data, overrides=keys, log=True)
    (ranking,) = cli.results()["rankings"]
    assert (len(ranking["runs"]), ranking["marks"]) == (2, [])

    spared = made_run("long", detector(3), CLIPS)
    left_out = [{"name": "clip", "reason": TOO_SHORT, "patient": "p0", "seizures": 1}]
    spared = changed(spared, data=replace(spared.summary.data, left_out=left_out))
    (ranking,) = rankings([spared, made_run("short", detector(1), CLIPS)])
    assert "spared 1 of the seizures" in finding(ranking)
    assert ranking_table(ranking).rows[0][0] == "long (partial data)"


def test_the_table_says_who_may_be_the_best_and_who_beats_the_baselines():
    skills = {"a": 3, "b": 3, "c": 1.5, "d": 0.5, "line_length": 0.5, "chance": 0}
    runs = [made_run(n, detector(s, seed), CLIPS) for seed, (n, s) in enumerate(skills.items())]
    (ranking,) = rankings(runs)
    rows = rows_of(ranking_table(ranking))
    assert [rows[name]["May be best"] for name in skills] == ["yes"] * 2 + ["no"] * 4
    assert [rows[name]["Beats baselines"] for name in skills] == ["yes"] * 3 + ["no", "", ""]
    assert finding(ranking).endswith("and c beat the baselines.")


def test_a_method_that_reads_ahead_rules_out_no_other():
    ahead = changed(made_run("ahead", detector(5), CLIPS), marks={"reads ahead": "It does."})
    honest = [made_run(name, detector(skill), CLIPS) for name, skill in (("a", 2), ("b", 0))]
    (ranking,) = rankings([ahead, *honest])
    assert [ranking.may_be_best(row) for row in ranking.runs] == [None, True, False]


def test_a_tool_over_budget_has_no_rank_and_keeps_its_point_and_the_others_their_metric():
    tool = made_run("tool", lambda _, label: np.maximum(label, np.arange(len(label)) % 500 == 0))
    metrics = {name: value for name, value in tool.metrics.items() if name != AT_12}
    card = replace(tool.summary.scorecard, metrics=metrics, withheld={AT_12: "over budget: 170"})
    tool = replace(changed(tool, scorecard=card), metrics=metrics)
    report = build_report([], [tool, made_run("ours", detector(2))], [])
    ((ranking, part),) = build_outline(report).rankings
    assert (ranking.criterion.metric, [run.method for run in ranking.ranks]) == (AT_12, ["ours"])
    assert rows_of(ranking_table(ranking))["tool"]["Sensitivity at 12 a day"] == "over budget"
    assert overview_table(report.overview).rows[1][1] == "over budget"
    (alone,) = rankings([tool])
    assert ranking_table(alone).rows[0][1] == "over budget"
    assert "Over budget for Sensitivity at 12 a day: 170." in ranking_table(alone).reasons
    assert finding(alone).startswith("Every tool here is over")
    point = part.figures["false-alarms"].traces[-1]
    assert (point.x[-1], point.y[-1]) == pytest.approx((metrics["event/fp_per_background_day"], 1))


def test_nedcs_scores_can_rank_and_an_alarm_that_never_stops_does_not_win_by_them():
    field = {"always": constant(1.0), "never": constant(0.0), "good": detector(5)}
    runs = [made_run(*entry) for entry in field.items()]
    assert runs[0].metrics["overlap/f1"] == 1
    (ranking,) = build_report([], runs, [], rank_by="overlap/f1").rankings
    assert [run.method for run in ranking.ranks] == ["good", "never"]
    assert rows_of(nedc_table(ranking))["always"]["overlap/fp_per_day"] == "n/a"
    with pytest.raises(InputError, match="taes/f1"):
        build_report([], runs, [], rank_by="f2")


def test_nedcs_scores_rank_short_files_with_frequent_seizures():
    runs = [made_run(name, detector(skill), (900,) * 6) for name, skill in (("a", 5), ("b", 3))]
    (ranking,) = rankings(runs, "taes/f1")
    assert (ranking.criterion.metric, len(ranking.ranks)) == ("taes/f1", 2)


def test_a_run_that_departs_from_its_standard_is_marked_and_ranked_apart():
    runs = [made_run(name, detector(3)) for name in ("a", "a", "b")]
    kept, departing, rival = (replace(r, summary=conforming(r.summary)) for r in runs)
    report = build_report([], [kept, with_keys(departing, seed=1), rival], [])
    found = {ranking.standard: (len(ranking.runs), ranking.marks) for ranking in report.rankings}
    assert found == {"standard_small v1": (2, []), None: (1, ["nonstandard"])}


def test_a_strangers_namesake_has_a_row_of_its_own():
    ours, theirs = (made_run("a", detector(skill), CLIPS) for skill in (1, 2))
    report = build_report([], [ours, replace(theirs, key="k", author="Ann", pack="1")], [])
    assert list(report.overview.entries) == ["a by Ann", "a"]
