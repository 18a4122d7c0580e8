"""Make predictions of a pack's columns, if they agree with themselves and can be scored in time."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import clip_intervals, merge_intervals
from seizurebench.datasets.recording import seizure_labels
from seizurebench.scoring.alarm_settings import Alarms
from seizurebench.scoring.predictions import FoldChoice, Predictions, RecordingFacts
from seizurebench.scoring.seconds import groups_of
from seizurebench.sharing.pack_file import MAX_FOLDS, Entry

MAX_SEIZURES = 20_000
MAX_SMOOTH_S = 3_600
MAX_STEPS = 2e9
"""Each seizure is held against each second and each example of its recording."""
MAX_HELD_S, MAX_HELD_IN_ONE_S = 1e9, 5e7
"""The examples' lengths summed, in a run and in one recording: scoring spreads them out so."""


def checked_predictions(entry: Entry, table: pd.DataFrame) -> Predictions:
    """Make predictions of a packed run, or raise `InputError` with their first fault.

    `table` is as `pack_file.table_of` gives it.
    """
    recordings = [RecordingFacts(**dict(recording)) for recording in entry.recordings]
    names = {recording.name for recording in recordings}
    _require(len(names) == len(recordings), "two recordings have one name")
    for recording in recordings:
        times = [
            0,
            *(time for seizure in recording.seizures for time in seizure),
            recording.duration_s + 1e-6,
        ]
        is_sound = all(a <= b for a, b in pairwise(times)) and all(
            a < b for a, b in recording.seizures
        )
        _require(is_sound, f"the seizures of {recording.name} overlap, or lie outside it")
    _check_rows(table, recordings, entry.repeats)
    _check_size(table, recordings)
    _check_labels(table, recordings)

    choices = [FoldChoice.from_json(choice.model_dump()) for choice in entry.choices]
    alarms = [choice.alarms for choice in entry.choices if choice.alarms]
    alarms.append(Alarms.model_validate(entry.config.get("alarms")))
    _require(
        all(alarm.smooth_s <= MAX_SMOOTH_S for alarm in alarms),
        f"alarms.smooth_s is beyond the limit of {MAX_SMOOTH_S} s",
    )
    _require(
        len(entry.delivered) in (0, int(table["repeat"].max()) + 1),
        "a repeat lacks its delivered alarms",
    )
    delivered = [
        {
            recording.name: merge_intervals(
                clip_intervals(own[recording.name], 0, recording.duration_s)
            )
            for recording in recordings
            if recording.name in own
        }
        for own in entry.delivered
    ]
    predictions = Predictions.from_codes(
        table, recordings, is_detector=entry.is_detector, segments=entry.segments
    )
    return replace(predictions, choices=choices, delivered=delivered)


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise InputError(fault)


def _check_rows(table: pd.DataFrame, recordings: list[RecordingFacts], repeats: int) -> None:
    counts = {"repeat": repeats, "fold": MAX_FOLDS, "recording": len(recordings)}
    for name, count in counts.items():
        _require(
            table[name].between(0, count - 1).all(), f"a {name} is not one of 0 to {count - 1}"
        )
    _require(table["score"].between(0, 1).all(), "a score is not between 0 and 1")
    start, end, synthetic = (table[name].to_numpy() for name in ("start_s", "end_s", "synthetic"))
    duration = np.array([recording.duration_s for recording in recordings])[table["recording"]]
    inside = (start >= 0) & (start < end) & (end <= duration + 1e-3)
    timeless = np.isnan(start) & np.isnan(end)
    _require(np.where(synthetic, timeless, inside).all(), "an example lies outside its recording")


def _check_size(table: pd.DataFrame, recordings: list[RecordingFacts]) -> None:
    repeats = int(table["repeat"].max()) + 1
    seconds = repeats * np.array([recording.duration_s for recording in recordings])
    seizures = np.array([len(recording.seizures) for recording in recordings])
    codes, size = table["recording"].to_numpy(), len(recordings)
    steps = seizures @ (seconds + np.bincount(codes, minlength=size))
    held = np.bincount(codes, (table["end_s"] - table["start_s"]).fillna(0))
    folds = repeats * (int(table["fold"].max()) + 1)
    within = {
        "seizures": seizures.sum() <= MAX_SEIZURES and steps <= MAX_STEPS,
        "overlapping examples": held.sum() <= MAX_HELD_S and held.max() <= MAX_HELD_IN_ONE_S,
        "folds": folds <= MAX_FOLDS and folds * seconds.max() / repeats <= MAX_STEPS,
    }
    for what, holds in within.items():
        _require(holds, f"it has too many {what} to be scored")


def _check_labels(table: pd.DataFrame, recordings: list[RecordingFacts]) -> None:
    real = table[~table["synthetic"]]
    start, end, label = (real[name].to_numpy() for name in ("start_s", "end_s", "label"))
    for number, rows in groups_of(real["recording"].to_numpy()):
        own = recordings[number]
        expected = seizure_labels(start[rows], end[rows], own.seizures)
        _require(
            (label[rows] == expected).all(), f"the labels of {own.name} contradict its seizures"
        )
