"""Everything that a report says, before it takes the form of text or of a page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from seizurebench.datasets.errors import InputError
from seizurebench.report.analysis.gaps import Gap, gaps
from seizurebench.report.analysis.overview import Headline, Overview, headlines, overview
from seizurebench.report.analysis.papers import Paper
from seizurebench.report.analysis.rankings import Ranking, rankings
from seizurebench.report.analysis.rows import shared_alarms, without
from seizurebench.report.analysis.runs import Run, Unfinished, latest
from seizurebench.report.analysis.sweeps import Sweep, sweeps
from seizurebench.report.analysis.verdicts import Verdict, verdicts
from seizurebench.scoring.names import QUALITY_METRICS
from seizurebench.tracking.standard import with_marks


@dataclass(frozen=True)
class Report:
    """All that the runs show: rankings, verdicts on papers, leakage gaps and sweeps."""

    papers: Sequence[Paper]
    runs: Sequence[Run]
    """Every run that some part of the report refers to."""
    rankings: Sequence[Ranking]
    unranked: Sequence[Run]
    """Finished, but with no metric to rank by."""
    verdicts: Sequence[Verdict]
    gaps: Sequence[Gap]
    sweeps: Sequence[Sweep]
    unfinished: Sequence[Unfinished]
    overview: Overview
    headlines: Sequence[Headline]


def build_report(
    papers: Sequence[Paper],
    runs: Sequence[Run],
    unfinished: Sequence[Unfinished],
    rank_by: str | None = None,
) -> Report:
    """Analyse the runs and the papers into a report. `rank_by` names a metric to rank by."""
    if rank_by and rank_by not in QUALITY_METRICS:
        raise InputError(f"cannot rank by {rank_by}; choose from {', '.join(QUALITY_METRICS)}")
    runs = [_judged_anew(run) for run in runs]
    current = latest(runs)
    # Verdicts rest on a run's config and on its data's being official, which a pack only claims.
    own = [run for run in runs if not run.author]
    judged, fallen, swept = verdicts(papers, own), gaps(papers, own), sweeps(own)
    own_rankings, lines = rankings(current, rank_by), headlines(papers, own)
    ranked = {run.key: run for ranking in own_rankings for run in _as_ranked(ranking)}
    cited = {
        *(run.key for run in current),
        *(verdict.run for verdict in judged),
        *(run.key for headline in lines for run in (headline.run, headline.unseen) if run),
        *(run.key for gap in fallen for run in (*gap.runs, gap.paper_protocol) if run),
        *(run.key for sweep in swept for run in (sweep.base, *(v.run for v in sweep.variants))),
    }
    return Report(
        papers=papers,
        runs=[ranked.get(run.key, run) for run in runs if run.key in cited],
        rankings=own_rankings,
        unranked=[run for run in current if run.key not in ranked and not run.is_added_baseline],
        verdicts=judged,
        gaps=fallen,
        sweeps=swept,
        unfinished=unfinished,
        overview=overview(own_rankings),
        headlines=lines,
    )


def _judged_anew(run: Run) -> Run:
    summary = with_marks(run.summary)
    return run if summary is run.summary else replace(run, summary=summary)


def _as_ranked(ranking: Ranking) -> list[Run]:
    """Its runs. A budget that all of them have is no part of their names."""
    runs = [run for row in ranking.runs for run in row.members]
    shared = {"alarms.budget_per_day"} & set(shared_alarms(runs))

    def renamed(run: Run) -> Run:
        labels = {**run.labels, "method": without(run.labels["method"], shared)}
        return replace(run, summary=replace(run.summary, labels=labels))

    return [renamed(run) for run in runs] if shared else runs
