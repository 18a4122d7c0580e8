"""`score`: put another tool's events.tsv files on the leaderboard."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from seizurebench.config.build import Candidate
from seizurebench.config.compose import key_of
from seizurebench.config.labels import variation
from seizurebench.config.sweep import single_spec
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.detections import Answer
from seizurebench.datasets.recording import Recording
from seizurebench.engine.evaluation import Bench
from seizurebench.engine.inner_splits import training_groups
from seizurebench.engine.jobs import Job
from seizurebench.engine.outcome import columns_of, fold_numbers, predictions_from
from seizurebench.engine.splits import Fold
from seizurebench.methods.base import Estimator, Method, Setting
from seizurebench.methods.signal import Floats, Signal, Spans, Table
from seizurebench.runner import measure
from seizurebench.scoring.alarms import Alarms
from seizurebench.scoring.budget import choose_alarms
from seizurebench.scoring.external import every_second, read_answers, with_answers
from seizurebench.scoring.fold_alarms import unsilenced
from seizurebench.scoring.leakage import LEAKY, UNSEEN_PATIENT, UNSEEN_RECORDING
from seizurebench.scoring.predictions import FoldChoice, Predictions
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.terminal import say
from seizurebench.tracking.headline import with_szcore
from seizurebench.tracking.record import log_finished
from seizurebench.tracking.summary import DataFacts, Summary
from seizurebench.trials.baselines import baselines_of
from seizurebench.trials.outside import as_tool_run
from seizurebench.trials.trial import Trial
from seizurebench.trials.workspace import Workspace

STATEMENT_KEYS = ("method.trained_on", "trained_on")


class _Unscored(Method):
    """Stands in for the tool while a protocol picks its seconds. It needs no training."""

    @property
    def trains(self) -> bool:
        return False

    def tables(self, signal: Signal, spans: Spans, settings: Sequence[Setting]) -> list[Table]:
        return [np.zeros((len(spans), 1), dtype=np.float32)] * len(settings)

    def estimator(self, seed: int) -> Estimator:
        return None

    def score(self, estimator: Estimator, examples: Table) -> Floats:
        return np.zeros(len(examples))


def score(
    name: str, folder: str, overrides: list[str], plugins: list[str], allow_missing: bool = False
) -> int:
    statements = [each for each in overrides if key_of(each) in STATEMENT_KEYS]
    overrides = [each for each in overrides if each not in statements]
    trained_on = ", ".join(each.partition("=")[2].strip("[]'\" ") for each in statements)
    workspace = Workspace(plugins)
    trial = _trial(workspace, name, overrides)
    spec, alarms = trial.spec, trial.settings.alarms
    path = Path(folder).expanduser().resolve()
    config = spec.config | {"method": {"name": name}}
    config["method"] |= {"trained_on": trained_on} if trained_on else {}
    with workspace.bench(trial.settings) as bench:
        grid, data, leakage = _tested_seconds(trial, bench)
        needed = _needed(trial, grid)
        answers = read_answers(path, needed, allow_missing=allow_missing)
        predictions = with_answers(grid, answers)
        if alarms.budget_per_day:
            predictions = unsilenced(replace(predictions, choices=_choices(trial, answers)))
        as_tool = replace(trial, spec=replace(spec, config=config))
        baselines = baselines_of(as_tool, workspace.composer, bench, measure)
    missing = sorted({each.file for each in needed} - answers.keys())
    notes = [_missing_note(missing)] if missing else []
    options = [*statements, *["--allow-missing"] * allow_missing]
    summary = Summary(
        config=config,
        labels=spec.labels | {"method": name + variation(workspace.composer, spec.config)},
        command=shlex.join(
            ["seizurebench", "score", name, str(path), *shlex.split(spec.command)[2:-1], *options]
        ),
        departures=[],
        data=replace(data, notes=[*data.notes, *notes]),
        leakage=leakage,
        scorecard=score_predictions(predictions, alarms),
        measured={},
    )
    n_unfit = sum(each.n_unfit for each in answers.values())
    summary = as_tool_run(summary, trial, predictions, trained_on, n_unfit)
    store = workspace.store(trial.settings.workdir)
    run_id = log_finished(store, summary, predictions, {"external": "true"}, baselines)
    say(with_szcore(summary.checked_by(baselines), run_id))
    say("    External: its protocol is as you declared it, and could not be audited.")
    for note in notes:
        say(f"    Note: {note}")
    return 0


def _trial(workspace: Workspace, name: str, overrides: list[str]) -> Trial:
    if not any(key_of(each) == "dataset" for each in overrides):
        raise InputError("say what to score against, as in dataset=bids dataset.path=eeg")
    if methods := [each for each in overrides if key_of(each).startswith(("method", "experiment"))]:
        raise InputError(f"{methods[0]} does not apply: the files take the method's place")
    if name in workspace.composer.catalog.options("method"):
        raise InputError(f"{name} is the name of a method; call the tool something else")
    trial = workspace.trial(single_spec(workspace.composer, [*overrides, "method=chance"]))
    if trial.protocol.oversample_before_split:
        raise InputError("protocol.oversample_before_split does not apply: files have no features")
    return replace(trial, candidates=[Candidate(_Unscored(), trial.spec.config["method"], {})])


def _needed(trial: Trial, grid: Predictions) -> list[Recording]:
    """The recordings of the tested files, and under a budget of those that folds train on too."""
    used = [grid.recordings[number] for number in np.unique(grid.codes)]
    files = {r.file for r in (grid.recordings if trial.settings.alarms.budget_per_day else used)}
    training = trial.training.recordings if trial.training else ()
    return [each for each in (*trial.dataset.recordings, *training) if each.file in files]


def _missing_note(names: list[str]) -> str:
    shown = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return f"no events.tsv, so scored as no detections: {shown}"


def _tested_seconds(trial: Trial, bench: Bench) -> tuple[Predictions, DataFacts, str]:
    """The seconds that the declared protocol tests, so that the work equals our methods'."""
    protocol, dataset, settings = trial.protocol, trial.dataset, trial.settings
    tests_all = protocol.scheme in ("kfold", "leave_one_out") and not protocol.epochs
    if not tests_all or settings.alarms.budget_per_day:
        unbudgeted = replace(trial, settings=settings.model_copy(update={"alarms": Alarms()}))
        unscored, grid = measure(unbudgeted, bench)
        return grid, unscored.data, unscored.leakage
    leakage = {
        "patient": UNSEEN_PATIENT,
        "recording": UNSEEN_RECORDING,
        "example": UNSEEN_RECORDING if dataset.segments else LEAKY,
    }[protocol.unit]
    return every_second(dataset), trial.facts(bench, planned=False), leakage


def _choices(trial: Trial, answers: Mapping[str, Answer]) -> list[FoldChoice]:
    """Each fold's alarms for the budget, from the tool's answers on that fold's training data."""
    plan, choices = trial.plan, []
    for (scope, repeat, tested), number in fold_numbers(plan).items():
        examples, partition = plan.scopes[scope].examples, plan.scopes[scope].partitions[repeat]
        fold = next(each for each in partition.folds if tuple(each.test) == tested)
        job = Job(scope, 0, examples, partition, Fold([], training_groups(partition, fold)), None)
        grid = predictions_from(plan, [columns_of(plan, job, np.zeros(len(job.test_rows)), 0)])
        chosen = choose_alarms(with_answers(grid, answers), trial.settings.alarms)
        choices.append(FoldChoice(repeat, number, {}, chosen))
    return sorted(choices, key=lambda each: (each.repeat, each.fold))
