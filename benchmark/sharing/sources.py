"""Gather a report's runs from workdirs and packs, and decide which may be ranked together.

Runs that claim the same data and protocol are held against a reference: a run of one's own, or
else what most authors sent. One that differs gets a fingerprint of its own, and so its own ranking.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from seizurebench.datasets.errors import InputError
from seizurebench.engine.caching.cache import digest
from seizurebench.report.analysis.runs import DAMAGE, Run, Unfinished, read_runs, read_timelines
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.seconds import whole_seconds
from seizurebench.scoring.tested import TOO_SHORT
from seizurebench.sharing.claims import IRREGULAR, OTHER_DATA, shared_facts, with_targets
from seizurebench.sharing.pack_file import is_pack
from seizurebench.terminal import printable, warn
from seizurebench.tracking import standard
from seizurebench.tracking.store import DEFAULT_EXPERIMENT, Store
from seizurebench.tracking.tags import CONTENT_TAG, ORIGIN_TAG, has_tags

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Known:
    """What a run's predictions say of one recording: its length, seizures and a digest."""

    seconds: int
    seizures: int
    facts: str
    """A digest of all that scoring uses of it."""


@dataclass(frozen=True)
class Evidence:
    """What a run's predictions say of its data."""

    recordings: Mapping[str, Known]
    window_s: float

    @classmethod
    def of(cls, predictions: Predictions, run: Run) -> Self:
        is_tested = np.bincount(predictions.codes, minlength=len(predictions.recordings)) > 0
        # Elsewhere the protocol decides what is tested, which `replay` has checked.
        is_cross = run.summary.config["protocol"].get("scheme") == "cross"
        recordings = {}
        for recording, tested in zip(predictions.recordings, is_tested.tolist(), strict=True):
            own, seconds = shared_facts(recording), whole_seconds(recording.duration_s)
            times = np.round([recording.offset_s, *np.ravel(recording.seizures)], 3).tolist()
            facts = [own[key] for key in ("file", "patient", "case", "part")]
            facts += [seconds, times, predictions.segments, tested and is_cross]
            recordings[own["name"]] = Known(seconds, len(recording.seizures), digest(facts))
        lengths = predictions.table["end_s"] - predictions.table["start_s"]
        return cls(recordings, float(lengths.min()))

    @property
    def key(self) -> str:
        return digest(sorted((name, known.facts) for name, known in self.recordings.items()))

    def difference(self, other: "Evidence") -> str | None:
        """The first recording in which they differ. Each may lack what its window outlasts."""
        for name in sorted(self.recordings.keys() | other.recordings.keys()):
            ours, theirs = self.recordings.get(name), other.recordings.get(name)
            if ours and theirs and ours != theirs:
                return f"the length, patient or seizures of {name} differ"
            if theirs and not ours and theirs.seconds >= self.window_s:
                return f"it lacks {name}"
            if ours and not theirs and ours.seconds >= other.window_s:
                return f"it adds {name}"
        return None


EvidenceOf = Callable[[Run], Evidence | None]


@dataclass
class _Side:
    """Packed runs that agree on the data, and the run whose account of them they all get."""

    reference: Run
    evidence: Evidence
    members: dict[Run, Evidence] = field(default_factory=dict)

    @property
    def support(self) -> float:
        return _authors(self.members) if self.reference.author else inf

    def admits(self, run: Run, evidence: Evidence) -> bool:
        is_alike = run.summary.data.simulated == self.reference.summary.data.simulated
        return (is_alike or not self.reference.author) and not evidence.difference(self.evidence)


def settled(runs: Sequence[Run], evidence_of: EvidenceOf) -> list[Run]:
    """Set apart the packed runs whose data differ from those that they claim to share.

    The runs keep their order, and one's own are never changed.
    """
    runs = [
        _with(run, config=with_targets(run.summary.config)) if run.author else run for run in runs
    ]
    own = defaultdict(list)
    for run in runs:
        if not run.author and not run.is_added_baseline:
            for claim in {_claim(run), _claim(run, by_standard=False)}:
                own[claim].append(run)
    changed = {
        run.key: run
        for claim, members in _grouped((run for run in runs if run.author), _claim).items()
        for run in _judged(members, own[claim], evidence_of)
    }
    judged = [changed.get(run.key, run) for run in runs]
    return _named(_named(judged, "protocol"), "dataset")


