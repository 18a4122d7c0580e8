"""Each paper in a line: its headline, ours under its protocol, and ours on unseen patients."""

from collections.abc import Sequence
from dataclasses import dataclass

from seizurebench.report.analysis.papers import Claim, Paper
from seizurebench.report.analysis.runs import Run
from seizurebench.report.analysis.verdicts import (
    Verdict,
    candidates,
    closest,
    follows_protocol,
    judge,
    our_value,
)
from seizurebench.scoring.leakage import UNSEEN_PATIENT


@dataclass(frozen=True)
class Headline:
    verdict: Verdict
    """From a run under the paper's protocol."""
    run: Run | None
    unseen: Run | None
    unseen_value: float | None


def headlines(papers: Sequence[Paper], runs: Sequence[Run]) -> list[Headline]:
    return [_headline(paper, claim, runs) for paper in papers for claim in paper.headlines()]


def _headline(paper: Paper, claim: Claim, runs: Sequence[Run]) -> Headline:
    own = [run for run in candidates(paper, claim.table, runs) if our_value(claim, run) is not None]
    run = closest(paper, [claim], [run for run in own if follows_protocol(paper, run)])

    def distance(other: Run) -> tuple[int, ...]:
        data = other.summary.data
        is_same = run is not None and data.fingerprint == run.summary.data.fingerprint
        return not is_same, other.summary.config["dataset"]["name"] != paper.data, -data.seizures

    unseen = min(
        (r for r in own if r.summary.leakage == UNSEEN_PATIENT), key=distance, default=None
    )
    value = our_value(claim, unseen) if unseen else None
    return Headline(judge(paper, claim, run), run, unseen, value)
