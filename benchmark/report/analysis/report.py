"""Everything that a report says, before it takes the form of text or of a page."""

from collections.abc import Sequence
from dataclasses import dataclass

from seizurebench.report.analysis.gaps import Gap, gaps
from seizurebench.report.analysis.headlines import Headline, headlines
from seizurebench.report.analysis.overview import Overview, overview
from seizurebench.report.analysis.papers import Paper
from seizurebench.report.analysis.rankings import Ranking, rankings
from seizurebench.report.analysis.repetitions import latest
from seizurebench.report.analysis.runs import Run, Unfinished
from seizurebench.report.analysis.sweeps import Sweep, sweeps
from seizurebench.report.analysis.verdicts import Verdict, verdicts


@dataclass(frozen=True)
class Report:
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
    papers: Sequence[Paper], runs: Sequence[Run], unfinished: Sequence[Unfinished]
) -> Report:
    current = latest(runs)
    judged, fallen, swept = verdicts(papers, runs), gaps(papers, runs), sweeps(runs)
    boards, lines = rankings(current), headlines(papers, runs)
    ranked = {run for each in boards for run in each.runs}
    cited = {
        *(run.key for run in current),
        *(each.run for each in judged),
        *(run.key for each in lines for run in (each.run, each.unseen) if run),
        *(run.key for gap in fallen for run in (*gap.runs, gap.paper_protocol) if run),
        *(run.key for each in swept for run in (each.base, *(v.run for v in each.variants))),
    }
    return Report(
        papers=papers,
        runs=[run for run in runs if run.key in cited],
        rankings=boards,
        unranked=[run for run in current if run not in ranked and not run.is_companion],
        verdicts=judged,
        gaps=fallen,
        sweeps=swept,
        unfinished=unfinished,
        overview=overview(boards),
        headlines=lines,
    )
