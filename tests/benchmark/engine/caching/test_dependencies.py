"""A result is reused only if all that it depends on has been fingerprinted."""

import importlib
import os
import sys
from pathlib import Path
from types import ModuleType

import pytest

from seizurebench import Recording, evaluate
from seizurebench.engine.caching import user_files as named_files
from seizurebench.engine.caching.cache import Cache
from seizurebench.engine.caching.fingerprint import Fingerprints, method_key
from seizurebench.engine.evaluation import Resources
from seizurebench.engine.execution.workers import Workers
from support.small_runs import METHODS, SMALL, cohort, dataset_of, method_named

PLUGIN = """
import dataclasses, enum, functools, logging, os, threading
from pathlib import Path
from typing import Any, ClassVar
import numpy as np
import pydantic
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from seizurebench import Method
{before}

class Own(Method):
    anything: Any = None

    def features(self, windows, rate):
        return np.sin(np.log(windows.std(axis=-1)) * {gain})

    def default_classifier(self):
        return LogisticRegression()
"""
ROUTES = {
    "a global": ("GAIN = N", "GAIN"),
    "a helper's global": ("GAIN = N\ndef gain(): return GAIN", "gain()"),
    "a comprehension": ("GAIN = N", "[GAIN for _ in 'a'][0]"),
    "a class attribute": ("class C: gain = N", "C.gain"),
    "an inherited property": (
        "GAIN = N\nclass B:\n gain = property(lambda _: GAIN)\nclass C(B): pass",
        "C().gain",
    ),
    "a default argument": ("def gain(x=N): return x", "gain()"),
    "a keyword's default": ("def gain(*, x=N): return x", "gain()"),
    "a closure": ("gain = (lambda x: lambda: x)(N)", "gain()"),
    "a partial": ("gain = functools.partial(max, 0, N)", "gain()"),
    "a function's attribute": ("def f(): pass\nf.gain = N", "f.gain"),
    "the middle of an array": ("A = np.zeros(9999); A[5000] = N", "A.sum()"),
    "a set in a dict": ("D = dict(a=[set([N])])", "max(D['a'][0])"),
    "a list within itself": ("L = [N]; L.append(L)", "L[0]"),
    "a dataclass": ("@dataclasses.dataclass\nclass C: gain: int = N", "C().gain"),
    "a model's default": ("class C(pydantic.BaseModel): gain: int = N", "C().gain"),
    "an enum": ("class C(enum.Enum): GAIN = N", "C.GAIN.value"),
    "a seeded generator": ("R = np.random.default_rng(N)", "R.random()"),
    "a memoised helper": ("GAIN = N\n@functools.cache\ndef gain(): return GAIN", "gain()"),
    "a dispatcher": (
        "@functools.singledispatch\ndef gain(x): return 0\ngain.register(int, lambda x: N)",
        "gain(0)",
    ),
    "a library's decorator": ("GAIN = N\n@np.errstate(all='ignore')\ndef f(): return GAIN", "f()"),
    "a kernel": ("import numba\nGAIN = N\n@numba.njit\ndef gain(): return GAIN", "gain()"),
    "a ufunc": ("import numba\nGAIN = N\n@numba.vectorize\ndef f(x): return GAIN", "f(0)"),
    "a lock and a logger": ("B = threading.Lock(), logging.getLogger('own'), N", "B[2]"),
    "another module": ("import helper\nhelper.GAIN = N", "helper.gain()"),
    "a whole module": ("import helper\nhelper.GAIN = N", "getattr(helper, 'GA' + 'IN')"),
    "a late import": (
        "import helper\nhelper.GAIN = N\ndef f():\n from helper import gain\n return gain()",
        "f()",
    ),
    "the environment": ("os.environ['OWN_GAIN'] = str(N)", "int(os.environ['OWN_GAIN'])"),
    "its alias": ("E = os.environ; E['OWN_GAIN'] = str(N)", "int(E['OWN_GAIN'])"),
    "a file in the code": ("Path('gain.txt').write_text(str(N))", "np.loadtxt('gain.txt')"),
    "a folder in a global": (
        "DIR = 'net'; os.makedirs(DIR, exist_ok=True); Path(DIR, 'gain').write_text(str(N))",
        "np.loadtxt(next(Path(DIR).iterdir()))",
    ),
}


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name in ("HOME", "OWN_GAIN"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("SEIZUREBENCH_WORKDIR", str(tmp_path / "runs"))
    (tmp_path / "helper.py").write_text("GAIN = 1\ndef gain():\n    return GAIN\n")
    yield
    for name in ("own", "helper", "theirs"):
        sys.modules.pop(name, None)


def imported(before="", gain="1"):
    Path("own.py").write_text(PLUGIN.format(before=before, gain=gain))
    sys.modules.pop("own", None)
    importlib.invalidate_caches()
    return importlib.import_module("own")


def key(method):
    return method_key(
        method, features_only=False, known=Fingerprints(Cache(Path()).scratch(), Workers())
    )


def run(method, dataset=None, **keys):
    result = evaluate(method, dataset or cohort(2, 1), overrides=keys)
    return result.predictions["score"].tolist(), result.metrics["value"]["time/cached_share"]


@pytest.mark.parametrize("home", ["own", "__main__"])
@pytest.mark.parametrize("route", ROUTES)
def test_the_key_follows_a_value_on_every_route_and_nothing_else(route, home, monkeypatch):
    before, gain = ROUTES[route]

    def key_with(value):
        monkeypatch.setitem(sys.modules, home, module := ModuleType(home))
        module.N, module.unrelated = value, object()
        exec(PLUGIN.format(before=before, gain=gain), vars(module))
        return key(module.Own())

    assert key_with(1) == key_with(1) != key_with(2)


def test_a_changed_global_gives_what_no_cache_gives_and_keeps_both_results():
    own = imported("GAIN = 1\n@functools.cache\ndef gain(): return GAIN", "gain()")
    first, _ = run(own.Own())
    own.GAIN = 40
    second, share = run(own.Own())
    assert (share, second) == (0, run(imported(gain="40").Own(), cache=False)[0])
    own = imported("GAIN = 1\n@functools.cache\ndef gain(): return GAIN", "gain()")
    assert first != second
    assert run(own.Own()) == (first, 1)


def test_a_module_that_was_edited_after_its_import_spoils_no_entry():
    old = imported(gain="1").Own()
    Path("own.py").write_text(PLUGIN.format(before="", gain="40"))
    assert key(old) != key(imported(gain="40").Own())


def test_a_change_to_a_built_in_method_in_memory_changes_its_key(monkeypatch):
    before = key(method := method_named("line_length"))
    monkeypatch.setattr(type(method), "steps", lambda _: [None][:0])
    assert key(method) != before


def test_a_change_to_a_built_in_classifier_in_memory_changes_its_key(monkeypatch):
    before = key(method := method_named("blind"))
    monkeypatch.setattr("seizurebench.methods.learners.other_files.MOST_LEAVES", 2)
    assert key(method) != before


@pytest.mark.parametrize("name", METHODS)
def test_a_built_in_method_is_fingerprinted_whole(name):
    assert key(method_named(name)) == key(method_named(name))


@pytest.mark.parametrize("name", METHODS)
def test_no_part_of_a_built_in_method_is_taken_for_the_users_code(name):
    known = Fingerprints(Cache(Path()).scratch(), Workers())
    assert known.method(method_named(name), features_only=False).edition == ""


@pytest.mark.parametrize(
    "named",
    [
        Path("side/deep/band.txt"),
        "side/deep/band.txt",
        "~/side/deep/band.txt",
        "side",
        {"filters": [{"file": "side/deep"}]},
        ("--band=side/deep/band.txt",),
        "side/*/*.txt",
    ],
    ids=str,
)
@pytest.mark.parametrize("holder", ["anything", "classifier"])
def test_the_key_follows_the_content_of_what_a_key_names(named, holder):
    own, file = imported(), Path("side/deep/band.txt")
    file.parent.mkdir(parents=True)
    step = own.FunctionTransformer(lambda x, file: x, kw_args={"file": named})
    value = named if holder == "anything" else own.make_pipeline(step, own.LogisticRegression())

    def key_with(content):
        file.write_text(content)
        os.utime(file, (1e9, 1e9))
        return key(own.Own(**{holder: value}))

    assert key_with("3 9") == key_with("3 9") != key_with("4 9")


def test_a_programs_key_follows_the_scripts_that_its_script_imports():
    Path("detector.py").write_text("import helper")
    method = method_named("program", f"method.command=['{sys.executable}',detector.py]",
                          "method.trained_on=nothing")  # fmt: skip
    before = key(method)
    Path("helper.py").write_text("GAIN = 2")
    assert before != key(method) == key(method)


def test_a_plugins_source_is_followed_to_its_side_file_under_our_filters():
    from seizurebench.datasets.preparation.sources import select

    class Scaled:
        file = None

        def __init__(self, samples, side):
            self.samples, self.side, self.recipe = samples, side, str(samples.sum())

        def read(self, start, stop):
            return self.samples[:, start:stop] ** int(Path(self.side).read_text())

    def scores(power, **keys):
        Path("power").write_text(power)
        recordings = [
            Recording(
                **vars(recording) | {"source": select(Scaled(recording.read(), "power"), (1, 0))}
            )
            for recording in cohort(2, 1).recordings
        ]
        return run("line_length", dataset_of(*recordings), **keys)[0]

    assert scores("1") != scores("2") == scores("2", cache=False)


def test_a_library_counts_by_its_version_and_an_editable_one_by_its_code(tmp_path, monkeypatch):
    (site := tmp_path / "site-packages" / "theirs.dist-info").mkdir(parents=True)
    monkeypatch.syspath_prepend(site.parent)

    def key_with(version, gain, folder):
        (site / "METADATA").write_text(f"Name: theirs\nVersion: {version}\n")
        (site / "RECORD").write_text("theirs.py,,\n" if folder == site.parent else "theirs.pth,,\n")
        (folder / "theirs.py").write_text(f"def gain(): return {gain}")
        sys.modules.pop("theirs", None)
        return key(imported("import theirs", "theirs.gain()").Own())

    assert key_with(1, 1, tmp_path) == key_with(1, 1, tmp_path) != key_with(1, 2, tmp_path)
    assert key_with(1, 1, site.parent) == key_with(1, 1, site.parent) != key_with(2, 1, site.parent)


@pytest.mark.parametrize(
    ("before", "gain", "named"),
    [
        ("GAINS = (1 for _ in range(99))", "next(GAINS)", "own.GAINS"),
        ("GAIN = 1", "globals()['GAIN']", "globals"),
        ("", "len(str(Path('many')))", "many holds over"),
    ],
)
def test_what_cannot_be_fingerprinted_is_not_kept_and_is_said_once(
    before, gain, named, capsys, monkeypatch
):
    monkeypatch.setattr(named_files, "MOST_FILES", 1)
    Path("many/more").mkdir(parents=True)
    method = imported(before, gain).Own(anything="many" if "many" in named else None)
    assert run(method)[1] == 0
    (said,) = [line for line in capsys.readouterr().err.splitlines() if "Not cached" in line]
    assert named in said
    assert not list(Path("runs").rglob("*.npz"))


def test_a_kernel_that_was_compiled_with_older_values_is_not_cached():
    own = imported("import numba\nGAIN = 1\n@numba.njit\ndef gain(): return GAIN", "gain()")
    assert key(own.Own()) == (own.gain() and key(own.Own()))
    own.GAIN = 2
    assert key(own.Own()) != key(own.Own())


def test_nothing_is_kept_of_a_run_during_which_a_file_changed(tmp_path):
    method, said = imported().Own(anything="band.txt"), []

    def key_of_run(in_background):
        Path("band.txt").write_text("before")
        resources = Resources(Cache(tmp_path / "cache"), Workers(warn=said.append))
        found = resources.fingerprints.method(method, features_only=True).key
        Path("band.txt").write_text(in_background)
        resources.close()
        return found

    assert key_of_run("after") != key_of_run("before") == key_of_run("before")
    assert ["band.txt changed during the run" in message for message in said] == [True]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_file_whose_path_is_put_together_as_the_code_runs_is_followed(jobs):
    method = imported(gain="np.loadtxt(f'gain_{rate:g}.txt')").Own()

    def run_with(gain, **keys):
        Path("gain_256.txt").write_text(gain)
        return run(method, jobs=jobs, **keys)

    first, _ = run_with("1")
    edited, _ = run_with("40", cache=False)
    assert [run_with("40"), run_with("40"), run_with("1")] == [(edited, 0), (edited, 1), (first, 1)]
    assert first != edited


def test_code_that_reads_the_command_line_is_not_cached():
    method = imported("import sys", "len(sys.argv)").Own()
    assert key(method) != key(method)


def test_seeds_from_before_an_edit_mark_their_mean(cli):
    own = imported("GAIN = 1", "GAIN")

    def finding_after(*seeds):
        for seed in seeds:
            keys = {"seed": seed, "baselines": False, "workdir": cli.workdir}
            evaluate(own.Own(), cohort(2, 1), overrides=keys, log=True)
        return cli.results()["rankings"][0]["finding"]

    assert "changed" not in finding_after(0, 1)
    own.GAIN = 2
    assert "its code changed between its seeds" in finding_after(0)
    assert "changed" not in finding_after(1)


def test_cache_false_neither_reads_nor_leaves_an_entry():
    scores, _ = run("line_length", cache=False)
    assert not list(Path("runs").glob("cache/*"))
    assert [run("line_length"), run("line_length", cache=False)] == [(scores, 0)] * 2


def test_no_entry_of_version_1_is_read():
    run("line_length")
    Path("runs/cache/v2").rename("runs/cache/v1")
    assert run("line_length")[1] == 0


def test_a_run_is_skipped_only_if_its_result_could_be_reused(cli):
    own = imported("GAIN = 1", "GAIN")
    Path("method").mkdir()
    Path("method/own.yaml").write_text("_target_: own.Own\n")

    def is_skipped(*words):
        words = ["method=own", "baselines=false", *SMALL, "dataset.n_recordings=1", *words]
        return "finished before" in cli("run", "--plugins", ".", "--skip-finished", *words).out

    assert [is_skipped(), is_skipped(), is_skipped("cache=false")] == [False, True, False]
    own.GAIN = 2
    assert not is_skipped()


def test_local_workers_compute_with_the_code_and_values_of_this_process(capsys):
    def is_as_here(method, seed):
        return run(method, jobs=2, seed=seed)[0] == run(method, cache=False, seed=seed)[0]

    assert is_as_here(imported(gain="1").Own(), 0)
    own = imported("import helper", "helper.gain()")
    own.helper.GAIN = 40
    step = own.FunctionTransformer(lambda table: -table)
    assert is_as_here(own.Own(classifier=own.make_pipeline(step, own.LogisticRegression())), 1)
    assert "one process" not in capsys.readouterr().err
    Path("own.py").write_text(PLUGIN.format(before="", gain="7"))
    assert is_as_here(own.Own(), 2)
    assert "Working in one process, because own." in capsys.readouterr().err
