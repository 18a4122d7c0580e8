"""`train` and `detect`."""

import re
import shutil
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from seizurebench.commands.workdir import split_workdir
from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer, key_of
from seizurebench.config.sweep import single_spec
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.events import find_sidecar
from seizurebench.datasets.recording import Recording
from seizurebench.files import replacing, write_text
from seizurebench.models.detection import detect_file, events_tsv
from seizurebench.models.model import Model
from seizurebench.models.model_file import load_model, save_model
from seizurebench.terminal import say, warn
from seizurebench.tracking.store import Store

ARTIFACT = "model.skops"
TRIAL_S = 60


def train(overrides: list[str], output: Path | None, plugins: list[str]) -> int:
    from seizurebench.runner import Runner
    from seizurebench.tracking.record import tracked

    if protocols := [each for each in overrides if key_of(each).startswith("protocol")]:
        raise InputError(f"{protocols[0]} does not apply: train fits on the whole dataset")
    runner = Runner(Composer(Catalog.discover(plugins)))
    spec = single_spec(runner.composer, overrides)
    spec = replace(
        spec,
        config=spec.config | {"protocol": {"name": "train"}},
        labels=spec.labels | {"protocol": "train"},
        command=spec.command.replace("seizurebench run", "seizurebench train", 1),
    )
    config, settings = spec.config, build.build_settings(spec.config)
    method, dataset = build.build_method(config), runner.data(spec).tested
    preparation = build.build_preparation(config["dataset"])
    store = runner.store(settings.workdir)
    with (
        tracked(store, spec, {"trained": "true"}) as run_id,
        runner.bench(settings) as bench,
        tempfile.TemporaryDirectory() as folder,
    ):
        model = Model.train(method, dataset, preparation, settings.seed, bench)
        fingerprint = bench.fingerprints.dataset(dataset)
        trained_on = {
            "dataset": spec.labels["dataset"],
            "fingerprint": fingerprint,
            "simulated": dataset.simulated,
        }
        saved = Path(folder) / ARTIFACT
        save_model(saved, model, config, trained_on)
        _require_usable(saved, runner.composer.catalog, dataset.recordings[0])
        name = f"{config['method']['name']}-{run_id[:8]}.skops"
        output = _in_folder(output, settings.workdir / "models", name)
        with replacing(output) as scratch:
            shutil.copyfile(saved, scratch)
        with store.reaching():
            store.client.log_artifact(run_id, str(saved))
            store.client.set_tag(run_id, "data_fingerprint", fingerprint)
            store.client.set_tag(run_id, "simulated", str(dataset.simulated).lower())
    if dataset.left_out:
        warn(f"warning: {len(dataset.left_out)} recordings were left out; `data check` says why")
    kind = "simulated recordings" if dataset.simulated else "recordings"
    say(f"Trained {spec.labels['method']} on {len(dataset.recordings)} {kind}; run {run_id}")
    say(str(output))
    return 0


def detect(
    model: str, file: str, overrides: list[str], output: Path | None, plugins: list[str]
) -> int:
    workdir, changes = split_workdir(overrides, others=("alarms.",))
    recording = Path(file).expanduser()
    name = f"{recording.stem.removesuffix('_eeg')}_events.tsv"
    output = _in_folder(output, workdir / "detections", name)
    if output.exists() and any(
        each and each.exists() and output.samefile(each)
        for each in (recording, find_sidecar(recording), Path(model))
    ):
        raise InputError(
            f"{output} is an input or the recording's own labels; choose another --output"
        )
    with ExitStack() as stack:
        path = Path(model).expanduser()
        if not path.exists() and re.fullmatch("[0-9a-f]{6,32}", model) and Store.exists(workdir):
            store = Store(workdir)
            path = stack.enter_context(store.artifact(store.find(model), ARTIFACT))
        loaded, facts = load_model(path, Catalog.discover(plugins))
    if facts["trained_on"]["simulated"]:
        warn("warning: this model was trained on simulated data")
    alarms = build.changed_alarms(facts["alarms"], changes)
    detections, duration_s = detect_file(loaded, recording, alarms, warn)
    write_text(output, events_tsv(detections, duration_s))
    say(f"{len(detections)} alarms in {duration_s:g} s")
    say(str(output))
    return 0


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


def _in_folder(output: Path | None, default: Path, name: str) -> Path:
    if output is None:
        return default / name
    return output / name if output.is_dir() else output
