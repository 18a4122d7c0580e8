"""Patients as users name them, and who is who across datasets by participants.tsv."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.table import bare_heading, read_table
from seizurebench.datasets.recording import Dataset
from seizurebench.datasets.text import fold, read_text

Patients = Sequence[str | int] | str | int | None
"""One patient, several, or None for all."""

_NEUTRAL_PREFIXES = ("", "sub")

UNKNOWN = ("", "unknown", "?")
_COLUMNS = {
    "participant_id": ("participantid", "participant|subject(?:id)?"),
    "person": ("person",),
}
_CHBMIT_CASE = re.compile(r"(?:sub-)?chb[-_ ]?(\d\d?)[a-c]?(?![a-z\d])")


def natural_key(text: str) -> list[tuple[int, str]]:
    """Return a sort key that orders numbers by their value, so that run-2 comes before run-10."""
    return [
        (int(part), "") if part.isdecimal() else (-1, part)
        for part in re.split(r"(\d+)", text.casefold())
    ]


def match_patients(wanted: Patients, known: Iterable[str | None]) -> set[str]:
    """The known names that are meant: 1, 01 and sub-01 all find chb01, unless two would fit."""
    names = sorted({name for name in known if name}, key=natural_key)
    if wanted is None:
        return set(names)
    listed = [wanted] if isinstance(wanted, str | int) else wanted
    if not listed:
        raise InputError("dataset.patients is an empty list; name some, or use null for all")
    return {_match(str(name).strip(), names) for name in listed}


def _match(wanted: str, names: list[str]) -> str:
    if not names:
        raise InputError(
            f"dataset.patients names {wanted!r}, but these data do not say who their patients "
            "are; leave the key out"
        )
    fits = (
        [name for name in names if name == wanted]
        or [name for name in names if _bare(name) == _bare(wanted)]
        or [name for name in names if _same_number(name, wanted)]
    )
    if len(fits) == 1:
        return fits[0]
    trouble = "could be several patients" if fits else "is not a patient of these data"
    raise InputError(
        f"dataset.patients: {wanted!r} {trouble}; choose from {', '.join(fits or names)}"
    )


def _bare(name: str) -> str:
    return name.casefold().removeprefix("sub-")


def _same_number(name: str, wanted: str) -> bool:
    ours, theirs = (re.fullmatch(r"(\D*?)[-_ ]?(\d+)", _bare(text)) for text in (name, wanted))
    if not (ours and theirs and int(ours[2]) == int(theirs[2])):
        return False
    return ours[1] == theirs[1] or ours[1] in _NEUTRAL_PREFIXES or theirs[1] in _NEUTRAL_PREFIXES


def people_of(folder: Path, owners: Mapping[Path, str | None]) -> dict[str, str]:
    """The person that each patient is, where participants.tsv or CHB-MIT's names tell."""
    listed = _read_people(folder)
    description = folder / "dataset_description.json"
    named = fold(read_text(description)) if description.is_file() else ""
    is_chbmit = re.search(r'"name"\s*:\s*"[^"]*chb[-_ ]?mit', named)
    people: dict[str, str] = {}
    for file, patient in owners.items():
        if patient is None:
            continue
        case = _CHBMIT_CASE.match(fold(patient)) or _CHBMIT_CASE.match(fold(file.name))
        case = case or (re.fullmatch(r"sub-(\d\d?)", patient) if is_chbmit else None)
        known = case and f"chb{1 if int(case[1]) == 21 else int(case[1]):02}"
        if person := listed.get(_folded(patient), known):
            people.setdefault(patient, person)
    return people


def with_people(dataset: Dataset, folder: Path) -> Dataset:
    """Note each patient's person. Patients who are one person become one, with a case each."""
    listed = _read_people(folder)
    people: dict[str, str] = {}
    first_patient: dict[str, str] = {}
    recordings = []
    for recording in dataset.recordings:
        names = [_folded(name) for name in (recording.patient, recording.case) if name]
        if recording.patient and (person := next(filter(None, map(listed.get, names)), None)):
            patient = first_patient.setdefault(person.casefold(), recording.patient)
            people.setdefault(patient, person)
            recording = replace(recording, patient=patient)
        recordings.append(recording)
    return replace(dataset, recordings=tuple(recordings), people={**dataset.people, **people})


def as_training(training: Dataset, tested: Dataset, *, same_source: bool) -> Dataset:
    """Rename a training dataset's recordings and patients, to keep them apart from the test set's.

    The sub-01 of two sources is two patients, unless both datasets list them as one.
    """
    tested_as = {person.casefold(): patient for patient, person in tested.people.items()}

    def patient(name: str | None) -> str | None:
        if name is None or same_source:
            return name
        return tested_as.get(training.people.get(name, "").casefold(), f"train:{name}")

    recordings = [
        replace(
            recording,
            name=f"train:{recording.name}",
            file=recording.file if same_source else f"train:{recording.file}",
            patient=patient(recording.patient),
        )
        for recording in training.recordings
    ]
    return replace(training, recordings=tuple(recordings))


def _read_people(folder: Path) -> dict[str, str]:
    path = folder / "participants.tsv"
    if not path.is_file():
        path = min(folder.glob("[Pp]articipants.[Tt][Ss][Vv]"), default=path)
    lines = read_text(path).splitlines() if path.is_file() else []
    rows = (re.split(r"[\t;,|]", line) for line in lines[:20])
    if not any(cells[1:] and "person" in map(bare_heading, cells) for cells in rows):
        return {}
    people: dict[str, str] = {}
    table = read_table(path, _COLUMNS, ("participant_id", "person"))
    for row in table.rows:
        patient, person = row.cells["participant_id"], " ".join(row.cells["person"].split())
        person = unicodedata.normalize("NFC", person)  # macOS writes accents as characters apart.
        if fold(person) in UNKNOWN:
            continue
        if not patient:
            raise InputError(f"{row.where}: {person} has no participant_id; fill it in")
        # A name read in the wrong code page would not meet itself in another dataset.
        if table.guessed_code_page and not (patient + person).isascii():
            raise InputError(f"{path} is not Unicode, so its names are unsure; save it as UTF-8")
        if fold(known := people.setdefault(_folded(patient), person)) != fold(person):
            raise InputError(
                f"{path} says that {patient} is both {known} and {person}; keep one of its rows"
            )
    return people


def _folded(patient: str) -> str:
    return fold(patient).removeprefix("sub-")
