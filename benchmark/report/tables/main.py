"""The report as titled tables of plain text, which each output format then escapes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from seizurebench.report.analysis.overview import Headline, Overview
from seizurebench.report.analysis.rankings import OF_THE_DATA, Ranking
from seizurebench.report.analysis.report import Report
from seizurebench.report.analysis.rows import Row
from seizurebench.report.analysis.runs import Run, Unfinished
from seizurebench.report.analysis.sweeps import Sweep, Variant
from seizurebench.report.analysis.verdicts import NOT_RUN
from seizurebench.report.tables.cells import (
    Cell,
    Table,
    difference_cell,
    full_name,
    id_cell,
    marked,
    metric_cell,
    name_cell,
    number,
    number_cell,
)
from seizurebench.report.tables.papers import gap_tables, paper_tables
from seizurebench.report.tables.rankings import (
    data_notes,
    nedc_table,
    part_table,
    ranking_table,
    ranking_title,
    title_of,
)
from seizurebench.scoring.leakage import NOT_CHECKED, SHORTCUT
from seizurebench.tracking.standard import NONSTANDARD

BALANCED = "example/balanced_accuracy"
MEAN_RANK = "Mean rank"
NOT_OF_THE_METHOD = (*OF_THE_DATA, SHORTCUT, NOT_CHECKED, NONSTANDARD, "rescored")

COST_COLUMNS = {
    "cost/stages_per_example": "Stages",
    "time/detection_realtime_factor": "Detection, × real time",
}


def overview_table(overview: Overview) -> Table:
    """Make a table with a row for each method and a column for each ranking, in order."""
    rows = []
    for method, own in overview.entries.items():
        marks = dict.fromkeys(mark for run in own.values() for mark in run.marks)
        kinds = [mark for mark in marks if mark not in NOT_OF_THE_METHOD]
        row = [Cell(method, method, marks=kinds)]
        row += [_score_cell(ranking, own.get(ranking.key)) for ranking in overview.rankings]
        if overview.mean_ranks:
            rank = overview.mean_ranks.get(method)
            row.append(Cell("", None) if rank is None else number_cell(rank, digits=1))
        rows.append(row)
    titles = [f"{ranking_title(r)}: {title_of(r.criterion.metric)}" for r in overview.rankings]
    notes = []
    if any(cell.marks for row in rows for cell in row[1:]):
        notes.append("Where a method's defaults were not run, its best variant stands in.")
    if overview.mean_ranks:
        over = "; ".join(f"{ranking.dataset} · {ranking.protocol}" for ranking in overview.averaged)
        notes.append(f"The mean rank is among the methods that ran on all of: {over}.")
    return Table(
        "Overview", ["Method", *titles, *([MEAN_RANK] if overview.mean_ranks else [])], rows, notes
    )


def headline_table(headlines: Sequence[Headline]) -> Table:
    """Make the table that sets each paper's main number beside ours."""
    rows, data = [], []
    for headline in headlines:
        verdict = headline.verdict
        rows.append(
            [
                marked(
                    verdict.method, filter(verdict.method.__ne__, filter(None, [verdict.variant]))
                ),
                verdict.label,
                Cell(
                    ("under " if verdict.at_most else "") + number(verdict.published),
                    verdict.published,
                ),
                _ours_cell(headline.run, verdict.ours),
                _ours_cell(headline.unseen, headline.unseen_value),
                Cell(verdict.verdict, verdict.verdict),
            ]
        )
        runs = dict.fromkeys(
            run.labels["dataset"] for run in (headline.run, headline.unseen) if run
        )
        data += [f"{rows[-1][0]} on {', then on '.join(runs)}"] if runs else []
    notes = [f"Our numbers are of {'; '.join(data)}."] if data else []
    means = dict.fromkeys(
        headline.verdict.method
        for headline in headlines
        if headline.verdict.row == "mean" and (headline.run or headline.unseen)
    )
    notes += [f"As in the paper, a mean over patients for: {', '.join(means)}."] if means else []
    caveats = (headline.verdict.caveat for headline in headlines if headline.run)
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
        own.bare,
        own.value,
        interval=more,
        tail=more,
        marks=(["variant"] if not run.is_plain else []),
    )


