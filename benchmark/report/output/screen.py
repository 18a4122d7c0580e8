"""The report in one screen of a terminal: the overview, its findings and the papers' headlines."""

from dataclasses import replace

from rich.text import Text

from seizurebench.report.analysis.rankings import Ranking
from seizurebench.report.analysis.report import Report
from seizurebench.report.output.text import console, print_table
from seizurebench.report.tables.cells import Cell, Table, marked, printable
from seizurebench.report.tables.findings import finding
from seizurebench.report.tables.overview import MEAN_RANK, headline_table, overview_table
from seizurebench.report.tables.rankings import set_apart_by, title_of

MAX_RANKINGS = 4
MAX_METHODS = 10


def print_screen(report: Report) -> None:
    out, shown = console(), report.overview.rankings[:MAX_RANKINGS]
    if shown:
        print_table(out, _narrow(overview_table(report.overview), list(shown)))
    for number, each in enumerate(shown, start=1):
        name = marked(f"{each.dataset} · {each.protocol}", set_apart_by(each))
        is_unchecked = each.check and not each.has_shortcut
        line = f"[{number}] {name}: {finding(each)}" + " Shortcuts: not checked." * bool(
            is_unchecked
        )
        out.print(Text(printable(line)), soft_wrap=True)
    print_table(out, headline_table(report.headlines))
    counts = {
        "more rankings": len(report.rankings) - len(shown),
        "of them marked shortcut": sum(
            each.has_shortcut for each in report.overview.rankings[MAX_RANKINGS:]
        ),
        "more methods": len(report.overview.entries) - MAX_METHODS,
        "runs that are not ranked": len(report.unranked),
        "failed or unfinished runs": len(report.unfinished),
    }
    rest = ", ".join(f"{what} ({count})" for what, count in counts.items() if count > 0)
    if report.runs or rest:
        out.print(
            Text(f"\n`seizurebench report --full` prints every table{rest and ', with '}{rest}.")
        )


def _narrow(table: Table, shown: list[Ranking]) -> Table:
    """Short titles, whose numbers lead to the findings below."""
    header = ["Method", *(_title(number, each) for number, each in enumerate(shown, start=1))]
    kept = list(range(len(header)))
    if table.header[-1] == MEAN_RANK:
        header, kept = [*header, MEAN_RANK], [*kept, -1]
    rows = [[Cell.of(row[index]) for index in kept] for row in table.rows[:MAX_METHODS]]
    return replace(table, header=header, rows=rows)


def _title(number: int, ranking: Ranking) -> str:
    config = ranking.reference.summary.config
    name = ranking.dataset.partition(" (")[0]
    lines = [
        f"[{number}] {name.partition(':')[2] or name}",
        config["protocol"]["name"],
        ", ".join(ranking.marks) or ranking.leakage,
        title_of(ranking.criterion.metric),
    ]
    return "\n".join(map(printable, lines))
