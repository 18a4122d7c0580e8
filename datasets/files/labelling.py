"""A recording's seizures from its own sidecar and annotations, or why they are unknown."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from seizurebench.datasets.edf import EdfFile
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.grouping import some
from seizurebench.datasets.files.inheritance import merged_json
from seizurebench.datasets.files.inventory import UNLABELLED, Inventory, Unlabelled
from seizurebench.datasets.labels.declaration import HOW, Declaration
from seizurebench.datasets.labels.events import find_sidecar, sidecar_marks
from seizurebench.datasets.labels.marks import (
    MARKER_S,
    SHORTEST_SEIZURE_S,
    Mark,
    Reading,
    is_within,
    read_marks,
)
from seizurebench.datasets.labels.words import CERTAIN, UNCLEAR, Meaning, meaning, without_channel
from seizurebench.datasets.recording import Interval, merge_intervals


def add_by_own_marks(
    found: Inventory, edf: EdfFile, name: str, patient: str | None, unlabelled: Unlabelled, how: str
) -> None:
    """Add a file that no table mentions. `how` tells how to label one in this layout."""
    listed, faults = _sidecar_marks(found, edf.path)
    annotated = _annotations(edf, found.words)
    found.count([*(listed or ()), *annotated])
    # A sidecar that says nothing about seizures does not overrule the annotations.
    decides = any(mark.meaning in (*CERTAIN, Meaning.BACKGROUND) for mark in listed or ())
    marks = list(listed or ()) if decides else [*(listed or ()), *annotated]
    reading = read_marks(marks)
    seizures = _from_first_sample(reading)
    doubts = [*faults, *reading.doubts]
    doubts += [fault.removeprefix(f"{edf.path}: ") for fault in edf.seizure_problems(seizures)]
    if not decides and edf.damaged_annotations:
        doubts.append(f"some of its annotations are damaged; export it again, or {how}")
    if not (decides or seizures) and "_task-ictal" in edf.path.name.lower():
        doubts.append(f"its task is ictal, but no mark is known as a seizure's; {HOW}")

    unknown = [*dict.fromkeys(_shown(mark) for mark in marks if mark.meaning is Meaning.UNKNOWN)]
    is_labelled = listed is not None or bool(seizures) or _is_cleared(annotated, edf)
    if not is_labelled and (unread := found.unread_sidecar(edf.path)):
        doubts.append(f"{unread.name} may hold its seizures, in a form that is not read; {how}")
    if doubts:
        found.leave_out(
            name, _summary(doubts), patient, len(merge_intervals(seizures)) or _hinted(marks)
        )
    elif not is_labelled and unlabelled == "leave_out":
        reason = f"{UNLABELLED}; {how}"
        if unknown:
            found.leave_out(name, f"{reason}. If a mark such as {unknown[0]} does, {HOW}", patient)
        else:
            found.leave_out(name, reason, patient, unmarked=True)
    else:
        notes = reading.notes + [f"took {some(unknown, 3)} for background"] * bool(unknown)
        if not is_labelled:
            notes.append("unlabelled, and taken for seizure-free as configured")
        if decides and (mark := _unexplained(annotated, seizures)):
            notes.append(f"its annotation {_shown(mark)} is no seizure in the sidecar, which wins")
        for note in notes:
            found.note(name, note)
        found.add(edf, name, patient, seizures)
        return
    found.add(edf, name, patient, None)


def add_by_table(
    found: Inventory, edf: EdfFile, name: str, patient: str | None, reading: Reading
) -> None:
    """Add a file as a table has it, and say so if the file's own marks disagree."""
    if reading.doubts:
        found.leave_out(name, _summary(reading.doubts), patient, len(reading.seizures))
        found.add(edf, name, patient, None)
        return
    listed, faults = _sidecar_marks(found, edf.path)
    annotated = _annotations(edf, found.words)
    found.count([*(listed or ()), *annotated])
    own = read_marks(annotated if listed is None else listed)
    has_own = bool(own.seizures) or listed is not None or _is_cleared(annotated, edf)
    differ = has_own and merge_intervals(own.seizures) != merge_intervals(reading.seizures)
    if (
        faults
        or own.doubts
        or differ
        or _unexplained([*(listed or ()), *annotated], reading.seizures)
    ):
        found.note(name, "its own annotations differ from the table; used the table")
    for note in reading.notes:
        found.note(name, note)
    found.add(edf, name, patient, reading.seizures)


