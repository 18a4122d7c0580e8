"""A file of EEG in any format, as its reader gives it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Literal

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import END_TOLERANCE_S, Interval, clip_intervals
from seizurebench.datasets.labels.marks import Annotation
from seizurebench.datasets.recording import Recording

Unit = Literal["V", "mV", "uV", "nV"]
MICROVOLTS_IN: dict[Unit, float] = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
RATES_HZ = (1, 100_000)


@dataclass(frozen=True, kw_only=True)
class EegFile:
    """What a file's header and annotations say. Times count from its first sample, gaps too."""

    path: Path
    channels: tuple[str, ...]
    rate: float
    duration_s: float
    """Of signal, without the gaps."""
    end_s: float
    """Where the last sample ends: `duration_s` and the gaps."""
    start_clock_s: float | None
    """The time of day of the first sample, if the header's is valid."""
    start_day: date | None
    annotations: tuple[Annotation, ...]
    damaged_annotations: int
    notes: tuple[str, ...]
    patient_field: str = ""
    """What the header says of the patient, as it is written."""
    unit_uv: float = 1.0
    """How many µV the unit is in which most of its channels were read."""
    lost_s: float = 0.0
    """How much may be missing at its end."""
    stretches: tuple[Recording, ...] = field(repr=False)
    """Its gapless parts, as yet without names and labels."""

    def recordings(
        self,
        *,
        name: str,
        patient: str | None = None,
        case: str | None = None,
        seizures: Iterable[Interval] = (),
    ) -> list[Recording]:
        """One recording for each gapless stretch: `name`, or `name#1`, `name#2` and so on."""
        seizures = tuple(seizures)
        if problems := self.seizure_problems(seizures):
            raise InputError("\n".join(problems))
        return [
            replace(
                stretch,
                name=name if len(self.stretches) == 1 else f"{name}#{number}",
                seizures=clip_intervals(seizures, *stretch.span),
                patient=patient,
                case=case,
                file=name,
                file_end_s=self.end_s,
            )
            for number, stretch in enumerate(self.stretches, start=1)
        ]

    def seizure_problems(self, seizures: Iterable[Interval]) -> list[str]:
        """A message for each seizure that cannot be in this file."""
        problems = []
        for start, end in seizures:
            if not (math.isfinite(start) and start < end):
                fault = "does not end after it starts"
            elif not (0 <= start < self.end_s and end < self.end_s + self.lost_s + END_TOLERANCE_S):
                fault = f"lies outside the recording, which lasts {self.end_s:.10g} s"
            elif not any(
                clip_intervals([(start, end)], *recording.span) for recording in self.stretches
            ):
                fault = "lies in a gap of the recording"
            else:
                continue
            problems.append(
                f"{self.path}: the seizure from {start:.10g} to {end:.10g} s {fault}; "
                "correct its times, which count from the file's start"
            )
        return problems


def require_file(path: Path) -> None:
    """Raise `InputError` unless the path is a file, with a hint if it is a broken link."""
    if path.is_symlink() and not path.exists():
        raise InputError(
            f"{path} is a link to a file that is not there; fetch that, as with `datalad get`"
        )
    if not path.is_file():
        trouble = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {trouble}; correct the path, or copy the file there")


def require_possible_rate(path: Path, rate: float) -> None:
    """Raise `InputError` if a header's sampling rate in Hz lies outside `RATES_HZ`."""
    if not RATES_HZ[0] <= rate <= RATES_HZ[1]:
        raise InputError(
            f"{path}: the header gives a sampling rate of {rate:g} Hz, where "
            f"{RATES_HZ[0]} to {RATES_HZ[1]} is possible; export the file again"
        )
