"""What a ranking shows, and what it does not, in a few sentences."""

from collections.abc import Sequence

from seizurebench.report.analysis.metrics import ALARM_SHARE, AT_BUDGET
from seizurebench.report.analysis.rankings import Ranking
from seizurebench.report.analysis.runs import Run
from seizurebench.scoring.bootstrap import MIN_UNITS
from seizurebench.scoring.paired import DIFFERENT, TOO_FEW
from seizurebench.tracking.flattery import MAX_ALARM_SHARE

MAX_NAMED = 4
NO_SEIZURES = "There are no seizures to find here, so a detector that never alarms wins."


def finding(ranking: Ranking) -> str:
    sentences = [
        _lead(ranking),
        _best_of_variants(ranking),
        NO_SEIZURES * ranking.criterion.is_seizure_free,
        "Runs that this protocol tested on other seconds are ranked apart."
        * bool(ranking.test_set),
    ]
    return " ".join(filter(None, sentences))


def _lead(ranking: Ranking) -> str:
    leader, *others = ranking.ranks
    name, unit = leader.labels["method"], leader.summary.scorecard.unit
    if ranking.criterion.metric == AT_BUDGET and not leader.metrics[AT_BUDGET]:
        return "No method finds a seizure at 12 false alarms a day."
    share = leader.metrics.get(ALARM_SHARE, 0)
    if ranking.criterion.is_seizure_free and share > MAX_ALARM_SHARE and others:
        return (
            f"{name} has the lowest count, but keeps {share:.0%} of the background under alarm. "
            "Long alarms count as few, so this order does not tell which method is better."
        )
    if tied := [run for run in others if ranking.ranks[run] == 1]:
        return f"{name} shares the first rank with {_named(tied)}."
    rivals = {run: found for run in others if (found := ranking.against_leader(run))}
    if not rivals:
        return f"{name} has no rival here yet."
    count = max(each.n_units for each in rivals.values())
    if all(each.verdict == TOO_FEW for each in rivals.values()):
        needed = f"; that takes {MIN_UNITS}" * (count < MIN_UNITS)
        return f"{name} ranks first, but {count} {unit}s are too few to tell methods apart{needed}."
    if level := [run for run, each in rivals.items() if each.verdict != DIFFERENT]:
        return (
            f"{name} ranks first, but {count} {unit}s do not show it to be better than "
            f"{_named(level)}."
        )
    if all("baseline" in run.marks for run in rivals):
        return f"{name} beats {_named(others)} over {count} {unit}s, and has no other rival yet."
    return f"{name} ranks first, and beats every other method over {count} {unit}s."


def _best_of_variants(ranking: Ranking) -> str:
    leader = ranking.runs[0]
    count = sum(run.method == leader.method and not run.is_companion for run in ranking.ranks)
    if count < 2:
        return ""
    return (
        f"The leader is the best of {count} variants of {leader.method}, picked on the test data, "
        "so its score is optimistic; with tune.KEY=[A,B] each fold chooses on its training data."
    )


def _named(runs: Sequence[Run]) -> str:
    names = [run.labels["method"] for run in runs]
    if len(names) > MAX_NAMED + 1:
        names = [*names[:MAX_NAMED], f"{len(names) - MAX_NAMED} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
