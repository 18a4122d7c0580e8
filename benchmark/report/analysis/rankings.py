"""Rank the runs that did the same work, and say whether their order can be trusted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import TypeVar

from seizurebench.engine.caching.cache import digest
from seizurebench.engine.execution.reach import AHEAD
from seizurebench.report.analysis.comparisons import compare
from seizurebench.report.analysis.metrics import (
    ALARM_SHARE,
    AT_BUDGET,
    FALSE_ALARMS,
    METRIC_NAMES,
    PATIENT_AUROC,
    POOLED_AUROC,
    is_over_budget,
    lower_is_better,
    why_not_shown,
)
from seizurebench.report.analysis.rows import Row, apart_from_seed, rows_of
from seizurebench.report.analysis.runs import HONESTY, Run
from seizurebench.scoring.leakage import NOT_CHECKED, SHORTCUT
from seizurebench.scoring.statistics.comparisons import LEVEL, Comparison, Standings
from seizurebench.scoring.tested import MAX_STRAY_SHARE, same_seconds
from seizurebench.tracking.standard import NONSTANDARD, conformance

MEANINGS = {
    AT_BUDGET: "the share of a patient's seizures that is found at 12 false alarms a day, as a "
    "mean over patients. It is read from the test data's curve over all thresholds",
    PATIENT_AUROC: "each patient's own AUROC over seconds, as a mean over patients",
    POOLED_AUROC: "AUROC over all tested seconds, pooled",
    FALSE_ALARMS: "false alarms a day of background, fewest first, for no seizure was tested",
}
"""In the order of preference, in which they also break ties."""
AnyRun = TypeVar("AnyRun", bound=Run)

MAX_COMPARED = 30
"""Only so many leaders are compared, with the baselines, for the pairs grow with the square."""
OF_THE_DATA = ("leaky", "simulated", "partial")
UNSHAPED = "unshaped alarms"
NO_BLIND = "No run here has the blind baseline, which a new run with baselines=true adds."


@dataclass(frozen=True)
class Criterion:
    """The metric that a ranking goes by, and the sentence that tells the reader why."""

    metric: str
    why: str
    is_seizure_free: bool = False

    @property
    def name(self) -> str:
        return METRIC_NAMES.get(self.metric, self.metric)

    @property
    def counts_alarms(self) -> bool:
        return not self.metric.startswith(("patient/", "second/", "example/"))

    def ranks(self, run: Run) -> bool:
        return not why_not_shown(run, self.metric)


def criterion_for(runs: Sequence[Run], rank_by: str | None = None) -> Criterion | None:
    """Choose the metric to rank some runs by, or return None if none will do.

    A run that is outdated, over budget or from a pack cannot take the metric away from the rest.
    """
    passed_over = ""
    if rank_by:
        if not all(reasons := [why_not_shown(run, rank_by) for run in runs]):
            order = ", lowest first" if lower_is_better(rank_by) else ""
            return Criterion(rank_by, f"Ranked by {rank_by}{order}, as asked.")
        passed_over = f" {rank_by} is undefined: {reasons[0]}."
    for metric, meaning in MEANINGS.items():
        lacking = [run for run in runs if why_not_shown(run, metric)]
        excused = [r for r in lacking if r.is_outdated or r.author or is_over_budget(r, metric)]
        current = [run for run in lacking if run not in excused]
        is_measured = len(lacking) < len(runs) or any(is_over_budget(r, metric) for r in runs)
        if is_measured and not current:
            is_calm = metric == FALSE_ALARMS
            remark = "" if is_calm else passed_over
            return Criterion(metric, f"Ranked by {meaning}.{remark}", is_calm)
        run = (current or lacking)[0]
        whose = f" for {run.labels['method']}" if len(lacking) < len(runs) else ""
        passed_over += f" {METRIC_NAMES[metric]} is undefined{whose}: {why_not_shown(run, metric)}."
    return None


def best_first(runs: Sequence[AnyRun], criterion: Criterion) -> list[AnyRun]:
    """Sort runs by a criterion, from best to worst.

    Ties go by the metrics that would have ranked next.
    """
    usual = list(MEANINGS)
    later = usual[usual.index(criterion.metric) :] if criterion.metric in usual else usual
    metrics = (criterion.metric, *later, ALARM_SHARE)

    def badness(run: Run, metric: str) -> float:
        if why_not_shown(run, metric):
            return inf
        return comparable(run, metric) * (1 if lower_is_better(metric) else -1)

    return sorted(runs, key=lambda run: ([badness(run, m) for m in metrics], run.labels["method"]))


def comparable(run: Run, metric: str) -> float:
    """Return a run's metric, rounded so that ties are seen as ties.

    Equal means of different patients' values can differ in their last bits.
    """
    return round(run.metrics[metric], 12)


@dataclass(frozen=True)
class Ranking:
    """Runs that were tested on the same seconds, in order, with the tests between them."""

    key: str
    dataset: str
    protocol: str
    leakage: str
    runs: Sequence[Row]
    """Best first. Those that lack the ranked metric come last."""
    criterion: Criterion
    standings: Standings
    """By run key. In a pair, the better ranked run comes first."""
    check: tuple[str, str] | None = None
    """`shortcut` or `not checked`, and the reason. None if the blind baseline found nothing."""
    shaping: str | None = None
    """How all its runs turn scores into alarms, if the ranked metric depends on that."""
    standard: str | None = None
    """The standard benchmark that all its runs keep to."""
    test_set: int | None = None
    """From 1, where the runs of one protocol were tested on different seconds."""

    @property
    def comparisons(self) -> Sequence[Comparison]:
        return self.standings.pairs

    @property
    def has_shortcut(self) -> bool:
        return self.check is not None and self.check[0] == SHORTCUT

    @cached_property
    def reference(self) -> Row:
        """The row that speaks for the data: our own if any is, and one that left out least."""
        return min(self.runs, key=lambda run: (bool(run.author), len(run.too_short)))

    @cached_property
    def marks(self) -> list[str]:
        shared = [mark for mark in self._telling(self.reference) if mark in OF_THE_DATA]
        all_depart = all(NONSTANDARD in run.marks for run in self.runs)
        return [
            *shared,
            *([NONSTANDARD] if all_depart else []),
            *([SHORTCUT] if self.has_shortcut else []),
        ]

    def marks_of(self, run: Run) -> list[str]:
        """Return those marks of a run that the ranking as a whole does not have."""
        return [mark for mark in self._telling(run) if mark not in self.marks]

    def _telling(self, run: Run) -> list[str]:
        """A standard's files are a whole, though they are a part of their source."""
        return [mark for mark in run.marks if not (self.standard and mark == "partial")]

    def against_leader(self, run: Run) -> Comparison | None:
        pair = self.runs[0].key, run.key
        return next(
            (
                comparison
                for comparison in self.comparisons
                if (comparison.first, comparison.second) == pair
            ),
            None,
        )

    def may_be_best(self, run: Run) -> bool | None:
        """Tell whether the tests leave it open that this run is the best.

        It is None if the run was not tested, or if a shortcut would make the answer misleading.
        """
        p = None if self.has_shortcut else self.standings.p_best.get(run.key)
        return None if p is None else p >= LEVEL

    def beats_baselines(self, run: Run) -> bool | None:
        p = None if self.has_shortcut else self.standings.p_baselines.get(run.key)
        return None if p is None else p < LEVEL

    @cached_property
    def ranks(self) -> dict[Row, int]:
        """The rank of each run that has the ranked metric. Equal scores share a rank."""
        metric, first = self.criterion.metric, dict[float, int]()
        return {
            run: first.setdefault(comparable(run, metric), position)
            for position, run in enumerate(self.runs, start=1)
            if self.criterion.ranks(run)
        }

    @cached_property
    def shown(self) -> list[Row]:
        """The runs with a rank, and the tools that have none because they are over budget."""
        metric = self.criterion.metric
        return [run for run in self.runs if run in self.ranks or is_over_budget(run, metric)]