def _claim(run: Run, *, by_standard: bool = True) -> Hashable:
    """A standard is one task, whatever fingerprint a run gives its data."""
    found = standard.conformance(run.summary) if by_standard else None
    return (
        found.title
        if found and found.holds
        else (run.comparison_key, "second/accuracy" in run.metrics)
    )


def _judged(packed: Sequence[Run], own: Sequence[Run], evidence_of: EvidenceOf) -> Iterator[Run]:
    regular = {}
    for run in packed:
        if IRREGULAR not in run.marks and (evidence := evidence_of(run)):
            regular[run] = evidence
        else:
            yield _apart(run, run.key)
    # Runs of one's own that tested the same recordings say the same, so one of each is read.
    alike = _grouped(own, lambda r: tuple((r.summary.scorecard.tested or {}).get("recordings", ())))
    sides = [_Side(same[-1], found) for same in alike.values() if (found := evidence_of(same[-1]))]
    equal = _grouped(regular, lambda run: (regular[run].key, run.summary.data.simulated)).values()
    for same in sorted(
        equal, key=lambda same: (-_authors(same), -len(regular[same[0]].recordings))
    ):
        evidence = regular[same[0]]
        side = next((side for side in sides if side.admits(same[0], evidence)), None)
        if side is None:
            sides.append(side := _Side(_most_claimed(same), evidence))
        side.members |= {run: regular[run] for run in same}

    for side in sides:
        # Where as many authors say one thing as another, neither is believed.
        rivals = [rival for rival in sides if rival is not side and rival.support >= side.support]
        for run, evidence in side.members.items():
            run = _beside(run, evidence, side)
            if side.reference.author and (rivals or own):
                why = rivals and evidence.difference(rivals[0].evidence)
                run = _apart(run, side.reference.key, why or "they cannot be shown to be the same")
            yield run


def _with(run: Run, **changes: Any) -> Run:
    return replace(run, summary=replace(run.summary, **changes))


def _apart(run: Run, key: str, why: str | None = None) -> Run:
    data = run.summary.data
    data = replace(
        data,
        fingerprint=digest(data.fingerprint, key)[:16],
        official=False,
        provenance=[part | {"verified": False} for part in data.provenance],
    )
    sentence = f"It is ranked apart from other runs that name the same data, because {why}."
    return _with(run, data=data, marks=run.summary.marks | ({OTHER_DATA: sentence} if why else {}))


def _beside(run: Run, evidence: Evidence, side: _Side) -> Run:
    """What a run lacks is listed as too short for its window, whether or not it said so."""
    data = side.reference.summary.data
    left_out = [
        entry
        for entry in data.left_out
        if entry["reason"] != TOO_SHORT or entry["name"] not in evidence.recordings
    ]
    left_out += [
        {"name": name, "reason": TOO_SHORT, "patient": None, "seizures": known.seizures}
        for name, known in side.evidence.recordings.items()
        if name not in evidence.recordings
    ]
    return _with(run, data=replace(data, left_out=left_out))


def _named(runs: Sequence[Run], group: str) -> list[Run]:
    """One label for each dataset or protocol, which no single file can change."""

    def subject(run: Run) -> str:
        return run.summary.data.fingerprint if group == "dataset" else run.comparison_key

    labels, support = {}, {}
    for key, members in _grouped(runs, subject).items():
        own = [run for run in members if not run.author]
        labels[key] = own[-1].labels[group] if own else _agreed_label(members, group)
        believed = [run for run in members if {IRREGULAR, OTHER_DATA}.isdisjoint(run.marks)]
        support[key] = inf if own else _authors(believed)
    if group == "dataset":
        for label, keys in _grouped(list(labels), labels.__getitem__).items():
            for key in keys:
                if any(support[key] < support[other] for other in keys):
                    labels[key] = f"{label} #{key[:6]}"
    return [
        _with(run, labels={**run.labels, group: labels[subject(run)]}) if run.author else run
        for run in runs
    ]


def _agreed_label(runs: Sequence[Run], group: str) -> str:
    """What most authors call it; failing that its config's name, and failing that a neutral one."""
    for name in (lambda r: r.labels[group], lambda r: r.summary.config[group]["name"]):
        for label, own in _grouped(runs, name).items():
            if 2 * _authors(own) > _authors(runs):
                return str(label)
    return group


