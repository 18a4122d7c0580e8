"""Say where the rows of a ranking did not have the same terms."""

from collections.abc import Sequence

from seizurebench.report.analysis.rankings import UNSHAPED, Ranking
from seizurebench.report.analysis.runs import Run

READ_NO_SIGNAL = ("chance", "blind")


def input_text(run: Run) -> str:
    """The channels and the rate that its method saw, as in "2 ch, 128 Hz"."""
    if not (seen := run.summary.seen) or not (seen.counts and seen.rates):
        return ""
    if run.is_baseline(*READ_NO_SIGNAL):
        return "none"
    channels = ", ".join(seen.channels) + ";" if len(seen.channels) <= 2 else ""
    return f"{channels or _range(seen.counts) + ' ch,'} {_range(seen.rates)} Hz"


def fairness_notes(ranking: Ranking) -> list[str]:
    notes = []
    readers = [run.summary.seen for run in ranking.runs if input_text(run) not in ("", "none")]
    if len({str((sorted(s.channels), s.counts, s.rates)) for s in readers if s}) > 1:
        notes.append(
            "The methods did not see the same channels and rates, which alone can decide their "
            "order. With dataset.channels=common all get the same."
        )
    if ranking.shaping == UNSHAPED:
        notes.append(
            "No run here smooths its scores, which favours methods with long windows. With "
            "alarms.budget_per_day=12 each chooses its smoothing in training."
        )
    for run in ranking.runs:
        name = run.labels["method"]
        if len(run.too_short) > len(ranking.reference.too_short):
            seizures = sum(each["seizures"] for each in run.too_short)
            notes.append(
                f"{name} was not scored on recordings that are shorter than its window: "
                f"{len(run.too_short)}, with {seizures} seizures."
            )
        if run.trained_on:
            notes.append(f"{name} was trained, as its user states, on: {run.trained_on}")
    return notes


def _range(values: Sequence[float]) -> str:
    return "-".join(f"{each:g}" for each in sorted({min(values), max(values)}))
