"""The fall from a paper's number, through its own protocol, to unseen recordings and patients."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from seizurebench.report.papers import Paper
from seizurebench.report.rankings import dataset_names
from seizurebench.report.runs import Run
from seizurebench.report.verdicts import follows_protocol
from seizurebench.scoring.leakage import UNSEEN_PATIENT, UNSEEN_RECORDING

METRIC = "example/accuracy"
"""The one number that all the papers give."""


@dataclass(frozen=True)
class Gap:
    dataset: str
    method: str
    published: float | None
    paper_protocol: Run | None
    unseen_recording: Run | None
    unseen_patient: Run | None

    @property
    def steps(self) -> dict[str, Run | None]:
        return {
            "paper's protocol": self.paper_protocol,
            UNSEEN_RECORDING: self.unseen_recording,
            UNSEEN_PATIENT: self.unseen_patient,
        }

    @property
    def marks(self) -> list[str]:
        found = {mark for run in self.steps.values() if run for mark in run.marks}
        return [mark for mark in ("baseline", "simulated", "partial") if mark in found]


def gaps(papers: Sequence[Paper], runs: Sequence[Run]) -> list[Gap]:
    """A row for each dataset and method, from runs with the method's own settings."""
    paper_of = {paper.method: paper for paper in papers}
    names = dataset_names(runs)
    rows = defaultdict(list)
    for run in reversed(runs):
        paper = paper_of.get(run.method)
        as_published = paper and run.experiment and run.experiment == paper.experiment
        changed = any(key.startswith("method") for key in run.summary.departures)
        if run.summary.data.training_fingerprint or "external" in run.marks:
            continue
        if (as_published and not changed) or run.labels["method"] == run.method:
            rows[_dataset_of(run, bool(as_published), names), run.method].append(run)
    found = [_gap(*key, paper_of.get(key[1]), own) for key, own in rows.items()]
    return sorted(
        (gap for gap in found if any(gap.steps.values())),
        key=lambda gap: ("simulated" in gap.marks, gap.dataset, gap.published is None, gap.method),
    )


def _dataset_of(run: Run, as_published: bool, names: dict[str, str]) -> str:
    """A paper's own choice of files belongs beside the runs on the whole of that dataset."""
    if as_published and not any(key.startswith("dataset") for key in run.summary.departures):
        return str(run.summary.config["dataset"]["name"])
    return names[run.summary.data.fingerprint]


def _gap(dataset: str, method: str, paper: Paper | None, runs: list[Run]) -> Gap:
    def at_level(level: str) -> Run | None:
        own = [run for run in runs if run.summary.leakage == level]
        return min(own, key=_unusualness, default=None)

    under_paper = None
    if paper is not None:
        where = paper.tables[0].where.items() if paper.tables else ()
        own = [
            run
            for run in runs
            if run.summary.config["protocol"]["name"] == paper.protocol.name
            and all(
                run.summary.config["method"].get(k.removeprefix("method.")) == v for k, v in where
            )
        ]
        under_paper = min(
            own,
            key=lambda run: (not follows_protocol(paper, run), run.experiment != paper.experiment),
            default=None,
        )
    published = paper.accuracy if paper else None
    return Gap(
        dataset,
        method,
        published,
        under_paper,
        at_level(UNSEEN_RECORDING),
        at_level(UNSEEN_PATIENT),
    )


def _unusualness(run: Run) -> tuple[bool, ...]:
    protocol = run.labels["protocol"]
    is_variant = run.labels["method"] != run.method
    return (
        is_variant,
        protocol not in ("recordwise", "patientwise"),
        "(" in protocol,
        run.is_companion,
    )
