"""Fit one model on a whole dataset, save it and log it."""

import shutil
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.values import Config
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Recording
from seizurebench.engine.choices import Choice, choose
from seizurebench.engine.evaluation import Resources
from seizurebench.engine.planning.plan import Plan
from seizurebench.files import output_path, replacing
from seizurebench.methods.deep.network import Network
from seizurebench.models.model import Model
from seizurebench.models.model_file import ARTIFACT, load_model, save_model
from seizurebench.models.pyfunc import input_example
from seizurebench.runs.setup import RunSetup
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.predictions import FoldChoice
from seizurebench.scoring.scorecard import defined
from seizurebench.tracking.logged_model import log_model
from seizurebench.tracking.record import log_training
from seizurebench.tracking.store import Store

CHECKED_S = 60
"""So much of a recording is scored with the saved model, to show that it works."""


@dataclass(frozen=True)
class Trained:
    """The result of a run that fitted one model."""

    run_id: str
    file: Path
    address: str
    """Its `models:/` address in MLflow."""
    n_recordings: int
    tuned: Config
    """The values that were chosen under `tune`."""
    alarms: Alarms
    trained_on: Config
    """What the model file says of its training data, and of what to expect."""


def fit_model(setup: RunSetup, plans: Sequence[Plan], resources: Resources) -> tuple[Model, Choice]:
    """Choose the tuned values and the alarms on held-out data, and then fit on all of it."""
    preparation = build.build_preparation(setup.spec.config["dataset"])
    (choice,) = choose(plans, setup.settings.alarms, resources).by_fold.values()
    method = setup.candidates[choice.candidate].method
    return Model.train(method, setup.dataset, preparation, setup.settings.seed, resources), choice


def save_and_log(
    model: Model,
    choice: Choice,
    setup: RunSetup,
    resources: Resources,
    catalog: Catalog,
    store: Store,
    run_id: str,
    file: Path | None,
) -> Trained:
    """Write the model to `file`, or else into the workdir, and log it under its run."""
    spec, settings, dataset = setup.spec, setup.settings, setup.dataset
    candidate = setup.candidates[choice.candidate]
    alarms = choice.alarms.alarms if choice.alarms else settings.alarms
    trained_on = {
        "dataset": spec.labels["dataset"],
        "fingerprint": resources.fingerprints.dataset(dataset),
        "simulated": dataset.simulated,
        "budget_per_day": settings.alarms.budget_per_day,
        "expected": defined(choice.alarms.expected) if choice.alarms else {},
    }
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder) / ARTIFACT
        chosen = {"method": candidate.section, "alarms": alarms.model_dump()}
        save_model(saved, model, chosen, trained_on)
        _require_usable(saved, catalog, dataset.recordings[0])
        name = f"{spec.config['method']['name']}-{run_id[:8]}.skops"
        file = output_path(file, settings.workdir / "models", name)
        with replacing(file) as scratch:
            shutil.copyfile(saved, scratch)
        made = FoldChoice(0, 0, candidate.settings, choice.alarms)
        log_training(store, run_id, spec, saved, trained_on, made)
        example = input_example(model, dataset.recordings[0])
        extras = ["deep"] if isinstance(model.method, Network) else []
        address = log_model(store, run_id, saved, example, extras)
    n_recordings = len(dataset.recordings)
    return Trained(run_id, file, address, n_recordings, candidate.settings, alarms, trained_on)


def _require_usable(saved: Path, catalog: Catalog, recording: Recording) -> None:
    """Fail now, before any file is replaced, and not on the day that the model is needed."""
    try:
        loaded, _ = load_model(saved, catalog)
        n_samples = min(recording.n_samples, round(CHECKED_S * recording.rate))
        with suppress(InputError):  # The method may decline this one recording.
            loaded.score(replace(recording, n_samples=n_samples, seizures=()))
    except Exception as error:
        reason = str(error).replace(str(saved), "it")
        raise InputError(
            f"the model is not saved, for it would not work when loaded: {reason}"
        ) from error
