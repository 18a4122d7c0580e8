"""Local workers, as the real command starts them."""

import os
import subprocess
import sys

import pytest

from support.small_runs import METHODS, SMALL

QUICK = ["run", "method=line_length", "baselines=false", *SMALL]


def finished(cli, *words, **options):
    """It returns only once no process holds the command's output open."""
    with cli.spawn(*words, **options) as process:
        said = process.communicate(timeout=600)[0]
    assert process.returncode == 0, said
    return said


def test_every_method_gives_on_workers_the_scores_that_it_gives_here(cli):
    words = ["run", "-m", f"method={','.join(METHODS)}", "baselines=false", "cache=false", *SMALL]
    cli(*words)
    said = finished(cli, *words, "jobs=2")
    assert "one process" not in said
    assert "Warning" not in said
    scores = [cli.artifact(run, "predictions.parquet")["score"].tolist() for run in cli.runs()]
    assert scores[: len(METHODS)] == scores[len(METHODS) :]


@pytest.mark.posix
def test_workers_start_though_the_temporary_folder_is_too_deep_for_a_socket(cli, tmp_path):
    (deep := tmp_path / ("long" * 30)).mkdir()
    finished(cli, *QUICK, "jobs=2", env=os.environ | {"TMPDIR": str(deep)})
    assert [run.info.status for run in cli.runs()] == ["FINISHED"]


def test_a_script_that_calls_the_command_line_is_not_run_again_by_the_workers(cli, tmp_path):
    (script := tmp_path / "mine.py").write_text(
        "from seizurebench.cli import main\nprint('begun')\nraise SystemExit(main())\n"
    )
    said = subprocess.check_output([sys.executable, script, *QUICK, "jobs=2"], text=True)
    assert said.count("begun") == 1