def rankings(runs: Sequence[Run], rank_by: str | None = None) -> list[Ranking]:
    """Group the runs that did the same work, and rank each group.

    `rank_by` is a metric to go by wherever it can be shown, in place of the usual one.
    """
    by_comparison = defaultdict(list)
    for run in runs:
        if "second/accuracy" in run.metrics:
            by_comparison[run.comparison_key].append(run)
    names = dataset_names(runs)
    found = [
        ranking for own in by_comparison.values() for ranking in _rankings_of(own, names, rank_by)
    ]
    return sorted(
        found,
        key=lambda ranking: (
            "simulated" in ranking.marks,
            ranking.dataset,
            HONESTY.index(ranking.leakage),
            ranking.protocol,
        ),
    )


def dataset_names(runs: Sequence[Run]) -> dict[str, str]:
    """A name for each data fingerprint. Different data under one label get told apart."""
    own_last = sorted(runs, key=lambda run: not run.author)
    labels = {run.summary.data.fingerprint: run.labels["dataset"] for run in own_last}
    taken = list(labels.values())
    return {
        fingerprint: label if taken.count(label) == 1 else f"{label} #{fingerprint[:6]}"
        for fingerprint, label in labels.items()
    }


def _rankings_of(runs: list[Run], names: dict[str, str], rank_by: str | None) -> Iterator[Ranking]:
    """Comparable runs are set apart by their standard, their test set and their alarms."""
    comparison_key, check = runs[0].comparison_key, _check(runs)
    for standard, members in _by_standard(runs).items():
        test_sets = _with_seeds_joined(_by_tested_seconds(members))
        for number, group in enumerate(test_sets, start=1):
            for shaping, own in _by_shaping(group, rank_by).items():
                apart = ([number] if number > 1 else []) + ([standard] if standard else [])
                apart += [shaping] if shaping not in (None, UNSHAPED) else []
                key = digest(comparison_key, *apart)[:16] if apart else comparison_key
                if ranking := _ranking(key, own, names, rank_by):
                    test_set = number if len(test_sets) > 1 else None
                    yield replace(
                        ranking, check=check, shaping=shaping, standard=standard, test_set=test_set
                    )


