from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from seizurebench.report.analysis.metrics import shown_metrics
from seizurebench.report.analysis.rankings import rankings
from seizurebench.report.analysis.runs import latest
from seizurebench.report.analysis.sweeps import sweeps
from seizurebench.report.figures.studies import sweep_figures
from seizurebench.report.tables.findings import finding
from seizurebench.report.tables.main import sweep_table
from seizurebench.report.tables.rankings import part_table, ranking_table
from support.made_runs import CLIPS, LONG, constant, detector, made_run, rows_of

FIELD = {
    "always": constant(1.0),
    "never": constant(0.0),
    # As a classifier that learns only its fold's share of seizure: pooled, this is no 0.5.
    "prior": constant(0.1, step=0.05),
    "noise": detector(0),
    "weak": detector(1.5),
    "good": detector(4),
}
BLIND = ("always", "never", "prior", "noise")


def ranked(durations, **options):
    (ranking,) = rankings([made_run(*entry, durations, **options) for entry in FIELD.items()])
    return ranking


@pytest.fixture(scope="module")
def long():
    return ranked(LONG)


@pytest.fixture(scope="module")
def clips():
    return ranked(CLIPS)


def test_long_recordings_rank_by_seizures_found_and_blind_detectors_come_last(long):
    assert long.criterion.metric == "event/sensitivity_at_12_per_day"
    assert [run.method for run in long.runs[:2]] == ["good", "weak"]
    ranks = {run.method: rank for run, rank in long.ranks.items()}
    assert [ranks[name] for name in BLIND] == [max(ranks.values())] * 4
    assert list(ranks).index("never") < list(ranks).index("always")
    always = rows_of(ranking_table(long))["always"]
    assert always["Background under alarm"].value == 1
    assert always["False alarms a day"].value > 250


def test_clips_rank_by_patient_and_a_classifier_that_ignores_the_eeg_gets_a_half(clips):
    rows = rows_of(ranking_table(clips))
    assert list(rows)[:2] == ["good", "weak"]
    assert rows["prior"]["Pooled AUROC"].value > 0.55
    assert [rows[name]["Patient AUROC"].value for name in BLIND[:3]] == [0.5] * 3
    assert "needs 2 h" in clips.criterion.why


@pytest.mark.parametrize("data", ["long", "clips"])
def test_the_gain_is_the_difference_of_the_column(data, request):
    table = ranking_table(request.getfixturevalue(data))
    leader, *others = rows_of(table).values()
    for row in others:
        gain = leader[table.header[1]].value - row[table.header[1]].value
        assert row["Leader's gain"].value == pytest.approx(gain)


def test_the_patients_own_aurocs_get_scipys_t_test(clips):
    first, second = (
        [u["patient/auroc"] for u in r.summary.scorecard.units.values()] for r in clips.runs[:2]
    )
    assert clips.comparisons[0].p == pytest.approx(stats.ttest_rel(first, second).pvalue)


def test_one_false_alarm_that_moves_the_shared_threshold_does_not_tell_methods_apart():
    def with_false_alarms(count):
        def scores(patient, label):
            found = label * (0.6 if patient else 0.95)
            found[1000] = 0.9 * (patient < count)
            return found

        return made_run(f"raises {count}", scores, (2000,) * 12)

    # The background allows three. A t-test of the patients' hits would give p < 0.001.
    (ranking,) = rankings([with_false_alarms(3), with_false_alarms(4)])
    (found,) = ranking.comparisons
    assert (found.difference, found.verdict) == (pytest.approx(11 / 12), "cannot tell")


def test_a_detector_that_finds_every_seizure_beats_one_that_never_alarms():
    (ranking,) = rankings([made_run("good", detector(9)), made_run("never", constant(0.0))])
    assert ranking.comparisons[0].verdict == "different"


@pytest.mark.parametrize(("durations", "shown"), [((*CLIPS[:3], *LONG[:3]), False), (LONG, True)])
def test_a_patients_own_model_cannot_borrow_other_peoples_background(durations, shown):
    def share_of_seizure(patient, label):
        return np.full(len(label), label.mean())

    runs = [
        made_run(name, scores, durations, parts="aaabbb")
        for name, scores in (("prior", share_of_seizure), ("weak", detector(1)))
    ]
    for run in runs:
        run.summary.config["protocol"]["per_patient"] = True
    (ranking,) = rankings(runs)
    assert runs[0].metrics["event/sensitivity_at_12_per_day"] == (0 if shown else 0.5)
    assert ranking.runs[0].method == "weak"
    assert ("event/sensitivity" in shown_metrics(runs[0])) == shown
    for table in (ranking_table(ranking), part_table(ranking)):
        assert ("Sensitivity at 12 a day" in table.header) == shown


def test_a_pooled_metric_is_tested_in_its_own_terms(clips):
    def pooled_only(run):
        return replace(run, metrics={k: v for k, v in run.metrics.items() if k != "patient/auroc"})

    (ranking,) = rankings([pooled_only(run) for run in clips.runs])
    against = {run.method: (run, ranking.against_leader(run)) for run in ranking.runs[1:]}
    noise, comparison = against["noise"]
    gain = ranking.runs[0].metrics["second/auroc"] - noise.metrics["second/auroc"]
    assert (comparison.difference, comparison.verdict) == (gain, "different")
    blind = next(c for c in ranking.comparisons if c.second.startswith("always"))
    assert blind.interval[0] < blind.difference < blind.interval[1]


