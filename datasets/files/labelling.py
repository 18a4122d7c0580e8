"""Each recording's seizures from a table or from its own marks, or why they are unknown."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from seizurebench.datasets.eeg_file import EegFile
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.inventory import UNLABELLED, Inventory, Unlabelled
from seizurebench.datasets.files.mne_file import annotations_in
from seizurebench.datasets.files.sequence import Marked, Shared, shared_seizures
from seizurebench.datasets.intervals import Interval, merge_intervals
from seizurebench.datasets.labels.declaration import HOW, Declaration
from seizurebench.datasets.labels.events import sidecar_marks, standard_sidecar
from seizurebench.datasets.labels.marks import (
    MARKER_S,
    SHORTEST_SEIZURE_S,
    Annotation,
    Mark,
    Reading,
    is_within,
    read_marks,
)
from seizurebench.datasets.labels.saved import SavedMarks, shift_s, written_origin
from seizurebench.datasets.labels.words import CERTAIN, UNCLEAR, Meaning, meaning, without_channel
from seizurebench.datasets.preparation.patients import natural_key
from seizurebench.datasets.text import merged_json, some


@dataclass
class Listed:
    """What a table says of one file."""

    table: str
    marks: list[Mark] = field(default_factory=list)
    rows: list[tuple[str, Interval]] = field(default_factory=list)
    """The seizures that have a row each, and where it stands."""
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    decides: bool = False
    denial: str | None = None
    """Where a list of files says "no", which overrules no seizure that is marked elsewhere."""
    promise: str | None = None
    """The table says that there is a seizure, but not when: the file's own marks must."""
    question: str | None = None
    """Why the file is in doubt, unless its own marks label it."""
    is_faulty: bool = False
    """A problem has been reported."""


@dataclass(frozen=True)
class Opened:
    """A file whose header has been read, with its patient and what a table says of it."""

    edf: EegFile
    name: str
    patient: str | None
    listed: Listed | None = None


@dataclass(frozen=True)
class _Own:
    """The marks beside a file and in it."""

    beside: list[Mark]
    inside: list[Mark]
    faults: list[str]
    has_standard_sidecar: bool
    saved: list[Path]

    @property
    def every(self) -> list[Mark]:
        return [*self.beside, *self.inside]

    @property
    def sidecar_decides(self) -> bool:
        """A sidecar that says nothing about seizures does not overrule the annotations."""
        kinds = (*CERTAIN, Meaning.BACKGROUND) if self.has_standard_sidecar else CERTAIN
        return any(mark.meaning in kinds for mark in self.beside)

    @property
    def marks(self) -> list[Mark]:
        return self.beside if self.sidecar_decides else self.every


def add_files(
    found: Inventory,
    files: Sequence[Opened],
    unlabelled: Unlabelled,
    how: str,
    around: Sequence[Opened] = (),
) -> None:
    """Add the files with their seizures. `how` tells how to label one in this layout.

    The files `around` them are not added, but may share a seizure with them.
    """
    every = sorted([*files, *around], key=lambda file: natural_key(file.edf.path.as_posix()))
    finder = SavedMarks()
    owns = {file.edf.path: _own_marks(found, file.edf, finder) for file in every}
    shared = shared_seizures(
        [
            Marked(file.edf, file.patient, (_deciding(file.listed) or owns[file.edf.path]).marks)
            for file in every
        ]
    )
    # Saved annotations may be of sleep or artefacts alone. Where they are the place in which
    # seizures are marked, those without one clear their file.
    saved_clear = any(own.saved and own.sidecar_decides for own in owns.values())
    for file in files:
        own, table = owns[file.edf.path], _deciding(file.listed)
        found.count(own.every)
        share = shared.get(file.edf.path, Shared())
        if file.listed and file.listed.is_faulty:
            seizures = None
        elif table:
            seizures = _by_table(found, file, table, own, share)
        else:
            is_reviewed = own.has_standard_sidecar or (saved_clear and bool(own.saved))
            seizures = _by_own_marks(found, file, own, share, is_reviewed, unlabelled, how)
        marks = [*(file.listed.marks if file.listed else ()), *own.every]
        found.add(file.edf, file.name, file.patient, seizures, marks)


