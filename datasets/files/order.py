"""The order in which a patient's files were recorded."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from itertools import pairwise
from pathlib import Path

from seizurebench.datasets.edf import EdfFile
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.inheritance import levels
from seizurebench.datasets.labels.table import read_table

_NO_DATE = date(1985, 1, 1)
_SCANS_COLUMNS = {"filename": ("file(?:name)?",), "acq_time": ("acqtime",)}


def in_order_of_time(files: Sequence[EdfFile]) -> tuple[list[int], list[str]]:
    """The files' places, earliest first, and notes. In doubt they stay as they are."""
    places = list(range(len(files)))
    listed, notes = scan_times(files) if files[1:] else ([], [])
    times, source = (
        (listed, "scans.tsv") if listed else (_header_times(files), "their headers' times")
    )
    ordered = sorted(places, key=times.__getitem__) if times else places
    if ordered != places:
        notes.append(f"files are in the order of {source}, not names")
    return ordered, notes


def scan_times(files: Sequence[EdfFile]) -> tuple[list[float], list[str]]:
    """By BIDS's scans.tsv, if it gives every file a time of its own."""
    folders = {folder for each in files for folder in levels(each.path)}
    written: dict[str, str] = {}
    for path in sorted(path for folder in folders for path in folder.glob("sub-*_scans.tsv")):
        try:
            rows = read_table(path, _SCANS_COLUMNS, ("filename",)).rows
        except InputError as error:
            return [], [f"not used for the order in time: {error}"]
        for row in rows:
            written[Path(row.cells["filename"].replace("\\", "/")).stem] = row.cells["acq_time"]
    texts = [written.get(each.path.stem, "") for each in files]
    try:
        moments = [datetime.fromisoformat(text) for text in texts]
    except ValueError:
        unused = "scans.tsv is not used for the order in time, since a file has no valid acq_time"
        return [], [unused] if any(texts) else []
    # Converters copy the header's date, even the one that stands for none.
    if any(each.date() == _NO_DATE for each in moments):
        return [], ["scans.tsv is not used for the order in time, since its dates are anonymised"]
    times = [each.replace(tzinfo=each.tzinfo or UTC).timestamp() for each in moments]
    return times if len(set(times)) > 1 else [], []


def _header_times(files: Sequence[EdfFile]) -> list[float]:
    """None are given if the dates are missing or anonymised, or the times collide."""
    days = [each.start_day for each in files]
    # Anonymisers write one 1 January, on which a night's files would sort before the evening's.
    if all(day and day == days[0] and (day.month, day.day) == (1, 1) for day in days):
        return []
    times = []
    for day, each in zip(days, files, strict=True):
        if day is None or day == _NO_DATE or each.start_clock_s is None:
            return []
        times.append(day.toordinal() * 86_400 + each.start_clock_s)
    spans = sorted((start, start + each.end_s) for start, each in zip(times, files, strict=True))
    return [] if any(end > then + 1 for (_, end), (then, _) in pairwise(spans)) else times
