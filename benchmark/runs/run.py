"""One run, from top to bottom. The commands `run` and `train`, and `evaluate`, all call `run`."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from seizurebench.config.build import build_settings
from seizurebench.config.compose import Composer
from seizurebench.config.sweep import RunSpec
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset
from seizurebench.engine.caching.cache import Entry
from seizurebench.engine.choices import choose, chosen_evaluations
from seizurebench.engine.evaluation import Evaluation, Resources
from seizurebench.engine.execution.tasks import Cost
from seizurebench.engine.outcome import fold_numbers, gather, with_delivered
from seizurebench.methods.base import Method
from seizurebench.runs.baselines import baseline_key, baseline_setups, shortcut_marks
from seizurebench.runs.external import as_program_run
from seizurebench.runs.figures import figure_files
from seizurebench.runs.resuming import code_tags, finished_run
from seizurebench.runs.setup import RunSetup
from seizurebench.runs.workspace import Workspace
from seizurebench.scoring.leakage import level
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import defined, score_predictions
from seizurebench.terminal import complain
from seizurebench.tracking.record import log_result, tracked
from seizurebench.tracking.standard import with_marks
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import Summary

if TYPE_CHECKING:
    from seizurebench.runs.training import Trained

SweepTags = Callable[[Store], Mapping[str, str]]


@dataclass(frozen=True)
class Evaluated:
    """The result of a run under a protocol."""

    summary: Summary
    predictions: Predictions | None
    """None if the run had finished before, and was skipped."""
    run_id: str | None
    """The id of its MLflow run, or None if it was not logged."""


def run(
    spec: RunSpec,
    workspace: Workspace,
    *,
    method: Method | None = None,
    dataset: Dataset | None = None,
    log: bool = True,
    skip_finished: bool = False,
    sweep_tags: SweepTags | None = None,
    later: Sequence[RunSpec] = (),
    model_file: Path | None = None,
) -> "Evaluated | Trained":
    """Load, plan, compute, score and log one run.

    Args:
        spec: The composed config. If it has no protocol, one model is fitted on all the data.
        workspace: What the runs of one command share.
        method: An object to use in place of the config's method.
        dataset: An object to use in place of the config's dataset.
        log: Whether it becomes a run in MLflow, with the baselines beside it.
        skip_finished: Whether to return an earlier run with the same config, code and data.
        sweep_tags: A function from the store to the tags that nest this run under its sweep.
        later: The sweep's runs to come, whose features may come from the same pass.
        model_file: Where a fitted model goes, if not into the workdir.
    """
    with ExitStack() as stack:
        with _listed_if_refused(spec, workspace, sweep_tags):
            # Load. What was left out or assumed is said first, for it may be why planning fails.
            setup = workspace.load(spec, method, dataset)
            workspace.warn_about_data(setup)

            # Plan the examples and folds. This reads no signal, so bad input fails early.
            plans = setup.plans
            resources = stack.enter_context(workspace.resources(setup.settings))

        # MLflow's store is opened first, so that a server that is down is known before the work.
        store = workspace.store(setup.settings.workdir) if log else None
        run_id = None
        if store:
            tags = code_tags(setup, resources.fingerprints)
            if skip_finished and (found := finished_run(setup, tags, store, resources)):
                summary, earlier_id = found
                return Evaluated(summary, None, earlier_id)
            tags |= {**setup.tags, **(sweep_tags(store) if sweep_tags else {})}
            run_id = stack.enter_context(tracked(store, spec, tags))

        if spec.is_training:
            # Saving a model imports all of scikit-learn, which takes longer than a cached run.
            from seizurebench.runs.training import fit_model, save_and_log

            assert store
            assert run_id, "a fitted model is always logged"
            model, choice = fit_model(setup, plans, resources)
            catalog = workspace.composer.catalog
            return save_and_log(model, choice, setup, resources, catalog, store, run_id, model_file)

        # Compute and score: the method, and then the baselines on the same splits.
        summary, predictions = measure(setup, resources, workspace.sharing_features(setup, later))
        baselines = measure_baselines(setup, workspace.composer, resources) if log else {}

        # Log.
        if store and run_id:
            resources.workers.subject = spec.config["method"]["name"]
            figures = figure_files(summary, baselines, resources.cache, resources.workers)
            log_result(store, run_id, summary, predictions, baselines, figures)
    return Evaluated(summary.checked_by(baselines), predictions, run_id)


def measure(
    setup: RunSetup, resources: Resources, sharing_features: Sequence[RunSetup] = ()
) -> tuple[Summary, Predictions]:
    """Compute one method's predictions on every fold, and score them.

    The runs in `sharing_features` get their features from the same pass over the signal.
    """
    spec, plans, alarms = setup.spec, setup.plans, setup.settings.alarms
    resources.workers.subject = spec.config["method"]["name"]
    began, cost = time.perf_counter(), Cost()
    with cost.watching_memory():
        # Each fold chooses its tuned values and its alarms on its own training data.
        sharing = [Evaluation(other.plan, resources) for other in sharing_features]
        choices = choose(plans, alarms, resources, sharing)

        # Each fold is fitted with what it chose, and predicts its test data.
        evaluations = chosen_evaluations(plans, choices, resources)
        numbers = fold_numbers(setup.plan)
        outcome = gather(evaluations, numbers, [*sharing, *choices.inner_evaluations])
        chosen = choices.record(numbers, [candidate.settings for candidate in setup.candidates])
        predictions = with_delivered(replace(outcome.predictions, choices=chosen), evaluations)

        # Every quality metric comes from the predictions alone.
        scorecard = score_predictions(predictions, alarms)

    measured = defined(outcome.metrics | choices.metrics)
    measured["time/wall_s"] = time.perf_counter() - began
    measured["time/peak_memory_mb"] = max(measured["time/peak_memory_mb"], cost.peak_memory_mb)
    summary = Summary(
        config=spec.config,
        labels=spec.labels,
        command=spec.command,
        changed_keys=spec.changed_keys,
        data=setup.facts(resources),
        leakage=level(measured),
        scorecard=scorecard,
        measured=measured,
        charts=outcome.charts,
        series=outcome.series,
        marks=outcome.marks | shortcut_marks(setup.plan, predictions, resources.workers),
        seen=setup.seen,
    )
    return with_marks(as_program_run(summary, setup, predictions, evaluations)), predictions


def measure_baselines(
    setup: RunSetup, composer: Composer, resources: Resources
) -> dict[str, Summary]:
    """Each baseline's summary on the run's own splits. One that cannot run is named and skipped."""
    summaries = {}
    for name, baseline in baseline_setups(setup, composer).items():
        try:
            summaries[name] = _measured_once(baseline, resources)
        except InputError as error:
            complain(error, f"    no {name} baseline")
    return summaries


def _measured_once(baseline: RunSetup, resources: Resources) -> Summary:
    """Many runs show the same baseline, so its whole summary is cached."""
    spec, facts = baseline.spec, baseline.facts(resources)
    key = baseline_key(baseline, facts, resources.fingerprints)
    cache = resources.cache_for(baseline.plan)
    if known := cache.get("folds", key):
        summary = Summary.from_json(known.facts["summary"])
    else:
        summary, _ = measure(baseline, resources)
        cache.put("folds", key, Entry(facts={"summary": summary.to_json()}))
    return replace(
        summary, config=spec.config, labels=spec.labels, command=spec.command, data=facts
    )


@contextmanager
def _listed_if_refused(
    spec: RunSpec, workspace: Workspace, sweep_tags: SweepTags | None
) -> Iterator[None]:
    """In a long sweep a message is easily missed, so the report lists a refused run too."""
    try:
        yield
    except Exception:
        if sweep_tags is None:
            raise
        store = workspace.store(build_settings(spec.config).workdir)
        with tracked(store, spec, sweep_tags(store)):
            raise
