"""A plain folder of EDF or BDF files, with seizures from a table, sidecars or EDF+ annotations."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from seizurebench.datasets.edf import EdfFile
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.eeg_file import Unit
from seizurebench.datasets.files.formats import SUFFIXES, recordings_among
from seizurebench.datasets.files.inventory import Inventory, Unlabelled
from seizurebench.datasets.files.labelling import add_by_own_marks, add_by_table
from seizurebench.datasets.files.text import fold
from seizurebench.datasets.folder.patients import assign_patients, identity
from seizurebench.datasets.folder.seconds import Votes, annotator_of
from seizurebench.datasets.folder.tables import rows_by_file
from seizurebench.datasets.labels.declaration import Marks, declared
from seizurebench.datasets.labels.marks import SHORTEST_SEIZURE_S, Mark, Reading, read_marks
from seizurebench.datasets.labels.seizure_table import Entry, clock_doubt, span_in
from seizurebench.datasets.labels.words import Meaning
from seizurebench.datasets.preparation.patients import Patients
from seizurebench.datasets.recording import Dataset

HOW_TO_LABEL = "list it in seizures.csv, with empty times if it has none"


def load(
    path: Path,
    patients: Patients = None,
    table: Path | None = None,
    unlabelled: Unlabelled = "leave_out",
    marks: Marks = None,
    annotator: str | int = "majority",
    unit: Unit | None = None,
    set_aside: bool = True,
) -> Dataset:
    found = inventory(path, patients, table, unlabelled, marks, str(annotator), unit, set_aside)
    return found.sound_dataset()


def looks_like(path: Path) -> bool:
    return bool(recordings_among(Inventory(path).files())[0])


def inventory(
    path: Path,
    patients: Patients = None,
    table: Path | None = None,
    unlabelled: Unlabelled = "leave_out",
    marks: Marks = None,
    annotator: str = "majority",
    unit: Unit | None = None,
    set_aside: bool = True,
    *,
    only: Path | None = None,
) -> Inventory:
    root = Path(path).expanduser().absolute()
    found = Inventory(root, declared(marks, root), unit, set_aside)
    files = found.files()
    recordings = found.recordings_among(files)
    if not recordings and not found.problems:
        found.problems.append(
            f"{found.root} holds no recording ({', '.join(SUFFIXES)}); correct the path"
        )
    if not recordings:
        return found
    votes = Votes.of(files, annotator)
    rows = rows_by_file(
        found, [f for f in files if not annotator_of(f)], table and Path(table), only
    )
    judged = {file for file in recordings if votes and fold(file.stem) in votes.stems}
    if alike := [stem for stem, n in Counter(fold(f.stem) for f in judged).items() if n > 1]:
        found.problems.append(
            f"several files are named {alike[0]}, and a table of seconds has one column for them; "
            "make each folder a dataset, and join them"
        )
    found.notes += [votes.note] if votes else []
    stated = {file: file.stem for file in judged} | {
        file: entry.patient
        for file, entries in (rows or {}).items()
        for entry in reversed(entries)
        if entry.patient
    }
    owners, notes = assign_patients(found.root, recordings, stated)
    found.notes += [] if only else notes
    chosen = found.choose(owners, patients)
    names = {file: file.relative_to(root).as_posix() for file in ([only] if only else chosen)}
    opened = {file: found.open(file, name, owners.get(file)) for file, name in names.items()}
    placed = [
        (row, edf) for file, edf in opened.items() if edf for row in (rows or {}).get(file, ())
    ]
    if doubt := clock_doubt(placed):
        found.problems.append(doubt)

    for file, edf in opened.items():
        entries = (rows or {}).get(file, [])
        found.problems += _row_problems(entries)
        if edf is None:
            continue
        name, patient = names[file], owners.get(file)
        if rows is None or any(entry.problem or (doubt and entry.maybe_clock) for entry in entries):
            found.add(edf, name, patient, None)
        elif entries:
            if reading := _listed(found, edf, entries):
                add_by_table(found, edf, name, patient, reading)
            else:
                found.add(edf, name, patient, None)
        elif votes and file in judged:
            add_by_table(found, edf, name, patient, votes.reading(edf))
        else:
            add_by_own_marks(found, edf, name, patient, unlabelled, HOW_TO_LABEL)
    return found


def _row_problems(entries: Sequence[Entry]) -> list[str]:
    problems = [entry.problem for entry in entries if entry.problem]
    named = [(entry, entry.patient) for entry in entries if entry.patient]
    problems += (
        f"{entry.where}: {entry.file} belongs to {patient!r} here, and to {named[0][1]!r} "
        "in an earlier row; correct one"
        for entry, patient in named
        if identity(patient) != identity(named[0][1])
    )
    return problems


def _listed(found: Inventory, edf: EdfFile, entries: Sequence[Entry]) -> Reading | None:
    """None if a row's times are impossible, which is a problem."""
    marks = []
    before = len(found.problems)
    for entry in entries:
        with found.gathering():
            if span := span_in(entry, edf):
                start, end = span
                is_whole = entry.meaning is Meaning.SEIZURE and start != end
                if is_whole and (faults := edf.seizure_problems([span])):
                    raise InputError(f"{entry.where}: {faults[0]}")
                marks.append(
                    Mark(start, end - start, entry.label, entry.meaning, SHORTEST_SEIZURE_S)
                )
    found.count(marks)
    reading = read_marks(marks)
    table = entries[0].where.rpartition(", line")[0]
    reading.doubts = [f"{table}: {doubt}" for doubt in reading.doubts]
    return reading if len(found.problems) == before else None
