"""The curves that a run logs for MLflow's pages."""

import sys
from xml.etree import ElementTree

import pytest

from seizurebench.engine.caching.cache import Cache
from seizurebench.runs import figures
from seizurebench.runs.figures import figure_files
from support.made_runs import constant, made_run

DRAWING = "seizurebench.report.output.drawing"


def test_a_cached_figure_needs_no_matplotlib_and_another_run_gets_its_own(tmp_path, monkeypatch):
    summary = made_run("$a & <b>$", constant(0, 0.1), [1800] * 4).summary
    drawn = figure_files(summary, cache=Cache(tmp_path))
    assert list(drawn) == ["roc.svg", "precision_recall.svg", "false_alarms.svg"]
    for svg in drawn.values():
        assert "$a & <b>$" in ElementTree.fromstring(svg).itertext()

    figure_files(summary, {"chance": summary})
    assert figure_files(summary) == drawn  # Nothing is left of the figure before.

    monkeypatch.setitem(sys.modules, DRAWING, None)
    assert figure_files(summary, cache=Cache(tmp_path)) == drawn
    with pytest.raises(ImportError):
        figure_files(summary, {"chance": summary}, Cache(tmp_path))


def test_an_endless_alarm_is_not_shown_to_find_the_seizures(monkeypatch):
    monkeypatch.setattr(figures, "_svg", lambda figure, cache: figure)
    summary = made_run("always", constant(1), [1800] * 4).summary
    (trace,) = figure_files(summary)["false_alarms.svg"].traces
    assert not any(trace.y)
