"""Which files a fetch from PhysioNet needs."""

from pathlib import Path
from urllib.parse import quote

from seizurebench.datasets.download.disk import file_sha256
from seizurebench.datasets.download.physionet.layout import (
    RECEIPT,
    SUMS,
    VERSION,
    Layout,
    Records,
    read_sums,
)
from seizurebench.datasets.download.transfer import Downloader, DownloadError, Remote
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.text import read_text
from seizurebench.datasets.preparation.patients import Patients

HOSTS = ("https://physionet-open.s3.amazonaws.com", "https://physionet.org/files")
EXTRAS = ("RECORDS", "SUBJECT-INFO", "subject_info.csv", "LICENSE.txt")


def plan(
    layout: Layout, root: Path, downloader: Downloader, patients: Patients, records: Records
) -> tuple[list[Remote], list[str]]:
    """The files to have, each list ahead of its recordings, and warnings. Fetches the checksums."""
    layout.select((), patients, records)  # A mistyped name needs no network to be found out.
    warnings = []
    if not layout.is_publishers(root / SUMS):
        try:
            downloader.get(_remote(layout, SUMS, None), root)
        except DownloadError as error:
            if not _is_checksum_list(root / SUMS):
                raise
            warnings.append(f"Using the {SUMS} that is already here ({error}).")
        else:
            if layout.sums_sha256 is None and downloader.mirror is None:
                (root / RECEIPT).write_text(f"{file_sha256(root / SUMS)}\n", encoding="ascii")
        if not layout.is_publishers(root / SUMS):
            doubt = "is not" if layout.sums_sha256 else "is not known to be"
            warnings.append(
                f"{SUMS} {doubt} the publisher's: this copy will not count as official until it "
                "is fetched without a mirror."
            )
    sums = read_sums(root / SUMS)

    # Paths are built from our own names, so no line of the list can lead outside the folder.
    offered = filter(None, (layout.record_of(name.rpartition("/")[2]) for name in sums))
    selected = layout.select(offered, patients, records)
    wanted = [record for record in selected if layout.published_name(record) in sums]
    lacking = [record for record in selected if record not in wanted]
    if lacking:
        message = f"{SUMS} lacks {len(lacking)} of the files asked for, such as {lacking[0]}"
        if not wanted or records is not None or downloader.mirror is None:
            raise DownloadError(f"{message}; try again, or use another mirror")
        warnings.append(f"The mirror's {message}.")
    names = [name for name in EXTRAS if name in sums]
    for record in wanted:
        seizure_list = layout.published_list(layout.case_of(record))
        if seizure_list not in sums:
            raise DownloadError(f"{SUMS} lacks {seizure_list}; try again, or use another mirror")
        names += [seizure_list, layout.published_name(record)]
    return [_remote(layout, name, sums[name]) for name in dict.fromkeys(names)], warnings


def _remote(layout: Layout, name: str, sha256: str | None) -> Remote:
    urls = tuple(f"{host}/{layout.slug}/{VERSION}/{quote(name)}" for host in HOSTS)
    return Remote(layout.name, name, urls, sha256, accept=_is_checksum_list)


def _is_checksum_list(path: Path) -> bool:
    try:
        ends_whole = read_text(path).endswith(("\n", ".edf", ".txt", *EXTRAS))
        return ends_whole and bool(read_sums(path))
    except InputError:
        return False
