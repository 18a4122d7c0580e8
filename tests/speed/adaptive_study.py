"""Print the figures of docs/methods/adaptive.md.

PYTHONPATH=tests python tests/speed/adaptive_study.py DATA
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

import seizurebench
from seizurebench.datasets import bids, folder
from seizurebench.datasets.preparation.epochs import excerpt
from seizurebench.datasets.preparation.prepare import Preparation
from seizurebench.datasets.recording import seizure_labels
from seizurebench.engine.cache import Cache
from seizurebench.engine.evaluation import Bench
from seizurebench.engine.workers import Workers
from seizurebench.methods.adaptive import Adaptive
from seizurebench.methods.line_length import LineLength
from seizurebench.models.model import Model
from seizurebench.scoring.alarms import Alarms
from seizurebench.scoring.events import count_events
from seizurebench.scoring.seconds import mean_by_second
from support.lead_in import with_lead_in_cut

NAMES = ("adaptive", "parabolic", "envelope", "cascade", "moments", "line_length", "chance")
METHODS = {name: name for name in NAMES} | {"line_length, 6 s": LineLength(window_s=6)}
HELD_OUT = {
    "chbmit-clips": ["sub-07", "sub-08", "sub-09", "sub-10"],
    "siena-clips": ["sub-05", "sub-06", "sub-07", "sub-09"],
}
ALSO_IN_LONG = {"chbmit-clips": "sub-01", "siena-clips": "sub-00"}
ALARMS = {"default": Alarms(), "strict": Alarms(threshold=0.8, min_duration_s=10)}


def labelled_seconds(predictions, clip):
    """Each second's label and score, shaped (seconds, 2)."""
    rows = predictions[predictions["recording"] == clip.name]
    columns = (rows[name].to_numpy(float) for name in ("start_s", "end_s", "score"))
    time, means, _ = mean_by_second(*columns, clip.duration_s)
    return np.column_stack([seizure_labels(time, time + 1, clip.seizures), means])


def seconds_auroc(predictions, dataset, patients):
    clips = [each for each in dataset.recordings if each.patient in patients]
    return roc_auc_score(*np.vstack([labelled_seconds(predictions, clip) for clip in clips]).T)


def auroc_of_kept_seconds(predictions, whole, cut):
    kept = [
        labelled_seconds(predictions, clip)[-int(rest.duration_s) :]
        for clip, rest in zip(whole.recordings, cut.recordings, strict=True)
    ]
    return roc_auc_score(*np.vstack(kept).T)


def held_out_patients(data):
    for name, patients in HELD_OUT.items():
        dataset = bids.load(data / name)
        for label, method in METHODS.items():
            result = seizurebench.evaluate(method, dataset)
            whole = result.metrics.loc["second/auroc", ["value", "low", "high"]].astype(float)
            yield {
                "data": name,
                "method": label,
                **whole,
                "held out": seconds_auroc(result.predictions, dataset, patients),
                "worst patient": result.patients["second/auroc"].min(),
            }


def cut_lead_in(data):
    dataset = bids.load(data / "chbmit-clips")
    for method in ("adaptive", "line_length"):
        uncut = seizurebench.evaluate(method, dataset).predictions
        for seed in range(5):
            clips = with_lead_in_cut(dataset, seed)
            result = seizurebench.evaluate(method, clips)
            yield {
                "method": method,
                "seed": seed,
                "all": result.metrics["value"]["second/auroc"],
                "held out": seconds_auroc(result.predictions, clips, HELD_OUT["chbmit-clips"]),
                "same seconds, uncut": auroc_of_kept_seconds(uncut, dataset, clips),
            }


def models_without_the_patients_of_long(data):
    for name, patient in ALSO_IN_LONG.items():
        dataset = bids.load(data / name)
        others = tuple(each for each in dataset.recordings if each.patient != patient)
        assert len(others) < len(dataset.recordings), f"{name} has no {patient}"
        with tempfile.TemporaryDirectory() as cache:
            bench = Bench(Cache(Path(cache)), Workers())
            training = replace(dataset, recordings=others)
            yield name, Model.train(Adaptive(), training, Preparation(), 0, bench)


def scored_seconds(model, recording):
    spans, scores = model.score(model.adapted(recording, lambda remark: None))
    return mean_by_second(spans.start_s, spans.end_s, scores, recording.duration_s)[1]


def false_alarms(data):
    recordings = folder.load(data / "long").recordings
    for name, model in models_without_the_patients_of_long(data):
        for setting, alarms in ALARMS.items():
            counts = [
                count_events(
                    each.seizures, alarms.raised_by(scored_seconds(model, each)), each.duration_s
                )
                for each in recordings
            ]
            total = pd.DataFrame(counts).sum()
            yield {
                "trained on": name,
                "alarms": setting,
                **total[["hits", "seizures"]].astype(int),
                "false alarms by file": [each.false_alarms for each in counts],
                "fp_per_day": total["false_alarms"] * 86_400 / total["duration_s"],
            }


def background_clips(data):
    """Real background in clips of 140 s, whose second halves are called seizure."""
    clips = [
        excerpt(each, start, 140, seizure=False)
        for each in folder.load(data / "long").recordings
        for start in range(0, int(each.duration_s) - 140, 70)
        if not any(onset - 140 < start < end + 200 for onset, end in each.seizures)
    ]
    labels = np.tile(np.arange(140) >= 70, len(clips))
    for name, model in models_without_the_patients_of_long(data):
        scores = np.concatenate([scored_seconds(model, clip) for clip in clips])
        yield {"trained on": name, "clips": len(clips), "auroc": roc_auc_score(labels, scores)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds chbmit-clips/, siena-clips/ and long/")
    data = parser.parse_args().data
    for study in (held_out_patients, cut_lead_in, false_alarms, background_clips):
        table = pd.DataFrame(study(data)).round(3).to_string(index=False)
        print(study.__name__.replace("_", " "), table, sep="\n", end="\n\n", flush=True)
