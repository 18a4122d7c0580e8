"""The tables that set published numbers beside ours."""

from collections import Counter
from collections.abc import Sequence

from seizurebench.report.analysis import gaps as gap_module
from seizurebench.report.analysis.papers import published, results_beside
from seizurebench.report.analysis.rankings import Ranking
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

RATE_NAME = "False alarms a day of recording, mean over patients"


def gap_tables(gaps: Sequence[gap_module.Gap]) -> list[Table]:
    """Make a table for each kind of leakage gap, with a column for each leakage level."""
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
    """List the leakage levels at which a gap can have runs.

    A patient's own model cannot be tested on an unseen patient.
    """
    return [
        step for step in gap.steps if step != UNSEEN_PATIENT or gap.pooling == gap_module.POOLED
    ]


def _gap_cell(gap: gap_module.Gap, level: str) -> Cell:
    if (run := gap.steps[level]) is None:
        return Cell("not run", None)
    marks = [run.summary.config["protocol"]["name"]] if level == LEAKY else []
    fewest = min(len(run.summary.data.left_out) for run in gap.runs)
    if more := len(run.summary.data.left_out) - fewest:
        marks.append(f"{more} more left out")
    own = metric_cell(run, gap_module.METRIC)
    return Cell(
        own.bare, own.value, interval=own.interval, tail=own.interval, columns=own.columns,
        marks=marks, run=run.key,
    )  # fmt: skip


def verdict_table(title: str, verdicts: Sequence[Verdict], notes: Sequence[str] = ()) -> Table:
    """Make a table that sets published numbers beside ours, with a verdict on each.

    Notes repeat from row to row, so they stand below and rows refer to them.
    """
    footnotes: dict[str, int] = {}
    rows = []
    for verdict in verdicts:
        remarks = [
            verdict.note,
            ("Ours is leaky" if verdict.leaky else ""),
            (
                f"The published value is inconsistent: {verdict.inconsistent}"
                if verdict.inconsistent
                else ""
            ),
            (f"To run it: {verdict.command}" if verdict.verdict in (NOT_RUN, OTHER_DATA) else ""),
        ]
        marks = [footnotes.setdefault(text, len(footnotes) + 1) for text in remarks if text]
        scope = [verdict.variant, verdict.row if verdict.row != "all" else None]
        digits = 4 if verdict.tolerance < 0.1 else 3
        published = ("under " if verdict.at_most else "") + number(verdict.published, digits=digits)
        references = f"[{', '.join(map(str, marks))}]" if marks else ""
        notes_in_full = {"Notes": "; ".join(filter(None, remarks))}
        rows.append(
            [
                verdict.origin,
                ", ".join(filter(None, [verdict.label, *scope])),
                Cell(published, verdict.published),
                Cell(number(verdict.ours, digits=digits), verdict.ours, run=verdict.run),
                number_cell(verdict.difference, signed=True, digits=digits),
                "bound"
                if verdict.at_most
                else Cell(f"±{verdict.tolerance:.3g}", verdict.tolerance),
                Cell(verdict.verdict, verdict.verdict, tail=references, columns=notes_in_full),
            ]
        )
    header = ["Source", "Number", "Published", "Ours", "Difference", "Tolerance", "Verdict"]
    return Table(title, header, rows, [*(f"[{n}] {text}" for text, n in footnotes.items()), *notes])


def paper_tables(report: Report, brief: bool) -> list[Table]:
    """Make a table of verdicts for each paper. `brief` keeps only its main overall rows."""
    tables = []
    for paper in report.papers:
        own = [verdict for verdict in report.verdicts if verdict.paper == paper.title]
        shown = own
        if brief:
            leading = {claim.table.origin for claim in paper.headlines()}
            shown = [e for e in own if e.is_overall and (e.ours is not None or e.origin in leading)]
        counts = ", ".join(f"{n} {kind}" for kind, n in Counter(v.verdict for v in own).items())
        where = "; report.md lists them all" if len(shown) < len(own) else ""
        notes = [f"Of {len(own)} numbers: {counts}{where}.", paper.citation]
        tables.append(
            verdict_table(f"{paper.method}: {paper.title}", shown, list(filter(None, notes)))
        )
    return tables


def szcore_note() -> str:
    """Return the sentence that says where SzCORE's published results come from."""
    return (
        f"Published on SzCORE's own conversion of the whole dataset. Source: {published().credit}."
    )


def szcore_table(ranking: Ranking) -> Table:
    """Make the table of SzCORE's published results on a ranking's dataset."""
    rows = [
        [
            result.name,
            number_cell(result.sensitivity),
            number_cell(result.fp_per_day, digits=1),
            "yes" if result.trained_on_it else "no",
        ]
        for result in results_beside(ranking)
    ]
    dataset = ranking.runs[0].summary.config["dataset"]["name"]
    header = ["Detector", "Event sensitivity", RATE_NAME, "Declared as trained on it"]
    return Table(f"SzCORE's published results on {dataset}", header, rows, [szcore_note()])
