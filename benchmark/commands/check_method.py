"""`check-method`: run the plugin contract on simulated signals."""

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer, key_of
from seizurebench.config.repeated_keys import warn_of_repeats
from seizurebench.config.sweep import single_spec
from seizurebench.contract import Contract
from seizurebench.datasets.errors import InputError
from seizurebench.errors import explain
from seizurebench.terminal import say


def check(name: str, overrides: list[str], plugins: list[str]) -> int:
    catalog = Catalog.discover(plugins)
    chosen = f"method={name.removeprefix('method=')}"
    warn_of_repeats([chosen, *[each for each in overrides if key_of(each) == "method"][-1:]])
    spec = single_spec(Composer(catalog), [chosen, *overrides])
    if build.build_method(spec.config).starts_programs:
        raise InputError("a program has no training or model to check; try it with `run`")
    faults: set[str] = set()
    for promise, run_check in Contract(spec.config, catalog).checks.items():
        try:
            run_check()
            say(f"pass  {promise}")
        except Exception as error:
            say(f"FAIL  {promise}: {'as above' if explain(error) in faults else explain(error)}")
            faults.add(explain(error))
    return int(bool(faults))
