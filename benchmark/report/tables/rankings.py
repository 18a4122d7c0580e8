"""A ranking as a table, with notes on what it goes by and on its data."""

from collections import defaultdict
from collections.abc import Sequence

from seizurebench.report.analysis.metrics import (
    ALARM_SHARE,
    AT_BUDGET,
    FALSE_ALARMS,
    PATIENT_AUROC,
    POOLED_AUROC,
    why_not_shown,
)
from seizurebench.report.analysis.rankings import UNSHAPED, Ranking
from seizurebench.report.analysis.rows import Row
from seizurebench.report.analysis.runs import Run
from seizurebench.report.tables.cells import (
    Cell,
    Table,
    id_cell,
    marked,
    measured_cell,
    metric_cell,
    metric_text,
    name_cell,
    number,
    number_cell,
)
from seizurebench.report.tables.findings import check_result, finding, run_warnings
from seizurebench.scoring.metrics.szcore import hours
from seizurebench.scoring.names import NEDC
from seizurebench.terminal import MISSING
from seizurebench.tracking.flattery import why_borrowed

READ_NO_SIGNAL = ("chance", "blind")

TITLES = {
    AT_BUDGET: "Sensitivity at 12 a day",
    PATIENT_AUROC: "Patient AUROC",
    POOLED_AUROC: "Pooled AUROC",
    "second/balanced_accuracy": "Balanced accuracy",
    "event/sensitivity": "Seizures found",
    FALSE_ALARMS: "False alarms a day",
    ALARM_SHARE: "Background under alarm",
    "event/f1": "Event F1",
    "time/detection_realtime_factor": "Detection, × real time",
}
OWN_ALARMS = (
    "Seizures found, false alarms and the share of background under alarm are those of the alarms "
    "that each run really raised. Read them together: an alarm that never stops counts as "
    "only 288 false alarms a day."
)
ANSWERS = {True: "yes", False: "no", None: ""}
MAX_LISTED = 8


def input_text(run: Run) -> str:
    """The channels and the rate that its method saw, as in "2 ch, 128 Hz"."""
    if not (seen := run.summary.seen) or not (seen.counts and seen.rates):
        return ""
    if run.is_baseline(*READ_NO_SIGNAL):
        return "none"
    channels = ", ".join(seen.channels) + ";" if len(seen.channels) <= 2 else ""
    return f"{channels or _range(seen.counts) + ' ch,'} {_range(seen.rates)} Hz"


def fairness_notes(ranking: Ranking) -> list[str]:
    """List what may make a ranking unfair, such as methods that saw different channels."""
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
            seizures = sum(entry["seizures"] for entry in run.too_short)
            notes.append(
                f"{name} was not scored on recordings that are shorter than its window: "
                f"{len(run.too_short)}, with {seizures} seizures."
            )
        if run.trained_on:
            notes.append(f"{name} was trained, as its user states, on: {run.trained_on}")
    return notes


def _range(values: Sequence[float]) -> str:
    return "-".join(f"{value:g}" for value in sorted({min(values), max(values)}))


def title_of(metric: str) -> str:
    """Return a metric's short title for a column, or else the metric's own name."""
    return TITLES.get(metric, metric)


def ranking_title(ranking: Ranking) -> str:
    """Title a ranking by its dataset, protocol, leakage level and marks."""
    level = [] if "leaky" in ranking.marks else [ranking.leakage]
    return marked(
        f"{ranking.dataset} · {ranking.protocol}", [*level, *set_apart_by(ranking), *ranking.marks]
    )


def set_apart_by(ranking: Ranking) -> list[str]:
    """What tells it from other rankings of its data and protocol."""
    shaping = ranking.shaping if ranking.shaping != UNSHAPED else None
    test_set = f"test set {ranking.test_set}" if ranking.test_set else None
    return list(filter(None, [ranking.standard, test_set, shaping]))


