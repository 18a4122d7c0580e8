"""Write runs to the store: their configs, metrics, tables and predictions, and their sweep."""

import json
import platform
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from seizurebench.config.sweep import RunSpec
from seizurebench.config.user_files import config_yaml
from seizurebench.config.values import Config, flattened
from seizurebench.datasets.errors import DeclinedError
from seizurebench.engine.caching.cache import digest, library_versions
from seizurebench.errors import explain
from seizurebench.files import csv_text, write_text
from seizurebench.scoring.leakage import LEAKY
from seizurebench.scoring.metrics.szcore import SCORER
from seizurebench.scoring.names import QUALITY_METRICS
from seizurebench.scoring.predictions import FoldChoice, Predictions
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import FORMAT_VERSION, Summary
from seizurebench.tracking.tags import FORMAT_TAG, MARKS_TAG, PARENT_TAG, mlflow_key, users_tags

Row = dict[str, object]

FOLD_METRICS = ("example/accuracy", "second/auroc")
IDENTITY = ("method", "dataset", "protocol", "seed", "alarms", "tune")


def chosen_values(choice: FoldChoice) -> Row:
    """Return the tuned values and alarm settings that a fold chose, by config key."""
    settings = {f"method.{k.removeprefix('method.')}": v for k, v in choice.settings.items()}
    alarms = choice.alarms.alarms.model_dump(exclude={"budget_per_day"}) if choice.alarms else {}
    return settings | {f"alarms.{key}": value for key, value in alarms.items()}


def choices_csv(choices: Sequence[FoldChoice]) -> str:
    """Return CSV text with a row for each fold and a column for each key that was chosen."""
    rows = [{"repeat": c.repeat, "fold": c.fold, **chosen_values(c)} for c in choices]
    header = list(dict.fromkeys(key for row in rows for key in row))
    return csv_text(header, ([row.get(key) for key in header] for row in rows))


def choice_series(choices: Sequence[FoldChoice]) -> list[tuple[str, int, float]]:
    """Each chosen number, with its key and its fold's place in `choices`."""
    return [
        (key, step, value)
        for step, choice in enumerate(choices)
        for key, value in chosen_values(choice).items()
        if isinstance(value, int | float)
    ]


def choice_counts(choices: Sequence[FoldChoice]) -> dict[str, str]:
    """For each of the method's keys, how many folds chose each value."""
    counts: dict[str, Counter[str]] = {}
    for key, value in (item for choice in choices for item in chosen_values(choice).items()):
        if key.startswith("method."):
            shown = value if isinstance(value, str) else json.dumps(value)
            counts.setdefault(key, Counter())[shown] += 1
    return {
        key: "; ".join(
            f"{value} in {n} of {len(choices)} folds" for value, n in count.most_common()
        )
        for key, count in counts.items()
    }


def log_datasets_of(store: Store, run_id: str, summary: Summary) -> None:
    """Record a run's test dataset, and any separate training dataset, as its MLflow inputs."""
    data, config = summary.data, summary.config
    name = summary.labels["dataset"] + (" (simulated data)" if data.simulated else "")
    log_dataset(store, run_id, name, config["dataset"], data.fingerprint, "eval")
    if data.training_fingerprint and (section := config["protocol"].get("train")):
        name = summary.labels["protocol"].partition(" from ")[2] or str(section.get("name"))
        log_dataset(store, run_id, name, section, data.training_fingerprint, "training")


def log_dataset(
    store: Store, run_id: str, name: str, section: Config, fingerprint: str, context: str
) -> None:
    """Record one dataset as an input of a run. `context` is `eval` or `training`."""
    source = json.dumps({"uri": str(section.get("path") or "")})
    store.backend.log_dataset(run_id, name[:500], fingerprint, source, context)


