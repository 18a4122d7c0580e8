"""The standard benchmarks, from a mirror on loopback to the verdict on a run."""

import hashlib
import io
import json
import shlex
from dataclasses import replace

import pytest

from seizurebench.commands import public_data, reproduce
from seizurebench.config import standards
from seizurebench.config.sweep import single_spec, specs
from seizurebench.datasets import chbmit, siena
from seizurebench.datasets.disk import file_sha256
from seizurebench.datasets.download import physionet
from seizurebench.datasets.preparation.channels import BIPOLAR
from seizurebench.report.analysis.rankings import rankings
from seizurebench.runs.run import measure
from seizurebench.runs.workspace import Workspace
from seizurebench.tracking import standard as verdicts
from seizurebench.tracking.standard import conformance, standard_marks
from seizurebench.tracking.summary import Summary
from support.made_runs import detector, made_run
from support.physionet import (
    SIENA_LABELS,
    small_chbmit,
    summary_block,
    write_record,
    write_sums,
)
from support.programs import TEN_TWENTY, overrides, script
from support.server import serve
from support.small_runs import COMPOSER
from support.standard import conforming

PEOPLE = {"chb01_03": "chb01", "chb02_19": "chb02", "chb03_01": "chb03", "chb21_19": "chb01"}
RECORDS = f"dataset.records=[{','.join(PEOPLE)}]"
SEIZURE = (100, 130)
SIENA_LIST = "File name: PN11-.edf\nStart time: 10.00.05\nEnd time: 10.00.09\n"


def write_miniature(root):
    """Three people, with just enough background to choose alarms for 12 a day."""
    for record, person in PEOPLE.items():
        seconds = 1950 if person == "chb01" else 3800
        path = root / record[:5] / f"{record}.edf"
        write_record(path, BIPOLAR, seconds, seizures=[SEIZURE], rate=8, signal="all")
        path.with_name(f"{record[:5]}-summary.txt").write_text(summary_block(record, [SEIZURE]))
    write_sums(root)
    return root


@pytest.fixture(scope="module")
def mirror(tmp_path_factory):
    return write_miniature(tmp_path_factory.mktemp("mirror") / "chbmit")


@pytest.fixture
def miniature(mirror, monkeypatch):
    """Pretend that the mirror is the publisher, and that its files at 8 Hz are the standard."""
    lines = (f"{n} {who} {file_sha256(mirror / n[:5] / f'{n}.edf')}\n" for n, who in PEOPLE.items())
    shipped = standards.standard("standard_small")
    small = replace(
        shipped,
        config=shipped.config | {"dataset": shipped.config["dataset"] | {"rate": 8}},
        files=frozenset(PEOPLE),
        contents=[hashlib.sha256("".join(lines).encode()).hexdigest()],
        patients=3,
        seizures=4,
    )
    monkeypatch.setattr(verdicts, "standard", lambda _: small)
    monkeypatch.setattr(chbmit.ChbMit, "sums_sha256", file_sha256(mirror / "SHA256SUMS.txt"))


def small_on(folder):
    return [RECORDS, "dataset.rate=8", f"dataset.path={folder}", "experiment=standard_small"]


def measured(*words):
    workspace = Workspace()
    setup = workspace.load(single_spec(COMPOSER, words))
    with workspace.resources(setup.settings) as resources:
        return Summary.from_json(measure(setup, resources)[0].to_json())


@pytest.mark.usefixtures("miniature")
@pytest.mark.posix
def test_a_run_on_the_publishers_files_conforms_whatever_its_method(mirror, tmp_path):
    program = overrides(script(tmp_path, r"answer('100\t30\tsz')"))
    for words in (["method=line_length", "tune.window_s=[2,4]"], program):
        found = conformance(measured(*small_on(mirror), *words))
        assert (found.title, found.deviations) == ("standard_small v1", ())


@pytest.mark.usefixtures("miniature")
@pytest.mark.parametrize("file", ["chb02/chb02_19.edf", "chb02/chb02-summary.txt"])
def test_one_changed_byte_is_a_deviation(tmp_path, file):
    root = write_miniature(tmp_path / "chbmit")
    content = (root / file).read_bytes()
    (root / file).write_bytes(content[:-1] + (b" " if content[-1:] != b" " else b"\n"))
    (reason,) = conformance(measured(*small_on(root), "method=line_length")).deviations
    assert "not shown to be the publisher's" in reason


@pytest.mark.usefixtures("miniature")
def test_the_full_standard_gives_both_databases_the_same_signal(mirror, tmp_path):
    root, labels = tmp_path / "siena", [f"EEG {name}" for name in TEN_TWENTY]
    write_record(root / "PN11/PN11-1.edf", labels, 200, start="10.00.00", rate=16, signal="all")
    (root / "PN11/Seizures-list-PN11.txt").write_text(SIENA_LIST)
    write_sums(root)
    words = ["method=line_length", "dataset.rate=8", "alarms.budget_per_day=null"]
    summary = measured("experiment=standard", f"dataset.parts=[{mirror},{root}]", *words)
    seen = [
        (source["verified"], source["channels"], source["rates"])
        for source in summary.data.provenance
    ]
    assert seen == [(True, [list(BIPOLAR)], [8]), (False, [list(BIPOLAR)], [8])]
    assert len(summary.scorecard.folds) == summary.data.patients == 4


