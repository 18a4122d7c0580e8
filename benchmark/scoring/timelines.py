"""Scores, seizures and alarms over time, thinned to what a chart can show."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from seizurebench.scoring.fold_alarms import FoldAlarms
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.seconds import Stretch

MAX_POINTS = 300


def timelines(
    predictions: Predictions, stretches: Sequence[Stretch], alarms: FoldAlarms
) -> list[dict[str, Any]]:
    """One for each stretch. `percent` is the highest score in each step; times are the file's."""
    found = []
    for stretch in stretches:
        recording = predictions.recordings[stretch.recording]
        origin = recording.offset_s + stretch.start_s
        step = math.ceil(len(stretch.scores) / MAX_POINTS)
        peaks = np.maximum.reduceat(stretch.scores, np.arange(0, len(stretch.scores), step))
        raised = alarms.raised_in(stretch, then_merge_s=step)
        found.append(
            {
                "recording": recording.file,
                "patient": recording.case,
                "start_s": origin,
                "step_s": step,
                "percent": np.rint(100 * peaks).astype(int).tolist(),
                "seizures": [[origin + start, origin + end] for start, end in stretch.seizures],
                "alarms": [[origin + start, origin + end] for start, end in raised],
            }
        )
    return found
