"""Which runs a later one has replaced."""

from collections.abc import Sequence

from seizurebench.report.analysis.runs import Run
from seizurebench.tracking.tags import FORMAT_TAG


def latest(runs: Sequence[Run]) -> list[Run]:
    """A repeated run replaces the earlier one; a baseline's own run replaces its companions."""
    ordered = sorted(runs, key=lambda run: not run.is_companion)
    current = list({run.identity: run for run in ordered}.values())
    namesakes: dict[tuple[str, str], list[Run]] = {}
    for run in current:
        namesakes.setdefault((run.contest, run.labels["method"]), []).append(run)
    return [
        run
        for run in current
        if not any(_outgrows(other, run) for other in namesakes[run.contest, run.labels["method"]])
    ]


def _outgrows(new: Run, old: Run) -> bool:
    """Whether they differ only in keys that the method has gained since version 1."""
    versions = [run.stored.data.tags.get(FORMAT_TAG) for run in (old, new)]
    agree = all(new.settings.get(key) == value for key, value in old.settings.items())
    return versions[0] == "1" != versions[1] and agree and not (new.author or old.author)
