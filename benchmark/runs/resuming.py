"""Find the logged run that a new one would only repeat."""

import json
from collections.abc import Mapping
from contextlib import suppress

from seizurebench.config.sweep import MACHINE_KEYS
from seizurebench.config.values import Config
from seizurebench.datasets.errors import InputError
from seizurebench.engine.caching.cache import digest
from seizurebench.engine.caching.fingerprint import Fingerprints
from seizurebench.engine.evaluation import Resources
from seizurebench.methods.caching.code_digest import code_digest
from seizurebench.runs.setup import RUNNER, RunSetup
from seizurebench.tracking.record import config_digest
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import Summary
from seizurebench.tracking.tags import CODE_TAG, EDITION_TAG


def code_tags(setup: RunSetup, known: Fingerprints) -> dict[str, str]:
    """Return the two MLflow tags that identify the code behind a run.

    The first changes with all the code that the run depends on. The second changes only with the
    user's own code and files.
    """
    parts = [known.method(plan.method, features_only=False) for plan in setup.plans]
    parts += [part for plan in setup.plans for part in known.beside_method(plan)]
    return {
        CODE_TAG: digest([part.key for part in parts], code_digest(RUNNER))[:16],
        EDITION_TAG: digest(sorted({part.edition for part in parts}))[:16],
    }


def finished_run(
    setup: RunSetup, tags: Mapping[str, str], store: Store, resources: Resources
) -> tuple[Summary, str] | None:
    """The latest readable run with the same config, data and `code_tags`, and its id."""
    if not setup.settings.cache:
        return None
    wanted = {"config_digest": config_digest(setup.spec.config), **tags}
    conditions = [f"tags.`{name}` = '{value}'" for name, value in wanted.items()]
    if not (runs := store.runs(" and ".join(["attributes.status = 'FINISHED'", *conditions]))):
        return None
    data = setup.facts(resources)
    for run in reversed(runs):
        with suppress(InputError, OSError, ValueError), store.artifact(run, "summary.json") as path:
            summary = Summary.from_json(path.read_text(encoding="utf-8"))
            if summary.data == data and _portable(summary.config) == _portable(setup.spec.config):
                return summary, run.info.run_id
    return None


def _portable(config: Config) -> object:
    return json.loads(json.dumps({k: v for k, v in config.items() if k not in MACHINE_KEYS}))
