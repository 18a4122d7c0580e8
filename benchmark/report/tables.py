"""The report as titled tables of plain text, which each output format then escapes."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from seizurebench.report import gaps as gap_module
from seizurebench.report.model import Report
from seizurebench.report.rankings import Ranking
from seizurebench.report.runs import Run
from seizurebench.report.sweeps import Difference, Sweep
from seizurebench.report.verdicts import NOT_RUN, OTHER_DATA, Verdict
from seizurebench.scoring.scorecard import COMPARED_METRICS

MISSING = "n/a"
RANKED_COLUMNS = {
    "second/balanced_accuracy": "Balanced accuracy",
    "event/sensitivity": "Event sensitivity",
    "event/f1": "Event F1",
    "event/fp_per_day": "False alarms a day",
    "time/realtime_factor": "× real time",
}
COST_COLUMNS = {
    "cost/stages_per_example": "Stages",
    "time/detection_realtime_factor": "Detection, × real time",
}
MAX_LISTED = 8


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Section:
    title: str
    about: str
    tables: list[Table] = field(default_factory=list)


def sections(report: Report, *, brief: bool = False) -> list[Section]:
    """`brief` suits a terminal: it leaves out patients' rows and plain sweeps."""
    found = [
        Section(
            "Methods compared",
            "Ranked by AUROC over seconds, with 95% intervals from resampling patients. "
            "Leaky and honest runs are never ranked together.",
            [ranking_table(each, brief=brief) for each in report.rankings],
        ),
        Section(
            "From the paper to a new patient",
            "Accuracy over each method's own examples. The published value is from the paper's "
            "own data, and the others are from the dataset named.",
            gap_tables(report.gaps),
        ),
        Section(
            "Published numbers",
            "Only a paper's own data and protocol can reproduce it, or fail to.",
            _paper_tables(report, brief),
        ),
        Section(
            "Ablations and sweeps",
            "Differences from the first run, with 95% intervals from resampling patients.",
            [sweep_table(each) for each in report.sweeps if each.is_ablation or not brief],
        ),
        Section("Not ranked", "These runs are in no ranking.", _unranked_tables(report)),
    ]
    return [section for section in found if section.tables]


def number(value: float | None, *, signed: bool = False, digits: int = 3) -> str:
    if value is None:
        return MISSING
    sign = "+" if signed else ""
    if abs(value) >= 1e7:
        return f"{value:{sign}.3e}"
    return f"{value:{sign}.{0 if abs(value) >= 1000 else 1 if abs(value) >= 100 else digits}f}"


def with_interval(run: Run, metric: str) -> str:
    bounds = run.summary.scorecard.intervals.get(metric)
    return number(run.metrics.get(metric)) + (
        f" [{bounds[0]:.2f}, {bounds[1]:.2f}]" if bounds else ""
    )


def marked(name: str, marks: Iterable[str]) -> str:
    shown = ", ".join(
        f"{mark} data" if mark in ("simulated", "partial") else mark for mark in marks
    )
    return f"{name} ({shown})" if shown else name


