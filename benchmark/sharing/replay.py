"""Split a packed run's recordings again, to see what its protocol must have tested.

A plan needs only durations and seizures, so this works without any EEG.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import cast

import numpy as np
import pandas as pd

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset, Recording, Source
from seizurebench.engine.audit import audit
from seizurebench.engine.outcome import fold_numbers
from seizurebench.engine.plan import Plan
from seizurebench.engine.planning import make_plan
from seizurebench.engine.protocol import Protocol
from seizurebench.methods.base import Method
from seizurebench.methods.signal import Floats
from seizurebench.report.analysis.runs import HONESTY
from seizurebench.scoring.leakage import LATER, LEAKY, UNSEEN_PATIENT, UNSEEN_RECORDING, level
from seizurebench.scoring.predictions import Predictions, RecordingFacts
from seizurebench.scoring.seconds import held_seconds, whole_seconds
from seizurebench.sharing.manifest import MAX_ROWS

_TICKS = 2.0**30
"""As a sampling rate, it keeps any duration to a nanosecond."""
_MAX_FOLD_PAIRS, _MAX_FOLD_ROWS = 5e7, 1e10
"""A plan takes time in proportion to these."""


class _Windows(Method):
    is_trained_here: bool

    @property
    def trains(self) -> bool:
        return self.is_trained_here


def replayed(
    predictions: Predictions, protocol: Protocol, seed: int, *, external: bool
) -> tuple[str | None, str]:
    """How the predictions depart from the protocol, if they do, and the best leakage level that
    the protocol and their folds allow."""
    shown = _level_of_folds(predictions, protocol)
    if not predictions.is_detector:
        return None, shown  # Such a run is in no ranking.
    ours = _on_one_clock(predictions, predictions.table.assign(recording=predictions.codes))
    if ours.dropna().duplicated(["repeat", "start_s"]).any():
        return "it tests some examples twice", shown
    is_one_model = external and not ours["fold"].any()
    if is_one_model and _tests_every_second(predictions, ours, protocol):
        return None, shown
    fault: str | None = "its protocol cannot be applied to its recordings"
    for plan in _plans(predictions, protocol, seed, external):
        people = [[each.name for each in scope.examples.recordings] for scope in plan.scopes]
        shown = max(shown, level(audit(plan, people)), key=HONESTY.index)
        theirs = _on_one_clock(predictions, _planned_rows(predictions, plan))
        if not (fault := _departure(predictions, ours, theirs, is_one_model)):
            break
    return fault, shown


def _level_of_folds(predictions: Predictions, protocol: Protocol) -> str:
    """What spans two folds was trained on in one and tested in the other."""
    table = predictions.table.assign(recording=predictions.codes)
    tested = table[["repeat", "fold", "recording"]].drop_duplicates()
    owners = [predictions.recordings[number] for number in tested["recording"]]

    def spans_folds(by: str) -> bool:
        owner = np.array([getattr(each, by) for each in owners], dtype=object)
        return bool((tested.groupby(["repeat", owner])["fold"].nunique() > 1).any())

    if spans_folds("file"):
        return LATER if protocol.scheme == "forward" else LEAKY
    is_shuffled = protocol.scheme in ("kfold", "leave_one_out", "holdout")
    if is_shuffled and protocol.unit == "example" and not predictions.segments:
        return LEAKY
    if protocol.per_patient or not all(each.patient for each in owners) or spans_folds("patient"):
        return UNSEEN_RECORDING
    return UNSEEN_PATIENT


def _plans(
    predictions: Predictions, protocol: Protocol, seed: int, external: bool
) -> Iterator[Plan]:
    window_s, stride_s = _grid(predictions)
    if not _is_affordable(predictions, protocol, stride_s):
        return
    recordings = [_without_signal(each) for each in predictions.recordings]
    training = None
    if protocol.scheme == "cross":
        first = int(predictions.codes[~predictions.table["synthetic"]].min())
        training, recordings = Dataset(recordings=tuple(recordings[:first])), recordings[first:]
    dataset = Dataset(recordings=tuple(recordings), segments=predictions.segments)
    # The recordings are those that were scored, so any epochs are cut already.
    uncut = protocol.model_copy(update={"epochs": False})
    for trains in (False, True) if external else (True,):
        method = _Windows(window_s=window_s, stride_s=stride_s, is_trained_here=trains)
        with suppress(InputError):
            yield make_plan(method, dataset, uncut, seed, training)


def _without_signal(facts: RecordingFacts) -> Recording:
    keys = {key: getattr(facts, key) for key in ("name", "file", "patient", "case", "offset_s")}
    return Recording(
        source=cast(Source, None), rate=_TICKS, channels=("none",), seizures=tuple(facts.seizures),
        n_samples=round(facts.duration_s * _TICKS), **keys,
    )  # fmt: skip


def _grid(predictions: Predictions) -> tuple[float, float]:
    """The window and the stride. A stride that would skip signal is taken for missing rows."""
    table = predictions.table.assign(recording=predictions.codes).dropna(subset="start_s")
    window_s = round(float((table["end_s"] - table["start_s"]).min()), 9)
    starts = table[["recording", "start_s"]].drop_duplicates().sort_values(["recording", "start_s"])
    codes, steps = starts["recording"].to_numpy(), np.diff(starts["start_s"])
    # A recording's last window is moved to its end, so its step is no stride.
    steps = steps[:-1][codes[:-2] == codes[2:]]
    stride_s = steps[steps < steps.min() + 1e-6].mean() if len(steps) else window_s
    return max(window_s, 1e-3), max(min(float(stride_s), window_s), 1e-3)


def _is_affordable(predictions: Predictions, protocol: Protocol, stride_s: float) -> bool:
    recordings = predictions.recordings
    seconds = sum(each.duration_s for each in recordings)
    rows = protocol.repeats * seconds / stride_s
    units = {
        "patient": len({each.patient for each in recordings}),
        "recording": len(recordings),
        "example": len(recordings) if predictions.segments else seconds,
    }
    folds = {
        "kfold": protocol.folds,
        "leave_one_out": units[protocol.unit],
        "forward": seconds / protocol.step_s,
    }.get(protocol.scheme, 1)
    return (
        protocol.repeats == predictions.table["repeat"].max() + 1
        # One tiny window must not make a small file ask for a huge plan.
        and rows <= min(2 * MAX_ROWS, 3 * protocol.repeats * seconds + 20 * len(predictions.table))
        and protocol.repeats * folds**2 <= _MAX_FOLD_PAIRS
        and folds * rows <= _MAX_FOLD_ROWS
    )


def _planned_rows(predictions: Predictions, plan: Plan) -> pd.DataFrame:
    position = {each.name: number for number, each in enumerate(predictions.recordings)}
    tables, keys = [], fold_numbers(plan)
    for number, scope in enumerate(plan.scopes):
        examples = scope.examples
        start = np.concatenate([each.start_s for each in examples.spans])
        codes = examples.spread([position[each.name] for each in examples.recordings])
        start = np.append(start, np.full(examples.n_synthetic, np.nan))
        codes = np.pad(codes, (0, examples.n_synthetic))
        for repeat, partition in enumerate(scope.partitions):
            for fold in partition.folds:
                rows = partition.rows(fold.test)
                columns = {"repeat": repeat, "fold": keys[number, repeat, tuple(fold.test)]}
                tables.append(
                    pd.DataFrame(columns | {"recording": codes[rows], "start_s": start[rows]})
                )
    table = pd.concat(tables, ignore_index=True)
    return table.assign(end_s=table["start_s"] + plan.method.window_s)


def _origins(predictions: Predictions) -> Floats:
    return np.cumsum([0.0, *(whole_seconds(each.duration_s) for each in predictions.recordings)])


def _on_one_clock(predictions: Predictions, table: pd.DataFrame) -> pd.DataFrame:
    """With the recordings' whole seconds laid end to end."""
    origins, codes = _origins(predictions), table["recording"].to_numpy()
    start = (table["start_s"] + origins[codes]).round(4)
    end = np.minimum(table["end_s"] + origins[codes], origins[codes + 1])
    return table[["repeat", "fold"]].assign(start_s=start, end_s=end)