def seizure_count(found: Inventory, path: Path) -> int:
    """In the sidecar of a recording that cannot be read, or in one that has no recording."""
    marks, _ = _sidecar_marks(found, path)
    return len(merge_intervals(read_marks(marks or []).seizures))


def _sidecar_marks(found: Inventory, path: Path) -> tuple[list[Mark] | None, list[str]]:
    if (sidecar := path if path.suffix.lower() == ".tsv" else find_sidecar(path)) is None:
        return None, []
    described, undescribed = {}, []
    try:
        described = merged_json(path, "events.json")
    except InputError as error:
        undescribed.append(str(error))
    try:
        marks, faults = sidecar_marks(sidecar, found.words, described)
    except InputError as error:
        return [], str(error).splitlines()
    # A broken events.json matters only where a mark needs its description.
    is_needed = any(mark.meaning in (*UNCLEAR, Meaning.UNKNOWN) for mark in marks)
    return marks, faults + undescribed * is_needed


def _annotations(edf: EdfFile, words: Declaration) -> list[Mark]:
    marks = []
    for each in edf.annotations:
        mark = Mark(each.onset_s, each.duration_s, each.text, meaning(each.text))
        if kind := words.meaning(each.text, *each.other_readings):
            mark = replace(mark, meaning=kind, shortest_s=SHORTEST_SEIZURE_S)
        elif mark.meaning is Meaning.BOUND and _bounds_the_file(mark, edf):
            mark = replace(mark, meaning=Meaning.OTHER)
        marks.append(mark)
    return marks


def _bounds_the_file(mark: Mark, edf: EdfFile) -> bool:
    is_inside = MARKER_S < mark.onset_s < edf.end_s - MARKER_S
    return not is_inside and not re.search("onset|offset", mark.text, re.IGNORECASE)


def _from_first_sample(reading: Reading) -> list[Interval]:
    """BIDS and EDF+ allow a mark to begin before the recording."""
    if any(start < 0 for start, _ in reading.seizures):
        reading.notes.append("a seizure begins before the recording; took what is recorded of it")
    return [(max(start, 0.0), end) for start, end in reading.seizures if end > 0]


def _is_cleared(marks: Sequence[Mark], edf: EdfFile) -> bool:
    """A technician's "baseline" at one moment does not clear a whole file."""
    spans = merge_intervals((m.onset_s, m.end_s) for m in marks if m.meaning is Meaning.BACKGROUND)
    return sum(end - start for start, end in spans) >= max(edf.duration_s - 1, edf.duration_s / 2)


def _unexplained(marks: Sequence[Mark], seizures: Sequence[Interval]) -> Mark | None:
    suspect = (mark for mark in marks if mark.meaning in (*CERTAIN, *UNCLEAR))
    return next((mark for mark in suspect if not is_within(mark, seizures)), None)


def _hinted(marks: Sequence[Mark]) -> int:
    """The least number of seizures in a file whose marks cannot be paired."""
    return int(any(mark.meaning in CERTAIN for mark in marks))


def _summary(doubts: Sequence[str]) -> str:
    """The first few, with the advice that they share given once."""
    shown = [doubt.removesuffix(f"; {HOW}") for doubt in doubts[:3][:-1]] + [doubts[:3][-1]]
    return "; ".join(shown) + (" (and more)" if doubts[3:] else "")


def _shown(mark: Mark) -> str:
    return repr(without_channel(mark.text)[:60])
