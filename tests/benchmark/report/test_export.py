import csv
import json
import re
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from PIL import Image

from seizurebench.report.figures.figure import STYLES, Axis, Band, Figure, Trace
from seizurebench.report.output import drawing, latex
from seizurebench.report.output.export import MANIFEST, write_exports
from seizurebench.report.output.outline import slug
from seizurebench.report.tables.cells import Cell, Table
from support import leaderboard
from support.leaderboard import NAMES, RUN_NAME

LINE = Figure("A line", traces=[Trace("one", [0, 1], [0, 1], STYLES[0])])


@pytest.fixture(scope="module")
def example(empty_database):
    return leaderboard.example(empty_database)


def exported(example, ending):
    (file,) = (example.folder / "tables").glob(f"named-patientwise-????????-{ending}")
    return file.read_text(encoding="utf-8")


def svg_texts(content):
    return [element.text for element in ElementTree.fromstring(content).iterfind(".//{*}text")]


def test_csv_holds_the_unrounded_numbers_and_the_marks(example):
    rows = list(csv.DictReader(exported(example, "ranking.csv").splitlines()))
    row = next(row for row in rows if row["Method"] == "moments")
    assert float(row["Pooled AUROC"]) == example.stored(row["Run"]).data.metrics["second/auroc"]
    run = next(run for run in example.results["runs"] if run["key"] == row["Run"])
    bounds = [float(row[f"Pooled AUROC {end}"]) for end in ("low", "high")]
    assert bounds == run["intervals"]["second/auroc"]
    assert "partial data" in row["Table"]
    assert next(row for row in rows if row["Method"] == "chance")["Method marks"] == "baseline"


def test_a_sweeps_csv_keeps_scores_and_differences_apart(example):
    (file,) = (example.folder / "tables").glob("sweep-*.csv")
    base, noisy, _ = csv.DictReader(file.read_text(encoding="utf-8").splitlines())
    change = float(noisy["second/auroc"]) - float(base["second/auroc"])
    assert change < 0
    assert float(noisy["second/auroc difference"]) == change


def test_csv_has_no_formula_and_leaves_undefined_numbers_empty(example):
    rows = {r["Patient"]: r for r in csv.DictReader(exported(example, "patients.csv").splitlines())}
    assert set(rows) == {"'=1+1", *NAMES} - {"=1+1"}
    assert rows["a|b"]["moments"] == rows["a|b"][f"'{RUN_NAME}"] == ""


def test_markdown_renders_names_as_text(example):
    tokens = MarkdownIt().enable("table").parse(exported(example, "patients.md"))
    inline = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for tokens in inline for child in tokens} == {"text"}
    assert {"".join(child.content for child in tokens) for tokens in inline} >= {*NAMES, RUN_NAME}


def test_latex_tables_are_booktabs_in_ascii_with_whole_rows(example):
    assert "\n50\\%\\_x & " in exported(example, "patients.tex")
    for file in (example.folder / "tables").glob("*.tex"):
        body = file.read_text(encoding="ascii").partition("\\toprule\n")[2]
        rows = body.partition("\\bottomrule")[0].splitlines()
        assert len({len(re.findall(r"(?<!\\)&", row)) for row in rows if row.endswith("\\\\")}) == 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("</script>", r"\textless{}/script\textgreater{}"),
        ("a|b", r"a\textbar{}b"),
        ("\\input{x}", r"\textbackslash{}input\{x\}"),
        ("[1]*", "{[}1{]}{*}"),
        ("--tag", "-{}-tag"),
        ("× · µ ±", r"$\times$ $\cdot$ $\mu$ $\pm$"),
        ("Rinco\u0301n ζ", r"Rinc\'{o}n $\zeta$"),
        ("患\n\n", "{[}U+60A3{]}  "),
    ],
)
def test_latex_sets_each_character_as_itself(text, expected):
    assert latex.escaped(text) == expected


@given(st.text())
def test_no_text_leaves_a_latex_special_bare_or_makes_an_unsafe_file_name(text):
    escaped = latex.escaped(text)
    assert escaped.isascii()
    assert not re.search(r"[%&#_\n]", re.sub(r"\\[%&#_]", "", escaped))
    assert re.fullmatch(r"[a-z0-9-]{0,60}", slug(text))


def test_latex_has_true_minus_signs_and_breaks_long_tables():
    row = ["a-1", Cell("-0.5", -0.5)]
    assert r"a-1 & $-$0.5 \\" in latex.latex_table(Table("t", ["a", "b"], [row]))
    assert r"\begin{longtable}{lr}" in latex.latex_table(Table("t", ["a", "b"], [row] * 60))


def test_figure_files_keep_names_as_text():
    names = [*NAMES, "_hidden", "患者"]
    traces = [Trace(name, [1, 2], [0, 1], STYLES[0], "bars") for name in names]
    figure = Figure("$a$\x00", "leaky", Axis("50%_x"), Axis(), traces, [Band("b", [(1, 2)])])
    assert set(svg_texts(drawing.draw(figure)["svg"])) >= {*names, "$a$", "leaky"}


def test_a_report_draws_the_main_figures_and_removes_only_its_own_stale_files(example, tmp_path):
    own = example.copy(tmp_path)
    own.report("--tag", "study=pilot")
    (heat,) = own.folder.glob("figures/named-*-patients.svg")
    assert set(svg_texts(heat.read_bytes())) >= {*NAMES, "n/a"}
    with Image.open(heat.with_suffix(".png")) as image:
        assert image.width == 1950
    assert not list(own.folder.glob("tables/sweep-*"))

    mine = {own.folder / name for name in ("notes.md", "tables/mine.csv", "figures/mine.png")}
    for file in mine:
        file.write_text("mine")
    own.report("--experiment", "absent")
    left = {file for file in own.folder.glob("*/*") if not file.name.startswith("paper-")}
    assert left == mine - {own.folder / "notes.md"}
    assert all(file.read_text() == "mine" for file in mine)


def test_a_figure_file_stays_exactly_as_long_as_it_is_true(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(drawing, "draw", lambda f: calls.append(f) or {"svg": b"", "png": b""})
    figures = {"line": LINE}
    for wanted in (figures, figures, {}):
        assert write_exports(tmp_path, {}, figures, wanted) == 1
    assert calls == [LINE]
    assert write_exports(tmp_path, {}, {"line": Figure("Changed")}, {}) == 0
    assert not list(tmp_path.glob("figures/*"))


def test_an_interrupted_export_leaves_nothing_behind_for_good(tmp_path, monkeypatch):
    def interrupt(figure):
        raise KeyboardInterrupt

    monkeypatch.setattr(drawing, "draw", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_exports(tmp_path, {"old": {"csv": "1"}}, {"line": LINE}, {"line": LINE})
    assert (tmp_path / "tables" / "old.csv").exists()
    write_exports(tmp_path, {}, {}, {})
    assert not (tmp_path / "tables" / "old.csv").exists()


@pytest.mark.parametrize("listed", ["{", "[]", json.dumps({"../kept.csv": ""})])
def test_a_damaged_list_of_exports_deletes_nothing(tmp_path, listed):
    folder = tmp_path / "report"
    folder.mkdir()
    (folder / MANIFEST).write_text(listed)
    (tmp_path / "kept.csv").touch()
    write_exports(folder, {}, {}, {})
    assert (tmp_path / "kept.csv").exists()
