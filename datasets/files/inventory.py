"""A walk over a folder of recordings that gathers every problem and does not stop at the first."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Literal

from seizurebench.datasets.edf import SUFFIXES
from seizurebench.datasets.eeg_file import EegFile, Unit
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.formats import (
    FOLDER_SUFFIXES,
    open_recording,
    recordings_among,
    why_unread,
)
from seizurebench.datasets.files.screening import (
    NOTHING_RECORDED,
    Remainder,
    open_in_unit,
    screen,
    set_aside,
    spans_in_words,
)
from seizurebench.datasets.files.sequence import in_order_of_time
from seizurebench.datasets.intervals import Interval
from seizurebench.datasets.labels.declaration import UNDECLARED, Declaration
from seizurebench.datasets.labels.marks import Mark
from seizurebench.datasets.labels.words import Meaning, without_channel
from seizurebench.datasets.notes import left_out_lines, shared_notes, shared_problems
from seizurebench.datasets.preparation.patients import (
    Patients,
    match_patients,
    natural_key,
    people_of,
)
from seizurebench.datasets.recording import Dataset, LeftOut
from seizurebench.datasets.text import own_name

Unlabelled = Literal["leave_out", "seizure_free"]

UNLABELLED = "nothing says whether it has seizures"
A_COPY = (
    "it is taken for a copy of the file of its name in another format; rename it if it is "
    "another recording"
)
_A_NAMESAKE = (
    "a file in another format has its name, but does not seem to hold the same recording; "
    "rename or remove one of them"
)
_PROBLEMS_SHOWN = 20
_ADVICE = ", or set dataset.unlabelled=seizure_free"
_AS_A_SIDECAR = re.compile(
    r"(.+?)(?:[._ -](?:annot\w*|events?|labels?|marks?|markers?|seizures?|a\d))?(?:\.[eb]df)?"
    r"\.(?:seizures?|lbl|lbl_bi|tse_\w+|rec|evt|eve|ann\w*|v?mrk|lay|ent|log|xml|txt|[ct]sv|xlsx?"
    r"|mat|(?<!eeg\.)json|(?<=annot\.)fif)"
)


@dataclass(frozen=True)
class Finding:
    """One readable file of a folder, with its patient, its seizures and its recordings."""

    edf: EegFile
    name: str
    patient: str | None
    case: str | None
    seizures: tuple[Interval, ...] | None
    """None where nothing says whether it has any, or what says so is faulty."""
    remainder: Remainder


@dataclass
class Inventory:
    """All that a reader has found in a folder so far: files, seizures, notes and problems.

    A reader adds to it file by file. `sound_dataset` then gives the dataset, or one error that
    lists the problems.
    """

    root: Path
    words: Declaration = UNDECLARED
    unit: Unit | None = None
    sets_aside: bool = True
    """Whether spans that are blank or bad are cut out, or only told of."""
    findings: list[Finding] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """These stop a run, whereas a recording in doubt is only left out."""
    notes: list[str] = field(default_factory=list)
    marks: Counter[tuple[str, Meaning]] = field(default_factory=Counter)
    subset: bool = False
    has_unread_table: bool = False
    namesakes: dict[Path, list[Path]] = field(default_factory=dict)
    """For a recording, the files of its name in other formats, which are not read."""
    copies: list[LeftOut] = field(default_factory=list)
    """Those of them that nothing tells from that file. They are counted, but are no problem."""
    _left_out: list[LeftOut] = field(default_factory=list)
    _unmarked: set[str] = field(default_factory=set)
    _notes_by_file: dict[str, list[str]] = field(default_factory=dict)
    _signal_notes: dict[str, list[str]] = field(default_factory=dict)
    _sidecars: dict[tuple[Path, str], list[Path]] = field(default_factory=dict)
    _people: dict[str, str] = field(default_factory=dict)
    _patient_of: dict[str | None, str] = field(default_factory=dict)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep an InputError as problems, one for each of its lines, and go on."""
        try:
            yield
        except InputError as error:
            self.problems += str(error).splitlines()

    def files(self, skipped: Sequence[str] = ()) -> list[Path]:
        """Every file below the root in natural order, but for hidden ones and `skipped` folders."""
        if not self.root.is_dir():
            self.problems.append(_not_a_folder(self.root))
            return []

        def complain(error: OSError) -> None:
            self.problems.append(f"{error.filename} cannot be read: {error.strerror}")

        found: list[Path] = []
        visited = set()
        for folder, folders, names in os.walk(self.root, onerror=complain, followlinks=True):
            if (real := Path(folder).resolve()) in visited:  # a link back, or a second way in
                folders.clear()
                continue
            visited.add(real)
            folders[:] = sorted(name for name in folders if _is_shown(name) and name not in skipped)
            whole = [name for name in folders if name.lower().endswith(FOLDER_SUFFIXES)]
            folders[:] = [name for name in folders if name not in whole]
            found += (Path(folder, name) for name in (*names, *whole) if _is_shown(name))
        for path in found:
            if match := _AS_A_SIDECAR.fullmatch(path.name.lower()):
                for name in (match[1], path.stem.lower()):
                    self._sidecars.setdefault((path.parent, name), []).append(path)
        return sorted(found, key=lambda path: [natural_key(part) for part in path.parts])

    def recordings_among(self, files: Sequence[Path]) -> list[Path]:
        """All that look like EEG. `open` leaves out those that cannot be read."""
        recordings, self.namesakes = recordings_among(files)
        return recordings

    def unread_sidecar(self, recording: Path) -> Path | None:
        """A file that is named like the recording's annotations, among those of `files`."""
        names = (recording.stem.lower(), own_name(recording).lower())
        beside = (path for n in names for path in self._sidecars.get((recording.parent, n), ()))
        is_brainvision = recording.suffix.lower() == ".vhdr"
        own = (recording, recording.with_suffix(".vmrk")) if is_brainvision else (recording,)
        return next((path for path in beside if path not in own), None)

    def choose(self, owners: dict[Path, str | None], patients: Patients) -> list[Path]:
        """The files of the wanted patients. Those who are one person go by the first's name."""
        self._people = people_of(self.root, owners)
        first: dict[str, str] = {}
        for case in sorted(self._people, key=natural_key):
            self._patient_of[case] = first.setdefault(self._people[case].casefold(), case)
            if self._patient_of[case] != case:
                self.notes.append(f"{self._patient_of[case]} and {case} are one person")
        if patients is None or not owners:
            return list(owners)
        chosen = match_patients(patients, owners.values())
        files = [f for f, case in owners.items() if {case, self._patient_of.get(case)} & chosen]
        self.subset = len(files) < len(owners)
        return files

    def open(self, file: Path, name: str, case: str | None, seizures: int = 0) -> EegFile | None:
        """Open a recording's file, or return None.

        A file that cannot be read is left out, with the `seizures` that it is known to have.
        """
        opened = None
        try:
            opened = open_in_unit(file, self.unit)
        except InputError as error:
            reason = re.sub(rf"^{re.escape(str(file))}(:)? ", _it, str(error))
            self.leave_out(name, reason, case, seizures)
        for other in self.namesakes.get(file, ()):
            its_name = other.relative_to(self.root).as_posix()
            if opened and not _differs(other, opened):
                self.copies.append(LeftOut(its_name, A_COPY, self._patient_of.get(case, case)))
            else:
                self.leave_out(its_name, _A_NAMESAKE, case)
        return opened

    def add(
        self,
        edf: EegFile,
        name: str,
        case: str | None,
        seizures: Sequence[Interval] | None,
        marks: Iterable[Mark] = (),
    ) -> None:
        """Add a file with its seizures, which are None if they are unknown.

        `marks` are those of its tables and sidecars, some of which may say that it is bad.
        """
        faults = edf.seizure_problems(seizures or ())
        self.problems += faults
        sound = None if faults or seizures is None else tuple(seizures)
        patient = self._patient_of.get(case, case)
        recordings = edf.recordings(name=name, patient=patient, case=case, seizures=sound or ())
        screening = screen(recordings, [*edf.annotations, *marks], edf.unit_uv)
        if self.sets_aside:
            remainder = set_aside(recordings, screening)
            notes = [*screening.notes, *remainder.notes]
        else:
            remainder = Remainder(tuple(recordings))
            notes = screening.notes_if_scored("unless you set dataset.set_aside=true")
        self._signal_notes[name] = notes
        self.findings.append(Finding(edf, name, patient, case, sound, remainder))
        for note in edf.notes:
            self.note(name, note)
        lost = remainder.lost_seizures
        if sound is not None and not remainder.recordings:
            reason = NOTHING_RECORDED if screening.is_empty else "it is all flat or marked BAD_"
            self.leave_out(name, reason, case, len(lost))
        elif lost:
            reason = "all channels are flat during it; check its times, or the recording"
            for seizure in lost:
                self.leave_out(f"{name}'s seizure at {spans_in_words([seizure])}", reason, case, 1)

    def leave_out(
        self, name: str, reason: str, case: str | None, seizures: int = 0, *, unmarked: bool = False
    ) -> None:
        """Note that a file is not scored, and why.

        `unmarked` says that there is nothing in or beside the file that we could not read.
        """
        self._left_out.append(LeftOut(name, reason, self._patient_of.get(case, case), seizures))
        self._unmarked |= {name} if unmarked else set()

    @property
    def left_out(self) -> tuple[LeftOut, ...]:
        """All that is not scored.

        `seizure_free` applies to every file, so it is advised only if all was understood.
        """
        if self.problems or self.has_unread_table or len(self._unmarked) < len(self._left_out):
            return (*self._left_out, *self.copies)
        advised = (replace(entry, reason=entry.reason + _ADVICE) for entry in self._left_out)
        return (*advised, *self.copies)

    def excuse_unlabelled(self) -> None:
        """Keep only the recordings that have a seizure. Other doubts become notes."""
        for entry in self._left_out:
            if not (entry.seizures or entry.reason.startswith(UNLABELLED)):
                self.note(entry.name, entry.reason)
        self._left_out = [entry for entry in self._left_out if entry.seizures]

    def count(self, marks: Iterable[Mark]) -> None:
        self.marks.update((without_channel(mark.text), mark.meaning) for mark in marks)

    def note(self, name: str, note: str) -> None:
        self._notes_by_file.setdefault(name, []).append(note)

    def notes_on(self, name: str) -> tuple[str, ...]:
        return (*self._signal_notes.get(name, ()), *self._notes_by_file.get(name, ()))

    def in_order(self) -> tuple[list[Finding], list[str]]:
        """The labelled files by patient, case and time, and notes on that order."""
        labelled = [finding for finding in self.findings if finding.seizures is not None]
        labelled.sort(
            key=lambda finding: [natural_key(n or "") for n in (finding.patient, finding.case)]
        )
        ordered: list[Finding] = []
        notes: list[str] = []
        for case, group in groupby(labelled, lambda finding: finding.case):
            by_name = list(group)
            places, remarks = in_order_of_time([finding.edf for finding in by_name] if case else [])
            ordered += [by_name[at] for at in places] or by_name
            notes += (f"{case}: {remark}" for remark in remarks)
        return ordered, notes

    def dataset(self) -> Dataset:
        """Return the dataset of all that could be read, whatever the problems."""
        ordered, notes = self.in_order()
        patients = {finding.patient for finding in ordered}
        return Dataset(
            recordings=tuple(
                recording for finding in ordered for recording in finding.remainder.recordings
            ),
            left_out=self.left_out,
            notes=(
                *shared_notes(self._signal_notes),
                *self.notes,
                *notes,
                *shared_notes(self._notes_by_file),
            ),
            set_aside_s=sum(finding.remainder.set_aside_s for finding in ordered),
            subset=self.subset,
            people={name: person for name, person in self._people.items() if name in patients},
        )

    def sound_dataset(self) -> Dataset:
        """The dataset, or one error that lists the problems."""
        if len(self.problems) == 1:
            raise InputError(self.problems[0])
        if self.problems:
            headline = f"{self.root} has {len(self.problems)} problems:"
            raise _listing(headline, shared_problems(self.problems))
        dataset = self.dataset()
        if not dataset.recordings:
            reasons = [*left_out_lines(dataset.left_out), *self.notes]
            lacking = "labelled recording" if self.findings else "recording that can be read"
            raise _listing(f"{self.root} has no {lacking}.", reasons)
        return dataset


