"""`run`: one run, or a sweep of them."""

import re
from contextlib import suppress

from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer, config_text, print_info
from seizurebench.config.overrides import split_workdir
from seizurebench.config.sweep import RunSpec, combinations, specs
from seizurebench.config.user_files import find_primary
from seizurebench.config.values import key_of
from seizurebench.datasets.errors import InputError
from seizurebench.engine.execution.workers import Workers
from seizurebench.memory import making_lasting_objects
from seizurebench.terminal import say


def run(
    overrides: list[str],
    multirun: bool,
    plugins: list[str],
    *,
    config_name: str | None = None,
    config_path: str | None = None,
    skip_finished: bool = False,
    cfg: str | None = None,
    package: str | None = None,
    resolve: bool = False,
    info: str | None = None,
) -> int:
    """Carry out the runs that the overrides ask for, and return the exit status.

    With `cfg` or `info`, it only prints the config or Hydra's report.
    """
    plugins = [*plugins, config_path] if config_path else plugins
    catalog = Catalog.discover(plugins)
    composer = Composer(catalog, find_primary(catalog, config_name, config_path))
    if (resolve or package) and not cfg:
        raise InputError("--resolve and --package go with --cfg, as in --cfg job --resolve")
    if cfg:
        runs = combinations(composer, overrides, multirun=multirun)
        texts = (
            config_text(composer, combination, cfg, package, resolve=resolve)
            for combination in runs
        )
        say("\n---\n".join(texts))
        return 0
    if info:
        print_info(composer, next(combinations(composer, overrides, multirun=multirun)), info)
        return 0
    with Workers(_early_jobs(overrides)).starting():
        wanted = specs(composer, overrides, multirun=multirun)
        if len(wanted) == 1 and not isinstance(wanted[0], RunSpec):
            raise wanted[0].error
        # Imported late, so that a mistyped key is reported at once.
        with making_lasting_objects():
            from seizurebench.engine.caching.fingerprint import in_a_command
            from seizurebench.runs.sweep import run_all
            from seizurebench.runs.workspace import Workspace

        with in_a_command(has_plugins=len(catalog.roots) > 1):
            return run_all(wanted, Workspace(plugins), skip_finished=skip_finished)


def _early_jobs(overrides: list[str]) -> int:
    """How many workers to start before the configs compose, as guessed from the command line.

    Where there is a cache, the run may need none, and would only have to wait for them.
    """
    typed = {key_of(override): override.partition("=")[2] for override in overrides}
    is_local = "scheduler" not in typed and re.fullmatch(r"-1|[1-9]\d{0,2}", typed.get("jobs", ""))
    with suppress(OSError, RuntimeError):  # The run will say what is wrong with its workdir.
        workdir, _ = split_workdir(overrides, others=("",))
        if is_local and (typed.get("cache") == "false" or not (workdir / "cache").is_dir()):
            return int(typed["jobs"])
    return 1
