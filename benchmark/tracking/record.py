"""Write one run to the store: its config, metrics, tables and predictions."""

import json
import platform
import re
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from seizurebench.config.compose import Config, flattened
from seizurebench.config.sweep import RunSpec
from seizurebench.config.yaml_files import config_yaml
from seizurebench.datasets.errors import DeclinedError
from seizurebench.engine.cache import digest, library_versions
from seizurebench.errors import explain
from seizurebench.files import csv_text, write_text
from seizurebench.scoring.events import SCORER
from seizurebench.scoring.leakage import LEAKY
from seizurebench.scoring.names import QUALITY_METRICS
from seizurebench.scoring.predictions import FoldChoice, Predictions
from seizurebench.tracking.fold_choices import (
    choice_counts,
    choice_series,
    choices_csv,
    chosen_values,
)
from seizurebench.tracking.inputs import log_dataset, log_datasets_of
from seizurebench.tracking.sketches import sketches
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import FORMAT_VERSION, Summary
from seizurebench.tracking.tags import FORMAT_TAG, MARKS_TAG, users_tags

FOLD_METRICS = ("example/accuracy", "second/auroc")
IDENTITY = ("method", "dataset", "protocol", "seed", "alarms", "tune")


def config_digest(config: Mapping[str, object]) -> str:
    return digest([config.get(key) for key in IDENTITY])[:16]


def mlflow_key(key: str) -> str:
    return re.sub(r"[^\w.\- ]", "_", key)[:230]


@contextmanager
def tracked(store: Store, spec: RunSpec, tags: Mapping[str, str] = {}) -> Iterator[str]:
    """An MLflow run that is FINISHED only if the block ends well."""
    config = spec.config
    all_tags = {
        **users_tags(config["tags"]),
        **{group: config[group]["name"] for group in ("method", "dataset", "protocol")},
        **({"experiment": spec.experiment} if spec.experiment else {}),
        **{f"version.{name}": number for name, number in _versions().items()},
        FORMAT_TAG: str(FORMAT_VERSION),
        "command": spec.command,
        "config_digest": config_digest(config),
        **tags,
    }
    run_id = store.start(spec.experiment, spec.title, all_tags)
    try:
        with store.reaching():
            _log_config(store, run_id, spec)
        yield run_id
        with store.reaching():
            store.client.set_terminated(run_id)
    except KeyboardInterrupt:
        store.abandon(run_id, "KILLED", "interrupted", "stopped by the user")
        raise
    except Exception as error:
        outcome = "declined" if isinstance(error, DeclinedError) else "failed"
        store.abandon(run_id, "FAILED", outcome, explain(error))
        raise


def log_result(
    store: Store,
    run_id: str,
    summary: Summary,
    predictions: Predictions,
    baselines: Mapping[str, Summary] = {},
) -> None:
    from mlflow.entities import Metric, RunTag

    summary = summary.checked_by(baselines)
    card, data, now = summary.scorecard, summary.data, int(time.time() * 1000)
    metrics = [Metric(name, value, now, 0) for name, value in _numbers(summary).items()]
    metrics += [
        Metric(f"fold/{name}", fold[name], now, step)
        for step, fold in enumerate(card.folds)
        for name in FOLD_METRICS
        if name in fold
    ]
    metrics += [
        Metric(f"fit/{name}", value, now, step)
        for name, values in summary.series.items()
        for step, value in enumerate(values)
    ]
    metrics += [
        Metric(f"fold/chosen/{mlflow_key(key)}", float(value), now, step)
        for key, step, value in choice_series(predictions.choices)
    ]
    counts = choice_counts(predictions.choices)
    tags = {
        **{f"chosen.{mlflow_key(key)}": text[:5000] for key, text in counts.items()},
        "data_fingerprint": data.fingerprint,
        "leakage": summary.leakage,
        "leaky": str(summary.leakage == LEAKY).lower(),
        "simulated": str(data.simulated).lower(),
        "partial": str(data.partial).lower(),
        "event_scorer": SCORER,
        MARKS_TAG: ",".join(summary.marks),
        "baselines": ",".join(baselines),
    }
    with tempfile.TemporaryDirectory(dir=store.workdir, prefix=".staging-") as staging:
        _write_artifacts(Path(staging), summary, predictions, baselines)
        with store.reaching():
            store.client.log_artifacts(run_id, staging)
            store.client.log_batch(run_id, metrics, tags=[RunTag(*tag) for tag in tags.items()])
            log_datasets_of(store, run_id, summary)


