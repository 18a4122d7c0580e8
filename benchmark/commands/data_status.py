"""`data status`: say how much of each public dataset is here."""

from collections.abc import Callable
from pathlib import Path

from seizurebench.datasets import bonn, chbmit, siena
from seizurebench.datasets.download.public import fetch_command, files_below, folder_of
from seizurebench.datasets.recording import Dataset
from seizurebench.terminal import say

SCANS: dict[str, Callable[[Path], tuple[Dataset, list[str]]]] = {
    "bonn": bonn.scan,
    "chbmit": chbmit.scan,
    "siena": siena.scan,
}


def status() -> int:
    for name in SCANS:
        folder = folder_of(name, None)
        say(f"{describe(name, folder)}\n        {folder}")
    return 0


def describe(name: str, folder: Path) -> str:
    command = fetch_command(name, folder)
    dataset, problems = SCANS[name](folder)
    unfinished = sum(file.suffix == ".part" for file in files_below(folder, depth=2))
    if not dataset.recordings and not unfinished and not (problems and any(files_below(folder))):
        return f"{name:8}absent. To get it: {command}"
    files = len({recording.file for recording in dataset.recordings})
    seizures = sum(len(recording.seizures) for recording in dataset.recordings)
    facts = [f"{files} of {files + len(dataset.left_out)} files"]
    if patients := {recording.patient for recording in dataset.recordings} - {None}:
        lacking = sum(item.seizures for item in dataset.left_out)
        facts += [f"{seizures} of {seizures + lacking} seizures", f"patients: {len(patients)}"]
    if unfinished:
        facts.append(f"unfinished downloads: {unfinished}")
    if dataset.recordings and not dataset.official and not dataset.partial:
        facts.append("not known to be the publisher's data")
    text = f"{name:8}{'partial' if dataset.partial else 'complete'}: {', '.join(facts)}."
    if problems:
        return f"{text} Problems: {len(problems)}; see: seizurebench data check {folder}"
    return f"{text} For the rest: {command}" if dataset.partial else text