def test_a_mirror_of_generated_files_can_be_tried_and_never_counts(
    cli, mirror, tmp_path, monkeypatch
):
    monkeypatch.setenv("SEIZUREBENCH_DATA", str(tmp_path / "home"))
    monkeypatch.setattr("seizurebench.commands.report.write_exports", lambda *_: 0)
    keys = [RECORDS, "dataset.rate=8", "baselines=false"]
    with serve(mirror.parent) as server:
        server.faults["chbmit/chb02/chb02_19.edf"] = ["cut", 404]
        words = ["reproduce", "--only", "standard_small", "--fetch", "--mirror", server.url, *keys]
        out = cli(*words, "method=moments", status=1).out
        assert out.index("4.6 GB") < out.index("Files to download: 8 (") < out.index("not run")
        assert "Written to" not in out
        server.requests.clear()
        cli(*words, "method=line_length")
    assert [(name, bool(wanted)) for name, wanted in server.requests if "edf" in name] == [
        ("chbmit/chb02/chb02_19.edf", True)
    ]
    (run,) = cli.runs()
    (sentence,) = standard_marks(Summary.from_json(cli.artifact(run, "summary.json"))).values()
    assert "75 of its 79 files were not scored" in sentence
    assert "not shown to be the publisher's" in sentence
    assert (cli.workdir / "report" / "index.html").is_file()


def test_a_plain_reproduce_leaves_the_standards_alone(cli, monkeypatch):
    asked = []
    monkeypatch.setattr(reproduce, "report", lambda *_: 0)
    monkeypatch.setattr(reproduce, "specs", lambda _, words: asked.append(words[0]) or [])
    monkeypatch.setattr(reproduce, "_run", lambda *_: 0)
    cli("reproduce", "--fetch")
    assert asked
    assert all(word.startswith("experiment=paper_") for word in asked)


def test_a_standard_that_is_named_and_absent_fails_and_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setattr(reproduce, "report", lambda *_: 0)
    answer = cli("reproduce", "--only", "standard_small", "method=moments", status=2)
    assert "add --fetch" in answer.err


@pytest.fixture
def two_databases(tmp_path, monkeypatch):
    monkeypatch.setenv("SEIZUREBENCH_DATA", str(tmp_path / "home"))
    write_sums(small_chbmit(tmp_path / "mirror" / "chbmit", {"chb02_16": [(20, 29)]}))
    source = tmp_path / "mirror" / "siena"
    write_record(source / "PN11/PN11-1.edf", SIENA_LABELS, 60, start="10.00.00")
    (source / "PN11/Seizures-list-PN11.txt").write_text(SIENA_LIST)
    write_sums(source)
    with serve(tmp_path / "mirror") as server:
        yield server


@pytest.mark.parametrize(("reply", "recordings"), [("y\n", 2), ("n\n", 0)])
def test_the_full_standard_asks_once_for_both_databases_before_any_recording(
    cli, two_databases, tmp_path, monkeypatch, reply, recordings
):
    terminal = io.StringIO(reply)
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", terminal)
    monkeypatch.setattr(public_data, "LARGE_BYTES", 1)
    monkeypatch.setattr(reproduce, "report", lambda *_: 0)
    monkeypatch.setattr(reproduce, "_run", lambda *_: 0)
    words = ["--only", "standard", "--fetch", "--mirror", two_databases.url, "method=moments"]
    answer = cli("reproduce", *words)
    assert (answer.out.count("Files to download: 4 ("), answer.err.count("[y/N]")) == (1, 1)
    assert len(list(tmp_path.glob("home/*/*/*.edf"))) == recordings


@pytest.mark.posix
def test_siena_is_official_only_with_the_list_that_physionet_served(
    two_databases, tmp_path, monkeypatch
):
    record = {"records": ["PN11-1"]}
    assert public_data.fetch("siena", mirror=two_databases.url, **record) == 0
    assert not siena.load().official

    (tmp_path / "mirror" / "siena-scalp-eeg").mkdir()
    (tmp_path / "mirror" / "siena-scalp-eeg" / "1.0.0").symlink_to(tmp_path / "mirror" / "siena")
    monkeypatch.setattr(physionet, "HOSTS", (two_databases.url,))
    monkeypatch.setenv("SEIZUREBENCH_OFFLINE", "0")
    monkeypatch.delenv("SEIZUREBENCH_MIRROR", raising=False)
    assert public_data.fetch("siena", **record) == 0
    assert (siena.load().official, len(siena.load().checksums)) == (True, 2)

    write_sums(tmp_path / "home" / "siena")
    assert not siena.load().official


