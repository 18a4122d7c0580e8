"""Which seconds a run was tested on. Runs are comparable only if those are the same."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seizurebench.methods.signal import Floats, Indices
from seizurebench.scoring.predictions import Predictions
from seizurebench.scoring.seconds import groups_of, held_seconds, whole_seconds

MAX_STRAY_SHARE = 0.01
"""Of the tested seconds, away from any edge: a quota's end drifts by the edges before it."""
MAX_SHORT_SHARE = 0.5
"""Of the tested seconds, in recordings that are too short for the other run's window."""
MAX_SKIPPED_S = 2
"""Between two windows. Longer gaps could hide a seizure, which would then not count as missed."""
TOO_SHORT = "shorter than the method's window"
"""Why such a recording is left out."""


def tested_seconds(predictions: Predictions) -> dict[str, Any]:
    """The seconds that any repeat tested, in a form that JSON can hold.

    `recordings` gives each tested one's duration, its number of seizures, and then the bounds of
    its tested stretches. A shuffled split has too many stretches to list, so its recordings count
    as whole, and `draw` is a digest of the seconds that were drawn from them.
    """
    table, codes = predictions.table, predictions.codes
    start, end = table["start_s"].to_numpy(), table["end_s"].to_numpy()
    real = np.flatnonzero(~np.isnan(start))
    rows_of = {number: real[rows] for number, rows in groups_of(codes[real])}
    # A recording's last window is moved to its end, so its step is no stride.
    steps = (np.diff(np.unique(start[rows]))[:-1] for rows in rows_of.values())
    stride = float(min((step.min() for step in steps if len(step)), default=0))
    # Splits that are not shuffled break a recording only at a seizure or between two folds.
    expected_gaps = table["fold"].nunique()
    digest, gaps, recordings = hashlib.sha256(), 0, {}
    for number, rows in sorted(rows_of.items(), key=lambda at: predictions.recordings[at[0]].name):
        facts = predictions.recordings[number]
        seconds = whole_seconds(facts.duration_s)
        bounds = _bounds(start[rows], end[rows], seconds)
        digest.update(f"{facts.name}{bounds.tolist()}".encode(errors="backslashreplace"))
        gaps += _gaps(bounds)
        expected_gaps += len(facts.seizures)
        reach = np.maximum(end[rows], start[rows] + stride)
        bridged = _bounds(start[rows], reach, seconds) if (reach > end[rows]).any() else bounds
        recordings[facts.name] = [seconds, len(facts.seizures), *bridged.tolist()]
    if sum(_gaps(recording[2:]) for recording in recordings.values()) > expected_gaps:
        recordings = {
            name: [*recording[:2], 0, recording[0]] for name, recording in recordings.items()
        }
    return {
        "window_s": round(float((end - start)[real].min()), 2) if len(real) else 0.0,
        "stride_s": round(stride, 2),
        "draw": digest.hexdigest()[:16] if gaps > expected_gaps else None,
        "recordings": recordings,
    }


def same_seconds(a: Mapping[str, Any], b: Mapping[str, Any]) -> bool:
    """Whether two results of `tested_seconds` differ only by what windows and strides explain."""
    if (a["window_s"], a["stride_s"]) == (b["window_s"], b["stride_s"]):
        if a["draw"] != b["draw"]:
            return False
    elif any(grid["stride_s"] - grid["window_s"] > MAX_SKIPPED_S for grid in (a, b)):
        return False
    edge_s = max(grid["window_s"] + grid["stride_s"] for grid in (a, b))
    return _within(a, b, edge_s) and _within(b, a, edge_s)


def _within(ours: Mapping[str, Any], theirs: Mapping[str, Any], edge_s: float) -> bool:
    total = stray = short = 0.0
    for name, (seconds, _, *bounds) in ours["recordings"].items():
        tested = sum(bounds[1::2]) - sum(bounds[::2])
        total += tested
        if name in theirs["recordings"]:
            stray += _beyond(bounds, theirs["recordings"][name][2:], edge_s)
        elif seconds + 1 <= np.ceil(theirs["window_s"]):
            short += tested
        elif 2 * tested > seconds:
            return False
        else:
            stray += max(tested - edge_s, 0)
    return stray <= MAX_STRAY_SHARE * total and short <= MAX_SHORT_SHARE * total


def _beyond(ours: Sequence[int], theirs: Sequence[int], edge_s: float) -> float:
    """How many of our seconds lie further than `edge_s` from all of theirs."""
    opens = np.array([-np.inf, *theirs[1::2]]) + edge_s
    closes = np.array([*theirs[::2], np.inf]) - edge_s
    overlap = np.minimum.outer(ours[1::2], closes) - np.maximum.outer(ours[::2], opens)
    return float(overlap.clip(0).sum())


def _bounds(start_s: Floats, end_s: Floats, seconds: int) -> Indices:
    """Where each stretch of seconds whose midpoint some example holds begins and ends."""
    first, stop = held_seconds(start_s, end_s)
    first = first.clip(0, seconds)
    stop = stop.clip(first, seconds)
    change = np.bincount(first, minlength=seconds + 1) - np.bincount(stop, minlength=seconds + 1)
    return np.flatnonzero(np.diff(np.cumsum(change) > 0, prepend=False))


def _gaps(bounds: Sequence[int] | Indices) -> int:
    return max(len(bounds) // 2 - 1, 0)
