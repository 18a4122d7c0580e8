"""How often the blind baseline marks a shortcut, and what it costs. No signal is needed.

    PYTHONPATH=tests python tests/speed/shortcut_study.py sound --cases 60
    PYTHONPATH=tests python tests/speed/shortcut_study.py planted --cases 10
    PYTHONPATH=tests python tests/speed/shortcut_study.py chbmit --cases 20 --summaries FOLDER
    PYTHONPATH=tests python tests/speed/shortcut_study.py cost --summaries FOLDER

FOLDER holds CHB-MIT's chbNN/chbNN-summary.txt. docs/reference/statistics.md has the results.
"""

import argparse
import importlib
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from seizurebench import Dataset
from seizurebench.config.sweep import single_spec
from seizurebench.datasets.errors import InputError
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.runs.baselines import shortcut_marks
from seizurebench.runs.run import measure
from seizurebench.runs.workspace import Workspace
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.scorecard import score_predictions
from support.blind import blind_marks, blind_predictions, chbmit_outline
from support.shortcuts import SHORTCUTS, sound
from support.small_runs import PATIENTWISE

BY_FILE = Protocol(scheme="kfold", unit="recording", folds=4)
PER_PATIENT = Protocol(scheme="kfold", unit="recording", folds=3, per_patient=True)
LEAKY = Protocol(scheme="holdout")
BY_PERSON = Protocol(scheme="kfold", unit="patient", folds=4)
SOUND = {
    "3 patients, one left out": (partial(sound, patients=3), PATIENTWISE),
    "8 patients, four folds": (sound, BY_PERSON),
    "8 patients with like files, four folds": (partial(sound, alike=True), BY_PERSON),
    "24 patients, four folds": (partial(sound, patients=24), BY_PERSON),
    "8 patients, split by file": (sound, BY_FILE),
    "8 patients, shuffled seconds": (sound, LEAKY),
    "4 patients, a model for each": (partial(sound, patients=4), PER_PATIENT),
    "1 patient, split by file": (partial(sound, patients=1, files=24), BY_FILE),
}


def tally(make, protocol, cases):
    """Of the cohorts that the protocol can split, how many got each mark."""
    found = []
    for seed in range(cases):
        try:
            found.append(blind_marks(make(np.random.default_rng(seed)), protocol, seed))
        except InputError:
            continue
    marked, unchecked = (
        sum(name in marks for marks in found) for name in ("shortcut", "not checked")
    )
    return f"{marked} of {len(found)} marked, {unchecked} not checked"


def study_sound(options):
    for name, (make, protocol) in SOUND.items():
        print(f"{name}: {tally(make, protocol, options.cases)}", flush=True)


def study_planted(options):
    for name, make in SHORTCUTS.items():
        for patients in (4, 8, 16):
            found = tally(partial(make, patients=patients), BY_PERSON, options.cases)
            print(f"{name}, {patients} patients: {found}", flush=True)


def some_patients(dataset, count, random):
    chosen = random.choice(
        sorted({recording.patient for recording in dataset.recordings}), count, False
    )
    return Dataset(
        recordings=[recording for recording in dataset.recordings if recording.patient in chosen]
    )


def study_chbmit(options):
    whole = chbmit_outline(options.summaries)
    for name, protocol in ("unseen patients", PATIENTWISE), ("a model for each", PER_PATIENT):
        plan, predictions = blind_predictions(whole, protocol)
        metrics = score_predictions(predictions, Alarms()).metrics
        print(name, {key: round(metrics[key], 3) for key in ("patient/auroc", "second/auroc")})
        print(shortcut_marks(plan, predictions))
    for count in (4, 8, 12):
        found = tally(partial(some_patients, whole, count), BY_PERSON, options.cases)
        print(f"{count} patients: {found}", flush=True)


def study_cost(options):
    """The whole of a baseline's work, less the search for copies and code, which the run did."""
    dataset, workspace = chbmit_outline(options.summaries), Workspace()
    for module in ("imblearn.pipeline", "numba"):  # The run has imported these already.
        importlib.import_module(module)
    for words in ([], ["alarms.budget_per_day=12"]):
        with tempfile.TemporaryDirectory() as folder:
            spec = single_spec(workspace.composer, ["method=blind", f"workdir={folder}", *words])
            setup = workspace.load(spec, dataset=dataset)
            with workspace.resources(setup.settings) as resources:
                resources.fingerprints.identities = lambda recordings, _: list(
                    range(len(recordings))
                )
                resources.cache_for(setup.plan)
                began = time.process_time()
                summary, _ = measure(setup, resources)
        hours, spent = summary.data.duration_s / 3600, time.process_time() - began
        print(f"{hours:.0f} hours {words}: {spent:.1f} CPU-seconds", flush=True)


def main():
    studies = {"sound": study_sound, "planted": study_planted}
    studies |= {"chbmit": study_chbmit, "cost": study_cost}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--cases", type=int, default=100)
    parser.add_argument("--summaries", type=Path)
    options = parser.parse_args()
    studies[options.study](options)


if __name__ == "__main__":
    main()
