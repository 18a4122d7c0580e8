"""`score`: put another tool's events.tsv files on the leaderboard."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from seizurebench.config.build import Candidate
from seizurebench.config.labels import variation
from seizurebench.config.sweep import single_spec
from seizurebench.config.values import key_of
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.detections import Answer
from seizurebench.datasets.recording import Recording
from seizurebench.engine.evaluation import Resources
from seizurebench.engine.outcome import columns_of, fold_numbers, predictions_from
from seizurebench.engine.planning.inner_splits import training_groups
from seizurebench.engine.planning.plan import Job
from seizurebench.engine.planning.protocols import Fold
from seizurebench.methods.base import Estimator, LearnedValues, Method
from seizurebench.methods.signal import Floats, Signal, Spans, Table
from seizurebench.runs.external import as_tool_run
from seizurebench.runs.figures import figure_files
from seizurebench.runs.run import measure, measure_baselines
from seizurebench.runs.setup import RunSetup
from seizurebench.runs.workspace import Workspace
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.alarms.folds import unsilenced
from seizurebench.scoring.budget import choose_alarms
from seizurebench.scoring.external import every_second, read_answers, with_answers
from seizurebench.scoring.leakage import LEAKY, UNSEEN_PATIENT, UNSEEN_RECORDING
from seizurebench.scoring.predictions import FoldChoice, Predictions
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.terminal import folded, say
from seizurebench.tracking.headline import with_szcore
from seizurebench.tracking.record import log_finished
from seizurebench.tracking.summary import DataFacts, Summary

STATEMENT_KEYS = ("method.trained_on", "trained_on")


class _Unscored(Method):
    """Stands in for the tool while a protocol picks its seconds. It needs no training."""

    @property
    def trains(self) -> bool:
        return False

    def tables(
        self, signal: Signal, spans: Spans, settings: Sequence[LearnedValues]
    ) -> list[Table]:
        return [np.zeros((len(spans), 1), dtype=np.float32)] * len(settings)

    def estimator(self, seed: int) -> Estimator:
        return None

    def score(self, estimator: Estimator, examples: Table) -> Floats:
        return np.zeros(len(examples))


def score(
    name: str, folder: str, overrides: list[str], plugins: list[str], allow_missing: bool = False
) -> int:
    """Score the files that a tool wrote into `folder`, and log them as a run of `name`."""
    statements = [override for override in overrides if key_of(override) in STATEMENT_KEYS]
    overrides = [override for override in overrides if override not in statements]
    trained_on = ", ".join(statement.partition("=")[2].strip("[]'\" ") for statement in statements)
    workspace = Workspace(plugins)
    setup = _load(workspace, name, overrides)
    workspace.warn_about_data(setup)
    spec, alarms = setup.spec, setup.settings.alarms
    path = Path(folder).expanduser().resolve()
    config = spec.config | {"method": {"name": name}}
    config["method"] |= {"trained_on": trained_on} if trained_on else {}
    with workspace.resources(setup.settings) as resources:
        grid, data, leakage = _tested_seconds(setup, resources)
        needed = _needed(setup, grid)
        answers = read_answers(path, needed, allow_missing=allow_missing)
        predictions = with_answers(grid, answers)
        if alarms.budget_per_day:
            predictions = unsilenced(replace(predictions, choices=_choices(setup, answers)))
        as_tool = replace(setup, spec=replace(spec, config=config))
        baselines = measure_baselines(as_tool, workspace.composer, resources)
    missing = sorted({recording.file for recording in needed} - answers.keys())
    notes = [_missing_note(missing)] if missing else []
    options = [*statements, *(["--allow-missing"] if allow_missing else [])]
    summary = Summary(
        config=config,
        labels=spec.labels | {"method": name + variation(workspace.composer, spec.config)},
        command=shlex.join(
            ["seizurebench", "score", name, str(path), *shlex.split(spec.command)[2:-1], *options]
        ),
        changed_keys=[],
        data=replace(data, notes=[*data.notes, *notes]),
        leakage=leakage,
        scorecard=score_predictions(predictions, alarms),
        measured={},
    )
    n_unfit = sum(answer.n_unfit for answer in answers.values())
    summary = as_tool_run(summary, setup, predictions, trained_on, n_unfit)
    store = workspace.store(setup.settings.workdir)
    figures = figure_files(summary, baselines)
    run_id = log_finished(store, summary, predictions, {"external": "true"}, baselines, figures)
    say(folded(with_szcore(summary.checked_by(baselines), run_id)))
    say("    External: its protocol is as you declared it, and could not be audited.")
    for note in notes:
        say(f"    Note: {note}")
    return 0


def _load(workspace: Workspace, name: str, overrides: list[str]) -> RunSetup:
    if not any(key_of(override) == "dataset" for override in overrides):
        raise InputError("say what to score against, as in dataset=bids dataset.path=eeg")
    if methods := [
        override for override in overrides if key_of(override).startswith(("method", "experiment"))
    ]:
        raise InputError(f"{methods[0]} does not apply: the files take the method's place")
    if name in workspace.composer.catalog.options("method"):
        raise InputError(f"{name} is the name of a method; call the tool something else")
    setup = workspace.load(single_spec(workspace.composer, [*overrides, "method=chance"]))
    if setup.protocol and setup.protocol.oversample_before_split:
        raise InputError("protocol.oversample_before_split does not apply: files have no features")
    return replace(setup, candidates=[Candidate(_Unscored(), setup.spec.config["method"], {})])


def _needed(setup: RunSetup, grid: Predictions) -> list[Recording]:
    """The recordings of the tested files, and under a budget of those that folds train on too."""
    used = [grid.recordings[number] for number in np.unique(grid.codes)]
    files = {r.file for r in (grid.recordings if setup.settings.alarms.budget_per_day else used)}
    training = setup.training.recordings if setup.training else ()
    return [
        recording for recording in (*setup.dataset.recordings, *training) if recording.file in files
    ]


def _missing_note(names: list[str]) -> str:
    shown = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return f"no events.tsv, so scored as no detections: {shown}"


def _tested_seconds(setup: RunSetup, resources: Resources) -> tuple[Predictions, DataFacts, str]:
    """The seconds that the declared protocol tests, so that the work equals our methods'."""
    protocol, dataset, settings = setup.protocol, setup.dataset, setup.settings
    assert protocol
    tests_all = protocol.scheme in ("kfold", "leave_one_out") and not protocol.epochs
    if not tests_all or settings.alarms.budget_per_day:
        unbudgeted = replace(setup, settings=settings.model_copy(update={"alarms": Alarms()}))
        unscored, grid = measure(unbudgeted, resources)
        return grid, unscored.data, unscored.leakage
    leakage = {
        "patient": UNSEEN_PATIENT,
        "recording": UNSEEN_RECORDING,
        "example": UNSEEN_RECORDING if dataset.segments else LEAKY,
    }[protocol.unit]
    return every_second(dataset), setup.facts(resources, planned=False), leakage


def _choices(setup: RunSetup, answers: Mapping[str, Answer]) -> list[FoldChoice]:
    """Each fold's alarms for the budget, from the tool's answers on that fold's training data."""
    plan, choices = setup.plan, []
    for (cohort, repeat, tested), number in fold_numbers(plan).items():
        examples, partition = plan.cohorts[cohort].examples, plan.cohorts[cohort].partitions[repeat]
        fold = next(fold for fold in partition.folds if tuple(fold.test) == tested)
        job = Job(cohort, 0, examples, partition, Fold([], training_groups(partition, fold)), None)
        grid = predictions_from(plan, [columns_of(plan, job, np.zeros(len(job.test_rows)), 0)])
        chosen = choose_alarms(with_answers(grid, answers), setup.settings.alarms)
        choices.append(FoldChoice(repeat, number, {}, chosen))
    return sorted(choices, key=lambda choice: (choice.repeat, choice.fold))
