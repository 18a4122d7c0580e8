"""The content of results.json."""

from dataclasses import asdict
from typing import Any

from seizurebench.report.analysis.gaps import METRIC as GAP_METRIC
from seizurebench.report.analysis.metrics import why_not_shown
from seizurebench.report.analysis.rankings import Ranking
from seizurebench.report.analysis.report import Report
from seizurebench.report.analysis.rows import Row
from seizurebench.report.analysis.runs import Run
from seizurebench.report.tables.findings import finding

FORMAT_VERSION = 3


def as_results(report: Report) -> dict[str, Any]:
    """Return a report as the content of results.json, whose parts refer to runs by `key`."""
    return {
        "format_version": FORMAT_VERSION,
        "runs": [_run(run) for run in report.runs if not run.is_added_baseline],
        "baselines": [_run(run) for run in report.runs if run.is_added_baseline],
        "rankings": [_ranking(ranking) for ranking in report.rankings],
        "unranked": [run.key for run in report.unranked],
        "published": [asdict(verdict) for verdict in report.verdicts],
        "headlines": [
            asdict(headline.verdict)
            | {
                "unseen": headline.unseen
                and {"run": headline.unseen.key, "value": headline.unseen_value}
            }
            for headline in report.headlines
        ],
        "mean_ranks": {
            "rankings": [ranking.key for ranking in report.overview.averaged],
            "methods": report.overview.mean_ranks,
        },
        "gaps": [
            {
                "dataset": gap.dataset,
                "method": gap.method,
                "label": gap.label,
                "scope": gap.pooling,
                "examples": gap.examples,
                "marks": gap.marks,
                "metric": GAP_METRIC,
                "published": gap.published,
                "steps": {
                    step: run and {"run": run.key, "value": run.metrics[GAP_METRIC]}
                    for step, run in ({"paper's protocol": gap.paper_protocol} | gap.steps).items()
                },
            }
            for gap in report.gaps
        ],
        "sweeps": [
            {
                "name": sweep.name,
                "base": sweep.base.key,
                "variants": [
                    {
                        "run": variant.run.key,
                        "change": variant.change,
                        "differences": {k: asdict(d) for k, d in variant.differences.items()},
                    }
                    for variant in sweep.variants
                ],
            }
            for sweep in report.sweeps
        ],
        "unfinished": [asdict(unfinished) for unfinished in report.unfinished],
    }


def _ranking(ranking: Ranking) -> dict[str, Any]:
    metric = ranking.criterion.metric
    check, why = ranking.check or ("passed", "")
    named = ("key", "dataset", "protocol", "leakage", "test_set", "marks", "shaping", "standard")
    return {
        **{name: getattr(ranking, name) for name in named},
        "shortcut_check": {"result": check, "why": why},
        "metric": metric,
        "why": ranking.criterion.why,
        "runs": [run.key for run in ranking.runs],
        "ranks": [ranking.ranks.get(run) for run in ranking.runs],
        "rows": [_row(ranking, row) for row in ranking.runs],
        "finding": finding(ranking),
        "compared_metric": metric,
        "comparisons": [asdict(comparison) for comparison in ranking.comparisons],
    }


def _row(ranking: Ranking, row: Row) -> dict[str, Any]:
    metric, tests = ranking.criterion.metric, ranking.standings
    return {
        "label": row.labels["method"],
        "runs": [run.key for run in row.members],
        "seeds": row.seeds,
        "value": row.metrics[metric] if row in ranking.ranks else None,
        "why_missing": why_not_shown(row, metric) or None,
        "interval": row.summary.scorecard.intervals.get(metric),
        "spread": row.spread(metric),
        "may_be_best": ranking.may_be_best(row),
        "p_best": tests.p_best.get(row.key),
        "beats_baselines": ranking.beats_baselines(row),
        "p_baselines": tests.p_baselines.get(row.key),
    }


def _run(run: Run) -> dict[str, Any]:
    summary, card = run.summary, run.summary.scorecard
    return {
        "key": run.key,
        "run_id": run.run_id,
        **{group: summary.config[group]["name"] for group in ("method", "dataset", "protocol")},
        "experiment": run.experiment,
        "labels": summary.labels,
        "author": run.author or None,
        "marks": run.marks,
        "why_marked": summary.marks,
        "seen": summary.seen and asdict(summary.seen),
        "leakage": summary.leakage,
        "metrics": dict(run.metrics),
        "intervals": card.intervals,
        "withheld": card.withheld,
        "patients": card.patients,
        "parts": card.parts,
        "choices": card.choices,
        "data": asdict(summary.data),
        "command": summary.command,
        "config": summary.config,
    }
