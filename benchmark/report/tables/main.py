"""The report as titled tables of plain text, which each output format then escapes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from seizurebench.report.analysis.rankings import Ranking
from seizurebench.report.analysis.report import Report
from seizurebench.report.analysis.runs import Run, Unfinished
from seizurebench.report.analysis.sweeps import Sweep, Variant
from seizurebench.report.tables.cells import (
    Cell,
    Table,
    difference_cell,
    id_cell,
    marked,
    metric_cell,
    name_cell,
    number,
    number_cell,
)
from seizurebench.report.tables.papers import gap_tables, paper_tables
from seizurebench.scoring.scorecard import COMPARED_METRICS

RANKED_COLUMNS = {
    "second/balanced_accuracy": "Balanced accuracy",
    "event/sensitivity": "Event sensitivity",
    "event/f1": "Event F1",
    "event/fp_per_day": "False alarms a day",
    "time/detection_realtime_factor": "Detection, × real time",
}
COST_COLUMNS = {
    "cost/stages_per_example": "Stages",
    "time/detection_realtime_factor": "Detection, × real time",
}
MAX_LISTED = 8


@dataclass(frozen=True)
class Section:
    title: str
    about: str
    tables: list[Table] = field(default_factory=list)


def sections(report: Report, *, brief: bool = False) -> list[Section]:
    """`brief` suits a terminal: it leaves out patients' rows and plain sweeps."""
    unranked = unranked_table(report.unranked, report.unfinished)
    found = [
        Section(
            "Methods compared",
            "Ranked by AUROC over seconds, with 95% intervals from resampling patients. "
            "Runs are ranked together only if one protocol tested them on the same seconds.",
            [ranking_table(each, brief=brief) for each in report.rankings],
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


def ranking_title(ranking: Ranking) -> str:
    level = [] if "leaky" in ranking.marks else [ranking.leakage]
    level += [f"test set {ranking.test_set}"] * bool(ranking.test_set)
    return marked(f"{ranking.dataset} · {ranking.protocol}", [*level, *ranking.marks])


def ranking_table(ranking: Ranking, *, brief: bool = False) -> Table:
    runs = ranking.runs
    columns = {
        metric: title
        for metric, title in RANKED_COLUMNS.items()
        if not metric.startswith("event/") or any(metric in run.metrics for run in runs)
    }
    rows = [
        [
            name_cell(run.labels["method"], run, (m for m in run.marks if m not in ranking.marks)),
            metric_cell(run, "second/auroc", spell_interval=True),
            *(metric_cell(run, metric) for metric in columns),
            _training_cell(run),
            *([] if brief else _against_leader(ranking, run)),
            id_cell(run.run_id),
        ]
        for run in runs
    ]
    comparison = [] if brief else [f"Leader's gain in {ranking.compared_metric}", "d", "p (Holm)"]
    withheld = runs[0].summary.scorecard.withheld
    notes = [ranking.finding]
    for metric, what in (("event/f1", "Event scores"), ("event/fp_per_day", "False-alarm rates")):
        if metric in withheld:
            notes.append(f"{what} are withheld: {withheld[metric]}.")
            break
    return Table(
        ranking_title(ranking),
        ["Method", "AUROC", *columns.values(), "Training, s a fold", *comparison, "Run"],
        rows,
        notes + data_notes(runs[0], brief=brief),
    )


def data_notes(run: Run, *, brief: bool = False) -> list[str]:
    data = run.summary.data
    people = f" of {data.patients} patients" if data.patients else ""
    notes = [
        f"Data: {data.recordings} recordings{people}, {data.seizures} seizures, "
        f"{data.duration_s / 3600:.2f} h"
        + ("; a chosen part of the source." if data.subset else ".")
    ]
    by_reason = defaultdict(list)
    for each in data.left_out:
        by_reason[each["reason"]].append(each)
    for reason, items in by_reason.items():
        names = [each["name"] for each in items]
        notes.append(
            f"Left out, {reason}: {len(items)} with {sum(each['seizures'] for each in items)} "
            f"seizures ({', '.join(names[:3])}{', ...' * (len(names) > 3)})."
        )
    notes += [] if brief else data.notes
    more = len(notes) - MAX_LISTED
    return notes[:MAX_LISTED] + ([f"And {more} more notes, in results.json."] if more > 0 else [])


def sweep_table(sweep: Sweep) -> Table:
    runs = [sweep.base, *(each.run for each in sweep.variants)]
    metrics = [name for name in COMPARED_METRICS if name in sweep.base.metrics]
    costs = {k: title for k, title in COST_COLUMNS.items() if any(k in run.metrics for run in runs)}

    def changed(variant: Variant, metric: str) -> str:
        own = metric_cell(variant.run, metric)
        if (found := variant.differences.get(metric)) is None:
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


def _training_cell(run: Run) -> Cell:
    """The mean of one fit, for protocols differ in how many they make."""
    folds = len(run.summary.scorecard.folds)
    if "time/fit_s" not in run.metrics or not folds:
        return Cell(number(None), None, why="not measured for this run")
    return number_cell(run.metrics["time/fit_s"] / folds)


def _against_leader(ranking: Ranking, run: Run) -> list[str]:
    if (found := ranking.against_leader(run)) is None:
        return ["", "", ""]
    p = found.verdict if found.p_holm is None else f"{found.p_holm:.2g}"
    return [number(found.difference, signed=True), number(found.effect_size, digits=2), p]


def unranked_table(unranked: Sequence[Run], unfinished: Sequence[Unfinished] = ()) -> Table:
    rows: list[list[str]] = [
        [
            name_cell(" · ".join(run.labels.values()), run, run.marks),
            "finished",
            run.summary.scorecard.withheld.get("second/auroc", "") + f". {data_notes(run)[0]}",
            id_cell(run.run_id),
        ]
        for run in unranked
    ]
    rows += [[each.name, each.outcome, each.reason, id_cell(each.run_id)] for each in unfinished]
    left_out = [note for run in unranked for note in data_notes(run, brief=True)[1:]]
    return Table("Runs", ["Name", "Outcome", "Reason", "Run"], rows, left_out)
