"""`run`: one run, or a sweep of them."""

from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer
from seizurebench.config.sweep import RunSpec, specs


def run(overrides: list[str], multirun: bool, plugins: list[str]) -> int:
    wanted = specs(Composer(Catalog.discover(plugins)), overrides, multirun=multirun)
    if len(wanted) == 1 and not isinstance(wanted[0], RunSpec):
        raise wanted[0].error
    # Imported late, so that a mistyped key is reported at once.
    from seizurebench.sweeper import run_all
    from seizurebench.trials.workspace import Workspace

    return run_all(wanted, Workspace(plugins))
