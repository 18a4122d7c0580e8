"""The tables that set the papers' numbers beside ours."""

from collections import Counter
from collections.abc import Sequence

from seizurebench.report.analysis import gaps as gap_module
from seizurebench.report.analysis.report import Report
from seizurebench.report.analysis.verdicts import NOT_RUN, OTHER_DATA, Verdict
from seizurebench.report.tables.cells import (
    Cell,
    Table,
    marked,
    metric_cell,
    number,
    number_cell,
)
from seizurebench.scoring.leakage import LEAKY, SHORTCUT, UNSEEN_PATIENT

DOUBTS = ("simulated", "partial", SHORTCUT)


def gap_tables(gaps: Sequence[gap_module.Gap]) -> list[Table]:
    tables = []
    for subject, own in gap_module.by_subject(gaps).items():
        levels = gap_levels(own[0])
        marks = [m for m in DOUBTS if any(m in gap.marks for gap in own)]
        rows = [
            [
                Cell(gap.label, gap.label, marks=(m for m in gap.marks if m == "baseline")),
                *(_gap_cell(gap, level) for level in levels),
            ]
            for gap in own
        ]
        tables.append(Table(marked(subject, marks), ["Method", *map(str.capitalize, levels)], rows))
    return tables


def gap_levels(gap: gap_module.Gap) -> list[str]:
    """A patient's own model cannot be tested on an unseen patient."""
    return [each for each in gap.steps if each != UNSEEN_PATIENT or gap.scope == gap_module.POOLED]


def _gap_cell(gap: gap_module.Gap, level: str) -> Cell:
    if (run := gap.steps[level]) is None:
        return Cell("not run", None)
    marks = [run.summary.config["protocol"]["name"]] * (level == LEAKY)
    fewest = min(len(each.summary.data.left_out) for each in gap.runs)
    if more := len(run.summary.data.left_out) - fewest:
        marks.append(f"{more} more left out")
    own = metric_cell(run, gap_module.METRIC)
    return Cell(
        own.bare, own.value, interval=own.interval, tail=own.interval, columns=own.columns,
        marks=marks, run=run.key,
    )  # fmt: skip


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
        published = "under " * each.at_most + number(each.published, digits=digits)
        references = f"[{', '.join(map(str, marks))}]" if marks else ""
        notes_in_full = {"Notes": "; ".join(filter(None, remarks))}
        rows.append(
            [
                each.origin,
                ", ".join(filter(None, [each.label, *scope])),
                Cell(published, each.published),
                Cell(number(each.ours, digits=digits), each.ours, run=each.run),
                number_cell(each.difference, signed=True, digits=digits),
                "bound" if each.at_most else Cell(f"±{each.tolerance:.3g}", each.tolerance),
                Cell(each.verdict, each.verdict, tail=references, columns=notes_in_full),
            ]
        )
    header = ["Source", "Number", "Published", "Ours", "Difference", "Tolerance", "Verdict"]
    return Table(title, header, rows, [*(f"[{n}] {text}" for text, n in footnotes.items()), *notes])


def paper_tables(report: Report, brief: bool) -> list[Table]:
    tables = []
    for paper in report.papers:
        own = [each for each in report.verdicts if each.paper == paper.title]
        shown = own
        if brief:
            leading = {claim.table.origin for claim in paper.headlines()}
            shown = [e for e in own if e.is_overall and (e.ours is not None or e.origin in leading)]
        counts = ", ".join(f"{n} {kind}" for kind, n in Counter(v.verdict for v in own).items())
        where = "; report.md lists them all" * (len(shown) < len(own))
        notes = [f"Of {len(own)} numbers: {counts}{where}.", paper.citation]
        tables.append(
            verdict_table(f"{paper.method}: {paper.title}", shown, list(filter(None, notes)))
        )
    return tables
