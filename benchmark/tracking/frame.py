"""The logged runs as a data frame."""

import ast
from collections.abc import Sequence

import pandas as pd

from seizurebench.tracking.backend import StoredRun
from seizurebench.tracking.tags import OURS, SERIES, USER_PREFIX, is_training

TEXT_TAGS = ("method", "dataset", "protocol", "experiment", "leakage", "command")
MARKS = ("simulated", "partial", "external")


def runs_frame(runs: Sequence[StoredRun]) -> pd.DataFrame:
    """Turn MLflow runs into the table of `logged_runs`, leaving out the runs of `train`."""
    rows = {run.info.run_id: _row(run) for run in runs if not is_training(run)}
    leading = ["name", "started", *TEXT_TAGS, *MARKS]
    others = {key for row in rows.values() for key in row} - set(leading)
    columns = [*leading, *sorted(others, key=lambda key: ("/" not in key, key))]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="run_id"), columns)


def _row(run: StoredRun) -> dict[str, object]:
    tags = run.data.tags
    return {
        **{key: _value(text) for key, text in run.data.params.items()},
        **{key: value for key, value in run.data.metrics.items() if not key.startswith(SERIES)},
        **{
            f"tags.{key.removeprefix(USER_PREFIX)}": text
            for key, text in tags.items()
            if key.startswith(USER_PREFIX) or not ("." in key or key in OURS)
        },
        "name": run.info.run_name,
        "started": pd.Timestamp(run.info.start_time, unit="ms", tz="UTC"),
        **{key: tags.get(key) for key in TEXT_TAGS},
        **{key: tags.get(key) == "true" for key in MARKS},
    }


def _value(text: str) -> object:
    """MLflow keeps parameters as text. Only what Python would print in just this way is a value."""
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return text
    return value if str(value) == text else text
