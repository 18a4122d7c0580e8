"""`train`: fit a method on a whole dataset, and save the model."""

from dataclasses import replace
from pathlib import Path

from seizurebench.config.compose import Composer
from seizurebench.config.sweep import NO_PROTOCOL, RunSpec, single_spec
from seizurebench.config.user_files import find_primary
from seizurebench.config.values import described, key_of
from seizurebench.datasets.errors import InputError
from seizurebench.models.detection import what_to_expect
from seizurebench.runs.run import run
from seizurebench.runs.training import Trained
from seizurebench.runs.workspace import Workspace
from seizurebench.terminal import say


def train(
    overrides: list[str],
    output: Path | None,
    plugins: list[str],
    config_name: str | None = None,
    config_path: str | None = None,
) -> int:
    """Fit one model on a whole dataset, save and log it, and print what to expect of it."""
    workspace = Workspace([*plugins, config_path] if config_path else plugins)
    catalog = workspace.composer.catalog
    composer = Composer(catalog, find_primary(catalog, config_name, config_path))
    spec = _training_spec(composer, overrides)
    trained = run(spec, workspace, model_file=output)
    assert isinstance(trained, Trained)
    kind = "simulated recordings" if trained.trained_on["simulated"] else "recordings"
    say(f"Trained {spec.labels['method']} on {trained.n_recordings} {kind}; run {trained.run_id}")
    if trained.tuned:
        say(f"Chosen on held-out training data: {described(trained.tuned)}")
    say(what_to_expect(trained.alarms, trained.trained_on))
    say(f"In MLflow it is {trained.address}")
    say(str(trained.file))
    return 0


def _training_spec(composer: Composer, overrides: list[str]) -> RunSpec:
    if protocols := [override for override in overrides if key_of(override).startswith("protocol")]:
        raise InputError(f"{protocols[0]} does not apply: train fits on the whole dataset")
    spec = single_spec(composer, overrides)
    return replace(
        spec,
        config=spec.config | {"protocol": NO_PROTOCOL},
        labels=spec.labels | {"protocol": "train"},
        command=spec.command.replace("seizurebench run", "seizurebench train", 1),
    )
