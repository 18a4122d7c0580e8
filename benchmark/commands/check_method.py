"""`check-method`: run the plugin contract on simulated signals."""

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer
from seizurebench.config.sweep import single_spec
from seizurebench.contract import Contract
from seizurebench.datasets.errors import InputError
from seizurebench.errors import explain
from seizurebench.terminal import say


def check(name: str, overrides: list[str], plugins: list[str]) -> int:
    catalog = Catalog.discover(plugins)
    spec = single_spec(Composer(catalog), [f"method={name.removeprefix('method=')}", *overrides])
    if build.build_method(spec.config).starts_programs:
        raise InputError("a program has no training or model to check; try it with `run`")
    failures = 0
    for promise, run_check in Contract(spec.config, catalog).checks.items():
        try:
            run_check()
            say(f"pass  {promise}")
        except Exception as error:
            failures += 1
            say(f"FAIL  {promise}: {explain(error)}")
    return int(failures > 0)
