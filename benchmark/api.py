"""Evaluate from Python, and get data frames."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seizurebench.config.catalog import GROUPS
from seizurebench.config.compose import quoted
from seizurebench.config.sweep import single_spec
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset
from seizurebench.methods.base import Method
from seizurebench.runner import measure
from seizurebench.trials.workspace import Workspace


@dataclass(frozen=True)
class Result:
    metrics: pd.DataFrame
    """By metric name: `value`, the 95% interval `low` to `high`, and why a value is `withheld`."""
    leakage: str
    """`unseen patient`, `unseen recording`, `later in time` or `leaky`."""
    patients: pd.DataFrame = field(repr=False)
    folds: pd.DataFrame = field(repr=False)
    predictions: pd.DataFrame = field(repr=False)
    left_out: pd.DataFrame = field(repr=False)


def evaluate(
    method: str | Method,
    dataset: str | Dataset = "simulated",
    protocol: str = "patientwise",
    overrides: Mapping[str, object] | None = None,
) -> Result:
    """Evaluate one method. Nothing is logged to MLflow; the workdir's cache is used.

    `method` and `dataset` are config names or objects. `overrides` holds config keys, as in
    `{"dataset.path": "eeg", "method.trees": 50, "seed": 1}`.
    """
    chosen = {"method": method, "dataset": dataset, "protocol": protocol}
    words = [f"{group}={name}" for group, name in chosen.items() if isinstance(name, str)]
    for group, kind in (("method", Method), ("dataset", Dataset), ("protocol", str)):
        if not isinstance(chosen[group], str | kind):
            raise InputError(
                f"{group}={chosen[group]!r} must be a name or a {kind.__name__} object"
            )
    for key, value in (overrides or {}).items():
        group = key.lstrip("+").partition(".")[0]
        if not isinstance(chosen.get(group, ""), str):
            raise InputError(f"{key} cannot change a {group} that is given as an object")
        is_choice = key in (*GROUPS, "protocol.train")
        words.append(f"{key}={value if is_choice else _typed(value)}")

    workspace = Workspace()
    trial = workspace.trial(
        single_spec(workspace.composer, words),
        None if isinstance(method, str) else method,
        None if isinstance(dataset, str) else dataset,
    )
    with workspace.bench(trial.settings) as bench:
        summary, predictions = measure(trial, bench)

    card = summary.scorecard
    rows = {
        name: (value, *card.intervals.get(name, (np.nan, np.nan)), None)
        for name, value in summary.metrics.items()
    } | {name: (np.nan, np.nan, np.nan, reason) for name, reason in card.withheld.items()}
    columns = ["value", "low", "high", "withheld"]
    return Result(
        metrics=pd.DataFrame.from_dict(rows, "index", columns=columns).sort_index(),
        leakage=summary.leakage,
        patients=pd.DataFrame.from_dict(card.patients, "index").rename_axis("patient"),
        folds=pd.DataFrame(card.folds),
        predictions=predictions.table,
        left_out=pd.DataFrame(
            summary.data.left_out, columns=["name", "reason", "patient", "seizures"]
        ),
    )


def _typed(value: object) -> str:
    """A Python value in Hydra's grammar."""
    if isinstance(value, str | os.PathLike):
        return quoted(value)
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_typed(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_typed, value))}]"
    return "null" if value is None else str(value)
