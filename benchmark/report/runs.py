"""Read the runs that a report covers from the MLflow store."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from seizurebench.config.sweep import settings_of
from seizurebench.datasets.errors import InputError
from seizurebench.engine.cache import digest
from seizurebench.scoring.leakage import LEAKY
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import BASELINES, Summary

if TYPE_CHECKING:
    from mlflow.entities import Run as StoredRun


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run, or one of the baselines that was scored with it."""

    key: str
    """Unique in a report: the run's id, followed by the name if this is such a baseline."""
    summary: Summary
    metrics: Mapping[str, float]
    stored: "StoredRun" = field(repr=False)

    @property
    def run_id(self) -> str:
        return str(self.stored.info.run_id)

    @property
    def is_companion(self) -> bool:
        return self.key != self.run_id

    @cached_property
    def tags(self) -> Mapping[str, str]:
        return {} if self.is_companion else dict(self.stored.data.tags)

    @property
    def method(self) -> str:
        return str(self.summary.config["method"]["name"])

    @property
    def experiment(self) -> str | None:
        return self.tags.get("experiment")

    @property
    def labels(self) -> Mapping[str, str]:
        return self.summary.labels

    @property
    def marks(self) -> list[str]:
        applies = {
            "baseline": self.method in BASELINES,
            "external": "external" in self.tags,
            "rescored": "rescored_from" in self.tags,
            "leaky": self.summary.leakage == LEAKY,
            "simulated": self.summary.data.simulated,
            "partial": self.summary.data.partial,
        }
        return [mark for mark, holds in applies.items() if holds]

    @cached_property
    def contest(self) -> str:
        """Equal for runs that were scored on the same data under the same protocol."""
        data, protocol = self.summary.data, settings_of(self.summary.config["protocol"])
        protocol.pop("train", None)
        left_out = sorted({each["name"] for each in data.left_out})
        facts = data.fingerprint, data.training_fingerprint, left_out, self.summary.leakage
        return digest(protocol, *facts)[:16]

    @cached_property
    def identity(self) -> str:
        """Equal for a run and its repetition."""
        config = self.summary.config
        method = self.method, settings_of(config["method"])
        return digest(self.contest, method, config["seed"], config["alarms"])


@dataclass(frozen=True)
class Unfinished:
    run_id: str
    name: str
    outcome: str
    reason: str
    command: str


def read_runs(
    store: Store, experiments: Sequence[str] = (), tags: Mapping[str, str] = {}
) -> tuple[list[Run], list[Unfinished]]:
    """Oldest first. An unfinished run is dropped once the same config has been run again."""
    finished: list[Run] = []
    unfinished: dict[str, Unfinished] = {}
    contests_with_baseline: set[str] = set()
    for stored in store.runs():
        own = stored.data.tags
        if experiments and own.get("experiment", "seizurebench") not in experiments:
            continue
        if "trained" in own or any(own.get(name) != value for name, value in tags.items()):
            continue
        unfinished.pop(own["config_digest"], None)
        outcome, reason = own.get("outcome", stored.info.status.lower()), own.get("reason", "")
        if stored.info.status == "FINISHED":
            try:
                run = Run(stored.info.run_id, _summary(store, stored), stored.data.metrics, stored)
                finished += [*_baselines(store, run, contests_with_baseline), run]
                continue
            except (InputError, OSError, ValueError, KeyError, TypeError) as error:
                outcome, reason = "unreadable", f"its summary cannot be read: {error}"
        unfinished[own["config_digest"]] = Unfinished(
            stored.info.run_id, stored.info.run_name, outcome, reason, own.get("command", "")
        )
    return finished, list(unfinished.values())


def latest(runs: Sequence[Run]) -> list[Run]:
    """A repeated run replaces the earlier one; a baseline's own run replaces its companions."""
    ordered = sorted(runs, key=lambda run: not run.is_companion)
    return list({run.identity: run for run in ordered}.values())


def read_timelines(store: Store, run: Run) -> list[dict[str, Any]]:
    if run.is_companion:
        return []
    with store.artifact(run.stored, "timelines.json") as path:
        return list(json.loads(path.read_bytes())) if path.is_file() else []


def _summary(store: Store, stored: "StoredRun", name: str = "summary.json") -> Summary:
    with store.artifact(stored, name) as path:
        return Summary.from_json(path.read_text(encoding="utf-8"))


def _baselines(store: Store, run: Run, seen: set[str]) -> list[Run]:
    found = []
    for name in filter(None, run.tags.get("baselines", "").split(",")):
        config = run.summary.config
        if (slot := digest(run.contest, name, config["seed"], config["alarms"])) not in seen:
            seen.add(slot)
            summary = _summary(store, run.stored, f"baselines/{name}.json")
            found.append(Run(f"{run.run_id}-{name}", summary, summary.metrics, run.stored))
    return found