def add_by_own_marks(
    found: Inventory, edf: EegFile, name: str, patient: str | None, unlabelled: Unlabelled, how: str
) -> None:
    """Add one file that no table mentions."""
    add_files(found, [Opened(edf, name, patient)], unlabelled, how)


def sidecar_marks_of(edf: EegFile) -> list[Mark]:
    """The marks that can be read in the files beside a recording."""
    return _own_marks(Inventory(edf.path.parent), edf, SavedMarks()).beside


def seizure_count(found: Inventory, path: Path) -> int:
    """Count the seizures in a sidecar whose recording is missing or cannot be read."""
    sidecar = path if path.suffix.lower() == ".tsv" else standard_sidecar(path)
    marks = _standard_marks(found, path, sidecar)[0] if sidecar else []
    return len(merge_intervals(read_marks(marks).seizures))


def _deciding(listed: Listed | None) -> Listed | None:
    if not (listed and listed.decides):
        return None
    is_kept = listed.doubts or any(mark.meaning in CERTAIN for mark in listed.marks)
    return listed if is_kept or not listed.promise else None


def _by_own_marks(
    found: Inventory,
    file: Opened,
    own: _Own,
    shared: Shared,
    is_reviewed: bool,
    unlabelled: Unlabelled,
    how: str,
) -> list[Interval] | None:
    edf, marks, decides = file.edf, own.marks, own.sidecar_decides
    reading = shared.reading(marks, edf.end_s)
    seizures = _from_first_sample(reading)
    doubts = [*own.faults, *reading.doubts]
    doubts += [fault.removeprefix(f"{edf.path}: ") for fault in edf.seizure_problems(seizures)]
    if own.saved and len(seizures) < len(reading.seizures):
        doubts.append(f"{own.saved[0].name} has a seizure before the recording; correct its times")
    if not decides and edf.damaged_annotations:
        doubts.append(f"some of its annotations are damaged; export it again, or {how}")
    if not (decides or seizures) and "_task-ictal" in edf.path.name.lower():
        doubts.append(f"its task is ictal, but no mark is known as a seizure's; {HOW}")

    unknown = [*dict.fromkeys(_shown(mark) for mark in marks if mark.meaning is Meaning.UNKNOWN)]
    is_labelled = is_reviewed or bool(seizures) or _is_cleared(own.every, edf)
    unread = None if is_labelled else found.unread_sidecar(edf.path)
    if unread and unread not in own.saved:
        doubts.append(f"{unread.name} may hold its seizures, in a form that is not read; {how}")
    promise = file.listed.promise if file.listed and not seizures else None
    question = file.listed.question if file.listed and not is_labelled else None
    doubts += filter(None, (promise, question))
    if doubts:
        count = len(merge_intervals(seizures)) or _hinted(marks) or int(bool(promise))
        found.leave_out(file.name, _summary(doubts), file.patient, count)
        return None
    if not is_labelled and unlabelled == "leave_out":
        reason = f"{UNLABELLED}; {how}"
        reason += f". If a mark such as {unknown[0]} does, {HOW}" if unknown else ""
        found.leave_out(file.name, reason, file.patient, unmarked=not unknown)
        return None
    notes = reading.notes + ([f"took {some(unknown, 3)} for background"] if unknown else [])
    if not is_labelled:
        notes.append("unlabelled, and taken for seizure-free as configured")
    if decides and (mark := _unexplained(own.inside, seizures)):
        notes.append(f"its annotation {_shown(mark)} is no seizure in the sidecar, which wins")
    for note in notes:
        found.note(file.name, note)
    return seizures


