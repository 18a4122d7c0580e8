"""`score`: put another tool's events.tsv files on the leaderboard."""

import shlex
from dataclasses import replace
from pathlib import Path

from seizurebench.config.compose import key_of
from seizurebench.config.labels import variation
from seizurebench.config.sweep import single_spec
from seizurebench.datasets.errors import InputError
from seizurebench.engine.evaluation import Bench
from seizurebench.runner import measure
from seizurebench.scoring.external import every_second, missing_files, with_external_scores
from seizurebench.scoring.fold_alarms import NO_CHOICES
from seizurebench.scoring.leakage import LEAKY, UNSEEN_PATIENT, UNSEEN_RECORDING
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.terminal import say
from seizurebench.tracking.headline import with_szcore
from seizurebench.tracking.record import log_finished
from seizurebench.tracking.summary import DataFacts, Summary
from seizurebench.trials.baselines import baselines_of
from seizurebench.trials.trial import Trial
from seizurebench.trials.workspace import Workspace


def score(
    name: str, folder: str, overrides: list[str], plugins: list[str], allow_missing: bool = False
) -> int:
    if not any(key_of(each) == "dataset" for each in overrides):
        raise InputError("say what to score against, as in dataset=bids dataset.path=eeg")
    if methods := [each for each in overrides if key_of(each).startswith(("method", "experiment"))]:
        raise InputError(f"{methods[0]} does not apply: the files take the method's place")
    workspace = Workspace(plugins)
    if name in workspace.composer.catalog.options("method"):
        raise InputError(f"{name} is the name of a method; call the tool something else")
    spec = single_spec(workspace.composer, [*overrides, "method=chance"])
    trial = workspace.trial(spec)
    if trial.settings.alarms.budget_per_day is not None:
        raise InputError(NO_CHOICES)
    if trial.protocol.oversample_before_split:
        raise InputError("protocol.oversample_before_split does not apply: files have no features")
    path = Path(folder).expanduser().resolve()
    config = spec.config | {"method": {"name": name}}
    with workspace.bench(trial.settings) as bench:
        grid, data, leakage = _tested_seconds(trial, bench)
        predictions = with_external_scores(grid, path, allow_missing=allow_missing)
        as_tool = replace(trial, spec=replace(spec, config=config))
        baselines = baselines_of(as_tool, workspace.composer, bench, measure)
    missing = missing_files(grid, path) if allow_missing else []
    notes = [_missing_note(missing)] if missing else []
    options = ["--allow-missing"] if allow_missing else []
    summary = Summary(
        config=config,
        labels=spec.labels | {"method": name + variation(workspace.composer, spec.config)},
        command=shlex.join(
            ["seizurebench", "score", name, str(path), *shlex.split(spec.command)[2:-1], *options]
        ),
        departures=[],
        data=replace(data, notes=[*data.notes, *notes]),
        leakage=leakage,
        scorecard=score_predictions(predictions, trial.settings.alarms),
        measured={},
    )
    store = workspace.store(trial.settings.workdir)
    run_id = log_finished(store, summary, predictions, {"external": "true"}, baselines)
    say(with_szcore(summary, run_id))
    say("    External: its protocol is as you declared it, and could not be audited.")
    for note in notes:
        say(f"    Note: {note}")
    return 0


def _missing_note(names: list[str]) -> str:
    shown = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return f"no events.tsv, so scored as no detections: {shown}"


def _tested_seconds(trial: Trial, bench: Bench) -> tuple[Predictions, DataFacts, str]:
    """The seconds that the declared protocol tests, so that the work equals our methods'."""
    protocol, dataset = trial.protocol, trial.dataset
    if protocol.scheme not in ("kfold", "leave_one_out") or protocol.epochs:
        chance, grid = measure(trial, bench)
        return grid, chance.data, chance.leakage
    leakage = {
        "patient": UNSEEN_PATIENT,
        "recording": UNSEEN_RECORDING,
        "example": UNSEEN_RECORDING if dataset.segments else LEAKY,
    }[protocol.unit]
    return every_second(dataset), trial.facts(bench, planned=False), leakage
