"""A plain folder of recordings, with seizures from a table, sidecars or their own annotations."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from seizurebench.conf import defaults
from seizurebench.datasets.eeg_file import EegFile, Unit
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.formats import (
    SUFFIXES,
    advice,
    is_readable,
    open_recording,
    recordings_among,
)
from seizurebench.datasets.files.inventory import Inventory, Unlabelled
from seizurebench.datasets.files.labelling import Listed, Opened, add_files
from seizurebench.datasets.folder.headers import patient_field
from seizurebench.datasets.folder.listing import listed_in
from seizurebench.datasets.folder.names import identity
from seizurebench.datasets.folder.patients import PatientFrom, assign_patients
from seizurebench.datasets.folder.seconds import Votes, annotator_of
from seizurebench.datasets.folder.tables import Tables, read_tables
from seizurebench.datasets.labels.declaration import Marks, declared
from seizurebench.datasets.labels.seizure_table import Entry
from seizurebench.datasets.preparation.patients import Patients
from seizurebench.datasets.recording import Dataset
from seizurebench.datasets.text import fold, some

DEFAULTS = defaults("dataset/folder")
HOW_TO_LABEL = "list it in seizures.csv, with empty times if it has none"


def load(
    path: Path,
    patients: Patients = None,
    table: Path | None = None,
    unlabelled: Unlabelled = DEFAULTS["unlabelled"],
    marks: Marks = None,
    annotator: str | int = DEFAULTS["annotator"],
    unit: Unit | None = None,
    set_aside: bool = DEFAULTS["set_aside"],
    patient_from: PatientFrom = DEFAULTS["patient_from"],
) -> Dataset:
    """Read a folder of your own recordings, with seizures from a table or from their annotations.

    Args:
        path: The folder. Its sub-folders are searched too.
        patients: The patients to read, or None for all.
        table: A CSV, TSV or xlsx file that lists the seizures. None looks for one in the folder.
        unlabelled: Whether a file of whose seizures nothing is said is left out (`leave_out`) or
            counts as `seizure_free`.
        marks: Your own words for annotations, listed under `onset`, `end`, `seizure` or `ignore`,
            or the path of a YAML file with those keys.
        annotator: For tables with a row for each second, whose labels count: `majority`,
            `consensus`, `any`, or one annotator's name.
        unit: The true unit of the samples, if the files name a wrong one.
        set_aside: Whether flat stretches and those annotated `BAD_` are cut out.
        patient_from: What tells whose a file is. `all` weighs all the evidence, and `table`,
            `folder`, `name` or `header` trusts that source alone.

    Returns:
        A dataset whose samples stay on disk until they are needed.

    Raises:
        InputError: If the folder has problems that stop a run. The message lists them.
    """
    found = inventory(
        path, patients, table, unlabelled, marks, str(annotator), unit, set_aside, patient_from
    )
    return found.sound_dataset()


def looks_like(path: Path) -> bool:
    """Tell whether a folder or its sub-folders hold any file that seems to be a recording."""
    return bool(recordings_among(Inventory(path).files())[0])


def inventory(
    path: Path,
    patients: Patients = None,
    table: Path | None = None,
    unlabelled: Unlabelled = DEFAULTS["unlabelled"],
    marks: Marks = None,
    annotator: str = DEFAULTS["annotator"],
    unit: Unit | None = None,
    set_aside: bool = DEFAULTS["set_aside"],
    patient_from: PatientFrom = DEFAULTS["patient_from"],
    *,
    only: Path | None = None,
) -> Inventory:
    """Go through a folder as `load` does, but collect its problems and do not raise them.

    With `only`, just that file is examined.
    """
    root = Path(path).expanduser().absolute()
    found = Inventory(root, declared(marks, root), unit, set_aside)
    files = found.files()
    recordings = found.recordings_among(files)
    if not recordings and not found.problems:
        found.problems.append(_why_empty(root, files))
    if not recordings:
        return found
    votes = Votes.of(files, annotator)
    unjudging = [file for file in files if not annotator_of(file)]
    tables = read_tables(found, unjudging, recordings, table and Path(table), only)
    judged = {file for file in recordings if votes and fold(file.stem) in votes.stems}
    if alike := [stem for stem, n in Counter(fold(f.stem) for f in judged).items() if n > 1]:
        found.problems.append(
            f"several files are named {alike[0]}, and a table of seconds has one column for them; "
            "make each folder a dataset, and join them"
        )
    found.notes += [votes.note] if votes else []
    owners = _owners(found, recordings, tables, judged, patient_from, is_quiet=bool(only))
    chosen = found.choose(owners, patients)
    names = {file: file.relative_to(root).as_posix() for file in ([only] if only else chosen)}
    opened = {}
    for file, name in names.items():
        entries = tables.rows.get(file, [])
        found.problems += _row_problems(entries)
        if edf := found.open(file, name, owners.get(file), sum(e.is_seizure for e in entries)):
            opened[file] = edf
    listed = listed_in(found, tables.rows, opened)
    for file, edf in opened.items():
        if tables.is_unreadable:
            listed[file] = Listed("", is_faulty=True)
        elif votes and file in judged and not (file in listed and listed[file].decides):
            listed[file] = votes.listed(edf)
    own = [Opened(edf, names[f], owners.get(f), listed.get(f)) for f, edf in opened.items()]
    around = _neighbours(found, only, owners, tables) if only else []
    add_files(found, own, unlabelled, HOW_TO_LABEL, around)
    return found


def _why_empty(root: Path, files: Sequence[Path]) -> str:
    lack = f"{root} holds no recording ({', '.join(SUFFIXES)})"
    if not files:
        return f"{lack}; correct the path"
    return advice(files) or (
        f"{lack}, only {some([file.name for file in files], 3)}; if those hold the EEG, convert "
        "them to EDF or pass their samples to Recording.from_array, and if not, name another folder"
    )


def _owners(
    found: Inventory,
    recordings: Sequence[Path],
    tables: Tables,
    judged: set[Path],
    source: PatientFrom,
    *,
    is_quiet: bool,
) -> dict[Path, str | None]:
    stated = {file: file.stem for file in recordings if file in judged} | {
        file: entry.patient
        for file, entries in tables.rows.items()
        for entry in reversed(entries)
        if entry.patient
    }
    readable = list(filter(is_readable, recordings))
    fields = {file: patient_field(file) for file in readable}
    owners, notes, problems = assign_patients(
        found.root, readable, stated, fields, tables.settled, source
    )
    if not is_quiet:
        found.notes += notes
        found.problems += problems
    if len(readable) < len(recordings):  # These are only counted, so they must stop nothing.
        owners = (
            assign_patients(found.root, recordings, stated, fields, tables.settled, source)[0]
            | owners
        )
    return owners


def _neighbours(
    found: Inventory, only: Path, owners: Mapping[Path, str | None], tables: Tables
) -> list[Opened]:
    """The files into which a seizure of one file may run. Their own faults do not concern it."""
    opened: dict[Path, EegFile] = {}
    for file, patient in owners.items():
        if file != only and patient == owners.get(only) and (patient or file.parent == only.parent):
            with suppress(InputError):
                opened[file] = open_recording(file)
    listed = listed_in(Inventory(found.root), tables.rows, opened)
    return [Opened(edf, f.name, owners[f], listed.get(f)) for f, edf in opened.items()]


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
