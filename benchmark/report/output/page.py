"""index.html: one file that holds its styles, scripts, data and chart library."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from seizurebench.config.values import described, flattened
from seizurebench.report.analysis.rankings import Ranking
from seizurebench.report.analysis.report import Report
from seizurebench.report.analysis.runs import DAMAGE, Run
from seizurebench.report.figures.studies import timeline_figures
from seizurebench.report.output.outline import Outline, slug
from seizurebench.report.tables.cells import Cell, full_name, mark_text, marked, metric_cell
from seizurebench.report.tables.findings import finding
from seizurebench.report.tables.rankings import ranking_title, set_apart_by, title_of
from seizurebench.scoring.names import QUALITY_METRICS
from seizurebench.tracking.tags import SERIES

FIGURE_BYTES = 6_000_000
TIMELINE_BYTES = 6_000_000
DOWNLOAD_BYTES = 2_000_000
MARKS = {
    "leaky": "The model was trained on signal that it was tested on, or on signal beside it, so "
    "the scores overstate what a new recording would get.",
    "simulated": "The signals are synthetic, and say nothing about patients.",
    "partial": "Only a part of the dataset was scored.",
    "shortcut": "A detector that reads no EEG does clearly better than chance here, so a high "
    "score need not come from finding seizures.",
    "nonstandard": "It departs from the standard benchmark that it names, and is ranked apart.",
    "baseline": "A simple reference, scored on the same splits.",
    "external": "Another tool's detections. What it was trained on cannot be checked.",
    "rescored": "Saved predictions, scored again with other alarm settings.",
}

ReadTimelines = Callable[[Run], Sequence[Mapping[str, Any]]]


@dataclass
class _Budget:
    """Bounds what is embedded, so that the page stays quick however many runs there are."""

    left: int

    def embed(self, content: object) -> str | None:
        """JSON for a script element, or None from the first content that does not fit."""
        if self.left > 0:
            text = _json(content)
            self.left -= len(text)
        return text if self.left > 0 else None


def render_page(
    report: Report,
    outline: Outline,
    table_files: Mapping[str, Mapping[str, str]],
    read_timelines: ReadTimelines,
    *,
    limited_to: str = "",
) -> str:
    """Return the leaderboard as the text of one self-contained HTML page.

    `limited_to` names the filter that the report was limited by.
    """
    rankings = [ranking for ranking, _ in outline.rankings]
    shown_first = {part.name(kind) for _, part in outline.rankings[:1] for kind in part.figures}
    shown_first |= {part.name(kind) for _, part in outline.rankings[:1] for kind in part.tables}
    figures = _embedded(outline.figures, shown_first, FIGURE_BYTES)
    environment = Environment(
        loader=FunctionLoader(_template),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": Cell.of, "mark_text": mark_text, "slug": slug}
    environment.globals |= {
        "figures": figures,
        "downloads": _embedded(table_files, shown_first, DOWNLOAD_BYTES),
        "marks": MARKS,
    }
    return environment.get_template("page.html").render(
        report=report,
        outline=outline,
        limited_to=limited_to,
        choices=_choices(rankings),
        ranking_title=ranking_title,
        finding=finding,
        title_of=title_of,
        set_apart_by=set_apart_by,
        verdict_counts={
            paper.title: Counter(v.verdict for v in report.verdicts if v.paper == paper.title)
            for paper in report.papers
        },
        details=_json({run.key: _details(run) for run in report.runs}),
        timelines=_timelines(rankings, read_timelines),
        inline=lambda name: Markup(_template(name)),
        plotly=_plotly() if report.runs else "",
        made=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC by seizurebench {version('seizurebench')}",
    )


def _embedded(contents: Mapping[str, object], first: set[str], size: int) -> dict[str, str]:
    budget = _Budget(size)
    names = sorted(contents, key=lambda name: name not in first)
    return {name: text for name in names if (text := budget.embed(contents[name]))}


def _choices(rankings: Sequence[Ranking]) -> dict[str, list[tuple[str, str]]]:
    """For each dataset, its rankings' keys and labels."""
    by_dataset = defaultdict(list)
    for ranking in rankings:
        level = [ranking.leakage, *set_apart_by(ranking)]
        by_dataset[ranking.dataset].append((ranking.key, marked(ranking.protocol, level)))
    found = {}
    for dataset, own in by_dataset.items():
        counts = Counter(label for _, label in own)
        found[dataset] = [(k, f"{t} #{k[:6]}" if counts[t] > 1 else t) for k, t in own]
    return found


