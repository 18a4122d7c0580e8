"""All rankings at once: which run stands for each method, and its mean rank."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from seizurebench.report.analysis.rankings import Ranking
from seizurebench.report.analysis.rows import Row
from seizurebench.report.analysis.runs import HONESTY
from seizurebench.scoring.leakage import SHORTCUT


@dataclass(frozen=True)
class Overview:
    rankings: Sequence[Ranking]
    """The most telling first."""
    entries: dict[str, dict[str, Row]]
    """By method, the best first, and then by the ranking's key."""
    averaged: Sequence[Ranking]
    mean_ranks: dict[str, float]
    """Over `averaged`, among the methods that are in all of them."""


def overview(rankings: Sequence[Ranking]) -> Overview:
    ordered = sorted(rankings, key=_dullness)
    entries: dict[str, dict[str, Row]] = {}
    for ranking in ordered:
        for run in _representatives(ranking):
            entries.setdefault(run.entrant, {})[ranking.key] = run
    ours = [each for each in ordered if not each.reference.author] or ordered
    averaged = _well_attended(_one_for_each_real_dataset(ours))
    everywhere = [
        method
        for method, own in entries.items()
        if all(own.get(each.key) in each.ranks for each in averaged)
    ]
    mean_ranks = {}
    if len(averaged) > 1 and len(everywhere) > 1:
        ranks = [_midranks([r.ranks[entries[m][r.key]] for m in everywhere]) for r in averaged]
        mean_ranks = dict(zip(everywhere, map(fmean, zip(*ranks, strict=True)), strict=True))
    methods = list(entries)
    # Otherwise the first ranking's order stays, or a leader that skipped a set would come last.
    if len(mean_ranks) == len(methods):
        methods.sort(key=mean_ranks.__getitem__)
    return Overview(
        ordered, {m: entries[m] for m in methods}, averaged if mean_ranks else [], mean_ranks
    )


def _dullness(ranking: Ranking) -> tuple[int, ...]:
    methods = {run.method for run in ranking.runs}
    marks, is_seizure_free = ranking.marks, ranking.criterion.is_seizure_free
    honesty = HONESTY.index(ranking.leakage)
    doubts = "simulated" in marks, "leaky" in marks, ranking.has_shortcut, is_seizure_free
    return *doubts, not ranking.standard, honesty, -len(methods)


def _well_attended(rankings: Sequence[Ranking]) -> list[Ranking]:
    """One run on a further dataset must not cost all other methods their mean rank."""
    counts = [
        sum(bool(run.author) == bool(each.reference.author) for run in _representatives(each))
        for each in rankings
    ]
    return [each for each, count in zip(rankings, counts, strict=True) if 2 * count > max(counts)]


def _midranks(ranks: Sequence[int]) -> list[float]:
    """From 1 without gaps. Equal ones share the mean of their places."""
    return [sum(other < own for other in ranks) + (ranks.count(own) + 1) / 2 for own in ranks]


def _representatives(ranking: Ranking) -> list[Row]:
    """A method's defaults where they were run, for its best variant is picked on the test data."""
    shown = ranking.shown
    plain_first = sorted(shown, key=lambda run: not run.is_plain)
    chosen = {run.entrant: run for run in reversed(plain_first)}
    return [run for run in shown if chosen[run.entrant] is run]


def _one_for_each_real_dataset(ordered: Sequence[Ranking]) -> list[Ranking]:
    """Other settings make no other dataset, and a set without seizures rewards silence."""
    found: dict[str, Ranking] = {}
    for each in ordered:
        is_doubtful = {"simulated", "leaky", SHORTCUT} & set(each.marks)
        if not (is_doubtful or each.criterion.is_seizure_free):
            dataset = each.reference.summary.config["dataset"]
            found.setdefault(str([dataset.get(key) for key in ("name", "path", "parts")]), each)
    return list(found.values())
