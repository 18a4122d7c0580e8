"""Name data and methods by their content, for cache keys and for telling runs apart."""

import hashlib
import os
import sys
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, TypeVar

from seizurebench.datasets.disk import cache_home, file_sha256
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset, Recording, Source
from seizurebench.engine.caching.cache import Cache, Entry, digest
from seizurebench.engine.caching.copies import Signature, originals
from seizurebench.engine.caching.dependencies import Dependencies, Search, has_changed
from seizurebench.engine.caching.origins import OURS, Fact, Facts, owner_of
from seizurebench.engine.caching.user_files import UnknowableError, content_of
from seizurebench.engine.planning.examples import Examples
from seizurebench.engine.planning.plan import Plan
from seizurebench.methods.base import Method
from seizurebench.methods.blind import Blind, Circumstances
from seizurebench.methods.deep.network import Network

SETTLED_S = 2
"""A file changed more recently could change again within one tick of its timestamps."""
_IS_UNPATCHED = ContextVar("is_unpatched", default=False)

Task = TypeVar("Task")
Result = TypeVar("Result")


class Processes(Protocol):
    """What fingerprinting needs of the processes that do a run's work."""

    on_files_opened: Callable[[set[str]], None] | None
    """If set, it is given the paths that the user's code has read in each task."""

    def map(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], total: int, stage: str
    ) -> Iterator[Result]:
        """The function's results for the tasks, in their order."""

    def map_in_threads(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], stage: str
    ) -> Iterator[Result]:
        """The same, for work that needs no process of its own."""

    def expect(self, facts: Facts) -> None:
        """Let no worker compute unless these facts hold for it too."""


