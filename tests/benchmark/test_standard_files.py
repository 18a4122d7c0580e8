"""The standard benchmarks' definitions, held against CHB-MIT's real metadata."""

import hashlib
import json
import re
import runpy
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import pytest

from seizurebench import Dataset
from seizurebench.config import build
from seizurebench.config.standards import STANDARDS, standard
from seizurebench.datasets.preparation.channels import BIPOLAR
from seizurebench.engine.caching.fingerprint import provenance
from seizurebench.runs.baselines import shortcut_marks
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.scorecard import score_predictions
from support.blind import blind_predictions
from support.physionet import chbmit_facts, chbmit_tree

SCRIPT = Path(__file__).parents[2] / "docs" / "standard_small.py"


@pytest.fixture(scope="module")
def metadata(real_data):
    return real_data / "chbmit-metadata"


@pytest.fixture(scope="module")
def tree(metadata, tmp_path_factory):
    """All 686 files with their real lengths and channels, and the publisher's checksum list."""
    return chbmit_tree(tmp_path_factory.mktemp("chbmit"), metadata, rate=4, signal=None)


def loaded(tree, **keys):
    return build.build_dataset(standard("standard_small").config["dataset"] | {"path": tree} | keys)


@pytest.mark.parametrize(
    ("name", "version", "digest"),
    [("standard_small", 1, "8b80d9ef20f1"), ("standard", 1, "be0064ca4488")],
)
def test_a_standard_does_not_change_without_a_new_version(name, version, digest):
    own = standard(name)
    sections = (own.config[group] for group in ("dataset", "protocol", "alarms"))
    keys = [{k: v for k, v in section.items() if v and k != "about"} for section in sections]
    facts = [keys, own.config["seed"], sorted(own.files), own.contents, own.metric]
    found = hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:12]
    assert (own.version, found) == (version, digest)


@pytest.mark.parametrize("name", STANDARDS)
def test_both_standards_fix_the_same_signal_folds_and_budget(name):
    config = standard(name).config
    assert (tuple(config["dataset"]["channels"]), config["dataset"]["rate"]) == (BIPOLAR, 256)
    protocol = build.build_protocol(config)
    assert (protocol.scheme, protocol.unit) == ("leave_one_out", "patient")
    assert build.build_settings(config).alarms.budget_per_day == 12


def test_the_shipped_files_are_those_that_the_rule_gives(metadata):
    chosen = runpy.run_path(SCRIPT)["choose"](metadata)
    assert [file.name for file in chosen] == standard("standard_small").config["dataset"]["records"]


def test_the_small_standard_keeps_every_bound_that_the_manual_states(metadata):
    own, facts = standard("standard_small"), chbmit_facts(metadata)
    by_case = defaultdict(list)
    for name in own.files:
        by_case[name[:5]].append(facts[name])
    assert sorted(by_case) == [f"chb{number:02}" for number in range(1, 25)]
    for files in by_case.values():
        assert len({(file["seconds"], tuple(file["labels"])) for file in files}) == 1
        seconds = sum(file["seconds"] for file in files)
        seizures = [seizure for file in files for seizure in file["seizures"]]
        background_s = seconds - sum(30 + end - start + 60 for start, end in seizures)
        assert seizures
        assert seconds == pytest.approx(4 * 3600, abs=60)
        assert background_s > 3.5 * 3600
        assert len(files) == 1 or any(not file["seizures"] for file in files)
    files = [facts[name] for name in own.files]
    assert (len(files), sum(len(file["seizures"]) for file in files)) == (79, own.seizures)
    assert own.seizures >= 60
    size_gb = sum(file["seconds"] * len(file["labels"]) * 256 * 2 for file in files) / 1e9
    assert size_gb < 5
    assert f"{size_gb:.1f} GB" in own.config["experiment"]["about"]


@pytest.mark.parametrize(
    ("name", "keys", "files", "seizures"),
    [("standard_small", {}, 79, 74), ("standard", {"records": None}, 686, 198)],
)
def test_files_with_the_publishers_checksums_give_the_pinned_digest(
    tree, name, keys, files, seizures
):
    dataset = loaded(tree, **keys)
    lines = re.findall(r"(\w{64}) (\S+)", (tree / "SHA256SUMS.txt").read_text())
    as_published = SimpleNamespace(files=lambda _: {tree / file: sha for sha, file in lines})
    assert provenance(dataset, as_published) == [
        {
            "contents": standard(name).contents[0],
            "verified": True,
            "channels": [list(BIPOLAR)],
            "rates": [256],
        }
    ]
    assert (len(dataset.recordings), dataset.left_out) == (files, ())
    assert sum(len(recording.seizures) for recording in dataset.recordings) == seizures
    people = {recording.case: recording.patient for recording in dataset.recordings}
    assert (people["chb21"], len(set(people.values()))) == ("chb01", 23)


def test_the_blind_baseline_is_at_chance_on_the_small_standard(tree):
    plan, predictions = blind_predictions(Dataset(recordings=loaded(tree).recordings))
    card = score_predictions(predictions, Alarms())
    assert shortcut_marks(plan, predictions) == {}
    for metric in ("patient/auroc", "second/auroc"):
        low, high = card.intervals[metric]
        assert low <= 0.5 <= high
    assert card.metrics[standard("standard_small").metric] < 0.1