def log_finished(
    store: Store,
    summary: Summary,
    predictions: Predictions,
    tags: Mapping[str, str],
    baselines: Mapping[str, Summary] = {},
) -> str:
    """Log a new run whose work is done already, and give its id."""
    spec = RunSpec(summary.config, summary.labels, summary.command, summary.departures)
    with tracked(store, spec, tags) as run_id:
        log_result(store, run_id, summary, predictions, baselines)
    return run_id


def log_training(
    store: Store, run_id: str, spec: RunSpec, model: Path, trained_on: Config, choice: FoldChoice
) -> None:
    from mlflow.entities import Metric, RunTag

    fingerprint, simulated = trained_on["fingerprint"], trained_on["simulated"]
    now = int(time.time() * 1000)
    metrics = [Metric(f"expected/{k}", v, now, 0) for k, v in trained_on["expected"].items()]
    tags = {f"chosen.{mlflow_key(k)}": str(v)[:5000] for k, v in chosen_values(choice).items()}
    tags |= {"data_fingerprint": fingerprint, "simulated": str(simulated).lower()}
    name = spec.labels["dataset"] + " (simulated data)" * simulated
    with store.reaching():
        store.client.log_artifact(run_id, str(model))
        store.client.log_batch(run_id, metrics, tags=[RunTag(*tag) for tag in tags.items()])
        log_dataset(store, run_id, name, spec.config["dataset"], fingerprint, "training")


def _numbers(summary: Summary) -> dict[str, float]:
    data = summary.data
    counts = {
        "data/recordings": data.recordings,
        "data/seizures": data.seizures,
        "data/duration_s": data.duration_s,
        "data/set_aside_s": data.set_aside_s,
        "data/left_out": len(data.left_out),
        "data/left_out_seizures": sum(each["seizures"] for each in data.left_out),
    }
    return summary.metrics | counts | ({"data/patients": data.patients} if data.patients else {})


def _write_artifacts(
    folder: Path, summary: Summary, predictions: Predictions, baselines: Mapping[str, Summary]
) -> None:
    card = summary.scorecard
    predictions.save(folder / "predictions.parquet")
    write_text(folder / "summary.json", summary.to_json())
    write_text(folder / "timelines.json", json.dumps(card.timelines, separators=(",", ":")))
    for name, baseline in baselines.items():
        write_text(folder / "baselines" / f"{name}.json", baseline.to_json())
    for name, svg in sketches(summary, baselines).items():
        write_text(folder / name, svg)  # MLflow's compare view opens no folder.
    if predictions.choices:
        write_text(folder / "choices.csv", choices_csv(predictions.choices))
    patients: list[Mapping[str, object]] = [
        {"patient": name, **metrics} for name, metrics in card.patients.items()
    ]
    for file, keys, rows in (
        ("per_fold.csv", ("repeat", "fold"), card.folds),
        ("per_patient.csv", ("patient",), patients),
    ):
        header = [*keys, *(name for name in QUALITY_METRICS if any(name in row for row in rows))]
        write_text(folder / file, csv_text(header, ([row.get(k) for k in header] for row in rows)))


def _log_config(store: Store, run_id: str, spec: RunSpec) -> None:
    from mlflow.entities import Param

    logged = {key: value for key, value in spec.config.items() if key not in ("tags", "experiment")}
    params = [Param(mlflow_key(key), str(value)[:6000]) for key, value in flattened(logged).items()]
    store.client.log_batch(run_id, params=params)
    store.client.log_text(run_id, config_yaml(spec.config), "config.yaml")


def _versions() -> dict[str, str]:
    ours = {name: version(name) for name in ("seizurebench", "mlflow", "timescoring")}
    return {"python": platform.python_version(), **ours, **library_versions()}
