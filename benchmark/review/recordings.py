"""Open a run's recordings again, and tell whether they are still those that it scored."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from seizurebench.config import build
from seizurebench.config.data_sources import JOINED, part_names, part_sections
from seizurebench.config.values import Config
from seizurebench.datasets import bids, folder
from seizurebench.datasets.channel_names import tells_of_the_device
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset, Recording
from seizurebench.datasets.text import some
from seizurebench.engine.caching.cache import Cache, Entry
from seizurebench.engine.caching.fingerprint import Fingerprints
from seizurebench.engine.execution.workers import Workers
from seizurebench.runs.workspace import Workspace
from seizurebench.scoring.predictions import RecordingFacts

PLACES = ("dataset.path=", "dataset.parts=", "dataset.table=", "dataset.marks=")
"""The keys that may say where the data have moved."""
MAX_HASHED_BYTES = 1 << 30
"""Of files whose checksums are not in the cache: a few seconds of reading."""
FEWER_CHANNELS = (
    "The run is from a release that took reference leads and a headset's sensors for EEG. They are "
    "not shown, and without them the samples could not be compared with those that it scored."
)


def where_to(section: Config) -> str:
    """Return the advice on which key to set if a dataset's files have moved."""
    key = "dataset.parts=[DIR,...]" if section.get("_target_") == JOINED else "dataset.path=DIR"
    return f"If the data have moved, say where to with {key}"


def reopened(
    workspace: Workspace, section: Config, moves: Sequence[str], *, whole: bool = False
) -> Dataset:
    """Load a run's dataset again, from the new places in `moves` if there are any.

    `whole` says that the run set nothing aside, as older runs did not even where the signal was
    flat.
    """
    if "_target_" not in section:
        raise InputError(
            "the run's dataset was given as a Python object, so its EEG cannot be read again; "
            "run it from files or from a dataset plugin"
        )
    given = dict(move.removeprefix("dataset.").split("=", 1) for move in moves)
    if unknown := [key for key in given if key not in section]:
        raise InputError(f"the run's dataset has no dataset.{unknown[0]}. {where_to(section)}")
    moved = section | {key: _unquoted(value) for key, value in given.items()}
    try:
        if section["_target_"] != JOINED:
            return workspace.dataset(_uncut(moved) if whole else moved)
        if "parts" in given:
            sections = _moved_parts(workspace, section["parts"], given["parts"])
        else:
            sections = part_sections(workspace.composer, section["parts"], "dataset.parts")
        parts = {k: workspace.dataset(_uncut(v) if whole else v) for k, v in sections.items()}
        return build.build_dataset(moved | {"parts": parts})
    except InputError as error:
        raise InputError(
            f"the run's recordings cannot be opened: {error}\n{where_to(section)}"
        ) from error


def _uncut(section: Config) -> Config:
    is_screened = section["_target_"] in (f"{module.__name__}.load" for module in (bids, folder))
    return section | {"set_aside": False} if is_screened else section


def _unquoted(value: str) -> str:
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] in "'\"" else value


def _moved_parts(workspace: Workspace, before: list[str], given: str) -> dict[str, Config]:
    """Under their old names, with which the run's recordings begin."""
    listed = _unquoted(given).removeprefix("[").removesuffix("]").split(",")
    places = [_unquoted(name.strip()) for name in listed]
    sections, names = part_sections(workspace.composer, places, "dataset.parts"), part_names(before)
    if len(sections) != len(names):
        raise InputError(f"dataset.parts must give the places of {', '.join(names)}, in this order")
    if set(sections) != set(names):
        sections = dict(zip(names, sections.values(), strict=True))
    return {name: sections[name] for name in names}


def still_there(dataset: Dataset, tested: Sequence[RecordingFacts]) -> dict[str, Recording]:
    """The tested recordings that have kept their name and length."""
    now = {recording.name: recording for recording in dataset.recordings}
    return {
        recording.name: now[recording.name]
        for recording in tested
        # Resampling for a method may have cost the last sample.
        if recording.name in now
        and abs(now[recording.name].duration_s - recording.duration_s) < 0.5
    }


def unchanged(
    dataset: Dataset, scored: Sequence[RecordingFacts], fingerprint: str, cache: Cache
) -> bool | None:
    """Whether the samples are those of the run; None if it would take too long to tell."""
    if _unhashed_bytes(dataset, cache) > MAX_HASHED_BYTES:
        return None
    fingerprints = Fingerprints(cache, Workers())
    if fingerprints.dataset(dataset) == fingerprint:
        return True
    # New files and corrected labels leave the scored signal as it was.
    now = still_there(dataset, scored)
    try:
        as_scored = tuple(
            replace(
                now[recording.name],
                patient=recording.patient,
                case=recording.case,
                seizures=(*recording.seizures,),
            )
            for recording in scored
            if recording.name in now
        )
    except InputError:  # A seizure no longer fits into its recording.
        return False
    return fingerprints.dataset(replace(dataset, recordings=as_scored)) == fingerprint


def has_fewer_channels_now(dataset: Dataset) -> bool:
    """Whether signals were dropped that the release before format version 3 may have read."""
    dropped = (re.search(r"dropped (.*): (.*)", note) for note in dataset.notes)
    return any(
        match[2] == "a reference lead" or tells_of_the_device(match[1])
        for match in dropped
        if match
    )


def relabelled(now: dict[str, Recording], tested: Sequence[RecordingFacts]) -> list[str]:
    """A note, if seizures have been marked otherwise since the run."""
    names = [
        recording.name
        for recording in tested
        if recording.name in now and _tenths(now[recording.name]) != _tenths(recording)
    ]
    note = "The seizures of {} have been marked otherwise since the run, whose marks are shown."
    return [note.format(some(names))] if names else []


def _tenths(recording: Recording | RecordingFacts) -> list[float]:
    return [round(time, 1) for seizure in recording.seizures for time in seizure]


class _OnlyKnown(Cache):
    """Stops a checksum from being computed, where the cache does not hold it."""

    def get(self, kind: str, key: str) -> Entry:
        if (entry := super().get(kind, key)) is None:
            raise LookupError(key)
        return entry


def _unhashed_bytes(dataset: Dataset, cache: Cache) -> int:
    files: set[Path] = {
        recording.source.file for recording in dataset.recordings if recording.source.file
    }
    total = 0
    for file in files:
        try:
            Fingerprints(_OnlyKnown(cache.folder), Workers()).files([file])
        except LookupError:
            total += file.stat().st_size
    return total
