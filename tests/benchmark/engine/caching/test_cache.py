import ast
import importlib
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import BaggingClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import seizurebench
from seizurebench.datasets.edf import read_edf
from seizurebench.engine.caching import fingerprint
from seizurebench.engine.caching.cache import Cache, Entry
from seizurebench.engine.execution.workers import Workers
from seizurebench.methods.caching.code_digest import _import_nodes
from seizurebench.methods.line_length import LineLength
from support.edf import write_edf
from support.small_runs import (
    cohort,
    dataset_of,
    evaluation,
    method_named,
    outcome,
    run_evaluation,
    with_samples,
)


def scores(result):
    return result.predictions.table["score"].to_numpy()


def cached_stages(run):
    run_evaluation(run)
    return {stage for stage, done in run.spent.items() if done and all(d.was_cached for d in done)}


def test_a_cache_hit_reports_the_time_that_the_work_took(tmp_path):
    cold, warm = (outcome(method_named("envelope"), cohort(), tmp_path) for _ in range(2))
    assert (cold.metrics["time/cached_share"], warm.metrics["time/cached_share"]) == (0, 1)
    for name in ("read_s", "features_s", "fit_s", "predict_s", "total_s", "realtime_factor"):
        assert warm.metrics[f"time/{name}"] == cold.metrics[f"time/{name}"] > 0
    assert np.array_equal(scores(cold), scores(warm))


def test_a_cached_run_asks_no_worker_and_a_half_cached_one_does(tmp_path, monkeypatch):
    def run():
        return outcome(method_named("envelope"), cohort(), tmp_path, workers=Workers(2))

    def note(workers, function, waiting):
        sent.extend(tasks := list(waiting))
        return map(function, tasks)

    cold, sent = outcome(method_named("envelope"), cohort(), tmp_path), []
    monkeypatch.setattr(Workers, "_from_workers", note)
    assert np.array_equal(scores(run()), scores(cold))
    assert not sent
    next(tmp_path.glob("*/folds/*/*.npz")).unlink()
    assert np.array_equal(scores(run()), scores(cold))
    assert {type(task).__name__ for task in sent} == {"FoldTask"}


def test_the_search_for_copies_is_kept_only_for_the_same_samples(tmp_path):
    def leakage(*recordings):
        metrics = outcome(method_named("line_length"), dataset_of(*recordings), tmp_path).metrics
        return max(value for name, value in metrics.items() if name.startswith("leakage/"))

    first, *others, last = cohort().recordings
    copy = with_samples(last, 2 * first.read())
    found = [leakage(first, *others, final) for final in (last, copy, copy, last)]
    assert found[0] == found[3] == 0 < found[1] == found[2]


@pytest.mark.parametrize(
    ("override", "kept"),
    [("method.smote=false", {"survey", "features"}), ("method.frame_s=0.08", set())],
)
def test_a_changed_setting_keeps_only_the_work_that_it_does_not_touch(override, kept, tmp_path):
    outcome(method_named("envelope"), cohort(), tmp_path)
    assert cached_stages(evaluation(method_named("envelope", override), cohort(), tmp_path)) == kept


def test_changed_labels_keep_the_features_and_not_the_folds(tmp_path):
    method, (first, *others) = method_named("parabolic"), cohort().recordings
    outcome(method, cohort(), tmp_path)
    relabelled = dataset_of(replace(first, seizures=((1, 9),)), *others)
    run = evaluation(method, relabelled, tmp_path)
    assert cached_stages(run) == {"features"}


def test_a_changed_file_is_read_again_though_its_size_and_date_are_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprint, "SETTLED_S", -1)
    first, *others = cohort().recordings
    path = tmp_path / "first.edf"

    def run(samples):
        write_edf(path, samples, 256, first.channels)
        os.utime(path, (1e9, 1e9))
        (recording,) = read_edf(path).recordings(name="x", patient="x", seizures=first.seizures)
        dataset = dataset_of(recording, *others)
        return scores(outcome(method_named("line_length"), dataset, tmp_path))[:60]

    forward, backward = run(first.read()), run(first.read()[:, ::-1])
    assert not np.allclose(forward, backward, atol=0.01)


