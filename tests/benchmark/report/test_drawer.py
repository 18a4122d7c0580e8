"""Figure files: drawn by either of two processes, and never older than the code that draws."""

import importlib.metadata
import io
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from seizurebench.engine.caching.cache import Cache
from seizurebench.report.figures.figure import STYLES, Figure, Trace
from seizurebench.report.output import drawer, drawing
from seizurebench.report.output.export import undrawn, write_exports
from seizurebench.runs.figures import figure_files
from support.made_runs import constant, made_run

LINE = Figure("A line", traces=[Trace("up", [0, 1], [0, 1], STYLES[0])])
FIGURES = {"first": LINE, "second": replace(LINE, title="Another")}


@pytest.fixture
def command_line(monkeypatch):
    """As a fresh command on two cores finds things."""
    monkeypatch.setattr(drawer, "_cores", lambda: 2)
    monkeypatch.delitem(sys.modules, drawer.DRAWING)


def test_a_png_holds_its_pixels_and_its_resolution():
    pixels = np.random.default_rng(0).integers(256, size=(5, 7, 4), dtype=np.uint8)
    Image.open(io.BytesIO(drawing._png(pixels))).verify()
    np.testing.assert_array_equal(Image.open(io.BytesIO(drawing._png(pixels))), pixels)
    image = Image.open(io.BytesIO(drawing.draw(LINE)["png"]))
    assert image.size == (1950, 1320)
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)


def test_the_second_process_draws_the_same_files(command_line, monkeypatch):
    monkeypatch.setattr(drawer, "_draw", lambda _: pytest.fail("it was drawn here"))
    with drawer.drawer_on_other_cores() as both:
        both.begin(FIGURES)
        drawn = dict(both.finish(FIGURES))
    assert drawn == {name: drawing.draw(figure) for name, figure in FIGURES.items()}


@pytest.mark.parametrize("fault", ["dies", "cannot start"])
def test_no_figure_is_lost_with_the_second_process(command_line, tmp_path, monkeypatch, fault):
    if fault == "dies":
        (tmp_path / "sitecustomize.py").write_text("import os; os._exit(1)")
        monkeypatch.syspath_prepend(tmp_path)
    else:
        monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    monkeypatch.setattr(drawer, "_draw", lambda figure: {"svg": figure.title})
    with drawer.drawer_on_other_cores() as both:
        both.begin(FIGURES)
        drawn = dict(both.finish(FIGURES))
    assert drawn == {"first": {"svg": "A line"}, "second": {"svg": "Another"}}


@pytest.mark.parametrize("changed", ["our code", "matplotlib"])
def test_no_picture_outlives_what_drew_it(tmp_path, monkeypatch, changed):
    summary, cache = made_run("mine", constant(0, 0.1), [1800] * 4).summary, Cache(tmp_path)
    monkeypatch.setattr(drawer, "_drawing_code", drawer._drawing_code.__wrapped__)
    monkeypatch.setattr(drawing, "draw", lambda _: {"svg": b"", "png": b""})
    monkeypatch.setattr(drawing, "draw_small", lambda _: "old")
    figure_files(summary, cache=cache)
    write_exports(tmp_path, {}, FIGURES, FIGURES)
    monkeypatch.setattr(drawing, "draw_small", lambda _: "new")
    assert figure_files(summary, cache=cache)["roc.svg"] == "old"
    assert not undrawn(tmp_path, FIGURES)

    if changed == "our code":
        edited = tmp_path / "drawing.py"
        edited.write_bytes(Path(drawing.__file__).read_bytes() + b"DPI = 600\n")
        module = SimpleNamespace(__file__=str(edited), draw_small=drawing.draw_small)
        monkeypatch.setitem(sys.modules, drawer.DRAWING, module)
    else:
        installed = importlib.metadata.version
        monkeypatch.setattr(
            importlib.metadata, "version", lambda name: "99" if name == changed else installed(name)
        )
    assert figure_files(summary, cache=cache)["roc.svg"] == "new"
    assert undrawn(tmp_path, FIGURES) == FIGURES
