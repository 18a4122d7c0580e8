"""EDF, EDF+ and BDF files as devices write them.

The parser is our own because edfio loads a BDF file whole, reads EDF+D as if it had no gaps,
and stops at Latin-1 annotations. The tests hold it against edfio and MNE.
"""

from pathlib import Path

from seizurebench.datasets.edf.annotations import read_timeline
from seizurebench.datasets.edf.header import read_header
from seizurebench.datasets.edf.signals import choose_eeg
from seizurebench.datasets.edf.source import EdfSource
from seizurebench.datasets.eeg_file import EegFile, Unit, require_file, require_possible_rate
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import END_TOLERANCE_S
from seizurebench.datasets.recording import Recording

__all__ = ["END_TOLERANCE_S", "SUFFIXES", "EdfFile", "read_edf"]

SUFFIXES = (".edf", ".bdf")
EdfFile = EegFile


def read_edf(path: Path, unit: Unit | None = None) -> EegFile:
    """Read the header and the annotations. Samples are read when a recording is asked for them.

    `unit` replaces the voltage that the header names.
    """
    path = Path(path).absolute()
    try:
        require_file(path)
        with path.open("rb", buffering=0) as stream:
            header = read_header(stream, path)
            choice = choose_eeg(path, header.signals, unit)
            eeg, notes = choice.eeg, choice.notes
            rates = sorted(
                {float(channel.per_record / header.record_s) for channel in eeg.values()}
            )
            require_possible_rate(path, rates[-1])
            timeline = read_timeline(stream, header)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if slower := ", ".join(f"{rate:g}" for rate in rates[:-1]):
        notes.append(f"channels at {slower} Hz are resampled to {rates[-1]:g} Hz")
    per_record = max(channel.per_record for channel in eeg.values())
    stretches = tuple(
        Recording(
            name=path.name,
            source=EdfSource(
                file=path,
                first_byte=header.data_start + stretch.first_record * header.record_bytes,
                record_bytes=header.record_bytes,
                n_records=stretch.n_records,
                width=header.width,
                channels=tuple(eeg.values()),
                per_record=per_record,
                spare=tuple(choice.spare.items()),
            ),
            rate=rates[-1],
            channels=tuple(eeg),
            n_samples=stretch.n_records * per_record,
            offset_s=stretch.offset_s,
        )
        for stretch in timeline.stretches
    )
    last = timeline.stretches[-1]
    return EegFile(
        path=path,
        channels=tuple(eeg),
        rate=rates[-1],
        duration_s=float(header.n_records * header.record_s),
        end_s=last.offset_s + float(last.n_records * header.record_s),
        start_clock_s=None if header.clock_s is None else header.clock_s + timeline.origin_s,
        start_day=header.day,
        annotations=timeline.annotations,
        damaged_annotations=timeline.damaged,
        notes=(*header.notes, *notes, *timeline.notes),
        patient_field=header.patient,
        unit_uv=choice.unit_uv,
        lost_s=float(header.record_s) if header.last_record_cut else 0,
        stretches=stretches,
    )
