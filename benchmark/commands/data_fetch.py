"""`data fetch` and `data status`: get a public dataset, and say how much of each is here."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import DownloadColumn, Progress, TransferSpeedColumn

from seizurebench.datasets import bonn, chbmit, physionet_fetch, siena
from seizurebench.datasets.download import (
    Downloader,
    DownloadError,
    Remote,
    UnreachableError,
    part_of,
    require_space,
    size_on_disk,
)
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.physionet_layout import Layout
from seizurebench.datasets.public import fetch_command, files_below, folder_of
from seizurebench.datasets.recording import Dataset
from seizurebench.terminal import QUIET_S, ProgressBar, complain, say, warn

LAYOUTS: dict[str, Layout] = {"chbmit": chbmit.DATABASE, "siena": siena.DATABASE}
SCANS: dict[str, Callable[[Path], tuple[Dataset, list[str]]]] = {
    "bonn": bonn.scan,
    "chbmit": chbmit.scan,
    "siena": siena.scan,
}
PARALLEL_QUESTIONS = 8


def fetch(
    name: str,
    *,
    path: Path | None = None,
    patients: list[str] | None = None,
    records: list[str] | None = None,
    mirror: str | None = None,
) -> int:
    """Download what is missing or damaged. 0 if all that was asked for is there and verified."""
    name = name.lower()
    if name not in SCANS:
        raise InputError(f"{name!r} cannot be fetched; choose from {', '.join(SCANS)}")
    if name == "bonn" and (patients or records):
        raise InputError("Bonn names no patients and is only 3 MB; fetch it whole")
    folder, downloader = folder_of(name, path), Downloader(mirror)
    say(f"Terms of use. {LAYOUTS[name].terms if name in LAYOUTS else bonn.TERMS}")
    try:
        if name in LAYOUTS:
            folder = LAYOUTS[name].root(folder)
            remotes, warnings = physionet_fetch.plan(
                LAYOUTS[name], folder, downloader, patients, records
            )
            for warning in warnings:
                warn(warning)
        else:
            remotes = [bonn.remote(each) for each in bonn.sets_to_fetch(folder)]
        failures = _download(_missing(remotes, folder), folder, downloader)
    except DownloadError as error:
        failures = [error]
    for failure in failures:
        complain(failure)
    if failures:
        warn("The fetch is incomplete. Run the same command to resume, or add --mirror.")
        return 1
    say(f"Every file is verified in {folder}\n{_describe(name, folder)}")
    return 0


def status() -> int:
    for name in SCANS:
        folder = folder_of(name, None)
        say(f"{_describe(name, folder)}\n        {folder}")
    return 0


def _describe(name: str, folder: Path) -> str:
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
    if dataset.recordings and name != "siena" and not dataset.official and not dataset.partial:
        facts.append("not known to be the publisher's data")
    text = f"{name:8}{'partial' if dataset.partial else 'complete'}: {', '.join(facts)}."
    if problems:
        return f"{text} Problems: {len(problems)}; see: seizurebench data check {folder}"
    return f"{text} For the rest: {command}" if dataset.partial else text


def _missing(remotes: list[Remote], folder: Path) -> list[Remote]:
    missing = []
    with ProgressBar() as show:
        for done, remote in enumerate(remotes):
            show("verifying what is here", done, len(remotes))
            if not remote.is_at(folder / remote.name):
                missing.append(remote)
    return missing


def _download(remotes: list[Remote], folder: Path, downloader: Downloader) -> list[DownloadError]:
    """One bad file does not stop the others; a dead network does."""
    if not remotes:
        return []
    sizes = _sizes(remotes, downloader)
    begun = sum(size_on_disk(part_of(folder / remote.name)) for remote in remotes)
    require_space(folder, sum(sizes) - begun)
    about = f" ({sum(sizes) / 1e6:,.1f} MB)" if all(sizes) else ""
    say(f"Files to download: {len(remotes)}{about}")
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), DownloadColumn(), TransferSpeedColumn())
    failures: list[DownloadError] = []
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=sum(sizes) if all(sizes) else None)
        said_at = time.monotonic()

        def show(number: int, n_bytes: int) -> None:
            nonlocal said_at
            stage = f"{remotes[number].name} ({number + 1} of {len(remotes)})"
            bar.update(task, description=stage, completed=sum(sizes[:number]) + n_bytes)
            if not console.is_terminal and time.monotonic() - said_at > QUIET_S:
                said_at = time.monotonic()
                warn(f"    {stage}: {n_bytes / 1e6:,.0f} MB")

        for number, remote in enumerate(remotes):
            try:
                downloader.get(remote, folder, partial(show, number))
            except DownloadError as error:
                failures.append(error)
                if isinstance(error, UnreachableError):
                    break
    return failures


def _sizes(remotes: list[Remote], downloader: Downloader) -> list[int]:
    """0 where the server does not tell; free space is then checked as each file starts."""
    # A host that is silent about the first file is not asked about hundreds more.
    if downloader.size(remotes[0]) is None:
        return [0] * len(remotes)
    sizes: list[int] = []
    with ThreadPoolExecutor(PARALLEL_QUESTIONS) as pool, ProgressBar() as show:
        for size in pool.map(downloader.size, remotes):
            show("asking for sizes", len(sizes), len(remotes))
            sizes.append(size or 0)
    return sizes
