"""What a reader must know of the run of a tool that was trained elsewhere."""

from collections.abc import Sequence
from dataclasses import replace

from seizurebench.config.data_sources import scored_data_in
from seizurebench.engine.evaluation import Evaluation
from seizurebench.engine.outcome import n_unfit_confidences
from seizurebench.methods.program.inputs import CHANNELS, SZCORE_RATE, zeroed_channels
from seizurebench.methods.program.method import Container, Program
from seizurebench.runs.setup import RunSetup
from seizurebench.scoring.alarms.folds import AS_DELIVERED
from seizurebench.scoring.leakage import LEAKY
from seizurebench.scoring.predictions import Predictions
from seizurebench.tracking.summary import Seen, Summary

BUDGET_MARKS = NOT_KEPT, SILENCED = "budget not kept", "no alarm within budget"


def as_program_run(
    summary: Summary, setup: RunSetup, predictions: Predictions, evaluations: Sequence[Evaluation]
) -> Summary:
    """Add the marks and the leakage level that a program, or given weights, call for.

    The summary of a method that was trained here comes back unchanged.
    """
    plans = [evaluation.plan for evaluation in evaluations]
    statements = (getattr(plan.method, "trained_on", None) for plan in plans)
    trained_on = ", ".join(dict.fromkeys(str(statement) for statement in statements if statement))
    if not (programs := [plan.method for plan in plans if isinstance(plan.method, Program)]):
        return as_tool_run(summary, setup, predictions, trained_on, 0) if trained_on else summary
    zeroed = {
        recording.name: zeroed_channels(recording, program.input)
        for program in programs
        for recording in plans[0].recordings
        if program.fill_missing
    }
    if affected := [counts for counts in zeroed.values() if counts[0]]:
        most, wanted = max(affected)
        count = f"up to {most}" if min(affected)[0] < most else most
        mark = (
            f"method.fill_missing wrote {count} of {wanted} "
            f"channels as zeros in {len(affected)} of {len(zeroed)} recordings, so this may "
            "undersell the program."
        )
        summary = replace(
            summary,
            measured=summary.measured | {"input/zeroed_channels": float(most)},
            marks=summary.marks | {"zeroed channels": mark},
        )
    if channels := CHANNELS.get(programs[0].input):
        summary = replace(summary, seen=Seen(list(channels), [len(channels)], [float(SZCORE_RATE)]))
    notes = [
        f"{container.started_by} ran {container.image}, which was trained on {container.trained_on}"
        for container in programs
        if isinstance(container, Container)
    ]
    summary = replace(summary, data=replace(summary.data, notes=[*summary.data.notes, *notes]))
    return as_tool_run(summary, setup, predictions, trained_on, n_unfit_confidences(evaluations))


def as_tool_run(
    summary: Summary, setup: RunSetup, predictions: Predictions, trained_on: str, n_unfit: int
) -> Summary:
    """Add the marks that any outside tool may earn, whether we ran it or scored its files.

    A tool that says it was trained on this dataset becomes leaky. `n_unfit` counts the alarms whose
    confidence was no number from 0 to 1.
    """
    marks = _budget_marks(summary, predictions)
    if n_unfit:
        marks["confidence clipped"] = (
            f"The confidence of {n_unfit} alarms was no number from 0 to 1 and was brought into "
            "that range, so the curve may undersell the tool; scale its confidence."
        )
    if name := scored_data_in(trained_on, summary.config["dataset"], setup.dataset):
        marks["trained on this dataset"] = (
            f"By its own statement the tool was trained on {name}, which it is scored on here, so "
            "these patients were not new to it."
        )
        # The audit sees only our splits, and its zeros would say the opposite.
        kept = {key: value for key, value in summary.measured.items() if "leakage/" not in key}
        summary = replace(summary, leakage=LEAKY, measured=kept)
    return replace(summary, marks=summary.marks | marks)


def _budget_marks(summary: Summary, predictions: Predictions) -> dict[str, str]:
    chosen = [choice.alarms for choice in predictions.choices if choice.alarms]
    if count := chosen.count(AS_DELIVERED):
        return {
            NOT_KEPT: f"The tool has one operating point, and in {count} of {len(chosen)} folds "
            "no setting within the budget found a seizure; there its alarms stand as delivered."
        }
    has_alarms = any(alarms for by_file in predictions.delivered for alarms in by_file.values())
    if chosen and has_alarms and "event/precision" not in summary.metrics:
        return {SILENCED: "The thresholds that were chosen for the budget drop all of its alarms."}
    return {}
