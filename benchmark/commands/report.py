"""`report`: to the terminal, and to files in WORKDIR/report/."""

import json

from seizurebench.commands.workdir import split_workdir
from seizurebench.config.catalog import Catalog
from seizurebench.datasets.errors import InputError
from seizurebench.files import write_text
from seizurebench.report.model import as_results, build_report
from seizurebench.report.papers import read_papers
from seizurebench.report.runs import read_runs
from seizurebench.report.tables import sections
from seizurebench.report.text import FIRST_RUN, markdown, print_sections
from seizurebench.terminal import say
from seizurebench.tracking.store import Store, make_workdir


def report(
    overrides: list[str], experiments: list[str], tags: list[str], plugins: list[str]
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
    store = Store(workdir) if Store.exists(workdir) else None
    runs, unfinished = read_runs(store, experiments, wanted_tags) if store else ([], [])
    built = build_report(papers, runs, unfinished)
    empty = "No finished run matches the filter." if experiments or tags else FIRST_RUN

    folder = workdir / "report"
    heading = "# seizurebench report\n\n" + f"{empty}\n\n" * (not runs)
    write_text(folder / "report.md", heading + markdown(sections(built)))
    write_text(folder / "results.json", json.dumps(as_results(built), indent=1))
    print_sections(sections(built, brief=True))
    say("\n" + f"{empty}\n" * (not runs) + f"Written to {folder}: report.md, results.json")
    return 0
