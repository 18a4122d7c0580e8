"""Find the logged run that a new one would only repeat."""

import json
from contextlib import suppress

from seizurebench.config.sweep import MACHINE_KEYS
from seizurebench.config.values import Config
from seizurebench.datasets.errors import InputError
from seizurebench.engine.caching.cache import digest
from seizurebench.engine.caching.fingerprint import Fingerprints
from seizurebench.engine.execution.workers import Workers
from seizurebench.methods.caching.code_digest import code_digest
from seizurebench.runs.setup import RunSetup
from seizurebench.runs.workspace import Workspace, cache_of
from seizurebench.tracking.record import config_digest
from seizurebench.tracking.summary import Summary
from seizurebench.tracking.tags import CODE_TAG, EDITION_TAG


def code_tags(setup: RunSetup, runner: str) -> dict[str, str]:
    """Return the two MLflow tags that identify the code behind a run.

    The first changes with all the code that the run depends on, and that the module `runner`
    imports. The second changes only with the user's own code and files.
    """
    known = Fingerprints(cache_of(setup.settings), Workers())
    parts = [known.method(plan.method, features_only=False) for plan in setup.plans]
    parts += [part for plan in setup.plans for part in known.beside_method(plan)]
    return {
        CODE_TAG: digest([part.key for part in parts], code_digest(runner))[:16],
        EDITION_TAG: digest(sorted({part.edition for part in parts}))[:16],
    }


def finished_run(setup: RunSetup, workspace: Workspace, runner: str) -> tuple[Summary, str] | None:
    """The latest readable run with the same config, code and data, and its id."""
    if not setup.settings.cache:
        return None
    store = workspace.store(setup.settings.workdir)
    wanted = {"config_digest": config_digest(setup.spec.config), **code_tags(setup, runner)}
    conditions = [f"tags.`{name}` = '{value}'" for name, value in wanted.items()]
    if not (runs := store.runs(" and ".join(["attributes.status = 'FINISHED'", *conditions]))):
        return None
    with workspace.resources(setup.settings) as resources:
        data = setup.facts(resources)
    for run in reversed(runs):
        with suppress(InputError, OSError, ValueError), store.artifact(run, "summary.json") as path:
            summary = Summary.from_json(path.read_text(encoding="utf-8"))
            if summary.data == data and _portable(summary.config) == _portable(setup.spec.config):
                return summary, run.info.run_id
    return None


def _portable(config: Config) -> object:
    return json.loads(json.dumps({k: v for k, v in config.items() if k not in MACHINE_KEYS}))
