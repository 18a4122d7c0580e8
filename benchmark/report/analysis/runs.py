"""Read the runs that a report covers, and fill in what those of earlier releases lack."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from seizurebench.config.values import Config, flattened, settings_of
from seizurebench.datasets.errors import InputError
from seizurebench.engine.caching.cache import Cache, Entry, digest
from seizurebench.methods.caching.code_digest import code_digest
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.alarms.costs import at_budget
from seizurebench.scoring.leakage import LATER, LEAKY, UNSEEN_PATIENT, UNSEEN_RECORDING
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import Scorecard, score_predictions
from seizurebench.scoring.statistics import intervals as bootstrap
from seizurebench.scoring.tested import TOO_SHORT
from seizurebench.tracking.backend import StoredRun
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import BASELINES, Summary, is_baseline
from seizurebench.tracking.tags import AUTHOR_TAG, FORMAT_TAG, PACK_TAG, has_tags, is_training

HONESTY = (UNSEEN_PATIENT, UNSEEN_RECORDING, LATER, LEAKY)
DAMAGE = (InputError, OSError, ValueError, LookupError, TypeError, AttributeError)
"""What reading a missing or damaged artifact raises."""


def from_predictions(store: Store, stored: StoredRun, summary: Summary) -> Summary:
    """Add today's metrics to an earlier release's summary, from its saved predictions.

    Scoring long recordings takes seconds, so the result is cached.
    """
    known, key = Cache(store.workdir / "cache"), digest(stored.info.run_id, _scorer())
    if entry := known.get("folds", key):
        fresh = Summary.from_json(entry.facts["summary"]).scorecard
    else:
        with store.artifact(stored, "predictions.parquet") as path:
            fresh = score_predictions(Predictions.load(path), Alarms(**summary.config["alarms"]))
        facts = {"summary": replace(summary, scorecard=fresh).to_json()}
        known.put("folds", key, Entry(facts=facts))
    return replace(summary, scorecard=_merged(summary.scorecard, fresh))


def from_patients(summary: Summary) -> Summary:
    """Add `patient/auroc` to an earlier release's baseline, which kept no predictions.

    Where one model scored each patient, the patients' own AUROCs give it.
    """
    card, metric = summary.scorecard, "patient/auroc"
    own = {
        unit: metrics["second/auroc"]
        for unit, metrics in card.units.items()
        if "second/auroc" in metrics
    }
    if summary.leakage != UNSEEN_PATIENT or card.unit != "patient" or not own:
        return summary
    units = {u: unit | ({metric: own[u]} if u in own else {}) for u, unit in card.units.items()}
    values = np.array([own.get(unit, np.nan) for unit in units])
    mean = float(np.nanmean(values))
    replicates = bootstrap.weighted_mean(bootstrap.resampling_weights(len(units)), values)
    bounds = bootstrap.interval(replicates, len(own), mean, share=True)
    intervals = card.intervals | ({metric: bounds} if bounds else {})
    card = replace(card, metrics=card.metrics | {metric: mean}, intervals=intervals, units=units)
    return replace(summary, scorecard=card)


@cache
def _scorer() -> str | None:
    return code_digest(score_predictions.__module__)


def _merged(logged: Scorecard, fresh: Scorecard) -> Scorecard:
    """What was logged stays as it is, so that the report agrees with MLflow."""

    def nested(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
        return {name: new.get(name, {}) | old.get(name, {}) for name in {**old, **new}}

    metrics = fresh.metrics | logged.metrics
    return replace(
        logged,
        metrics=metrics,
        withheld={name: why for name, why in fresh.withheld.items() if name not in metrics},
        intervals=fresh.intervals | logged.intervals,
        units=nested(logged.units, fresh.units),
        replicates=fresh.replicates | logged.replicates,
        patients=nested(logged.patients, fresh.patients),
        curves=logged.curves | fresh.curves,
    )


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run, or one of the baselines that was scored with it."""

    key: str
    """Unique in a report: the run's id, followed by the name if this is such a baseline."""
    summary: Summary
    metrics: Mapping[str, float]
    stored: StoredRun = field(repr=False)
    author: str = ""
    """Whose result it is, if it came in a pack. Empty for one's own runs."""
    pack: str = ""
    """A digest of the pack that it came in. Anybody can write any name, so this tells two apart."""

    @property
    def run_id(self) -> str:
        return str(self.stored.info.run_id)

    @property
    def is_added_baseline(self) -> bool:
        return self.key != self.run_id

    @cached_property
    def tags(self) -> Mapping[str, str]:
        return {} if self.is_added_baseline else dict(self.stored.data.tags)

    @property
    def method(self) -> str:
        return str(self.summary.config["method"]["name"])

    @property
    def experiment(self) -> str | None:
        experiment = self.summary.config.get("experiment")
        return experiment.get("name") if experiment and not self.is_added_baseline else None

    @property
    def labels(self) -> Mapping[str, str]:
        return self.summary.labels

    @property
    def is_outdated(self) -> bool:
        """Whether it was scored before the metrics that rankings go by existed."""
        card, metric = self.summary.scorecard, at_budget("sensitivity")
        return metric not in card.metrics and metric not in card.withheld

    @property
    def trained_on(self) -> str:
        """The user's own words, for a program or for given weights."""
        return str(self.summary.config["method"].get("trained_on") or "")

    def is_baseline(self, *names: str) -> bool:
        return is_baseline(self.summary.config["method"], *names) and not self.author

    @property
    def marks(self) -> list[str]:
        applies = {
            "baseline": self.is_baseline(*BASELINES),
            "external": list(self.summary.config["method"]) == ["name"]
            or self.tags.get("external") == "true",
            "rescored": self.summary.command.startswith("seizurebench rescore "),
            "leaky": self.summary.leakage == LEAKY,
            "simulated": self.summary.data.simulated,
            "partial": self.summary.data.partial,
        }
        return [*(mark for mark, holds in applies.items() if holds), *self.summary.marks]

    @cached_property
    def comparison_key(self) -> str:
        """Equal for runs that were scored on the same data under the same protocol."""
        data, protocol = self.summary.data, settings_of(self.summary.config["protocol"])
        protocol.pop("train", None)
        left_out = sorted(
            {entry["name"] for entry in data.left_out if entry["reason"] != TOO_SHORT}
        )
        facts = data.fingerprint, data.training_fingerprint, left_out, self.summary.leakage
        return digest(protocol, *facts)[:16]

    @cached_property
    def settings(self) -> Config:
        """The keys of the method, the seed and the alarms.

        A key that is unset equals one that did not exist.
        """
        config = self.summary.config
        own = {"method": settings_of(config["method"]), "tune": config.get("tune")}
        own |= {key: config[key] for key in ("seed", "alarms")}
        return {key: value for key, value in flattened(own).items() if value not in (None, {})}

    @cached_property
    def identity(self) -> str:
        """Equal for a run and its repetition. A run from a pack replaces none."""
        return digest(
            self.comparison_key, self.method, self.settings, *([self.key] if self.author else [])
        )


