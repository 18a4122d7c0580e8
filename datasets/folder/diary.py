"""A seizure table that names no files: each row's patient and time say which one it means."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.eeg_file import EegFile
from seizurebench.datasets.files.formats import open_recording
from seizurebench.datasets.folder.headers import patient_field
from seizurebench.datasets.folder.names import Identity, identity
from seizurebench.datasets.folder.patients import assign_patients
from seizurebench.datasets.labels.moments import NO_DATE, When
from seizurebench.datasets.labels.seizure_table import Entry
from seizurebench.datasets.labels.words import NO_SEIZURE


def with_files(
    entries: Sequence[Entry], root: Path, base: Path, recordings: Sequence[Path]
) -> list[Entry]:
    """Give each row the one recording under `base` that fits it. Any other count is an error."""
    owners = assign_patients(root, recordings, {}, {f: patient_field(f) for f in recordings})[0]
    names = {
        file: {identity(name) for name in (owners[file], file.stem) if name}
        for file in recordings
        if file.is_relative_to(base)
    }
    opened = {}
    for file in names:
        with suppress(InputError, OSError):
            opened[file] = open_recording(file)
    placed: list[Entry] = []
    faults = []
    for entry in entries:
        try:
            files = _files_of(entry, names, opened)
            placed += (replace(entry, file=file.relative_to(base).as_posix()) for file in files)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return placed


def _files_of(
    entry: Entry, names: Mapping[Path, set[Identity]], opened: Mapping[Path, EegFile]
) -> list[Path]:
    if entry.problem:
        raise InputError(entry.problem)
    files = [f for f in names if not entry.patient or identity(entry.patient) in names[f]]
    if files[1:] and (when := entry.when) and when.start.is_clock is not False:
        files = [file for file in files if file in opened and _begins_in(when, opened[file])]
    says_none = bool(entry.patient and not entry.when and not (entry.kind and entry.kind.text))
    if len(files) == 1 or (files and says_none):
        return files
    if entry.when and entry.kind and entry.kind.meaning in NO_SEIZURE and not files:
        return []
    shown = [f"{file.parent.name}/{file.name}" for file in files[:2]]
    fitting = f"both {' and '.join(shown)} fit" if files else "no recording fits"
    raise InputError(
        f"{entry.where}: {fitting} the row's patient and time; correct it, or add a column "
        "headed file that names each row's recording"
    )


def _begins_in(when: When, file: EegFile) -> bool:
    """Among several files, a date counts only if the header bears it out."""
    try:
        (start, _), _ = replace(when, length_s=0).in_file(file, clock=True)
    except ValueError:
        return False
    if not (days := when.start.days or when.day_column):
        return True
    if file.start_day is None or file.start_day == NO_DATE:
        return False
    return file.start_day + timedelta(0, (file.start_clock_s or 0) + start) in days