def _details(run: Run) -> dict[str, object]:
    summary, data = run.summary, run.summary.data
    facts = {
        "Run id": run.run_id,
        "Scored as": ("a baseline of that run, on its splits" if run.is_added_baseline else ""),
        "Data fingerprint": data.fingerprint,
        "Training data fingerprint": data.training_fingerprint,
        "Trained on, as its user states": run.trained_on,
        "Tested on": summary.leakage,
        "Author, as the pack states": run.author,
        "Channels": summary.seen and ", ".join(summary.seen.channels),
        "Rates in Hz": summary.seen and ", ".join(f"{rate:g}" for rate in summary.seen.rates),
        **{f"Marked {mark}": why for mark, why in summary.marks.items()},
        "Versions": ", ".join(
            f"{name.removeprefix('version.')} {number}"
            for name, number in sorted(run.stored.data.tags.items())
            if name.startswith("version.")
        ),
    }
    others = sorted(run.metrics.keys() - set(QUALITY_METRICS))
    cells = {
        name: metric_cell(run, name, spell_interval=True)
        for name in (*QUALITY_METRICS, *others)
        if not name.startswith(SERIES)
    }
    return {
        "title": marked(full_name(run), run.marks),
        "command": summary.command,
        "facts": {name: value for name, value in facts.items() if value},
        "metrics": {name: f"{c}: {c.why}" if c.why else c for name, c in cells.items()},
        "choices": _fold_choices(run),
        "config": flattened(summary.config),
    }


def _fold_choices(run: Run) -> dict[str, str]:
    choices = run.summary.scorecard.choices
    repeated, found = any(choice["repeat"] for choice in choices), {}
    for choice in choices:
        name = f"Fold {choice['fold']}" + (f" of repeat {choice['repeat']}" if repeated else "")
        chosen = {"method": choice["settings"], "alarms": choice["alarms"]}
        found[name] = described(flattened({key: own for key, own in chosen.items() if own}))
    return found


def _timelines(rankings: Sequence[Ranking], read: ReadTimelines) -> dict[str, str]:
    """By run key. Every ranking's best run has its turn before any second best."""
    budget = _Budget(TIMELINE_BYTES)
    found: dict[str, str] = {}
    own_first = [
        sorted(ranking.runs, key=lambda run: run.is_added_baseline) for ranking in rankings
    ]
    placed = [pair for runs in own_first for pair in enumerate(runs)]
    for _, run in sorted(placed, key=lambda pair: pair[0]):
        withheld = run.summary.scorecard.withheld
        # One reason for both means that no events were scored at all.
        why = withheld.get("event/sensitivity")
        if run.is_added_baseline or (why and why == withheld.get("event/fp_per_day")):
            continue
        recordings, note = _embed_timelines(run, read, budget)
        found[run.key] = Markup('{{"note":{},"recordings":[{}]}}').format(
            _json(note), Markup(",").join(recordings)
        )
    return found


def _embed_timelines(run: Run, read: ReadTimelines, budget: _Budget) -> tuple[list[str], str]:
    way_out = "left out to keep this page small; limit the report with --experiment or --tag."
    if budget.left <= 0:
        return [], f"This run's timelines are {way_out}"
    try:
        figures = list(timeline_figures(run, read(run)))
    except DAMAGE as error:
        return [], f"No timelines: this run's timelines.json cannot be read ({error})."
    kept = [text for figure in figures if (text := budget.embed(figure))]
    if len(kept) < len(figures):
        return kept, f"{len(figures) - len(kept)} of {len(figures)} recordings are {way_out}"
    return kept, ("No timelines were stored with this run." if not figures else "")


def _json(content: object) -> Markup:
    """No text in it can end the script element that holds it."""
    text = json.dumps(content, separators=(",", ":"), default=vars)
    if "NaN" in text or "Infinity" in text:
        # A config may hold .inf, which JSON cannot.
        text = json.dumps(json.loads(text, parse_constant=str), separators=(",", ":"))
    return Markup(text.replace("<", r"\u003c"))


def _template(name: str) -> str:
    return (files("seizurebench.report.output") / "templates" / name).read_text(encoding="utf-8")


def _plotly() -> Markup:
    from plotly.offline import get_plotlyjs

    return Markup(get_plotlyjs().replace("</script", r"<\/script"))
