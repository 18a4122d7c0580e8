"""Set each published number beside ours, and say what that shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median

from seizurebench.config.values import flattened
from seizurebench.report.analysis.papers import Claim, Paper, PublishedTable
from seizurebench.report.analysis.runs import Run

REPRODUCED = "reproduced"
NOT_REPRODUCED = "not reproduced"
OTHER_DATA = "measured on other data"
NOT_RUN = "not run"
ARITHMETIC = "arithmetic checked"

OVER_PATIENTS: dict[str, Callable[[list[float]], float]] = {
    "mean": fmean, "median": median, "min": min, "max": max,
}  # fmt: skip


@dataclass(frozen=True)
class Verdict:
    """One published number beside ours, and whether it counts as reproduced."""

    paper: str
    method: str
    origin: str
    variant: str | None
    row: str
    """all, mean, min, max, or a patient."""
    metric: str
    label: str
    published: float
    at_most: bool
    tolerance: float
    inconsistent: str | None
    command: str
    verdict: str = NOT_RUN
    ours: float | None = None
    difference: float | None = None
    note: str = ""
    run: str | None = None
    leaky: bool = False
    caveat: str | None = None

    @property
    def is_overall(self) -> bool:
        return self.row in ("all", "mean", "median")


def verdicts(papers: Sequence[Paper], runs: Sequence[Run]) -> list[Verdict]:
    """Judge every number of every paper against the run that comes closest to its setup."""
    found = []
    for paper in papers:
        for table in paper.tables:
            claims = [claim for claim in paper.claims() if claim.table is table]
            run = closest(paper, claims, candidates(paper, table, runs))
            found += [judge(paper, claim, run) for claim in claims]
    return found


def follows_protocol(paper: Paper, run: Run) -> bool:
    """Tell whether a run has the paper's protocol, and pools patients as the paper does."""
    protocol = run.summary.config["protocol"]
    return (protocol["name"], protocol.get("per_patient", False)) == (
        paper.protocol.name,
        paper.protocol.per_patient,
    )


def candidates(paper: Paper, table: PublishedTable, runs: Sequence[Run]) -> list[Run]:
    """The runs that may stand beside a table's numbers, the latest first."""
    experiment = table.experiment or paper.experiment
    where = {"method.name": paper.method} | table.where
    found = []
    for run in reversed(runs):
        if run.method != where["method.name"] or run.is_added_baseline:
            continue
        if {"simulated", "external", "rescored"} & set(run.marks):
            continue
        if "example/balanced_accuracy" in run.summary.scorecard.withheld:
            continue  # Its test data lack a class.
        is_plain = run.labels["method"] == run.method and run.experiment is None
        config = flattened(run.summary.config)
        if all(config.get(key) == value for key, value in where.items()) and (
            (experiment and run.experiment == experiment) or (is_plain and not table.experiment)
        ):
            found.append(run)
    return found


def closest(paper: Paper, claims: Sequence[Claim], runs: Sequence[Run]) -> Run | None:
    """Choose the run whose data and protocol are most like the paper's.

    One run gives all of a table's numbers, so that its rows can be read together.
    """

    def distance(run: Run) -> tuple[int, ...]:
        config, data = run.summary.config, run.summary.data
        testable = [c for c in claims if not _why_not_own(paper, c, run)]
        return (
            -sum(our_value(claim, run) is not None for claim in testable),
            config["dataset"]["name"] != paper.data,
            config["dataset"]["name"] == paper.data and not data.official,
            not follows_protocol(paper, run),
            run.experiment != (claims[0].table.experiment or paper.experiment),
            config["protocol"]["name"] != paper.protocol.name,
            data.training_fingerprint is not None,
            len(run.summary.changed_keys),
            -data.seizures,
        )

    return min(runs, key=distance, default=None) if claims else None


