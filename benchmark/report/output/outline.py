"""Every table and figure of a report, named and arranged as the page shows them."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from seizurebench.engine.caching.cache import digest
from seizurebench.report.analysis.gaps import Gap, by_subject
from seizurebench.report.analysis.papers import Paper
from seizurebench.report.analysis.rankings import Ranking
from seizurebench.report.analysis.report import Report
from seizurebench.report.analysis.runs import Run
from seizurebench.report.analysis.sweeps import Sweep
from seizurebench.report.analysis.verdicts import OVER_PATIENTS
from seizurebench.report.figures.figure import Figure, Palette
from seizurebench.report.figures.rankings import RankingFigures, leaders
from seizurebench.report.figures.studies import gap_figure, own_figures, sweep_figures
from seizurebench.report.tables import details as detail_tables
from seizurebench.report.tables import main as tables
from seizurebench.report.tables.cells import Table
from seizurebench.report.tables.main import headline_table, overview_table
from seizurebench.report.tables.papers import gap_tables, szcore_table, verdict_table
from seizurebench.report.tables.rankings import nedc_table, part_table

MAX_MAIN_FIGURES = 8
LEAKAGE_GAP = "fall"
"""The kind of the leakage gap's table and figure, as it stands in the names of exported files."""


@dataclass(frozen=True)
class Part:
    """The tables and figures about one thing, by kind."""

    stem: str
    """Safe in a file name, and the same from one report to the next."""
    tables: Mapping[str, Table] = field(default_factory=dict)
    figures: Mapping[str, Figure] = field(default_factory=dict)

    def name(self, kind: str) -> str:
        return f"{self.stem}-{slug(kind)}"


@dataclass(frozen=True)
class Outline:
    """All the tables and figures of a report, in parts that follow the page's sections."""

    rankings: Sequence[tuple[Ranking, Part]]
    """The one to show first comes first."""
    gaps: Sequence[tuple[str, Part]]
    papers: Sequence[tuple[Paper, Part]]
    sweeps: Sequence[tuple[Sweep, Part]]
    runs: Part
    overview: Part

    @property
    def parts(self) -> Iterator[Part]:
        yield from (self.overview, self.runs)
        for group in (self.gaps, self.sweeps, self.papers, self.rankings):
            yield from (part for _, part in group)

    @property
    def tables(self) -> dict[str, Table]:
        return {part.name(k): t for part in self.parts for k, t in part.tables.items() if t.rows}

    @property
    def figures(self) -> dict[str, Figure]:
        return {
            part.name(kind): figure
            for part in self.parts
            for kind, figure in part.figures.items()
            if figure.is_drawn
        }

    @property
    def main_figures(self) -> dict[str, Figure]:
        """The few figures that a plain report draws, because drawing takes time."""
        parts = [part for _, part in self.rankings]
        comparing = (
            "ranking",
            "false-alarms",
            "szcore",
            "roc",
            "precision-recall",
            "patients",
            "cost",
        )
        wanted = [
            *((part, LEAKAGE_GAP) for _, part in self.gaps[:1]),
            *((part, kind) for part in parts[:1] for kind in comparing),
            *((part, next(iter(part.figures))) for _, part in self.sweeps),
            *((part, "ranking") for part in parts[1:]),
        ]
        drawn = [(p.name(k), p.figures[k]) for p, k in wanted if p.figures[k].is_drawn]
        return dict(drawn[:MAX_MAIN_FIGURES])


def build_outline(report: Report) -> Outline:
    """Make every table and figure of a report, without drawing or writing any."""
    palette = Palette(run.method for run in report.runs)
    return Outline(
        rankings=[(ranking, _ranking(ranking, palette)) for ranking in report.overview.rankings],
        gaps=_gaps(report.gaps, palette),
        papers=[(paper, _paper(paper, report)) for paper in report.papers],
        sweeps=[(sweep, _sweep(sweep)) for sweep in report.sweeps if sweep.is_ablation],
        runs=_runs(report),
        overview=_overview(report),
    )


