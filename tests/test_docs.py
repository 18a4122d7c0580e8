"""Run the manual's commands and examples as they are written, on a small cohort."""

import functools
import re
import runpy
import shlex
import shutil
from fnmatch import fnmatchcase
from pathlib import Path
from types import SimpleNamespace

import pytest

from seizurebench.cli import main
from seizurebench.datasets import simulated
from seizurebench.methods.learners.forest import ForestMethod
from seizurebench.scoring.names import QUALITY_METRICS
from support.edf import write_edf
from support.small_runs import cohort

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PUBLIC_DATA = re.compile(r"bonn|chbmit|siena|experiment=paper_moments|--fetch")
RUN_ID = re.compile(r"\b(RUN_ID|[0-9a-f]{8})\b")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = (line for block in examples(page, "sh") for line in block.splitlines())
    return [line for line in lines if line.startswith("seizurebench ")]


def latest_run(cli):
    return max(cli.runs(), key=lambda run: run.info.start_time).info.run_id


@pytest.fixture(scope="module")
def reference():
    """The functions that write the site's reference. They need no Sphinx."""
    return SimpleNamespace(**runpy.run_path(str(ROOT / "docs" / "generated_pages.py")))


@pytest.fixture
def shared_cache(cli, tmp_path_factory):
    """Each page starts without runs, but none computes what an earlier one did."""
    kept, own = tmp_path_factory.getbasetemp() / "cache of the manual", cli.workdir / "cache"
    if kept.exists():
        kept.rename(own)
    yield
    if own.exists():
        own.rename(kept)


@pytest.fixture
def readers_folder(cli, tmp_path, monkeypatch):
    """The files that the manual speaks of, with fewer patients and trees than the defaults."""
    rows = ["file,patient,start,end"]
    names = ("ann/monday", "ann/tuesday", "bob/friday")
    for name, recording in zip(names, cohort(3, 1).recordings, strict=True):
        (tmp_path / "my-eeg" / name).parent.mkdir(parents=True, exist_ok=True)
        write_edf(tmp_path / "my-eeg" / f"{name}.edf", recording.read(), 256, recording.channels)
        rows.append("{}.edf,{},{},{}".format(name, name[:3], *recording.seizures[0]))
    (tmp_path / "my-eeg" / "seizures.csv").write_text("\n".join(rows))
    shutil.copytree(ROOT / "docs" / "plugin", tmp_path / "docs" / "plugin")
    shutil.copytree(ROOT / "docs" / "plugin", tmp_path / "my-methods")

    load, forest = simulated.load, ForestMethod.default_classifier
    small = {"n_patients": 3, "n_recordings": 2, "duration_s": 60, "n_channels": 2}
    shrunk = functools.wraps(load)(lambda **keys: load(**keys | small))
    monkeypatch.setattr(simulated, "load", shrunk)
    monkeypatch.setattr(
        ForestMethod, "default_classifier", lambda self: forest(self).set_params(n_estimators=3)
    )
    monkeypatch.setattr("seizurebench.commands.report.write_exports", lambda *_: 0)


WITH_EXAMPLES = [page for page in PAGES if commands(page) or examples(page, "python")]


@pytest.mark.usefixtures("readers_folder", "shared_cache")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_a_pages_commands_and_python_examples_run(cli, page, reference, capsys, monkeypatch):
    if page.stem != "tutorial":  # The baselines are three quarters of a run, and always the same.
        monkeypatch.setattr("seizurebench.runs.run.baseline_setups", lambda *_: {})
    for command in commands(page):
        words = shlex.split(RUN_ID.sub(lambda _: latest_run(cli), command), comments=True)[1:]
        if words[0] == "run" and re.search(r"experiment=standard|dataset=(chbmit|siena)", command):
            assert "data fetch" in cli(*words, status=2).err, command
        elif PUBLIC_DATA.search(command):
            # These are offline here, so they must get as far as the download.
            assert main(words) in (1, 2)
            assert "SEIZUREBENCH_OFFLINE" in "".join(capsys.readouterr()), command
        else:
            cli(*words)
    for example in examples(page, "python"):
        exec(example, {"__name__": "example"})

    patterns = [re.sub("[A-Z]+", "*", name) for name in reference.metric_names()]
    for name in {name for run in cli.runs() for name in run.data.metrics}:
        assert any(fnmatchcase(name, pattern) for pattern in patterns), f"explain {name}"


def test_the_manuals_commands_for_bonn_run_on_the_real_data(cli, real_data, tmp_path, monkeypatch):
    monkeypatch.setenv("SEIZUREBENCH_MIRROR", str(real_data))
    monkeypatch.setenv("SEIZUREBENCH_DATA", str(tmp_path / "data"))
    for command in (line for page in PAGES for line in commands(page) if "bonn" in line):
        cli(*shlex.split(command, comments=True)[1:])
    assert {run.data.tags["dataset"] for run in cli.runs()} == {"bonn"}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere_and_quoted_files_are_current(page):
    text = page.read_text()
    for target in re.findall(r"\]\(([^)#:]+)[^):]*\)", text):
        assert (page.parent / target).exists(), target
    for file, quoted in re.findall(r"<!-- (\S+) -->\n```\w+\n(.*?)```", text, re.DOTALL):
        assert (ROOT / file).read_text() == quoted


def test_the_reference_explains_exactly_the_quality_metrics_that_exist(reference):
    families = tuple({name.partition("/")[0] + "/" for name in QUALITY_METRICS})
    explained = [name for name in reference.metric_names() if name.startswith(families)]
    assert sorted(explained) == sorted(QUALITY_METRICS)


def test_the_reference_has_a_meaning_for_every_key_and_option(reference):
    text = "\n".join([*reference.config(), *reference.commands()])
    assert "| `alarms.threshold` | `0.5` | A smoothed score above this raises an alarm |" in text
    assert "seizurebench data fetch NAME [OPTIONS]" in text
    assert not re.findall(r"(?m)^.*\|  \|$", text)
