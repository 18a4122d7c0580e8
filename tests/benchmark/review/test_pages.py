"""`review` and `detect --review` as a user calls them."""

import json
import re
import shutil
import tarfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from support import leaderboard
from support.edf import write_edf

STORED = Path(__file__).parents[2] / "stored" / "v1"
RATE, CHANNELS = 64, ["C3-P3", "C4-P4"]
ODD_NAME = "<b>x&'y"


def write_recording(path, burst_s, seed=0):
    """Faint noise, a burst of 20 s, and in the first channel a spike of -100 µV at 22 s."""
    time = np.arange(200 * RATE) / RATE
    samples = np.random.default_rng(seed).normal(0, 1, (2, len(time)))
    samples += 150 * np.sin(2 * np.pi * 6 * time) * ((time >= burst_s) & (time < burst_s + 20))
    samples[0, 22 * RATE] -= 100
    path.parent.mkdir(parents=True, exist_ok=True)
    write_edf(path, samples, RATE, CHANNELS)


@pytest.fixture
def run(cli, tmp_path):
    """Each file has a seizure at 20 s. A tool finds ann's, and alarms late for the other."""
    (tmp_path / "tool").mkdir()
    for seed, (name, alarm_s) in enumerate({"ann": 25, ODD_NAME: 150}.items()):
        write_recording(tmp_path / "eeg" / f"{name}.edf", 150, seed)
        for folder, start in (("eeg", 20), ("tool", alarm_s)):
            events = f"onset\tduration\teventType\n{start}\t10\tsz\n"
            (tmp_path / folder / f"{name}_events.tsv").write_text(events)
    words = ["dataset=folder", "dataset.path=eeg", "protocol=recordwise", "baselines=false"]
    cli("score", "tool", "tool", *words)
    return cli.runs()[0].info.run_id[:8]


def page_of(answer):
    return Path(answer.out.splitlines()[-1])


def cases_of(answer):
    data = re.search('id="data">(.*?)</script>', page_of(answer).read_text())[1]
    return [(case["kind"], case["file"], *case["span"]) for case in json.loads(data)["cases"]]


def test_moved_and_changed_recordings_are_told_apart(cli, run, tmp_path, monkeypatch):
    cases = cases_of(cli("review", run))
    assert [(kind, *span) for kind, _, *span in cases] == [
        ("missed", 20, 30), ("false", 150, 160), ("hit", 20, 30),
    ]  # fmt: skip

    moved = shutil.move(tmp_path / "eeg", tmp_path / "new place")
    assert "say where to with dataset.path=" in cli("review", run, status=2).err
    again = ["review", run, f"dataset.path={moved}"]
    (moved / "ann_events.tsv").write_text("onset\tduration\teventType\n50\t10\tsz\n")
    relabelled = cli(*again)
    assert "marked otherwise" in relabelled.err
    assert cases_of(relabelled) == cases

    write_recording(moved / "ann.edf", 150, seed=9)
    assert "has changed since the run" in cli(*again, status=2).err
    assert "has changed since the run" in page_of(cli(*again, "--allow-changed")).read_text()
    monkeypatch.setattr("seizurebench.review.recordings.MAX_HASHED_BYTES", 0)
    shutil.rmtree(cli.workdir / "cache", ignore_errors=True)
    assert "were not compared" in cli(*again).err

    for file in moved.glob("ann*"):
        file.unlink()
    assert "gone or changed in length: ann" in cli(*again, status=2).err
    assert cases_of(cli(*again, "--allow-changed")) == cases[:2]


def test_a_released_run_is_reviewed_within_the_pages_room(cli, monkeypatch):
    with tarfile.open(STORED / "workdir.tar.xz") as stored:
        stored.extractall(cli.workdir, filter="data")
    whole = cases_of(cli("review", "60b1556a"))
    monkeypatch.setattr("seizurebench.review.page.MAX_BYTES", 70_000)
    assert 0 < len(cases_of(cli("review", "60b1556a"))) < len(whole)


def test_the_page_draws_negative_up_to_scale_and_follows_the_keys(cli, run):
    path = page_of(cli("review", run, "--beside", run))
    with leaderboard.chromium() as browser, leaderboard.opened(browser, path) as page:

        def spike():
            """Its height in pixels, and in µV by the scale bar."""
            points = page.locator(".trace").first.get_attribute("points").split()
            y = np.array([float(point.split(",")[1]) for point in points])
            bar = page.locator("#volts").evaluate("bar => bar.getBBox().height")
            height = np.median(y) - y.min()
            return height, height / bar * float(page.locator("#gain").text_content().split()[0])

        assert f"Missed seizure: {ODD_NAME}" in page.locator("#heading").text_content()
        assert page.locator(".channel").all_text_contents() == CHANNELS
        assert page.locator(".detector").count() == 2
        before = spike()
        page.keyboard.press("ArrowDown")
        assert spike()[0] < 0.6 * before[0]
        assert [before[1], spike()[1]] == pytest.approx([100, 100], rel=0.05)
        page.keyboard.press("ArrowRight")
        page.locator("#figure[data-case='1']").wait_for()
        saved = {}
        for kind in ("svg", "png"):
            with page.expect_download() as download:
                page.click(f"#{kind}")
            saved[kind] = download.value.path()
        assert f"False alarm: {ODD_NAME}" in "".join(
            ElementTree.parse(saved["svg"]).getroot().itertext()
        )
        with Image.open(saved["png"]) as picture:
            assert picture.width == 2400
            assert picture.convert("L").getextrema()[0] < 60


def test_detect_keeps_namesakes_apart_and_goes_on_after_a_bad_file(cli, tmp_path):
    bursts = {"ann/night.edf": 60, "bob/night.edf": 90, "bob/night.bdf": 120, "k=v.edf": 150}
    for name, start in bursts.items():
        write_recording(tmp_path / "eeg" / name, start)
    (tmp_path / "eeg" / "ann" / "broken.edf").write_text("no EEG")
    model = STORED / "line_length.skops"
    answer = cli(
        "detect", model, "eeg/ann", "eeg/k=v.edf", "-o", "out", "eeg/bob", "--review", status=2
    )
    assert "broken.edf was not scored" in answer.err
    outputs = ["ann/night", "bob/night.edf", "bob/night.bdf", "k=v"]
    for (name, start), output in zip(bursts.items(), outputs, strict=True):
        alone = page_of(cli("detect", model, f"eeg/{name}"))
        assert (tmp_path / "out" / f"{output}_events.tsv").read_text() == alone.read_text()
        spans = [span for _, file, *span in cases_of(answer) if file.endswith(name)]
        assert any(first < start + 10 < last for first, last in spans)
