"""Tables for a terminal and for Markdown, and the report in one screen. Users' text stays text."""

import re
from collections.abc import Iterable
from dataclasses import replace

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from seizurebench.report.analysis.rankings import Ranking
from seizurebench.report.analysis.report import Report
from seizurebench.report.tables.cells import Cell, Table, marked
from seizurebench.report.tables.findings import finding
from seizurebench.report.tables.main import MEAN_RANK, Section, headline_table, overview_table
from seizurebench.report.tables.rankings import set_apart_by, title_of
from seizurebench.terminal import INDENT, WIDTH, folded, printable

FIRST_RUN = "No finished runs yet. Start with: seizurebench run method=parabolic"
PIPED_WIDTH = 160
MAX_PRINTED_ROWS = 50

MAX_RANKINGS = 4
MAX_METHODS = 10


def console(piped_width: int = PIPED_WIDTH) -> Console:
    """Return a Rich console for standard output, with a fixed width if that is no terminal."""
    made = Console(highlight=False)
    if not made.is_terminal:
        made.width = piped_width
    return made


def print_sections(sections: Iterable[Section]) -> None:
    """Print each section's title, introduction and tables to the terminal."""
    out = console()
    for section in sections:
        out.print()
        out.rule(Text(section.title, style="bold"), align="left")
        out.print(Text(section.about))
        for table in section.tables:
            print_table(out, table)


def print_table(out: Console, table: Table) -> None:
    """Print a table and its notes, with at most `MAX_PRINTED_ROWS` of its rows."""
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for title in table.header:
        shown.add_column(Text(title), overflow="fold")
    for row in table.rows[:MAX_PRINTED_ROWS]:
        shown.add_row(*(Text(printable(cell)) for cell in row))
    out.print(Text(f"\n{printable(table.title)}", style="bold"))
    out.print(shown)
    if (more := len(table.rows) - MAX_PRINTED_ROWS) > 0:
        out.print(Text(f"And {more} more rows, in report.md."))
    for note in (*table.notes, *table.reasons):
        out.print(Text(folded(printable(note), ""), style="italic"), soft_wrap=True)


def markdown(sections: Iterable[Section]) -> str:
    """Return the sections as Markdown, with a heading for each section and each table."""
    parts = []
    for section in sections:
        parts += [f"## {section.title}\n", f"{section.about}\n"]
        parts += [
            f"### {escaped(table.title)}\n\n{markdown_table(table)}" for table in section.tables
        ]
    return "\n".join(parts)


def markdown_table(table: Table) -> str:
    """Return a table's rows as Markdown, with its notes as a list below."""
    rows = [f"| {' | '.join(map(escaped, row))} |" for row in (table.header, *table.rows)]
    rows.insert(1, "|---" * len(table.header) + "|")
    notes = [f"- {_not_a_list(escaped(note))}" for note in (*table.notes, *table.reasons)]
    return "\n".join(rows + (["", *notes] if notes else [])) + "\n"


def escaped(text: str) -> str:
    """Escape what Markdown would act on, and no more, so that the file reads well as it is."""
    text = re.sub(r"[\\`*|$~#]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[:])", r"\\\g<0>", printable(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _not_a_list(text: str) -> str:
    return re.sub(r"^(\d*)([-+]|(?<=\d)[.)](?=\s))", r"\1\\\2", text)


def print_screen(report: Report) -> None:
    """Print the short report: the overview, the main findings and the papers' headlines."""
    out, shown = console(WIDTH), report.overview.rankings[:MAX_RANKINGS]
    if shown:
        print_table(out, _narrow(overview_table(report.overview), list(shown)))
    for number, ranking in enumerate(shown, start=1):
        name = marked(f"{ranking.dataset} · {ranking.protocol}", set_apart_by(ranking))
        lines = [f"[{number}] {name}", INDENT + finding(ranking)]
        if ranking.check and not ranking.has_shortcut:
            lines.append(f"{INDENT}Shortcuts: not checked.")
        out.print(Text("\n" + folded("\n".join(map(printable, lines)))), soft_wrap=True)
    if measured := [headline for headline in report.headlines if headline.run or headline.unseen]:
        print_table(out, headline_table(measured))
    counts = {
        "more rankings": len(report.rankings) - len(shown),
        "of them marked shortcut": sum(
            ranking.has_shortcut for ranking in report.overview.rankings[MAX_RANKINGS:]
        ),
        "more methods": len(report.overview.entries) - MAX_METHODS,
        "runs that are not ranked": len(report.unranked),
        "failed or unfinished runs": len(report.unfinished),
    }
    if rest := ", ".join(f"{what} ({count})" for what, count in counts.items() if count > 0):
        advice = f"\n`seizurebench report --full` prints every table, with {rest}."
        out.print(Text(folded(advice, "")), soft_wrap=True)


def _narrow(table: Table, shown: list[Ranking]) -> Table:
    """Short titles, whose numbers lead to the findings below."""
    header = ["Method", *(_title(number, ranking) for number, ranking in enumerate(shown, start=1))]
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
