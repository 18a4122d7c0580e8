"""SzCORE's entries and the container engines, of which only stand-ins are run."""

import sys

import numpy as np
import pytest

from seizurebench import InputError, Recording
from seizurebench.config.data_sources import scored_data_in
from seizurebench.methods.program.containers import ENTRIES, entry_named
from seizurebench.methods.signal import SignalError
from seizurebench.report.analysis.papers import published
from support.programs import TEN_TWENTY, alarmed, program
from support.small_runs import dataset_of, method_named

pytestmark = pytest.mark.posix

STAND_IN = f"""#!{sys.executable} -S
import os, sys
open(sys.argv[0] + ".words", "w").write(" ".join(sys.argv[1:]))
mount = "--volume=" if sys.argv[0].endswith(("docker", "podman")) else "--bind="
at = dict(w[len(mount):].split(":")[1::-1] for w in sys.argv if w.startswith(mount))
env = dict(w[6:].split("=") for w in sys.argv if w.startswith("--env="))
assert os.path.isfile(at["/data"] + "/" + env["INPUT"])
open(at["/output"] + "/" + env["OUTPUT"], "w").write("onset\\tduration\\teventType\\n2\\t2\\tsz")
"""
EEG = Recording.from_array(np.ones((19, 1280)), name="a", rate=256, channels=TEN_TWENTY)
GOTMAN = "ghcr.io/esl-epfl/gotman_1982:latest"


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(*engines):
        for engine in engines:
            (tmp_path / engine).write_text(STAND_IN)
            (tmp_path / engine).chmod(0o755)

    monkeypatch.setenv("PATH", str(tmp_path))
    return install


@pytest.mark.parametrize(
    ("engines", "wanted", "used", "ending"),
    [
        (["apptainer", "docker"], "auto", "docker", f"OUTPUT=events.tsv {GOTMAN}"),
        (["apptainer", "podman"], "auto", "podman", f"OUTPUT=events.tsv {GOTMAN}"),
        (["singularity"], "auto", "singularity", f"--pwd=/app docker://{GOTMAN}"),
        (["apptainer", "docker"], "apptainer", "apptainer", f"--pwd=/app docker://{GOTMAN}"),
    ],
)
def test_an_entry_runs_with_whichever_engine_is_there(
    tmp_path, install, engines, wanted, used, ending
):
    install(*engines)
    method = method_named("szcore", "method.entry=gotman", f"method.engine={wanted}")
    assert alarmed(method, EEG) == [2, 3]
    assert (tmp_path / f"{used}.words").read_text().endswith(ending)
    assert method.started_by == used


def test_an_entry_may_be_run_from_an_image_file_and_keeps_its_statement(tmp_path, install):
    install("docker", "apptainer")
    (tmp_path / "wu.sif").touch()
    keys = ("method.entry=Wu-Transformer", f"method.image={tmp_path}/wu.sif")
    method = method_named("szcore", *keys, "method.trained_on=ours")
    assert (method.trained_on, alarmed(method, EEG)) == ("Siena, TUSZ, ours", [2, 3])
    assert (tmp_path / "apptainer.words").read_text().endswith(f" {tmp_path}/wu.sif")


def test_a_command_of_ones_own_takes_the_engines_place(tmp_path, install):
    install("podman", "docker")
    words = 'method.command=[podman,"--volume={input_dir}:/data","--volume={output_dir}:/output"'
    words += ',"--env=INPUT={input_name}","--env=OUTPUT={output_name}","{image}"]'
    assert alarmed(method_named("szcore", "method.entry=gotman", words), EEG) == [2, 3]
    assert (tmp_path / "podman.words").read_text().endswith(GOTMAN)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ([], "method.entry one of brain_go_brr"),
        (["method.entry=gotham"], "no entry 'gotham'.* gotman"),
        (["method.image=lab/own:1"], "method.trained_on"),
        (["method.entry=zhu"], "no docker or podman or apptainer"),
        (["method.entry=zhu", "method.engine=docker", "method.image=z.sif"], "cannot run the file"),
    ],
)
@pytest.mark.usefixtures("install")
def test_what_cannot_run_is_refused_with_its_cure(keys, said):
    with pytest.raises(InputError, match=said):
        method_named("szcore", *keys)


def test_the_entries_and_their_training_data_agree_with_szcores_published_results():
    results = published().results
    assert {result.name for result in results["siena"]} == {
        entry.title for entry in ENTRIES.values()
    }
    for name, result in ((name, result) for name, listed in results.items() for result in listed):
        stated = entry_named(result.name).trained_on
        assert bool(scored_data_in(stated, {"name": name}, dataset_of())) == result.trained_on_it


def test_a_program_that_fails_is_pointed_to_the_forms_of_its_input(tmp_path):
    with pytest.raises(SignalError, match=r"19 channels .* method.input to szcore or szcore_bip"):
        alarmed(program(tmp_path, "raise KeyError('Fp1-Avg')"), EEG)
