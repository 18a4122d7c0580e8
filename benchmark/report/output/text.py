"""Tables for a terminal and for Markdown. What users named stays text in both."""

import re
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from seizurebench.report.tables.cells import Table, printable
from seizurebench.report.tables.main import Section

FIRST_RUN = "No finished runs yet. Start with: seizurebench run method=parabolic dataset=simulated"
PIPED_WIDTH = 160
MAX_PRINTED_ROWS = 50


def console() -> Console:
    made = Console(highlight=False)
    if not made.is_terminal:
        made.width = PIPED_WIDTH
    return made


def print_sections(sections: Iterable[Section]) -> None:
    out = console()
    for section in sections:
        out.print()
        out.rule(Text(section.title, style="bold"), align="left")
        out.print(Text(section.about))
        for table in section.tables:
            print_table(out, table)


def print_table(out: Console, table: Table) -> None:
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
        out.print(Text(printable(note), style="italic"), soft_wrap=True)


def markdown(sections: Iterable[Section]) -> str:
    parts = []
    for section in sections:
        parts += [f"## {section.title}\n", f"{section.about}\n"]
        parts += [f"### {escaped(each.title)}\n\n{markdown_table(each)}" for each in section.tables]
    return "\n".join(parts)


def markdown_table(table: Table) -> str:
    rows = [f"| {' | '.join(map(escaped, row))} |" for row in (table.header, *table.rows)]
    rows.insert(1, "|---" * len(table.header) + "|")
    notes = [f"- {_not_a_list(escaped(note))}" for note in (*table.notes, *table.reasons)]
    return "\n".join(rows + ["", *notes] * bool(notes)) + "\n"


def escaped(text: str) -> str:
    """Escape what Markdown would act on, and no more, so that the file reads well as it is."""
    text = re.sub(r"[\\`*|$~#]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[:])", r"\\\g<0>", printable(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _not_a_list(text: str) -> str:
    return re.sub(r"^(\d*)([-+]|(?<=\d)[.)](?=\s))", r"\1\\\2", text)
