"""`report`: to the terminal, and to files in WORKDIR/report/."""

import gc
import json
from pathlib import Path

from seizurebench.config.catalog import Catalog
from seizurebench.config.workdir import split_workdir
from seizurebench.datasets.errors import InputError
from seizurebench.files import write_text
from seizurebench.report.analysis.papers import read_papers
from seizurebench.report.analysis.report import Report, build_report
from seizurebench.report.analysis.runs import read_runs, read_timelines
from seizurebench.report.output.export import table_files, write_exports
from seizurebench.report.output.outline import build_outline
from seizurebench.report.output.page import render_page
from seizurebench.report.output.results_file import as_results
from seizurebench.report.output.screen import print_screen
from seizurebench.report.output.text import FIRST_RUN, markdown, print_sections
from seizurebench.report.tables.main import sections
from seizurebench.terminal import say
from seizurebench.tracking.store import Store, make_workdir


def report(
    overrides: list[str],
    experiments: list[str],
    tags: list[str],
    plugins: list[str],
    figures: str = "main",
    full: bool = False,
) -> int:
    workdir, rest = split_workdir(overrides, others=("experiment=", "tags."))
    for override in rest:
        key, _, value = override.partition("=")
        if key == "experiment":
            experiments = [*experiments, *value.split(",")]
        else:
            tags = [*tags, override.removeprefix("tags.")]
    if malformed := [tag for tag in tags if "=" not in tag]:
        raise InputError(f"--tag {malformed[0]} needs a value, as in --tag method=cascade")
    wanted_tags = dict(tag.split("=", 1) for tag in tags)

    papers = read_papers(Catalog.discover(plugins))
    make_workdir(workdir)
    try:
        # Many runs are millions of lasting objects, which the collector would walk again and again.
        gc.disable()
        store = Store(workdir) if Store.exists(workdir) else None
        runs, unfinished = read_runs(store, experiments, wanted_tags) if store else ([], [])
        gc.freeze()
        gc.enable()
        scope = ", ".join([*(f"experiment {name}" for name in experiments), *tags])
        built = build_report(papers, runs, unfinished)
        if full:
            print_sections(sections(built, brief=True))
        else:
            print_screen(built)
        _publish(built, store, workdir / "report", scope, figures)
    finally:
        gc.enable()
        gc.unfreeze()
    return 0


def _publish(built: Report, store: Store | None, folder: Path, scope: str, figures: str) -> None:
    advice = "No finished run matches the filter." if scope else FIRST_RUN
    advice = f"{advice}\n\n" * (not built.runs)
    write_text(
        folder / "report.md", f"# seizurebench report\n\n{advice}{markdown(sections(built))}"
    )
    write_text(folder / "results.json", json.dumps(as_results(built), indent=1))

    outline = build_outline(built)
    tables = {name: table_files(table) for name, table in outline.tables.items()}
    page = render_page(
        built, outline, tables, lambda run: read_timelines(store, run) if store else [], scope=scope
    )
    write_text(folder / "index.html", page)
    every = outline.figures
    wanted = {"main": outline.main_figures, "all": every, "none": {}}[figures]
    drawn = write_exports(folder, tables, every, wanted)

    written = "index.html, report.md, results.json, tables/" + ", figures/" * bool(drawn)
    say(f"\n{advice}Written to {folder}: {written}")
    if drawn < len(every):
        say(f"{drawn} of {len(every)} figures are drawn as files; --figures all draws the rest.")