def ranking_table(ranking: Ranking, *, brief: bool = False) -> Table:
    runs = ranking.runs
    columns = {
        metric: title
        for metric, title in RANKED_COLUMNS.items()
        if not metric.startswith("event/") or any(metric in run.metrics for run in runs)
    }
    rows = [
        [
            marked(run.labels["method"], (m for m in run.marks if m not in ranking.marks)),
            with_interval(run, "second/auroc"),
            *(number(run.metrics.get(metric)) for metric in columns),
            *([] if brief else _against_leader(ranking, run)),
            run.run_id[:8],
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
    level = [] if "leaky" in ranking.marks else [ranking.leakage]
    return Table(
        marked(f"{ranking.dataset} · {ranking.protocol}", [*level, *ranking.marks]),
        ["Method", "AUROC", *columns.values(), *comparison, "Run"],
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


def gap_tables(gaps: Sequence[gap_module.Gap]) -> list[Table]:
    by_dataset = defaultdict(list)
    for gap in gaps:
        by_dataset[gap.dataset].append(gap)

    def cell(run: Run | None, *, name_protocol: bool) -> str:
        if run is None:
            return "not run"
        how = [run.summary.config["protocol"]["name"]] * name_protocol
        return marked(
            with_interval(run, gap_module.METRIC), how + ["leaky"] * ("leaky" in run.marks)
        )

    return [
        Table(
            marked(
                dataset, (m for m in ("simulated", "partial") if any(m in g.marks for g in own))
            ),
            ["Method", "Published", "Paper's protocol", "Unseen recording", "Unseen patient"],
            [
                [
                    marked(gap.method, (mark for mark in gap.marks if mark == "baseline")),
                    number(gap.published),
                    cell(gap.paper_protocol, name_protocol=True) if gap.published else MISSING,
                    cell(gap.unseen_recording, name_protocol=False),
                    cell(gap.unseen_patient, name_protocol=False),
                ]
                for gap in own
            ],
        )
        for dataset, own in by_dataset.items()
    ]


def sweep_table(sweep: Sweep) -> Table:
    runs = [sweep.base, *(each.run for each in sweep.variants)]
    metrics = [name for name in COMPARED_METRICS if name in sweep.base.metrics]
    costs = {k: title for k, title in COST_COLUMNS.items() if any(k in run.metrics for run in runs)}

    def signed(difference: Difference | None) -> str:
        bounds = difference and difference.interval
        shown = number(difference.value, signed=True) if difference else MISSING
        return shown + (f" [{bounds[0]:+.3f}, {bounds[1]:+.3f}]" if bounds else "")

    rows = [["base", *(with_interval(sweep.base, name) for name in metrics)]]
    for each in sweep.variants:
        own_marks = [mark for mark in each.run.marks if mark not in sweep.base.marks]
        rows.append(
            [marked(each.change, own_marks), *(signed(each.differences.get(m)) for m in metrics)]
        )
    for row, run in zip(rows, runs, strict=True):
        row += [number(run.metrics.get(name), digits=1) for name in costs]
    return Table(marked(sweep.name, sweep.base.marks), ["Change", *metrics, *costs.values()], rows)


def verdict_table(title: str, verdicts: Sequence[Verdict], notes: Sequence[str] = ()) -> Table:
    """Notes repeat from row to row, so they stand below and rows refer to them."""
    footnotes: dict[str, int] = {}
    rows = []
    for each in verdicts:
        remarks = [
            each.note,
            "Ours is leaky" * each.leaky,
            f"The published value is inconsistent: {each.inconsistent}" * bool(each.inconsistent),
            f"To run it: {each.command}" * (each.verdict in (NOT_RUN, OTHER_DATA)),
        ]
        marks = [footnotes.setdefault(text, len(footnotes) + 1) for text in remarks if text]
        scope = [each.variant, each.row if each.row != "all" else None]
        digits = 4 if each.tolerance < 0.1 else 3
        rows.append(
            [
                each.origin,
                ", ".join(filter(None, [each.label, *scope])),
                "under " * each.at_most + number(each.published, digits=digits),
                number(each.ours, digits=digits),
                number(each.difference, signed=True, digits=digits),
                "bound" if each.at_most else f"±{each.tolerance:.3g}",
                each.verdict + (f" [{', '.join(map(str, marks))}]" if marks else ""),
            ]
        )
    header = ["Source", "Number", "Published", "Ours", "Difference", "Tolerance", "Verdict"]
    return Table(title, header, rows, [*(f"[{n}] {text}" for text, n in footnotes.items()), *notes])


def _against_leader(ranking: Ranking, run: Run) -> list[str]:
    if (found := ranking.against_leader(run)) is None:
        return ["", "", ""]
    p = found.verdict if found.p_holm is None else f"{found.p_holm:.2g}"
    return [number(found.difference, signed=True), number(found.effect_size, digits=2), p]


def _paper_tables(report: Report, brief: bool) -> list[Table]:
    tables = []
    for paper in report.papers:
        own = [each for each in report.verdicts if each.paper == paper.title]
        shown = own
        if brief:
            shown = [
                each
                for each in own
                if each.is_overall and (each.ours is not None or each.origin == own[0].origin)
            ]
        counts = ", ".join(f"{n} {kind}" for kind, n in Counter(v.verdict for v in own).items())
        where = "; report.md lists them all" * (len(shown) < len(own))
        notes = [f"Of {len(own)} numbers: {counts}{where}.", paper.citation]
        tables.append(
            verdict_table(f"{paper.method}: {paper.title}", shown, list(filter(None, notes)))
        )
    return tables


def _unranked_tables(report: Report) -> list[Table]:
    rows = [
        [
            marked(" · ".join(run.labels.values()), run.marks),
            "finished",
            run.summary.scorecard.withheld.get("second/auroc", "") + f". {data_notes(run)[0]}",
            run.run_id[:8],
        ]
        for run in report.unranked
    ]
    rows += [[each.name, each.outcome, each.reason, each.run_id[:8]] for each in report.unfinished]
    left_out = [note for run in report.unranked for note in data_notes(run, brief=True)[1:]]
    return [Table("Runs", ["Name", "Outcome", "Reason", "Run"], rows, left_out)] if rows else []
