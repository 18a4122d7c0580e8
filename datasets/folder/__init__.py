"""A plain folder of EDF or BDF files, with seizures from a table, sidecars or EDF+ annotations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from seizurebench.datasets.edf import EdfFile
from seizurebench.datasets.edf.annotations import Annotation
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.inventory import Inventory, is_edf
from seizurebench.datasets.folder.patients import assign_patients, identity
from seizurebench.datasets.folder.tables import rows_by_file
from seizurebench.datasets.labels.events import find_sidecar
from seizurebench.datasets.labels.seizure_table import Entry, clock_doubt, seizure_in
from seizurebench.datasets.labels.words import Meaning, marked_seizures, meaning
from seizurebench.datasets.preparation.patients import Patients
from seizurebench.datasets.recording import Dataset, Interval, LeftOut, merge_intervals

Unlabelled = Literal["leave_out", "seizure_free"]

UNLABELLED = (
    "no table, sidecar or annotation says whether it has seizures; list it in seizures.csv, "
    "with empty times if it has none, or set dataset.unlabelled=seizure_free"
)


def load(
    path: Path,
    patients: Patients = None,
    table: Path | None = None,
    unlabelled: Unlabelled = "leave_out",
) -> Dataset:
    return inventory(path, patients, table, unlabelled).sound_dataset()


def looks_like(path: Path) -> bool:
    return any(map(is_edf, Inventory(path).files()))


def inventory(
    path: Path,
    patients: Patients = None,
    table: Path | None = None,
    unlabelled: Unlabelled = "leave_out",
    *,
    only: Path | None = None,
) -> Inventory:
    found = Inventory(Path(path).expanduser().absolute())
    files = found.files()
    recordings = [file for file in files if is_edf(file)]
    if not recordings and not found.problems:
        found.problems.append(f"{found.root} holds no .edf or .bdf file; correct the path")
    if not recordings:
        return found
    rows = rows_by_file(found, files, table and Path(table), only)
    stated = {
        file: entry.patient
        for file, entries in (rows or {}).items()
        for entry in reversed(entries)
        if entry.patient
    }
    owners, notes = assign_patients(found.root, recordings, stated)
    found.notes += [] if only else notes
    opened = {
        file: found.open(file) for file in ([only] if only else found.choose(owners, patients))
    }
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
        name, patient = file.relative_to(found.root).as_posix(), owners.get(file)
        if rows is None or any(entry.problem or (doubt and entry.maybe_clock) for entry in entries):
            found.add(edf, name, patient, None)
        elif entries:
            found.add(edf, name, patient, _listed_seizures(found, edf, name, entries))
        else:
            add_unlisted(found, edf, name, patient, unlabelled)
    return found


def add_unlisted(
    found: Inventory, edf: EdfFile, name: str, patient: str | None, unlabelled: Unlabelled
) -> None:
    """Add a file that no table mentions, by its sidecar or its annotations."""
    before = len(found.problems)
    seizures = _own_seizures(found, edf, name)
    if len(found.problems) > before:
        seizures = None
    elif not find_sidecar(edf.path) and (remark := _doubtful_remark(edf, seizures or ())):
        reason = (
            f"the annotation {remark.text[:60]!r} at {remark.onset_s:.10g} s may or may not mark "
            "a seizure; list the file in seizures.csv"
        )
        found.note(name, reason)
        found.unlabelled.append(LeftOut(name, reason, patient, len(seizures or ())))
        seizures = None
    elif seizures is None and unlabelled == "seizure_free":
        seizures = ()
        found.note(name, "unlabelled, and taken for seizure-free as configured")
    elif seizures is None:
        found.unlabelled.append(LeftOut(name, UNLABELLED, patient))
    found.add(edf, name, patient, seizures)


def _own_seizures(found: Inventory, edf: EdfFile, name: str) -> Sequence[Interval] | None:
    """What the file's sidecar says, or else its annotations. None if they say nothing."""
    if sidecar := find_sidecar(edf.path):
        return found.sidecar_seizures(sidecar, name)
    marks = [(annotation, meaning(annotation.text)) for annotation in edf.annotations]
    with found.gathering():
        clear = [(mark, kind) for mark, kind in marks if kind is not Meaning.DOUBTFUL]
        seizures = marked_seizures(clear, edf.path)
        # A technician's "baseline" at one moment does not clear a whole file.
        cleared_s = sum(mark.duration_s or 0 for mark, kind in marks if kind is Meaning.BACKGROUND)
        if seizures or cleared_s >= max(edf.duration_s - 1, edf.duration_s / 2):
            return seizures
    return None


def _doubtful_remark(edf: EdfFile, seizures: Sequence[Interval]) -> Annotation | None:
    """An annotation such as "possible seizure" that no marked seizure explains."""
    for mark in edf.annotations:
        is_explained = any(start <= mark.onset_s <= end for start, end in seizures)
        if meaning(mark.text) is Meaning.DOUBTFUL and not is_explained:
            return mark
    return None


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


def _listed_seizures(
    found: Inventory, edf: EdfFile, name: str, entries: Sequence[Entry]
) -> Sequence[Interval] | None:
    seizures = []
    before = len(found.problems)
    for entry in entries:
        with found.gathering():
            if seizure := seizure_in(entry, edf):
                if faults := edf.seizure_problems([seizure]):
                    raise InputError(f"{entry.where}: {faults[0]}")
                seizures.append(seizure)
    if len(found.problems) > before:
        return None
    overruled = Inventory(found.root)
    own = _own_seizures(overruled, edf, name)
    if overruled.problems or (
        own is not None and merge_intervals(own) != merge_intervals(seizures)
    ):
        found.note(name, "its own annotations differ from the table; used the table")
    return seizures
