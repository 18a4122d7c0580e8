"""`rescore`: a new run from saved predictions, under other alarm settings."""

import shlex
from dataclasses import replace
from typing import Any

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer
from seizurebench.config.labels import variation
from seizurebench.config.overrides import split_workdir
from seizurebench.datasets.errors import InputError
from seizurebench.runs.external import BUDGET_MARKS
from seizurebench.runs.figures import figure_files
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.alarms.folds import NO_CHOICES
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.terminal import folded, say
from seizurebench.tracking.headline import with_szcore
from seizurebench.tracking.record import log_finished
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import Summary
from seizurebench.tracking.tags import EDITION_TAG, is_training

NO_BUDGET = "alarms.budget_per_day=null"
KEPT_TAGS = ("external", "seizurebench.author", "seizurebench.pack", EDITION_TAG)
"""They say whose result it is, and of which code."""


def rescore(run: str, overrides: list[str]) -> int:
    """Score a run's saved predictions under other alarm settings, and log that as a new run."""
    workdir, changes = split_workdir(overrides, others=("alarms.",))
    if not Store.exists(workdir):
        raise InputError(f"{workdir} holds no runs; give workdir=DIR")
    store = Store(workdir)
    source = store.find(run)
    if is_training(source):
        raise InputError(f"run {run} trained a model and has no predictions; give another run")
    with store.artifact(source, "summary.json") as path:
        before = Summary.from_json(path.read_text(encoding="utf-8"))
    with store.artifact(source, "predictions.parquet") as path:
        predictions = Predictions.load(path)
    alarms = _changed(before.config["alarms"], changes)
    if alarms.budget_per_day is None:
        tuned = [replace(choice, alarms=None) for choice in predictions.choices if choice.settings]
        predictions = replace(predictions, choices=tuned)
        marks = {name: why for name, why in before.marks.items() if name not in BUDGET_MARKS}
        before = replace(before, marks=marks)
    config = before.config | {"alarms": alarms.model_dump()}
    composer = Composer(Catalog())
    name = before.labels["method"].removesuffix(variation(composer, before.config))
    labels = before.labels | {"method": name + variation(composer, config)}
    command = shlex.join(["seizurebench", "rescore", source.info.run_id, *changes])
    scorecard = score_predictions(predictions, alarms)
    summary = replace(before, config=config, labels=labels, command=command, scorecard=scorecard)
    tags = {"rescored_from": source.info.run_id}
    tags |= {key: value for key, value in source.data.tags.items() if key in KEPT_TAGS}
    run_id = log_finished(store, summary, predictions, tags, figures=figure_files(summary))
    say(folded(with_szcore(summary, run_id)))
    return 0


def _changed(stored: dict[str, Any], changes: list[str]) -> Alarms:
    """The folds' choices under a budget stand until the user gives settings in their place."""
    given = [change for change in changes if change != NO_BUDGET]
    alarms = build.changed_alarms(stored | {"budget_per_day": None} if changes else stored, given)
    if alarms.budget_per_day is not None and alarms != build.changed_alarms(stored, []):
        raise InputError(NO_CHOICES)
    return alarms
