"""The whole report from an MLflow store of 1,000 runs, and its page in a browser."""

import json
import shutil
from dataclasses import replace

import pytest

from seizurebench.cli import main
from seizurebench.config.sweep import RunSpec
from seizurebench.report.analysis.rankings import MEANINGS
from seizurebench.scoring.predictions import Predictions
from seizurebench.tracking.record import log_result, tracked
from seizurebench.tracking.store import Store
from seizurebench.tracking.summary import Summary
from support import leaderboard

pytestmark = pytest.mark.benchmark(group="report of 1,000 runs")

RANKING_SIZES = (600, *[20] * 20)
MAX_PAGE_BYTES = 30e6


def variant(summary, dataset, number):
    """The same result under another setting, with a score of its own."""
    config, card = summary.config, summary.scorecard
    labels = {"method": f"parabolic (skip_s={number})", "dataset": f"cohort {dataset}"}
    return replace(
        summary,
        config=config | {"method": config["method"] | {"skip_s": number}},
        labels=summary.labels | labels,
        data=replace(summary.data, fingerprint=f"{dataset:032x}"),
        scorecard=replace(card, metrics=card.metrics | dict.fromkeys(MEANINGS, 1 - number / 2000)),
    )


@pytest.fixture(scope="module")
def thousand(tmp_path_factory):
    """Variants of one true run, in 21 sweeps, each logged as the runner logs it."""
    source = tmp_path_factory.mktemp("one")
    assert main(["run", "method=parabolic", "baselines=false", f"workdir={source}"]) == 0
    (files,) = source.glob("artifacts/*/artifacts")
    summary = Summary.from_json((files / "summary.json").read_text())
    timelines = json.loads((files / "timelines.json").read_text())
    summary = replace(summary, scorecard=replace(summary.scorecard, timelines=timelines))
    predictions = Predictions.load(files / "predictions.parquet")

    store = Store(tmp_path_factory.mktemp("thousand"))
    for dataset, size in enumerate(RANKING_SIZES):
        for number in range(size):
            own = variant(summary, dataset, number)
            spec = RunSpec(own.config, own.labels, own.command, own.changed_keys)
            tags = {"sweep": str(dataset), "sweep_position": str(number)}
            with tracked(store, spec, tags) as run_id:
                log_result(store, run_id, own, predictions)
    return leaderboard.Example(store.workdir)


def test_report(benchmark, thousand):
    def forget_figures():
        shutil.rmtree(thousand.folder, ignore_errors=True)

    benchmark.pedantic(thousand.report, setup=forget_figures, rounds=2)
    assert sum(len(ranking["runs"]) for ranking in thousand.results["rankings"]) == 1000
    assert (thousand.folder / "index.html").stat().st_size < MAX_PAGE_BYTES


@pytest.fixture(scope="module")
def page(thousand):
    with leaderboard.chromium() as browser:
        if not thousand.folder.exists():
            thousand.report("--figures", "none")
        with leaderboard.opened(browser, thousand.folder / "index.html") as page:
            yield page


@pytest.mark.parametrize("action", ["load", "sort", "filter", "open a row"])
def test_page(benchmark, page, action):
    table = page.locator("#best .table[data-kind=ranking]").first

    def act():
        if action == "load":
            page.reload()
        elif action == "sort":
            table.locator(".sort").nth(2).click()
        elif action == "filter":
            table.locator("input").fill("")
            table.locator("input").fill("skip_s=59")
        else:
            table.locator(".open:visible").first.click()
            page.keyboard.press("Escape")
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")

    benchmark.pedantic(act, rounds=3)
    assert table.locator("tbody tr").count() == RANKING_SIZES[0]
