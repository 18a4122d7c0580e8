"""Split a packed run's recordings again, to see what its protocol must have tested.

A plan needs only durations and seizures, so this works without any EEG.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset, Recording, Source
from seizurebench.engine.outcome import fold_numbers
from seizurebench.engine.planning.audit import audit
from seizurebench.engine.planning.plan import Plan, make_plan
from seizurebench.engine.planning.protocols import Protocol
from seizurebench.methods.base import Method
from seizurebench.methods.signal import Floats, Indices
from seizurebench.report.analysis.runs import HONESTY
from seizurebench.scoring.leakage import LATER, LEAKY, UNSEEN_PATIENT, UNSEEN_RECORDING, level
from seizurebench.scoring.predictions import FoldChoice, Predictions, RecordingFacts
from seizurebench.scoring.seconds import held_seconds, whole_seconds
from seizurebench.sharing.pack_file import MAX_ROWS

_TICKS = 2.0**30
"""As a sampling rate, it keeps any duration to a nanosecond."""
_MAX_GRIDS, _MAX_FOLD_PAIRS, _MAX_FOLD_ROWS = 50, 5e7, 1e10
"""The plans take time in proportion to these."""
_Fold = tuple[int, int]
"""A repeat, and a fold's number within it."""


class _Grid(NamedTuple):
    window_s: float
    stride_s: float


class _Windows(Method):
    is_trained_here: bool

    @property
    def trains(self) -> bool:
        return self.is_trained_here


def replayed(
    predictions: Predictions,
    protocol: Protocol,
    seed: int,
    *,
    external: bool,
    stride_s: object = None,
) -> tuple[str | None, str]:
    """Check packed predictions against the splits that their protocol would make.

    It returns how they depart from the protocol, if they do, and the best leakage level that the
    protocol and their folds allow. `stride_s` is the one that the run's config states.
    """
    shown = _level_of_folds(predictions, protocol)
    if not predictions.is_detector:
        return None, shown  # Its examples depend on the channels, which a pack does not list.
    table = predictions.table.assign(recording=predictions.codes)
    ours = _on_one_clock(predictions, table)
    if ours.dropna().duplicated(["repeat", "start_s"]).any():
        return "it tests some examples twice", shown
    is_one_model = external and not ours["fold"].any()
    if is_one_model and _tests_every_second(predictions, ours, protocol):
        return None, shown
    fault: str | None = "its protocol cannot be applied to its recordings"
    grids = _grids(table, predictions.choices, stride_s)
    if not _is_affordable(predictions, protocol, grids):
        return fault, shown
    for trains in (False, True) if external else (True,):
        try:
            plans = {grid: _plan(predictions, protocol, seed, grid, trains) for grid in grids}
        except InputError:
            continue
        for plan in plans.values():
            people = [
                [recording.name for recording in cohort.examples.recordings]
                for cohort in plan.cohorts
            ]
            shown = max(shown, level(audit(plan, people)), key=HONESTY.index)
        grid_of = {fold: grid for grid, folds in grids.items() for fold in folds}
        theirs = _on_one_clock(predictions, _planned_rows(predictions, plans, grid_of))
        if not (fault := _first_difference(predictions, ours, theirs, is_one_model)):
            break
    return fault, shown


def datasets_of(predictions: Predictions, protocol: Protocol) -> tuple[Dataset, Dataset | None]:
    """The scored data, and those that a cross-dataset protocol trained on, without signal."""
    recordings = tuple(map(_without_signal, predictions.recordings))
    training = None
    if protocol.scheme == "cross":
        first = int(predictions.codes[~predictions.table["synthetic"]].min())
        training, recordings = Dataset(recordings=recordings[:first]), recordings[first:]
    return Dataset(recordings=recordings, segments=predictions.segments), training


def _level_of_folds(predictions: Predictions, protocol: Protocol) -> str:
    """What spans two folds was trained on in one and tested in the other."""
    table = predictions.table.assign(recording=predictions.codes)
    tested = table[["repeat", "fold", "recording"]].drop_duplicates()
    owners = [predictions.recordings[number] for number in tested["recording"]]

    def spans_folds(by: str) -> bool:
        owner = np.array([getattr(owner, by) for owner in owners], dtype=object)
        return bool((tested.groupby(["repeat", owner])["fold"].nunique() > 1).any())

    if spans_folds("file"):
        return LATER if protocol.scheme == "forward" else LEAKY
    is_shuffled = protocol.scheme in ("kfold", "leave_one_out", "holdout")
    if is_shuffled and protocol.unit == "example" and not predictions.segments:
        return LEAKY
    if protocol.per_patient or not all(owner.patient for owner in owners) or spans_folds("patient"):
        return UNSEEN_RECORDING
    return UNSEEN_PATIENT


def _plan(
    predictions: Predictions, protocol: Protocol, seed: int, grid: _Grid, trains: bool
) -> Plan:
    dataset, training = datasets_of(predictions, protocol)
    # The recordings are those that were scored, so any epochs are cut already.
    uncut = protocol.model_copy(update={"epochs": False})
    method = _Windows(window_s=grid.window_s, stride_s=grid.stride_s, is_trained_here=trains)
    return make_plan(method, dataset, uncut, seed, training)


def _without_signal(facts: RecordingFacts) -> Recording:
    keys = {key: getattr(facts, key) for key in ("name", "file", "patient", "case", "offset_s")}
    return Recording(
        source=cast(Source, None), rate=_TICKS, channels=("none",), seizures=tuple(facts.seizures),
        n_samples=round(facts.duration_s * _TICKS), **keys,
    )  # fmt: skip


