"""The report as titled tables of plain text, which each output format then escapes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from seizurebench.report.analysis.report import Report
from seizurebench.report.analysis.runs import Run, Unfinished
from seizurebench.report.analysis.sweeps import Sweep, Variant
from seizurebench.report.tables.cells import (
    Cell,
    Table,
    difference_cell,
    full_name,
    id_cell,
    marked,
    metric_cell,
    name_cell,
    number_cell,
)
from seizurebench.report.tables.overview import headline_table, overview_table
from seizurebench.report.tables.papers import gap_tables, paper_tables
from seizurebench.report.tables.rankings import data_notes, nedc_table, part_table, ranking_table

COST_COLUMNS = {
    "cost/stages_per_example": "Stages",
    "time/detection_realtime_factor": "Detection, × real time",
}


@dataclass(frozen=True)
class Section:
    title: str
    about: str
    tables: list[Table] = field(default_factory=list)


def sections(report: Report, *, brief: bool = False) -> list[Section]:
    """`brief` suits a terminal: it leaves out the overview, patients' rows and plain sweeps."""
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
                for each in report.rankings
                for table in (ranking_table(each, brief=brief), part_table(each), nedc_table(each))
                if table.rows
            ],
        ),
        Section(
            "The leakage gap",
            "Balanced accuracy over each method's own examples; ignoring the EEG gives 0.5. "
            "Along a row, the model's scope and the kind of example stay the same.",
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
            [sweep_table(each) for each in report.sweeps if each.is_ablation or not brief],
        ),
        Section("Not ranked", "These runs are in no ranking.", [unranked] if unranked.rows else []),
    ]
    return [section for section in found if section.tables]


def sweep_table(sweep: Sweep) -> Table:
    runs = [sweep.base, *(each.run for each in sweep.variants)]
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
    for each in sweep.variants:
        own_marks = [mark for mark in each.run.marks if mark not in sweep.base.marks]
        rows.append(
            [name_cell(each.change, each.run, own_marks), *(changed(each, m) for m in metrics)]
        )
    for row, run in zip(rows, runs, strict=True):
        row += [number_cell(run.metrics.get(name), digits=1) for name in costs]
    return Table(marked(sweep.name, sweep.base.marks), ["Change", *metrics, *costs.values()], rows)


def unranked_table(unranked: Sequence[Run], unfinished: Sequence[Unfinished] = ()) -> Table:
    rows: list[list[str]] = [
        [
            name_cell(full_name(run), run, run.marks),
            "finished",
            run.summary.scorecard.withheld.get("second/auroc", "") + f". {data_notes(run)[0]}",
            id_cell(run.run_id),
        ]
        for run in unranked
    ]
    rows += [[each.name, each.outcome, each.reason, id_cell(each.run_id)] for each in unfinished]
    left_out = [note for run in unranked for note in data_notes(run, brief=True)[1:]]
    return Table("Runs", ["Name", "Outcome", "Reason", "Run"], rows, left_out)
