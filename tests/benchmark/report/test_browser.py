import csv
import io
import json
import shutil
from xml.etree import ElementTree

import pytest
from PIL import Image

from seizurebench.tracking.store import Store
from support import leaderboard
from support.leaderboard import NAMES, RUN_NAME

RANKING = "#best [data-ranking]:not([hidden]) .table[data-kind=ranking]"
WHY = "#why [data-ranking]:not([hidden])"


@pytest.fixture(scope="module")
def browser():
    with leaderboard.chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def example(browser, empty_database):
    return leaderboard.example(empty_database)


@pytest.fixture
def page(browser, example, tmp_path):
    """Copied away from the exports, for the page must need nothing beside it."""
    alone = tmp_path / "index.html"
    shutil.copyfile(example.folder / "index.html", alone)
    with leaderboard.opened(browser, alone) as page:
        yield page


def activate(control):
    """By keyboard. Charts are drawn as they scroll into view, and may move it under a pointer."""
    control.press("Enter")


def column(page, title, table=RANKING):
    page.locator(f"{table} th").first.wait_for(state="attached")
    index = page.locator(f"{table} th").all_text_contents().index(title)
    cells = page.locator(f"{table} tbody tr:not([hidden]) td:nth-child({index + 1})")
    return cells.all_text_contents()


def numbers(page, title):
    return [float(text.split()[0]) for text in column(page, title)]


def drawn(page, selector):
    figure = page.locator(selector)
    figure.scroll_into_view_if_needed()
    figure.locator(".main-svg").first.wait_for()
    return figure


def traces(figure):
    found = figure.locator(".plot").evaluate("plot => plot.data")
    return {item.get("name"): item for item in found}


def downloaded(page, button):
    with page.expect_download() as download:
        activate(button)
    return download.value.suggested_filename, download.value.path().read_bytes()


def test_the_ranking_and_its_charts_show_the_numbers_in_mlflow(page, example):
    keys = example.ranking("named")["runs"]
    own = {row: example.stored(key).data.metrics for row, key in enumerate(keys) if "-" not in key}
    assert len(own) == 2
    points = drawn(page, "#best figure:visible").locator(".plot").evaluate("plot => plot.data")
    plotted = [point["x"][0] for point in points if point["mode"] == "markers"]
    for row, metrics in own.items():
        assert numbers(page, "Patient AUROC")[row] == round(metrics["patient/auroc"], 3)
        assert numbers(page, "Pooled AUROC")[row] == round(metrics["second/auroc"], 3)
        assert plotted[row] == metrics["patient/auroc"]
    assert all("[" in text for text in column(page, "Pooled AUROC"))


def test_the_ranking_sorts_both_ways_and_filters(page):
    speeds = numbers(page, "Detection, × real time")
    heading = page.locator(f"{RANKING} th", has_text="Detection, × real time")
    activate(heading.get_by_role("button"))
    assert numbers(page, "Detection, × real time") == sorted(speeds, reverse=True)
    activate(heading.get_by_role("button"))
    assert numbers(page, "Detection, × real time") == sorted(speeds)
    assert heading.get_attribute("aria-sort") == "ascending"

    page.locator(f"{RANKING} input").fill("BASE")
    labels = [label.removesuffix(" not checked") for label in column(page, "Method")]
    assert sorted(labels) == [f"{name} baseline" for name in ("blind", "chance", "line_length")]
    assert page.locator(f"{RANKING} .count").inner_text() == "3 of 5 rows match"
    page.locator(f"{RANKING} input").fill("")
    assert len(column(page, "Method")) == 5


def test_an_undefined_number_has_a_reason_and_sorts_last_both_ways(page):
    activate(page.get_by_text("Patient by method, as a table").first)
    table = f"{WHY} .table[data-kind=patients]"
    for _ in range(2):
        activate(page.locator(f"{table} th", has_text="moments").get_by_role("button"))
        assert (column(page, "Patient", table)[-1], column(page, "moments", table)[-1]) == (
            "a|b",
            "n/a",
        )
    assert "one class" in page.locator(f"{table} .notes").inner_text()


def test_a_row_opens_by_keyboard_and_says_how_to_get_it_again(page, example):
    page.locator(f"{RANKING} input").fill("moments")
    name = page.locator(RANKING).get_by_role("button", name="moments")
    page.locator(f"{RANKING} th button").last.focus()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    stored = example.stored(name.get_attribute("data-run"))
    shown = page.get_by_role("dialog")
    assert shown.locator("pre").inner_text() == stored.data.tags["command"]
    terms, meanings = (shown.locator(tag).all_text_contents() for tag in ("dt", "dd"))
    facts = dict(zip(terms, meanings, strict=True))
    assert facts["Run id"] == stored.info.run_id
    assert facts["Data fingerprint"] == stored.data.tags["data_fingerprint"]
    assert facts["method.gamma"] == stored.data.params["method.gamma"]
    assert facts["example/auprc"] == f"{stored.data.metrics['example/auprc']:.3f}"
    assert facts["event/fp_per_day"].startswith("n/a: only ")
    assert "event/f1" in stored.data.metrics
    assert facts["event/f1"].endswith("chance would score as well")
    page.keyboard.press("Escape")
    assert not shown.is_visible()
    assert name.evaluate("button => button === document.activeElement")


