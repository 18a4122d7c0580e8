"""A run's datasets, as MLflow's inputs."""

import json

from seizurebench.config.compose import Config
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import Summary


def log_datasets_of(store: Store, run_id: str, summary: Summary) -> None:
    data, config = summary.data, summary.config
    name = summary.labels["dataset"] + " (simulated data)" * data.simulated
    log_dataset(store, run_id, name, config["dataset"], data.fingerprint, "eval")
    if data.training_fingerprint and (section := config["protocol"].get("train")):
        name = summary.labels["protocol"].partition(" from ")[2] or str(section.get("name"))
        log_dataset(store, run_id, name, section, data.training_fingerprint, "training")


def log_dataset(
    store: Store, run_id: str, name: str, section: Config, fingerprint: str, context: str
) -> None:
    from mlflow import MlflowException
    from mlflow.entities import Dataset, DatasetInput, InputTag

    source = json.dumps({"uri": str(section.get("path") or "")})
    dataset = Dataset(name[:500], fingerprint, "local", source)
    inputs = [DatasetInput(dataset, [InputTag("mlflow.data.context", context)])]
    try:
        store.client.log_inputs(run_id, inputs)
    except MlflowException:
        # Parallel runs race to insert a new dataset. The loser finds it there the second time.
        store.client.log_inputs(run_id, inputs)
