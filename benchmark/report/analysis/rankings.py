"""Rank the runs that did the same work, and say whether their order can be trusted."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from seizurebench.engine.cache import digest
from seizurebench.report.analysis.comparisons import compare
from seizurebench.report.analysis.criteria import Criterion, best_first, comparable, criterion_for
from seizurebench.report.analysis.runs import HONESTY, Run
from seizurebench.scoring.paired import Comparison
from seizurebench.scoring.tested import MAX_STRAY_SHARE, same_seconds

MAX_COMPARED = 30
"""Only so many leaders are compared, for the pairs grow with the square."""


@dataclass(frozen=True)
class Ranking:
    key: str
    dataset: str
    protocol: str
    leakage: str
    runs: Sequence[Run]
    """Best first. Those of an earlier release that lack the ranked metric come last."""
    criterion: Criterion
    comparisons: Sequence[Comparison]
    """Between run keys, the better ranked one first."""
    test_set: int | None = None
    """From 1, where the runs of one protocol were tested on different seconds."""

    @property
    def marks(self) -> list[str]:
        return [mark for mark in self.runs[0].marks if mark in ("leaky", "simulated", "partial")]

    def against_leader(self, run: Run) -> Comparison | None:
        pair = self.runs[0].key, run.key
        return next((each for each in self.comparisons if (each.first, each.second) == pair), None)

    @cached_property
    def ranks(self) -> dict[Run, int]:
        """Of the runs that have the ranked metric. Equal scores share a rank."""
        metric, first = self.criterion.metric, dict[float, int]()
        return {
            run: first.setdefault(comparable(run, metric), position)
            for position, run in enumerate(self.runs, start=1)
            if metric in run.metrics
        }


def rankings(runs: Sequence[Run]) -> list[Ranking]:
    contests = defaultdict(list)
    for run in runs:
        if "second/accuracy" in run.metrics:
            contests[run.contest].append(run)
    names = dataset_names(runs)
    found = []
    for contest, members in contests.items():
        groups = _by_tested_seconds(members)
        for number, group in enumerate(groups, start=1):
            key = contest if number == 1 else digest(contest, number)[:16]
            if ranking := _ranking(key, group, names):
                found.append(replace(ranking, test_set=number) if len(groups) > 1 else ranking)
    return sorted(
        found,
        key=lambda each: (
            "simulated" in each.marks, each.dataset, HONESTY.index(each.leakage), each.protocol
        ),
    )  # fmt: skip


def dataset_names(runs: Sequence[Run]) -> dict[str, str]:
    """A name for each data fingerprint. Different data under one label get told apart."""
    labels = {run.summary.data.fingerprint: run.labels["dataset"] for run in runs}
    taken = list(labels.values())
    return {
        fingerprint: label if taken.count(label) == 1 else f"{label} #{fingerprint[:6]}"
        for fingerprint, label in labels.items()
    }


def _by_tested_seconds(runs: Sequence[Run]) -> list[list[Run]]:
    """Groups in which every two runs were tested on the same seconds."""
    alike = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.is_companion):
        card = run.summary.scorecard
        alike[digest(card.tested or [card.scored_s, run.summary.config["seed"]])].append(run)
    groups: list[list[list[Run]]] = []
    for own in alike.values():
        for group in groups:
            if all(_tested_alike(own[0], other[0]) for other in group):
                group.append(own)
                break
        else:
            groups.append([own])
    return [[run for own in group for run in own] for group in groups]


def _tested_alike(first: Run, second: Run) -> bool:
    ours, theirs = first.summary.scorecard, second.summary.scorecard
    if ours.tested and theirs.tested:
        return same_seconds(ours.tested, theirs.tested)
    # Version 1 kept only their count. In two schemes they depend on more than data and protocol.
    scheme = first.summary.config["protocol"].get("scheme")
    if scheme == "first_examples":
        return abs(ours.scored_s - theirs.scored_s) <= MAX_STRAY_SHARE * ours.scored_s
    seeds = {run.summary.config["seed"] for run in (first, second)}
    return scheme != "holdout" or len(seeds) == 1


def _ranking(key: str, members: list[Run], names: dict[str, str]) -> Ranking | None:
    if (criterion := criterion_for(members)) is None:
        return None
    runs = best_first(members, criterion)
    compared = [run for run in runs[:MAX_COMPARED] if criterion.metric in run.metrics]
    leader = runs[0].summary
    dataset, protocol = names[leader.data.fingerprint], leader.labels["protocol"]
    comparisons = compare(compared, criterion.metric).pairs
    return Ranking(key, dataset, protocol, leader.leakage, runs, criterion, comparisons)
