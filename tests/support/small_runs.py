"""Small cohorts and evaluations for tests of the runner."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seizurebench import Dataset, Recording
from seizurebench.config import build
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer
from seizurebench.config.sweep import single_spec
from seizurebench.datasets import simulated
from seizurebench.datasets.recording import ArraySource
from seizurebench.engine.caching.cache import Cache
from seizurebench.engine.evaluation import Evaluation, Resources
from seizurebench.engine.execution.workers import Workers
from seizurebench.engine.outcome import fold_numbers, gather
from seizurebench.engine.planning.plan import make_plan
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.scoring.predictions import Predictions, RecordingFacts

COMPOSER = Composer(Catalog())
NETWORKS = ["convnet", "eegnet"]
"""They need the `deep` extra, and are tested in tests/deep."""
PROGRAMS = ["program", "szcore"]
METHODS = [name for name in Catalog().options("method") if name not in NETWORKS + PROGRAMS]
PATIENTWISE = Protocol(scheme="leave_one_out", unit="patient")
SMALL = [
    "dataset.n_patients=3", "dataset.n_recordings=2", "dataset.duration_s=60",
    "dataset.n_channels=2",
]  # fmt: skip


def method_named(name, *overrides):
    """The shipped method, with a small forest where it has one."""
    config = single_spec(COMPOSER, [f"method={name}", *overrides]).config
    if "trees" in config["method"]:
        config["method"]["trees"] = 10
    return build.build_method(config)


def cohort(n_patients=3, n_recordings=2, duration_s=60, **keys):
    return simulated.load(n_patients, n_recordings, duration_s, **{"n_channels": 2} | keys)


def with_samples(recording, samples):
    return replace(recording, source=ArraySource(np.ascontiguousarray(samples, np.float32)))


def silent(name, patient, duration_s, seizures=(), level=0):
    """A recording whose samples do not matter. `level` makes it differ from others."""
    samples = np.full((1, round(duration_s * 4)), level)
    return Recording.from_array(
        samples, name=name, rate=4, channels=["CZ"], seizures=seizures, patient=patient
    )


def dataset_of(*recordings, **keys):
    return Dataset(recordings=recordings, **keys)


def evaluation(method, dataset, folder, protocol=PATIENTWISE, seed=0, workers=None):
    resources = Resources(Cache(folder), workers or Workers())
    return Evaluation(make_plan(method, dataset, protocol, seed), resources)


def run_evaluation(evaluation, sharing_features=()):
    return gather([evaluation], fold_numbers(evaluation.plan), sharing_features)


def outcome(*arguments, **keys):
    return run_evaluation(evaluation(*arguments, **keys))


def predictions_by_second(*recordings):
    """From (patient, seizures, a score for each second) triples."""
    facts, tables = [], []
    for number, (patient, seizures, scores) in enumerate(recordings):
        name, time = f"r{number}", np.arange(len(scores), dtype=float)
        facts.append(RecordingFacts(name, name, patient, patient, 0, len(scores), seizures))
        label = np.zeros(len(scores), dtype=bool)
        for start, end in seizures:
            label[start:end] = True
        columns = {"repeat": 0, "fold": number, "recording": number, "start_s": time}
        tables.append(pd.DataFrame(columns | {"end_s": time + 1, "label": label, "score": scores}))
    table = pd.concat(tables, ignore_index=True).assign(synthetic=False)
    return Predictions.from_codes(table, facts)
