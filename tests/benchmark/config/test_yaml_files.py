import pytest

from seizurebench.config import compose
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer
from seizurebench.datasets.errors import InputError
from seizurebench.report.analysis.papers import read_papers

EXPERIMENT = "# @package _global_\r\nseed: 7\r\nexperiment: {about: Rincón}\r\n"
PAPER = """title: 'Rincón on ${\\alpha}$'
method: moments
data: chbmit
protocol: {name: holdout}
tables:
  - origin: Table 1
    columns: [{metric: example/accuracy, percent: true}]
    rows:
      chb01: [95]
"""


@pytest.fixture
def catalog_with(tmp_path):
    def write(name, text, encoding="utf-8"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_bytes(text.encode(encoding))
        return Catalog(package_folders=(tmp_path,))

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_reads_the_same_in_any_unicode_encoding(catalog_with, encoding):
    catalog_with("published/mine.yaml", PAPER, encoding)
    catalog = catalog_with("experiment/mine.yaml", EXPERIMENT, encoding)
    config = Composer(catalog).compose(["experiment=mine"])
    assert (config["seed"], config["experiment"]["about"]) == (7, "Rincón")
    paper = read_papers(catalog)[-1]
    assert (paper.title, [claim.value for claim in paper.claims()]) == (
        r"Rincón on ${\alpha}$",
        [0.95],
    )


def test_a_code_page_is_not_guessed(catalog_with):
    catalog_with("published/mine.yaml", PAPER, "cp1252")
    catalog = catalog_with("experiment/mine.yaml", EXPERIMENT, "cp1252")
    with pytest.raises(InputError, match=r"experiment/mine\.yaml .* save it as UTF-8"):
        Composer(catalog).compose(["experiment=mine"])
    with pytest.raises(InputError, match=r"published/mine\.yaml .* save it as UTF-8"):
        read_papers(catalog)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("mine.yaml", PAPER + "      chb01: [90]\n", r"duplicate key chb01 .*mine\.yaml.*line 10"),
        ("mine.yaml", PAPER.replace("chbmit", "CHB-MIT"), r"mine\.yaml: .*'CHB-MIT'.*write chbmit"),
        ("mine.yml", PAPER, r"mine\.yml .*\.yaml"),
    ],
)
def test_a_papers_numbers_are_never_passed_over_silently(catalog_with, name, text, message):
    with pytest.raises(InputError, match=message):
        read_papers(catalog_with(f"published/{name}", text))


@pytest.mark.parametrize("words", [["method=envelope"], ["experiment=paper_cascade"]])
def test_a_kept_outline_is_hydras_own_and_follows_the_environment(words, tmp_path, monkeypatch):
    monkeypatch.setattr(compose, "cache_home", lambda: tmp_path)
    monkeypatch.setattr(compose, "_OUTLINES", {})
    composer = Composer(Catalog())
    composer.shipped(words)
    compose._OUTLINES.clear()
    monkeypatch.setenv("SEIZUREBENCH_WORKDIR", "elsewhere")
    composed = composer.compose(words)
    monkeypatch.setattr(compose, "compose", None)
    assert repr(composer.shipped(words)) == repr(composed)
    assert composed["workdir"] == "elsewhere"