def test_damaged_entries_are_computed_again(tmp_path):
    before = outcome(method_named("envelope"), cohort(), tmp_path)
    for number, file in enumerate(sorted(tmp_path.rglob("*.npz"))):
        content = file.read_bytes()
        file.write_bytes([b"", content[:-40], content[:60] + b"????" + content[64:]][number % 3])
    after = outcome(method_named("envelope"), cohort(), tmp_path)
    assert after.metrics["time/cached_share"] == 0
    assert np.array_equal(scores(before), scores(after))


@given(position=st.integers(0, 10_000), flip=st.integers(1, 255))
def test_no_changed_byte_yields_other_content(tmp_path_factory, position, flip):
    cache, array = Cache(tmp_path_factory.mktemp("cache")), np.arange(40.0)
    cache.put("features", "key", Entry({"table": array}, {"read_s": 1.5}))
    content = bytearray(cache.path("features", "key").read_bytes())
    content[position % len(content)] ^= flip
    cache.path("features", "key").write_bytes(content)
    entry = cache.get("features", "key")
    assert entry is None or (entry.facts, list(entry.arrays["table"])) == (
        {"read_s": 1.5},
        list(array),
    )


def test_a_kernel_is_compiled_again_when_a_module_that_it_calls_changes(tmp_path):
    header = "from seizurebench.methods.caching.jit import kernel\n"
    (tmp_path / "caller.py").write_text(
        f"{header}from callee import gain\n@kernel()\ndef doubled():\n    return 2 * gain()\n"
    )
    script = (
        "import caller; from seizurebench.methods.caching.code_digest import code_digest; "
        "f = caller.doubled; print(f(), sum(f.stats.cache_hits.values()), code_digest('caller'))"
    )

    def run(gain):
        (tmp_path / "callee.py").write_text(f"{header}@kernel()\ndef gain():\n    return {gain}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    first, again, changed = run(1), run(1), run(4)
    assert [first[:2], again[:2], changed[:2]] == [["2", "0"], ["2", "1"], ["8", "0"]]
    assert first[2] == again[2] != changed[2]
    assert not (tmp_path / "__pycache__").exists()


NESTINGS = {
    "bagged": lambda plugin: BaggingClassifier(plugin.Constant(), n_estimators=2),
    "in a list in a list": lambda plugin: VotingClassifier(
        [("only", make_pipeline(plugin.Constant()))], voting="soft"
    ),
    "a step's function": lambda plugin: make_pipeline(
        FunctionTransformer(plugin.scaled), LogisticRegression()
    ),
}
PLUGIN = """
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

def scaled(table):
    return table * {0}

class Constant(ClassifierMixin, BaseEstimator):
    def fit(self, table, labels):
        self.classes_ = np.array([0, 1])
        return self

    def predict_proba(self, table):
        return np.tile([1 - {0}, {0}], (len(table), 1))

    def predict(self, table):
        return np.zeros(len(table))
"""


@pytest.mark.parametrize("nesting", NESTINGS)
@pytest.mark.parametrize("hook", ["classifier", "default_classifier"])
def test_an_edit_to_nested_code_is_never_answered_from_the_cache(
    nesting, hook, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(value):
        (tmp_path / "nested_plugin.py").write_text(PLUGIN.format(value))
        monkeypatch.delitem(sys.modules, "nested_plugin", raising=False)
        classifier = NESTINGS[nesting](importlib.import_module("nested_plugin"))
        if hook == "classifier":
            return outcome(LineLength(classifier=classifier), cohort(2, 1), tmp_path)
        monkeypatch.setattr(LineLength, hook, lambda _: classifier)
        return outcome(LineLength(), cohort(2, 1), tmp_path)

    first, again, edited = run(0.25), run(0.25), run(0.75)
    assert again.metrics["time/cached_share"] == 1
    assert not np.allclose(scores(first), scores(edited))


def test_the_digest_finds_each_of_our_imports_without_parsing_the_whole_file():
    for package in (seizurebench, seizurebench.datasets, seizurebench.methods):
        for file in Path(package.__file__).parent.rglob("*.py"):
            quick, parsed = (
                {ast.dump(node) for node in _import_nodes(file.read_bytes(), is_ours=is_ours)}
                for is_ours in (True, False)
            )
            assert quick >= parsed, file