def test_no_event_score_that_chance_would_get_is_shown(long, clips):
    flattering = {"event/f1", "event/precision", "event/sensitivity", "event/latency_s"}
    always = [next(r for r in ranking.runs if r.method == "always") for ranking in (clips, long)]
    assert always[0].metrics["event/f1"] == always[1].metrics["event/sensitivity"] == 1
    for run in (*clips.runs, *always):
        assert not flattering & shown_metrics(run).keys()
    assert flattering <= shown_metrics(long.runs[0]).keys()
    assert not {"Event F1", "Seizures found"} & set(ranking_table(clips).header)

    swept = [made_run("a", detector(4), CLIPS, size=size) for size in (1, 2, 3)]
    for position, run in enumerate(swept):
        run.stored.data.tags |= {"sweep": "s", "sweep_position": str(position)}
    (sweep,) = sweeps(swept)
    assert "event/f1" not in sweep_table(sweep).header
    names = {
        trace.name
        for sweep_figure in sweep_figures(sweep).values()
        for trace in sweep_figure.traces
    }
    assert "AUROC by patient" in names
    assert "Event F1" not in names


def test_joined_data_have_a_table_by_part_and_no_f1_from_their_clips():
    run = made_run("good", detector(4), (*CLIPS[:3], *LONG[:3]), parts="aaabbb")
    (ranking,) = rankings([run])
    rows = rows_of(part_table(ranking), "Part")
    assert rows["a"]["False alarms a day"].value is None
    assert rows["b"]["Patient AUROC"].value == run.summary.scorecard.parts["b"]["patient/auroc"]
    assert "Event F1" not in ranking_table(ranking).header


def test_a_seizure_free_set_ranks_by_false_alarms_and_warns_that_silence_wins():
    field = {"always": constant(1.0), "noise": detector(0), "never": constant(0.0)}
    (ranking,) = rankings([made_run(*entry, seizures=False) for entry in field.items()])
    rows = rows_of(ranking_table(ranking))
    assert list(rows) == ["never", "noise", "always"]
    assert rows["noise"]["Leader's gain"].value == rows["noise"]["False alarms a day"].value > 0
    assert rows["always"]["Background under alarm"].value == 1
    assert "never alarms wins" in finding(ranking)


def test_a_silent_baseline_is_not_named_the_best_where_there_are_no_seizures():
    field = {"noise": detector(0), "blind": constant(0.0)}
    (ranking,) = rankings([made_run(*entry, seizures=False) for entry in field.items()])
    assert finding(ranking).startswith("The baseline blind has the fewest false alarms, which does")


def test_an_alarm_that_never_stops_is_not_said_to_beat_brief_ones_that_count_as_more():
    def brief(patient, label):
        return 1.0 * (np.arange(len(label)) % 200 == 0)

    field = {"always": constant(1.0), "brief": brief}
    (ranking,) = rankings([made_run(*entry, seizures=False) for entry in field.items()])
    assert finding(ranking).startswith("always has the lowest count, but keeps 100% of the")


def test_equal_scores_share_a_rank_and_are_listed_by_the_next_metric():
    (ranking,) = rankings([made_run("a", detector(3.5)), made_run("b", detector(9))])
    assert [(run.method, rank) for run, rank in ranking.ranks.items()] == [("b", 1), ("a", 1)]
    assert finding(ranking) == "b shares the first rank with a."


def test_a_leader_that_is_the_best_of_several_variants_is_called_so(clips):
    variant = made_run("good (size=2)", detector(5), CLIPS, size=2)
    assert "best of 2 variants of good" in finding(*rankings([*clips.runs, variant]))
    assert "variants" not in finding(clips)


def test_tuning_is_part_of_a_runs_identity_and_unset_keys_are_not():
    old, new, tuned = (made_run("a", detector(1), CLIPS) for _ in range(3))
    new.summary.config["alarms"]["budget_per_day"] = None
    new.summary.config["tune"], tuned.summary.config["tune"] = {}, {"window_s": [1, 2]}
    assert latest([old, new, tuned]) == [new, tuned]


def test_a_repetition_replaces_a_run_of_version_1_though_its_method_has_gained_keys():
    old, new, variant = (
        made_run(name, detector(1), CLIPS, **keys)
        for name, keys in (("a", {}), ("a", {"size": 1}), ("a (size=2)", {"size": 2}))
    )
    old.stored.data.tags["seizurebench.format"] = "1"
    assert latest([old, new, variant]) == [new, variant]
    assert latest([old, variant]) == [old, variant]


def test_a_program_is_marked_and_says_what_it_was_trained_on():
    run = made_run("program", detector(1), CLIPS, trained_on="TUSZ <b>")
    run.stored.data.tags["external"] = "true"
    table = ranking_table(*rankings([run]))
    assert table.rows[0][0] == "program (external)"
    assert any(note.endswith("on: TUSZ <b>") for note in table.notes)