@dataclass(frozen=True)
class Unfinished:
    """A run that has no result, with what became of it and why."""

    run_id: str
    name: str
    outcome: str
    reason: str
    command: str


def read_runs(
    store: Store, experiments: Sequence[str] = (), tags: Mapping[str, str] = {}
) -> tuple[list[Run], list[Unfinished]]:
    """Read a store's finished and unfinished evaluations, oldest first.

    An unfinished run is dropped once the same config has been run again.
    """
    finished: list[Run] = []
    unfinished: dict[str, Unfinished] = {}
    baselines = _Baselines(store)
    config_in_version_1: dict[str, str] = {}
    with store.explaining_failures():
        named = filter(None, map(store.backend.experiment_named, experiments))
        in_mlflow = {experiment.experiment_id for experiment in named}
    for stored in [*store.runs(), *store.runs_without_format()]:
        own, run_id = stored.data.tags, stored.info.run_id
        is_named = own.get("experiment", "seizurebench") in experiments
        if experiments and not is_named and stored.info.experiment_id not in in_mlflow:
            continue
        if is_training(stored) or not has_tags(stored, tags):
            continue
        config = own.get("config_digest", run_id)
        unfinished.pop(config, None)
        command = own.get("command", "")
        # Configs have gained keys since version 1, and so other digests.
        unfinished.pop(config_in_version_1.get(command, config), None)
        if own.get(FORMAT_TAG) == "1" and command:
            config_in_version_1[command] = config
        outcome, reason = own.get("outcome", stored.info.status.lower()), own.get("reason", "")
        if stored.info.status == "FINISHED":
            try:
                _check_tags(own)
                run = _read(store, stored)
                finished += [*baselines.new_with(run), run]
                continue
            except InputError as error:
                outcome, reason = "unreadable", str(error)
        unfinished[config] = Unfinished(run_id, stored.info.run_name, outcome, reason, command)
    return [baselines.newest(run) for run in finished], list(unfinished.values())


def read_timelines(store: Store, run: Run) -> list[dict[str, Any]]:
    """Read a run's stored timelines. A baseline that was scored with it has none."""
    if run.is_added_baseline:
        return []
    with store.artifact(run.stored, "timelines.json") as path:
        return list(json.loads(path.read_bytes())) if path.is_file() else []