def slug(text: str) -> str:
    """Turn a text into at most 60 lower-case ASCII letters, digits and hyphens, for a name."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall(r"[a-z0-9]+", letters))[:60].strip("-")


def _stem(title: str, *identity: object) -> str:
    """The digest tells apart titles that differ only in what a file name cannot hold."""
    return "-".join(filter(None, [slug(title), digest(*identity)[:8]]))


def _overview(report: Report) -> Part:
    own = {"overview": overview_table(report.overview)}
    return Part("all", own | {"headlines": headline_table(report.headlines)} if report.runs else {})


def _ranking(ranking: Ranking, palette: Palette) -> Part:
    charts, best = RankingFigures(ranking, palette), leaders(ranking)
    return Part(
        _stem(f"{ranking.dataset} {ranking.protocol}", ranking.key),
        {
            "ranking": detail_tables.leaderboard_table(ranking),
            "parts": part_table(ranking),
            "nedc": nedc_table(ranking),
            "comparisons": detail_tables.comparison_table(ranking),
            "patients": detail_tables.patient_table(ranking, best),
            "szcore": szcore_table(ranking),
            "left-out": detail_tables.left_out_table(ranking),
        },
        {
            "ranking": charts.intervals(),
            "roc": charts.roc(),
            "precision-recall": charts.precision_recall(),
            "false-alarms": charts.false_alarms(),
            "szcore": charts.szcore(),
            "cost": charts.cost(),
            "patients": charts.patients(),
            **_own(ranking.runs),
        },
    )


def _own(runs: Sequence[Run]) -> dict[str, Figure]:
    """The figures of one run of each method: the first, and with default settings if any has."""
    ordered = sorted(runs, key=lambda run: run.labels["method"] != run.method)
    first = {run.method: run for run in reversed(ordered) if run.summary.charts}
    return {
        f"own-{index}-{number}-{method}": figure
        for index, (method, run) in enumerate(sorted(first.items()), start=1)
        for number, figure in enumerate(own_figures(run), start=1)
    }


def _gaps(gaps: Sequence[Gap], palette: Palette) -> list[tuple[str, Part]]:
    """Real data first, and of those the table with the most steps measured."""
    found = []
    for name, own in sorted(
        by_subject(gaps).items(),
        key=lambda pair: ("simulated" in pair[1][0].marks, -sum(len(g.runs) for g in pair[1])),
    ):
        (table,) = gap_tables(own)
        figure = gap_figure(table.title, own, palette)
        table = replace(table, title=f"The leakage gap in balanced accuracy: {table.title}")
        found.append((name, Part(_stem(name, name), {LEAKAGE_GAP: table}, {LEAKAGE_GAP: figure})))
    return found


def _paper(paper: Paper, report: Report) -> Part:
    own = [verdict for verdict in report.verdicts if verdict.paper == paper.title]
    own.sort(key=lambda verdict: (verdict.ours is None, not verdict.is_overall))
    overall = [verdict for verdict in own if verdict.row in ("all", *OVER_PATIENTS)]
    patients = [verdict for verdict in own if verdict.row not in ("all", *OVER_PATIENTS)]
    title = f"{paper.method}: {paper.title}"
    return Part(
        _stem(f"paper {paper.method}", paper.title),
        {
            "verdicts": verdict_table(title, overall),
            "patients": verdict_table(f"{title}, by patient", patients),
        },
    )


def _sweep(sweep: Sweep) -> Part:
    base = sweep.base
    note = "The first row holds the base's scores, and the others hold differences from it."
    return Part(
        _stem(sweep.name, base.tags["sweep"], base.tags["sweep_position"]),
        {"sweep": replace(tables.sweep_table(sweep), notes=[note])},
        sweep_figures(sweep),
    )


def _runs(report: Report) -> Part:
    unranked = tables.unranked_table(report.unranked)
    return Part(
        "runs",
        {
            "finished": detail_tables.run_table(report.runs),
            "unranked": replace(unranked, title="Finished, but not ranked"),
            "unfinished": detail_tables.unfinished_table(report.unfinished),
        },
        _own(report.unranked[::-1]),
    )
