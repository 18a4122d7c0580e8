"""Who is who across datasets: the column `person` of a folder's participants.tsv."""

import csv
import io
from dataclasses import replace
from pathlib import Path

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.text import read_text
from seizurebench.datasets.recording import Dataset

UNKNOWN = ("", "n/a", "na", "nan", "none", "null", "unknown", "-", "?")


def with_people(dataset: Dataset, folder: Path) -> Dataset:
    """Note each patient's person. Patients who are one person become one, with a case each."""
    listed = _read_people(folder / "participants.tsv")
    people: dict[str, str] = {}
    first_patient: dict[str, str] = {}
    recordings = []
    for each in dataset.recordings:
        names = [_bare(name) for name in (each.patient, each.case) if name]
        if each.patient and (person := next(filter(None, map(listed.get, names)), None)):
            patient = first_patient.setdefault(person.casefold(), each.patient)
            people.setdefault(patient, person)
            each = replace(each, patient=patient)
        recordings.append(each)
    return replace(dataset, recordings=tuple(recordings), people={**dataset.people, **people})


def as_training(training: Dataset, tested: Dataset, *, same_source: bool) -> Dataset:
    """Keep names apart from the test set's: sub-01 of two sources is two people, unless listed."""
    tested_as = {person.casefold(): patient for patient, person in tested.people.items()}

    def patient(name: str | None) -> str | None:
        if name is None or same_source:
            return name
        return tested_as.get(training.people.get(name, "").casefold(), f"train:{name}")

    recordings = [
        replace(
            each,
            name=f"train:{each.name}",
            file=each.file if same_source else f"train:{each.file}",
            patient=patient(each.patient),
        )
        for each in training.recordings
    ]
    return replace(training, recordings=tuple(recordings))


def _read_people(path: Path) -> dict[str, str]:
    lines = read_text(path).splitlines() if path.is_file() else []
    for number, line in enumerate(lines):
        for delimiter in "\t;,":
            header = [cell.strip(' "').casefold() for cell in line.split(delimiter)]
            if "person" in header and len(header) > 1:
                body = io.StringIO("\n".join(lines[number + 1 :]))
                return _people(path, header, list(csv.reader(body, delimiter=delimiter)))
    return {}


def _people(path: Path, header: list[str], rows: list[list[str]]) -> dict[str, str]:
    if "participant_id" not in header:
        raise InputError(f"{path} has a column person, but none named participant_id; add it")
    people: dict[str, str] = {}
    for row in rows:
        cells = dict(zip(header, (cell.strip() for cell in row), strict=False))
        patient, person = _bare(cells.get("participant_id", "")), cells.get("person", "")
        if person.casefold() not in UNKNOWN and people.setdefault(patient, person) != person:
            raise InputError(
                f"{path} says that {cells['participant_id']} is both {people[patient]} and "
                f"{person}; keep one of its rows"
            )
    return people


def _bare(patient: str) -> str:
    return patient.casefold().removeprefix("sub-")
