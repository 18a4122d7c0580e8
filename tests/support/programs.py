"""Small outside programs, and folders of EEG to run them on."""

import sys
import textwrap

import numpy as np

from seizurebench.methods.program.method import Program
from seizurebench.methods.signal import Signal
from support.edf import write_edf

HEADER = "onset\tduration\teventType\n"
PRELUDE = f"""\
import json, os, shutil, signal, subprocess, sys, time
HERE = os.path.dirname(os.path.abspath(__file__))
edf, events = sys.argv[-2:]
seconds = int(open(edf, "rb").read(244)[236:])
print(seconds, file=open(HERE + "/calls.txt", "a"), flush=True)
def answer(rows="0\\t1\\tbckg"):
    open(events, "w").write({HEADER!r} + rows)
"""
TEN_TWENTY = [
    "FP1", "FP2", "F7", "F3", "FZ", "F4", "F8", "T7", "C3", "CZ", "C4", "T8", "P7", "P3", "PZ",
    "P4", "P8", "O1", "O2",
]  # fmt: skip
SEIZURES = {"ann": (20, 40), "bob": (35, 50), "cat": (5, 30)}


def script(folder, body):
    """The words that run it. It knows its recording by `seconds`, and notes each call."""
    (folder / "detector.py").write_text(PRELUDE + textwrap.dedent(body))
    return [sys.executable, "-S", str(folder / "detector.py")]


def calls(folder):
    return [int(line) for line in (folder / "calls.txt").read_text().split()]


def program(folder, body, **keys):
    return Program(command=script(folder, body), trained_on="nothing", **keys)


def alarmed(method, recording):
    """The seconds that the program puts under an alarm."""
    signal = Signal.of(recording)
    (table,) = method.tables(signal, method.spans(signal), [None])
    return np.flatnonzero(table).tolist()


def overrides(words):
    listed = ",".join(f'"{word}"' for word in words)
    return ["method=program", f"method.command=[{listed}]", "method.trained_on=nothing"]


def eeg_folder(folder, names=tuple(SEIZURES), channels=("C3-P3", "C4-P4"), rate=64):
    """Recordings of 60, 61 and 62 s, each of another patient."""
    rows = ["file,patient,start,end"]
    for number, name in enumerate(names):
        time, (start, end) = np.arange((60 + number) * rate) / rate, SEIZURES[name]
        random = np.random.default_rng(number)
        rhythm = np.sin(2 * np.pi * 6 * time) * ((time >= start) & (time < end))
        samples = random.normal(0, 10, (len(channels), len(time)))
        samples += np.linspace(-150, 150, len(channels))[:, None] * rhythm
        write_edf(folder / "eeg" / f"{name}.edf", samples, rate, channels)
        rows.append(f"{name}.edf,{name},{start},{end}")
    (folder / "eeg" / "seizures.csv").write_text("\n".join(rows))
    return ["dataset=folder", f"dataset.path={folder / 'eeg'}", "baselines=false"]
