"""`reproduce`: run the papers' experiments, or a standard benchmark that is named, and report."""

from contextlib import suppress

from seizurebench.commands import public_data
from seizurebench.commands.public_data import Need
from seizurebench.commands.report import report
from seizurebench.config.compose import Composer
from seizurebench.config.standards import STANDARDS, standard
from seizurebench.config.sweep import Rejected, RunSpec, specs
from seizurebench.config.values import key_of
from seizurebench.datasets.download.transfer import DownloadError
from seizurebench.datasets.errors import InputError, MissingDataError
from seizurebench.report.analysis.papers import read_papers
from seizurebench.runs.sweep import run_all
from seizurebench.runs.workspace import Workspace
from seizurebench.terminal import complain, say, warn

Runs = list[RunSpec | Rejected]
NO_BONN = (
    "Bonn was skipped, since it could not be downloaded.\n"
    "    To get these 3 MB of real EEG later, run: seizurebench data fetch bonn"
)


def reproduce(
    overrides: list[str],
    only: list[str] | None,
    plugins: list[str],
    *,
    fetch: bool = False,
    mirror: str | None = None,
    yes: bool = False,
) -> int:
    """Run the papers' experiments, or those in `only`, then report, and return the status."""
    if mirror and not fetch:
        raise InputError("--mirror says where --fetch downloads from; add --fetch")
    if named := [override for override in overrides if key_of(override) == "experiment"]:
        raise InputError(
            f"{named[0]} would take the place of every paper's experiment; write `reproduce "
            f"--only {named[0].partition('=')[2] or 'NAME'}`, or `run {named[0]}`"
        )
    workspace = Workspace(plugins)
    papers = read_papers(workspace.composer.catalog)
    experiments = [paper.experiment for paper in papers if paper.experiment]
    known = [*experiments, *STANDARDS]
    if unknown := [name for name in only or () if name not in known]:
        raise InputError(f"--only {unknown[0]} is unknown. Choose from: {', '.join(known)}")
    wanted = {
        name: specs(workspace.composer, [f"experiment={name}", *overrides])
        for name in only or experiments
    }
    for benchmark in (standard(name) for name in wanted if name in STANDARDS):
        about = benchmark.config["experiment"]["about"]
        say(f"{benchmark.name}, version {benchmark.version}: {about}.")
    # All downloads come first, so that no question waits behind hours of runs.
    unfetched = _fetch_all(wanted, workspace.composer, mirror, ask=not yes) if fetch else {}
    statuses = [0]
    for name, runs in wanted.items():
        if name in unfetched:
            status, reason = unfetched[name]
            say(f"{name} not run: {reason}")
            statuses.append(status)
        else:
            statuses.append(_run(name, runs, workspace))
    if wanted.keys() - unfetched.keys():  # Else a report would only bury the reason.
        report(
            [override for override in overrides if key_of(override) == "workdir"], [], [], plugins
        )
    return max(statuses)


def _run(name: str, runs: Runs, workspace: Workspace) -> int:
    try:
        if not isinstance(runs[0], RunSpec):
            raise runs[0].error
        workspace.dataset(runs[0].config["dataset"])
    except MissingDataError as error:
        if name in STANDARDS:  # It was asked for by name, so its absence is no success.
            warn(f"{name} not run: {error}\nOr add --fetch, which downloads just what it needs.")
            return 2
        # Only Bonn is downloaded unasked, so being offline is no fault. Its fetch tells the cause.
        say(f"{name} not run: {NO_BONN if isinstance(error.__cause__, DownloadError) else error}")
        return 0
    except InputError as error:
        complain(error, f"{name} not run")
        return 2
    say(f"{name}:")
    return run_all(runs, workspace)


def _fetch_all(
    wanted: dict[str, Runs], composer: Composer, mirror: str | None, *, ask: bool
) -> dict[str, tuple[int, str]]:
    """The exit status and the reason, for each experiment whose data did not arrive."""
    needed_by: dict[str, tuple[list[Need], dict[str, None]]] = {}
    for name, runs in wanted.items():
        for section in (run.config["dataset"] for run in runs if isinstance(run, RunSpec)):
            with suppress(InputError):  # The run will say what is wrong with its parts.
                if needs := public_data.needs_of(composer, section):
                    needed_by.setdefault(repr(needs), (needs, {}))[1][name] = None
    unfetched: dict[str, tuple[int, str]] = {}
    for needs, names in needed_by.values():
        datasets = " and ".join(need.name for need in needs)
        say(f"Fetching {datasets} for {' and '.join(names)}.")
        if failure := _fetch(needs, datasets, mirror, ask=ask):
            unfetched |= dict.fromkeys(names, failure)
    return unfetched


def _fetch(
    needs: list[Need], datasets: str, mirror: str | None, *, ask: bool
) -> tuple[int, str] | None:
    try:
        status = public_data.fetch_together(needs, mirror, ask=ask)
    except public_data.UnwantedDownloadError:
        return 0, f"you chose not to download {datasets}"
    except InputError as error:
        complain(error)
        status = 2
    if status:
        return status, f"the fetch of {datasets} failed; without --fetch, what is here is used"
    return None
