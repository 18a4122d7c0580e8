"""The seizure times in a chbNN-summary.txt."""

import re
from pathlib import Path

from seizurebench.datasets.download.public import FILE_NAME, Field, blocks_by_file, read_fields
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Interval

_SECONDS = re.compile(r"(\d{1,9}(?:\.\d+)?) ?(?:s|secs?|seconds?)?", re.ASCII | re.IGNORECASE)
_SEIZURE_TIME = re.compile(r"seizure ?\d* (start|end) time")
_COUNT = "number of seizures in file"


def record_name(text: str) -> str | None:
    """'chb02_16+' however it is capitalised, also as a browser saves it."""
    name = text.lower().replace("%2b", "+")
    return name if re.fullmatch(r"chb\d\d[a-z]?_\d+\+?", name, re.ASCII) else None


def read_summary(path: Path) -> tuple[dict[str, tuple[Interval, ...]], list[str]]:
    """Each record's seizures, and the problems. A record with a problem gets no entry."""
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
