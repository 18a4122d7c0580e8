"""Show a sweep or an ablation as differences from its first run."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from seizurebench.config.standards import STANDARDS
from seizurebench.config.values import Config, described, differences, settings_of
from seizurebench.report.analysis.comparisons import replicated_difference, unit_count
from seizurebench.report.analysis.metrics import (
    AT_BUDGET,
    FALSE_ALARMS,
    PATIENT_AUROC,
    POOLED_AUROC,
    why_not_shown,
)
from seizurebench.report.analysis.runs import Run
from seizurebench.scoring.statistics.intervals import interval

SHARES = (AT_BUDGET, PATIENT_AUROC, POOLED_AUROC, "example/accuracy", "event/f1")
"""The compared metrics that fit one axis."""
COMPARED = (*SHARES, FALSE_ALARMS)


@dataclass(frozen=True)
class Difference:
    """One run's metric minus another's, with its 95% interval if it has one."""

    value: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Variant:
    """One run of a sweep, with how its config and its metrics differ from the base's."""

    run: Run
    change: str
    changes: Config
    """Config keys and values in which it differs from the base."""
    differences: dict[str, Difference]


@dataclass(frozen=True)
class Sweep:
    """The runs of one sweep or ablation: the first as the base, and the others as variants."""

    name: str
    base: Run
    variants: Sequence[Variant]

    @property
    def metrics(self) -> list[str]:
        """The compared metrics that the base run may show."""
        return [name for name in COMPARED if not why_not_shown(self.base, name)]

    @property
    def is_ablation(self) -> bool:
        """Whether it is more than a plain comparison of methods, which rankings show."""
        return self.base.experiment not in (None, *STANDARDS) or any(
            variant.run.method == self.base.method for variant in self.variants
        )


def sweeps(runs: Sequence[Run]) -> list[Sweep]:
    """Group runs by the sweep that they were part of, and compare each with its group's first."""
    members: dict[str, dict[int, Run]] = defaultdict(dict)
    for run in runs:
        if "sweep" in run.tags:
            members[run.tags["sweep"]][int(run.tags["sweep_position"])] = run
    found = []
    for by_position in members.values():
        for base, *others in _groups([by_position[number] for number in sorted(by_position)]):
            if others:
                name = " · ".join([base.experiment or "sweep", *base.labels.values()])
                found.append(Sweep(name, base, [_variant(base, run) for run in others]))
    return found


def difference(run: Run, base: Run, metric: str) -> Difference:
    """Subtract the base's metric from a run's, with an interval from their replicates."""
    value = run.metrics[metric] - base.metrics[metric]
    replicates = replicated_difference(run, base, metric)
    count = unit_count(run, base, metric)
    return Difference(value, None if replicates is None else interval(replicates, count, value))


def _groups(runs: list[Run]) -> list[list[Run]]:
    """A sweep over datasets or protocols and something else has a base for each of them."""
    groups = defaultdict(list)
    for run in runs:
        config = run.summary.config
        where = config["dataset"]["name"], config["dataset"].get("path"), config["protocol"]["name"]
        groups[run.experiment, *((None,) if run.experiment else where[2:]), *where[:2]].append(run)
    return list(groups.values()) if len(groups) < len(runs) else [runs]


def _beside_groups(config: Config) -> Config:
    return {"seed": config["seed"], "alarms": config["alarms"], "tune": config.get("tune") or None}


def _variant(base: Run, run: Run) -> Variant:
    changes: Config = {}
    ours, theirs = run.summary.config, base.summary.config
    for group in ("method", "dataset", "protocol"):
        if ours[group]["name"] != theirs[group]["name"]:
            changes[group] = run.labels[group]
        else:
            changed = differences(settings_of(ours[group]), settings_of(theirs[group]))
            changes |= {f"{group}.{key}": value for key, value in changed.items()}
    changes |= differences(*map(_beside_groups, (ours, theirs)))
    shared = [name for name in COMPARED if name in run.metrics and name in base.metrics]
    found = {name: difference(run, base, name) for name in shared}
    return Variant(run, described(changes), changes, found)
