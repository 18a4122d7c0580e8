"""`list`: reads the YAML files and imports no method."""

from pathlib import Path

import yaml

from seizurebench.config.catalog import GROUPS, Catalog
from seizurebench.terminal import say


def show(plugins: list[str]) -> int:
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