def ranking_table(ranking: Ranking, *, brief: bool = False) -> Table:
    """Make a ranking's table, with a row for each run.

    The ranked metric comes first. A column that no run can fill is left out.
    """
    runs, ranked = ranking.runs, ranking.criterion.metric
    others = [m for m in TITLES if m != ranked and any(not why_not_shown(run, m) for run in runs)]
    if FALSE_ALARMS in others:
        # Seizures found and false alarms say more of the same threshold.
        others = [metric for metric in others if metric != "second/balanced_accuracy"]
    has_seeds = len({seed for run in runs for seed in run.seeds}) > 1
    columns: dict[str, list[str]] = {
        "Method": [name_cell(run.labels["method"], run, ranking.marks_of(run)) for run in runs],
        title_of(ranked): [metric_cell(run, ranked, spell_interval=True) for run in runs],
        "Seeds": [_seeds_cell(run, ranked) for run in runs if has_seeds],
        "May be best": [ANSWERS[ranking.may_be_best(run)] for run in runs],
        "Beats baselines": [ANSWERS[ranking.beats_baselines(run)] for run in runs],
        **{TITLES[metric]: [metric_cell(run, metric) for run in runs] for metric in others},
        "Input": [input_text(run) for run in runs],
        "Training, s a fold": [_training_cell(run) for run in runs],
        "Leader's gain": [_gain_cell(ranking, run) for run in runs if not brief],
        "Run": [id_cell(run.run_id) for run in runs],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    notes = [finding(ranking), ranking.criterion.why, check_result(ranking)]
    notes += [*run_warnings(ranking), *fairness_notes(ranking)]
    notes += [OWN_ALARMS] if FALSE_ALARMS in others else []
    return Table(
        ranking_title(ranking),
        list(columns),
        [list(row) for row in zip(*columns.values(), strict=True)],
        [*filter(None, notes), *data_notes(ranking.reference, brief=brief)],
    )


def nedc_table(ranking: Ranking) -> Table:
    """Make the table of a ranking's metrics by NEDC's rules, which is empty if it has none."""
    runs = [run for run in ranking.runs if any(not why_not_shown(run, m) for m in NEDC)]
    rows = [
        [
            name_cell(run.labels["method"], run, ranking.marks_of(run)),
            *(metric_cell(run, metric) for metric in NEDC),
        ]
        for run in (ranking.runs if runs else ())
    ]
    notes = [
        "Of the alarms that each run really raised, pooled over recordings, without SzCORE's "
        "tolerances or merging. `seizurebench report --rank-by taes/f1` ranks by one of them."
    ]
    return Table(f"NEDC's scores: {ranking_title(ranking)}", ["Method", *NEDC], rows, notes)


def part_table(ranking: Ranking) -> Table:
    """Make the table of each run's metrics on each part of a joined dataset.

    One part may be all clips, so its seconds stand in for its events.
    """
    titles = {metric: TITLES[metric] for metric in (AT_BUDGET, PATIENT_AUROC, POOLED_AUROC)}
    titles["second/sensitivity"] = "Seizure seconds found"
    titles["second/specificity"] = "Background seconds passed"
    titles |= {metric: TITLES[metric] for metric in (FALSE_ALARMS, ALARM_SHARE)}
    parts = {run: run.summary.scorecard.parts for run in ranking.runs}
    names = dict.fromkeys(name for own in parts.values() for name in own)
    found = [(name, run, own[name]) for name in names for run, own in parts.items() if name in own]
    if any(why_borrowed(run.summary) for run in ranking.runs):
        del titles[AT_BUDGET]
    metrics = [metric for metric in titles if any(metric in values for *_, values in found)]
    why = "this part has no seizures, or too little background"
    rows = [
        [
            name,
            name_cell(run.labels["method"], run),
            *(measured_cell(own, m) if m in own else Cell(MISSING, None, why=why) for m in metrics),
        ]
        for name, run, own in found
    ]
    notes = [
        "A model can tell sources apart, so a score on the whole may hide a failure on a part.",
        "The budget's threshold is common to all parts. Seconds are judged at a score of 0.5.",
    ]
    header = ["Part", "Method", *(titles[metric] for metric in metrics)]
    return Table(f"By part: {ranking_title(ranking)}", header, rows, notes)


def data_notes(run: Run, *, brief: bool = False) -> list[str]:
    """Describe a run's data in sentences: first their size, and then what was left out."""
    data = run.summary.data
    people = f" of {data.patients} patients" if data.patients else ""
    notes = [
        f"Data: {data.recordings} recordings{people}, {data.seizures} seizures, "
        f"{data.duration_s / 3600:.2f} h"
        + ("; a chosen part of the source." if data.subset else ".")
    ]
    if FALSE_ALARMS in run.metrics and (scored_h := run.metrics.get("event/background_h")):
        notes[0] += f" False alarms are counted on {scored_h:.2f} h of background."
    if data.set_aside_s:
        notes[0] += f" Another {hours(data.set_aside_s)} hold no usable signal, and were set aside."
    by_reason = defaultdict(list)
    for entry in data.left_out:
        by_reason[entry["reason"]].append(entry)
    for reason, items in by_reason.items():
        names = [entry["name"] for entry in items]
        notes.append(
            f"Left out, {reason}: {len(items)} with {sum(entry['seizures'] for entry in items)} "
            f"seizures ({', '.join(names[:3])}{', ...' if len(names) > 3 else ''})."
        )
    notes += [] if brief else data.notes
    more = len(notes) - MAX_LISTED
    return notes[:MAX_LISTED] + ([f"And {more} more notes, in results.json."] if more > 0 else [])


def _training_cell(run: Run) -> Cell:
    """The mean of one fit, for protocols differ in how many they make."""
    folds = len(run.summary.scorecard.folds)
    if "time/fit_s" not in run.metrics or not folds:
        return Cell(number(None), None, why="not measured for this run")
    return number_cell(run.metrics["time/fit_s"] / folds)


def _seeds_cell(run: Row, metric: str) -> str:
    if not (spread := run.spread(metric)):
        return Cell(f"1 (seed {run.seeds[0]})", 1)
    low, high = (metric_text(metric, bound) for bound in spread)
    columns = {"{} lowest": spread[0], "{} highest": spread[1]}
    return Cell(f"{len(run.seeds)}, from {low} to {high}", len(run.seeds), columns=columns)


def _gain_cell(ranking: Ranking, run: Run) -> str:
    found = None if ranking.has_shortcut else ranking.against_leader(run)
    if found is None or found.difference is None:
        return ""
    return number_cell(abs(found.difference), signed=True)
