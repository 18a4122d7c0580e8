"""Datasets that have no samples, and the blind baseline's verdict on them."""

import re
from dataclasses import dataclass, replace

import numpy as np

from seizurebench import Dataset, Recording
from seizurebench.datasets.chbmit import CHANNELS, DATABASE, read_summary
from seizurebench.datasets.recording import Origin
from seizurebench.engine.outcome import columns_of, predictions_from
from seizurebench.engine.planning.examples import TrainingSampler
from seizurebench.engine.planning.plan import Job, make_plan
from seizurebench.methods.blind import Circumstances, clues
from seizurebench.runs.baselines import shortcut_marks
from support.small_runs import PATIENTWISE, method_named

BLIND = method_named("blind")


@dataclass(frozen=True)
class NoSamples:
    recipe: str
    file = None

    def read(self, start, stop):
        raise AssertionError("a sample was read")


def unread(name, patient, duration_s, seizures=(), rate=256, channels=("C3", "C4"), **keys):
    shape = {"rate": rate, "channels": channels, "n_samples": round(duration_s * rate)}
    source = NoSamples(name)
    return Recording(name=name, patient=patient, source=source, seizures=seizures, **shape, **keys)


def blind_predictions(dataset, protocol=PATIENTWISE, seed=0, training=None):
    """The plan and the predictions of `method=blind`, without the engine's cache and workers."""
    plan = make_plan(BLIND, dataset, protocol, seed, training)
    sampler, parts = TrainingSampler(BLIND, seed), []
    for number, cohort in enumerate(plan.cohorts):
        examples, partition = cohort.examples, cohort.partitions[0]
        shown = zip(map(Circumstances.of, examples.recordings), examples.spans, strict=True)
        table = np.concatenate([clues(signal, spans.start_s + 0.5) for signal, spans in shown])
        for fold in partition.folds:
            job = Job(number, 0, examples, partition, fold, None)
            rows = sampler.limited(examples, job.train_rows)
            forest = BLIND.default_classifier().set_params(random_state=seed + len(parts))
            forest.fit(table[rows], examples.labels[rows])
            scores = BLIND.score(forest, table[job.test_rows])
            parts.append(columns_of(plan, job, scores, len(parts)))
    return plan, predictions_from(plan, parts)


def blind_marks(dataset, *arguments, **keys):
    return shortcut_marks(*blind_predictions(dataset, *arguments, **keys))


def chbmit_outline(folder):
    """CHB-MIT's files, lengths, channels and seizures, from its summaries under `folder`.

    chb24's summary gives no lengths and omits files, so that case is left out.
    """
    recordings = []
    for path in sorted(folder.glob("chb*/chb*-summary.txt")):
        case, (seizures, _) = path.parent.name, read_summary(path)
        for block in re.split(r"Channels (?:in EDF Files|changed):", path.read_text())[1:]:
            names = re.findall(r"Channel \d+: *(\S*)", block)
            origin = Origin(256, tuple(name for name in names if name not in ("", "-", ".")), 0)
            shown = tuple(channel for channel in CHANNELS if channel in names) or CHANNELS[:18]
            for name, start, end in re.findall(
                r"File Name: (\S+)\.edf\s+File Start Time: (\S+)\s+File End Time: (\S+)", block
            ):
                length = (_seconds(end) - _seconds(start)) % 86_400
                person = DATABASE.patient_of(case)
                made = unread(name, person, length, seizures[name], channels=shown, case=case)
                recordings.append(replace(made, origin=origin))
    return Dataset(recordings=recordings)


def _seconds(clock):
    return int(np.dot([int(part) for part in clock.split(":")], [3600, 60, 1]))
