import json
import shutil
import tarfile

import pytest

from seizurebench.scoring.names import QUALITY_METRICS
from support.packs import SAMPLE, altered, members_of
from support.programs import eeg_folder, overrides, script


@pytest.fixture
def old_workdir(tmp_path):
    """Of version 1, with moments and adaptive."""
    with tarfile.open(SAMPLE.parents[1] / "v1" / "workdir.tar.xz") as stored:
        stored.extractall(tmp_path / "old", filter="data")
    return tmp_path / "old"


def site(cli, *sources):
    cli("report", *sources, "--figures", "none", "--output", "site")
    return json.loads((cli.workdir.parent / "site" / "results.json").read_text())


def quality(run):
    return {name: run["metrics"].get(name) for name in QUALITY_METRICS}


def test_a_report_takes_several_workdirs_and_a_run_of_two_routes_is_one_row(cli, old_workdir):
    shutil.copytree(old_workdir, "copy")
    cli("pack", "60b1556a", f"workdir={old_workdir}", "--author", "Zoë Ng")
    cli("import", SAMPLE)
    assert "0 imported, 2 here already" in cli("import", SAMPLE).out
    assert "0 imported, 1 here already" in cli("import", "zoë-ng.zip", "workdir=old").out
    assert len(cli.runs()) == 2
    results = site(cli, "workdir=old", "workdir=runs", "workdir=copy", "zoë-ng.zip", SAMPLE)
    found = sorted((run["method"], "submitted" in run["marks"]) for run in results["runs"])
    assert found == [
        ("adaptive", False), ("line_length", True), ("moments", False), ("moments", True),
    ]  # fmt: skip
    assert "no finished run of your own" in cli("pack", "--author", "Eve", status=2).err
    assert "holds no runs" in cli("report", "workdir=old", "workdir=typo", status=2).err
    assert "give workdir=old" in cli("report", "old", status=2).err


@pytest.mark.posix
def test_a_pack_keeps_every_metric_and_no_path_or_code(cli, tmp_path):
    folder = tmp_path / "Ann Lee"
    folder.mkdir()
    words = script(folder, 'answer("20.5\\t10\\tsz")')
    data = eeg_folder(folder)
    (folder / "eeg" / "broken.edf").write_text("no EDF")
    cli("run", *overrides(words), *data, f"+tags.notes='{folder}/notes.txt'")
    cli("pack", "--author", "Ann", "-o", "ann.zip")
    text = members_of(tmp_path / "ann.zip")["pack.json"].decode()
    for private in (tmp_path.name, "Ann Lee", "detector.py", words[0]):
        assert private not in text
    (own,), (packed,) = cli.results()["runs"], site(cli, "ann.zip")["runs"]
    assert quality(packed) == quality(own)
    assert packed["intervals"] == own["intervals"]
    assert set(packed["marks"]) == {*own["marks"], "submitted"}


def test_a_packs_text_stays_text_and_nothing_in_it_is_built(cli, tmp_path):
    markup = "</script><script>alert(1)</script>"

    def change(run, table):
        config = run["config"]
        config["dataset"] = {"name": "../x", "_target_": "os.mkdir", "path": str(tmp_path / "made")}
        config["method"] |= {"name": "../../y", "about": "${oc.env:HOME}"}
        config["experiment"] = {"name": "../../z"}
        config["tags"] = {"mlflow.runName": "x", "seizurebench.author": "", "sweep": "1"}
        run["labels"] = dict.fromkeys(run["labels"], f"../../{markup}")
        run["data"]["notes"], run["marks"] = [markup], {"note": markup}

    altered(tmp_path / "in" / "eve.zip", change, author=f"={markup}")
    (tmp_path / "in" / "bad.zip").write_text("no zip")
    assert "bad.zip is refused" in cli("import", "in", status=2).err
    (run,) = cli.runs()
    assert run.data.params["method.about"] == "${oc.env:HOME}"
    assert run.data.tags["seizurebench.author"] == f"={markup}"
    assert "_target_" not in cli.artifact(run, "config.yaml")
    cli("review", run.info.run_id, status=2)
    assert len(site(cli, "in", "workdir=runs")["runs"]) == 1
    assert "<script>alert" not in (tmp_path / "site" / "index.html").read_text()
    assert {path.name for path in tmp_path.iterdir()} == {"in", "runs", "site"}


def test_a_report_ranks_by_the_metric_that_is_asked_for(cli):
    (ranking,) = site(cli, SAMPLE, "--rank-by", "second/f1")["rankings"]
    assert ranking["metric"] == "second/f1"