def _listing(headline: str, entries: Sequence[str]) -> InputError:
    lines = [headline, *(f"- {entry}" for entry in entries[:_PROBLEMS_SHOWN])]
    if entries[_PROBLEMS_SHOWN:]:
        lines.append("`seizurebench data check` on this folder lists the rest.")
    return InputError("\n".join(lines))


def _differs(path: Path, opened: EegFile) -> bool:
    """As far as it can be read. An export may pad its last record."""
    try:
        return abs(open_recording(path, "uV").duration_s - opened.duration_s) > 1
    except InputError:
        return False


def _it(path: re.Match[str]) -> str:
    """Without its path, a reason that many files share is told once."""
    return "" if path[1] else "it "


def _not_a_folder(path: Path) -> str:
    if not path.is_file():
        return f"{path} is not a folder; correct dataset.path"
    return f"{path} {why_unread(path) or 'is not a folder; set dataset.path to its folder'}"


def is_edf(path: Path) -> bool:
    """Tell whether a file's name ends in `.edf` or `.bdf`, in any letter case."""
    return path.suffix.lower() in SUFFIXES


def _is_shown(name: str) -> bool:
    """Not hidden, and not what macOS or an open Excel leaves behind."""
    return not name.startswith((".", "~$")) and name != "__MACOSX"
