"""Read another tool's files as predictions on the 1 s grid."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.formats import SUFFIXES
from seizurebench.datasets.labels.detections import Answer, read_answer
from seizurebench.datasets.recording import Dataset, Recording, seizure_labels
from seizurebench.scoring.predictions import Predictions, RecordingFacts
from seizurebench.scoring.seconds import groups_of, whole_seconds

SCORES = "_scores.tsv"
_TOOLS_ENDING = re.compile(r"(?:_events|_scores)?\.tsv$", re.IGNORECASE)
_EXTENSION = re.compile(rf"({'|'.join(map(re.escape, SUFFIXES))})(?:\.\d+)?$", re.IGNORECASE)


@dataclass(frozen=True)
class ToolFiles:
    """The events and scores files that a tool wrote, by the name of the recording's file.

    A recording that is in neither is missing.
    """

    events: dict[str, Path]
    scores: dict[str, Path]


def find_files(folder: Path, sources: Mapping[str, Path | None], allow_missing: bool) -> ToolFiles:
    """Match the files in a tool's output folder to the recordings that they are about.

    `sources` gives the name of each recording's file, with its true path if that is known.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give the one that holds the events.tsv files")
    paths = list(folder.rglob("[!.]*.[tT][sS][vV]"))
    of_scores = {path for path in paths if path.name.casefold().endswith(SCORES)}
    events = _matched(folder, sources, [path for path in paths if path not in of_scores])
    scores = _matched(folder, sources, sorted(of_scores))
    unused = set(paths) - {*events.values(), *scores.values()}
    # Detections that lie under another name or folder are misplaced, and not missing.
    misplaced = {_stem(_recording_name(path)) for path in unused}
    lacking = [name for name in sorted(sources) if name not in (events or scores)]
    missing = [name for name in lacking if _stem(name) not in misplaced and name not in scores]
    if unused and not events and not scores:
        missing = []
    if problems := [name for name in lacking if not (allow_missing and name in missing)]:
        shown = "; ".join(_problem(name, unused) for name in problems[:5])
        hint = ". --allow-missing scores a missing file as no detections"
        raise InputError(
            f"{folder} has {shown} ({len(problems)} recordings in all). Each recording needs one "
            "NAME_events.tsv, with a bckg row if nothing was detected. Files of one name must lie "
            "in the sub-folders of their recordings"
            + (hint if missing and not allow_missing else "")
        )
    if scores and (unscored := sorted(events.keys() - scores.keys())):
        raise InputError(
            f"{folder} has a NAME{SCORES} for some recordings, but not one for {unscored[0]}; "
            "scores and confidences cannot share a threshold, so give them for all or for none"
        )
    return ToolFiles(events, scores)


def _problem(name: str, unused: set[Path]) -> str:
    count = sum(_stem(_recording_name(path)) == _stem(name) for path in unused)
    return f"{count if count > 1 else 'no'} files for {name}"


def _matched(
    folder: Path, sources: Mapping[str, Path | None], paths: Sequence[Path]
) -> dict[str, Path]:
    """Among namesakes, a recording and a file go together if each is the other's best fit."""
    names_of, paths_of = defaultdict(list), defaultdict(list)
    for name in sources:
        names_of[_stem(name)].append(name)
    for path in paths:
        paths_of[_stem(_recording_name(path))].append(path)
    found = {}
    for stem, names in names_of.items():
        if len(names) == len(paths_of[stem]) == 1:
            found[names[0]] = paths_of[stem][0]
            continue
        of_name, of_path = defaultdict(list), defaultdict(list)
        for path in paths_of[stem]:
            written = _Place(_folders(path.relative_to(folder)), _recording_name(path))
            for name in names:
                if fit := written.fit(name, sources[name], _folders(path)):
                    of_name[name].append((fit, path))
                    of_path[path].append((fit, name))
        for name, fits in of_name.items():
            best, path = max(fits)
            if sum(fit >= best for fit, _ in fits + of_path[path]) == 2:
                found[name] = path
    return found


@dataclass(frozen=True)
class _Place:
    """A tool's file: its sub-folders, and the recording's name as the file's name gives it."""

    folders: list[str]
    name: str

    def fit(self, name: str, source: Path | None, all_folders: list[str]) -> tuple[int, ...]:
        """The greater, the better the file suits the recording. Empty if it is another's."""
        named = _folders(name)
        true = _folders(source) if source else named
        shared = max(_n_shared(self.folders, named), _n_shared(self.folders, true))
        if _n_shared(named, all_folders) < len(named) and shared < len(self.folders):
            return ()
        own = (source or PurePosixPath(name)).name
        is_same = self.name.casefold() == own.casefold()
        if _EXTENSION.search(self.name) and _EXTENSION.search(own) and not is_same:
            return ()
        return shared, -len(self.folders), -len(named), is_same, self.name == own


def _recording_name(path: Path) -> str:
    """`detect` keeps the extension, and may add a number, where recordings share a stem."""
    return _EXTENSION.sub(r"\1", _TOOLS_ENDING.sub("", path.name))


def _stem(name: str) -> str:
    return re.sub("_i?eeg$", "", _EXTENSION.sub("", name.rpartition("/")[2]).casefold())


def _folders(path: str | Path) -> list[str]:
    return (path if isinstance(path, str) else path.as_posix()).casefold().split("/")[:-1]


def _n_shared(some: list[str], others: list[str]) -> int:
    """How many of some folders stand among the others, in their order."""
    count, rest = 0, others
    for folder in some:
        if folder in rest:
            count, rest = count + 1, rest[rest.index(folder) + 1 :]
    return count


def every_second(dataset: Dataset) -> Predictions:
    """An unscored example for each whole second of the dataset."""
    tables = []
    for number, recording in enumerate(dataset.recordings):
        start = np.arange(whole_seconds(recording.duration_s), dtype=np.float64)
        label = seizure_labels(start, start + 1, recording.seizures)
        columns = {"repeat": 0, "fold": 0, "recording": number, "start_s": start}
        tables.append(pd.DataFrame(columns | {"end_s": start + 1, "label": label, "score": 0.0}))
    table = pd.concat(tables, ignore_index=True).assign(synthetic=False)
    facts = [RecordingFacts.of(recording) for recording in dataset.recordings]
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
    for recording in recordings:
        ends[recording.file] = max(ends[recording.file], recording.offset_s + recording.duration_s)
        sources[recording.file] = None
        if isinstance(recording, Recording):  # The end of its file may have been set aside.
            ends[recording.file] = max(ends[recording.file], recording.file_end_s or 0)
            sources[recording.file] = recording.source.file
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
    return sorted({recording.file for recording in _tested(grid)} - answered.keys())


def _tested(grid: Predictions) -> list[RecordingFacts]:
    return [grid.recordings[number] for number in np.unique(grid.codes)]
