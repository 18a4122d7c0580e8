"""What the runs of one command share: configs, datasets, stores, caches and workers."""

import json
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer, Config
from seizurebench.config.parts import JOINED, part_sections
from seizurebench.config.sweep import RunSpec
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.screening import screened
from seizurebench.datasets.preparation.people import as_training
from seizurebench.datasets.recording import Dataset
from seizurebench.engine.cache import Cache
from seizurebench.engine.cluster import ClusterWorkers
from seizurebench.engine.copies import Signature
from seizurebench.engine.evaluation import Bench
from seizurebench.engine.workers import Workers
from seizurebench.methods.base import Method
from seizurebench.progress import ProgressBar
from seizurebench.terminal import warn
from seizurebench.tracking.store import Store, make_workdir
from seizurebench.trials.trial import Trial


class Workspace:
    def __init__(self, plugins: Iterable[str | Path] = ()) -> None:
        self.composer = Composer(Catalog.discover(plugins))
        self.progress = ProgressBar()
        self._stores: dict[Path, Store] = {}
        self._datasets: dict[str, Dataset] = {}
        self._signatures: dict[str, Signature] = {}
        self._warn_once = cache(warn)

    def trial(
        self, spec: RunSpec, method: Method | None = None, dataset: Dataset | None = None
    ) -> Trial:
        """Validate the config and build its parts, but for those that are given as objects."""
        config = spec.config
        settings, protocol = build.build_settings(config), build.build_protocol(config)
        if method and settings.tune:
            raise InputError(
                "tune cannot change a method that is given as an object; give its name"
            )
        given = method and [build.Candidate(method, config["method"], {})]
        candidates = given or build.build_candidates(config)
        dataset = screened(dataset) if dataset else self.dataset(config["dataset"])
        return Trial(spec, settings, candidates, protocol, dataset, self._training(config, dataset))

    def dataset(self, section: Config, name: str = "dataset") -> Dataset:
        key = json.dumps(section, sort_keys=True)
        if key not in self._datasets:
            if section.get("_target_") == JOINED:
                parts = part_sections(self.composer, section["parts"], f"{name}.parts")
                section = section | {"parts": {k: self.dataset(v, name) for k, v in parts.items()}}
            self._datasets[key] = build.build_dataset(section, name)
        return self._datasets[key]

    def store(self, workdir: Path) -> Store:
        if workdir not in self._stores:
            self._stores[workdir] = Store(workdir)
        return self._stores[workdir]

    def warm_up(self, trial: Trial) -> None:
        """Opening a store takes seconds on one core, so the others begin on the trial's files."""
        settings = trial.settings
        if settings.workdir not in self._stores and settings.cache and not settings.scheduler:
            recordings = trial.dataset.recordings
            with self.bench(settings) as bench, bench.fingerprints.reading_ahead(recordings):
                self.store(settings.workdir)

    @contextmanager
    def bench(self, settings: build.RunSettings) -> Iterator[Bench]:
        make_workdir(settings.workdir)
        workers = Workers(settings.jobs, self.progress, self._warn_once)
        if settings.scheduler:
            folders = [str(folder) for folder in self.composer.catalog.plugin_folders]
            workers = ClusterWorkers(settings.scheduler, folders, self._warn_once, self.progress)
        bench = Bench(cache_of(settings), workers, self._signatures)
        with closing(bench), self.progress:
            yield bench

    def _training(self, config: Config, tested: Dataset) -> Dataset | None:
        if (section := config["protocol"].get("train")) is None:
            return None
        same = build.source_of(section) == build.source_of(config["dataset"])
        return as_training(self.dataset(section, "protocol.train"), tested, same_source=same)


def cache_of(settings: build.RunSettings) -> Cache:
    kept = Cache(settings.workdir / "cache")
    return kept if settings.cache else kept.scratch()
