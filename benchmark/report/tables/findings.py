"""What a ranking shows, and what it does not, in a few sentences."""

from collections.abc import Sequence

from seizurebench.engine.execution.reach import AHEAD
from seizurebench.report.analysis.metrics import ALARM_SHARE, AT_BUDGET
from seizurebench.report.analysis.rankings import Ranking
from seizurebench.report.analysis.rows import MIXED, Row
from seizurebench.report.analysis.runs import Run
from seizurebench.scoring.leakage import NOT_CHECKED, SHORTCUT
from seizurebench.scoring.statistics.comparisons import TOO_FEW
from seizurebench.scoring.statistics.intervals import MIN_UNITS
from seizurebench.tracking.flattery import MAX_ALARM_SHARE

MAX_NAMED = 4
DOUBTS = {AHEAD: "it reads ahead of its window", MIXED: "its code changed between its seeds"}
NO_SEIZURES = "There are no seizures to find here, so a detector that never alarms wins."


def finding(ranking: Ranking) -> str:
    """Say in a few sentences which method leads a ranking, and how sure that is."""
    if ranking.check and ranking.has_shortcut:
        return f"These data have a shortcut, so no method is named the best. {ranking.check[1]}"
    sentences = [
        _lead(ranking),
        _against_baselines(ranking),
        _best_of_variants(ranking),
        NO_SEIZURES if ranking.criterion.is_seizure_free else "",
        (
            "Runs that this protocol tested on other seconds are ranked apart."
            if ranking.test_set
            else ""
        ),
    ]
    return " ".join(filter(None, sentences))


def check_result(ranking: Ranking) -> str:
    """What the finding does not already say of the search for a shortcut."""
    if ranking.check is None:
        return "Checked for shortcuts: the blind baseline is not clearly better than chance."
    return "" if ranking.has_shortcut else f"Shortcuts: not checked. {ranking.check[1]}"


def run_warnings(ranking: Ranking) -> list[str]:
    """The sentence of each mark that a run came with. Runs that share one are named together."""
    found: dict[tuple[str, str], list[Run]] = {}
    for run in ranking.runs:
        for mark, why in run.summary.marks.items():
            if mark not in (SHORTCUT, NOT_CHECKED):
                found.setdefault((mark, why), []).append(run)
    return [f"Marked {mark}: {_named(runs)}. {why}" for (mark, why), runs in found.items()]


def _lead(ranking: Ranking) -> str:
    if not ranking.ranks:
        return "Every tool here is over the budget of false alarms."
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
    if ranking.criterion.is_seizure_free and "baseline" in leader.marks:
        return f"The baseline {name} has the fewest false alarms, which does not make it the best."
    if tied := [run for run in others if ranking.ranks[run] == 1]:
        return f"{name} shares the first rank with {_named(tied)}."
    if doubt := _doubt(leader, ranking):
        return f"{name} has the highest score, but {doubt}, so it is not named the best."
    rivals = {run: found for run in others if (found := ranking.against_leader(run))}
    if not rivals:
        return f"{name} ranks first." if others else f"{name} has no rival here yet."
    count = max(comparison.n_units for comparison in rivals.values())
    if all(comparison.verdict == TOO_FEW for comparison in rivals.values()):
        if count >= MIN_UNITS:
            return f"{name} ranks first. Differences in this metric were not tested."
        few = f"1 {unit} is" if count == 1 else f"{count} {unit}s are"
        return (
            f"{name} ranks first, but {few} too few to tell methods apart; that takes {MIN_UNITS}."
        )
    if level := [run for run in rivals if ranking.may_be_best(run)]:
        return (
            f"{name} ranks first, but {count} {unit}s do not show it to be better than "
            f"{_named(level)}."
        )
    if len(rivals) < len(others):
        return f"{name} ranks first, and beats {_named(list(rivals))} over {count} {unit}s."
    if all("baseline" in run.marks for run in rivals):
        return f"{name} beats {_named(others)} over {count} {unit}s, and has no other rival yet."
    return f"{name} ranks first, and beats every other method over {count} {unit}s."


def _doubt(leader: Row, ranking: Ranking) -> str:
    """What may have given it a lead that its rivals could not have."""
    own, common = (sum(e["seizures"] for e in r.too_short) for r in (leader, ranking.reference))
    if own > common:
        return f"it was spared {own - common} of the seizures, in clips too short for its window"
    return next((why for mark, why in DOUBTS.items() if mark in leader.marks), "")


def _against_baselines(ranking: Ranking) -> str:
    answers = {run: ranking.beats_baselines(run) for run in ranking.ranks}
    beating = [run for run, beats in answers.items() if beats]
    if not beating:
        return "No method is shown to beat the baselines." if False in answers.values() else ""
    if beating == ranking.runs[:1] and not any(map(ranking.may_be_best, ranking.runs[1:])):
        return ""  # The lead has said so.
    return f"{_named(beating)} beat{'s' if len(beating) == 1 else ''} the baselines."


def _best_of_variants(ranking: Ranking) -> str:
    leader = ranking.runs[0]
    count = sum(
        run.entrant == leader.entrant and not run.is_added_baseline for run in ranking.ranks
    )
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
