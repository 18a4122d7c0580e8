import sys
import uuid
from pathlib import Path

import pytest

from support.small_runs import METHODS, SMALL

EXAMPLE = Path(__file__).parents[2] / "docs" / "plugin"

PLUGIN = """
import numpy as np
from sklearn.linear_model import LogisticRegression
from seizurebench import Method

SEEN = []

class Mine(Method):
    def features(self, windows, rate):
        spread = windows.std(axis=(1, 2))[:, None]
        return {}

    def default_classifier(self):
        return LogisticRegression()
"""


@pytest.fixture
def write_plugin(tmp_path):
    module = f"mine_{uuid.uuid4().hex}"

    def write(features, folder=tmp_path / "my plugins", package=""):
        (folder / "method").mkdir(parents=True, exist_ok=True)
        (folder / f"{module}.py").write_text(PLUGIN.format(features))
        (folder / "method" / "mine.yaml").write_text(f"_target_: {package}{module}.Mine\n")
        return folder

    yield write
    sys.modules.pop(module, None)


@pytest.mark.parametrize("name", METHODS)
def test_our_own_methods_keep_the_contract(cli, name):
    small = ["method.trees=10"] if name in ("parabolic", "envelope") else []
    assert cli("check-method", name, *small).out.count("pass  ") == 6


@pytest.mark.parametrize(
    ("features", "failure"),
    [
        ("spread + np.random.default_rng().random(spread.shape)", "the same seed"),
        ("SEEN.append(spread.mean()) or spread / np.mean(SEEN)", "test data do not change"),
        ("spread / (1 + spread.max())", "a score rests only on the example"),
        ("windows.std(axis=2)[:, [0, 1]]", "it runs or declines"),
        ("np.where(spread > 0, spread, np.nan)", "flat and short"),
    ],
)
def test_the_contract_catches_a_planted_fault(cli, write_plugin, features, failure):
    out = cli("check-method", "mine", "--plugins", write_plugin(features), status=1).out
    assert f"FAIL  {failure}" in out


def test_a_folder_adds_a_method_a_dataset_and_published_numbers(cli, monkeypatch):
    monkeypatch.setenv("SEIZUREBENCH_PLUGINS", str(EXAMPLE))
    assert "band_power" in cli("list").out
    cli("run", "method=band_power", "dataset=tones", "dataset.channels=[C4-P4]")
    results = cli.results()
    (run,) = results["runs"]
    assert run["metrics"]["second/auroc"] > 0.99
    assert sorted(baseline["method"] for baseline in results["baselines"]) == [
        "blind",
        "chance",
        "line_length",
    ]
    assert [row["published"] for row in results["published"] if row["method"] == "band_power"] == [
        0.95, 0.9, 0.97, 0.93,
    ]  # fmt: skip


def test_an_installed_package_adds_a_method_through_an_entry_point(cli, write_plugin, tmp_path):
    site = tmp_path / "site"
    (write_plugin("spread", site / "their_package", "their_package.") / "__init__.py").touch()
    (site / "theirs-1.dist-info").mkdir()
    (site / "theirs-1.dist-info" / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (site / "theirs-1.dist-info" / "entry_points.txt").write_text(
        "[seizurebench.plugins]\ntheirs = their_package\n"
    )
    sys.path.append(str(site))
    cli("run", "method=mine", "baselines=false", *SMALL)
    assert cli.runs()[0].data.tags["method"] == "mine"


def test_a_yaml_alone_replaces_a_methods_classifier(cli, tmp_path):
    (tmp_path / "method").mkdir()
    (tmp_path / "method" / "constant.yaml").write_text(
        "defaults: [cascade, _self_]\n"
        "classifier: {_target_: sklearn.dummy.DummyClassifier, strategy: constant, constant: 1}\n"
    )
    cli("run", "--config-dir", tmp_path, "method=constant", "baselines=false", *SMALL)
    (run,) = cli.runs()
    assert run.data.tags["method"] == "constant"
    assert (run.data.metrics["second/sensitivity"], run.data.metrics["second/specificity"]) == (
        1,
        0,
    )


def test_a_plugin_that_raises_fails_its_own_run_only(cli, write_plugin):
    words = ["--plugins", write_plugin("1 / 0"), "-m", "method=mine,chance", "baselines=false"]
    assert "ZeroDivisionError" in cli("run", *words, *SMALL, status=1).err
    assert [run.info.status for run in cli.runs()] == ["FAILED", "FINISHED"]


def test_a_plugin_may_not_hide_one_of_our_names(cli, tmp_path):
    (tmp_path / "method").mkdir()
    (tmp_path / "method" / "cascade.yaml").touch()
    assert "rename it" in cli("list", "--plugins", tmp_path, status=2).err
