"""A model file as one of MLflow's own models, which can be searched, registered and served."""

import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from seizurebench.datasets.errors import InputError
from seizurebench.engine.caching.cache import library_versions
from seizurebench.errors import explain
from seizurebench.tracking.backend import quieten_mlflow
from seizurebench.tracking.store import Store, server_uri

NAME = "model"
LOADER = "seizurebench.models.pyfunc"
"""Every logged model names this module, so it must stay where it is."""
ADDRESSES = ("models:/", "runs:/")


def log_model(
    store: Store,
    run_id: str,
    file: Path,
    example: tuple[Any, Mapping[str, Any]],
    extras: Sequence[str] = (),
) -> str:
    """Log a model file as an MLflow model of a run, and return its `models:/` address.

    `example` holds samples and their parameters. `mlflow.pyfunc.log_model` is avoided, because it
    would use the process's global store and active run.
    """
    with warnings.catch_warnings(action="ignore"):  # MLflow warns of its own classes' type hints.
        from mlflow.entities import LoggedModelOutput
        from mlflow.models import Model
        from mlflow.pyfunc import save_model

    client = store.client
    with store.explaining_failures(), tempfile.TemporaryDirectory() as scratch:
        run = client.get_run(run_id)
        logged = client.create_logged_model(
            run.info.experiment_id, NAME, run_id, params=run.data.params
        )
        status: Any = "FAILED"
        try:
            described: Any = Model
            save_model(
                folder := str(Path(scratch, NAME)),
                loader_module=LOADER,
                data_path=str(file),
                mlflow_model=described(
                    artifact_path=logged.artifact_location, run_id=run_id, model_id=logged.model_id
                ),
                signature=_signature(example[1]),
                input_example=example,
                pip_requirements=_requirements(extras),  # MLflow would find them by subprocess.
            )
            client.log_model_artifacts(logged.model_id, folder)
            client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, step=0)])
            status = "READY"
        finally:
            client.finalize_logged_model(logged.model_id, status)
    return f"models:/{logged.model_id}"


@contextmanager
def model_file(store: Store, address: str, name: str) -> Iterator[Path]:
    """The file `name` of a logged or registered model. Nothing that the model names is run."""
    quieten_mlflow()
    from mlflow.artifacts import download_artifacts

    with tempfile.TemporaryDirectory() as scratch:
        try:
            with _as_global(store):
                fetched = download_artifacts(address, dst_path=scratch)
        except Exception as error:
            store.runs("attributes.status = 'RUNNING'")  # Fails first if the server is gone.
            raise InputError(
                f"{address} cannot be fetched ({explain(error).splitlines()[0]}); give "
                "models:/ID, models:/NAME/VERSION or models:/NAME@ALIAS, and its workdir"
            ) from error
        file = Path(fetched) if Path(fetched).is_file() else Path(fetched, "data", name)
        if not file.is_file():
            raise InputError(f"{address} is no model that `seizurebench train` logged")
        yield file


@contextmanager
def _as_global(store: Store) -> Iterator[None]:
    """MLflow looks a model's id up in the process's store, whichever one it is given."""
    was_set = server_uri()
    os.environ["MLFLOW_TRACKING_URI"] = store.uri
    try:
        yield
    finally:
        if not was_set:
            del os.environ["MLFLOW_TRACKING_URI"]


def _signature(parameters: Mapping[str, Any]) -> Any:
    import numpy as np
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema, TensorSpec

    columns = {"second": "long", "score": "double", "alarm": "boolean"}
    return ModelSignature(
        Schema([TensorSpec(np.dtype(np.float64), (-1, -1))]),
        Schema([ColSpec(kind, name) for name, kind in columns.items()]),
        ParamSchema(
            [
                ParamSpec("rate", "double", parameters["rate"]),
                ParamSpec("channels", "string", parameters["channels"], (-1,)),
            ]
        ),
    )


def _requirements(extras: Sequence[str]) -> list[str]:
    ours = "seizurebench" + (f"[{','.join(extras)}]" if extras else "")
    pins = {"mlflow": version("mlflow"), ours: version("seizurebench"), **library_versions()}
    return [f"{name}=={number}" for name, number in pins.items()]
