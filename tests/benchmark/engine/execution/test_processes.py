"""Local workers, as the real command starts them."""

import os
import subprocess
import sys

import pytest

from support.small_runs import METHODS, SMALL

QUICK = ["run", "method=line_length", "baselines=false", *SMALL]
INTERRUPTING = """
from multiprocessing.process import BaseProcess
from seizurebench.cli import main

def start_only_one(process, start=BaseProcess.start, started=[]):
    if started:
        raise KeyboardInterrupt
    started.append(start(process))

if __name__ == "__main__":
    BaseProcess.start = start_only_one
    raise SystemExit(main())
"""
LOOKING_AT_PATHS = """
import subprocess, sys
from seizurebench.methods.line_length import LineLength

class Own(LineLength):
    def tables(self, *arguments):
        subprocess.check_call([sys.executable, "-c", "import sys; assert '' in sys.path"])
        return super().tables(*arguments)
"""


def finished(cli, *words, **options):
    """It returns only once no process holds the command's output open."""
    with cli.spawn(*words, **options) as process:
        said = process.communicate(timeout=600)[0]
    assert process.returncode == 0, said
    return said


def test_every_method_can_work_on_the_workers(cli):
    """A value of ours that changes with use, such as a compiler's object, would prevent it."""
    tiny = ["dataset.n_patients=2", "dataset.n_recordings=1", "dataset.n_channels=2"]
    methods = f"method={','.join(METHODS)}"
    said = finished(cli, "run", "-m", methods, "baselines=false", "jobs=2", *tiny)
    assert f"{len(METHODS)} finished" in said
    assert "one process" not in said
    assert "Warning" not in said


@pytest.mark.posix
def test_workers_start_though_the_temporary_folder_is_too_deep_for_a_socket(cli, tmp_path):
    (deep := tmp_path / ("long" * 30)).mkdir()
    finished(cli, *QUICK, "jobs=2", env=os.environ | {"TMPDIR": str(deep)})
    assert [run.info.status for run in cli.runs()] == ["FINISHED"]


@pytest.mark.posix
def test_ctrl_c_ends_the_command_though_it_comes_between_the_starts_of_two_workers(cli, tmp_path):
    (script := tmp_path / "seizurebench").write_text(INTERRUPTING)
    command = [sys.executable, script, *QUICK, "jobs=2"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (ended.returncode, "Traceback" in ended.stderr) == (130, False), ended.stderr


def test_workers_import_nothing_from_the_working_folder_and_keep_the_users_paths(cli, tmp_path):
    for name in ("pandas", "seizurebench", "socket"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a script of mine')")
    (folder := tmp_path / "plugin" / "method").mkdir(parents=True)
    (folder / "own.yaml").write_text("_target_: own.Own")
    (folder.parent / "own.py").write_text(LOOKING_AT_PATHS)
    command = [sys.executable, "-P", "-m", "seizurebench", "run", "--plugins", "plugin"]
    command += ["method=own", "baselines=false", "jobs=2", *SMALL]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert (ended.returncode, "one process" in ended.stderr) == (0, False), ended.stderr


def test_a_script_that_calls_the_command_line_is_not_run_again_by_the_workers(cli, tmp_path):
    (script := tmp_path / "mine.py").write_text(
        "from seizurebench.cli import main\nprint('begun')\nraise SystemExit(main())\n"
    )
    said = subprocess.check_output([sys.executable, script, *QUICK, "jobs=2"], text=True)
    assert said.count("begun") == 1