def _seconds(predictions: Predictions, rows: pd.DataFrame) -> np.ndarray:
    """Whether each second is tested, one repeat after the other."""
    rows, size = rows.dropna(), int(_origins(predictions)[-1])
    first, stop = held_seconds(rows["start_s"].to_numpy(), rows["end_s"].to_numpy())
    first, shift = np.minimum(first, size), rows["repeat"].to_numpy().astype(np.int64) * size
    total = size * (int(predictions.table["repeat"].max()) + 1)
    opened, closed = (
        np.bincount(shift + edge, minlength=total + 1) for edge in (first, np.maximum(stop, first))
    )
    return np.cumsum(opened - closed)[:total] > 0


def _tests_every_second(predictions: Predictions, ours: pd.DataFrame, protocol: Protocol) -> bool:
    """Another tool's files are scored so, without a plan, where the protocol tests everything."""
    return protocol.scheme in ("kfold", "leave_one_out") and bool(_seconds(predictions, ours).all())


def _departure(
    predictions: Predictions, ours: pd.DataFrame, theirs: pd.DataFrame, is_one_model: bool
) -> str | None:
    tested, due = _seconds(predictions, ours), _seconds(predictions, theirs)
    if missing := int((due & ~tested).sum()):
        return f"it lacks {missing} s that its protocol tests"
    if extra := int((tested & ~due).sum()):
        return f"it holds {extra} s that its protocol does not test"
    # A method may take a segment whole, and under `tune` each fold has windows of its own.
    has_one_grid = not (predictions.segments or any(c.settings for c in predictions.choices))
    if has_one_grid and len(ours) != len(theirs):
        return f"it has {len(ours)} examples, where its protocol tests {len(theirs)}"
    both = ours.dropna().merge(theirs.dropna(), on=["repeat", "start_s"])
    pairs = both[["repeat", "fold_x", "fold_y"]].drop_duplicates()
    is_split = pairs.duplicated(["repeat", "fold_y"]).any()
    is_merged = pairs.duplicated(["repeat", "fold_x"]).any() and not is_one_model
    return "its folds are not those of its protocol" if is_split or is_merged else None
