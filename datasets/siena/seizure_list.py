"""A Seizures-list-PNnn.txt: clock times that were typed by hand."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from seizurebench.datasets.download.public import Field, blocks_by_file, read_fields
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Interval

HOUR_S = 3600
DAY_S = 24 * HOUR_S
_CLOCK = re.compile(r"(?<![\d.:])(\d ?\d|\d) ?[.:] ?([0-5]\d) ?[.:] ?([0-5]\d)(?![.:,]?\d)", re.A)
_WANTED = re.compile(r"file name|registration start time|(seizure )?(start|end) time")
_HEADING = re.compile(r"seizure n\W*\d")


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
    """The published name, also for PNO6-1 with a letter O, PN01 and PN11-."""
    match = re.fullmatch(r"PN([O\d]\d)(?:[- ]+(?:CRISI )?(\d+(?:\.\d+)*)?)?", text.upper(), re.A)
    return f"PN{match[1].replace('O', '0')}-{match[2] or 1}" if match else None


def read_list(path: Path) -> tuple[dict[str, ListedFile], list[str]]:
    """Each record's entry, and the problems. A record with a problem gets no entry."""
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