def config_digest(config: Mapping[str, object]) -> str:
    """Hash the config sections that decide a run's result, to recognise a repeated run."""
    return digest([config.get(key) for key in IDENTITY])[:16]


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
        with store.explaining_failures():
            _log_config(store, run_id, spec)
        yield run_id
        with store.explaining_failures():
            store.backend.set_status(run_id, "FINISHED")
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
    figures: Mapping[str, str] = {},
) -> None:
    """Write an evaluation's metrics, tags and files, and its baselines, to its MLflow run."""
    summary = summary.checked_by(baselines)
    card, data = summary.scorecard, summary.data
    metrics = [(name, value, 0) for name, value in _numbers(summary).items()]
    metrics += [
        (f"fold/{name}", fold[name], step)
        for step, fold in enumerate(card.folds)
        for name in FOLD_METRICS
        if name in fold
    ]
    metrics += [
        (f"fit/{name}", value, step)
        for name, values in summary.series.items()
        for step, value in enumerate(values)
    ]
    metrics += [
        (f"fold/chosen/{mlflow_key(key)}", float(value), step)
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
    with _logged_files(store, run_id) as folder:
        _write_artifacts(folder, summary, predictions, baselines)
        for name, svg in figures.items():
            write_text(folder / name, svg)  # MLflow's compare view opens no folder.
    with store.explaining_failures():
        store.backend.log(run_id, metrics=metrics, tags=tags)
        log_datasets_of(store, run_id, summary)


def log_finished(
    store: Store,
    summary: Summary,
    predictions: Predictions,
    tags: Mapping[str, str],
    baselines: Mapping[str, Summary] = {},
    figures: Mapping[str, str] = {},
) -> str:
    """Log a new run whose work is done already, and give its id."""
    spec = RunSpec(summary.config, summary.labels, summary.command, summary.changed_keys)
    with tracked(store, spec, tags) as run_id:
        log_result(store, run_id, summary, predictions, baselines, figures)
    return run_id


def log_training(
    store: Store, run_id: str, spec: RunSpec, model: Path, trained_on: Config, choice: FoldChoice
) -> None:
    """Write a trained model's file, chosen values and expected metrics to its MLflow run."""
    fingerprint, simulated = trained_on["fingerprint"], trained_on["simulated"]
    metrics = [(f"expected/{key}", value, 0) for key, value in trained_on["expected"].items()]
    tags = {f"chosen.{mlflow_key(k)}": str(v)[:5000] for k, v in chosen_values(choice).items()}
    tags |= {"data_fingerprint": fingerprint, "simulated": str(simulated).lower()}
    name = spec.labels["dataset"] + (" (simulated data)" if simulated else "")
    with store.explaining_failures():
        store.client.log_artifact(run_id, str(model))
        store.backend.log(run_id, metrics=metrics, tags=tags)
        log_dataset(store, run_id, name, spec.config["dataset"], fingerprint, "training")


def _numbers(summary: Summary) -> dict[str, float]:
    data = summary.data
    counts = {
        "data/recordings": data.recordings,
        "data/seizures": data.seizures,
        "data/duration_s": data.duration_s,
        "data/set_aside_s": data.set_aside_s,
        "data/left_out": len(data.left_out),
        "data/left_out_seizures": sum(entry["seizures"] for entry in data.left_out),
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
    logged = {key: value for key, value in spec.config.items() if key not in ("tags", "experiment")}
    params = [(mlflow_key(key), str(value)[:6000]) for key, value in flattened(logged).items()]
    store.backend.log(run_id, params=params)
    with _logged_files(store, run_id) as folder:
        write_text(folder / "config.yaml", config_yaml(spec.config))


@contextmanager
def _logged_files(store: Store, run_id: str) -> Iterator[Path]:
    """A folder for the block to fill, whose files then become the run's."""
    with tempfile.TemporaryDirectory(dir=store.workdir, prefix=".staging-") as staging:
        yield Path(staging)
        with store.explaining_failures():
            store.backend.log_files(run_id, Path(staging))


def _versions() -> dict[str, str]:
    ours = library_versions(("seizurebench", "mlflow", "timescoring"))
    return {"python": platform.python_version(), **ours, **library_versions()}


class Parents:
    """The parent runs under which MLflow shows the runs of a sweep.

    There is one for each store and experiment, since MLflow nests runs only within those.
    """

    def __init__(self, specs: Sequence[RunSpec], *, resuming: bool) -> None:
        self._sweep = digest([config_digest(spec.config) for spec in specs])[:16]
        self._name = f"sweep over {', '.join(_varied(specs)) or 'one config'}"
        self._resuming = resuming
        self._open: dict[tuple[Store, str | None], str] = {}

    def was_run_before(self, store: Store) -> bool:
        return bool(store.runs(f"tags.sweep = '{self._sweep}' and attributes.status = 'FINISHED'"))

    def tags(self, store: Store, spec: RunSpec, position: int) -> dict[str, str]:
        """What makes a run a member of the sweep. The parent starts with its first member."""
        if (place := (store, spec.experiment)) not in self._open:
            own = {PARENT_TAG: self._sweep}
            resumed = store.reopen(spec.experiment, own) if self._resuming else None
            self._open[place] = resumed or store.start(spec.experiment, self._name, own)
        return {
            "sweep": self._sweep,
            "sweep_position": str(position),
            "mlflow.parentRunId": self._open[place],
        }

    def close(self, status: str) -> None:
        for (store, _), run_id in self._open.items():
            with suppress(Exception):  # The next process to reach the store closes it.
                store.backend.set_status(run_id, status)


def _varied(specs: Sequence[RunSpec]) -> list[str]:
    """The keys that differ. A group stands for all its keys if its option differs."""
    configs = [flattened(spec.config) for spec in specs]
    keys = dict.fromkeys(key for config in configs for key in config)
    varied = [
        key for key in keys if any(config.get(key) != configs[0].get(key) for config in configs)
    ]
    groups = [key.removesuffix(".name") for key in varied if key.endswith(".name")]
    return groups + [key for key in varied if key.partition(".")[0] not in groups]
