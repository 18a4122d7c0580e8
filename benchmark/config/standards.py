"""The standard benchmarks, as conf/experiment/ defines them."""

from dataclasses import dataclass
from functools import cache

from seizurebench.config.catalog import Catalog
from seizurebench.config.values import Config

STANDARDS = ("standard_small", "standard")


@dataclass(frozen=True)
class Standard:
    """One version of a fixed task. A user's configs and plugins have no part in it."""

    name: str
    version: int
    config: Config
    files: frozenset[str]
    """The records' names, without their part."""
    contents: list[str | None]
    """Each part's digest, as `provenance` gives it. None leaves it to the publisher."""
    patients: int
    seizures: int
    metric: str


@cache
def standard(name: str) -> Standard:
    """The standard of this name, which is one of `STANDARDS`."""
    # A report needs Hydra and the publishers' catalogs only if it has runs on their data.
    from seizurebench.config.compose import Composer
    from seizurebench.datasets import chbmit, siena

    config = Composer(Catalog()).shipped([f"experiment={name}"])
    own = config["experiment"]
    files = config["dataset"].get("records") or [*chbmit.DATABASE.catalog, *siena.CATALOG]
    facts = {key: own[key] for key in ("contents", "patients", "seizures", "metric")}
    return Standard(name, own["version"], config, frozenset(files), **facts)
