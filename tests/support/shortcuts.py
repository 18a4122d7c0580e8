"""Simulated cohorts without samples: sound ones, and ones in which a shortcut was planted."""

from dataclasses import replace

import numpy as np

from seizurebench import Dataset
from seizurebench.datasets.preparation.prepare import Preparation, prepare
from support.blind import unread

LAYOUTS = [(256, ("C3", "C4")), (512, ("C3", "C4", "CZ")), (200, ("C3", "C4", "O1", "O2"))]


def _seizure(random, length_s):
    duration = min(round(random.lognormal(3.5, 0.5)), length_s // 4)
    start = int(random.integers(length_s - duration + 1))
    return start, start + duration


def sound(random, patients=8, files=6, length_s=600, alike=False):
    """Seizures fall anywhere. People differ in their equipment and in how often they have them."""
    recordings = []
    for patient in range(patients):
        rate, channels = LAYOUTS[0 if alike else random.integers(len(LAYOUTS))]
        lengths = length_s * (np.ones(files) if alike else random.uniform(0.5, 1.5, files))
        lengths = (lengths * (1 if alike else random.choice([0.5, 1, 2]))).astype(int).tolist()
        count = 1 + random.poisson(files / 3 * random.lognormal(0, 0 if alike else 1))
        counts = random.multinomial(count, np.divide(lengths, sum(lengths))).clip(0, 4)
        for number, (length, count) in enumerate(zip(lengths, counts, strict=True)):
            seizures = [_seizure(random, length) for _ in range(count)]
            name = f"p{patient}/{number}"
            recordings.append(unread(name, f"p{patient}", length, seizures, rate, channels))
    return Dataset(recordings=recordings)


def _planted(change, share=1):
    """A maker of cohorts in which a share of the files with seizures went through `change`."""

    def make(random, **keys):
        recordings = sound(random, alike=True, **keys).recordings
        return Dataset(
            recordings=[
                change(recording, random)
                if recording.seizures and random.random() < share
                else recording
                for recording in recordings
            ]
        )

    return make


def _remade(recording, **changes):
    return replace(recording, origin=None, **changes)


def _fixed_onset(recording, random):
    start, end = recording.seizures[0]
    return replace(recording, seizures=[(100, min(100 + end - start, recording.duration_s))])


def _cut_short(recording, random):
    length = int(random.integers(100, 200))
    return replace(recording, n_samples=length * 256, seizures=[_seizure(random, length)])


def _other_rate(recording, random):
    return _remade(recording, rate=512, n_samples=2 * recording.n_samples)


def _hidden_by_resampling(random, **keys):
    return prepare(_planted(_other_rate)(random, **keys), Preparation(rate=128))


def _one_class_each(random, patients=8, **keys):
    """Half of the people give seizures, the others background, and only the part differs."""
    recordings = [
        unread(f"p{n}/{k}", f"p{n}", 60, [(0, 60)] * (n % 2), part=("controls", "clinic")[n % 2])
        for n in range(patients)
        for k in range(random.integers(2, 5))
    ]
    return Dataset(recordings=recordings)


def _healthy_controls(random, patients=8, **keys):
    """Sound patients, joined with as many people from elsewhere who have twice their hours."""
    own = sound(random, patients, alike=True, **keys).recordings
    others = [
        replace(
            recording,
            name=f"c{k}{recording.name}",
            file="",
            patient=f"c{recording.patient}",
            seizures=(),
        )
        for recording in own
        for k in range(2)
    ]
    parts = {"clinic": own, "controls": others}
    return Dataset(recordings=[replace(r, part=k) for k, part in parts.items() for r in part])


SHORTCUTS = {
    "onset at a fixed time": _planted(_fixed_onset),
    "the same, in half of the files": _planted(_fixed_onset, 0.5),
    "files with seizures are short": _planted(_cut_short),
    "the same, in half of them": _planted(_cut_short, 0.5),
    "files with seizures have another rate": _planted(_other_rate),
    "the same, hidden by dataset.rate": _hidden_by_resampling,
    "files with seizures have other channels": _planted(
        lambda recording, _: _remade(recording, channels=("F3", "F4"))
    ),
    "seizures follow a gap": _planted(lambda recording, _: _remade(recording, offset_s=900)),
    "each person has one class, by part": _one_class_each,
    "controls from another part": _healthy_controls,
}
