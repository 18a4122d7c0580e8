"""A small store with awkward names and awkward data, and a browser to open its report in."""

import functools
import json
import shutil
import sys
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from seizurebench.cli import main
from seizurebench.datasets import simulated
from seizurebench.datasets.recording import ArraySource, Dataset, LeftOut
from seizurebench.tracking.store import Store

NAMES = ("</script>", "=1+1", "a|b", "50%_x", "<b>$x$</b>&amp;")
RUN_NAME = "=1+1 a|b 50%_x </script><img src=x>"
CHROMIUM_FLAGS = (
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
)  # fmt: skip


def _turned(recording, share):
    """With its seizure moved, so that the time in the file is no shortcut."""
    ((start, end),) = recording.seizures
    shift = round(share * recording.duration_s + 1 - start)
    shift = min(shift, int(recording.duration_s - end))
    samples = np.roll(recording.read(), round(shift * recording.rate), axis=1)
    return replace(recording, source=ArraySource(samples), seizures=((start + shift, end + shift),))


def cohort(kind: str = "named", duration_s: float = 90) -> Dataset:
    plain = simulated.load(len(NAMES), 1, duration_s, n_channels=1, native_rate=64).recordings
    people = [None] * len(NAMES) if kind == "anonymous" else NAMES
    plain = [_turned(recording, number / len(NAMES)) for number, recording in enumerate(plain)]
    recordings = [
        replace(recording, name=f"{name}.edf", file="", patient=person, case=None)
        for recording, name, person in zip(plain, NAMES, people, strict=True)
    ]
    if kind == "calm":
        recordings = [replace(recording, seizures=()) for recording in recordings]
    if kind == "named":
        recordings[2] = replace(recordings[2], seizures=())
    left_out = (LeftOut("=1+1.bdf", "it is </script> 50%_x", "a|b", 2),) if kind == "named" else ()
    return Dataset(recordings=tuple(recordings), left_out=left_out)


@dataclass(frozen=True)
class Example:
    workdir: Path

    @property
    def folder(self):
        return self.workdir / "report"

    @property
    def results(self):
        return json.loads((self.folder / "results.json").read_text())

    def ranking(self, dataset):
        return next(
            ranking for ranking in self.results["rankings"] if ranking["dataset"] == dataset
        )

    def stored(self, run_id):
        return Store(self.workdir).client.get_run(run_id)

    def copy(self, folder):
        return Example(Path(shutil.copytree(self.workdir, folder / "copy")))

    def report(self, *words):
        assert main(["report", f"workdir={self.workdir}", *words]) == 0


@functools.cache
def example(empty_database):
    """Made once for all the test files that a process runs."""
    workdir, plugins = (empty_database.parents[1] / name for name in ("board", "board_plugins"))
    workdir.mkdir()
    shutil.copyfile(empty_database, workdir / "mlflow.db")
    (plugins / "dataset").mkdir(parents=True)
    for kind in ("named", "anonymous", "calm"):
        (plugins / "dataset" / f"{kind}.yaml").write_text(
            f"defaults: [_common, _self_]\n_target_: {__name__}.cohort\nname: {kind}\n"
            f"about: For tests\nkind: {kind}\nduration_s: 90\n"
        )

    def run(*words, status=0):
        where = f"workdir={workdir}", "--plugins", str(plugins)
        assert main(["run", "method=line_length", *words, *where]) == status

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", list(sys.path))
        run("dataset=named", "method=moments", "+tags.study=pilot")
        run("dataset=named", "method=parabolic", "baselines=false", "protocol.scheme=holdout")
        run("dataset=named", f"method.name='{RUN_NAME}'", "method.window_s=2", "baselines=false")
        run("dataset=anonymous", "protocol=holdout", "baselines=false")
        run("dataset=calm", "protocol=crossdataset", "protocol.train=anonymous", "baselines=false")
        run(
            "-m", "dataset.n_patients=2", "dataset.n_recordings=1", "dataset.n_channels=1",
            "dataset.duration_s=2400", "dataset.native_rate=32", "baselines=false",
            "dataset.noise_uv=0,400,100,-1", status=1,
        )  # fmt: skip
    made = Example(workdir)
    made.report("--figures", "none")
    return made


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("no chromium on PATH; install it to test the page in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)
        yield browser
        browser.close()


@contextmanager
def opened(browser, file):
    """The page, which must neither complain nor ask for anything but itself."""
    page = browser.new_page()
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    yield page
    page.close()
    assert not complaints, complaints
    assert {url for url in requests if not url.startswith(("blob:", "data:"))} == {file.as_uri()}
