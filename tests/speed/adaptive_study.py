"""Print the figures of docs/methods/adaptive.md.

PYTHONPATH=tests python tests/speed/adaptive_study.py DATA
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from seizurebench.datasets import bids, folder, joined
from seizurebench.datasets.preparation.prepare import Preparation
from seizurebench.engine.cache import Cache
from seizurebench.engine.choices import choose
from seizurebench.engine.evaluation import Bench
from seizurebench.engine.planning import training_plan
from seizurebench.engine.workers import Workers
from seizurebench.models.model import Model
from seizurebench.scoring.alarms import Alarms
from seizurebench.scoring.events import count_events
from seizurebench.scoring.seconds import mean_by_second
from support.electrode_faults import FAULTS, with_faults
from support.trials import method_named, with_samples

PARTS = ("chbmit-clips", "chbmit-seizures", "siena-clips", "resting")
DESIGN = {
    *(f"chb{number:02}" for number in (1, 3, 5, 7, 9, 13, 15, 17)),
    *(f"PN{number:02}" for number in (0, 3, 6, 9)),
    *(f"rest{number:02}" for number in range(1, 62, 4)),
}
IN_LONG = {"chb01", "PN00"}
BUDGET = Alarms(budget_per_day=12)
METHOD = method_named("adaptive").model_copy(update={"trees": 100})


def counter(method, dataset, bench):
    """Train as `seizurebench train` does with a budget, and count events in recordings."""
    (choice,) = choose([training_plan(method, dataset, 0)], BUDGET, bench).by_fold.values()
    model = Model.train(method, dataset, Preparation(), 0, bench)

    def count(recording):
        spans, scores = model.score(recording)
        seconds = mean_by_second(spans.start_s, spans.end_s, scores, recording.duration_s)[1]
        alarms = choice.alarms.alarms.raised_by(seconds)
        return count_events(recording.seizures, alarms, recording.duration_s)

    return lambda recordings: pd.DataFrame(map(count, recordings)).sum()


def faults_and_long_recordings(method, dataset, data, bench):
    resting = [r for r in dataset.recordings if r.part == "resting" and r.patient not in DESIGN]
    unseen = IN_LONG | {each.patient for each in resting}
    training = tuple(each for each in dataset.recordings if each.patient not in unseen)
    count = counter(method, replace(dataset, recordings=training), bench)
    yield {"test": "long", **count(folder.load(data / "long").recordings)}
    raw = folder.load(data / "chbmit-raw").recordings
    yield {"test": "chbmit-raw, chb01", **count(each for each in raw if "chb01" in each.name)}
    for names in [(), *zip(FAULTS), FAULTS]:
        spoiled = (
            with_samples(each, with_faults(each.read(), each.rate, names, seed))
            for seed, each in enumerate(resting)
        )
        yield {"test": "+".join(("resting", *names)), **count(spoiled)}


def show(title, rows):
    print(title, pd.DataFrame(rows).round(3).to_string(index=False), sep="\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"holds {', '.join(PARTS)}, long and chbmit-raw")
    data = parser.parse_args().data
    dataset = joined.load({name: bids.load(data / name) for name in PARTS})
    with tempfile.TemporaryDirectory() as cache:
        bench = Bench(Cache(Path(cache)), Workers())
        show("Faults", faults_and_long_recordings(METHOD, dataset, data, bench))
