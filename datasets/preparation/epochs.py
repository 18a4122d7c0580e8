"""Cut recordings down to their seizures and equally long controls."""

from dataclasses import replace
from itertools import pairwise
from typing import Literal

from seizurebench.datasets.preparation.sources import ExcerptSource
from seizurebench.datasets.recording import Dataset, LeftOut, Recording


def excerpt(recording: Recording, start_s: float, length_s: float, *, seizure: bool) -> Recording:
    """Cut out a stretch, as a new recording that is all seizure or all background."""
    first = round(start_s * recording.rate)
    length = min(round(length_s * recording.rate), recording.n_samples - first)
    return replace(
        recording,
        name=f"{recording.name} {'seizure' if seizure else 'control'} at {start_s:g} s",
        source=ExcerptSource(recording.source, first, length),
        n_samples=length,
        seizures=((0, length / recording.rate),) if seizure else (),
        offset_s=recording.offset_s + start_s,
    )


def epochs(dataset: Dataset, controls: Literal["before", "after"] = "before") -> Dataset:
    """Each seizure with the stretch just before or after it, both cut to the shorter of the two."""
    if dataset.segments:
        return dataset
    return _with_lead_ins(dataset) if controls == "before" else _with_what_follows(dataset)


def _with_lead_ins(dataset: Dataset) -> Dataset:
    """A seizure with no lead-in is taken whole.

    Its control is then the start of one of the patient's seizure-free recordings, if there is one.
    """
    cut: list[Recording] = []
    left_out = list(dataset.left_out)
    notes = list(dataset.notes)
    spare = [recording for recording in dataset.recordings if not recording.seizures]
    for recording in dataset.recordings:
        previous_end = 0.0
        for start, end in recording.seizures:
            length = min(end - start, start - previous_end)
            if end - start < 1:
                left_out.append(_lost(recording, start, "is shorter than 1 s"))
            elif length >= 1:
                cut.append(excerpt(recording, start - length, length, seizure=False))
                cut.append(excerpt(recording, start, length, seizure=True))
                if length < end - start:
                    notes.append(f"{recording.name}: seizure cut to its lead-in of {length:g} s")
            else:
                cut.append(excerpt(recording, start, end - start, seizure=True))
                control = next((other for other in spare if other.case == recording.case), None)
                if control is not None:
                    spare.remove(control)
                    cut.append(excerpt(control, 0, end - start, seizure=False))
            previous_end = end
    return replace(dataset, recordings=tuple(cut), left_out=tuple(left_out), notes=tuple(notes))


def _with_what_follows(dataset: Dataset) -> Dataset:
    """A seizure that ends its recording takes the start of the case's next one, if seizure-free."""
    cut: list[Recording] = []
    left_out = list(dataset.left_out)
    notes = list(dataset.notes)
    for number, recording in enumerate(dataset.recordings):
        ending = (recording.duration_s, recording.duration_s)
        for (start, end), (next_start, _) in pairwise([*recording.seizures, ending]):
            source, first, room = recording, end, next_start - end
            if recording.duration_s - end < 1:
                later = dataset.recordings[number + 1 :]
                following = next((other for other in later if other.case == recording.case), None)
                if following is not None and not following.seizures:
                    source, first, room = following, 0.0, following.duration_s
            length = min(end - start, room)
            if end - start < 1:
                left_out.append(_lost(recording, start, "is shorter than 1 s"))
            elif length < 1:
                left_out.append(_lost(recording, start, "has no background after it"))
            else:
                cut.append(excerpt(recording, start, length, seizure=True))
                cut.append(excerpt(source, first, length, seizure=False))
                if length < end - start:
                    notes.append(f"{recording.name}: seizure cut to the {length:g} s that follow")
    return replace(dataset, recordings=tuple(cut), left_out=tuple(left_out), notes=tuple(notes))


def _lost(recording: Recording, start_s: float, why: str) -> LeftOut:
    reason = f"the seizure at {start_s:g} s {why}"
    return LeftOut(recording.name, reason, recording.patient, seizures=1)
