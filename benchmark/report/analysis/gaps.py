"""What leakage adds to a score: one method, split in a leaky way and in honest ones."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from seizurebench.config.values import flattened
from seizurebench.report.analysis.papers import Paper
from seizurebench.report.analysis.rankings import dataset_names
from seizurebench.report.analysis.runs import Run
from seizurebench.report.analysis.verdicts import follows_protocol
from seizurebench.scoring.leakage import LEAKY, SHORTCUT, UNSEEN_PATIENT, UNSEEN_RECORDING

METRIC = "example/balanced_accuracy"
"""Plain accuracy would reward a detector that never alarms."""
POOLED, PER_PATIENT = "pooled", "per patient"
WINDOWS = "windows"
SCHEMES = ("leave_one_out", "kfold", "holdout")
"""Those that train on most and test on all come first, for they differ in leakage alone."""


@dataclass(frozen=True)
class Gap:
    """One method's runs at each leakage level, which show what leakage adds to its score.

    The runs share their data, the method's settings, the pooling of patients and the kind of
    example.
    """

    dataset: str
    pooling: str
    """Whether one model serves all patients, or each has their own."""
    examples: str
    label: str
    method: str
    published: float | None
    """The paper's plain accuracy with these settings, if it pools patients in this way."""
    paper_protocol: Run | None
    steps: dict[str, Run | None]
    """By leakage level."""

    @property
    def subject(self) -> str:
        kind = f" · {self.examples}" if self.examples != WINDOWS else ""
        return f"{self.dataset} · {self.pooling}{kind}"

    @property
    def runs(self) -> list[Run]:
        return [run for run in self.steps.values() if run]

    @property
    def marks(self) -> list[str]:
        found = {mark for run in self.runs for mark in run.marks}
        return [mark for mark in ("baseline", "simulated", "partial", SHORTCUT) if mark in found]


def gaps(papers: Sequence[Paper], runs: Sequence[Run]) -> list[Gap]:
    """Find the leakage gaps among runs with a method's default settings, or with its paper's."""
    paper_of = {paper.method: paper for paper in papers}
    names = dataset_names(runs)
    labels = {run.method for run in runs}
    labels |= {
        run.labels["method"] for run in runs if _is_as_published(paper_of.get(run.method), run)
    }
    rows = defaultdict(list)
    for run in reversed(runs):
        data, label = run.summary.data, run.labels["method"]
        if data.training_fingerprint or "external" in run.marks:
            continue
        if label in labels and METRIC in run.metrics:
            rows[names[data.fingerprint], _pooling(run), _examples(run), label].append(run)
    found = [_gap(key, paper_of.get(own[0].method), own) for key, own in rows.items()]
    return sorted(
        (gap for gap in found if gap.runs),
        key=lambda gap: (
            "simulated" in gap.marks, gap.dataset, gap.examples != WINDOWS, gap.examples,
            gap.pooling != POOLED, "baseline" in gap.marks, gap.label,
        ),
    )  # fmt: skip


def by_subject(gaps: Sequence[Gap]) -> dict[str, list[Gap]]:
    """The gaps that may stand in one table."""
    found = defaultdict(list)
    for gap in gaps:
        found[gap.subject].append(gap)
    return dict(found)


def _is_as_published(paper: Paper | None, run: Run) -> bool:
    changed = any(key.startswith("method") for key in run.summary.changed_keys)
    return bool(paper and run.experiment and run.experiment == paper.experiment and not changed)


def _pooling(run: Run) -> str:
    return PER_PATIENT if run.summary.config["protocol"].get("per_patient") else POOLED


def _examples(run: Run) -> str:
    protocol = run.summary.config["protocol"]
    kind = "windows of epochs" if protocol.get("epochs") else WINDOWS
    if "second/accuracy" not in run.metrics:
        kind = "whole epochs"
    if protocol.get("controls") == "after":
        kind += " with the controls after"
    # What SMOTE makes before the split is tested too.
    return kind + (" and synthetic examples" if protocol.get("oversample_before_split") else "")


def _gap(key: tuple[str, str, str, str], paper: Paper | None, runs: list[Run]) -> Gap:
    def at_level(level: str) -> Run | None:
        own = [run for run in runs if run.summary.leakage == level]
        return min(own, key=_unusualness, default=None)

    published = under_paper = None
    if paper and paper.protocol.per_patient == (key[1] == PER_PATIENT):
        config = flattened(runs[0].summary.config)
        own = [
            c
            for c in paper.headlines()
            if c.table.headline and c.table.where.items() <= config.items()
        ]
        published = own[0].value if own else paper.accuracy
        under_paper = min(
            (run for run in runs if follows_protocol(paper, run)),
            key=lambda run: run.experiment != paper.experiment,
            default=None,
        )
    steps = {level: at_level(level) for level in (LEAKY, UNSEEN_RECORDING, UNSEEN_PATIENT)}
    return Gap(*key, runs[0].method, published, under_paper, steps)


def _unusualness(run: Run) -> tuple[int, ...]:
    scheme = run.summary.config["protocol"].get("scheme")
    return (
        SCHEMES.index(scheme) if scheme in SCHEMES else len(SCHEMES),
        "(" in run.labels["protocol"],
        run.is_added_baseline,
    )