def test_naming_a_method_runs_it_alone_and_naming_none_runs_the_classical_ones():
    def methods(*words):
        found = specs(COMPOSER, ["experiment=standard_small", *words])
        return [spec.config["method"]["name"] for spec in found]

    assert methods("method=convnet") == ["convnet"]
    assert {"adaptive", "parabolic", "envelope", "cascade", "moments"} <= set(methods())


@pytest.fixture(scope="module")
def result():
    return conforming(made_run("mine", detector(3)).summary)


def with_keys(summary, words):
    given = ["experiment=standard_small", "experiment.variants=null", *shlex.split(words)]
    return replace(summary, config=json.loads(json.dumps(single_spec(COMPOSER, given).config)))


def test_the_method_the_machine_and_the_place_of_the_data_are_free(result):
    words = "method=cascade method.stumps=5 jobs=2 baselines=false dataset.path=eeg +tags.a=b"
    free = with_keys(result, words)
    assert (conformance(free).holds, standard_marks(free)) == (True, {})


@pytest.mark.parametrize("words", ["seed=1", "dataset=simulated", "protocol=kfold10"])
def test_a_changed_key_is_named_as_the_deviation(result, words):
    (reason,) = conformance(with_keys(result, words)).deviations
    assert reason.startswith(words)


def altered(summary, where, value):
    """As a file from elsewhere may be: changed in one place, with the rest left as it was."""
    stored = owner = json.loads(summary.to_json())
    *parents, last = (int(key) if key.isdecimal() else key for key in where.split("."))
    for key in parents:
        owner = owner[key]
    owner[last] = value
    return Summary.from_json(json.dumps(stored))


@pytest.mark.parametrize(
    ("where", "value", "reason"),
    [
        ("data.provenance", [], "checksums"),
        ("data.provenance.0", {}, "incomplete"),
        ("data.provenance.0.contents", "0" * 64, "checksums"),
        ("data.provenance.0.verified", False, "publisher's"),
        ("data.provenance.0.channels", [["C3-P3"]], "channels"),
        ("data.provenance.0.rates", [128, 256], "rate"),
        ("data.simulated", True, "publisher's"),
        ("data.patients", 24, "24 people"),
        ("leakage", "unseen recording", "folds"),
        ("scorecard.folds", [{"repeat": 0}] * 5, "folds"),
        ("scorecard.choices", [], "budget"),
        ("scorecard.metrics", {}, "sensitivity_at_12_per_day"),
        ("scorecard.tested", None, "79 of its 79 files"),
        ("scorecard.tested.recordings.chb01_01", [3600, 0, 0, 3600], "other files"),
        ("scorecard.tested.recordings.chb01_04", [3600, 1, 0, 3600], "75 seizures"),
        ("scorecard.scored_s", 79 * 1800, "only 50% of the files' seconds"),
        ("scorecard.tested.recordings.chb01_04", "x", "incomplete"),
        ("config.alarms.budget_per_day", None, "alarms.budget_per_day=null"),
        ("config.alarms.merge_s", 90, "alarms.merge_s=90"),
        ("config.dataset.montage", None, "dataset.montage=null"),
        ("config.dataset.channels", ["C3-P3"], "dataset.channels=[C3-P3]"),
        ("config.dataset.rate", 128, "dataset.rate=128"),
        ("config.dataset.notch_hz", 60, "dataset.notch_hz=60"),
        ("config.protocol.repeats", 2, "protocol.repeats=2"),
        ("config.experiment.version", 2, "version 2"),
        ("config.dataset", {}, "incomplete"),
    ],
)
def test_any_fact_or_key_that_is_not_the_standards_is_named(result, where, value, reason):
    assert reason in standard_marks(altered(result, where, value))["nonstandard"]


@pytest.mark.parametrize("name", standards.STANDARDS)
def test_a_run_that_names_no_standard_conforms_if_it_did_the_same_work(result, name):
    unnamed = altered(conforming(result, name), "config.experiment", None)
    assert conformance(unnamed).title == f"{name} v1"
    other = altered(unnamed, "config.seed", 1)
    assert (conformance(other), standard_marks(other)) == (None, {})


@pytest.mark.parametrize(
    ("where", "value"), [("config.seed", 1), ("data.provenance.0.verified", False)]
)
def test_a_departing_run_is_ranked_apart_from_those_that_conform(where, value):
    first, second, third = (made_run(name, detector(3)) for name in "abc")
    runs = [replace(run, summary=conforming(run.summary)) for run in (first, second)]
    runs.append(replace(third, summary=altered(conforming(third.summary), where, value)))
    found = {ranking.standard: [run.method for run in ranking.runs] for ranking in rankings(runs)}
    assert found == {"standard_small v1": ["a", "b"], None: ["c"]}


def test_the_full_standard_needs_both_databases_verified(result):
    doubtful = altered(conforming(result, "standard"), "data.provenance.1.verified", False)
    assert not conformance(doubtful).holds
