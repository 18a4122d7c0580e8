"""Read another tool's events.tsv files as predictions on the 1 s grid."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from seizurebench.datasets.edf import SUFFIXES
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.detections import read_detections
from seizurebench.datasets.recording import Dataset, clip_intervals, merge_intervals, seizure_labels
from seizurebench.scoring.predictions import Predictions, RecordingFacts
from seizurebench.scoring.samples import mask_of
from seizurebench.scoring.seconds import groups_of, whole_seconds


def every_second(dataset: Dataset) -> Predictions:
    """An unscored example for each whole second of the dataset."""
    tables = []
    for number, recording in enumerate(dataset.recordings):
        start = np.arange(whole_seconds(recording.duration_s), dtype=np.float64)
        label = seizure_labels(start, start + 1, recording.seizures)
        columns = {"repeat": 0, "fold": 0, "recording": number, "start_s": start}
        tables.append(pd.DataFrame(columns | {"end_s": start + 1, "label": label, "score": 0.0}))
    table = pd.concat(tables, ignore_index=True).assign(synthetic=False)
    facts = [RecordingFacts.of(each) for each in dataset.recordings]
    return Predictions.from_codes(table, facts, segments=dataset.segments)


def with_external_scores(
    grid: Predictions, folder: Path, *, allow_missing: bool = False
) -> Predictions:
    """Replace the scores of 1 s examples: 1 within the tool's seizures, else 0."""
    ends: dict[str, float] = defaultdict(float)
    for each in grid.recordings:
        ends[each.file] = max(ends[each.file], each.offset_s + each.duration_s)
    files = _find(folder, _tested_files(grid), allow_missing)
    events = {name: read_detections(path, ends[name]) for name, path in files.items()}
    scores, start_s = np.zeros(len(grid.table)), grid.table["start_s"].to_numpy()
    delivered = {}
    for number, rows in groups_of(grid.codes):
        recording = grid.recordings[number]
        first, last = recording.offset_s, recording.offset_s + recording.duration_s
        alarms = clip_intervals(events.get(recording.file, ()), first, last)
        delivered[recording.name] = merge_intervals(alarms)
        mask = mask_of(alarms, math.ceil(recording.duration_s))
        scores[rows] = mask[(start_s[rows] + 0.5).astype(np.int64)]
    repeats = int(grid.table["repeat"].max()) + 1
    return replace(grid, table=grid.table.assign(score=scores), delivered=[delivered] * repeats)


def missing_files(grid: Predictions, folder: Path) -> list[str]:
    """The tested recordings for which the tool wrote nothing."""
    names = _tested_files(grid)
    return sorted(names - _find(folder, names, allow_missing=True).keys())


def _tested_files(grid: Predictions) -> set[str]:
    return {grid.recordings[number].file for number in np.unique(grid.codes)}


def _stem(name: str) -> str:
    for ending in (*SUFFIXES, ".tsv", "_events", "_eeg"):
        name = name.casefold().removesuffix(ending)
    return name


def _find(folder: Path, names: set[str], allow_missing: bool) -> dict[str, Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give the one that holds the events.tsv files")
    by_stem = defaultdict(list)
    for path in folder.rglob("[!.]*.[tT][sS][vV]"):
        by_stem[_stem(path.name)].append(path)
    stems = {name: _stem(PurePosixPath(name).name) for name in sorted(names)}
    namesakes = Counter(stems.values())
    found, counts = {}, {}
    for name, stem in stems.items():
        matches = by_stem[stem]
        if len(matches) > 1 or namesakes[stem] > 1:
            matches = [p for p in matches if f"/{_stem(p.as_posix())}".endswith(f"/{_stem(name)}")]
        if len(matches) == 1:
            found[name] = matches[0]
        else:
            counts[name] = len(matches)
    unused = {path for paths in by_stem.values() for path in paths} - set(found.values())
    # Detections that lie under another name or folder are misplaced, and not missing.
    missing = {name for name in counts if unused.isdisjoint(by_stem[stems[name]])}
    if not found and unused:
        missing.clear()
    if problems := [
        f"{count or 'no'} files for {name}"
        for name, count in counts.items()
        if not (allow_missing and name in missing)
    ]:
        hint = ". --allow-missing scores a missing file as no detections"
        raise InputError(
            f"{folder} has {'; '.join(problems[:5])} ({len(problems)} recordings in all). Each "
            "recording needs one NAME_events.tsv, with a bckg row if nothing was detected"
            + hint
            * bool(missing and not allow_missing)
        )
    return found
