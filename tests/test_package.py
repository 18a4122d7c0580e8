import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PLACES = {
    "benchmark": "seizurebench",
    "conf": "seizurebench/conf",
    "datasets": "seizurebench/datasets",
    "methods": "seizurebench/methods",
}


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
