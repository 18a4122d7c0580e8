"""`detect`: apply a model to recordings, and write their alarms."""

import re
from contextlib import ExitStack
from pathlib import Path

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.overrides import split_workdir
from seizurebench.datasets.eeg_file import MICROVOLTS_IN, Unit
from seizurebench.datasets.errors import InputError
from seizurebench.errors import explain
from seizurebench.files import output_path, write_text
from seizurebench.models.detection import (
    ScoredStretch,
    batch_outputs,
    events_name,
    events_tsv,
    refuse_overwriting,
    score_file,
    start_of,
    what_to_expect,
)
from seizurebench.models.model import Model
from seizurebench.models.model_file import ARTIFACT, load_model
from seizurebench.review.page import review_of_alarms, write_page
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.terminal import say, warn
from seizurebench.tracking.logged_model import ADDRESSES, model_file
from seizurebench.tracking.store import Store

UNIT_KEY = "dataset.unit"


def detect(
    model: str,
    file: str,
    overrides: list[str],
    output: Path | None,
    plugins: list[str],
    review: bool = False,
) -> int:
    """Apply a model to files or folders, write an events.tsv for each, and return the status."""
    more = [override for override in overrides if _is_path(override)]
    keys = [override for override in overrides if override not in more]
    workdir, changes = split_workdir(keys, others=("alarms.", UNIT_KEY))
    unit, changes = _split_unit(changes)
    given = [Path(name).expanduser() for name in (file, *more)]
    failures: list[str] = []
    if is_batch := bool(more) or given[0].is_dir():
        result = output or workdir / "detections"
        outputs, failures = batch_outputs(given, result, warn)
        page = result / "review.html"
    else:
        result = output_path(output, workdir / "detections", events_name(given[0]))
        outputs = {given[0]: result}
        page = result.with_name(f"{result.stem.removesuffix('_events')}_review.html")
    refuse_overwriting(outputs, Path(model))
    loaded, alarms = _loaded(model, workdir, plugins, changes)

    reviewed: list[ScoredStretch] = []
    for recording, path in outputs.items():
        try:
            stretches, duration_s = score_file(loaded, recording, warn, unit)
        except (InputError, OSError) as error:
            if not is_batch:
                raise
            failures.append(f"{recording} was not scored: {explain(error)}")
            continue
        detections = [alarm for stretch in stretches for alarm in stretch.detections(alarms)]
        judged = [span for stretch in stretches for span in stretch.judged]
        write_text(path, events_tsv(detections, duration_s, start_of(recording), judged))
        judged_s = round(sum(end - start for start, end in judged), 2)
        found = f"{len(detections)} alarm{'s' if len(detections) != 1 else ''} in {judged_s:g} s"
        found += f" of {duration_s:g} s" if judged_s < duration_s - 0.01 else ""
        say((f"{recording}: " if is_batch else "") + found)
        reviewed += stretches if review else []
    for failure in failures:
        warn(f"error: {failure}")
    say(str(result))
    if review:
        tallies = write_page(review_of_alarms(Path(model).name, reviewed, alarms, failures), page)
        say("\n".join([*tallies, str(page)]))
    return 2 if failures else 0


def _is_path(word: str) -> bool:
    """Files and overrides follow in any order, and a file's name may hold an equals sign."""
    is_ours = word.startswith(("workdir=", "alarms.", UNIT_KEY)) and "=" in word
    return not is_ours and ("=" not in word or Path(word).expanduser().exists())


def _split_unit(keys: list[str]) -> tuple[Unit | None, list[str]]:
    """A unit belongs to the files at hand, so a model does not keep it."""
    given = [key for key in keys if key.startswith(UNIT_KEY)]
    known = {f"{UNIT_KEY}={unit}": unit for unit in MICROVOLTS_IN}
    if given and given[-1] not in known:
        raise InputError(f"{given[-1]} is unknown; give {UNIT_KEY} as V, mV, uV or nV")
    return known[given[-1]] if given else None, [key for key in keys if key not in given]


def _loaded(
    model: str, workdir: Path, plugins: list[str], changes: list[str]
) -> tuple[Model, Alarms]:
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
    return loaded, alarms
