"""Several datasets as one. Patients of different parts are different people, unless they say."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset, LeftOut, Recording


def load(parts: Mapping[str, Any]) -> Dataset:
    """`parts` holds a `Dataset` under each name."""
    datasets: Mapping[str, Dataset] = parts
    segmented = [name for name, each in datasets.items() if each.segments]
    if 0 < len(segmented) < len(datasets):
        raise InputError(
            f"{segmented[0]} consists of short segments, and cannot be joined with continuous "
            "recordings; leave it out of parts"
        )
    recordings: list[Recording] = []
    left_out: list[LeftOut] = []
    spellings: dict[str, str] = {}
    for part, dataset in datasets.items():
        people = {
            patient: spellings.setdefault(person.casefold(), person)
            for patient, person in dataset.people.items()
        }
        recordings += [
            replace(
                each,
                name=f"{part}/{each.name}",
                file=f"{part}/{each.file}",
                patient=_person(each.patient, part, people),
                case=each.case and f"{part}/{each.case}",
                part=part,
            )
            for each in dataset.recordings
        ]
        left_out += [
            replace(each, name=f"{part}/{each.name}", patient=_person(each.patient, part, people))
            for each in dataset.left_out
        ]
    return Dataset(
        recordings=tuple(recordings),
        simulated=any(each.simulated for each in datasets.values()),
        segments=bool(segmented),
        left_out=tuple(left_out),
        notes=tuple(f"{part}: {note}" for part, each in datasets.items() for note in each.notes),
        subset=any(each.subset for each in datasets.values()),
        set_aside_s=sum(each.set_aside_s for each in datasets.values()),
        checksums={k: v for each in datasets.values() for k, v in each.checksums.items()},
        people={person: person for person in spellings.values()},
    )


def _person(patient: str | None, part: str, people: Mapping[str, str]) -> str | None:
    return patient and people.get(patient, f"{part}/{patient}")
