"""A workdir and plugins from version 1 still work. The expected values are that version's."""

import sys
import tarfile
from importlib import import_module
from pathlib import Path

import pytest

import seizurebench
from seizurebench.moved import MOVED
from support.edf import write_edf
from support.small_runs import SMALL, cohort

VERSION_1 = Path(__file__).parent / "stored" / "v1"
NAMES = """
datasets.bids.load datasets.bonn.load datasets.chbmit.load datasets.folder.load datasets.siena.load
datasets.simulated.load methods.adaptive.Adaptive methods.cascade.method.Cascade
methods.cascade.method.CascadeSvm methods.chance.Chance methods.envelope.Envelope
methods.line_length.LineLength methods.moments.Moments methods.parabolic.Parabolic
methods.monotone.MonotoneLogistic methods.oversampling.SmallClassSMOTE
methods.cascade.classifiers.BoostedCascade methods.cascade.classifiers.TunedLinearSvm
methods.base.Scores methods.base.Setting methods.signal.Signal methods.signal.Spans
methods.signal.blocks methods.signal.lagged_rows methods.diagnosis.Diagnosis
"""


@pytest.mark.parametrize("name", NAMES.split())
def test_a_name_that_configs_models_or_hooks_use_is_still_there(name):
    module, _, attribute = f"seizurebench.{name}".rpartition(".")
    assert hasattr(import_module(module), attribute)


def test_a_whole_workdir_opens_and_takes_new_runs(cli, tmp_path):
    with tarfile.open(VERSION_1 / "workdir.tar.xz") as stored:
        stored.extractall(cli.workdir, filter="data")
    results = cli.results("--tag", "study=pilot")
    found = {run["method"]: run["metrics"]["second/auroc"] for run in results["runs"]}
    assert found == pytest.approx({"moments": 0.890, "adaptive": 0.952}, abs=1e-3)
    assert {baseline["method"] for baseline in results["baselines"]} == {"line_length", "chance"}
    assert not results["unfinished"]
    assert results["rankings"][0]["shortcut_check"]["result"] == "not checked"
    assert "Shortcuts: not checked" in cli("report", "--figures", "none").out

    recording = cohort(1, 1).recordings[0]
    write_edf(tmp_path / "new.edf", recording.read(), 256, recording.channels)
    assert "alarms in 60 s" in cli("detect", "7f78f534", "new.edf").out
    cli("rescore", "60b1556a", "alarms.threshold=0.8")
    cli("run", "method=moments", *SMALL, "dataset.n_recordings=1")
    (ranking,) = cli.results()["rankings"]
    assert len(ranking["runs"]) == 6  # The new run replaces its old self, and brings blind.


@pytest.mark.parametrize(
    ("method", "mean", "spread"), [("band_power", 0.27908, 0.43024), ("hooks", 0.25000, 0.27682)]
)
def test_a_plugin_gives_the_scores_that_it_gave(cli, monkeypatch, method, mean, spread):
    monkeypatch.setenv("SEIZUREBENCH_PLUGINS", str(VERSION_1 / "plugin"))
    for module in ("band_power", "hooks", "tones"):
        monkeypatch.setitem(sys.modules, module, None)  # So that this copy is forgotten afterwards.
        del sys.modules[module]
    scores = seizurebench.evaluate(method, "tones").predictions["score"]
    assert [scores.mean(), scores.std()] == pytest.approx([mean, spread], abs=1e-4)
    cli("check-method", method)


@pytest.mark.parametrize("former", [name for name in MOVED if ".deep." not in name])
def test_a_module_that_has_moved_imports_under_its_former_name(former):
    assert import_module(f"seizurebench.{former}") is import_module(f"seizurebench.{MOVED[former]}")
