"""Published numbers: the papers' own, from published/*.yaml, and SzCORE's of other detectors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import yaml
from pydantic import BaseModel, ConfigDict, PositiveFloat, model_validator

from seizurebench import conf
from seizurebench.config.catalog import Catalog
from seizurebench.config.values import load_yaml, validated
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.text import fold
from seizurebench.report.analysis.rankings import Ranking

RATE_TOLERANCE = 0.02
RELATIVE_TOLERANCE = 0.1


class _Strict(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False
    )


class Column(_Strict):
    """One column of a paper's table: the metric that it gives, and how to compare it."""

    metric: str
    label: str | None = None
    percent: bool = False
    complement: bool = False
    """The paper gives 1 minus the metric."""
    at_most: bool = False
    """The paper gives an upper bound."""
    arithmetic: bool = False
    """It follows from the paper's own operation counts, so no data could contradict it."""
    tolerance: PositiveFloat | None = None
    inconsistent: str | None = None


class PublishedTable(_Strict):
    """One table of a paper's numbers, and which of our runs may stand beside it."""

    origin: str
    columns: list[Column]
    rows: dict[str, list[float]]
    """By `all` (pooled), by `mean`, `median`, `min` or `max` (over patients), or by patient."""
    variant: str | None = None
    where: dict[str, Any] = {}
    """Config values that a run must have to be compared."""
    experiment: str | None = None
    incomparable: str | None = None
    caveat: str | None = None
    """Shown beside our numbers."""
    inconsistent: dict[str, str] = {}
    headline: bool = False
    """The overview gives this table's first number. If no table says so, it is the first one."""

    @model_validator(mode="after")
    def _rows_are_whole(self) -> Self:
        for name, row in self.rows.items():
            if len(row) != len(self.columns):
                raise ValueError(
                    f"row {name} has {len(row)} values for {len(self.columns)} columns"
                )
        return self


class PaperProtocol(_Strict):
    """The name of our protocol that matches a paper's, and whether it is per patient."""

    name: str
    per_patient: bool = False


@dataclass(frozen=True)
class Claim:
    """One published number, with the table, column and row that it stands in."""

    table: PublishedTable
    column: Column
    row: str
    value: float

    @property
    def tolerance(self) -> float:
        if self.column.at_most:
            return 0.0
        usual = RATE_TOLERANCE if self.column.percent else RELATIVE_TOLERANCE * abs(self.value)
        return self.column.tolerance or usual


class Paper(_Strict):
    """The validated content of a file in `published/`: a paper's method, data and tables."""

    title: str
    citation: str = ""
    method: str
    experiment: str | None = None
    data: str | None = None
    """The name of the dataset, or None if it is private."""
    fingerprint: str | None = None
    """Identifies the paper's data where no publisher's checksums do."""
    protocol: PaperProtocol
    accuracy: float | None = None
    """The headline, which results.json gives beside the leakage gap."""
    tables: list[PublishedTable]

    def claims(self) -> Iterator[Claim]:
        for table in self.tables:
            for row, values in table.rows.items():
                for column, value in zip(table.columns, values, strict=True):
                    yield Claim(
                        table, column, row, round(value / 100, 10) if column.percent else value
                    )

    def headlines(self) -> list[Claim]:
        """Return the paper's main numbers, beginning with the one that equals `accuracy`."""
        tables = [table for table in self.tables if table.headline] or self.tables[:1]
        overall = [claim for claim in self.claims() if claim.row in ("all", "mean", "median")]
        found = [next((c for c in overall if c.table is table), None) for table in tables]
        return sorted(filter(None, found), key=lambda claim: claim.value != self.accuracy)


def read_papers(catalog: Catalog) -> list[Paper]:
    """Read every `published/` file, ours and the plugins'. A bad one raises `InputError`."""
    papers = []
    for file in catalog.options("published").values():
        try:
            content = load_yaml(file)
            if not isinstance(content, dict):
                raise InputError("it must hold keys and values, such as title, method and tables")
            paper = validated(Paper, {str(key): item for key, item in content.items()}, "")
            _check_spelling(paper, catalog)
        except (InputError, yaml.YAMLError) as error:
            message = " ".join(str(error).split())
            raise InputError(message if str(file) in message else f"{file}: {message}") from error
        papers.append(paper)
    return papers


def _check_spelling(paper: Paper, catalog: Catalog) -> None:
    """A paper may name what we lack, but CHB-MIT for chbmit would silently match no run."""

    def letters(name: str) -> str:
        return "".join(filter(str.isalnum, fold(name)))

    for key, group in (("method", "method"), ("data", "dataset"), ("experiment", "experiment")):
        name, known = getattr(paper, key), catalog.options(group)
        if name and name not in known:
            for option in known:
                if letters(option) == letters(name):
                    raise InputError(f"{key}={name!r} is unknown; write {option}")


class Result(BaseModel):
    """One detector's sensitivity and false alarms a day, as SzCORE published them."""

    name: str
    sensitivity: float
    fp_per_day: float
    trained_on_it: bool
    """As its authors declared."""


class Published(BaseModel):
    """SzCORE's published results for other detectors, with the credit that is due."""

    credit: str
    results: dict[str, list[Result]]
    """By the name of our config for the dataset."""


@cache
def published() -> Published:
    """Read SzCORE's published results from the file that ships in `conf/`."""
    file = Path(conf.__file__).parent / "published" / "detectors" / "szcore.yaml"
    return Published.model_validate(load_yaml(file))


def results_beside(ranking: Ranking) -> list[Result]:
    """Return SzCORE's published results on a ranking's dataset, if there are any."""
    return published().results.get(ranking.reference.summary.config["dataset"]["name"], [])
