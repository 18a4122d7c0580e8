import re
import shlex
import shutil
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
import torch
from safetensors.torch import save_file

from seizurebench.engine.caching.dependencies import Search
from seizurebench.engine.caching.origins import Fact
from seizurebench.tracking.store import Store
from support.edf import write_edf
from support.small_runs import NETWORKS, SMALL, cohort, evaluation, method_named

ROOT = Path(__file__).parents[2]
QUICK = ["method.epochs=2", "method.epoch_examples=64"]
RUN = ["run", "baselines=false", *SMALL]


def tiny_module(seed=0, n_channels=2):
    from tiny import Tiny

    torch.manual_seed(seed)
    return Tiny().module(n_channels, 1024)


def given(path):
    return ["method=tiny", "method.rate=256", f"method.weights={path}", "method.trained_on=TUSZ"]


@pytest.mark.parametrize("name", NETWORKS)
def test_our_networks_keep_the_contract(cli, name):
    assert cli("check-method", name, *QUICK).out.count("pass  ") == 6


def test_the_manuals_commands_run(cli, tmp_path):
    shutil.copytree(ROOT / "docs" / "plugin_network", tmp_path / "docs" / "plugin_network")
    (recording,) = cohort(1, 1).recordings
    write_edf(tmp_path / "night.edf", recording.read(), 256, recording.channels)
    save_file(tiny_module().state_dict(), tmp_path / "tiny.safetensors")
    page = (ROOT / "docs" / "networks.md").read_text().replace("\\\n", "")
    commands = re.findall(r"^seizurebench (.*)", page, re.MULTILINE)
    assert len(commands) >= 5
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("SEIZUREBENCH_PLUGINS")
        for words in map(shlex.split, commands):
            small = {"run": RUN[1:] + QUICK, "train": SMALL + QUICK}.get(words[0], [])
            cli(*words, *small)


def test_each_folds_losses_are_logged_by_epoch(cli):
    cli(*RUN, "method=tiny", "method.epochs=3")
    (run,) = cli.runs()
    names = [name for name in run.data.metrics if name.startswith("fit/")]
    assert len(names) == 6
    assert {name.split("/")[1] for name in names} == {"training_loss", "validation_loss"}
    history = Store(cli.workdir).client.get_metric_history(run.info.run_id, names[0])
    assert len({metric.step for metric in history}) == 3


def test_given_weights_score_as_torch_does_and_a_new_content_is_not_taken_from_the_cache(cli):
    windows = torch.tensor(cohort().recordings[0].read(0, 1024))[None]
    for seed in (0, 1):
        save_file((module := tiny_module(seed)).state_dict(), "w.safetensors")
        cli(*RUN, *given("w.safetensors"), "method.centre=false")
        run = cli.runs()[-1]
        first = cli.artifact(run, "predictions.parquet")["score"][0]
        assert first == pytest.approx(module(windows).sigmoid().item(), abs=1e-5)
        assert not any(name.startswith("fit/") for name in run.data.metrics)


@pytest.mark.parametrize(
    ("write", "advice"),
    [
        (lambda path: None, "is no file"),
        (lambda path: torch.save(tiny_module().state_dict(), path), "pickles"),
        (lambda path: save_file(tiny_module(n_channels=5).state_dict(), path), "for 2 channels"),
        (lambda path: save_file({"0.bias": torch.tensor([np.nan])}, path), "NaN"),
    ],
)
def test_unusable_weights_are_refused(cli, write, advice):
    write("w.safetensors")
    assert advice in cli(*RUN, *given("w.safetensors"), status=2).err


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["method=tiny", "method.weights=w.safetensors"], "method.trained_on"),
        (["method=tiny", "method.device=abacus"], "method.device=abacus"),
        (["method=eegnet", "method.architecture._target_=braindecode.models.Nil"], "EEGNet, "),
        (["method=eegnet", "+method.architecture.colour=1"], "colour"),
        (["method=eegnet", "+method.architecture.n_outputs=3"], "one logit"),
    ],
)
def test_bad_keys_are_named(cli, words, advice):
    assert advice in cli(*RUN, *words, status=2).err


def test_an_edit_of_a_layer_in_another_package_changes_the_cache_key(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    method = method_named("convnet")
    monkeypatch.setattr(type(method), "module", lambda *_: __import__("their_layers").Layer())

    def key(source):
        (tmp_path / "their_layers.py").write_text(f"import torch\nclass Layer{source}")
        sys.modules.pop("their_layers", None)
        return evaluation(method, cohort(), tmp_path / "cache")._inputs

    first = key("(torch.nn.Identity): gain = 1")
    assert first == key("(torch.nn.Identity): gain = 1")
    assert first != key("(torch.nn.Identity): gain = 2")
    facts = Search().through(torch.nn.Conv1d, "a layer").facts
    assert facts[Fact("library", "torch", "torch")].startswith(version("torch"))


def test_a_run_is_not_skipped_once_a_layer_in_another_package_was_edited(
    cli, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(
        type(method_named("convnet")), "module", lambda *_: __import__("their_layers").Layer(1, 1)
    )

    def is_skipped(gain):
        (tmp_path / "their_layers.py").write_text(
            "import torch\nclass Layer(torch.nn.Linear):\n"
            f"    def forward(self, x): return {gain} * super().forward(x.std((1, 2))[:, None])"
        )
        sys.modules.pop("their_layers", None)
        return "finished before" in cli(*RUN, "method=convnet", *QUICK, "--skip-finished").out

    assert [is_skipped(1), is_skipped(1), is_skipped(2)] == [False, True, False]
