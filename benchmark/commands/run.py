"""`run`: one run, or a sweep of them."""

import re
import sys
from pathlib import Path

from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer, config_text, print_info
from seizurebench.config.sweep import RunSpec, combinations, specs
from seizurebench.config.user_files import find_primary
from seizurebench.config.values import key_of
from seizurebench.datasets.errors import InputError
from seizurebench.engine.execution.processes import worker_template
from seizurebench.memory import making_lasting_objects
from seizurebench.report.output.drawer import DRAWING
from seizurebench.terminal import say

ON_WORKERS = ("seizurebench.engine.evaluation", "seizurebench.runs.figures", DRAWING)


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
    with worker_template(_typed_jobs(overrides) if _is_our_program() else 1, ON_WORKERS):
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


def _typed_jobs(overrides: list[str]) -> int:
    """A guess from the command line, so that workers need not wait for the configs to compose."""
    typed = {key_of(override): override.partition("=")[2] for override in overrides}
    is_local = "scheduler" not in typed and re.fullmatch(r"-1|[1-9]\d{0,2}", typed.get("jobs", ""))
    return int(typed["jobs"]) if is_local else 1


def _is_our_program() -> bool:
    """False if a user's script has called the command line."""
    package = getattr(sys.modules["__main__"], "__package__", None)
    return "seizurebench" in (package, Path(sys.argv[0]).name)
