"""SzCORE's published results of other detectors. They stand beside a ranking, never in it."""

from functools import cache
from pathlib import Path

from pydantic import BaseModel

from seizurebench import conf
from seizurebench.config.yaml_files import load_yaml
from seizurebench.report.analysis.rankings import Ranking


class Result(BaseModel):
    name: str
    sensitivity: float
    fp_per_day: float
    trained_on_it: bool
    """As its authors declared."""


class Published(BaseModel):
    credit: str
    results: dict[str, list[Result]]
    """By the name of our config for the dataset."""


@cache
def published() -> Published:
    file = Path(conf.__file__).parent / "published" / "detectors" / "szcore.yaml"
    return Published.model_validate(load_yaml(file))


def results_beside(ranking: Ranking) -> list[Result]:
    return published().results.get(ranking.reference.summary.config["dataset"]["name"], [])
