"""Print the figures of docs/methods/adaptive.md.

PYTHONPATH=tests python tests/speed/adaptive_study.py DATA [--only travel|faults]
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from seizurebench.datasets import bids, folder, joined
from seizurebench.datasets.preparation.prepare import Preparation
from seizurebench.engine.caching.cache import Cache
from seizurebench.engine.choices import choose
from seizurebench.engine.evaluation import Resources
from seizurebench.engine.execution.workers import Workers
from seizurebench.engine.planning.plan import training_plan
from seizurebench.methods.blind import Blind, Circumstances
from seizurebench.models.model import Model
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.metrics.szcore import DAY_S, background_s, count_events
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.scoring.seconds import mean_by_second
from support.electrode_faults import FAULTS, with_faults
from support.small_runs import method_named, predictions_by_second, with_samples

PARTS = (
    "chbmit-clips",
    "chbmit-seizures",
    "siena-clips",
    "resting",
    "chbmit-interictal",
    "daytime",
)
LEFT_OUT = ((), ("chbmit-interictal", "daytime"), ("resting",))
FOLDS = 3
IN_LONG = {"chb01", "PN00"}
BUDGET = Alarms(budget_per_day=12)
TREES_ALONE = (
    "feature_set=shapes networks=0 length_discount=0 penalty=0.05 artefact_share=0.75 "
    "max_background=10000 max_seizure=null"
)
METHODS = {
    "adaptive": method_named("adaptive").model_copy(update={"trees": 100}),
    "trees alone": method_named(
        "adaptive", *(f"method.{key}" for key in TREES_ALONE.split())
    ).model_copy(update={"trees": 100}),
    "blind": method_named("blind"),
}


def trained(method, dataset, resources):
    """As by `seizurebench train`: the alarm settings, and a function that scores each second."""
    (choice,) = choose([training_plan(method, dataset, 0)], BUDGET, resources).by_fold.values()
    model = Model.train(method, dataset, Preparation(), 0, resources)

    def by_second(recording):
        if isinstance(method, Blind):  # It is told all that it would be told in a run.
            signal = Circumstances.of(recording)
            spans = method.spans(signal)
            scores = method.detect(model.estimator, None, signal, spans, slice(None)).values
        else:
            spans, scores = model.score(recording)
        if not len(spans):
            return np.zeros(int(recording.duration_s))
        return mean_by_second(spans.start_s, spans.end_s, scores, recording.duration_s)[1]

    return choice.alarms.alarms, by_second


def counts(recording, alarms, scores):
    events = count_events(recording.seizures, alarms.raised_by(scores), recording.duration_s)
    return {
        "seizures": events.seizures,
        "found": events.hits,
        "false alarms": events.false_alarms,
        "background h": background_s(recording.seizures, len(scores)) / 3600,
    }


def on_new_people(method, dataset, pieces, left_out, resources):
    """Each third of the people in turn is scored, in all parts, by a model of the others."""
    people = sorted({recording.patient for recording in dataset.recordings})
    # No other study used this deal of the people.
    dealt = np.random.default_rng(2).permutation(people)
    events, scored, aurocs, thresholds = [], [], [], []
    for unseen in (set(dealt[first::FOLDS]) for first in range(FOLDS)):
        training = tuple(
            r for r in dataset.recordings if r.patient not in unseen and r.part not in left_out
        )
        alarms, by_second = trained(method, replace(dataset, recordings=training), resources)
        thresholds.append(round(alarms.threshold, 2))
        for recording in dataset.recordings:
            follows_seizure = recording.part == "chbmit-seizures" and not recording.seizures
            if recording.patient in unseen and not follows_seizure:
                scores = by_second(recording)
                events.append(counts(recording, alarms, scores) | {"part": recording.part})
                seizures = [(int(start), int(end)) for start, end in recording.seizures]
                scored.append((recording.patient, seizures, scores))
        for person in unseen & {piece.patient for piece in pieces}:
            own = [piece for piece in pieces if piece.patient == person]
            scores = [by_second(piece) for piece in own]
            labels = np.repeat([bool(piece.seizures) for piece in own], list(map(len, scores)))
            aurocs.append(roc_auc_score(labels, np.concatenate(scores)))
    by_part = pd.DataFrame(events).groupby("part").sum()
    total = by_part.sum()
    card = score_predictions(predictions_by_second(*scored), Alarms(smooth_s=5, min_duration_s=5))
    return {
        "thresholds": thresholds,
        "seizures": total["seizures"],
        "background h": total["background h"],
        "found": total["found"] / total["seizures"],
        "a day": total["false alarms"] * DAY_S / 3600 / total["background h"],
        "in hindsight": card.metrics["event/sensitivity_at_12_per_day"],
        "AUROC on pieces": np.mean(aurocs),
        "false alarms": by_part["false alarms"][by_part["false alarms"] > 0].to_dict(),
    }


def faults_and_long_recordings(method, dataset, data, resources):
    at_rest = sorted({r.patient for r in dataset.recordings if r.part == "resting"})[1::2]
    training = tuple(r for r in dataset.recordings if r.patient not in {*IN_LONG, *at_rest})
    alarms, by_second = trained(method, replace(dataset, recordings=training), resources)

    def count(recordings):
        return pd.DataFrame(counts(r, alarms, by_second(r)) for r in recordings).sum()

    yield {"test": "long", **count(folder.load(data / "long").recordings)}
    raw = folder.load(data / "chbmit-raw").recordings
    yield {
        "test": "chbmit-raw, chb01",
        **count(recording for recording in raw if "chb01" in recording.name),
    }
    resting = [r for r in dataset.recordings if r.patient in at_rest]
    for names in [(), *zip(FAULTS), FAULTS]:
        spoiled = (
            with_samples(recording, with_faults(recording.read(), recording.rate, names, seed))
            for seed, recording in enumerate(resting)
        )
        yield {"test": "+".join(("resting", *names)), **count(spoiled)}


def show(title, rows):
    print(title, pd.DataFrame(rows).round(3).to_string(index=False), sep="\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    sets = ", ".join([*PARTS, "pieces", "long", "chbmit-raw"])
    parser.add_argument("data", type=Path, help=f"holds {sets}")
    parser.add_argument("--only", choices=["travel", "faults"])
    arguments = parser.parse_args()
    data = arguments.data
    dataset = joined.load({name: bids.load(data / name) for name in PARTS})
    pieces = joined.load({"pieces": bids.load(data / "pieces")}).recordings
    with tempfile.TemporaryDirectory() as cache:
        resources = Resources(Cache(Path(cache)), Workers())
        for left_out in LEFT_OUT if arguments.only != "faults" else ():
            for name, method in METHODS.items():
                row = on_new_people(method, dataset, pieces, left_out, resources)
                show(f"{name}, trained without {list(left_out)}", [row])
        if arguments.only != "travel":
            show(
                "Faults", faults_and_long_recordings(METHODS["adaptive"], dataset, data, resources)
            )
