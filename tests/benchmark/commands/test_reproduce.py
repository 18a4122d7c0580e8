"""`reproduce --fetch`, against a mirror on loopback."""

import io
import shutil

import pytest

from seizurebench.commands import public_data, reproduce
from seizurebench.datasets.download.transfer import Downloader
from support.physionet import small_chbmit, write_sums
from support.server import serve

FILES = {"chb02_16": [(20, 29)], "chb02_16+": [(30, 40)], "chb03_05": []}
WHOLE = ("--only", "paper_cascade,paper_envelope")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("SEIZUREBENCH_DATA", str(tmp_path / "home"))
    write_sums(small_chbmit(tmp_path / "mirror" / "chbmit", FILES))
    with serve(tmp_path / "mirror") as server:
        yield server


@pytest.fixture
def ran(monkeypatch):
    """The experiments that were started. They are neither run nor reported."""
    names = []
    monkeypatch.setattr(reproduce, "run_all", lambda runs, _: names.append(runs[0].experiment) or 0)
    monkeypatch.setattr(reproduce, "report", lambda *_: 0)
    return names


def downloaded(server):
    return [name.split("/")[-1][:-4] for name, _ in server.requests if name.endswith(".edf")]


def test_one_command_goes_from_no_data_to_verdicts(cli, server, monkeypatch):
    monkeypatch.setattr(reproduce, "report", lambda *_: 0)  # `results` reports, without figures.
    monkeypatch.setattr("sys.stdin", Terminal("no\n"))  # A small download asks nothing.
    out = cli(
        "reproduce", "--fetch", "--mirror", server.url, "--only", "paper_parabolic",
        "dataset.records=[chb02_16,chb02_16+]", "dataset.channels=null", "protocol.folds=2",
        "protocol.repeats=1", "method.trees=5", "baselines=false",
    ).out  # fmt: skip
    assert downloaded(server) == ["chb02_16", "chb02_16+"]
    assert out.index("Open Data Commons") < out.index(" MB)") < out.index("paper_parabolic:")
    verdicts = {
        claim["verdict"] for claim in cli.results()["published"] if claim["ours"] is not None
    }
    assert verdicts == {"measured on other data"}


@pytest.mark.parametrize(
    ("stdin", "flags", "size", "questions", "fetched"),
    [
        (Terminal("y\n"), [], 14e9, 1, True),
        (Terminal("\n"), [], 14e9, 1, False),
        (Terminal(""), [], None, 1, False),
        (Terminal("no\n"), ["--yes"], 14e9, 0, True),
        (io.StringIO("no\n"), [], 14e9, 0, True),
    ],
)
def test_a_terminal_is_asked_once_before_a_download_that_may_be_large(
    cli, server, ran, monkeypatch, stdin, flags, size, questions, fetched
):
    monkeypatch.setattr("sys.stdin", stdin)
    monkeypatch.setattr(Downloader, "size", lambda *_: size)
    monkeypatch.setattr(public_data, "require_space", lambda *_: None)
    answer = cli("reproduce", "--fetch", "--mirror", server.url, *WHOLE, *flags)
    assert ("5 (70.0 GB)" if size else "does not tell their size") in answer.out
    assert answer.err.count("[y/N]") == questions
    assert downloaded(server) == list(FILES) * fetched
    assert ran == ["paper_cascade", "paper_envelope"] * fetched


def test_a_failed_fetch_runs_nothing_on_half_the_data_and_resumes(cli, server, ran):
    server.faults["chbmit/chb03/chb03_05.edf"] = [404]
    words = ("reproduce", "--fetch", "--mirror", server.url, *WHOLE)
    assert "paper_envelope not run: the fetch of chbmit failed" in cli(*words, status=1).out
    assert not ran
    server.requests.clear()
    cli(*words)
    assert (downloaded(server), len(ran)) == (["chb03_05"], 2)


def test_the_data_go_where_the_run_will_look(cli, server, ran, tmp_path):
    cli("reproduce", "--fetch", "--mirror", server.url, *WHOLE, "dataset.path=eeg",
        "dataset.patients=[chb02]")  # fmt: skip
    assert {file.stem for file in tmp_path.glob("eeg/*/*.edf")} == {"chb02_16", "chb02_16+"}
    assert len(ran) == 2


def test_a_mirror_without_fetch_is_refused(cli):
    assert "add --fetch" in cli("reproduce", "--mirror", "folder", status=2).err


def test_an_experiment_is_chosen_with_only_and_not_with_a_key(cli):
    assert "--only standard_small" in cli("reproduce", "experiment=standard_small", status=2).err


def test_the_real_bonn_sets_are_fetched_and_reproduce_their_paper(
    cli, real_data, tmp_path, monkeypatch
):
    monkeypatch.setattr(reproduce, "report", lambda *_: 0)
    monkeypatch.setenv("SEIZUREBENCH_DATA", str(tmp_path / "home"))
    shutil.copytree(real_data / "bonn", tmp_path / "mirror" / "bonn")
    with serve(tmp_path / "mirror") as server:
        words = ["--mirror", server.url, "--only", "paper_moments", "protocol.repeats=2"]
        cli("reproduce", "--fetch", *words, "baselines=false")
    rows = {
        claim["metric"]: claim for claim in cli.results()["published"] if claim["ours"] is not None
    }
    assert rows["example/accuracy"]["verdict"] == "reproduced"
