"""Clips whose onset no longer lies at one time."""

from dataclasses import replace

import numpy as np

from seizurebench.datasets.intervals import clip_intervals
from seizurebench.datasets.preparation.epochs import ExcerptSource

KEPT_S = 5


def with_lead_in_cut(dataset, seed):
    """Each clip without a random stretch of its start. At least `KEPT_S` precede the onset."""
    random = np.random.default_rng(seed)
    clips = []
    for clip in dataset.recordings:
        cut_s = int(random.integers(0, int(clip.seizures[0][0]) - KEPT_S, endpoint=True))
        first = round(cut_s * clip.rate)
        length = clip.n_samples - first
        source = ExcerptSource(clip.source, first, length)
        seizures = clip_intervals(clip.seizures, cut_s, clip.duration_s)
        clips.append(replace(clip, source=source, n_samples=length, seizures=seizures))
    return replace(dataset, recordings=tuple(clips))
