"""`run`, `reproduce`, and fetching what an experiment needs."""

from pathlib import Path

from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer, key_of
from seizurebench.config.sweep import RunSpec, specs
from seizurebench.datasets.errors import InputError, MissingDataError
from seizurebench.terminal import complain, say


def run(overrides: list[str], multirun: bool, plugins: list[str]) -> int:
    composer = Composer(Catalog.discover(plugins))
    wanted = specs(composer, overrides, multirun=multirun)
    if len(wanted) == 1 and not isinstance(wanted[0], RunSpec):
        raise wanted[0].error
    from seizurebench.runner import Runner

    return Runner(composer).run_all(wanted)


def reproduce(overrides: list[str], only: list[str] | None, plugins: list[str]) -> int:
    from seizurebench.commands.report import report
    from seizurebench.report.papers import read_papers
    from seizurebench.runner import Runner

    catalog = Catalog.discover(plugins)
    runner = Runner(Composer(catalog))
    experiments = [paper.experiment for paper in read_papers(catalog) if paper.experiment]
    if unknown := [name for name in only or () if name not in experiments]:
        raise InputError(f"--only {unknown[0]} is unknown. Choose from: {', '.join(experiments)}")
    statuses = [0]
    for name in only or experiments:
        wanted = specs(runner.composer, [f"experiment={name}", *overrides])
        try:
            if not isinstance(wanted[0], RunSpec):
                raise wanted[0].error
            runner.data(wanted[0])
        except MissingDataError as error:
            say(f"{name} not run: {error}")
        except InputError as error:
            complain(error, f"{name} not run")
            statuses.append(2)
        else:
            say(f"{name}:")
            statuses.append(runner.run_all(wanted))
    report([each for each in overrides if key_of(each) == "workdir"], [], [], plugins)
    return max(statuses)


def fetch(
    name: str,
    patients: list[str] | None,
    experiment: str | None,
    path: Path | None,
    mirror: str | None,
) -> int:
    from seizurebench.commands.data_fetch import fetch as download

    records = None
    if experiment is not None:
        composer = Composer(Catalog.discover())
        dataset = composer.shipped([f"experiment={experiment}"])["dataset"]
        if dataset["name"] != name:
            raise InputError(f"{experiment} uses {dataset['name']}, not {name}; fetch that")
        records, patients = dataset.get("records"), patients or dataset.get("patients")
    return download(name, path=path, patients=patients, records=records, mirror=mirror)