def _most_claimed(runs: Sequence[Run]) -> Run:
    return max(_grouped(runs, lambda run: repr(run.summary.data)).values(), key=_authors)[0]


def _authors(runs: Iterable[Run]) -> int:
    return len({run.author for run in runs})


def _grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def pack_files(paths: Sequence[Path]) -> Iterator[tuple[Path, str | None]]:
    """Each pack, and its name within the folder that was given, if it was found in one."""
    for path in paths:
        if path.is_file():
            yield path, None
        elif not path.is_dir():
            raise InputError(f"{path} is no file and no folder; give a pack or a folder of packs")
        else:
            inside = sorted(file.relative_to(path) for file in path.rglob("*"))
            shown = [e for e in inside if not any(p.startswith((".", "__MACOSX")) for p in e.parts)]
            packs = [file for file in shown if is_pack(path / file)]
            # A workdir is believed, so a folder of other people's files is never taken for one.
            if not packs and (path / "mlflow.db").exists():
                raise InputError(f"{path} holds no pack; if it is a workdir, give workdir={path}")
            if not packs:
                warn(f"{path} holds no pack.")
            yield from ((path / file, file.as_posix()) for file in packs)


def refusal(path: Path, error: InputError) -> str:
    """Return the line that tells the user why a pack was refused."""
    return printable(f"{path} is refused: {error}")


class Sources:
    """Collects the runs of a report from stores and from packs.

    A run that arrives twice is kept once, and by preference as one's own.
    """

    def __init__(self, experiments: Sequence[str], tags: Mapping[str, str]) -> None:
        self._experiments, self._tags = experiments, tags
        self._runs: dict[str, Run] = {}
        self._stores: dict[str, Store] = {}
        self._evidence: dict[str, Evidence] = {}
        self._unfinished: dict[object, Unfinished] = {}

    def add_store(self, store: Store) -> None:
        runs, unfinished = read_runs(store, self._experiments, self._tags)
        for run in runs:
            if self._runs.setdefault(run.tags.get(CONTENT_TAG, run.key), run) is run:
                self._stores[run.key] = store
        self._unfinished |= {stopped.run_id: stopped for stopped in unfinished}

    def add_packs(self, paths: Sequence[Path]) -> None:
        """A bad file is an error if it was named, and is only listed if it lay in a folder."""
        for path, name in pack_files(paths):
            # It imports scikit-learn's splitters, which a report without packs need not wait for.
            from seizurebench.sharing.unpacking import unpack

            try:
                found = {
                    unpacked.run: Evidence.of(unpacked.predictions, unpacked.run)
                    for unpacked in unpack(path)
                }
            except InputError as error:
                if name is None:
                    raise InputError(refusal(path, error)) from error
                warn(refusal(path, error))
                self._unfinished[path] = Unfinished("", name, "refused", str(error), "")
                continue
            for run in filter(self._is_wanted, found):
                self._runs.setdefault(run.key, run)
                self._evidence[run.key] = found[run]

    def runs(self) -> list[Run]:
        """One's own, oldest first, and then those of other people."""
        runs = list(self._runs.values())
        own = [run for run in runs if not run.author]
        if len(set(self._stores.values())) > 1:
            own.sort(key=lambda run: run.stored.info.start_time)
        ids = {run.run_id for run in own}
        others = [run for run in runs if run.author and run.tags.get(ORIGIN_TAG) not in ids]
        return settled([*own, *others], self._evidence_of) if others else own

    @property
    def unfinished(self) -> list[Unfinished]:
        return list(self._unfinished.values())

    def timelines(self, run: Run) -> list[dict[str, Any]]:
        store = self._stores.get(run.key)
        return read_timelines(store, run) if store else run.summary.scorecard.timelines

    def _is_wanted(self, run: Run) -> bool:
        is_named = (run.experiment or DEFAULT_EXPERIMENT) in self._experiments
        return (is_named or not self._experiments) and has_tags(run.stored, self._tags)

    def _evidence_of(self, run: Run) -> Evidence | None:
        if store := self._stores.get(run.key):
            with suppress(*DAMAGE), store.artifact(run.stored, "predictions.parquet") as path:
                return Evidence.of(Predictions.load(path), run)
        return self._evidence.get(run.key)
