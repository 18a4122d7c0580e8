"""The commands of `make run` on a tiny cohort, for a user who is offline and has no data."""

import re
import socket
from pathlib import Path

import pytest

from seizurebench.terminal import folded
from support.small_runs import SMALL

MAKEFILE = Path(__file__).parents[2] / "Makefile"
VARIABLES = {"$(METHODS)": "moments", "simulated_long": "simulated", "$(JOBS)": "1", "\\\n": ""}


def commands_of_make_run():
    recipe = MAKEFILE.read_text(encoding="utf-8").partition("\nrun:")[2].partition("\n\n")[0]
    for name, value in VARIABLES.items():
        recipe = recipe.replace(name, value)
    return [line.split() for line in re.findall(r"/seizurebench (.*)", recipe)]


@pytest.fixture
def no_connection(monkeypatch):
    """The mirror is a port of our own, at which nothing listens."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.delenv("SEIZUREBENCH_OFFLINE")
        monkeypatch.setenv("SEIZUREBENCH_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.mark.usefixtures("no_connection")
def test_a_first_run_is_calm_fits_80_columns_and_ends_with_the_report(cli, monkeypatch):
    monkeypatch.setattr("seizurebench.commands.report.write_exports", lambda *_: 0)
    sweep, reproduce = commands_of_make_run()
    answers = [cli(*sweep, *SMALL), cli(*reproduce)]
    said = "".join(answer.err + answer.out for answer in answers)

    assert not re.findall(r"error|fail|warn|not run  ", said, re.IGNORECASE)
    assert said.count("Bonn was skipped") == said.count("seizurebench data fetch bonn") == 1
    assert max(map(len, said.splitlines())) <= 80
    assert re.search(r"^moments +\d\.\d{3} +\d\.\d{3}", said, re.MULTILINE)
    page = Path("runs", "report", "index.html")
    assert said.endswith(f"Next, open {page} in a browser.\n")
    assert page.is_file()


def test_folding_keeps_each_metric_with_its_value_and_each_path_whole():
    metrics = [f"event/metric_{number} 0.{number:03}" for number in range(9)]
    path = "/a-long-folder" * 7
    *lines, last = folded("    " + "; ".join([*metrics, f"in {path}"])).splitlines()
    assert [item for line in lines for item in line.strip(" ;").split("; ")] == [*metrics, "in"]
    assert max(map(len, lines)) <= 80
    assert last == f"    {path}"
