import shutil
import sys
from pathlib import Path

import pytest
import skops.io

from seizurebench import evaluate
from seizurebench.datasets.edf import read_edf
from seizurebench.datasets.labels.events import read_sidecar
from seizurebench.methods.program.method import Program
from support.programs import HEADER, TEN_TWENTY, alarmed, calls, eeg_folder, overrides, script
from support.small_runs import dataset_of, silent

pytestmark = pytest.mark.posix

ANSWERS = {
    "ann": "24.7\t10.6\tsz\n30\t12\tsz_foc\n55.1\t0.3\tsz",
    "bob": "0\t61\tbckg",
    "cat": "-0.5\t3\tsz\n50\t30\tsz",
}
BY_LENGTH = f"answer({list(ANSWERS.values())!r}[seconds - 60])"
ROOT = Path(__file__).parents[2]


def quality(run):
    levels = ("example/", "second/", "event/", "sample/", "patient/")
    return {name: value for name, value in run.data.metrics.items() if name.startswith(levels)}


def test_a_program_scores_as_its_files_do_and_is_external_with_its_time(cli, tmp_path):
    data = eeg_folder(tmp_path)
    (tmp_path / "answers").mkdir()
    for name, rows in ANSWERS.items():
        (tmp_path / "answers" / f"{name}_events.tsv").write_text(HEADER + rows)
    cli("score", "files", "answers", *data)
    cli("run", *overrides(script(tmp_path, BY_LENGTH)), *data)
    files, program = cli.runs()
    assert quality(program) == quality(files)
    assert program.data.metrics["second/sensitivity"] == pytest.approx(16 / 60)
    assert program.data.metrics["time/features_s"] > 0
    assert program.data.metrics["leakage/patient"] == 0
    assert program.data.tags["external"] == "true"
    assert program.data.params["method.trained_on"] == "nothing"
    assert [run["marks"] for run in cli.results()["runs"]] == [["external"]] * 2


def test_folds_can_choose_a_programs_words_and_run_each_once(cli, tmp_path):
    body = r"""
        found = ["20\t20\tsz", "35\t15\tsz", "5\t25\tsz"][seconds - 60]
        answer(found if sys.argv[1] == "good" else "52\t5\tsz")
    """
    words = script(tmp_path, body)
    choices = ",".join("[{},{},{},{}]".format(*words, last) for last in ("bad", "good"))
    program = ["method=program", "method.trained_on=nothing", f"tune.command=[{choices}]"]
    cli("run", *program, *eeg_folder(tmp_path))
    (run,) = cli.runs()
    assert run.data.metrics["second/auroc"] == 1
    assert sorted(calls(tmp_path)) == [60, 60, 61, 61, 62, 62]


def test_a_budget_drops_a_programs_false_alarms(tmp_path):
    words = script(tmp_path, r"answer('10\t20\tsz\n150\t1\tsz\n270\t1\tsz')")
    method = Program(command=words, trained_on="nothing")
    dataset = dataset_of(*(silent(f"r{n}", f"p{n}", 300, [(10, 30)], n) for n in range(3)))
    for budget, precision in ((None, 1 / 3), (500, 1)):
        keys = {"alarms.budget_per_day": budget, "workdir": tmp_path}
        metrics = evaluate(method, dataset, overrides=keys).metrics["value"]
        assert metrics["event/sensitivity"] == 1
        assert metrics["event/precision"] == pytest.approx(precision)


def test_a_program_needs_a_statement_and_cannot_be_trained_or_checked(cli):
    method, command, statement = overrides([sys.executable])
    assert "method.trained_on is required" in cli("run", method, command, status=2).err
    assert "trained elsewhere" in cli("train", method, command, statement, status=2).err
    assert "no training" in cli("check-method", "program", command, statement, status=2).err


@pytest.mark.parametrize(
    ("kind", "keys"), [("Program", {}), ("Container", {"image": "lab/detector"})]
)
def test_a_model_file_cannot_name_a_command(cli, tmp_path, kind, keys):
    eeg_folder(tmp_path)
    model = shutil.copy(ROOT / "tests" / "stored" / "v1" / "moments.skops", tmp_path)
    content = skops.io.load(model, trusted=skops.io.get_untrusted_types(file=model))
    method = {
        "_target_": f"seizurebench.methods.program.method.{kind}",
        "command": script(tmp_path, "answer()"),
        "trained_on": "nothing",
    }
    skops.io.dump(content | {"method": method | keys, "estimator": None}, model)
    assert "names a program to run" in cli("detect", model, "eeg/ann.edf", status=2).err
    assert not (tmp_path / "calls.txt").exists()


def test_our_model_run_as_a_program_on_szcores_input_alarms_as_it_does_itself(cli, tmp_path):
    data = eeg_folder(tmp_path, ("ann", "bob"), TEN_TWENTY, 128)
    cli("train", "method=line_length", *data, "dataset.montage=bipolar", "-o", "model.skops")
    cli("detect", "model.skops", "eeg/bob.edf", "-o", "own.tsv")
    assert read_sidecar(tmp_path / "own.tsv").seizures == ((35, 50),)
    words = [sys.executable, "-m", "seizurebench", "detect", "model.skops", "{input}", "--output"]
    method = Program(command=words, trained_on="these", input="szcore")
    (recording,) = read_edf(tmp_path / "eeg" / "bob.edf").recordings(name="bob")
    assert alarmed(method, recording) == list(range(35, 50))


def test_the_manuals_detector_finds_a_loud_seizure(tmp_path):
    eeg_folder(tmp_path, ["ann"])
    words = [sys.executable, ROOT / "docs" / "plugin" / "detector.py"]
    (recording,) = read_edf(tmp_path / "eeg" / "ann.edf").recordings(name="ann")
    assert alarmed(Program(command=words, trained_on="nothing"), recording) == list(range(20, 40))


def test_a_tools_files_cannot_be_oversampled(cli, tmp_path):
    words = ["protocol=holdout", "protocol.oversample_before_split=true", *eeg_folder(tmp_path)]
    assert "does not apply" in cli("score", "files", ".", *words, status=2).err