def judge(paper: Paper, claim: Claim, run: Run | None) -> Verdict:
    """Compare one published number with a run's, or say why that cannot be done."""
    column, table = claim.column, claim.table
    verdict = Verdict(
        paper=paper.title,
        method=paper.method,
        origin=table.origin,
        variant=table.variant,
        row=claim.row,
        metric=column.metric,
        label=column.label or column.metric.partition("/")[2].replace("/", " ").replace("_", " "),
        published=claim.value,
        at_most=column.at_most,
        tolerance=claim.tolerance,
        inconsistent=column.inconsistent or table.inconsistent.get(claim.row),
        command=_command(paper, table),
    )
    if run is None or (ours := our_value(claim, run)) is None:
        return replace(verdict, note=_why_not_measured(paper, claim, run))
    difference = ours - claim.value
    agrees = (difference if column.at_most else abs(difference)) <= claim.tolerance + 1e-12
    if column.arithmetic and not any(key.startswith("method") for key in run.summary.changed_keys):
        outcome = ARITHMETIC if agrees else NOT_REPRODUCED
        note = "Added up from the paper's own operation counts, so no data could change it"
    elif why := _why_not_own(paper, claim, run):
        outcome, note = OTHER_DATA, f"{run.labels['dataset']}, {run.labels['protocol']}: {why}"
    else:
        outcome, note = REPRODUCED if agrees else NOT_REPRODUCED, ""
    return replace(
        verdict,
        verdict=outcome,
        ours=ours,
        difference=difference,
        note=". ".join(filter(None, [note, table.caveat])),
        run=run.key,
        leaky="leaky" in run.marks,
        caveat=table.caveat,
    )


def our_value(claim: Claim, run: Run) -> float | None:
    """Return a run's counterpart of a published number, or None if it has none."""
    metric, patients = claim.column.metric, run.summary.scorecard.patients

    def read(value: float) -> float:
        return 1 - value if claim.column.complement else value

    if claim.row == "all" or (claim.row == "mean" and not patients):
        return read(run.metrics[metric]) if metric in run.metrics else None
    values = {
        name: read(patient[metric]) for name, patient in patients.items() if metric in patient
    }
    if claim.row in OVER_PATIENTS:
        return OVER_PATIENTS[claim.row](list(values.values())) if values else None
    return values.get(claim.row)


def _why_not_own(paper: Paper, claim: Claim, run: Run) -> str | None:
    """Why the run is not the paper's own experiment on the paper's own data."""
    data, config = run.summary.data, run.summary.config
    if claim.table.incomparable:
        return claim.table.incomparable
    if paper.data is None and paper.fingerprint is None:
        return "the paper's data are private"
    if data.fingerprint != paper.fingerprint:
        if paper.fingerprint or config["dataset"]["name"] != paper.data:
            return "not the paper's data"
        if not data.official:
            return "the signals are not the publisher's own, by checksum"
    one_patient = claim.row not in ("all", *OVER_PATIENTS)
    excused = {"dataset.patients"} if one_patient else set()
    if not follows_protocol(paper, run):
        return "not the paper's protocol"
    if run.experiment or paper.experiment == f"paper_{run.method}":
        if changed := [key for key in run.summary.changed_keys if key not in excused]:
            return f"differs from the paper in {', '.join(changed)}"
    elif paper.experiment or any("(" in run.labels[part] for part in ("dataset", "protocol")):
        return "not run with the paper's settings"
    missing = [
        entry
        for entry in data.left_out
        if not one_patient or entry["patient"] in (claim.row, None) or claim.row in entry["name"]
    ]
    return f"partial data: {len(missing)} left out" if missing else None


def _why_not_measured(paper: Paper, claim: Claim, run: Run | None) -> str:
    if claim.row not in ("all", *OVER_PATIENTS) and paper.data is None:
        return "this patient's data are private"
    if run and (reason := run.summary.scorecard.withheld.get(claim.column.metric)):
        return f"withheld on {run.labels['dataset']}: {reason}"
    return ""


def _command(paper: Paper, table: PublishedTable) -> str:
    if experiment := table.experiment or paper.experiment:
        return f"seizurebench run experiment={experiment}"
    dataset = f" dataset={paper.data}" if paper.data else ""
    command = f"seizurebench run method={paper.method}{dataset} protocol={paper.protocol.name}"
    return f"{command} protocol.per_patient=true" if paper.protocol.per_patient else command
