"""`reproduce`: run each paper's experiment whose data is there, and report."""

from seizurebench.commands.report import report
from seizurebench.config.compose import key_of
from seizurebench.config.sweep import RunSpec, specs
from seizurebench.datasets.errors import InputError, MissingDataError
from seizurebench.report.analysis.papers import read_papers
from seizurebench.sweeper import run_all
from seizurebench.terminal import complain, say
from seizurebench.trials.workspace import Workspace


def reproduce(overrides: list[str], only: list[str] | None, plugins: list[str]) -> int:
    workspace = Workspace(plugins)
    papers = read_papers(workspace.composer.catalog)
    experiments = [paper.experiment for paper in papers if paper.experiment]
    if unknown := [name for name in only or () if name not in experiments]:
        raise InputError(f"--only {unknown[0]} is unknown. Choose from: {', '.join(experiments)}")
    statuses = [0]
    for name in only or experiments:
        wanted = specs(workspace.composer, [f"experiment={name}", *overrides])
        try:
            if not isinstance(wanted[0], RunSpec):
                raise wanted[0].error
            workspace.dataset(wanted[0].config["dataset"])
        except MissingDataError as error:
            say(f"{name} not run: {error}")
        except InputError as error:
            complain(error, f"{name} not run")
            statuses.append(2)
        else:
            say(f"{name}:")
            statuses.append(run_all(wanted, workspace))
    report([each for each in overrides if key_of(each) == "workdir"], [], [], plugins)
    return max(statuses)
