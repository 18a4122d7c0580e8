"""What we ask of an MLflow store, and how MLflow's own client does it."""

import logging
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mlflow import MlflowClient

Metric = tuple[str, float, int]
"""A name, a value and a step."""

MLFLOW_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # MLflow's own seven retries keep silent for minutes when a server is down.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
}
CONTEXT_TAG = "mlflow.data.context"


@dataclass(frozen=True)
class Experiment:
    """An MLflow experiment, with the attributes under MLflow's names."""

    experiment_id: str
    name: str
    artifact_location: str
    lifecycle_stage: str


@dataclass(frozen=True)
class RunInfo:
    """Where a run is and how it stands. `start_time` is in milliseconds since 1970."""

    run_id: str
    run_name: str = ""
    experiment_id: str = ""
    status: str = "FINISHED"
    start_time: int = 0
    artifact_uri: str = ""


@dataclass(frozen=True)
class RunData:
    """A run's tags, its parameters, and the value of each metric at its last step."""

    tags: dict[str, str] = field(default_factory=dict)
    params: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class StoredRun:
    """The parts of MLflow's `Run` that we read, which need no import of MLflow."""

    info: RunInfo
    data: RunData


def set_mlflow_defaults() -> None:
    """Put our defaults in the environment. MLflow reads some of them only when it is imported."""
    for name, value in MLFLOW_DEFAULTS.items():
        os.environ.setdefault(name, value)


def import_mlflow() -> list[logging.Logger]:
    """Import MLflow with our defaults, and return the loggers that are too loud."""
    set_mlflow_defaults()
    import mlflow  # noqa: F401

    return [logging.getLogger(name) for name in ("mlflow", "alembic", "urllib3")]


def quieten_mlflow() -> None:
    """Import MLflow, and let it print only its errors."""
    for logger in import_mlflow():
        logger.setLevel(logging.ERROR)


def autologging_off() -> AbstractContextManager[object]:
    """While the block runs, MLflow logs no fit by itself."""
    from mlflow.utils import autologging_utils as autolog

    # Its own switch would turn autologging on afterwards, even if the caller had it off.
    is_off = getattr(autolog, "_AUTOLOGGING_GLOBALLY_DISABLED", False)
    return nullcontext() if is_off else autolog.disable_autologging()


def now_ms() -> int:
    """Return the time as MLflow keeps it, in milliseconds since 1970."""
    return int(time.time() * 1000)


class Backend:
    """Reads and writes the store at `uri` through MLflow's client."""

    def __init__(self, uri: str) -> None:
        self.uri = uri

    @cached_property
    def client(self) -> "MlflowClient":
        """MLflow's own client. The first use imports MLflow, which takes seconds."""
        quieten_mlflow()
        from mlflow import MlflowClient

        return MlflowClient(self.uri)

    @property
    def refusal(self) -> type[Exception]:
        """The kind of error that the store raises when it turns a request down."""
        from mlflow import MlflowException

        return MlflowException

    def experiments(self) -> list[Experiment]:
        """All that are not deleted."""
        return list(map(_experiment, _all_pages(self.client.search_experiments)))

    def experiment_named(self, name: str) -> Experiment | None:
        """The experiment of this name, even if it is deleted."""
        found = self.client.get_experiment_by_name(name)
        return _experiment(found) if found else None

    def create_experiment(self, name: str, artifact_location: str | None) -> str:
        """Return the new experiment's id."""
        return str(self.client.create_experiment(name, artifact_location))

    def search(self, experiment_ids: Sequence[str], query: str) -> list[StoredRun]:
        """The runs that match a filter in MLflow's syntax and are not deleted, in any order."""
        return list(map(_run, _all_pages(self.client.search_runs, list(experiment_ids), query)))

    def create_run(self, experiment_id: str, name: str, tags: Mapping[str, str]) -> str:
        """Return the new run's id."""
        run = self.client.create_run(experiment_id, tags=dict(tags), run_name=name)
        return str(run.info.run_id)

    def log(
        self,
        run_id: str,
        *,
        params: Sequence[tuple[str, str]] = (),
        metrics: Sequence[Metric] = (),
        tags: Mapping[str, str] = {},
    ) -> None:
        """Add to a run. A tag replaces an earlier one of its name."""
        client, now = self.client, now_ms()
        from mlflow import entities

        client.log_batch(
            run_id,
            [entities.Metric(name, value, now, step) for name, value, step in metrics],
            [entities.Param(*param) for param in params],
            [entities.RunTag(*tag) for tag in tags.items()],
        )

    def log_dataset(self, run_id: str, name: str, digest: str, source: str, context: str) -> None:
        """Record a local dataset as an input of a run."""
        client = self.client
        from mlflow.entities import Dataset, DatasetInput, InputTag

        dataset = Dataset(name, digest, "local", source)
        inputs = [DatasetInput(dataset, [InputTag(CONTEXT_TAG, context)])]
        try:
            client.log_inputs(run_id, inputs)
        except self.refusal:
            # Parallel runs race to insert a new dataset. The loser finds it there the second time.
            client.log_inputs(run_id, inputs)

    def log_files(self, run_id: str, folder: Path) -> None:
        """Copy all that is in a folder to the run's files."""
        self.client.log_artifacts(run_id, str(folder))

    def set_status(self, run_id: str, status: str) -> None:
        """Set a run's status, and its end time unless it is RUNNING."""
        if status == "RUNNING":
            self.client.update_run(run_id, status)
        else:
            self.client.set_terminated(run_id, status)


def _experiment(found: Any) -> Experiment:
    return Experiment(
        found.experiment_id, found.name, found.artifact_location, found.lifecycle_stage
    )


def _run(found: Any) -> StoredRun:
    info, data = found.info, found.data
    return StoredRun(
        RunInfo(
            info.run_id,
            info.run_name or "",
            info.experiment_id,
            info.status,
            info.start_time,
            info.artifact_uri,
        ),
        RunData(data.tags, data.params, data.metrics),
    )


def _all_pages(search: Any, *arguments: object) -> list[Any]:
    page = search(*arguments)
    found = list(page)
    while page.token:
        page = search(*arguments, page_token=page.token)
        found += page
    return found
