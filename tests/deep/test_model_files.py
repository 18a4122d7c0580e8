import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from safetensors.torch import save_file

from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer
from seizurebench.config.sweep import single_spec
from seizurebench.datasets.preparation.prepare import Preparation
from seizurebench.methods.deep.modules import as_arrays
from seizurebench.methods.deep.weights import Weights
from seizurebench.models.model import Model
from seizurebench.models.model_file import load_model, save_model
from support.edf import write_edf
from support.small_runs import SMALL, cohort

STORED = Path(__file__).with_name("stored")


@pytest.fixture
def recording(cli):
    (recording,) = cohort(1, 1, seed=5).recordings
    write_edf(Path("night.edf"), recording.read(), 256, recording.channels)
    return recording


def save(name, channels, keys=(), change=lambda weights: weights):
    """An untrained model of two channels, with some of its file's content replaced."""
    config = single_spec(Composer(Catalog.discover()), [f"method={name}"]).config
    method = build.build_method(config)
    weights = change(Weights(as_arrays(method.build(2).state_dict())))
    model = Model(method, None, weights, channels, 256.0, Preparation())
    save_model(Path("m.skops"), model, config | {"method": config["method"] | dict(keys)}, {})


def with_arrays(change):
    return lambda weights: replace(weights, arrays=change(weights.arrays))


def test_a_stored_convnet_still_finds_the_seizure(cli, recording):
    cli("detect", STORED / "convnet-v2.skops", "night.edf", "-o", "found.tsv")
    _, alarm = Path("found.tsv").read_text().splitlines()
    onset, duration = map(float, alarm.split("\t")[:2])
    assert (onset, onset + duration) == pytest.approx(recording.seizures[0], abs=5)


def test_a_model_of_given_weights_needs_their_file_no_more(cli, recording):
    from tiny import Tiny

    Path("given").mkdir()
    save_file((module := Tiny().module(2, 256)).state_dict(), "given/w.safetensors")
    words = ["method=tiny", "method.weights=given/w.safetensors", "method.trained_on=TUSZ"]
    cli("train", *words, *SMALL, "-o", "m.skops")
    shutil.rmtree("given")
    model, _ = load_model(Path("m.skops"), Catalog.discover())
    assert torch.equal(model.method.restore(model.estimator, 2)[0].weight, module[0].weight)


def test_a_model_from_a_gpu_runs_on_the_cpu(cli, recording):
    save("eegnet", recording.channels, {"device": "cuda:7"})
    cli("detect", "m.skops", "night.edf")


@pytest.mark.parametrize(
    "change",
    [
        with_arrays(lambda arrays: dict(list(arrays.items())[1:])),
        with_arrays(lambda arrays: arrays | {"more": np.zeros(1)}),
        with_arrays(lambda arrays: {name: array[:-1] for name, array in arrays.items()}),
        with_arrays(lambda arrays: {name: array * np.nan for name, array in arrays.items()}),
        with_arrays(lambda arrays: {name: array.tolist() for name, array in arrays.items()}),
        lambda weights: replace(weights, scale_uv=0.0),
        lambda weights: weights.arrays,
    ],
)
@pytest.mark.parametrize("is_one_montage", [True, False])
def test_damaged_weights_are_refused(cli, recording, change, is_one_montage):
    save("convnet", recording.channels if is_one_montage else None, change=change)
    assert "is damaged" in cli("detect", "m.skops", "night.edf", status=2).err


@pytest.mark.parametrize(
    ("name", "keys", "fault"),
    [
        ("eegnet", {"architecture": {"_target_": "braindecode.models.Deep4Net"}}, "may not hold"),
        ("eegnet", {"architecture": {"_target_": "braindecode.models.EEGNet"}}, "may not hold"),
        ("eegnet", {"architecture": {"F1": 8}}, "name a model"),
        ("eegnet", {"_target_": "torch.nn.Linear"}, "no config names"),
        ("eegnet", {"window_s": 1e12}, "window_s=1e+12 times rate"),
        ("tiny", {"filters": 10**6}, "should be (1000000, 2, 17)"),
    ],
)
def test_a_file_cannot_choose_another_module_or_a_larger_one(cli, recording, name, keys, fault):
    save(name, recording.channels, keys)
    assert fault in cli("detect", "m.skops", "night.edf", status=2).err


def test_a_file_may_hold_no_object_of_braindecode(cli, recording):
    def with_a_layer(weights):
        from braindecode.modules import Ensure4d

        return replace(weights, losses=Ensure4d())

    save("eegnet", recording.channels, change=with_a_layer)
    assert "may not hold" in cli("detect", "m.skops", "night.edf", status=2).err
