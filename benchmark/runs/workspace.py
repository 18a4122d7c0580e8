"""What the runs of one command share: configs, datasets, stores, caches and workers."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer
from seizurebench.config.data_sources import JOINED, part_sections
from seizurebench.config.sweep import RunSpec
from seizurebench.config.values import Config
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.screening import screened, total_set_aside
from seizurebench.datasets.notes import left_out_lines
from seizurebench.datasets.preparation.patients import as_training
from seizurebench.datasets.recording import Dataset
from seizurebench.engine.caching.cache import Cache
from seizurebench.engine.caching.copies import Signature
from seizurebench.engine.evaluation import Resources
from seizurebench.engine.execution.cluster import ClusterWorkers
from seizurebench.engine.execution.workers import Workers
from seizurebench.memory import making_lasting_objects
from seizurebench.methods.base import Method
from seizurebench.runs.setup import RunSetup
from seizurebench.terminal import ProgressBar, warn
from seizurebench.tracking.store import Store, make_workdir

LINES_SHOWN = 8
_QUOTED = r"""(?:'[^']*'|"[^"]*")"""
_PARTICULARS = re.compile(rf"^.*?: |{_QUOTED}(?:, {_QUOTED})*(?: and \d+ more)?|\d+")
_LONG_LIST = re.compile(rf"((?:{_QUOTED}, ){{5}}{_QUOTED})((?:, {_QUOTED})+)")


class Workspace:
    """Loads each run of a command, and opens each dataset, store and cache only once."""

    def __init__(self, plugins: Iterable[str | Path] = ()) -> None:
        self.composer = Composer(Catalog.discover(plugins))
        self.progress = ProgressBar()
        self._stores: dict[Path, Store] = {}
        self._datasets: dict[str, Dataset] = {}
        self._signatures: dict[str, Signature] = {}
        self._warn_once = cache(warn)

    def load(
        self, spec: RunSpec, method: Method | None = None, dataset: Dataset | None = None
    ) -> RunSetup:
        """Validate the config and build its parts, but for those that are given as objects."""
        config = spec.config
        settings = build.build_settings(config)
        protocol = None if spec.is_training else build.build_protocol(config)
        if method and settings.tune:
            raise InputError(
                "tune cannot change a method that is given as an object; give its name"
            )
        given = method and [build.Candidate(method, config["method"], {})]
        candidates = given or build.build_candidates(config)
        if spec.is_training:
            from seizurebench.models.model import require_trainable  # It imports every method.

            for candidate in candidates:
                require_trainable(candidate.method)
        dataset = screened(dataset) if dataset else self.dataset(config["dataset"])
        return RunSetup(
            spec, settings, candidates, protocol, dataset, self._training(config, dataset)
        )

    def warn_about_data(self, setup: RunSetup) -> None:
        """Say what was left out or assumed, once for each dataset however many runs use it."""
        for title, dataset in (("data", setup.dataset), ("training data", setup.training)):
            if dataset and (lines := data_warnings(dataset)):
                self._warn_once("\n    - ".join([f"About the {title}:", *lines]))

    def sharing_features(self, setup: RunSetup, later: Sequence[RunSpec]) -> list[RunSetup]:
        """The later runs of the same method on the same data, which can share its feature pass."""
        sharing, shared_keys = [], ("method", "dataset", "workdir")
        for spec in later if setup.method.learns and not setup.method.lazy else ():
            if all(spec.config[key] == setup.spec.config[key] for key in shared_keys):
                with suppress(InputError):  # It fails in its own turn.
                    other = self.load(spec)
                    _ = other.plan
                    sharing.append(other)
        return sharing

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
            with making_lasting_objects():
                self._stores[workdir] = Store(workdir)
        return self._stores[workdir]

    @contextmanager
    def resources(self, settings: build.RunSettings) -> Iterator[Resources]:
        make_workdir(settings.workdir)
        workers = Workers(settings.jobs, self.progress, self._warn_once)
        if settings.scheduler:
            folders = [str(folder) for folder in self.composer.catalog.plugin_folders]
            workers = ClusterWorkers(settings.scheduler, folders, self._warn_once, self.progress)
        kept = Cache(settings.workdir / "cache")
        resources = Resources(kept if settings.cache else kept.scratch(), workers, self._signatures)
        with closing(resources), self.progress:
            yield resources

    def _training(self, config: Config, tested: Dataset) -> Dataset | None:
        if (section := config["protocol"].get("train")) is None:
            return None
        same = build.source_of(section) == build.source_of(config["dataset"])
        return as_training(self.dataset(section, "protocol.train"), tested, same_source=same)


def data_warnings(dataset: Dataset) -> list[str]:
    """What was left out of a dataset or taken for granted, with like notes told once."""
    lines = _first(left_out_lines(dataset.left_out))
    if dataset.left_out:
        seizures = sum(entry.seizures for entry in dataset.left_out)
        lines.insert(
            0, f"Recordings left out: {len(dataset.left_out)}; known seizures in them: {seizures}"
        )
    lines += total_set_aside(dataset.set_aside_s)
    alike: dict[str, list[str]] = {}
    for note in dataset.notes:
        alike.setdefault(_PARTICULARS.sub("", note), []).append(note)
    notes = [
        _LONG_LIST.sub(_shortened, first) + (f" (and {len(rest)} more like this)" if rest else "")
        for first, *rest in alike.values()
    ]
    return lines + _first(notes)


def _first(lines: Sequence[str]) -> list[str]:
    more = [f"and {len(lines) - LINES_SHOWN} more, which `seizurebench data check` lists"]
    return [*lines[:LINES_SHOWN], *(more if lines[LINES_SHOWN:] else [])]


def _shortened(listing: re.Match[str]) -> str:
    return f"{listing[1]} and {len(re.findall(_QUOTED, listing[2]))} more"
