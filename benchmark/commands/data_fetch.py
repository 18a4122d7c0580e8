"""`data fetch`: download a public dataset, or what an experiment needs of it."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import DownloadColumn, Progress, TransferSpeedColumn

from seizurebench.commands.data_status import SCANS, describe
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer
from seizurebench.datasets import bonn, chbmit, siena
from seizurebench.datasets.download.disk import part_of, require_space, size_on_disk
from seizurebench.datasets.download.physionet import fetch as physionet_fetch
from seizurebench.datasets.download.physionet.layout import Layout
from seizurebench.datasets.download.public import folder_of
from seizurebench.datasets.download.transfer import (
    Downloader,
    DownloadError,
    Remote,
    UnreachableError,
)
from seizurebench.datasets.errors import InputError
from seizurebench.progress import QUIET_S, ProgressBar
from seizurebench.terminal import complain, say, warn

LAYOUTS: dict[str, Layout] = {"chbmit": chbmit.DATABASE, "siena": siena.DATABASE}
PARALLEL_QUESTIONS = 8
LARGE_BYTES = 10e9


class UnwantedDownloadError(Exception):
    """The user was asked, and did not say yes."""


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
        dataset = Composer(Catalog.discover()).shipped([f"experiment={experiment}"])["dataset"]
        if dataset["name"] != name:
            raise InputError(f"{experiment} uses {dataset['name']}, not {name}; fetch that")
        records, patients = dataset.get("records"), patients or dataset.get("patients")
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
        missing = _missing(remotes, folder)
        failures = _download(missing, folder, downloader, ask=ask and name in LAYOUTS)
    except DownloadError as error:
        failures = [error]
    for failure in failures:
        complain(failure)
    if failures:
        warn("The fetch is incomplete. Run the same command to resume, or add --mirror.")
        return 1
    say(f"Every file is verified in {folder}\n{describe(name, folder)}")
    return 0


def _missing(remotes: list[Remote], folder: Path) -> list[Remote]:
    missing = []
    with ProgressBar() as show:
        for done, remote in enumerate(remotes):
            show("verifying what is here", done, len(remotes))
            if not remote.is_at(folder / remote.name):
                missing.append(remote)
    return missing


def _download(
    remotes: list[Remote], folder: Path, downloader: Downloader, *, ask: bool
) -> list[DownloadError]:
    """One bad file does not stop the others; a dead network does."""
    if not remotes:
        return []
    sizes = _sizes(remotes, downloader)
    begun = sum(size_on_disk(part_of(folder / remote.name)) for remote in remotes)
    require_space(folder, sum(sizes) - begun)
    about = _size_text(sum(sizes)) if all(sizes) else "the server does not tell their size"
    say(f"Files to download: {len(remotes)} ({about})")
    if ask and (sum(sizes) - begun >= LARGE_BYTES or not all(sizes)):
        _require_consent(folder)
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


def _require_consent(folder: Path) -> None:
    if sys.stdin and sys.stdin.isatty():
        # On stderr, so that the question is seen where the output goes to a file.
        print(f"Download them to {folder}? [y/N] ", end="", file=sys.stderr, flush=True)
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
