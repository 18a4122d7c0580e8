"""The baselines that stand beside every run, on that run's own splits."""

import operator
import shlex
from collections.abc import Callable
from dataclasses import replace

from seizurebench.config import build
from seizurebench.config.compose import Composer
from seizurebench.config.labels import variation
from seizurebench.config.values import Config, key_of
from seizurebench.engine.caching.cache import digest
from seizurebench.engine.caching.fingerprint import Fingerprints, method_key
from seizurebench.engine.execution.workers import Workers
from seizurebench.engine.planning.plan import Plan
from seizurebench.methods.blind import Blind
from seizurebench.methods.caching.code_digest import code_digest
from seizurebench.runs.setup import RUNNER, RunSetup
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.statistics.shortcut import Gains, check_shortcut
from seizurebench.tracking.summary import BASELINES, DataFacts, is_baseline


def baseline_setups(setup: RunSetup, composer: Composer) -> dict[str, RunSetup]:
    """The run with each baseline in its method's place, by the baseline's name."""
    if not (setup.settings.baselines and setup.method.is_detector):
        return {}
    names = [name for name in BASELINES if not is_baseline(setup.spec.config["method"], name)]
    return {name: _with_method(setup, name, composer) for name in names}


def baseline_key(setup: RunSetup, facts: DataFacts, fingerprints: Fingerprints) -> str:
    """Return the cache key of a baseline's summary, which changes with all that it depends on."""
    return digest(
        method_key(setup.method, features_only=False, known=fingerprints),
        [dependencies.key for dependencies in fingerprints.beside_method(setup.plan)],
        code_digest(RUNNER),
        facts.fingerprint,
        facts.training_fingerprint,
        [
            (recording.file, recording.part, repr(recording.origin))
            for dataset in filter(None, (setup.dataset, setup.training))
            for recording in dataset.recordings
        ],
        setup.protocol and setup.protocol.model_dump(),
        setup.settings.model_dump(include={"seed", "alarms"}),
    )


def shortcut_marks(
    plan: Plan, predictions: Predictions, workers: Workers | None = None
) -> dict[str, str]:
    """What a run of the blind baseline says of its data. Other methods' runs say nothing."""
    if not isinstance(plan.method, Blind):
        return {}

    def on_worker(fit: Callable[[], Gains]) -> Gains:
        """Workers have scikit-learn loaded, which this process would take a second to import."""
        (gains,) = (workers or Workers()).map(operator.call, [fit], 1, "clues")
        return gains

    return check_shortcut(predictions, plan.recordings, on_worker)


def _with_method(setup: RunSetup, name: str, composer: Composer) -> RunSetup:
    spec = setup.spec
    own_keys = ("method", "tune")
    words = [w for w in shlex.split(spec.command) if key_of(w).split(".")[0] not in own_keys]
    method = composer.shipped([f"method={name}"])["method"]
    config: Config = {**spec.config, "method": method, "tune": {}}
    spec = replace(
        spec,
        config=config,
        labels=spec.labels | {"method": name + variation(composer, config)},
        # An experiment may set keys of its own method, so only its own command is sure to work.
        command=spec.command if spec.experiment else shlex.join([*words, f"method={name}"]),
    )
    setup = replace(setup, spec=spec, candidates=build.build_candidates(config))
    # The blind baseline has no table to oversample, and must still check.
    if setup.protocol and isinstance(setup.method, Blind):
        plain = setup.protocol.model_copy(update={"oversample_before_split": False})
        return replace(setup, protocol=plain)
    return setup
