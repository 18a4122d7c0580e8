"""Read another tool's files as predictions on the 1 s grid."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from seizurebench.datasets.labels.detections import Answer, read_answer
from seizurebench.datasets.recording import Dataset, Recording, seizure_labels
from seizurebench.scoring.predictions import Predictions, RecordingFacts
from seizurebench.scoring.seconds import groups_of, whole_seconds
from seizurebench.scoring.tool_files import find_files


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


def read_answers(
    folder: Path,
    recordings: Sequence[Recording | RecordingFacts],
    *,
    allow_missing: bool = False,
) -> dict[str, Answer]:
    """The tool's answer for each of the recordings' files, but for those that it is missing."""
    ends: dict[str, float] = defaultdict(float)
    sources: dict[str, Path | None] = {}
    for each in recordings:
        ends[each.file] = max(ends[each.file], each.offset_s + each.duration_s)
        sources[each.file] = None
        if isinstance(each, Recording):  # The end of its file may have been set aside.
            ends[each.file] = max(ends[each.file], each.file_end_s or 0)
            sources[each.file] = each.source.file
    files = find_files(folder, sources, allow_missing)
    return {
        name: read_answer(files.events.get(name), files.scores.get(name), ends[name])
        for name in files.events or files.scores
    }


def with_answers(grid: Predictions, answers: Mapping[str, Answer]) -> Predictions:
    """Give examples of 1 s the tool's scores, and keep its own alarms beside them."""
    scores, start_s = np.zeros(len(grid.table)), grid.table["start_s"].to_numpy()
    delivered = {}
    for number, rows in groups_of(grid.codes):
        recording = grid.recordings[number]
        answer = answers.get(recording.file, Answer())
        stretch = recording.offset_s, recording.duration_s
        scores[rows] = answer.by_second(*stretch)[start_s[rows].astype(np.int64)]
        delivered[recording.name] = answer.alarms(*stretch)
    repeats = int(grid.table["repeat"].max()) + 1
    return replace(grid, table=grid.table.assign(score=scores), delivered=[delivered] * repeats)


def with_external_scores(
    grid: Predictions, folder: Path, *, allow_missing: bool = False
) -> Predictions:
    """Score examples of 1 s by the files that a tool wrote into `folder`."""
    return with_answers(grid, read_answers(folder, _tested(grid), allow_missing=allow_missing))


def missing_files(grid: Predictions, folder: Path) -> list[str]:
    """The tested recordings for which the tool wrote nothing."""
    answered = read_answers(folder, _tested(grid), allow_missing=True)
    return sorted({each.file for each in _tested(grid)} - answered.keys())


def _tested(grid: Predictions) -> list[RecordingFacts]:
    return [grid.recordings[number] for number in np.unique(grid.codes)]
