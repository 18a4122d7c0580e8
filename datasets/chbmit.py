"""The CHB-MIT Scalp EEG Database (Shoeb 2009), in PhysioNet's layout.

From the database's RECORDS and summaries (Shoeb 2009, doi:10.13026/C2K01R, ODC-By 1.0).
"""

import re
from dataclasses import replace
from pathlib import Path

from seizurebench.datasets.download.physionet import Database, Records
from seizurebench.datasets.download.public import FILE_NAME, Field, blocks_by_file, read_fields
from seizurebench.datasets.edf import EdfFile
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import Interval
from seizurebench.datasets.preparation.channels import BIPOLAR, available, pick
from seizurebench.datasets.preparation.patients import Patients
from seizurebench.datasets.recording import Dataset, Recording

# File numbers in order of time: a-b is a range without seizures, and n:k has k seizures.
# By the summary's clock, chb03_25 was recorded before chb03_24.
_FILES = {
    "chb01": "01-02 03:1 04:1 05-14 15:1 16:1 17 18:1 19-20 21:1 22-25 26:1 27 29-34 36-43 46",
    "chb02": "01-15 16:1 16+:1 17-18 19:1 20-35",
    "chb03": "01:1 02:1 03:1 04:1 05-23 25 24 26-33 34:1 35:1 36:1 37-38",
    "chb04": "01-04 05:1 06-07 08:1 09-19 21-27 28:2 29-43",
    "chb05": "01-05 06:1 07-12 13:1 14-15 16:1 17:1 18-21 22:1 23-39",
    "chb06": "01:3 02-03 04:2 05-08 09:1 10:1 12 13:1 14-17 18:1 24:1",
    "chb07": "01-11 12:1 13:1 14-18 19:1",
    "chb08": "02:1 03-04 05:1 10 11:1 12 13:1 14-20 21:1 22-24 29",
    "chb09": "01-05 06:1 07 08:2 09-18 19:1",
    "chb10": "01-08 12:1 13-19 20:1 21-22 27:1 28 30:1 31:1 38:1 89:1",
    "chb11": "01-19 24-27 53-56 58 60-63 82:1 92:1 99:1",
    "chb12": "06:2 08:4 09:2 10:2 11:1 19-21 23:3 24 27:6 28:1 29:6 32 33:2 34-35 36:1 37 38:5 "
    "39-41 42:5",
    "chb13": "02-16 18 19:1 21:1 22 24 30 36-39 40:2 47 55:2 56 58:1 59:1 60:1 62:3",
    "chb14": "01-02 03:1 04:2 06:1 07 11:1 12-14 16 17:1 18:1 19-20 22 24-26 27:1 29-30 32 37 "
    "39 42",
    "chb15": "01-05 06:1 07-09 10:1 11-14 15:1 16 17:1 19 20:1 22:1 26 28:1 29-30 31:1 32-33 35 37 "
    "40:3 45 46:1 49:1 50-51 52:1 54:5 61 62:1 63",
    "chb16": "01-09 10:1 11:1 12-13 14:1 15 16:1 17:4 18:2 19",
    "chb17a": "03:1 04:1 05-06 08",
    "chb17b": "57-60 63:1 67-69",
    "chb17c": "02-08 13",
    "chb18": "01-28 29:1 30:1 31:1 32:1 33-34 35:1 36:1",
    "chb19": "01-27 28:1 29:1 30:1",
    "chb20": "01-08 11 12:1 13:2 14:1 15:2 16:1 17 21-23 25-31 34 59-60 68:1",
    "chb21": "01-18 19:1 20:1 21:1 22:1 23-33",
    "chb22": "01-11 15-19 20:1 21-24 25:1 26-30 38:1 51 54 77",
    "chb23": "06:1 07 08:2 09:4 10 16-17 19-20",
    "chb24": "01:2 02 03:2 04:3 05 06:1 07:1 08 09:1 10 11:1 12 13:1 14:1 15:1 16 17:1 18-20 "
    "21:1 22",
}

_SECONDS = re.compile(r"(\d{1,9}(?:\.\d+)?) ?(?:s|secs?|seconds?)?", re.ASCII | re.IGNORECASE)
_SEIZURE_TIME = re.compile(r"seizure ?\d* (start|end) time")
_COUNT = "number of seizures in file"

CHANNELS = (*BIPOLAR, "P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8")
"""The usual 23, less the second T8-P8."""

Seizures = tuple[Interval, ...]


def _expand(item: str) -> list[tuple[str, int]]:
    if "-" in item:
        first, last = map(int, item.split("-"))
        return [(f"{number:02}", 0) for number in range(first, last + 1)]
    name, _, seizures = item.partition(":")
    return [(name, int(seizures or 0))]


CATALOG = {
    f"{prefix}_{number}": seizures
    for prefix, items in _FILES.items()
    for item in items.split()
    for number, seizures in _expand(item)
}