class Fingerprints:
    """What one run depends on, as it was when the run first looked.

    A recording's file is read again only if the system saw it change.
    """

    def __init__(
        self, cache: Cache, workers: Processes, signed: dict[str, Signature] | None = None
    ) -> None:
        """`signed` is filled by content key, so several runs may share it."""
        self._cache = cache
        self._workers = workers
        self._files: dict[Path, str] = {}
        self._signed = {} if signed is None else signed
        self._search = Search()
        self._found: dict[object, tuple[object, Dependencies]] = {}
        """Each thing is kept, so that no other takes its `id`."""
        self._users_keys: set[str] = set()
        self._remembered: set[str] = set()
        self._began = time.time()

    def files(self, paths: Iterable[Path | None]) -> dict[Path, str]:
        new = sorted({path for path in paths if path is not None} - set(self._files))
        hashed = self._workers.map_in_threads(partial(_checksum, self._cache), new, "checksums")
        self._files.update(zip(new, hashed, strict=True))
        return self._files

    def signals(self, recordings: Iterable[Recording]) -> list[str]:
        """One key for each recording's samples, whatever its name, path or labels."""
        recordings = list(recordings)
        files = self.files(recording.source.file for recording in recordings)
        return [
            digest(
                files[recording.source.file] if recording.source.file else None,
                recording.source.recipe,
                float(recording.rate),
                recording.channels,
                int(recording.n_samples),
            )
            for recording in recordings
        ]

    def inputs(self, method: Method, examples: Examples) -> list[str]:
        """For each recording, a key of its samples and of all the code that makes its features."""
        features_key = digest(
            self.method(method, features_only=True).key,
            [dependencies.key for dependencies in self._layers(method, examples)],
        )
        return [
            digest(
                features_key,
                key,
                self._reader(recording).key,
                examples.segments,
                Circumstances.of(recording).facts if isinstance(method, Blind) else None,
            )
            for key, recording in zip(
                self.signals(examples.recordings), examples.recordings, strict=True
            )
        ]

    def method(self, method: Method, *, features_only: bool) -> Dependencies:
        if (slot := (id(method), features_only)) not in self._found:
            ignored = method.training_keys | {"classifier"} if features_only else ()
            keys = {name: value for name, value in vars(method).items() if name not in ignored}
            computed = {name: getattr(method, name) for name in type(method).model_computed_fields}
            parts = [type(method), keys, computed, method.model_extra, method.__pydantic_private__]
            if features_only:
                found = self._search.through(parts, type(method).__name__)
            else:
                found = self._with_estimator(method, parts)
            self._found[slot] = method, self._with_opened(found)
        return self._found[slot][1]

    def beside_method(self, plan: Plan) -> list[Dependencies]:
        """What a plan depends on that its method does not show: the readers, and any layers."""
        found = {}
        for examples in (cohort.examples for cohort in plan.cohorts):
            for dependencies in (
                *self._layers(plan.method, examples),
                *map(self._reader, examples.recordings),
            ):
                found[dependencies.key] = dependencies
        return list(found.values())

    def unknowable(self, plan: Plan) -> str | None:
        """Why the plan's results cannot be cached, or None if they can."""
        own = [self.method(plan.method, features_only=only) for only in (False, True)]
        return next((x.unknowable for x in (*own, *self.beside_method(plan)) if x.unknowable), None)

    def revoke_changed(self) -> list[Fact]:
        """Find the user's files that changed during the run, and disown their results.

        Results may rest on either content of a file that changed meanwhile, so none is kept.
        """
        files = {fact: x for fact, x in self._search.states.items() if fact.kind == "file"}
        changed = [fact for fact, state in files.items() if has_changed(fact, state)]
        for fact in changed:
            mark = Entry(facts={"revoked": uuid.uuid4().hex})
            self._cache.put("checksums", digest(fact, files[fact]), mark)
        return changed

    def _remember_opened(self, opened: set[str]) -> None:
        """Note the files that the user's code read without naming them, before a run may die."""
        if not (new := opened - self._remembered):
            return
        self._remembered |= new
        named = {Path(fact.place) for fact in self._search.states if fact.kind == "file"}
        paths = set(map(Path, new)) - named - set(self._files)
        states = {}
        for path in paths:
            with suppress(OSError, UnknowableError):  # A temporary file is gone by now.
                if path.is_file() and named.isdisjoint(path.parents):
                    state, is_settled = content_of(path), _changed_at(path.stat()) < self._began
                    states[str(path)] = state if is_settled else ""
        for key in self._users_keys if states else ():
            noted = Entry(facts=states | self._opened(key))
            self._cache.put("checksums", digest(key, "opened"), noted)

    def identities(self, recordings: Sequence[Recording], cache: Cache) -> list[int]:
        """A number for each recording, which its copies share. They are kept in `cache`."""
        keys = self.signals(recordings)
        whole = digest("copies", keys, [self._reader(recording).key for recording in recordings])
        if known := cache.get("checksums", whole):
            return list(known.facts["identities"])
        new = {
            k: recording
            for k, recording in zip(keys, recordings, strict=True)
            if k not in self._signed
        }
        signed = self._workers.map(Signature.of, new.values(), len(new), "leakage check")
        self._signed.update(zip(new, signed, strict=True))
        distinct = list(dict.fromkeys(keys))
        first = dict(zip(distinct, originals([self._signed[key] for key in distinct]), strict=True))
        identities = [first[key] for key in keys]
        cache.put("checksums", whole, Entry(facts={"identities": identities}))
        return identities

    def dataset(self, dataset: Dataset) -> str:
        facts = [
            (recording.name, recording.patient, recording.case, recording.seizures)
            for recording in dataset.recordings
        ]
        return digest(self.signals(dataset.recordings), facts, dataset.segments)[:16]

    def is_official(self, dataset: Dataset) -> bool:
        if not dataset.official or dataset.simulated:
            return False
        files = self.files(dataset.checksums)
        return all(files[path] == checksum for path, checksum in dataset.checksums.items())

    def _layers(self, method: Method, examples: Examples) -> list[Dependencies]:
        """A network's layers are known only once a module is built."""
        if not isinstance(method, Network):
            return []
        n_channels = len(examples.recordings[0].channels)
        if (slot := (id(method), "layers", n_channels)) not in self._found:
            # torch's version stands for its classes, some of which it makes for one layer alone.
            kinds = (kind for layer in method.layer_classes(n_channels) for kind in layer.__mro__)
            own = [
                kind for kind in dict.fromkeys(kinds) if not kind.__module__.startswith("torch.")
            ]
            parts = [own, import_module("torch"), import_module("skorch")]
            self._found[slot] = method, self._through(parts, f"a layer of {type(method).__name__}")
        return [self._found[slot][1]]

    def _reader(self, recording: Recording) -> Dependencies:
        """Our sources' recipes are complete. A plugin's source is searched like a method."""
        sources = list(_sources_in(recording.source))
        parts = [type(x) if owner_of(type(x).__module__) == OURS else x for x in sources]
        if (slot := tuple(map(id, parts))) not in self._found:
            covered = [file] if (file := recording.source.file) else []
            self._found[slot] = parts, self._through(parts, "the dataset's source", covered)
        return self._found[slot][1]

    def _with_estimator(self, method: Method, parts: list[Any]) -> Dependencies:
        """Building an estimator imports scikit-learn, which takes as long as a cached run's work.

        While our code is as it was installed, our estimators follow from the other parts. So the
        key that includes one is kept in the user's cache folder, under the key that does not.
        """
        label, kept = type(method).__name__, Cache(cache_home(), "estimators")
        is_ours = owner_of(type(method).__module__) == OURS and method.classifier is None
        without = self._search.through(parts, label) if is_ours and _IS_UNPATCHED.get() else None
        if without and (known := kept.get("keys", without.key)):
            return replace(without, key=known.facts["key"], edition=known.facts["edition"])
        with suppress(NotImplementedError):  # Fitting will say what is missing.
            parts = [*parts, method.estimator(seed=0)]
        found = self._search.through(parts, label)
        if without and not found.unknowable and all(fact.kind != "file" for fact in found.facts):
            with suppress(OSError):  # The folder may be read-only.
                entry = Entry(facts={"key": found.key, "edition": found.edition})
                kept.put("keys", without.key, entry)
        return found

    def _through(self, thing: object, label: str, covered: Collection[Path] = ()) -> Dependencies:
        return self._with_opened(self._search.through(thing, label, covered))

    def _with_opened(self, found: Dependencies) -> Dependencies:
        if found.edition:
            self._users_keys.add(found.key)
            self._remembered.clear()
            self._workers.on_files_opened = self._remember_opened
        # The plain key holds for opened files as they first were, so only changes are added to it.
        facts, changes = dict(found.facts), {}
        for path, first in self._opened(found.key).items():
            with suppress(UnknowableError):
                facts[Fact("file", path)] = self._search.state(Fact("file", path))
            if (now := facts.get(Fact("file", path))) != first:
                changes[path] = now
        self._workers.expect(facts)
        files = sorted(pair for pair in facts.items() if pair[0].kind == "file")
        marks = filter(None, (self._cache.get("checksums", digest(*file)) for file in files))
        return replace(found, key=digest(found.key, changes, [mark.facts for mark in marks]))

    def _opened(self, key: str) -> dict[str, str]:
        noted = self._cache.get("checksums", digest(key, "opened"))
        return noted.facts if noted else {}