def _ours_cell(run: Run | None, value: float | None) -> Cell:
    """Where seizures are rare, never alarming is very accurate; balanced accuracy tells."""
    if run is None or value is None:
        return Cell(NOT_RUN, None)
    marks = [mark for mark in ("leaky", SHORTCUT) if mark in run.marks]
    if abs((balanced := run.metrics.get(BALANCED, value)) - value) >= 0.02:
        marks.append(f"balanced {balanced:.2f}")
    return Cell(number(value), value, marks=marks, run=run.key)


@dataclass(frozen=True)
class Section:
    """One section of the report in text: a title, an introduction and tables."""

    title: str
    about: str
    tables: list[Table] = field(default_factory=list)


def sections(report: Report, *, brief: bool = False) -> list[Section]:
    """Arrange a report's tables in sections.

    `brief` suits a terminal: it leaves out the overview, patients' rows and plain sweeps.
    """
    unranked = unranked_table(report.unranked, report.unfinished)
    opening = [] if brief else [overview_table(report.overview), headline_table(report.headlines)]
    found = [
        Section(
            "At a glance",
            "Each ranking's own metric, and each paper's headline beside ours.",
            [table for table in opening if table.rows],
        ),
        Section(
            "Methods compared",
            "Each table says what it is ranked by, with 95% intervals from resampling patients. "
            "Runs are ranked together only if one protocol tested them on the same seconds.",
            [
                table
                for ranking in report.rankings
                for table in (
                    ranking_table(ranking, brief=brief),
                    part_table(ranking),
                    nedc_table(ranking),
                )
                if table.rows
            ],
        ),
        Section(
            "The leakage gap",
            "Balanced accuracy over each method's own examples; ignoring the EEG gives 0.5. "
            "Along a row, only the split differs.",
            gap_tables(report.gaps),
        ),
        Section(
            "Published numbers",
            "Only a paper's own data and protocol can reproduce it, or fail to.",
            paper_tables(report, brief),
        ),
        Section(
            "Ablations and sweeps",
            "Differences from the first run, with 95% intervals from resampling patients.",
            [sweep_table(sweep) for sweep in report.sweeps if sweep.is_ablation or not brief],
        ),
        Section("Not ranked", "These runs are in no ranking.", [unranked] if unranked.rows else []),
    ]
    return [section for section in found if section.tables]


def sweep_table(sweep: Sweep) -> Table:
    """Make a table of a sweep's base run, and of each variant's differences from it."""
    runs = [sweep.base, *(variant.run for variant in sweep.variants)]
    metrics = sweep.metrics
    costs = {k: title for k, title in COST_COLUMNS.items() if any(k in run.metrics for run in runs)}

    def changed(variant: Variant, metric: str) -> str:
        own = metric_cell(variant.run, metric)
        if own.why or (found := variant.differences.get(metric)) is None:
            return own
        shown = difference_cell(found.value, found.interval)
        columns = {**own.columns, "{} difference": found.value}
        columns |= {name.replace("{}", "{} difference"): v for name, v in shown.columns.items()}
        return Cell(
            shown.bare, own.value, interval=shown.interval, tail=shown.interval, columns=columns
        )

    base = [metric_cell(sweep.base, name, spell_interval=True) for name in metrics]
    rows: list[list[str]] = [[name_cell("base", sweep.base), *base]]
    for step in sweep.variants:
        own_marks = [mark for mark in step.run.marks if mark not in sweep.base.marks]
        rows.append(
            [name_cell(step.change, step.run, own_marks), *(changed(step, m) for m in metrics)]
        )
    for row, run in zip(rows, runs, strict=True):
        row += [number_cell(run.metrics.get(name), digits=1) for name in costs]
    return Table(marked(sweep.name, sweep.base.marks), ["Change", *metrics, *costs.values()], rows)


def unranked_table(unranked: Sequence[Run], unfinished: Sequence[Unfinished] = ()) -> Table:
    """Make the table of the runs that are in no ranking, with the reason for each."""
    rows: list[list[str]] = [
        [
            name_cell(full_name(run), run, run.marks),
            "finished",
            run.summary.scorecard.withheld.get("second/auroc", "") + f". {data_notes(run)[0]}",
            id_cell(run.run_id),
        ]
        for run in unranked
    ]
    rows += [[run.name, run.outcome, run.reason, id_cell(run.run_id)] for run in unfinished]
    left_out = [note for run in unranked for note in data_notes(run, brief=True)[1:]]
    return Table("Runs", ["Name", "Outcome", "Reason", "Run"], rows, left_out)
