"""Cut recordings down to their seizures and equally long controls."""

from dataclasses import dataclass, replace
from pathlib import Path

from seizurebench.datasets.recording import Dataset, LeftOut, Recording, Samples, Source


@dataclass(frozen=True)
class ExcerptSource:
    source: Source
    first: int
    length: int

    @property
    def file(self) -> Path | None:
        return self.source.file

    @property
    def recipe(self) -> str:
        return f"{self.source.recipe}|excerpt:{self.first}:{self.length}"

    def read(self, start: int, stop: int) -> Samples:
        return self.source.read(self.first + start, self.first + stop)


def excerpt(recording: Recording, start_s: float, length_s: float, *, seizure: bool) -> Recording:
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


def epochs(dataset: Dataset) -> Dataset:
    """Each seizure with the stretch just before it, both cut to the shorter of the two.

    A seizure with no lead-in is taken whole. Its control is then the start of one of the
    patient's seizure-free recordings, where there is one.
    """
    if dataset.segments:
        return dataset
    cut: list[Recording] = []
    left_out = list(dataset.left_out)
    notes = list(dataset.notes)
    spare = [recording for recording in dataset.recordings if not recording.seizures]
    for recording in dataset.recordings:
        previous_end = 0.0
        for start, end in recording.seizures:
            length = min(end - start, start - previous_end)
            if end - start < 1:
                reason = f"the seizure at {start:g} s is shorter than 1 s"
                left_out.append(LeftOut(recording.name, reason, recording.patient, seizures=1))
            elif length >= 1:
                cut.append(excerpt(recording, start - length, length, seizure=False))
                cut.append(excerpt(recording, start, length, seizure=True))
                if length < end - start:
                    notes.append(f"{recording.name}: seizure cut to its lead-in of {length:g} s")
            else:
                cut.append(excerpt(recording, start, end - start, seizure=True))
                control = next((each for each in spare if each.case == recording.case), None)
                if control is not None:
                    spare.remove(control)
                    cut.append(excerpt(control, 0, end - start, seizure=False))
            previous_end = end
    return replace(dataset, recordings=tuple(cut), left_out=tuple(left_out), notes=tuple(notes))
