"""The Siena Scalp EEG Database (Detti 2020), in PhysioNet's layout."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from seizurebench.datasets.download.physionet import Database, Records
from seizurebench.datasets.download.public import Field, blocks_by_file, read_fields
from seizurebench.datasets.edf import EdfFile
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import Interval
from seizurebench.datasets.preparation.patients import Patients
from seizurebench.datasets.recording import Dataset, Recording

HOUR_S = 3600
DAY_S = 24 * HOUR_S
_CLOCK = re.compile(r"(?<![\d.:])(\d ?\d|\d) ?[.:] ?([0-5]\d) ?[.:] ?([0-5]\d)(?![.:,]?\d)", re.A)
_WANTED = re.compile(r"file name|registration start time|(seizure )?(start|end) time")
_HEADING = re.compile(r"seizure n\W*\d")

# A file is named after the numbers of the seizures in it, except PN01-1, which has two.
_FILES = {
    "PN00": "1 2 3 4 5", "PN01": "1", "PN03": "1 2", "PN05": "2 3 4", "PN06": "1 2 3 4 5",
    "PN07": "1", "PN09": "1 2 3", "PN10": "1 2 3 4.5.6 7.8.9 10", "PN11": "1", "PN12": "1.2 3 4",
    "PN13": "1 2 3", "PN14": "1 2 3 4", "PN16": "1 2", "PN17": "1 2",
}  # fmt: skip
CATALOG = {
    f"{patient}-{numbers}": len(numbers.split("."))
    for patient, files in _FILES.items()
    for numbers in files.split()
} | {"PN01-1": 2}


@dataclass
class ListedFile:
    """What a list says of one EDF file, in seconds after midnight."""

    start: int | None = None
    seizures: list[tuple[int, int]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.seizures)

    def place(self, header_clock: float | None, end_s: float) -> tuple[list[Interval], list[str]]:
        """The seizures in seconds from the first sample, and notes on what was decided."""
        notes = list(self.notes)
        # Anonymisers set the header's clock to midnight.
        origin = header_clock or (header_clock if self.start is None else self.start)
        if origin is None:
            raise InputError("neither its header nor the list gives a start time; add it there")
        if origin != header_clock:
            notes.append("the EDF header has no start time; times count from the list's")
        elif self.start is not None and abs(origin - self.start) >= 1:
            notes.append(
                f"the list starts it at {_show(self.start)} and the EDF header at {_show(origin)}; "
                "times count from the header's"
            )
        seizures = []
        for first, last in self.seizures:
            start, length = (first - origin) % DAY_S, (last - first) % DAY_S
            if start + length > end_s and HOUR_S < length < HOUR_S + 600:
                length -= HOUR_S
                notes.append(
                    f"a seizure's end, {_show(last)}, lies past the recording's; "
                    f"read as {_show(last - HOUR_S)}"
                )
            seizures.append((start, start + length))
        return seizures, notes


def record_name(text: str) -> str | None:
    """Return a record's published name, such as `PN06-1`, or None if the text is none.

    It also understands the lists' own misspellings: PNO6-1 with a letter O, PN01 and PN11-.
    """
    match = re.fullmatch(r"PN([O\d]\d)(?:[- ]+(?:CRISI )?(\d+(?:\.\d+)*)?)?", text.upper(), re.A)
    return f"PN{match[1].replace('O', '0')}-{match[2] or 1}" if match else None


def read_list(path: Path) -> tuple[dict[str, ListedFile], list[str]]:
    """Read a patient's seizure list, and return each record's entry and the problems found.

    A record with a problem gets no entry.
    """
    wanted = [line for line in read_fields(path) if _WANTED.fullmatch(line.key)]
    blocks, problems = blocks_by_file(path, wanted)
    headings = sum(bool(_HEADING.match(line.key)) for line in read_fields(path))
    starts = sum(line.key in ("start time", "seizure start time") for line in wanted)
    if headings > starts:
        problems.append(
            f"{path} announces {headings} seizures and gives the start time of {starts}; "
            "correct the file, or fetch it again"
        )
    entries: dict[str, ListedFile] = {}
    spoilt = set()
    for head, *lines in blocks:
        record = record_name(head.value.lower().removesuffix(".edf").strip())
        if record is None:
            problems.append(head.fault("does not name a file such as PN00-1.edf"))
            continue
        try:
            _add_block(entries.setdefault(record, ListedFile()), head, lines)
        except InputError as error:
            problems.append(str(error))
            spoilt.add(record)
    return {record: entry for record, entry in entries.items() if record not in spoilt}, problems


def _add_block(entry: ListedFile, head: Field, lines: list[Field]) -> None:
    times: list[int] = []
    for line in lines:
        clock = _clock(line, entry.notes)
        if line.key.startswith("registration"):
            entry.start = clock if entry.start is None else entry.start
            continue
        expected = "end" if len(times) % 2 else "start"
        if expected not in line.key:
            raise InputError(line.fault(f"stands where a seizure's {expected} time is due"))
        if expected == "end" and not 0 < (clock - times[-1]) % DAY_S < DAY_S / 2:
            raise InputError(
                line.fault(f"is not after the start in {head.value}, {_show(times[-1])}")
            )
        times.append(clock)
    if not times or len(times) % 2:
        raise InputError(head.fault("is not followed by a seizure's start and end time"))
    entry.seizures += zip(times[::2], times[1::2], strict=True)


def _clock(line: Field, notes: list[str]) -> int:
    found = [
        int(hours.replace(" ", "")) * HOUR_S + int(minutes) * 60 + int(seconds)
        for hours, minutes, seconds in _CLOCK.findall(line.value)
    ]
    remarks = _CLOCK.sub("|", line.value).lower().split("|")
    if (
        not found
        or max(found) >= DAY_S + HOUR_S
        or re.search(r"\d|\b[ap]\.?m\b", " ".join(remarks))
    ):
        raise InputError(line.fault("does not give a time of day such as 19.58.36"))
    if len(found) == 1:
        return found[0] % DAY_S
    # What a detector can see is the electric onset, not the clinical one.
    electric = [clock for clock, after in zip(found, remarks[1:], strict=True) if "electr" in after]
    if len(electric) == 1 and not remarks[0].strip():
        chosen = electric[0]
    elif re.fullmatch(r" ?(op+ure|or) ?", remarks[1]):
        chosen = found[0]
    else:
        raise InputError(line.fault("gives several times where one is needed"))
    notes.append(f"took {_show(chosen)} from {line.value!r}")
    return chosen % DAY_S


def _show(clock: float) -> str:
    seconds = int(clock) % DAY_S
    return f"{seconds // HOUR_S:02}.{seconds // 60 % 60:02}.{seconds % 60:02}"


class Siena(Database[ListedFile]):
    """How Siena is laid out on PhysioNet, and how its seizure lists and EDF files are read."""

    name = "siena"
    slug = "siena-scalp-eeg"
    terms = (
        "Siena Scalp EEG Database: Creative Commons Attribution 4.0. "
        "Cite Detti 2020 and PhysioNet, doi:10.13026/5d4a-j060."
    )
    catalog = CATALOG
    list_name = "Seizures-list-{}.txt"

    def record_name(self, text: str) -> str | None:
        return record_name(text)

    def parse(self, path: Path) -> tuple[dict[str, ListedFile], list[str]]:
        return read_list(path)

    def read(
        self, record: str, edf: EdfFile, entry: ListedFile
    ) -> tuple[list[Recording], list[str]]:
        try:
            seizures, notes = entry.place(edf.start_clock_s, edf.end_s)
        except InputError as error:
            raise InputError(f"{edf.path}: {error}") from None
        return edf.recordings(name=record, patient=self.case_of(record), seizures=seizures), notes


DATABASE = Siena()
looks_like = DATABASE.looks_like
scan = DATABASE.scan


def load(path: Path | None = None, patients: Patients = None, records: Records = None) -> Dataset:
    """Read the Siena Scalp EEG Database, or as much of it as is on this machine.

    `seizurebench data fetch siena` downloads it.

    Args:
        path: The database's folder. None is `siena` in the data folder, which `SEIZUREBENCH_DATA`
            names.
        patients: The patients to read, such as `["PN00", "PN01"]`, or None for all.
        records: The files to read, such as `["PN00-1"]`, or None for all.

    Returns:
        The chosen files that are there. Those that are missing are counted in `left_out`.

    Raises:
        InputError: If none of the chosen files is there, or a seizure list has problems.
    """
    return DATABASE.load(path, patients, records)
