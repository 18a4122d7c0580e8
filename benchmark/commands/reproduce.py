"""`reproduce`: run each paper's experiment whose data is there, or can be fetched, and report."""

import json

from seizurebench.commands import data_fetch
from seizurebench.commands.data_status import SCANS
from seizurebench.commands.report import report
from seizurebench.config.compose import Config, key_of
from seizurebench.config.sweep import Rejected, RunSpec, specs
from seizurebench.datasets.errors import InputError, MissingDataError
from seizurebench.report.analysis.papers import read_papers
from seizurebench.sweeper import run_all
from seizurebench.terminal import complain, say
from seizurebench.trials.workspace import Workspace

Runs = list[RunSpec | Rejected]


def reproduce(
    overrides: list[str],
    only: list[str] | None,
    plugins: list[str],
    *,
    fetch: bool = False,
    mirror: str | None = None,
    yes: bool = False,
) -> int:
    if mirror and not fetch:
        raise InputError("--mirror says where --fetch downloads from; add --fetch")
    workspace = Workspace(plugins)
    papers = read_papers(workspace.composer.catalog)
    experiments = [paper.experiment for paper in papers if paper.experiment]
    if unknown := [name for name in only or () if name not in experiments]:
        raise InputError(f"--only {unknown[0]} is unknown. Choose from: {', '.join(experiments)}")
    wanted = {
        name: specs(workspace.composer, [f"experiment={name}", *overrides])
        for name in only or experiments
    }
    # All downloads come first, so that no question waits behind hours of runs.
    unfetched = _fetch_all(wanted, mirror, ask=not yes) if fetch else {}
    statuses = [0]
    for name, runs in wanted.items():
        if name in unfetched:
            status, reason = unfetched[name]
            say(f"{name} not run: {reason}")
            statuses.append(status)
        else:
            statuses.append(_run(name, runs, workspace))
    report([each for each in overrides if key_of(each) == "workdir"], [], [], plugins)
    return max(statuses)


def _run(name: str, runs: Runs, workspace: Workspace) -> int:
    try:
        if not isinstance(runs[0], RunSpec):
            raise runs[0].error
        workspace.dataset(runs[0].config["dataset"])
    except MissingDataError as error:
        say(f"{name} not run: {error}")
        return 0
    except InputError as error:
        complain(error, f"{name} not run")
        return 2
    say(f"{name}:")
    return run_all(runs, workspace)


def _fetch_all(
    wanted: dict[str, Runs], mirror: str | None, *, ask: bool
) -> dict[str, tuple[int, str]]:
    """The exit status and the reason, for each experiment whose data did not arrive."""
    needed_by: dict[str, dict[str, None]] = {}
    for name, runs in wanted.items():
        for section in (run.config["dataset"] for run in runs if isinstance(run, RunSpec)):
            if section["name"] in SCANS:
                need = {key: section.get(key) for key in ("name", "path", "patients", "records")}
                needed_by.setdefault(json.dumps(need), {})[name] = None
    unfetched: dict[str, tuple[int, str]] = {}
    for key, names in needed_by.items():
        need = json.loads(key)
        say(f"Fetching {need['name']} for {' and '.join(names)}.")
        if failure := _fetch(need, mirror, ask=ask):
            unfetched |= dict.fromkeys(names, failure)
    return unfetched


def _fetch(need: Config, mirror: str | None, *, ask: bool) -> tuple[int, str] | None:
    try:
        status = data_fetch.fetch(**need, mirror=mirror, ask=ask)
    except data_fetch.UnwantedDownloadError:
        return 0, f"you chose not to download {need['name']}"
    except InputError as error:
        complain(error)
        status = 2
    if status:
        return status, f"the fetch of {need['name']} failed; without --fetch, what is here is used"
    return None
