import json
import sys

import edfio
import numpy as np
import pytest

from seizurebench import Recording
from seizurebench.datasets.edf import read_edf
from seizurebench.methods.program.method import Program
from seizurebench.methods.signal import Signal
from support.edf import write_noise
from support.programs import TEN_TWENTY, alarmed, program, script
from support.small_runs import method_named, silent

pytestmark = pytest.mark.posix

KEEP_INPUT = "shutil.copy(edf, HERE + '/given.edf'); answer()"
OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def tones(channels, rate=512):
    """Channel number n has an amplitude of n µV."""
    wave = np.sin(2 * np.pi * 5 * np.arange(10 * rate) / rate)
    samples = np.arange(len(channels))[:, None] * wave
    return Recording.from_array(samples, name="tones", rate=rate, channels=channels)


def amplitudes(folder, recording, **keys):
    alarmed(program(folder, KEEP_INPUT, **keys), recording)
    signals = edfio.read_edf(folder / "given.edf").signals
    assert {(signal.sampling_frequency, len(signal.data)) for signal in signals} == {(256, 2560)}
    wave = np.sin(2 * np.pi * 5 * np.arange(2560) / 256)
    return {signal.label: signal.data @ wave / (wave @ wave) for signal in signals}


def number_of(electrode):
    return TEN_TWENTY.index(OLD_NAMES.get(electrode, electrode).upper())


def test_szcores_input_is_its_19_electrodes_against_their_own_average(tmp_path):
    given = amplitudes(tmp_path, tones([*TEN_TWENTY, "FC1", "FC2"]), input="szcore")
    order = "Fp1 F3 C3 P3 O1 F7 T3 T5 Fz Cz Pz Fp2 F4 C4 P4 O2 F8 T4 T6"
    assert " ".join(given).replace("-Avg", "") == order
    assert given == pytest.approx({f"{e}-Avg": number_of(e) - 9 for e in order.split()}, abs=0.03)


def test_the_bipolar_form_is_the_double_banana(tmp_path):
    given = amplitudes(tmp_path, tones(TEN_TWENTY, 200), input="szcore_bipolar")
    assert (len(given), next(iter(given))) == (18, "Fp1-F3")
    for pair, amplitude in given.items():
        first, second = map(number_of, pair.split("-"))
        assert amplitude == pytest.approx(first - second, abs=0.03)


def test_missing_channels_are_declined_unless_zeros_are_asked_for(tmp_path):
    recording, method = tones(TEN_TWENTY[:17]), program(tmp_path, "", input="szcore")
    assert "needs O1-Avg, O2-Avg" in method.decline(Signal.of(recording))
    assert "szcore_bipolar" in method.decline(Signal.of(tones(["C3-P3", "C4-P4"])))
    given = amplitudes(tmp_path, recording, input="szcore", fill_missing=True)
    assert [given[f"{e}-Avg"] for e in ("O1", "O2", "Fp1")] == pytest.approx([0, 0, -8], abs=0.03)


def test_nothing_in_reach_tells_the_patient_or_the_labels(tmp_path, monkeypatch):
    original = write_noise(tmp_path / "eeg" / "annie.edf", annotations=[(3, 5, "seizure")])
    (recording,) = read_edf(original).recordings(name="annie", patient="annie", seizures=[(3, 8)])
    monkeypatch.chdir(original.parent)
    monkeypatch.setenv("PWD", str(original.parent))
    monkeypatch.setenv("SEIZUREBENCH_DATA", str(original.parent))
    body = f"""
        files = [name for _, _, names in os.walk("..") for name in names]
        seen = sorted(files), sys.argv[1:], [os.getenv("PWD"), os.getenv("SEIZUREBENCH_DATA")]
        json.dump(seen, open(HERE + "/seen.json", "w"))
        {KEEP_INPUT}
    """
    alarmed(program(tmp_path, body), recording)
    files, words, variables = json.loads((tmp_path / "seen.json").read_text())
    assert (files, variables) == (["output.txt", "recording.edf"], [None, None])
    assert not any("annie" in word or str(tmp_path) in word for word in words)
    given = edfio.read_edf(tmp_path / "given.edf")
    assert (given.annotations, given.local_patient_identification) == ((), "X X X X")
    np.testing.assert_allclose(
        [signal.data for signal in given.signals], recording.read(), atol=0.01
    )


def test_the_users_files_are_found_and_other_words_arrive_as_typed(tmp_path, monkeypatch):
    script(tmp_path, "json.dump(sys.argv[1:-2], open(HERE + '/words.json', 'w')); answer()")
    (tmp_path / "weights.bin").touch()
    (tmp_path / "run").touch()
    monkeypatch.chdir(tmp_path)
    typed = ["run", "$HOME; a b", "*.py", "{}", "~no.body", "x." * 300]
    words = [sys.executable, "detector.py", "--weights=weights.bin", 0.5, *typed]
    method = Program(command=words, trained_on="nothing")
    monkeypatch.chdir(tmp_path.parent)
    alarmed(method, silent("a", "a", 5))
    arrived = json.loads((tmp_path / "words.json").read_text())
    assert arrived == [f"--weights={tmp_path / 'weights.bin'}", "0.5", *typed]


def test_a_program_that_needs_its_own_folder_runs_there(tmp_path):
    script(tmp_path, "answer(open('rows.txt').read())")
    (tmp_path / "rows.txt").write_text("1\t2\tsz")
    method = Program(command=[sys.executable, "-m", "detector"], trained_on="x", folder=tmp_path)
    assert alarmed(method, silent("a", "a", 5)) == [1, 2]


def test_the_docker_config_gives_a_stand_in_szcores_volumes_and_variables(tmp_path, monkeypatch):
    stand_in = tmp_path / "docker"
    stand_in.write_text(
        f"#!{sys.executable} -S\n"
        "import os, sys\n"
        "assert sys.argv[1] == 'run' and sys.argv[-1] == 'lab/detector:1'\n"
        "env = dict(w[6:].split('=') for w in sys.argv if w.startswith('--env='))\n"
        "at = dict(w[9:].split(':')[1::-1] for w in sys.argv if w.startswith('--volume='))\n"
        "assert os.stat(at['/data'] + '/' + env['INPUT']).st_mode & 0o004\n"
        "assert os.stat(at['/output']).st_mode & 0o002\n"
        "with open(at['/output'] + '/' + env['OUTPUT'], 'w') as file:\n"
        "    file.write('onset\\tduration\\teventType\\n2\\t2\\tsz')\n"
    )
    stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    method = method_named("szcore", "method.image=lab/detector:1", "method.trained_on=TUSZ")
    assert method.input == "szcore"
    assert alarmed(method, tones(TEN_TWENTY, 256)) == [2, 3]
