import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from seizurebench.errors import RunError
from seizurebench.methods.program import guard
from seizurebench.methods.program.method import Program
from seizurebench.methods.signal import SignalError
from support.programs import HEADER, alarmed, calls, program, script
from support.small_runs import dataset_of, outcome, silent

pytestmark = pytest.mark.posix

DATASET = dataset_of(*(silent(f"night{n}", f"p{n}", 20 + n, [(3, 9)]) for n in range(3)))
HANG = """
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    children = [subprocess.Popen(["sleep", "60"], start_new_session=own) for own in SESSIONS]
    print(os.getcwd(), os.getpid(), *(c.pid for c in children), file=open(HERE + "/started", "w"))
    time.sleep(60)
"""


def eventually(holds):
    deadline = time.monotonic() + 30
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_crash_names_the_recording_keeps_the_output_and_loses_no_other_answer(tmp_path):
    body = """
        answer()
        if seconds == 22 and not os.path.exists(HERE + "/mended"):
            print("loading", flush=True)
            sys.exit("out of memory")
    """
    method = program(tmp_path, body)
    with pytest.raises(RunError, match=r"(?s)^night2: .* status 1.*out of memory") as raised:
        outcome(method, DATASET, tmp_path)
    (kept,) = tmp_path.glob("failures/*")
    assert str(kept) in str(raised.value)
    assert (kept / "output.txt").read_text() == "loading\nout of memory\n"
    assert (kept / "events.tsv").read_text().startswith(HEADER)
    (tmp_path / "mended").touch()
    assert len(outcome(method, DATASET, tmp_path).predictions.table) == 63
    assert calls(tmp_path) == [20, 21, 22, 22]


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("pass", "wrote no events.tsv"),
        ("answer(); os.kill(os.getpid(), 9)", "signal 9"),
        ("open(events, 'w')", "malformed"),
        ("open(events, 'w').write('Traceback (most recent call last)')", "malformed"),
        ("open(events, 'wb').write(bytes(range(256)))", "malformed"),
        (r"answer('3\t5')", "malformed"),
        (r"answer('nan\t5\tsz')", "malformed"),
        (r"answer('8\t-5\tsz')", "malformed"),
        (r"answer('3\t5\talarm')", "malformed"),
        (r"answer('768\t1280\tsz')", "outside its recording"),
    ],
)
def test_a_bad_answer_never_counts_as_no_seizure(tmp_path, body, said):
    with pytest.raises(SignalError, match=said):
        alarmed(program(tmp_path, body), DATASET.recordings[0])


def test_a_hang_is_ended_with_all_that_it_started(tmp_path, monkeypatch):
    monkeypatch.setattr(guard, "GRACE_S", 0.1)
    wait = subprocess.Popen.wait

    def wait_once_started(process, timeout=None):
        eventually(lambda: (tmp_path / "started").exists() and (tmp_path / "started").read_text())
        return wait(process, timeout)

    monkeypatch.setattr(subprocess.Popen, "wait", wait_once_started)
    method = program(tmp_path, HANG.replace("SESSIONS", "(False, True)"), timeout_s=0.1)
    with pytest.raises(RunError, match=r"night0: .* method.timeout_s=0.1"):
        outcome(method, DATASET, tmp_path)
    folder, *pids = (tmp_path / "started").read_text().rsplit(maxsplit=3)
    eventually(lambda: all(map(has_ended, pids)))
    assert not Path(folder).parent.exists()


def test_a_killed_worker_leaves_neither_its_program_nor_the_eeg_behind(tmp_path):
    words = script(tmp_path, HANG.replace("SESSIONS", "[False]").replace("SIG_IGN", "SIG_DFL"))
    work = (
        "import sys; from seizurebench.methods.program.process import scratch\n"
        "with scratch() as place:\n"
        "    place.edf.write_text('1' * 244)\n"
        "    place.run([*sys.argv[1:], place.edf, place.events], None, 60)"
    )
    started = tmp_path / "started"
    with subprocess.Popen([sys.executable, "-c", work, *words]) as worker:
        eventually(lambda: started.exists() and started.read_text())
        worker.kill()
    folder, *pids = started.read_text().rsplit(maxsplit=2)
    eventually(lambda: all(map(has_ended, pids)) and not Path(folder).parent.exists())


def test_answers_are_kept_until_the_program_or_its_version_changes(tmp_path):
    def calls_after(body, **keys):
        outcome(program(tmp_path, body, **keys), DATASET, tmp_path)
        return len(calls(tmp_path))

    assert calls_after("answer()") == 3
    assert calls_after("answer()", timeout_s=99) == 3
    assert calls_after("answer()", version=2) == 6
    assert calls_after(r"answer('1\t1\tsz')") == 9


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"command": "python detector.py"}, "a list of words"),
        ({"command": ["python detector.py"]}, "each word apart"),
        ({"command": [os.devnull]}, "no program that can be run"),
        ({"command": [sys.executable, {"input": None}]}, "quotes"),
        ({"trained_on": " "}, "fill it in"),
        ({"window_s": 4}, "takes no"),
        ({"folder": "nowhere"}, "does not exist"),
    ],
)
def test_settings_that_cannot_work_are_refused_before_anything_runs(keys, said):
    with pytest.raises(ValueError, match=said):
        Program(**{"command": [sys.executable], "trained_on": "nothing"} | keys)
