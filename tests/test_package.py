import ast
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PLACES = {
    "benchmark": "seizurebench",
    "conf": "seizurebench/conf",
    "datasets": "seizurebench/datasets",
    "methods": "seizurebench/methods",
}

DISTRIBUTIONS = {
    "hydra": "hydra-core",
    "imblearn": "imbalanced-learn",
    "pydantic_core": "pydantic-core",
    "sklearn": "scikit-learn",
    "yaml": "pyyaml",
}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_every_library_that_the_source_imports_is_declared():
    extras = PROJECT["optional-dependencies"]
    required = [*PROJECT["dependencies"], *extras["cluster"], *extras["deep"], *extras["formats"]]
    imported = set()
    for file in (file for folder in PLACES for file in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    libraries = imported - sys.stdlib_module_names - {"seizurebench"}
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in required}
    assert {DISTRIBUTIONS.get(name, name) for name in libraries} - declared == set()


def test_the_citation_and_the_release_notes_have_todays_version():
    assert f"\nversion: {PROJECT['version']}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {PROJECT['version']}\n" in (ROOT / "docs/release-notes.md").read_text("utf-8")


def test_the_wheel_holds_every_file_and_one_top_level_package(tmp_path):
    for folder in PLACES:
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, tmp_path)
    expected = {
        f"{place}/{file.relative_to(tmp_path / folder).as_posix()}"
        for folder, place in PLACES.items()
        for file in (tmp_path / folder).rglob("*.*")
    }
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", str(tmp_path)]
    subprocess.run(command, check=True, capture_output=True, cwd=tmp_path / "conf")
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_the_page_on_the_architecture_names_only_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`([\w.]+/[\w./]*)`", page)
    assert len(paths) > 30
    assert [path for path in paths if not (ROOT / path).exists()] == []