def _check_tags(tags: Mapping[str, str]) -> None:
    for name in (FORMAT_TAG, "config_digest"):
        if name not in tags:
            raise InputError(f"its tag {name} is missing")
    if "sweep" in tags and not tags.get("sweep_position", "").isdecimal():
        raise InputError("its tag sweep_position is missing, or is no number")


def _read(store: Store, stored: StoredRun, baseline: str | None = None) -> Run:
    name = f"baselines/{baseline}.json" if baseline else "summary.json"
    with store.artifact(stored, name) as path:
        try:
            summary = Summary.from_json(path.read_text(encoding="utf-8"))
            origin = (stored.data.tags.get(tag, "") for tag in (AUTHOR_TAG, PACK_TAG))
            run = Run(stored.info.run_id, summary, stored.data.metrics, stored, *origin)
            if baseline:
                run = Run(f"{run.run_id}-{baseline}", summary, summary.metrics, stored)
            check_parts(run)
        except DAMAGE as error:
            why = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"its {name} cannot be read: {why}") from error
    return _completed(store, run) if run.is_outdated else run


def _completed(store: Store, run: Run) -> Run:
    summary = from_patients(run.summary)
    if not run.is_added_baseline:
        with suppress(*DAMAGE):  # Without its predictions a run keeps what it logged.
            summary = from_predictions(store, run.stored, run.summary)
    return replace(run, summary=summary, metrics={**summary.scorecard.metrics, **run.metrics})


def check_parts(run: Run) -> None:
    """Look up what the report will, where the summary's types do not say what must be there."""
    summary, card = run.summary, run.summary.scorecard
    groups = ("method", "dataset", "protocol")
    needed: list[tuple[Iterable[Mapping[str, Any]], Sequence[str]]] = [
        ([summary.labels], groups),
        ([summary.config[group] for group in groups], ["name"]),
        (summary.data.left_out, ["name", "reason", "patient", "seizures"]),
        (summary.charts, ["title", "x_label", "y_label", "seizures"]),
        ([s for chart in summary.charts for s in chart["series"]], ["name", "x", "y", "kind"]),
        (card.curves.values(), ["x", "y"]),
        (card.folds, ["repeat"]),
        (card.choices, ["repeat", "fold", "settings", "alarms"]),
        ([card.tested] if card.tested else [], ["window_s", "stride_s", "draw", "recordings"]),
    ]
    for parts, keys in needed:
        if missing := [key for part in parts for key in keys if key not in part]:
            raise KeyError(missing[0])
    if summary.leakage not in HONESTY or any(len(ends) != 2 for ends in card.intervals.values()):
        raise ValueError("its leakage level or an interval is damaged")
    _ = run.identity, run.experiment, run.marks


class _Baselines:
    """Many runs hold the same baselines, so only the first and the newest of each are read."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._firsts: dict[str, str] = {}
        self._holders: dict[str, Run] = {}
        """By the key of the first, the newest run that holds it too."""

    def new_with(self, run: Run) -> list[Run]:
        config, names = run.summary.config, run.tags.get("baselines", "").split(",")
        # Version 1 counted threepart's quota in examples, so its baselines saw other seconds.
        work = run.comparison_key, config["seed"], config["alarms"], run.tags[FORMAT_TAG]
        slots = {digest(name, *work): name for name in names if name}
        new = {k: _read(self._store, run.stored, slots[k]) for k in slots if k not in self._firsts}
        self._holders |= {self._firsts[slot]: run for slot in slots if slot not in new}
        self._firsts |= {slot: baseline.key for slot, baseline in new.items()}
        return list(new.values())

    def newest(self, run: Run) -> Run:
        """A baseline as it was last scored, for its code or the scorer may have been mended."""
        if holder := self._holders.get(run.key):
            with suppress(InputError):
                return _read(self._store, holder.stored, run.key.removeprefix(f"{run.run_id}-"))
        return run


def latest(runs: Sequence[Run]) -> list[Run]:
    """Keep only the current version of each run.

    A repeated run replaces the earlier one; a baseline's own run replaces its copies.
    """
    ordered = sorted(runs, key=lambda run: not run.is_added_baseline)
    current = list({run.identity: run for run in ordered}.values())
    namesakes: dict[tuple[str, str], list[Run]] = {}
    for run in current:
        namesakes.setdefault((run.comparison_key, run.labels["method"]), []).append(run)
    return [
        run
        for run in current
        if not any(
            _outgrows(other, run) for other in namesakes[run.comparison_key, run.labels["method"]]
        )
    ]


def _outgrows(new: Run, old: Run) -> bool:
    """Whether they differ only in keys that the method has gained since version 1."""
    versions = [run.stored.data.tags.get(FORMAT_TAG) for run in (old, new)]
    agree = all(new.settings.get(key) == value for key, value in old.settings.items())
    return versions[0] == "1" != versions[1] and agree and not (new.author or old.author)
