"""`report`: to the terminal, and to files in WORKDIR/report/ or another folder."""

import gc
import json
from pathlib import Path

from seizurebench.config.catalog import Catalog
from seizurebench.config.overrides import split_workdir
from seizurebench.datasets.errors import InputError
from seizurebench.files import write_text
from seizurebench.report.analysis.papers import read_papers
from seizurebench.report.analysis.report import Report, build_report
from seizurebench.report.figures.figure import Figure
from seizurebench.report.output.drawer import Drawer
from seizurebench.report.output.export import table_files, undrawn, write_exports
from seizurebench.report.output.outline import Outline, build_outline
from seizurebench.report.output.page import render_page
from seizurebench.report.output.results_file import as_results
from seizurebench.report.output.text import FIRST_RUN, markdown, print_screen, print_sections
from seizurebench.report.tables.main import sections
from seizurebench.sharing.sources import Sources
from seizurebench.terminal import say
from seizurebench.tracking.store import Store, make_workdir, server_uri

FILTERS = ("experiment=", "tags.")


def report(
    overrides: list[str],
    experiments: list[str],
    tags: list[str],
    plugins: list[str],
    figures: str = "main",
    full: bool = False,
    output: Path | None = None,
    rank_by: str | None = None,
    drawer: Drawer | None = None,
) -> int:
    """Build the report, write its files, print its summary, and return the exit status.

    `overrides` may also hold packs, folders of them, and several `workdir=`. Without a `drawer`,
    this process draws all the figures itself.
    """
    packs = [Path(word).expanduser() for word in overrides if _is_path(word)]
    keys = [word for word in overrides if not _is_path(word)]
    default, rest = split_workdir(keys, others=FILTERS)
    named = [split_workdir([word])[0] for word in keys if word.startswith("workdir=")]
    workdirs = list(dict.fromkeys(named)) or ([default] if not packs else [])
    experiments, wanted_tags = split_filters(rest, experiments, tags)
    _check_workdirs(workdirs, alone=len(workdirs) == 1 and not packs)

    papers = read_papers(Catalog.discover(plugins))
    folder = _made_folder(output, (workdirs or [default])[0])
    sources = Sources(experiments, wanted_tags)
    try:
        # Many runs are millions of lasting objects, which the collector would walk again and again.
        gc.disable()
        for workdir in filter(Store.exists, workdirs):
            sources.add_store(Store(workdir))
        gc.freeze()
        gc.enable()
        sources.add_packs(packs)
        limited_to = [f"experiment {name}" for name in experiments]
        limited_to += [f"{name}={value}" for name, value in wanted_tags.items()]
        built = build_report(papers, sources.runs(), sources.unfinished, rank_by)
        outline, drawer = build_outline(built), drawer or Drawer()
        wanted = {"main": outline.main_figures, "all": outline.figures, "none": {}}[figures]
        drawer.begin(undrawn(folder, wanted))
        if full:
            print_sections(sections(built, brief=True))
        else:
            print_screen(built)
        _publish(built, outline, sources, folder, ", ".join(limited_to), wanted, drawer)
    finally:
        gc.enable()
        gc.unfreeze()
    return 0


def split_filters(
    overrides: list[str], experiments: list[str], tags: list[str]
) -> tuple[list[str], dict[str, str]]:
    """The experiments and tags that are asked for, by options or as overrides."""
    for override in overrides:
        key, _, value = override.partition("=")
        if key == "experiment":
            experiments = [*experiments, *value.split(",")]
        else:
            tags = [*tags, override.removeprefix("tags.")]
    if malformed := [tag for tag in tags if "=" not in tag]:
        raise InputError(f"--tag {malformed[0]} needs a value, as in --tag method=cascade")
    return experiments, dict(tag.split("=", 1) for tag in tags)


def _is_path(word: str) -> bool:
    if word.startswith(("workdir=", "experiment=")):
        return False
    return Path(word).exists() or not ("=" in word or word.startswith("tags."))


def _check_workdirs(workdirs: list[Path], *, alone: bool) -> None:
    """Beside other sources, one that gives no runs would go unnoticed."""
    if len(workdirs) > 1 and server_uri():
        raise InputError(
            "MLFLOW_TRACKING_URI is set, so no workdir's own runs would be read; unset it, or "
            "give one workdir"
        )
    if not alone and (empty := [path for path in workdirs if not Store.exists(path)]):
        raise InputError(f"workdir={empty[0]} holds no runs; correct it, or leave it out")


def _made_folder(output: Path | None, workdir: Path) -> Path:
    if output is None:
        make_workdir(workdir)
        return workdir / "report"
    try:
        output.expanduser().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"--output {output} cannot be made ({error.strerror}); choose another folder"
        ) from error
    return output.expanduser()


def _publish(
    built: Report,
    outline: Outline,
    sources: Sources,
    folder: Path,
    limited_to: str,
    wanted: dict[str, Figure],
    drawer: Drawer,
) -> None:
    advice = "No finished run matches the filter." if limited_to else FIRST_RUN
    advice = f"{advice}\n\n" if not built.runs else ""
    write_text(
        folder / "report.md", f"# seizurebench report\n\n{advice}{markdown(sections(built))}"
    )
    write_text(folder / "results.json", json.dumps(as_results(built), indent=1))

    tables = {name: table_files(table) for name, table in outline.tables.items()}
    page = render_page(built, outline, tables, sources.timelines, limited_to=limited_to)
    write_text(folder / "index.html", page)
    drawn = write_exports(folder, tables, outline.figures, wanted, drawer)

    folder = folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
    written = "index.html, report.md, results.json, tables/" + (", figures/" if drawn else "")
    say(f"\n{advice}Written to {folder}: {written}")
    if built.runs:
        say(f"Next, open {folder / 'index.html'} in a browser.")
