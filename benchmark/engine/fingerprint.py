"""Name data and methods by their content, for cache keys and for telling runs apart."""

import hashlib
import io
import pickle
import sys
import time
import uuid
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import FunctionType

import joblib

from seizurebench import datasets
from seizurebench.datasets.download.disk import file_sha256
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset, Recording
from seizurebench.engine.cache import Cache, Entry, digest, library_versions
from seizurebench.engine.copies import Signature, originals
from seizurebench.engine.examples import Examples
from seizurebench.engine.workers import Workers
from seizurebench.methods.base import Method
from seizurebench.methods.blind import Blind, Circumstances
from seizurebench.methods.caching.code_digest import code_digest
from seizurebench.methods.kinds.network import Network

SETTLED_S = 2
"""A file changed more recently could change again within one tick of its timestamps."""
VERSIONED = ("numpy", "scipy", "numba", "sklearn", "imblearn", "pydantic")
"""Libraries whose version stands for their code."""
OPTIONAL = ("torch", "skorch", "braindecode")
"""Likewise, but their version enters only the keys of what uses them."""
_UNFILED: dict[object, str] = {}


class Fingerprints:
    """Content hashes of recordings. A file is read again only if the system saw it change."""

    def __init__(
        self, cache: Cache, workers: Workers, signed: dict[str, Signature] | None = None
    ) -> None:
        """`signed` is filled by content key, so several runs may share it."""
        self._cache = cache
        self._workers = workers
        self._files: dict[Path, str] = {}
        self._signed = {} if signed is None else signed

    def files(self, paths: Iterable[Path | None]) -> dict[Path, str]:
        new = sorted({path for path in paths if path is not None} - set(self._files))
        hashed = self._workers.map(partial(_checksum, self._cache), new, len(new), "checksums")
        self._files.update(zip(new, hashed, strict=True))
        return self._files

    def reading_ahead(self, recordings: Iterable[Recording]) -> AbstractContextManager[None]:
        """While the block runs, idle workers put the files' checksums in the cache."""
        paths = sorted({each.source.file for each in recordings if each.source.file})
        return self._workers.meanwhile(partial(_cache_checksum, self._cache), paths, "checksums")

    def signals(self, recordings: Iterable[Recording]) -> list[str]:
        """One key for each recording's samples, whatever its name, path or labels."""
        recordings = list(recordings)
        files = self.files(recording.source.file for recording in recordings)
        return [
            digest(
                files[each.source.file] if each.source.file else None,
                each.source.recipe,
                float(each.rate),
                each.channels,
                int(each.n_samples),
            )
            for each in recordings
        ]

    def inputs(self, method: Method, examples: Examples) -> list[str]:
        """For each recording, a key of its samples and of all the code that makes its features."""
        features_key = method_key(method, features_only=True)
        if isinstance(method, Network):
            features_key = digest(features_key, *network_code(method, examples))
        readers = {kind: code_of(kind) for kind in {type(r.source) for r in examples.recordings}}
        return [
            digest(
                features_key,
                key,
                readers[type(each.source)],
                examples.segments,
                Circumstances.of(each).facts if isinstance(method, Blind) else None,
            )
            for key, each in zip(
                self.signals(examples.recordings), examples.recordings, strict=True
            )
        ]

    def identities(self, recordings: Sequence[Recording]) -> list[int]:
        """A number for each recording, which its copies share."""
        keys = self.signals(recordings)
        new = {k: each for k, each in zip(keys, recordings, strict=True) if k not in self._signed}
        signed = self._workers.map(Signature.of, new.values(), len(new), "copies")
        self._signed.update(zip(new, signed, strict=True))
        distinct = list(dict.fromkeys(keys))
        first = dict(zip(distinct, originals([self._signed[key] for key in distinct]), strict=True))
        return [first[key] for key in keys]

    def dataset(self, dataset: Dataset) -> str:
        facts = [(each.name, each.patient, each.case, each.seizures) for each in dataset.recordings]
        return digest(self.signals(dataset.recordings), facts, dataset.segments)[:16]

    def is_official(self, dataset: Dataset) -> bool:
        if not dataset.official or dataset.simulated:
            return False
        files = self.files(dataset.checksums)
        return all(files[path] == checksum for path, checksum in dataset.checksums.items())


def method_key(method: Method, *, features_only: bool) -> str:
    ignored = {"classifier", *(method.training_keys if features_only else ())}
    parts = [type(method).__qualname__, method.model_dump(mode="json", exclude=ignored)]
    if not features_only:
        parts.append(joblib.hash(method.classifier))
        with suppress(NotImplementedError):  # Fitting will say what is missing.
            parts.append(code_of(estimator := method.estimator(seed=0)))
            if isinstance(method, Network):
                parts.append(joblib.hash(estimator))  # The content of given weights.
    return digest(parts, code_of(type(method)), _plumbing_digest(), library_versions())


def network_code(network: Network, examples: Examples) -> tuple[list[str], str]:
    """What `method_key` cannot see: the layers are known only once a module is built."""
    return code_of(network.layer_classes(len(examples.recordings[0].channels))), version("skorch")


def code_of(thing: object) -> list[str]:
    """Digests of the code behind every class and function in an object, however deep it lies."""
    finder = _CodeFinder()
    try:
        finder.dump(thing)
    except (pickle.PicklingError, TypeError, ValueError):
        return [uuid.uuid4().hex]  # What cannot be searched is never taken from the cache.
    return sorted({found for each in finder.found if (found := _digest_of_code(each))})


class _CodeFinder(pickle.Pickler):
    """Pickling is the one walk that reaches all that a worker will be sent."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.found: set[type | FunctionType] = set()

    def persistent_id(self, thing: object) -> object:
        if not isinstance(thing, type | FunctionType):
            return None
        is_new = thing not in self.found
        self.found.update(thing.__mro__ if isinstance(thing, type) else [thing])
        cells = getattr(thing, "__closure__", None) if is_new else None
        return [cell.cell_contents for cell in cells or () if callable(cell.cell_contents)]


def _digest_of_code(code: type | FunctionType) -> str | None:
    """Code without a file, as in a notebook, is known only for as long as it lives."""
    module = str(code.__module__)
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names or package in VERSIONED:
        return None
    if package in OPTIONAL:
        return f"{package} {version(package)}"
    return code_digest(module) or _UNFILED.setdefault(code, uuid.uuid4().hex)


@cache
def _plumbing_digest() -> str:
    readers = sorted(Path(datasets.__file__).parent.rglob("*.py"))
    sources = [hashlib.sha256(file.read_bytes()).hexdigest() for file in readers]
    return digest(sources, code_digest("seizurebench.engine.fold_work"))


def _cache_checksum(cache: Cache, path: Path) -> None:
    with suppress(InputError):  # The run that needs the file will fail, and be logged so.
        _checksum(cache, path)


def _checksum(cache: Cache, path: Path) -> str:
    try:
        stat = path.stat()
        key = digest(str(path), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino)
        if known := cache.get("checksums", key):
            return str(known.facts["sha256"])
        settled = time.time() - max(stat.st_mtime, stat.st_ctime) > SETTLED_S
        checksum = file_sha256(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from error
    if settled:
        cache.put("checksums", key, Entry(facts={"sha256": checksum}))
    return checksum
