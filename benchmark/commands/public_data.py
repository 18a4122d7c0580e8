"""`data status` and `data fetch`: which public datasets are here, and their download."""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import DownloadColumn, Progress, TransferSpeedColumn

from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer
from seizurebench.config.data_sources import JOINED, part_sections
from seizurebench.config.values import Config
from seizurebench.datasets import bonn, chbmit, siena
from seizurebench.datasets.disk import part_of, require_space, size_on_disk
from seizurebench.datasets.download import physionet
from seizurebench.datasets.download.physionet import Layout
from seizurebench.datasets.download.public import fetch_command, files_below, folder_of
from seizurebench.datasets.download.transfer import (
    Downloader,
    DownloadError,
    Remote,
    UnreachableError,
)
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Dataset
from seizurebench.terminal import QUIET_S, ProgressBar, complain, say, warn

SCANS: dict[str, Callable[[Path], tuple[Dataset, list[str]]]] = {
    "bonn": bonn.scan,
    "chbmit": chbmit.scan,
    "siena": siena.scan,
}

LAYOUTS: dict[str, Layout] = {"chbmit": chbmit.DATABASE, "siena": siena.DATABASE}
PARALLEL_QUESTIONS = 8
LARGE_BYTES = 10e9


def status() -> int:
    """Print how much of each public dataset is on this machine, and where. Return 0."""
    for name in SCANS:
        folder = folder_of(name, None)
        say(f"{describe(name, folder)}\n        {folder}")
    return 0


def describe(name: str, folder: Path) -> str:
    """Say how many of a public dataset's files and seizures a folder holds."""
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


class UnwantedDownloadError(Exception):
    """The user was asked, and did not say yes."""


@dataclass(frozen=True)
class Need:
    """A public dataset, or a part of it, and where it belongs."""

    name: str
    path: Path | None = None
    patients: list[str] | None = None
    records: list[str] | None = None


@dataclass(frozen=True)
class _MissingFiles:
    """The files that a need lacks. A size is 0 where the server does not tell it."""

    name: str
    folder: Path
    remotes: list[Remote]
    sizes: list[int]

    @property
    def bytes_left(self) -> int:
        begun = (size_on_disk(part_of(self.folder / remote.name)) for remote in self.remotes)
        return sum(self.sizes) - sum(begun)


def needs_of(composer: Composer, section: Config) -> list[Need]:
    """What a dataset's config reads of the public datasets, whatever the config is called."""
    if section.get("_target_") == JOINED:
        parts = part_sections(composer, section["parts"], "dataset.parts")
        return [need for part in parts.values() for need in needs_of(composer, part)]
    return [
        Need(name, section.get("path"), section.get("patients"), section.get("records"))
        for name in SCANS
        if section.get("_target_") == f"seizurebench.datasets.{name}.load"
    ]


def fetch(
    name: str,
    *,
    path: Path | None = None,
    patients: list[str] | None = None,
    records: list[str] | None = None,
    mirror: str | None = None,
    experiment: str | None = None,
    ask: bool = False,
) -> int:
    """Download what is missing or damaged. 0 if all that was asked for is there and verified.

    With `ask`, a user at a terminal has to agree to a download that is or may be large.
    """
    name = name.lower()
    if experiment is not None:
        composer = Composer(Catalog.discover())
        dataset = composer.shipped([f"experiment={experiment}"])["dataset"]
        needs = {need.name: need for need in needs_of(composer, dataset)}
        if name not in needs:
            used = " and ".join(needs) or dataset["name"]
            raise InputError(f"{experiment} uses {used}, not {name}; fetch that")
        records, patients = needs[name].records, patients or needs[name].patients
    return fetch_together([Need(name, path, patients, records)], mirror, ask=ask)


def fetch_together(needs: list[Need], mirror: str | None, *, ask: bool) -> int:
    """As `fetch`, with one size and one question for all, before any recording is downloaded."""
    downloader = Downloader(mirror)
    failures: list[DownloadError] = []
    try:
        downloads = [_missing_files(need, downloader) for need in needs]
        _announce([download for download in downloads if download.remotes], ask=ask)
        for download in downloads:
            failures += _download(download, downloader)
            if any(isinstance(error, UnreachableError) for error in failures):
                break
    except DownloadError as error:
        failures = [error]
    for failure in failures:
        complain(failure)
    if failures:
        warn("The fetch is incomplete. Run the same command to resume, or add --mirror.")
        return 1
    for download in downloads:
        say(f"Every file is verified in {download.folder}")
        say(describe(download.name, download.folder))
    return 0


def _missing_files(need: Need, downloader: Downloader) -> _MissingFiles:
    name = need.name
    if name not in SCANS:
        raise InputError(f"{name!r} cannot be fetched; choose from {', '.join(SCANS)}")
    if name == "bonn" and (need.patients or need.records):
        raise InputError("Bonn names no patients and is only 3 MB; fetch it whole")
    folder = folder_of(name, need.path)
    say(f"Terms of use. {LAYOUTS[name].terms if name in LAYOUTS else bonn.TERMS}")
    if name in LAYOUTS:
        folder = LAYOUTS[name].root(folder)
        remotes, warnings = physionet.plan(
            LAYOUTS[name], folder, downloader, need.patients, need.records
        )
        for warning in warnings:
            warn(warning)
    else:
        remotes = [bonn.remote(letter) for letter in bonn.sets_to_fetch(folder)]
    missing = _missing(remotes, folder)
    return _MissingFiles(name, folder, missing, _sizes(missing, downloader) if missing else [])


def _missing(remotes: list[Remote], folder: Path) -> list[Remote]:
    missing = []
    with ProgressBar() as show:
        for done, remote in enumerate(remotes):
            show("verifying what is here", done, len(remotes))
            if not remote.is_at(folder / remote.name):
                missing.append(remote)
    return missing


def _announce(downloads: list[_MissingFiles], *, ask: bool) -> None:
    if not downloads:
        return
    for download in downloads:
        beside = (other for other in downloads if other.folder.parent == download.folder.parent)
        require_space(download.folder, sum(download.bytes_left for download in beside))
    sizes = [size for download in downloads for size in download.sizes]
    about = _size_text(sum(sizes)) if all(sizes) else "the server does not tell their size"
    say(f"Files to download: {len(sizes)} ({about})")
    is_large = sum(download.bytes_left for download in downloads) >= LARGE_BYTES or not all(sizes)
    if ask and is_large and any(download.name in LAYOUTS for download in downloads):
        _require_consent(" and ".join(str(download.folder) for download in downloads))


def _download(download: _MissingFiles, downloader: Downloader) -> list[DownloadError]:
    """One bad file does not stop the others; a dead network does."""
    remotes, folder, sizes = download.remotes, download.folder, download.sizes
    if not remotes:
        return []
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


def _size_text(n_bytes: int) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:,.1f} MB"


def _require_consent(where: str) -> None:
    if sys.stdin and sys.stdin.isatty():
        # On stderr, so that the question is seen where the output goes to a file.
        print(f"Download them to {where}? [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise UnwantedDownloadError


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
