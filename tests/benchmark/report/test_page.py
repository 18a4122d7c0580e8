import json
import re
from html.parser import HTMLParser

import pytest

from seizurebench.report.output import page as page_module
from support import leaderboard
from support.leaderboard import NAMES, RUN_NAME


class Page(HTMLParser):
    def __init__(self, example):
        super().__init__()
        self.tags, self.data, self._words = [], [], []
        self.feed((example.folder / "index.html").read_text(encoding="utf-8"))
        self.text = re.sub(r"\s+", " ", " ".join(self._words))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if not self.cdata_elem:
            self._words.append(data)
        elif self.tags[-1][1].get("type") == "application/json":
            self.data.append((self.tags[-1][1], json.loads(data, parse_constant=pytest.fail)))

    @property
    def timelines(self):
        return [content for attributes, content in self.data if "data-timelines" in attributes]


@pytest.fixture(scope="module")
def example(empty_database):
    return leaderboard.example(empty_database)


@pytest.fixture(scope="module")
def page(example):
    return Page(example)


def test_the_four_questions_come_in_order(page):
    questions = "Which method is best,", "Do the papers hold?", "3. Why?", "this number again?"
    places = [page.text.rindex(question) for question in questions]
    assert places == sorted(places)


def test_the_page_refers_to_no_other_file(page):
    targets = [
        value
        for _, attributes in page.tags
        for k, value in attributes.items()
        if k in ("src", "href")
    ]
    assert targets
    assert all(target.startswith(("#", "data:")) for target in targets)


def test_names_make_no_elements(page):
    assert all(name in page.text for name in (*NAMES, RUN_NAME))
    assert "img" not in [tag for tag, _ in page.tags]


def test_failed_and_single_class_runs_are_listed_with_their_reasons(page, example):
    (failed,) = example.results["unfinished"]
    unranked, _, unfinished = page.text.partition("Failed and unfinished runs")
    assert failed["reason"] in unfinished
    assert "one class only" in unranked.partition("Finished, but not ranked")[2]


def test_papers_have_their_patients_rows(page):
    assert "accuracy, 30 s blocks, chb01 0.9655 n/a" in page.text


def test_a_filter_is_named_and_limits_the_page(example, tmp_path):
    own = example.copy(tmp_path)
    own.report("--tag", "study=pilot", "--figures", "none")
    assert "Finished runs: 1, limited to study=pilot" in Page(own).text
    assert RUN_NAME not in Page(own).text
    own.report("--experiment", "absent")
    assert "No finished run matches the filter" in Page(own).text


def test_budgets_keep_the_best_run_and_say_what_they_omit(example, page, tmp_path, monkeypatch):
    best = next(timeline for timeline in page.timelines if timeline["recordings"])
    monkeypatch.setattr(page_module, "TIMELINE_BYTES", len(json.dumps(best)) // 2)
    monkeypatch.setattr(page_module, "FIGURE_BYTES", 5000)
    own = example.copy(tmp_path)
    own.report("--figures", "none")
    small = Page(own)
    (kept,) = [timeline for timeline in small.timelines if timeline["recordings"]]
    assert kept["note"].startswith(f"{5 - len(kept['recordings'])} of 5 recordings are left out")
    assert any("timelines are left out" in timeline["note"] for timeline in small.timelines)
    assert "Left out to keep this page small" in small.text
    assert "Left out to keep this page small" not in page.text


def test_damaged_timelines_cost_only_themselves(example, tmp_path):
    own = example.copy(tmp_path)
    for file in own.workdir.glob("artifacts/*/artifacts/timelines.json"):
        file.write_text("[{")
    own.report("--figures", "none")
    assert any("cannot be read" in timeline["note"] for timeline in Page(own).timelines)
    assert RUN_NAME in Page(own).text