def _by_table(
    found: Inventory, file: Opened, table: Listed, own: _Own, shared: Shared
) -> list[Interval] | None:
    """As the table has it, with a note if the file's own marks disagree."""
    edf = file.edf
    faults = [
        f"{where}: {fault}"
        for where, span in table.rows
        if not (shared.covers(span) and span[0] < edf.end_s and span[1] > 0)
        for fault in edf.seizure_problems([span])
    ]
    if faults:
        found.problems += faults
        return None
    reading = shared.reading(table.marks, edf.end_s)
    doubts = [*table.doubts, *(f"{table.table}: {doubt}" for doubt in reading.doubts)]
    if table.denial and (reading.seizures or _hinted(own.marks)):
        doubts.append(f"{table.denial} says that it has no seizure, but one is marked; correct one")
    if doubts:
        found.leave_out(file.name, _summary(doubts), file.patient, len(reading.seizures))
        return None
    theirs = shared.reading(own.beside if own.has_standard_sidecar else own.marks, edf.end_s)
    has_own = own.has_standard_sidecar or _hinted(own.marks) or _is_cleared(own.inside, edf)
    differ = has_own and merge_intervals(theirs.seizures) != merge_intervals(reading.seizures)
    if own.faults or theirs.doubts or differ or _unexplained(own.every, reading.seizures):
        found.note(file.name, "its own annotations differ from the table; used the table")
    for note in (*table.notes, *reading.notes):
        found.note(file.name, note)
    return reading.seizures


def _own_marks(found: Inventory, edf: EegFile, finder: SavedMarks) -> _Own:
    inside = _as_marks(edf.annotations, edf, found.words)
    if sidecar := standard_sidecar(edf.path):
        marks, faults = _standard_marks(found, edf.path, sidecar, edf)
        return _Own(marks, inside, faults, has_standard_sidecar=True, saved=[])
    saved = finder.beside(edf.path)
    marks, faults = [], []
    for path in saved:
        try:
            if path.suffix == ".fif":
                annotations, origin = annotations_in(path)
                more = _as_marks(annotations, edf, found.words)
            else:
                more, unread = sidecar_marks(path, found.words, file=edf, is_standard=False)
                origin = written_origin(path)
                faults += unread
            shift = shift_s(path, origin, edf)
            marks += [replace(mark, onset_s=round(mark.onset_s + shift, 6)) for mark in more]
        except InputError as error:
            faults += str(error).replace(str(path), path.name).splitlines()
    return _Own([*dict.fromkeys(marks)], inside, faults, has_standard_sidecar=False, saved=saved)


def _standard_marks(
    found: Inventory, path: Path, sidecar: Path, edf: EegFile | None = None
) -> tuple[list[Mark], list[str]]:
    described, undescribed = {}, []
    try:
        described = merged_json(path, "events.json")
    except InputError as error:
        undescribed.append(str(error))
    try:
        marks, faults = sidecar_marks(sidecar, found.words, described, edf)
    except InputError as error:
        return [], str(error).splitlines()
    # A broken events.json matters only where a mark needs its description.
    is_needed = any(mark.meaning in (*UNCLEAR, Meaning.UNKNOWN) for mark in marks)
    return marks, faults + undescribed * is_needed


def _as_marks(annotations: Iterable[Annotation], edf: EegFile, words: Declaration) -> list[Mark]:
    marks = []
    for annotation in annotations:
        mark = Mark(
            annotation.onset_s, annotation.duration_s, annotation.text, meaning(annotation.text)
        )
        if kind := words.meaning(annotation.text, *annotation.other_readings):
            mark = replace(mark, meaning=kind, shortest_s=SHORTEST_SEIZURE_S)
        elif mark.meaning is Meaning.BOUND and _bounds_the_file(mark, edf):
            mark = replace(mark, meaning=Meaning.OTHER)
        marks.append(mark)
    return marks


def _bounds_the_file(mark: Mark, edf: EegFile) -> bool:
    is_inside = MARKER_S < mark.onset_s < edf.end_s - MARKER_S
    return not is_inside and not re.search("onset|offset", mark.text, re.IGNORECASE)


def _from_first_sample(reading: Reading) -> list[Interval]:
    """BIDS and EDF+ allow a mark to begin before the recording."""
    if any(start < 0 for start, _ in reading.seizures):
        reading.notes.append("a seizure begins before the recording; took what is recorded of it")
    return [(max(start, 0.0), end) for start, end in reading.seizures if end > 0]


def _is_cleared(marks: Sequence[Mark], edf: EegFile) -> bool:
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