def test_the_picker_changes_ranking_and_charts_and_survives_a_reload(page):
    page.select_option("#dataset", label="anonymous")
    page.reload()
    assert column(page, "Method") == ["line_length baseline"]
    best = page.locator("#best").inner_text()
    assert "has no rival" in best
    assert "Leaky." in best
    assert "Patient by method" not in page.locator(WHY).inner_text()
    assert not page.locator("#timelines").is_visible()

    page.select_option("#dataset", label="named")
    page.select_option("#protocol", index=1)
    assert column(page, "Method") == ["parabolic"]
    assert "Parabolic fit" in drawn(page, f"{WHY} figure[data-kind^=own]").inner_text()


def test_the_page_opens_on_the_overview_whose_cells_lead_to_their_rankings(page):
    table = page.locator(".table[data-kind=overview]")
    assert table.bounding_box()["y"] < 300
    cell = table.locator("tr", has_text="parabolic").get_by_role("link")
    score = cell.inner_text()
    for _ in range(2):
        cell.click()
        page.wait_for_function("Math.abs(best.getBoundingClientRect().top) < 100")
        page.evaluate("scrollTo(0, 0)")
    assert column(page, "Method") == ["parabolic"]
    assert column(page, "Patient AUROC")[0].startswith(score)


def test_names_stay_text_in_tables_pickers_and_charts(page):
    assert RUN_NAME in column(page, "Method")
    assert page.locator("img").count() == 0
    heat = drawn(page, f"{WHY} figure[data-kind=patients]")
    assert heat.locator("g.xtick").all_text_contents() == sorted(NAMES)
    legend = drawn(page, f"{WHY} figure[data-kind=roc]").locator(".legendtext").all_text_contents()
    assert RUN_NAME.replace(" ", "") in [text.replace(" ", "") for text in legend]
    files = page.locator("#timeline-recording option").all_text_contents()
    assert sorted(text.partition(" (")[0] for text in files) == sorted(f"{n}.edf" for n in NAMES)
    activate(page.get_by_text("What was left out (1)").first)
    assert column(page, "Reason", ".table[data-kind=left-out]:visible") == ["it is </script> 50%_x"]


def test_a_timeline_shows_the_stored_scores_and_seizure(page, example):
    run = next(run for run in example.results["runs"] if run["method"] == "moments")
    with Store(example.workdir).artifact(example.stored(run["run_id"]), "timelines.json") as path:
        stored = next(e for e in json.loads(path.read_text()) if e["recording"] == "50%_x.edf")
    page.select_option("#timeline-run", label="moments")
    page.select_option("#timeline-recording", label="50%_x.edf (1 seizure)")
    shown = traces(drawn(page, "#timelines figure"))
    assert [round(100 * score) for score in shown["Score"]["y"][:-1]] == stored["percent"]
    assert shown["Seizure"]["x"][:2] == stored["seizures"][0]
    assert shown["Alarm"]["x"][:2] == stored["alarms"][0]


def test_a_numeric_sweep_is_a_curve_in_the_order_of_its_values(page, example):
    by_noise = {
        run["config"]["dataset"]["noise_uv"]: run["metrics"]["example/accuracy"]
        for run in example.results["runs"]
        if run["dataset"] == "simulated"
    }
    curve = traces(drawn(page, "figure[data-kind='curve-dataset.noise_uv']"))
    assert curve["Accuracy over examples"]["x"] == [0, 100, 400]
    assert curve["Accuracy over examples"]["y"] == [by_noise[noise] for noise in (0, 100, 400)]


def test_charts_are_drawn_only_when_seen_and_all_fit_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.select_option("#dataset", index=2)
    assert page.locator("#why .main-svg").count() == 0
    kinds = set()
    for index in range(page.locator("figure:visible").count()):
        kinds.add(drawn(page, f"figure:visible >> nth={index}").get_attribute("data-kind"))
    assert kinds >= {"fall", "roc", "precision-recall", "false-alarms", "cost", "timeline"}
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_downloads_equal_the_exports_and_carry_the_marks(page, example):
    name, content = downloaded(page, page.locator(RANKING).get_by_role("button", name="CSV"))
    assert content == (example.folder / "tables" / name).read_bytes()
    assert len(list(csv.DictReader(io.StringIO(content.decode())))) == 5

    figure = page.locator(f"{WHY} figure[data-kind=patients]")
    _, svg = downloaded(page, figure.get_by_role("button", name="SVG"))
    text = "".join(ElementTree.fromstring(svg).itertext())
    assert all(name in text for name in (*NAMES, "partial data"))
    _, png = downloaded(page, figure.get_by_role("button", name="PNG"))
    assert Image.open(io.BytesIO(png)).width > 2000


def test_a_long_table_is_filtered_in_full_and_unfolds(page):
    paper = page.locator(".paper[data-method=envelope]")
    for summary in paper.locator("summary").all():
        activate(summary)
    table = paper.locator("[data-kind=patients]")
    shown = table.locator("tbody tr:visible")
    assert shown.count() == 25
    table.locator("input").fill("chb24 accuracy")
    assert shown.count() == 2
    table.locator("input").fill("")
    activate(table.get_by_role("button", name="Show all"))
    assert shown.count() == 24 * 4 * 2


def test_the_page_of_an_empty_store_says_what_to_run(browser, tmp_path):
    empty = leaderboard.Example(tmp_path)
    empty.report()
    with leaderboard.opened(browser, empty.folder / "index.html") as page:
        assert "seizurebench run method=parabolic dataset=simulated" in page.inner_text("main")