def record_name(text: str) -> str | None:
    """Return a record's published name, such as `chb02_16+`, or None if the text is none.

    The text may be in capitals, or escaped as a browser saves it.
    """
    name = text.lower().replace("%2b", "+")
    return name if re.fullmatch(r"chb\d\d[a-z]?_\d+\+?", name, re.ASCII) else None


def read_summary(path: Path) -> tuple[dict[str, tuple[Interval, ...]], list[str]]:
    """Read a case's summary file, and return each record's seizures and the problems found.

    A record with a problem gets no entry.
    """
    wanted = [line for line in read_fields(path) if line.key == FILE_NAME or "seizure" in line.key]
    blocks, problems = blocks_by_file(path, wanted)
    entries: dict[str, tuple[Interval, ...]] = {}
    for head, *fields in blocks:
        try:
            record = record_name(head.value.lower().removesuffix(".edf"))
            if record is None:
                raise InputError(head.fault("does not name a file such as chb01_03.edf"))
            seizures = _seizures(head, fields)
            if entries.setdefault(record, seizures) != seizures:
                raise InputError(head.fault("is listed twice, with different seizures"))
        except InputError as error:
            problems.append(str(error))
    return entries, problems


def _seizures(head: Field, fields: list[Field]) -> tuple[Interval, ...]:
    counts = [field for field in fields if field.key == _COUNT]
    if len(counts) != 1 or not re.fullmatch("[0-9]{1,6}", counts[0].value):
        raise InputError(head.fault("needs one line such as 'Number of Seizures in File: 0'"))
    times: list[float] = []
    # Starts and ends pair by order: chb09_08 numbers its second end 1.
    for field in fields:
        if field.key == _COUNT:
            continue
        expected = "end" if len(times) % 2 else "start"
        key, value = _SEIZURE_TIME.fullmatch(field.key), _SECONDS.fullmatch(field.value)
        if not (key and value and key[1] == expected):
            raise InputError(
                field.fault(f"should read like 'Seizure {expected.title()} Time: 60 seconds'")
            )
        if expected == "end" and float(value[1]) <= times[-1]:
            raise InputError(
                field.fault(f"is not after the start in {head.value}, {times[-1]:g} s")
            )
        times.append(float(value[1]))
    if len(times) != 2 * int(counts[0].value):
        raise InputError(counts[0].fault(f"does not fit the {len(times)} times of {head.value}"))
    return tuple(zip(times[::2], times[1::2], strict=True))


class ChbMit(Database[Seizures]):
    """How CHB-MIT is laid out on PhysioNet, and how its summaries and EDF files are read."""

    name = "chbmit"
    slug = "chbmit"
    terms = (
        "CHB-MIT Scalp EEG Database: Open Data Commons Attribution License 1.0. "
        "Cite Shoeb 2009 and PhysioNet, doi:10.13026/C2K01R."
    )
    catalog = CATALOG
    list_name = "{}-summary.txt"
    sums_sha256 = "f1698efeb9fef887e55cedf6eda13386d9a888db663aec48b2aa194b7b753d2b"

    def record_name(self, text: str) -> str | None:
        return record_name(text)

    def patient_of(self, case: str) -> str:
        return "chb01" if case == "chb21" else case

    def parse(self, path: Path) -> tuple[dict[str, Seizures], list[str]]:
        entries, problems = read_summary(path)
        if path.name.lower().startswith("chb24"):  # It lists only the files with seizures.
            for record, seizures in CATALOG.items():
                if record.startswith("chb24") and not seizures:
                    entries.setdefault(record, ())
        return entries, problems

    def read(self, record: str, edf: EdfFile, entry: Seizures) -> tuple[list[Recording], list[str]]:
        case = self.case_of(record)
        parts = edf.recordings(
            name=record, patient=self.patient_of(case), case=case, seizures=entry
        )
        channels = available(parts[0], CHANNELS)
        if not channels:
            return [], []
        notes = []
        if not set(channels) & set(edf.channels):
            notes.append("the bipolar channels are derived from referential ones")
        if lacking := [name for name in CHANNELS if name not in channels]:
            notes.append(f"no {', '.join(lacking)}")
        return [pick(part, channels) for part in parts], notes


DATABASE = ChbMit()
looks_like = DATABASE.looks_like
scan = DATABASE.scan


def load(path: Path | None = None, patients: Patients = None, records: Records = None) -> Dataset:
    """Read the CHB-MIT Scalp EEG Database, or as much of it as is on this machine.

    `seizurebench data fetch chbmit` downloads it. The cases chb01 and chb21 are one patient.

    Args:
        path: The database's folder. None is `chbmit` in the data folder, which `SEIZUREBENCH_DATA`
            names.
        patients: The patients to read, such as `["chb01", "chb02"]`, or None for all.
        records: The files to read, such as `["chb01_03"]`, or None for all.

    Returns:
        The chosen files that are there. Those that are missing are counted in `left_out`.

    Raises:
        InputError: If none of the chosen files is there, or a summary has problems.
    """
    dataset = DATABASE.load(path, patients, records)
    named = filter(None, (recording.patient for recording in dataset.recordings))
    return replace(dataset, people={patient: patient for patient in named})