def _by_standard(runs: Sequence[Run]) -> dict[str | None, list[Run]]:
    """A baseline goes with the runs that it was scored for."""

    def terms(run: Run) -> str:
        return digest(run.summary.config["seed"], run.summary.config["alarms"])

    claims = {run: conformance(run.summary) for run in runs if not run.is_added_baseline}
    kept = {run: claim.title for run, claim in claims.items() if claim and claim.holds}
    by_terms = {terms(run): title for run, title in kept.items()}
    groups = defaultdict(list)
    for run in runs:
        groups[by_terms.get(terms(run)) if run.is_added_baseline else kept.get(run)].append(run)
    return groups


def _check(runs: Sequence[Run]) -> tuple[str, str] | None:
    """A shortcut lies in the data and the protocol, so one run's finding holds for all."""
    own = [run.summary.marks for run in runs if not run.author]
    if found := [marks[SHORTCUT] for marks in own if SHORTCUT in marks]:
        return SHORTCUT, found[0]
    blind = [run.summary.marks for run in runs if run.is_baseline("blind")]
    if any(NOT_CHECKED not in marks for marks in blind):
        return None
    return NOT_CHECKED, blind[0][NOT_CHECKED] if blind else NO_BLIND


def _by_shaping(runs: list[Run], rank_by: str | None) -> dict[str | None, list[Run]]:
    """Smoothing alone can move a score of alarms by more than methods differ."""
    criterion = criterion_for(runs, rank_by)
    if criterion is None or not criterion.counts_alarms:
        return {None: runs}
    groups: dict[str | None, list[Run]] = defaultdict(list)
    for run in runs:
        groups[_shaping(run)].append(run)
    return groups


def _shaping(run: Run) -> str:
    alarms = run.summary.config["alarms"]
    is_chosen = alarms.get("budget_per_day") is not None
    neutral = {"merge_s": 0} | ({} if is_chosen else {"smooth_s": 1, "min_duration_s": 0})
    given = {key: float(alarms.get(key, usual)) for key, usual in neutral.items()}
    words = [f"{key}={value:g}" for key, value in given.items() if value != neutral[key]]
    return ", ".join((["alarms chosen in training"] if is_chosen else []) + words) or UNSHAPED


def _with_seeds_joined(test_sets: list[list[Run]]) -> list[list[Run]]:
    """Where a seed draws the test set, sets on which the very same methods ran are one."""
    joined: dict[object, list[Run]] = {}
    for number, runs in enumerate(test_sets):
        slot: object = frozenset(map(apart_from_seed, runs))
        seeds = {run.summary.config["seed"] for run in runs}
        if any(run.summary.config["seed"] in seeds for run in joined.get(slot, ())):
            slot = number
        joined.setdefault(slot, []).extend(runs)
    return list(joined.values())


def _by_tested_seconds(runs: Sequence[Run]) -> list[list[Run]]:
    """Groups in which every two runs were tested on the same seconds."""
    alike = defaultdict(list)
    for run in sorted(runs, key=lambda run: (bool(run.author), run.is_added_baseline)):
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


def _ranking(
    key: str, members: list[Run], names: dict[str, str], rank_by: str | None
) -> Ranking | None:
    rows = rows_of(members)
    if (criterion := criterion_for(rows, rank_by)) is None:
        return None
    rows = best_first(rows, criterion)
    # What is won by reading ahead must not rule out a method that keeps to its window.
    fair = [row for row in rows if criterion.ranks(row) and AHEAD not in row.marks]
    compared = [
        row for place, row in enumerate(fair) if place < MAX_COMPARED or row.is_added_baseline
    ]
    first = min(rows, key=lambda row: bool(row.author)).summary
    dataset, protocol = names[first.data.fingerprint], first.labels["protocol"]
    standings = compare(compared, criterion.metric)
    return Ranking(key, dataset, protocol, first.leakage, rows, criterion, standings)
