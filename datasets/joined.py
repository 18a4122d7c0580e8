"""Several datasets as one. Patients of different parts are different people, unless they say."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset, LeftOut, Recording


def load(parts: Mapping[str, Any]) -> Dataset:
    """Join several datasets into one.

    Each recording's name gets its part's name as a prefix, as in `siena/PN00-1`. Patients of
    different parts count as different, unless `Dataset.people` gives them the same name.

    Args:
        parts: A `Dataset` under each part's name.

    Returns:
        A dataset with the recordings of all the parts.

    Raises:
        InputError: If a dataset of short segments is joined with one of continuous recordings.
    """
    datasets: Mapping[str, Dataset] = parts
    segmented = [name for name, dataset in datasets.items() if dataset.segments]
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
                recording,
                name=f"{part}/{recording.name}",
                file=f"{part}/{recording.file}",
                patient=_person(recording.patient, part, people),
                case=recording.case and f"{part}/{recording.case}",
                part=part,
            )
            for recording in dataset.recordings
        ]
        left_out += [
            replace(
                entry, name=f"{part}/{entry.name}", patient=_person(entry.patient, part, people)
            )
            for entry in dataset.left_out
        ]
    return Dataset(
        recordings=tuple(recordings),
        simulated=any(dataset.simulated for dataset in datasets.values()),
        segments=bool(segmented),
        left_out=tuple(left_out),
        notes=tuple(
            f"{part}: {note}" for part, dataset in datasets.items() for note in dataset.notes
        ),
        subset=any(dataset.subset for dataset in datasets.values()),
        set_aside_s=sum(dataset.set_aside_s for dataset in datasets.values()),
        checksums={k: v for dataset in datasets.values() for k, v in dataset.checksums.items()},
        people={person: person for person in spellings.values()},
    )


def _person(patient: str | None, part: str, people: Mapping[str, str]) -> str | None:
    return patient and people.get(patient, f"{part}/{patient}")
