"""A damaged model is refused or gives valid scores. A crash here would end the whole test run."""

import io
import json
import warnings
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest

from seizurebench.config.catalog import Catalog
from seizurebench.datasets.errors import InputError
from seizurebench.models.detection import score_file
from seizurebench.models.model_file import load_model
from seizurebench.scoring.alarm_settings import Alarms
from support.edf import write_edf

STORED = sorted((Path(__file__).parents[2] / "stored").glob("v*/*.skops"))
TRIALS = 10
VALUES = [None, -1, 0, 10**12, "word", [], float("nan")]


def nodes(value):
    if isinstance(value, dict | list):
        if "__loader__" in value:
            yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from nodes(item)


def damaged_array(values, rng):
    how = rng.integers(5)
    if how < 2 and values.size:
        part = values[rng.choice(values.dtype.names)] if values.dtype.names else values
        if part.dtype.kind in "if":
            part[...] = np.array([10**12 + 10**9, -7][how]).astype(part.dtype)
            return values
    values = np.atleast_1d(values)
    return [values[:0], values[None], values[:-1], values[..., :1], values.repeat(3, -1)][how]


def damage(source, target, place, rng):
    """Copy a model with one of its fields changed."""
    with ZipFile(source) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    schema = json.loads(files["schema.json"])
    node = fields(schema)[place]
    if node.get("type") == "numpy":
        buffer = io.BytesIO()
        np.save(buffer, damaged_array(np.load(io.BytesIO(files[node["file"]])), rng))
        files[node["file"]] = buffer.getvalue()
    else:
        node |= {"__loader__": "JsonNode", "content": json.dumps(VALUES[rng.integers(len(VALUES))])}
    files["schema.json"] = json.dumps(schema)
    with ZipFile(target, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)


def fields(schema):
    return [node for node in nodes(schema["content"]) if node["__loader__"] != "TypeNode"]


def is_refused(model, recording):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            loaded, facts = load_model(model, Catalog())
            (stretch,), _ = score_file(loaded, recording, print)
            detections = stretch.detections(Alarms(**facts["alarms"]))
    except InputError:
        return True
    assert all(0 <= detection.confidence <= 1 for detection in detections)
    return False


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_model_that_is_damaged_field_by_field_never_crashes(path, tmp_path):
    rng = np.random.default_rng(0)
    recording, damaged = tmp_path / "new.edf", tmp_path / "damaged.skops"
    write_edf(recording, rng.normal(0, 20, (2, 8 * 256)), 256, ["C3-P3", "C4-P4"])
    assert not is_refused(path, recording)
    with ZipFile(path) as archive:
        kinds = [node.get("type") for node in fields(json.loads(archive.read("schema.json")))]
    arrays = [place for place, kind in enumerate(kinds) if kind == "numpy"]
    refused = 0
    for place in [*rng.permutation(arrays)[:TRIALS], *rng.permutation(len(kinds))[:TRIALS]]:
        damage(path, damaged, place, rng)
        refused += is_refused(damaged, recording)
    assert refused
