"""A detector's events.tsv, read as SzCORE's evaluator reads it but with likely mistakes refused."""

from pathlib import Path

from seizurebench.datasets.edf import END_TOLERANCE_S
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.events import read_sidecar
from seizurebench.datasets.recording import Interval

MAX_OVERRUN_S = 300
"""A tool's last window may be padded. An alarm that runs on for longer has other units."""


def read_detections(path: Path, end_s: float) -> tuple[Interval, ...]:
    sidecar = read_sidecar(path, detections=True)
    if sidecar.unknown_types:
        raise InputError(
            f"{path}: the event type {sidecar.unknown_types[0]!r} is unknown; write sz for a "
            "seizure and bckg for background"
        )
    events = sidecar.seizures
    for start, end in events:
        if not -END_TOLERANCE_S < start < end_s + END_TOLERANCE_S or end > end_s + MAX_OVERRUN_S:
            raise InputError(
                f"{path}: the event at {start:g}-{end:g} s lies outside its recording, which "
                f"lasts {end_s:g} s; times must be seconds from the file's start"
            )
    return events
