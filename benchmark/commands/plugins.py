"""`list` and `check-method`: what can be run, and whether a method keeps the contract."""

from pathlib import Path

import yaml

from seizurebench.config.catalog import GROUPS, Catalog
from seizurebench.config.overrides import warn_of_repeats
from seizurebench.datasets.errors import InputError
from seizurebench.errors import explain
from seizurebench.terminal import say


def show(plugins: list[str]) -> int:
    """Print every method, dataset, protocol and experiment that can be named. Return 0."""
    catalog = Catalog.discover(plugins)
    for group in GROUPS:
        options = catalog.options(group)
        say(f"{group}:")
        width = max(map(len, options))
        for name, file in options.items():
            say(f"  {name:{width}}  {_about(file, group)}".rstrip())
    return 0


def _about(file: Path, group: str) -> str:
    try:
        content = yaml.load(file.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return str(content.get(group, content).get("about", "")).strip()
    except (yaml.YAMLError, AttributeError):
        return f"(unreadable: {file} must hold YAML keys and values)"


def check(name: str, overrides: list[str], plugins: list[str]) -> int:
    """Run the contract's checks on a method, print each result, and return the exit status."""
    # Imported late, so that `list` answers at once.
    from seizurebench.config import build
    from seizurebench.config.compose import Composer
    from seizurebench.config.sweep import single_spec
    from seizurebench.config.values import key_of
    from seizurebench.contract import Contract

    catalog = Catalog.discover(plugins)
    chosen = f"method={name.removeprefix('method=')}"
    warn_of_repeats(
        [chosen, *[override for override in overrides if key_of(override) == "method"][-1:]]
    )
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
