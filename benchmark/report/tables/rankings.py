"""A ranking as a table, with notes on what it goes by and on its data."""

from collections import defaultdict

from seizurebench.report.analysis.metrics import (
    ALARM_SHARE,
    AT_BUDGET,
    FALSE_ALARMS,
    PATIENT_AUROC,
    POOLED_AUROC,
    why_not_shown,
)
from seizurebench.report.analysis.rankings import Ranking
from seizurebench.report.analysis.runs import Run
from seizurebench.report.tables.cells import (
    Cell,
    Table,
    id_cell,
    marked,
    metric_cell,
    metric_text,
    name_cell,
    number,
    number_cell,
)
from seizurebench.report.tables.findings import finding
from seizurebench.tracking.flattery import why_borrowed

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
MAX_LISTED = 8


def ranking_title(ranking: Ranking) -> str:
    level = [] if "leaky" in ranking.marks else [ranking.leakage]
    level += [f"test set {ranking.test_set}"] * bool(ranking.test_set)
    return marked(f"{ranking.dataset} · {ranking.protocol}", [*level, *ranking.marks])


def ranking_table(ranking: Ranking, *, brief: bool = False) -> Table:
    """The ranked metric comes first. A column that no run can fill is left out."""
    runs, ranked = ranking.runs, ranking.criterion.metric
    others = [m for m in TITLES if m != ranked and any(not why_not_shown(run, m) for run in runs)]
    if FALSE_ALARMS in others:
        # Seizures found and false alarms say more of the same threshold.
        others = [metric for metric in others if metric != "second/balanced_accuracy"]
    rows = [
        [
            name_cell(run.labels["method"], run, (m for m in run.marks if m not in ranking.marks)),
            metric_cell(run, ranked, spell_interval=True),
            *(metric_cell(run, metric) for metric in others),
            _training_cell(run),
            *([] if brief else _against_leader(ranking, run)),
            id_cell(run.run_id),
        ]
        for run in runs
    ]
    titles = [TITLES[metric] for metric in (ranked, *others)]
    comparison = [] if brief else ["Leader's gain", "p (Holm)"]
    notes = [finding(ranking), ranking.criterion.why]
    notes += [OWN_ALARMS] * (FALSE_ALARMS in others)
    notes += [
        f"{run.labels['method']} was trained, as its user states, on: {run.trained_on}"
        for run in runs
        if run.trained_on
    ]
    return Table(
        ranking_title(ranking),
        ["Method", *titles, "Training, s a fold", *comparison, "Run"],
        rows,
        notes + data_notes(runs[0], brief=brief),
    )


def part_table(ranking: Ranking) -> Table:
    """Of joined data. One part may be all clips, so its seconds stand in for its events."""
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
            *(
                Cell(metric_text(m, own.get(m)), own.get(m), why=why * (m not in own))
                for m in metrics
            ),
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
    data = run.summary.data
    people = f" of {data.patients} patients" if data.patients else ""
    notes = [
        f"Data: {data.recordings} recordings{people}, {data.seizures} seizures, "
        f"{data.duration_s / 3600:.2f} h"
        + ("; a chosen part of the source." if data.subset else ".")
    ]
    if FALSE_ALARMS in run.metrics and (hours := run.metrics.get("event/background_h")):
        notes[0] += f" False alarms are counted on {hours:.2f} h of background."
    by_reason = defaultdict(list)
    for each in data.left_out:
        by_reason[each["reason"]].append(each)
    for reason, items in by_reason.items():
        names = [each["name"] for each in items]
        notes.append(
            f"Left out, {reason}: {len(items)} with {sum(each['seizures'] for each in items)} "
            f"seizures ({', '.join(names[:3])}{', ...' * (len(names) > 3)})."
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


def _against_leader(ranking: Ranking, run: Run) -> list[str]:
    if (found := ranking.against_leader(run)) is None or found.difference is None:
        return ["", ""]
    p = found.verdict if found.p_holm is None else f"{found.p_holm:.2g}"
    return [number_cell(abs(found.difference), signed=True), p]