def _grids(
    table: pd.DataFrame, choices: Sequence[FoldChoice], stride_s: object
) -> dict[_Grid, list[_Fold]]:
    """The folds that have each grid. There are several only where `tune` chose the windows."""
    chosen = {(choice.repeat, choice.fold): choice.settings for choice in choices}
    alike = defaultdict(list)
    real = table.dropna(subset="start_s")
    rows_of = cast(dict[_Fold, Indices], real.groupby(["repeat", "fold"]).indices)
    for fold in rows_of:
        own = chosen.get(fold, {})
        stated = (own.get("window_s"), own.get("stride_s", stride_s))
        alike[tuple(length if isinstance(length, int | float) else 0 for length in stated)].append(
            fold
        )
    grids: dict[_Grid, list[_Fold]] = defaultdict(list)
    for (_, stated_s), folds in alike.items():
        rows = np.concatenate([rows_of[fold] for fold in folds])
        grids[_grid(real.iloc[rows], stated_s)] += folds
    return grids


def _grid(table: pd.DataFrame, stated_s: float) -> _Grid:
    """A stride that skips signal is taken for missing rows, unless it is the stated one."""
    window_s = round(float((table["end_s"] - table["start_s"]).min()), 9)
    starts = table[["recording", "start_s"]].drop_duplicates().sort_values(["recording", "start_s"])
    codes, steps = starts["recording"].to_numpy(), np.diff(starts["start_s"])
    # A recording's last window is moved to its end, so its step is no stride.
    steps = steps[:-1][codes[:-2] == codes[2:]]
    stride_s = float(steps[steps < steps.min() + 1e-6].mean()) if len(steps) else stated_s
    stride_s = min(stride_s or window_s, max(window_s, stated_s))
    return _Grid(max(window_s, 1e-3), max(stride_s, 1e-3))


def _is_affordable(predictions: Predictions, protocol: Protocol, grids: Collection[_Grid]) -> bool:
    recordings = predictions.recordings
    seconds = sum(recording.duration_s for recording in recordings)
    rows = sum(protocol.repeats * seconds / grid.stride_s for grid in grids)
    units = {
        "patient": len({recording.patient for recording in recordings}),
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
        and len(grids) <= _MAX_GRIDS
        # One tiny window must not make a small file ask for a huge plan.
        and rows / len(grids) <= 3 * protocol.repeats * seconds + 20 * len(predictions.table)
        and rows <= 2 * MAX_ROWS
        and len(grids) * protocol.repeats * folds**2 <= _MAX_FOLD_PAIRS
        and folds * rows <= _MAX_FOLD_ROWS
    )


def _planned_rows(
    predictions: Predictions, plans: Mapping[_Grid, Plan], grid_of: Mapping[_Fold, _Grid]
) -> pd.DataFrame:
    """Each fold from the plan of its grid. One that the run lacks comes from the first plan."""
    position = {recording.name: number for number, recording in enumerate(predictions.recordings)}
    first = next(iter(plans))
    return pd.concat(
        rows.assign(repeat=fold[0], fold=fold[1], end_s=rows["start_s"] + grid.window_s)
        for grid, plan in plans.items()
        for fold, rows in _tested_rows(plan, position)
        if grid_of.get(fold, first) == grid
    ).reset_index(drop=True)


def _tested_rows(plan: Plan, position: Mapping[str, int]) -> Iterator[tuple[_Fold, pd.DataFrame]]:
    numbers = fold_numbers(plan)
    for number, cohort in enumerate(plan.cohorts):
        examples = cohort.examples
        start = np.concatenate([spans.start_s for spans in examples.spans])
        codes = examples.spread([position[recording.name] for recording in examples.recordings])
        start = np.append(start, np.full(examples.n_synthetic, np.nan))
        codes = np.pad(codes, (0, examples.n_synthetic))
        for repeat, partition in enumerate(cohort.partitions):
            for fold in partition.folds:
                rows = partition.rows(fold.test)
                table = pd.DataFrame({"recording": codes[rows], "start_s": start[rows]})
                yield (repeat, numbers[number, repeat, tuple(fold.test)]), table


def _origins(predictions: Predictions) -> Floats:
    return np.cumsum(
        [0.0, *(whole_seconds(recording.duration_s) for recording in predictions.recordings)]
    )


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


def _first_difference(
    predictions: Predictions, ours: pd.DataFrame, theirs: pd.DataFrame, is_one_model: bool
) -> str | None:
    tested, due = _seconds(predictions, ours), _seconds(predictions, theirs)
    if missing := int((due & ~tested).sum()):
        return f"it lacks {missing} s that its protocol tests"
    if extra := int((tested & ~due).sum()):
        return f"it holds {extra} s that its protocol does not test"
    if len(ours) != len(theirs) and not predictions.segments:  # A method may take those whole.
        return f"it has {len(ours)} examples, where its protocol tests {len(theirs)}"
    left, right = (
        table.dropna().astype({"repeat": int}).sort_values("start_s") for table in (ours, theirs)
    )
    both = pd.merge_asof(
        left, right, on="start_s", by="repeat", direction="nearest", tolerance=2e-4
    )
    if both["fold_y"].isna().any():
        return "its examples are not those that its window and stride give"
    pairs = both[["repeat", "fold_x", "fold_y"]].drop_duplicates()
    is_split = pairs.duplicated(["repeat", "fold_y"]).any()
    is_merged = pairs.duplicated(["repeat", "fold_x"]).any() and not is_one_model
    return "its folds are not those of its protocol" if is_split or is_merged else None
