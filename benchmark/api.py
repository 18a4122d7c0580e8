"""Evaluate from Python, and get data frames."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seizurebench.config.catalog import GROUPS
from seizurebench.config.compose import quoted
from seizurebench.config.overrides import split_workdir, warn_of_repeats
from seizurebench.config.sweep import single_spec, with_dataset, with_method
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset
from seizurebench.methods.base import Method
from seizurebench.runs.run import Evaluated, run
from seizurebench.runs.workspace import Workspace
from seizurebench.scoring.predictions import Predictions
from seizurebench.tracking.callers_process import left_as_found
from seizurebench.tracking.frame import runs_frame
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import Summary

DEFAULT_CHOICES = ("dataset=simulated", "protocol=patientwise")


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
    run_id: str | None = None
    """Of its MLflow run, if it was logged."""
    marks: dict[str, str] = field(default_factory=dict)
    """What to know before trusting the numbers: a short name, and a sentence for it."""


def evaluate(
    method: str | Method,
    dataset: str | Dataset = "simulated",
    protocol: str = "patientwise",
    overrides: Mapping[str, object] | None = None,
    *,
    log: bool = False,
) -> Result:
    """Evaluate one method with the workdir's cache. With `log`, it becomes a run in MLflow.

    `method` and `dataset` are config names or objects. `overrides` holds config keys, as in
    `{"dataset.path": "eeg", "method.trees": 50, "seed": 1}`. Of an object's keys, it takes
    only `method.name` or `dataset.name`, under which the run is logged.
    """
    chosen = {"method": method, "dataset": dataset, "protocol": protocol}
    words = [f"{group}={name}" for group, name in chosen.items() if isinstance(name, str)]
    for group, kind in (("method", Method), ("dataset", Dataset), ("protocol", str)):
        if not isinstance(chosen[group], str | kind):
            raise InputError(
                f"{group}={chosen[group]!r} must be a name or a {kind.__name__} object"
            )
    names = {}
    for key, value in (overrides or {}).items():
        group, _, inner = key.lstrip("+").partition(".")
        if isinstance(chosen.get(group, ""), str):
            is_choice = key in (*GROUPS, "protocol.train")
            words.append(f"{key}={value if is_choice else _typed(value)}")
        elif inner == "name":
            names[group] = str(value)
        else:
            raise InputError(f"{key} cannot change a {group} that is given as an object")

    # An argument that was left at its default was not given.
    warn_of_repeats(word for word in words if word not in DEFAULT_CHOICES)
    with left_as_found(opens_store=log):
        return _evaluated(method, dataset, words, names, log=log)


def _evaluated(
    method: str | Method,
    dataset: str | Dataset,
    words: list[str],
    names: Mapping[str, str],
    *,
    log: bool,
) -> Result:
    workspace = Workspace()
    spec = single_spec(workspace.composer, words)
    if isinstance(method, Method):
        spec = with_method(spec, workspace.composer, method, names.get("method"))
    if isinstance(dataset, Dataset):
        spec = with_dataset(spec, names.get("dataset"))
    result = run(
        spec,
        workspace,
        method=None if isinstance(method, str) else method,
        dataset=None if isinstance(dataset, str) else dataset,
        log=log,
    )
    assert isinstance(result, Evaluated)
    assert result.predictions
    return _result(result.summary, result.predictions, result.run_id)


def logged_runs(workdir: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """A row for each finished evaluation, oldest first, with its metrics, config keys and tags.

    They come from the server that MLFLOW_TRACKING_URI names, or else from the workdir.
    """
    folder, _ = split_workdir([] if workdir is None else [f"workdir={os.fspath(workdir)}"])
    if not Store.exists(folder):
        raise InputError(f"{folder} holds no runs; give the workdir that does")
    with left_as_found(opens_store=True):
        return runs_frame(Store(folder).runs("attributes.status = 'FINISHED'"))


def _result(summary: Summary, predictions: Predictions, run_id: str | None) -> Result:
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
        run_id=run_id,
        marks=dict(summary.marks),
    )


def _typed(value: object) -> str:
    """A Python value in Hydra's grammar."""
    if isinstance(value, str | os.PathLike):
        return quoted(value)
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_typed(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_typed, value))}]"
    return "null" if value is None else str(value)
