"""What Windows does differently, imitated on any system."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from seizurebench import errors, files
from seizurebench.config.catalog import Catalog
from seizurebench.config.sweep import expand
from seizurebench.engine.caching.user_files import named_by_key
from seizurebench.methods.program import method


@pytest.fixture(autouse=True)
def windows(monkeypatch):
    for module in (errors, files, method):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))


@pytest.fixture
def table_in_use(tmp_path, monkeypatch):
    """A file that is open elsewhere for so many tries to replace it."""
    monkeypatch.setattr(files, "PAUSES_S", (0, 0, 0))

    def make(tries):
        refusals = [PermissionError(13, "Access is denied")] * tries

        def replace(source, target):
            if refusals:
                raise refusals.pop()
            os.replace(source, target)  # noqa: PTH105

        files.write_text(tmp_path / "table.csv", "old")
        monkeypatch.setattr(Path, "replace", replace)
        return tmp_path / "table.csv"

    return make


def test_a_file_that_is_open_for_a_moment_is_replaced(table_in_use):
    files.write_text(table := table_in_use(3), "new")
    assert table.read_bytes() == b"new"


def test_a_file_that_stays_open_is_named_and_kept(table_in_use):
    with pytest.raises(PermissionError) as caught:
        files.write_text(table := table_in_use(4), "new")
    assert errors.explain(caught.value).startswith(f"{table} is protected, or open in another")
    assert [file.read_bytes() for file in table.parent.iterdir()] == [b"old"]


def test_a_program_is_refused_with_what_to_do_instead():
    with pytest.raises(ValueError, match="on Windows; use WSL, or run the tool yourself"):
        method.Program(command=["python"], trained_on="nothing")


@pytest.mark.parametrize(
    ("key", "path"),
    [
        ("dataset.path", "C:\\Users\\Ann Lee\\new (2)\\"),
        ("workdir", r"\\server\share\runs"),
        ("dataset.table", r"C:\Users\Ann Lee\new\table.csv"),
        ("dataset.table", r"C:\Program Files (x86)\table.csv"),
        ("dataset.table", r"\\server\share\table.csv"),
        ("dataset.table", r"D:\eeg\(old)\table.csv"),
    ],
)
def test_an_override_keeps_the_backslashes_of_a_path(key, path):
    ((override,),) = expand(Catalog.discover([]), [f"{key}={path}"], multirun=False)
    assert OverridesParser.create().parse_override(override).value() == path


def test_a_file_that_a_key_names_with_its_drive_is_fingerprinted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    weights = Path("net.pt").absolute() if tmp_path.drive else Path("C:/net.pt")
    weights.parent.mkdir(exist_ok=True)
    weights.touch()
    assert weights.absolute() in named_by_key(f"--weights={weights}:best", [])
