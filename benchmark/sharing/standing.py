"""Decide which packed runs may be ranked with which, by what their predictions hold.

Runs that claim the same data and protocol are held against a reference: a run of one's own, or
else what most authors sent. One that differs gets a fingerprint of its own, and so its own ranking.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from seizurebench.engine.cache import digest
from seizurebench.report.analysis.runs import Run
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.seconds import whole_seconds
from seizurebench.scoring.tested import TOO_SHORT
from seizurebench.sharing.claims import IRREGULAR, OTHER_DATA
from seizurebench.sharing.privacy import shared_facts

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Known:
    """Of one recording."""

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
        for each, tested in zip(predictions.recordings, is_tested.tolist(), strict=True):
            own, seconds = shared_facts(each), whole_seconds(each.duration_s)
            times = np.round([each.offset_s, *np.ravel(each.seizures)], 3).tolist()
            facts = [own[key] for key in ("file", "patient", "case")]
            facts += [seconds, times, predictions.segments, tested and is_cross]
            recordings[own["name"]] = Known(seconds, len(each.seizures), digest(facts))
        lengths = predictions.table["end_s"] - predictions.table["start_s"]
        return cls(recordings, float(lengths.min()))

    @property
    def key(self) -> str:
        return digest(sorted((name, each.facts) for name, each in self.recordings.items()))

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


def settled(runs: Sequence[Run], evidence_of: EvidenceOf) -> list[Run]:
    """The runs in their order. Those of one's own are never changed."""
    contests = _grouped(runs, lambda run: (run.contest, "second/accuracy" in run.metrics))
    changed: dict[str, Run] = {}
    for members in contests.values():
        if any(run.author for run in members):
            changed |= {run.key: run for run in _judged(members, evidence_of)}
    judged = [changed.get(run.key, run) for run in runs]
    return _named(_named(judged, "protocol"), "dataset")


def _judged(members: Sequence[Run], evidence_of: EvidenceOf) -> Iterable[Run]:
    # Runs of one's own that tested the same recordings say the same, so one of each is read.
    own = _grouped(
        (run for run in members if not run.author and not run.is_companion),
        lambda run: tuple((run.summary.scorecard.tested or {}).get("recordings", ())),
    )
    references = [(same[-1], found) for same in own.values() if (found := evidence_of(same[-1]))]
    regular = {}
    for run in filter(lambda run: run.author, members):
        if IRREGULAR not in run.marks and (evidence := evidence_of(run)):
            regular[run] = evidence
        else:
            yield _apart(run, run.key)

    def claim(run: Run) -> Hashable:
        return regular[run].key, run.summary.data.simulated

    sides = sorted(
        _grouped(regular, claim).values(),
        key=lambda side: (-_authors(side), -len(regular[side[0]].recordings)),
    )
    heads: list[tuple[Run, Evidence]] = []
    for side in sides:
        first, evidence = side[0], regular[side[0]]
        head = next(
            (
                each
                for each in (*references, *heads)
                if not evidence.difference(each[1])
                and (each in references or _is_simulated(each[0]) == _is_simulated(first))
            ),
            None,
        )
        if head is None:
            head = _most_claimed(side), evidence
            if own or heads:
                rivals = [*references, *heads]
                why = evidence.difference(rivals[0][1]) if rivals else None
                head = _apart(head[0], claim(first), why or "they are not the same"), evidence
            heads.append(head)
        yield from (_beside(run, regular[run], *head) for run in side)


def _apart(run: Run, key: object, why: str | None = None) -> Run:
    summary = run.summary
    fingerprint = digest(summary.data.fingerprint, key)[:16]
    sentence = f"It is ranked apart from other runs that name the same data, because {why}."
    return replace(
        run,
        summary=replace(
            summary,
            data=replace(summary.data, fingerprint=fingerprint),
            marks=summary.marks | ({OTHER_DATA: sentence} if why else {}),
        ),
    )


def _beside(run: Run, ours: Evidence, reference: Run, theirs: Evidence) -> Run:
    """A ranking shows one run's account of the data, so all get the reference's."""
    data = reference.summary.data
    left_out = [each for each in data.left_out if each["name"] not in ours.recordings]
    left_out += [
        {"name": name, "reason": TOO_SHORT, "patient": None, "seizures": each.seizures}
        for name, each in theirs.recordings.items()
        if name not in ours.recordings
    ]
    left_out += [e for e in data.left_out if e["reason"] != TOO_SHORT and e not in left_out]
    apart = {name: why for name, why in reference.summary.marks.items() if name == OTHER_DATA}
    marks = run.summary.marks | apart
    return replace(
        run, summary=replace(run.summary, data=replace(data, left_out=left_out), marks=marks)
    )


def _named(runs: Sequence[Run], group: str) -> list[Run]:
    """One label for each dataset or protocol, which no single file can change."""

    def subject(run: Run) -> str:
        return run.summary.data.fingerprint if group == "dataset" else run.contest

    labels, support = {}, {}
    for key, members in _grouped(runs, subject).items():
        own = [run for run in members if not run.author]
        labels[key] = own[-1].labels[group] if own else _agreed_label(members, group)
        support[key] = np.inf if own else _authors(members)
    if group == "dataset":
        for label, keys in _grouped(list(labels), labels.__getitem__).items():
            for key in keys:
                if any(support[key] < support[other] for other in keys):
                    labels[key] = f"{label} #{key[:6]}"
    return [
        replace(
            run, summary=replace(run.summary, labels={**run.labels, group: labels[subject(run)]})
        )
        if run.author
        else run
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


def _is_simulated(run: Run) -> bool:
    return run.summary.data.simulated


def _authors(runs: Iterable[Run]) -> int:
    return len({run.author for run in runs})


def _grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)