@contextmanager
def in_a_command(*, has_plugins: bool) -> Iterator[None]:
    """Note for the block whether any code of the user's can have changed our classifiers in memory.

    A program that calls the command line after importing them has imported scikit-learn too.
    """
    token = _IS_UNPATCHED.set(not has_plugins and "sklearn" not in sys.modules)
    try:
        yield
    finally:
        _IS_UNPATCHED.reset(token)


def method_key(method: Method, *, features_only: bool, known: Fingerprints) -> str:
    """Return a cache key that changes with all that a method depends on.

    The key is random if that cannot be told. With `features_only`, it ignores the keys that affect
    only training.
    """
    return known.method(method, features_only=features_only).key


def _sources_in(source: Source) -> Iterator[Source]:
    yield source
    if owner_of(type(source).__module__) == OURS:
        for value in vars(source).values():
            for part in value if isinstance(value, tuple | list) else [value]:
                if hasattr(type(part), "read") and hasattr(part, "recipe"):
                    yield from _sources_in(part)


def _changed_at(stat: os.stat_result) -> float:
    """On Windows, `st_ctime` is when the file was made."""
    return max(stat.st_mtime, stat.st_ctime)


def _checksum(cache: Cache, path: Path) -> str:
    try:
        stat = path.stat()
        key = digest(str(path), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino)
        if known := cache.get("checksums", key):
            return str(known.facts["sha256"])
        settled = time.time() - _changed_at(stat) > SETTLED_S
        checksum = file_sha256(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from error
    if settled:
        cache.put("checksums", key, Entry(facts={"sha256": checksum}))
    return checksum


def provenance(dataset: Dataset, fingerprints: Fingerprints) -> list[dict[str, Any]]:
    """Describe where the data came from, for each part of a joined dataset or for the whole.

    `contents` is the `contents_digest` of the files as they are on disk. `verified` says that they
    and their seizure lists match the publisher's checksums. `channels` and `rates` list each layout
    and each rate that occurs. Unlike a fingerprint, none of these depends on our code.
    """
    found = fingerprints.files([*dataset.checksums, *(r.source.file for r in dataset.recordings)])
    changed = {path.parent for path, known in dataset.checksums.items() if found[path] != known}
    parts: dict[str | None, list[Recording]] = defaultdict(list)
    for recording in dataset.recordings:
        parts[recording.part].append(recording)
    entries = []
    for own in parts.values():
        paths = [recording.source.file for recording in own]
        entries.append(
            {
                "contents": contents_digest(
                    (
                        recording.file.rpartition("/")[2],
                        recording.patient,
                        found[path] if path else None,
                    )
                    for recording, path in zip(own, paths, strict=True)
                ),
                "verified": all(
                    path and path in dataset.checksums and path.parent not in changed
                    for path in paths
                ),
                "channels": [list(layout) for layout in dict.fromkeys(r.channels for r in own)],
                "rates": sorted({float(recording.rate) for recording in own}),
            }
        )
    return entries


def contents_digest(files: Iterable[tuple[str, str | None, str | None]]) -> str:
    """The SHA-256 of the sorted lines "NAME PERSON SHA256", one for each file."""
    lines = sorted({f"{name} {person} {checksum}\n" for name, person, checksum in files})
    return hashlib.sha256("".join(lines).encode(errors="backslashreplace")).hexdigest()
