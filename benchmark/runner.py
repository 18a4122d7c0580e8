"""One run, from top to bottom."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from seizurebench.engine.choices import choose, chosen_evaluations
from seizurebench.engine.cost import Cost
from seizurebench.engine.delivered import with_delivered
from seizurebench.engine.evaluation import Bench, Evaluation
from seizurebench.engine.outcome import fold_numbers, gather
from seizurebench.scoring.leakage import level
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import defined, score_predictions
from seizurebench.tracking.marks import with_marks
from seizurebench.tracking.record import log_result, tracked
from seizurebench.tracking.summary import Summary
from seizurebench.trials.baselines import baselines_of, shortcut_marks
from seizurebench.trials.outside import as_program_run
from seizurebench.trials.trial import Trial
from seizurebench.trials.workspace import Workspace


def measure(
    trial: Trial, bench: Bench, companions: Sequence[Trial] = ()
) -> tuple[Summary, Predictions]:
    """Choose, predict and score. `companions` get their features from the same pass."""
    bench.workers.subject = trial.spec.config["method"]["name"]
    began, own = time.perf_counter(), Cost()
    with own.watching_memory():
        sharing = [Evaluation(each.plan, bench) for each in companions]
        choices = choose(trial.plans, trial.settings.alarms, bench, sharing)
        evaluations = chosen_evaluations(trial.plans, choices, bench)
        numbers = fold_numbers(trial.plan)
        outcome = gather(evaluations, numbers, [*sharing, *choices.rehearsed])
        settings = [each.settings for each in trial.candidates]
        predictions = replace(outcome.predictions, choices=choices.record(numbers, settings))
        predictions = with_delivered(predictions, evaluations)
        scorecard = score_predictions(predictions, trial.settings.alarms)
    measured = defined(outcome.metrics | choices.metrics)
    measured["time/wall_s"] = time.perf_counter() - began
    measured["time/peak_memory_mb"] = max(measured["time/peak_memory_mb"], own.peak_memory_mb)
    spec = trial.spec
    summary = Summary(
        spec.config, spec.labels, spec.command, spec.departures, trial.facts(bench),
        level(measured), scorecard, measured, outcome.charts, outcome.series,
        marks=outcome.marks | shortcut_marks(trial.plan, predictions), seen=trial.seen,
    )  # fmt: skip
    return with_marks(as_program_run(summary, trial, predictions, evaluations)), predictions


def measure_and_log(
    trial: Trial,
    workspace: Workspace,
    tags: Mapping[str, str] = {},
    companions: Sequence[Trial] = (),
) -> tuple[Summary, str]:
    """Measure the trial and its baselines as one MLflow run. Also gives that run's id."""
    store = workspace.store(trial.settings.workdir)
    if not all(each.method.trains for each in trial.candidates):
        tags = {**tags, "external": "true"}
    with tracked(store, trial.spec, tags) as run_id, workspace.bench(trial.settings) as bench:
        summary, predictions = measure(trial, bench, companions)
        baselines = baselines_of(trial, workspace.composer, bench, measure)
        log_result(store, run_id, summary, predictions, baselines)
    return summary.checked_by(baselines), run_id
