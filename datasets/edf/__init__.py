"""EDF, EDF+ and BDF files as devices write them.

The parser is our own because edfio loads a BDF file whole, reads EDF+D as if it had no gaps,
and stops at Latin-1 annotations. The tests hold it against edfio and MNE.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from seizurebench.datasets.edf.annotations import Annotation, Stretch, read_timeline
from seizurebench.datasets.edf.header import Header, read_header
from seizurebench.datasets.edf.signals import Channel, choose_eeg
from seizurebench.datasets.edf.source import EdfSource
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Interval, Recording, clip_intervals

SUFFIXES = (".edf", ".bdf")
RATES_HZ = (1, 100_000)
END_TOLERANCE_S = 1.0
"""Times are often rounded up to a second, so an end less than this past the file's is cut."""


@dataclass(frozen=True, kw_only=True)
class EdfFile:
    """What a file's header and annotations say. Times count from its first sample, gaps too."""

    path: Path
    channels: tuple[str, ...]
    rate: float
    duration_s: float
    """Of signal, without the gaps."""
    start_clock_s: float | None
    """The time of day of the first sample, if the header's is valid."""
    start_day: date | None
    annotations: tuple[Annotation, ...]
    damaged_annotations: int
    notes: tuple[str, ...]
    patient_field: str = ""
    """What the header says of the patient, as it is written."""
    _header: Header = field(repr=False)
    _eeg: tuple[Channel, ...] = field(repr=False)
    _spare: tuple[tuple[str, Channel], ...] = field(repr=False)
    _stretches: tuple[Stretch, ...] = field(repr=False)

    @property
    def end_s(self) -> float:
        """Where the last sample ends: `duration_s` and the gaps."""
        return self._span(self._stretches[-1])[1]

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
        header = self._header
        per_record = max(channel.per_record for channel in self._eeg)
        return [
            Recording(
                name=name if len(self._stretches) == 1 else f"{name}#{number}",
                source=EdfSource(
                    file=self.path,
                    first_byte=header.data_start + stretch.first_record * header.record_bytes,
                    record_bytes=header.record_bytes,
                    n_records=stretch.n_records,
                    width=header.width,
                    channels=self._eeg,
                    per_record=per_record,
                    spare=self._spare,
                ),
                rate=self.rate,
                channels=self.channels,
                n_samples=stretch.n_records * per_record,
                seizures=clip_intervals(seizures, *self._span(stretch)),
                patient=patient,
                case=case,
                file=name,
                offset_s=stretch.offset_s,
            )
            for number, stretch in enumerate(self._stretches, start=1)
        ]

    def seizure_problems(self, seizures: Iterable[Interval]) -> list[str]:
        """A message for each seizure that cannot be in this file."""
        lost_s = float(self._header.record_s) if self._header.last_record_cut else 0
        problems = []
        for start, end in seizures:
            if not (math.isfinite(start) and start < end):
                fault = "does not end after it starts"
            elif not (0 <= start < self.end_s and end < self.end_s + lost_s + END_TOLERANCE_S):
                fault = f"lies outside the recording, which lasts {self.end_s:.10g} s"
            elif not any(clip_intervals([(start, end)], *self._span(s)) for s in self._stretches):
                fault = "lies in a gap of the recording"
            else:
                continue
            problems.append(
                f"{self.path}: the seizure from {start:.10g} to {end:.10g} s {fault}; "
                "correct its times, which count from the file's start"
            )
        return problems

    def _span(self, stretch: Stretch) -> Interval:
        return stretch.offset_s, stretch.offset_s + float(stretch.n_records * self._header.record_s)


def read_edf(path: Path) -> EdfFile:
    """Read the header and the annotations. Samples are read when a recording is asked for them."""
    path = Path(path).absolute()
    try:
        if not path.is_file():
            trouble = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {trouble}; correct the path, or copy the file there")
        with path.open("rb", buffering=0) as stream:
            header = read_header(stream, path)
            choice = choose_eeg(header)
            eeg, notes = choice.eeg, choice.notes
            rates = sorted({float(each.per_record / header.record_s) for each in eeg.values()})
            if not RATES_HZ[0] <= rates[-1] <= RATES_HZ[1]:
                raise InputError(
                    f"{path}: the header gives a sampling rate of {rates[-1]:g} Hz, where "
                    f"{RATES_HZ[0]} to {RATES_HZ[1]} is possible; export the file again"
                )
            timeline = read_timeline(stream, header)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if slower := ", ".join(f"{rate:g}" for rate in rates[:-1]):
        notes.append(f"channels at {slower} Hz are resampled to {rates[-1]:g} Hz")
    return EdfFile(
        path=path,
        channels=tuple(eeg),
        rate=rates[-1],
        duration_s=float(header.n_records * header.record_s),
        start_clock_s=None if header.clock_s is None else header.clock_s + timeline.origin_s,
        start_day=header.day,
        annotations=timeline.annotations,
        damaged_annotations=timeline.damaged,
        notes=(*header.notes, *notes, *timeline.notes),
        patient_field=header.patient,
        _header=header,
        _eeg=tuple(eeg.values()),
        _spare=tuple(choice.spare.items()),
        _stretches=timeline.stretches,
    )
