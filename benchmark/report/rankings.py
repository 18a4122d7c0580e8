"""Rank the runs that did the same work, and say whether their order can be trusted."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from seizurebench.report.runs import Run
from seizurebench.scoring.bootstrap import MIN_UNITS
from seizurebench.scoring.leakage import LATER, LEAKY, UNSEEN_PATIENT, UNSEEN_RECORDING
from seizurebench.scoring.paired import DIFFERENT, TOO_FEW, Comparison, compare_all

METRIC = "second/auroc"
MAX_COMPARED = 30
"""Only so many leaders are compared, for the pairs grow with the square."""
HONESTY = (UNSEEN_PATIENT, UNSEEN_RECORDING, LATER, LEAKY)


@dataclass(frozen=True)
class Ranking:
    key: str
    dataset: str
    protocol: str
    leakage: str
    runs: Sequence[Run]
    """Best first."""
    compared_metric: str
    comparisons: Sequence[Comparison]
    """Between run keys, the better ranked one first."""

    @property
    def marks(self) -> list[str]:
        return [mark for mark in self.runs[0].marks if mark in ("leaky", "simulated", "partial")]

    def against_leader(self, run: Run) -> Comparison | None:
        pair = self.runs[0].key, run.key
        return next((each for each in self.comparisons if (each.first, each.second) == pair), None)

    @property
    def finding(self) -> str:
        leader = self.runs[0]
        name, unit = leader.labels["method"], leader.summary.scorecard.unit
        rivals = {run: found for run in self.runs[1:] if (found := self.against_leader(run))}
        if not rivals:
            return f"{name} has no rival here yet."
        count = max(each.n_units for each in rivals.values())
        if all(each.verdict == TOO_FEW for each in rivals.values()):
            return (
                f"{name} ranks first, but {count} {unit}s are too few to tell methods apart; "
                f"that takes {MIN_UNITS}."
            )
        level = [
            run.labels["method"]
            for run, each in rivals.items()
            if each.verdict != DIFFERENT or (each.difference or 0) < 0
        ]
        if not level:
            return f"{name} ranks first, and beats every other method over {count} {unit}s."
        named = ", ".join(level[:6]) + (f" and {len(level) - 6} more" if len(level) > 6 else "")
        return f"{name} ranks first, but {count} {unit}s do not show it to be better than {named}."


def rankings(runs: Sequence[Run]) -> list[Ranking]:
    contests = defaultdict(list)
    for run in runs:
        if METRIC in run.metrics:
            contests[run.contest].append(run)
    names = dataset_names(runs)
    found = [_ranking(key, members, names) for key, members in contests.items()]
    return sorted(
        found,
        key=lambda each: (
            "simulated" in each.marks, each.dataset, HONESTY.index(each.leakage), each.protocol
        ),
    )  # fmt: skip


def dataset_names(runs: Sequence[Run]) -> dict[str, str]:
    """A name for each data fingerprint. Different data under one label get told apart."""
    labels = {run.summary.data.fingerprint: run.labels["dataset"] for run in runs}
    taken = list(labels.values())
    return {
        fingerprint: label if taken.count(label) == 1 else f"{label} #{fingerprint[:6]}"
        for fingerprint, label in labels.items()
    }


def _ranking(key: str, members: list[Run], names: dict[str, str]) -> Ranking:
    members.sort(key=lambda run: (-run.metrics[METRIC], run.labels["method"]))
    leader = members[0].summary
    units = leader.scorecard.units.values()
    # Where most units have one class, as Bonn's segments do, they have no AUROC of their own.
    metric = METRIC if sum(METRIC in each for each in units) > len(units) / 2 else "second/accuracy"
    scores = {
        run.key: {
            unit: values[metric]
            for unit, values in run.summary.scorecard.units.items()
            if metric in values
        }
        for run in members[:MAX_COMPARED]
    }
    dataset, protocol = names[leader.data.fingerprint], leader.labels["protocol"]
    return Ranking(key, dataset, protocol, leader.leakage, members, metric, compare_all(scores))
