"""Evaluate a method from Python, and get the results as pandas data frames."""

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
    """What `evaluate` measured for one method on one dataset under one protocol.

    Read `leakage` and `marks` before the metrics, because they say how far the numbers can be
    trusted. If the protocol has repeats, the values in `metrics` and `patients` are means over the
    repeats. `evaluate` shows an example.
    """

    metrics: pd.DataFrame
    """A row for each metric, indexed by its name, such as `second/auroc`.

    The column `value` holds the result, and `low` and `high` hold its 95% interval, or NaN if it
    has none. When the data cannot support a metric, its value is NaN and the column `withheld`
    gives the reason.
    """
    leakage: str
    """How new the test data were to the model, as measured on the actual splits.

    From the strictest to the weakest, the levels are `unseen patient`, `unseen recording`,
    `later in time` and `leaky`. Only results of the same level can be compared.
    """
    patients: pd.DataFrame = field(repr=False)
    """A row for each tested patient, and a column for each metric.

    A patient with several cases (see `Recording.case`) has a row for each case. The frame is empty
    if the dataset does not say whose the recordings are.
    """
    folds: pd.DataFrame = field(repr=False)
    """A row for each fold, with the columns `repeat` and `fold`, and a column for each metric."""
    predictions: pd.DataFrame = field(repr=False)
    """A row for each test example in each repeat.

    The columns `repeat`, `fold`, `patient` and `recording` say where the example belongs, and
    `start_s` and `end_s` are seconds from the start of that recording. `label` is true for a
    seizure, and `score` is the model's output, from 0 to 1. `synthetic` is true for an example that
    a leaky protocol made up by oversampling.
    """
    left_out: pd.DataFrame = field(repr=False)
    """A row for each file or recording that was not scored.

    The columns are its `name`, the `reason`, its `patient` and its number of known `seizures`.
    """
    run_id: str | None = None
    """The ID of the run in MLflow, or None if it was not logged."""
    marks: dict[str, str] = field(default_factory=dict)
    """Warnings about the run. Each short name, such as `reads ahead`, has an explanation."""


def evaluate(
    method: str | Method,
    dataset: str | Dataset = "simulated",
    protocol: str = "patientwise",
    overrides: Mapping[str, object] | None = None,
    *,
    log: bool = False,
) -> Result:
    """Train and test one method on one dataset, and return its metrics and predictions.

    This does what `seizurebench run` does. The protocol splits the data into folds. In each fold, a
    new model is trained on the training part and scores the test part. Features and scores are
    cached in the workdir, so a second call with the same arguments is quick. The workdir is the
    folder that the key `workdir` or the variable `SEIZUREBENCH_WORKDIR` names, or else `runs`.

    Args:
        method: The name of a method's config, such as `"line_length"`, or a `Method` object.
        dataset: The name of a dataset's config, such as `"chbmit"`, or a `Dataset` object.
        protocol: The name of a protocol's config. The default leaves one patient out at a time.
        overrides: Config keys and their values, as in `{"method.window_s": 2, "seed": 1}`. A method
            or dataset that is given as an object takes only the key `method.name` or
            `dataset.name`, which is the name that the run is logged under.
        log: Whether to store the run in MLflow, where `logged_runs` and the report find it. The
            baselines are then scored on the same splits too.

    Returns:
        A `Result` with the metrics, overall and for each patient and fold, and the predictions.

    Raises:
        InputError: If a name, key or file is wrong, or the method or protocol does not suit the
            data.

    Example:
        >>> from seizurebench import evaluate
        >>> small = {"dataset.n_patients": 3, "dataset.n_recordings": 1}
        >>> result = evaluate("line_length", "simulated", "patientwise", small)
        >>> result.leakage
        'unseen patient'
        >>> len(result.folds)
        3
        >>> list(result.metrics.loc["second/auroc"].index)
        ['value', 'low', 'high', 'withheld']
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
    """Return a table of the finished evaluations that are stored in MLflow.

    The runs come from the server that `MLFLOW_TRACKING_URI` names, or else from the workdir. Failed
    runs, and the runs of `seizurebench train`, are not listed.

    Args:
        workdir: The folder that holds the runs. The default is the folder that
            `SEIZUREBENCH_WORKDIR` names, or else `runs`.

    Returns:
        A data frame with a row for each run, oldest first, indexed by `run_id`. Its first columns
        describe the run: `name`, `started` (in UTC), `method`, `dataset`, `protocol`, `experiment`,
        `leakage`, `command`, and the flags `simulated`, `partial` and `external`. Then come the
        metrics, the config keys, and your own tags as `tags.NAME`.

    Raises:
        InputError: If no server is named and the workdir has no MLflow database.

    Example:
        >>> from seizurebench import evaluate, logged_runs
        >>> keys = {"dataset.n_patients": 3, "dataset.n_recordings": 1, "baselines": False}
        >>> result = evaluate("line_length", overrides=keys, log=True)
        >>> runs = logged_runs()
        >>> runs.loc[result.run_id, ["method", "leakage"]].tolist()
        ['line_length', 'unseen patient']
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
