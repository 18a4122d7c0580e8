"""Score the baselines on a trial's own splits, once for all the runs that show them."""

import shlex
from collections.abc import Callable
from dataclasses import replace

from seizurebench.config import build
from seizurebench.config.compose import Composer, Config, key_of
from seizurebench.config.labels import variation
from seizurebench.datasets.errors import InputError
from seizurebench.engine.cache import Entry, digest
from seizurebench.engine.evaluation import Bench
from seizurebench.engine.fingerprint import method_key
from seizurebench.engine.plan import Plan
from seizurebench.methods.blind import Blind
from seizurebench.methods.caching.code_digest import code_digest
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.shortcut import check_shortcut
from seizurebench.terminal import complain
from seizurebench.tracking.summary import BASELINES, Summary, is_baseline
from seizurebench.trials.trial import Trial

Measure = Callable[[Trial, Bench], tuple[Summary, Predictions]]


def baselines_of(
    trial: Trial, composer: Composer, bench: Bench, measure: Measure
) -> dict[str, Summary]:
    if not (trial.settings.baselines and trial.method.is_detector):
        return {}
    found = {}
    for name in BASELINES:
        if not is_baseline(trial.spec.config["method"], name):
            try:
                found[name] = _remembered(_with_method(trial, name, composer), bench, measure)
            except InputError as error:
                complain(error, f"    no {name} baseline")
    return found


def shortcut_marks(plan: Plan, predictions: Predictions) -> dict[str, str]:
    """What a run of the blind baseline says of its data. Other methods' runs say nothing."""
    return check_shortcut(predictions, plan.recordings) if isinstance(plan.method, Blind) else {}


def _with_method(trial: Trial, name: str, composer: Composer) -> Trial:
    spec = trial.spec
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
    trial = replace(trial, spec=spec, candidates=build.build_candidates(config))
    if isinstance(trial.method, Blind):  # It has no table to oversample, and must still check.
        plain = trial.protocol.model_copy(update={"oversample_before_split": False})
        return replace(trial, protocol=plain)
    return trial


def _remembered(trial: Trial, bench: Bench, measure: Measure) -> Summary:
    facts, spec = trial.facts(bench), trial.spec
    key = digest(
        method_key(trial.method, features_only=False, known=bench.fingerprints),
        [each.key for each in bench.fingerprints.beside_method(trial.plan)],
        code_digest(measure.__module__),
        facts.fingerprint,
        facts.training_fingerprint,
        [
            (each.file, each.part, repr(each.origin))
            for dataset in filter(None, (trial.dataset, trial.training))
            for each in dataset.recordings
        ],
        trial.protocol.model_dump(),
        trial.settings.model_dump(include={"seed", "alarms"}),
    )
    cache = bench.cache_for(trial.plan)
    if known := cache.get("folds", key):
        summary = Summary.from_json(known.facts["summary"])
    else:
        summary, _ = measure(trial, bench)
        cache.put("folds", key, Entry(facts={"summary": summary.to_json()}))
    return replace(
        summary, config=spec.config, labels=spec.labels, command=spec.command, data=facts
    )
