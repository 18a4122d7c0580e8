"""Find the logged run that a trial would only repeat."""

import json
from contextlib import suppress

from seizurebench.config.compose import Config
from seizurebench.config.sweep import MACHINE_KEYS
from seizurebench.datasets.errors import InputError
from seizurebench.engine.cache import digest
from seizurebench.engine.fingerprint import Fingerprints
from seizurebench.engine.workers import Workers
from seizurebench.methods.caching.code_digest import code_digest
from seizurebench.tracking.record import config_digest
from seizurebench.tracking.summary import Summary
from seizurebench.tracking.tags import CODE_TAG, EDITION_TAG
from seizurebench.trials.trial import Trial
from seizurebench.trials.workspace import Workspace, cache_of


def code_tags(trial: Trial, runner: str) -> dict[str, str]:
    """The first changes with all that the trial depends on, and that `runner` imports."""
    known = Fingerprints(cache_of(trial.settings), Workers())
    parts = [known.method(plan.method, features_only=False) for plan in trial.plans]
    parts += [part for plan in trial.plans for part in known.beside_method(plan)]
    return {
        CODE_TAG: digest([part.key for part in parts], code_digest(runner))[:16],
        EDITION_TAG: digest(sorted({part.edition for part in parts}))[:16],
    }


def finished_run(trial: Trial, workspace: Workspace, runner: str) -> tuple[Summary, str] | None:
    """The latest readable run with the same config, code and data, and its id."""
    if not trial.settings.cache:
        return None
    store = workspace.store(trial.settings.workdir)
    wanted = {"config_digest": config_digest(trial.spec.config), **code_tags(trial, runner)}
    conditions = [f"tags.`{name}` = '{value}'" for name, value in wanted.items()]
    if not (runs := store.runs(" and ".join(["attributes.status = 'FINISHED'", *conditions]))):
        return None
    with workspace.bench(trial.settings) as bench:
        data = trial.facts(bench)
    for run in reversed(runs):
        with suppress(InputError, OSError, ValueError), store.artifact(run, "summary.json") as path:
            summary = Summary.from_json(path.read_text(encoding="utf-8"))
            if summary.data == data and _portable(summary.config) == _portable(trial.spec.config):
                return summary, run.info.run_id
    return None


def _portable(config: Config) -> object:
    return json.loads(json.dumps({k: v for k, v in config.items() if k not in MACHINE_KEYS}))
