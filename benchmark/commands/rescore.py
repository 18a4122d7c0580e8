"""`rescore` and `score`: new runs from predictions that exist already, with no training."""

import shlex
from dataclasses import replace
from pathlib import Path

from seizurebench.commands.workdir import split_workdir
from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer, key_of
from seizurebench.config.sweep import RunSpec, single_spec, variation
from seizurebench.datasets.errors import InputError
from seizurebench.engine.evaluation import Bench
from seizurebench.runner import Runner, one_line
from seizurebench.scoring.external import every_second, missing_files, with_external_scores
from seizurebench.scoring.leakage import LEAKY, UNSEEN_PATIENT, UNSEEN_RECORDING
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.terminal import say
from seizurebench.tracking.record import log_result, tracked
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import DataFacts, Summary
from seizurebench.trial import Trial


def rescore(run: str, overrides: list[str]) -> int:
    workdir, changes = split_workdir(overrides, others=("alarms.",))
    if not Store.exists(workdir):
        raise InputError(f"{workdir} holds no runs; give workdir=DIR")
    store = Store(workdir)
    source = store.find(run)
    if "trained" in source.data.tags:
        raise InputError(f"run {run} trained a model and has no predictions; give another run")
    with store.artifact(source, "summary.json") as path:
        before = Summary.from_json(path.read_text(encoding="utf-8"))
    with store.artifact(source, "predictions.parquet") as path:
        predictions = Predictions.load(path)
    alarms = build.changed_alarms(before.config["alarms"], changes)
    config = before.config | {"alarms": alarms.model_dump()}
    composer = Composer(Catalog())
    name = before.labels["method"].removesuffix(variation(composer, before.config))
    labels = before.labels | {"method": name + variation(composer, config)}
    command = shlex.join(["seizurebench", "rescore", source.info.run_id, *changes])
    scorecard = score_predictions(predictions, alarms)
    summary = replace(before, config=config, labels=labels, command=command, scorecard=scorecard)
    tags = {"rescored_from": source.info.run_id}
    tags |= {key: value for key, value in source.data.tags.items() if key == "external"}
    _log(store, summary, predictions, tags, {})
    return 0


def external(
    name: str, folder: str, overrides: list[str], plugins: list[str], allow_missing: bool = False
) -> int:
    if not any(key_of(each) == "dataset" for each in overrides):
        raise InputError("say what to score against, as in dataset=bids dataset.path=eeg")
    if methods := [each for each in overrides if key_of(each).startswith(("method", "experiment"))]:
        raise InputError(f"{methods[0]} does not apply: the files take the method's place")
    runner = Runner(Composer(Catalog.discover(plugins)))
    if name in runner.composer.catalog.options("method"):
        raise InputError(f"{name} is the name of a method; call the tool something else")
    spec = single_spec(runner.composer, [*overrides, "method=chance"])
    trial = Trial(spec, runner.data(spec))
    path = Path(folder).expanduser().resolve()
    config = spec.config | {"method": {"name": name}}
    with runner.bench(trial.settings) as bench:
        grid, data, leakage = _tested_seconds(trial, bench)
        predictions = with_external_scores(grid, path, allow_missing=allow_missing)
        baselines = runner.baselines(
            Trial(replace(spec, config=config), trial.data, trial.method), bench
        )
    missing = missing_files(grid, path) if allow_missing else []
    notes = [_missing_note(missing)] if missing else []
    options = ["--allow-missing"] if allow_missing else []
    summary = Summary(
        config=config,
        labels=spec.labels | {"method": name + variation(runner.composer, spec.config)},
        command=shlex.join(
            ["seizurebench", "score", name, str(path), *shlex.split(spec.command)[2:-1], *options]
        ),
        departures=[],
        data=replace(data, notes=[*data.notes, *notes]),
        leakage=leakage,
        scorecard=score_predictions(predictions, trial.settings.alarms),
        measured={},
    )
    _log(
        runner.store(trial.settings.workdir), summary, predictions, {"external": "true"}, baselines
    )
    say("    External: its protocol is as you declared it, and could not be audited.")
    for note in notes:
        say(f"    Note: {note}")
    return 0


def _missing_note(names: list[str]) -> str:
    shown = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return f"no events.tsv, so scored as no detections: {shown}"


def _tested_seconds(trial: Trial, bench: Bench) -> tuple[Predictions, DataFacts, str]:
    """The seconds that the declared protocol tests, so that the work equals our methods'."""
    protocol, dataset = trial.protocol, trial.data.tested
    if protocol.scheme not in ("kfold", "leave_one_out") or protocol.epochs:
        chance, grid = trial.run(bench)
        return grid, chance.data, chance.leakage
    leakage = {
        "patient": UNSEEN_PATIENT,
        "recording": UNSEEN_RECORDING,
        "example": UNSEEN_RECORDING if dataset.segments else LEAKY,
    }[protocol.unit]
    return every_second(dataset), trial.facts(bench, planned=False), leakage


def _log(
    store: Store,
    summary: Summary,
    predictions: Predictions,
    tags: dict[str, str],
    baselines: dict[str, Summary],
) -> None:
    spec = RunSpec(summary.config, summary.labels, summary.command, summary.departures)
    with tracked(store, spec, tags) as run_id:
        log_result(store, run_id, summary, predictions, baselines)
    say(f"{spec.title}\n    {one_line(summary, run_id)}")
    for level in ("event", "sample"):
        scores = [item for item in summary.metrics.items() if item[0].startswith(f"{level}/")]
        shown = "; ".join(f"{key} {value:.3f}" for key, value in scores)
        say("    " + (shown or f"No {level} scores: {summary.scorecard.withheld[f'{level}/f1']}"))
