"""Write tables and figures as files, and remove those that an earlier report wrote."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from seizurebench.files import csv_text, replacing, write_text
from seizurebench.report.figures.figure import Figure
from seizurebench.report.output.drawer import Drawer, picture_key
from seizurebench.report.output.latex import latex_table
from seizurebench.report.output.text import escaped, markdown_table
from seizurebench.report.tables.cells import Table, mark_text

MANIFEST = ".exports.json"
"""Lists the files that are ours to remove, and for a figure what it was drawn from."""
OUR_NAME = re.compile(r"tables/[a-z0-9-]+\.(csv|md|tex)|figures/[a-z0-9-]+\.(svg|png)")


def table_files(table: Table) -> dict[str, str]:
    """The table's text in each format, by suffix."""
    return {
        "csv": csv_table(table),
        "md": f"### {escaped(table.title)}\n\n{markdown_table(table)}",
        "tex": latex_table(table),
    }


def csv_table(table: Table) -> str:
    """Return a table as CSV, with a column for each number, unrounded.

    The title is a column too, because it carries the marks.
    """
    columns: list[tuple[str, list[object]]] = []
    for title, cells in zip(table.header, table.columns, strict=True):
        columns.append((title, [cell.value for cell in cells]))
        for name in dict.fromkeys(name for cell in cells for name in cell.columns):
            columns.append((name.replace("{}", title), [cell.columns.get(name) for cell in cells]))
        if any(cell.marks for cell in cells):
            columns.append((f"{title} marks", [", ".join(map(mark_text, c.marks)) for c in cells]))
    columns.append(("Table", [table.title] * len(table.rows)))
    rows = zip(*(values for _, values in columns), strict=True)
    return csv_text([title for title, _ in columns], rows)


def undrawn(folder: Path, figures: Mapping[str, Figure]) -> dict[str, Figure]:
    """The figures whose files in the folder are missing or out of date."""
    earlier = _read_manifest(folder)

    def is_drawn(name: str, key: str) -> bool:
        files = _figure_files(name)
        return all(earlier.get(file) == key and (folder / file).is_file() for file in files)

    return {
        name: figure for name, figure in figures.items() if not is_drawn(name, picture_key(figure))
    }


def write_exports(
    folder: Path,
    tables: Mapping[str, Mapping[str, str]],
    figures: Mapping[str, Figure],
    wanted: Mapping[str, Figure],
    drawer: Drawer | None = None,
) -> int:
    """Draw the `wanted` figures; others stay while they are true. Returns how many there are."""
    earlier = _read_manifest(folder)
    texts = {
        f"tables/{name}.{suffix}": text
        for name, files in tables.items()
        for suffix, text in files.items()
    }
    listed = {name: f for name, f in figures.items() if _figure_files(name)[0] in earlier}
    outdated = undrawn(folder, {**listed, **wanted})
    to_draw = {name: figure for name, figure in wanted.items() if name in outdated}
    current = dict.fromkeys(texts, "")
    for name, figure in figures.items():
        if name in wanted or (name in listed and name not in outdated):
            current |= dict.fromkeys(_figure_files(name), picture_key(figure))

    # Claim the files first, so that an interrupted report leaves none that is never removed.
    pending = {
        file: source if earlier.get(file) == source else "" for file, source in current.items()
    }
    write_text(folder / MANIFEST, json.dumps(earlier | pending, indent=0))
    for file in earlier.keys() - current.keys():
        (folder / file).unlink(missing_ok=True)
    for file, text in texts.items():
        write_text(folder / file, text)
    for name, files in (drawer or Drawer()).finish(to_draw):
        for suffix, content in files.items():
            with replacing(folder / "figures" / f"{name}.{suffix}") as scratch:
                scratch.write_bytes(content)
    write_text(folder / MANIFEST, json.dumps(current, indent=0))
    return sum(file.endswith(".svg") for file in current)


def _figure_files(name: str) -> list[str]:
    return [f"figures/{name}.svg", f"figures/{name}.png"]


def _read_manifest(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError):
        listed = json.loads((folder / MANIFEST).read_bytes())
        if isinstance(listed, dict):
            return {file: source for file, source in listed.items() if OUR_NAME.fullmatch(file)}
    return {}
