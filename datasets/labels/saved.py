"""Annotations that MNE, or a person, has saved beside a recording and named after it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.moments import Clocked, start_of
from seizurebench.datasets.labels.seizure_table import FILE_HEADINGS
from seizurebench.datasets.labels.table import bare_heading
from seizurebench.datasets.labels.times import MOMENT_HEADINGS, TIME_COLUMNS
from seizurebench.datasets.text import decode_text, fold, own_name

_SAVED = re.compile(
    r"(.+?)(?:(?:[-_. ](?:annots?|annotations?|events|labels|seizures|marks))?\.(?:[ct]sv|txt)"
    r"|[-_]annot\.fif)"
)
_TYPES = "description|annotations?|label|event(?:type)?|trialtype|type"
_HEAD_BYTES = 4000


class SavedMarks:
    """Finds the annotation files that are saved beside recordings, and lists each folder once."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, set[Path]]] = {}

    def beside(self, recording: Path) -> list[Path]:
        """Those that begin like a table of marks. A report or an export may bear the same name."""
        stem = recording.stem.removesuffix(".fif")
        names = (recording.name, stem, own_name(recording), re.sub(r"[-_]raw$", "", stem))
        by_name = self._listed(recording.parent)
        named = {path for name in names for path in by_name.get(fold(name), ())}
        return sorted(path for path in named if path.suffix == ".fif" or _lists_marks(path))

    def _listed(self, folder: Path) -> dict[str, set[Path]]:
        if folder not in self._folders:
            by_name = self._folders[folder] = {}
            with suppress(OSError):
                for path in folder.iterdir():
                    if match := _SAVED.fullmatch(fold(path.name)):
                        for name in (match[1], fold(path.stem)):
                            by_name.setdefault(name, set()).add(path)
        return self._folders[folder]


def written_origin(path: Path) -> datetime | None:
    """The moment from which the onsets in MNE's .txt count, if it gives one."""
    if not (match := re.search(r"(?m)^# orig_time *: *(\d[^\n,;\t]*)", _head(path))):
        return None
    try:
        return datetime.fromisoformat(match[1].strip()).replace(tzinfo=None)
    except ValueError:
        raise InputError(f"{path}: orig_time {match[1][:40]!r} is no date; correct it") from None


def shift_s(path: Path, origin: datetime | None, file: Clocked) -> float:
    """What to add to onsets that count from `origin`, so that they count from the first sample."""
    if origin is None or (start := start_of(file)) is None:
        return 0
    shift = (origin - start).total_seconds()
    if abs(shift) >= 1 and origin.time() == start.time():  # An anonymiser has moved the date.
        return 0
    if abs(shift) > 2 * 86_400 + file.end_s:
        raise InputError(
            f"{path} counts from {origin}, but {file.path.name} begins at {start}; "
            "save the annotations from this file, or without an orig_time"
        )
    return shift


def _lists_marks(path: Path) -> bool:
    patterns: Mapping[str, tuple[str, ...]] = {
        "start": (*TIME_COLUMNS["start"], MOMENT_HEADINGS),
        "more": (*TIME_COLUMNS["end"], *TIME_COLUMNS["duration"], _TYPES),
        "file": FILE_HEADINGS,
    }
    for line in _head(path).splitlines()[:20]:
        names = [bare_heading(cell.strip(' "')) for cell in re.split(r"[,;\t|]", line)]
        roles = {
            role
            for role, pattern in patterns.items()
            if any(re.fullmatch("|".join(pattern), name) for name in names)
        }
        if {"start", "more"} <= roles:
            is_samples = "time" in names and len(names) > 8
            return "file" not in roles and not is_samples
    return False


def _head(path: Path) -> str:
    with suppress(OSError, InputError):
        if path.is_file():
            with path.open("rb") as stream:
                return decode_text(path, stream.read(_HEAD_BYTES))[0]
    return ""
