"""Runs whose scores a test makes up, scored by the real scorer and held in no store."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from seizurebench.report.analysis.runs import Run
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.predictions import Predictions, RecordingFacts
from seizurebench.scoring.scorecard import score_predictions
from seizurebench.tracking.summary import Summary

SAMPLE = Path(__file__).parents[1] / "stored" / "v1" / "summary.json"
LONG, CLIPS = (3800,) * 6, (150, 160, 170, 180, 190, 200)


def detector(skill, seed=0):
    """Noise, with the seizures' seconds raised by `skill` standard deviations."""

    def scores(patient, label):
        noise = np.random.default_rng([seed, patient]).normal(size=len(label))
        return 1 / (1 + np.exp(3.5 - noise - skill * label))

    return scores


def constant(value, step=0):
    return lambda patient, label: np.full(len(label), value + step * patient)


def made_run(name, scores, durations=LONG, *, seizures=True, parts=None, dataset="cohort", **keys):
    """A recording and a fold for each patient. `keys` go into the method's config.

    `seizures` may be a number, so that only the first patients have one.
    """
    tables, facts = [], []
    seizures = len(durations) if seizures is True else seizures
    for number, duration in enumerate(durations):
        spans = ((100, 110 + 5 * number),) if number < seizures else ()
        time = np.arange(duration, dtype=float)
        label = (time >= 100) & (time < spans[0][1]) if spans else time < 0
        columns = {"repeat": 0, "fold": number, "recording": number, "start_s": time}
        columns |= {"end_s": time + 1, "label": label, "score": scores(number, label)}
        tables.append(pd.DataFrame(columns | {"synthetic": False}))
        who = f"p{number}"
        facts.append(
            RecordingFacts(who, who, who, who, 0, duration, spans, parts and parts[number])
        )
    predictions = Predictions.from_codes(pd.concat(tables, ignore_index=True), facts)
    sample = Summary.from_json(SAMPLE.read_text())
    short = name.partition(" ")[0]
    target = f"seizurebench.methods.{short}.Made"
    sample.config["method"] |= {"name": short, "_target_": target, **keys}
    sample.config["dataset"]["name"] = dataset
    counts = {"seizures": int(seizures), "duration_s": sum(durations)}
    summary = replace(
        sample,
        labels=sample.labels | {"method": name, "dataset": dataset},
        leakage="unseen patient",
        data=replace(sample.data, fingerprint=dataset, simulated=False, **counts),
        scorecard=score_predictions(predictions, Alarms()),
    )
    key = f"{name} on {dataset}"
    stored = SimpleNamespace(info=SimpleNamespace(run_id=key), data=SimpleNamespace(tags={}))
    return Run(key, summary, summary.metrics, stored)


def changed(run, **summary):
    return replace(run, summary=replace(run.summary, **summary))


def rows_of(table, by="Method"):
    rows = [dict(zip(table.header, row, strict=True)) for row in table.rows]
    return {getattr(row[by], "bare", row[by]): row for row in rows}
