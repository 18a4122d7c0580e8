"""One run, from top to bottom."""

import time
from collections.abc import Mapping, Sequence

from seizurebench.engine.cost import Cost
from seizurebench.engine.evaluation import Bench, Evaluation
from seizurebench.engine.outcome import run_evaluation
from seizurebench.scoring.leakage import level
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import defined, score_predictions
from seizurebench.tracking.record import log_result, tracked
from seizurebench.tracking.summary import Summary
from seizurebench.trials.baselines import baselines_of
from seizurebench.trials.trial import Trial
from seizurebench.trials.workspace import Workspace


def measure(
    trial: Trial, bench: Bench, companions: Sequence[Trial] = ()
) -> tuple[Summary, Predictions]:
    """Plan the folds, predict, and score. `companions` get their features from the same pass."""
    began, own = time.perf_counter(), Cost()
    with own.watching_memory():
        evaluation = Evaluation(trial.plan, bench)
        outcome = run_evaluation(evaluation, [Evaluation(each.plan, bench) for each in companions])
        scorecard = score_predictions(outcome.predictions, trial.settings.alarms)
    measured = defined(outcome.metrics) | {"time/wall_s": time.perf_counter() - began}
    measured["time/peak_memory_mb"] = max(measured["time/peak_memory_mb"], own.peak_memory_mb)
    spec = trial.spec
    summary = Summary(
        spec.config, spec.labels, spec.command, spec.departures, trial.facts(bench),
        level(measured), scorecard, measured, outcome.charts,
    )  # fmt: skip
    return summary, outcome.predictions


def measure_and_log(
    trial: Trial,
    workspace: Workspace,
    tags: Mapping[str, str] = {},
    companions: Sequence[Trial] = (),
) -> tuple[Summary, str]:
    """Measure the trial and its baselines as one MLflow run. Also gives that run's id."""
    store = workspace.store(trial.settings.workdir)
    with tracked(store, trial.spec, tags) as run_id, workspace.bench(trial.settings) as bench:
        summary, predictions = measure(trial, bench, companions)
        baselines = baselines_of(trial, workspace.composer, bench, measure)
        log_result(store, run_id, summary, predictions, baselines)
    return summary, run_id
