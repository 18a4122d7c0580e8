"""`detect`: apply a model to a recording, and write its alarms."""

import re
from contextlib import ExitStack
from pathlib import Path

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.workdir import split_workdir
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.events import find_sidecar
from seizurebench.files import output_path, write_text
from seizurebench.models.detection import detect_file, events_tsv, start_of
from seizurebench.models.expectation import what_to_expect
from seizurebench.models.model_file import ARTIFACT, load_model
from seizurebench.terminal import say, warn
from seizurebench.tracking.logged_model import ADDRESSES, model_file
from seizurebench.tracking.store import Store


def detect(
    model: str, file: str, overrides: list[str], output: Path | None, plugins: list[str]
) -> int:
    workdir, changes = split_workdir(overrides, others=("alarms.",))
    recording = Path(file).expanduser()
    name = f"{recording.stem.removesuffix('_eeg')}_events.tsv"
    output = output_path(output, workdir / "detections", name)
    if output.exists() and any(
        each and each.exists() and output.samefile(each)
        for each in (recording, find_sidecar(recording), Path(model))
    ):
        raise InputError(
            f"{output} is an input or the recording's own labels; choose another --output"
        )
    with ExitStack() as stack:
        path = Path(model).expanduser()
        if model.startswith(ADDRESSES):
            if not Store.exists(workdir):
                raise InputError(f"{workdir} holds no models; give workdir=DIR")
            path = stack.enter_context(model_file(Store(workdir), model, ARTIFACT))
        elif not path.exists() and re.fullmatch("[0-9a-f]{6,32}", model) and Store.exists(workdir):
            store = Store(workdir)
            path = stack.enter_context(store.artifact(store.find(model), ARTIFACT))
        loaded, facts = load_model(path, Catalog.discover(plugins))
    if facts["trained_on"]["simulated"]:
        warn("warning: this model was trained on simulated data")
    alarms = build.changed_alarms(facts["alarms"], changes)
    if alarms.budget_per_day is not None:
        raise InputError("alarms.budget_per_day is chosen for on training data; give it to train")
    if not changes:
        warn(what_to_expect(alarms, facts["trained_on"]))
    detections, duration_s = detect_file(loaded, recording, alarms, warn)
    write_text(output, events_tsv(detections, duration_s, start_of(recording)))
    say(f"{len(detections)} alarms in {duration_s:g} s")
    say(str(output))
    return 0
