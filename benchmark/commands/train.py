"""`train`: fit a method on a whole dataset, and save the model."""

import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer, key_of
from seizurebench.config.labels import described
from seizurebench.config.primary import find_primary
from seizurebench.config.sweep import RunSpec, single_spec
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Recording
from seizurebench.engine.choices import choose
from seizurebench.engine.planning import training_plan
from seizurebench.files import output_path, replacing
from seizurebench.methods.kinds.network import Network
from seizurebench.models.expectation import what_to_expect
from seizurebench.models.model import Model, require_trainable
from seizurebench.models.model_file import ARTIFACT, load_model, save_model
from seizurebench.models.pyfunc import input_example
from seizurebench.scoring.predictions import FoldChoice
from seizurebench.scoring.scorecard import defined
from seizurebench.terminal import say
from seizurebench.tracking.logged_model import log_model
from seizurebench.tracking.record import log_training, tracked
from seizurebench.trials.account import Account
from seizurebench.trials.workspace import Workspace

TRIAL_S = 60


def train(
    overrides: list[str],
    output: Path | None,
    plugins: list[str],
    config_name: str | None = None,
    config_path: str | None = None,
) -> int:
    workspace = Workspace([*plugins, config_path] if config_path else plugins)
    catalog = workspace.composer.catalog
    composer = Composer(catalog, find_primary(catalog, config_name, config_path))
    spec = _training_spec(composer, overrides)
    config, settings = spec.config, build.build_settings(spec.config)
    candidates, dataset = build.build_candidates(config), workspace.dataset(config["dataset"])
    for each in candidates:
        require_trainable(each.method)
    preparation = build.build_preparation(config["dataset"])
    Account().tell(dataset)
    store = workspace.store(settings.workdir)
    with (
        tracked(store, spec, {"trained": "true"}) as run_id,
        workspace.bench(settings) as bench,
        tempfile.TemporaryDirectory() as folder,
    ):
        plans = [training_plan(each.method, dataset, settings.seed) for each in candidates]
        (choice,) = choose(plans, settings.alarms, bench).by_fold.values()
        candidate = candidates[choice.candidate]
        alarms = choice.alarms.alarms if choice.alarms else settings.alarms
        model = Model.train(candidate.method, dataset, preparation, settings.seed, bench)
        fingerprint = bench.fingerprints.dataset(dataset)
        trained_on = {
            "dataset": spec.labels["dataset"],
            "fingerprint": fingerprint,
            "simulated": dataset.simulated,
            "budget_per_day": settings.alarms.budget_per_day,
            "expected": defined(choice.alarms.expected) if choice.alarms else {},
        }
        saved = Path(folder) / ARTIFACT
        chosen = {"method": candidate.section, "alarms": alarms.model_dump()}
        save_model(saved, model, chosen, trained_on)
        _require_usable(saved, catalog, dataset.recordings[0])
        name = f"{config['method']['name']}-{run_id[:8]}.skops"
        output = output_path(output, settings.workdir / "models", name)
        with replacing(output) as scratch:
            shutil.copyfile(saved, scratch)
        made = FoldChoice(0, 0, candidate.settings, choice.alarms)
        log_training(store, run_id, spec, saved, trained_on, made)
        example = input_example(model, dataset.recordings[0])
        extras = ["deep"] if isinstance(model.method, Network) else []
        address = log_model(store, run_id, saved, example, extras)
    kind = "simulated recordings" if dataset.simulated else "recordings"
    say(f"Trained {spec.labels['method']} on {len(dataset.recordings)} {kind}; run {run_id}")
    if candidate.settings:
        say(f"Chosen on held-out training data: {described(candidate.settings)}")
    say(what_to_expect(alarms, trained_on))
    say(f"In MLflow it is {address}")
    say(str(output))
    return 0


def _training_spec(composer: Composer, overrides: list[str]) -> RunSpec:
    if protocols := [each for each in overrides if key_of(each).startswith("protocol")]:
        raise InputError(f"{protocols[0]} does not apply: train fits on the whole dataset")
    spec = single_spec(composer, overrides)
    return replace(
        spec,
        config=spec.config | {"protocol": {"name": "train"}},
        labels=spec.labels | {"protocol": "train"},
        command=spec.command.replace("seizurebench run", "seizurebench train", 1),
    )


def _require_usable(saved: Path, catalog: Catalog, recording: Recording) -> None:
    """Fail now, before any file is replaced, and not on the day that the model is needed."""
    try:
        loaded, _ = load_model(saved, catalog)
        n_samples = min(recording.n_samples, round(TRIAL_S * recording.rate))
        with suppress(InputError):  # The method may decline this one recording.
            loaded.score(replace(recording, n_samples=n_samples, seizures=()))
    except Exception as error:
        reason = str(error).replace(str(saved), "it")
        raise InputError(
            f"the model is not saved, for it would not work when loaded: {reason}"
        ) from error
