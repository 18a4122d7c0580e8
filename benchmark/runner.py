"""Run a sweep, log every run to MLflow, and let no run's failure touch another."""

import json
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from seizurebench.config import build
from seizurebench.config.compose import Composer, key_of
from seizurebench.config.sweep import Rejected, RunSpec, variation
from seizurebench.datasets.errors import DeclinedError, InputError
from seizurebench.engine.cache import Cache, digest
from seizurebench.engine.cluster import ClusterWorkers
from seizurebench.engine.evaluation import Bench
from seizurebench.engine.workers import Workers
from seizurebench.terminal import ProgressBar, complain, say, warn
from seizurebench.tracking.record import config_digest, log_result, tracked
from seizurebench.tracking.store import Store, make_workdir
from seizurebench.tracking.summary import BASELINES, Summary
from seizurebench.trial import Data, Trial

HEADLINE = ("example/accuracy", "second/auroc", "event/sensitivity", "event/fp_per_day")


class Runner:
    def __init__(self, composer: Composer) -> None:
        self.composer = composer
        self._progress = ProgressBar()
        self._stores: dict[Path, Store] = {}
        self._data: dict[str, Data] = {}

    def run_all(self, specs: Sequence[RunSpec | Rejected]) -> int:
        """The exit status: 0 if all ran or declined, 2 if bad input let none run, else 1."""
        runnable = [spec for spec in specs if isinstance(spec, RunSpec)]
        sweep = digest([config_digest(spec.config) for spec in runnable])[:16]
        outcomes: Counter[str] = Counter()
        for number, spec in enumerate(specs):
            if len(specs) > 1:
                say(f"[{number + 1}/{len(specs)}] {spec.title}")
            try:
                if isinstance(spec, Rejected):
                    raise spec.error
                tags = {"sweep": sweep, "sweep_position": str(number)} if len(specs) > 1 else {}
                self._run(spec, tags, runnable)
                outcomes["finished"] += 1
            except DeclinedError as error:
                complain(error, "the method declined")
                outcomes["declined"] += 1
            except Exception as error:
                complain(error)
                outcomes["refused" if isinstance(error, InputError) else "failed"] += 1
        if len(specs) > 1:
            say("Runs: " + ", ".join(f"{count} {kind}" for kind, count in outcomes.items()))
        if not outcomes["finished"] and not outcomes["failed"]:
            return 2
        return int(bool(outcomes["failed"] or outcomes["refused"]))

    def data(self, spec: RunSpec) -> Data:
        key = Data.key(spec.config)
        if key not in self._data:
            self._data[key] = Data.load(spec.config)
        return self._data[key]

    def store(self, workdir: Path) -> Store:
        if workdir not in self._stores:
            self._stores[workdir] = Store(workdir)
        return self._stores[workdir]

    @contextmanager
    def bench(self, settings: build.RunSettings) -> Iterator[Bench]:
        make_workdir(settings.workdir)
        workers = Workers(settings.jobs, self._progress)
        if settings.scheduler:
            folders = [str(folder) for folder in self.composer.catalog.plugin_folders]
            workers = ClusterWorkers(settings.scheduler, folders, warn, self._progress)
        try:
            with self._progress:
                yield Bench(Cache(settings.workdir / "cache"), workers)
        finally:
            workers.close()

    def baselines(self, trial: Trial, bench: Bench) -> dict[str, Summary]:
        if not (trial.settings.baselines and trial.method.is_detector):
            return {}
        found = {}
        for name in BASELINES:
            if name != trial.spec.config["method"]["name"]:
                try:
                    found[name] = Trial(self._with_method(trial.spec, name), trial.data).remembered(
                        bench
                    )
                except InputError as error:
                    complain(error, f"    no {name} baseline")
        return found

    def _run(self, spec: RunSpec, tags: dict[str, str], sweep: Sequence[RunSpec]) -> None:
        settings = build.build_settings(spec.config)
        try:
            method = build.build_method(spec.config)
            trial = Trial(spec, self.data(spec), method)
            _ = trial.plan
        except Exception:
            if not tags:
                raise
            # In a long sweep a message is easily missed, so the report lists this run too.
            with tracked(self.store(settings.workdir), spec, tags):
                raise
        store = self.store(settings.workdir)
        with tracked(store, spec, tags) as run_id, self.bench(settings) as bench:
            summary, predictions = trial.run(bench, self._companions(spec, sweep))
            log_result(store, run_id, summary, predictions, self.baselines(trial, bench))
        say(("    " if tags else f"{spec.title}\n    ") + one_line(summary, run_id))

    def _companions(self, spec: RunSpec, sweep: Sequence[RunSpec]) -> list[Trial]:
        """Later runs of the same method on the same data, which can share its feature pass."""

        def shared(each: RunSpec) -> str:
            return json.dumps([each.config[key] for key in ("method", "dataset", "workdir")])

        companions = []
        for other in sweep[sweep.index(spec) + 1 :]:
            if shared(other) == shared(spec):
                with suppress(InputError):
                    companions.append(Trial(other, self.data(other)))
        return companions

    def _with_method(self, spec: RunSpec, name: str) -> RunSpec:
        method = self.composer.shipped([f"method={name}"])["method"]
        words = [w for w in shlex.split(spec.command) if key_of(w).split(".")[0] != "method"]
        return replace(
            spec,
            config=spec.config | {"method": method},
            labels=spec.labels | {"method": name + variation(self.composer, spec.config)},
            # An experiment may set keys of its own method, so only its own command is sure to work.
            command=spec.command if spec.experiment else shlex.join([*words, f"method={name}"]),
        )


def one_line(summary: Summary, run_id: str) -> str:
    metrics, data = summary.metrics, summary.data
    shown = HEADLINE if "event/fp_per_day" in metrics else HEADLINE[:2]
    parts = [f"{name} {metrics[name]:.3f}" for name in shown if name in metrics]
    parts.append(summary.leakage)
    parts += ["simulated data"] * data.simulated
    parts += [f"partial data, {len(data.left_out)} left out"] * data.partial
    if "time/wall_s" in metrics:
        parts.append(f"{metrics['time/wall_s']:.1f} s")
    return "; ".join([*parts, f"run {run_id[:8]}"])
