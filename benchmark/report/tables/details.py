"""The tables that only the page and the exports have room for."""

from collections.abc import Sequence
from dataclasses import replace

from seizurebench.report.analysis.comparisons import MEANS_OVER_UNITS
from seizurebench.report.analysis.metrics import (
    METRIC_NAMES,
    PATIENT_AUROC,
    POOLED_AUROC,
    shown_metrics,
)
from seizurebench.report.analysis.rankings import MAX_COMPARED, Ranking
from seizurebench.report.analysis.runs import Run, Unfinished
from seizurebench.report.tables.cells import (
    Cell,
    Table,
    difference_cell,
    full_name,
    id_cell,
    name_cell,
    number,
    number_cell,
)
from seizurebench.report.tables.rankings import ranking_table, ranking_title
from seizurebench.scoring.statistics.intervals import MIN_UNITS
from seizurebench.terminal import MISSING

ALL_PAIRS_AMONG = 8


def leaderboard_table(ranking: Ranking) -> Table:
    """Make the page's table of a ranking, with ranks unless the data have a shortcut."""
    table = ranking_table(ranking, brief=True)
    ranks = [ranking.ranks.get(run) for run in ranking.runs]
    rows = [[Cell(str(n or MISSING), n), *row] for n, row in zip(ranks, table.rows, strict=True)]
    card = ranking.reference.summary.scorecard
    intervals = f"Brackets hold 95% intervals, from resampling {card.unit}s."
    if ranking.criterion.metric not in card.intervals:
        intervals = f"An interval takes at least {MIN_UNITS} {card.unit}s that have a score."
    notes = [*table.notes[:2], intervals, *table.notes[2:]]
    if ranking.has_shortcut:
        return replace(table, notes=notes)
    return replace(table, header=["Rank", *table.header], rows=rows, notes=notes)


def comparison_table(ranking: Ranking) -> Table:
    """Make the table of a ranking's paired tests: difference, p values and verdict."""
    runs = {run.key: run for run in ranking.runs}
    leaders = [run.key for run in ranking.runs[:ALL_PAIRS_AMONG]]
    pairs = () if ranking.has_shortcut else ranking.comparisons
    shown = [e for e in pairs if e.first == leaders[0] or e.second in leaders]
    by_unit = ranking.criterion.metric in MEANS_OVER_UNITS
    rows = [
        [
            *(name_cell(runs[key].labels["method"], runs[key]) for key in (e.first, e.second)),
            difference_cell(e.difference, e.interval),
            *([number_cell(e.effect_size, digits=2)] if by_unit else []),
            *(_p_cell(p) for p in (e.p, e.p_adjusted)),
            Cell(str(e.n_units), e.n_units),
            e.verdict,
        ]
        for e in shown
    ]
    unit = ranking.reference.summary.scorecard.unit
    test = f"Paired t-tests over {unit}s" if by_unit else f"Tests from resampling {unit}s in pairs"
    notes = [
        f"{ranking.criterion.name}: first minus second. {test}. The verdict is corrected for "
        f"all {len(ranking.comparisons)} pairs, and the intervals are not. The ranking's two "
        "questions pay for fewer tests, so it may answer where this table cannot tell."
    ]
    if len(shown) < len(ranking.comparisons):
        notes.append(f"results.json has every pair among the first {MAX_COMPARED} runs.")
    header = [
        "First",
        "Second",
        "Difference",
        *(["Cohen's d"] if by_unit else []),
        "p",
        "p, corrected",
        f"{unit.title()}s",
    ]
    return Table(f"Paired comparisons: {ranking_title(ranking)}", [*header, "Verdict"], rows, notes)


def _p_cell(p: float | None) -> Cell:
    return Cell(MISSING if p is None else f"{p:.2g}", p)


def left_out_table(ranking: Ranking) -> Table:
    """Make the table of what was not scored in a ranking, with the reasons."""
    own = (entry for run in ranking.runs for entry in run.too_short)
    left_out = {entry["name"]: entry for entry in (*ranking.reference.summary.data.left_out, *own)}
    rows = [
        [e["name"], e["patient"] or "", Cell(str(e["seizures"]), e["seizures"]), e["reason"]]
        for e in left_out.values()
    ]
    header = ["Name", "Patient", "Seizures", "Reason"]
    return Table(f"Left out: {ranking_title(ranking)}", header, rows)


def patient_metric(runs: Sequence[Run]) -> str:
    """AUROC, unless most patients' test data have one class and so no AUROC."""
    patients = runs[0].summary.scorecard.patients.values()
    if sum(POOLED_AUROC in patient for patient in patients) <= len(patients) / 2:
        return "second/accuracy"
    own = (patient for run in runs for patient in run.summary.scorecard.patients.values())
    is_known = all(PATIENT_AUROC in metrics for metrics in own if POOLED_AUROC in metrics)
    return PATIENT_AUROC if is_known else POOLED_AUROC


def patient_names(runs: Sequence[Run]) -> list[str]:
    """List, in order, every patient who has metrics in any of these runs."""
    return sorted({name for run in runs for name in run.summary.scorecard.patients})


def patient_table(ranking: Ranking, runs: Sequence[Run]) -> Table:
    """Make a table with a row for each patient and a column for each run."""
    metric = patient_metric(runs)

    def cell(run: Run, patient: str) -> Cell:
        value = run.summary.scorecard.patients.get(patient, {}).get(metric)
        why = "this patient's test data have one class, or there are none" if value is None else ""
        return Cell(number(value), value, why=why)

    return Table(
        f"{METRIC_NAMES[metric].removesuffix(' by patient')} by patient: {ranking_title(ranking)}",
        ["Patient", *(run.labels["method"] for run in runs)],
        [[name, *(cell(run, name) for run in runs)] for name in patient_names(runs)],
    )


def run_table(runs: Sequence[Run]) -> Table:
    """Make the table of finished runs, newest first. Its CSV also has their metrics."""
    rows = [
        [
            name_cell(full_name(run), run, run.marks),
            id_cell(run.run_id),
            Cell(run.summary.data.fingerprint[:8], run.summary.data.fingerprint),
            Cell(run.summary.command, run.summary.command, columns=shown_metrics(run)),
        ]
        for run in reversed(runs)
        if not run.is_added_baseline
    ]
    return Table("Finished runs", ["Name", "Run", "Fingerprint", "Command"], rows)


def unfinished_table(runs: Sequence[Unfinished]) -> Table:
    """Make the table of failed and unfinished runs, with the reason and command of each."""
    rows = [[e.name, e.outcome, e.reason, id_cell(e.run_id), e.command] for e in runs]
    return Table(
        "Failed and unfinished runs", ["Name", "Outcome", "Reason", "Run", "Command"], rows
    )
