"""Name data and methods by their content, for cache keys and for telling runs apart."""

import hashlib
import time
import uuid
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path

import joblib

from seizurebench import datasets
from seizurebench.datasets.download import file_sha256
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset, Recording
from seizurebench.engine.cache import Cache, Entry, digest, library_versions
from seizurebench.engine.workers import Workers
from seizurebench.methods.base import Method
from seizurebench.methods.code_digest import code_digest

SETTLED_S = 2
"""A file changed more recently could change again within one tick of its timestamps."""
_UNFILED: dict[type, str] = {}


class Fingerprints:
    """Content hashes of recordings. A file is read again only if the system saw it change."""

    def __init__(self, cache: Cache, workers: Workers) -> None:
        self._cache = cache
        self._workers = workers
        self._files: dict[Path, str] = {}

    def files(self, paths: Iterable[Path | None]) -> dict[Path, str]:
        new = sorted({path for path in paths if path is not None} - set(self._files))
        hashed = self._workers.map(partial(_checksum, self._cache), new, len(new), "checksums")
        self._files.update(zip(new, hashed, strict=True))
        return self._files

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
    classifier = None if features_only else method.classifier
    return digest(
        type(method).__qualname__,
        method.model_dump(mode="json", exclude=ignored),
        classifier is not None and [joblib.hash(classifier), class_digest(type(classifier))],
        class_digest(type(method)),
        _plumbing_digest(),
        library_versions(),
    )


def class_digest(kind: type) -> str:
    """Code without a file, as in a notebook, is known only for as long as its class lives."""
    if kind.__module__.partition(".")[0] in ("sklearn", "imblearn"):
        return "covered by the library's version"
    return code_digest(kind.__module__) or _UNFILED.setdefault(kind, uuid.uuid4().hex)


@cache
def _plumbing_digest() -> str:
    readers = sorted(Path(datasets.__file__).parent.glob("*.py"))
    sources = [hashlib.sha256(file.read_bytes()).hexdigest() for file in readers]
    return digest(sources, code_digest("seizurebench.engine.tasks"))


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
