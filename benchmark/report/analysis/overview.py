"""All rankings and all papers at once: each method's mean rank, and each paper's headline."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from seizurebench.report.analysis.papers import Claim, Paper
from seizurebench.report.analysis.rankings import Ranking
from seizurebench.report.analysis.rows import Row
from seizurebench.report.analysis.runs import HONESTY, Run
from seizurebench.report.analysis.verdicts import (
    Verdict,
    candidates,
    closest,
    follows_protocol,
    judge,
    our_value,
)
from seizurebench.scoring.leakage import SHORTCUT, UNSEEN_PATIENT


@dataclass(frozen=True)
class Headline:
    """A paper's main number beside ours, under its own protocol and on unseen patients."""

    verdict: Verdict
    """From a run under the paper's protocol."""
    run: Run | None
    unseen: Run | None
    unseen_value: float | None


def headlines(papers: Sequence[Paper], runs: Sequence[Run]) -> list[Headline]:
    """Set each paper's main numbers beside the runs that best match them."""
    return [_headline(paper, claim, runs) for paper in papers for claim in paper.headlines()]


def _headline(paper: Paper, claim: Claim, runs: Sequence[Run]) -> Headline:
    own = [run for run in candidates(paper, claim.table, runs) if our_value(claim, run) is not None]
    run = closest(paper, [claim], [run for run in own if follows_protocol(paper, run)])

    def distance(other: Run) -> tuple[int, ...]:
        data = other.summary.data
        is_same = run is not None and data.fingerprint == run.summary.data.fingerprint
        is_papers = other.summary.config["dataset"]["name"] == paper.data
        return SHORTCUT in other.marks, not is_same, not is_papers, -data.seizures

    unseen = min(
        (r for r in own if r.summary.leakage == UNSEEN_PATIENT), key=distance, default=None
    )
    value = our_value(claim, unseen) if unseen else None
    return Headline(judge(paper, claim, run), run, unseen, value)


@dataclass(frozen=True)
class Overview:
    """Each method's entry in every ranking, and its mean rank over the main ones."""

    rankings: Sequence[Ranking]
    """The most telling first."""
    entries: dict[str, dict[str, Row]]
    """By method, the best first, and then by the ranking's key."""
    averaged: Sequence[Ranking]
    mean_ranks: dict[str, float]
    """Over `averaged`, among the methods that are in all of them."""


def overview(rankings: Sequence[Ranking]) -> Overview:
    """Gather the rankings into one overview, with a single entry for each method in each."""
    ordered = sorted(rankings, key=_dullness)
    entries: dict[str, dict[str, Row]] = {}
    for ranking in ordered:
        for run in _representatives(ranking):
            entries.setdefault(run.entrant, {})[ranking.key] = run
    ours = [ranking for ranking in ordered if not ranking.reference.author] or ordered
    averaged = _well_attended(_one_for_each_real_dataset(ours))
    everywhere = [
        method
        for method, own in entries.items()
        if all(own.get(ranking.key) in ranking.ranks for ranking in averaged)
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
        sum(bool(run.author) == bool(ranking.reference.author) for run in _representatives(ranking))
        for ranking in rankings
    ]
    return [
        ranking for ranking, count in zip(rankings, counts, strict=True) if 2 * count > max(counts)
    ]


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
    for ranking in ordered:
        is_doubtful = {"simulated", "leaky", SHORTCUT} & set(ranking.marks)
        if not (is_doubtful or ranking.criterion.is_seizure_free):
            dataset = ranking.reference.summary.config["dataset"]
            found.setdefault(str([dataset.get(key) for key in ("name", "path", "parts")]), ranking)
    return list(found.values())
