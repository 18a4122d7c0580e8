"""The two tables that a report opens with."""

from collections.abc import Sequence

from seizurebench.report.analysis.headlines import Headline
from seizurebench.report.analysis.overview import Overview
from seizurebench.report.analysis.rankings import OF_THE_DATA, Ranking
from seizurebench.report.analysis.rows import Row
from seizurebench.report.analysis.runs import Run
from seizurebench.report.analysis.verdicts import NOT_RUN
from seizurebench.report.tables.cells import Cell, Table, marked, metric_cell, number, number_cell
from seizurebench.report.tables.rankings import ranking_title, title_of
from seizurebench.scoring.leakage import NOT_CHECKED, SHORTCUT
from seizurebench.tracking.marks import NONSTANDARD

BALANCED = "example/balanced_accuracy"
MEAN_RANK = "Mean rank"
NOT_OF_THE_METHOD = (*OF_THE_DATA, SHORTCUT, NOT_CHECKED, NONSTANDARD, "rescored")


def overview_table(overview: Overview) -> Table:
    """After the methods' names, a column for each of the overview's rankings, in their order."""
    rows = []
    for method, own in overview.entries.items():
        marks = dict.fromkeys(mark for run in own.values() for mark in run.marks)
        kinds = [mark for mark in marks if mark not in NOT_OF_THE_METHOD]
        row = [Cell(method, method, marks=kinds)]
        row += [_score_cell(each, own.get(each.key)) for each in overview.rankings]
        if overview.mean_ranks:
            rank = overview.mean_ranks.get(method)
            row.append(Cell("", None) if rank is None else number_cell(rank, digits=1))
        rows.append(row)
    titles = [f"{ranking_title(r)}: {title_of(r.criterion.metric)}" for r in overview.rankings]
    notes = []
    if any(cell.marks for row in rows for cell in row[1:]):
        notes.append("Where a method's defaults were not run, its best variant stands in.")
    if overview.mean_ranks:
        over = "; ".join(f"{each.dataset} · {each.protocol}" for each in overview.averaged)
        notes.append(f"The mean rank is among the methods that ran on all of: {over}.")
    return Table(
        "Overview", ["Method", *titles, *[MEAN_RANK] * bool(overview.mean_ranks)], rows, notes
    )


def headline_table(headlines: Sequence[Headline]) -> Table:
    rows, data = [], []
    for each in headlines:
        verdict = each.verdict
        rows.append(
            [
                marked(
                    verdict.method, filter(verdict.method.__ne__, filter(None, [verdict.variant]))
                ),
                verdict.label,
                Cell("under " * verdict.at_most + number(verdict.published), verdict.published),
                _ours_cell(each.run, verdict.ours),
                _ours_cell(each.unseen, each.unseen_value),
                Cell(verdict.verdict, verdict.verdict),
            ]
        )
        runs = dict.fromkeys(run.labels["dataset"] for run in (each.run, each.unseen) if run)
        data += [f"{rows[-1][0]} on {', then on '.join(runs)}"] * bool(runs)
    notes = [f"Our numbers are of {'; '.join(data)}."] * bool(data)
    means = dict.fromkeys(
        each.verdict.method
        for each in headlines
        if each.verdict.row == "mean" and (each.run or each.unseen)
    )
    notes += [f"As in the paper, a mean over patients for: {', '.join(means)}."] * bool(means)
    caveats = (each.verdict.caveat for each in headlines if each.run)
    notes += [f"{text}." for text in dict.fromkeys(caveats) if text]
    header = ["Paper", "Number", "Published", "Ours, its protocol", "Unseen patients", "Verdict"]
    return Table("The papers' headlines", header, rows, notes)


def _score_cell(ranking: Ranking, run: Row | None) -> Cell:
    if run is None:
        return Cell("", None)
    own = metric_cell(run, ranking.criterion.metric)
    # Only a rate that rests on a few false alarms has more to say here.
    more = own.removeprefix(own.bare).strip()
    return Cell(
        own.bare, own.value, interval=more, tail=more, marks=["variant"] * (not run.is_plain)
    )


def _ours_cell(run: Run | None, value: float | None) -> Cell:
    """Where seizures are rare, never alarming is very accurate; balanced accuracy tells."""
    if run is None or value is None:
        return Cell(NOT_RUN, None)
    marks = [mark for mark in ("leaky", SHORTCUT) if mark in run.marks]
    if abs((balanced := run.metrics.get(BALANCED, value)) - value) >= 0.02:
        marks.append(f"balanced {balanced:.2f}")
    return Cell(number(value), value, marks=marks, run=run.key)
