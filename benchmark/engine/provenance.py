"""Which files a run read and how they were prepared, in terms that hold on every machine."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from seizurebench.datasets.recording import Dataset, Recording
from seizurebench.engine.fingerprint import Fingerprints


def provenance(dataset: Dataset, fingerprints: Fingerprints) -> list[dict[str, Any]]:
    """One entry for each part of a joined dataset, in order, or one for the whole.

    `contents` is the `contents_digest` of the files as they are on disk. `verified` says that they
    and their seizure lists match the publisher's checksums. `channels` and `rates` list each
    layout and each rate that occurs. Unlike a fingerprint, none of these depends on our code.
    """
    found = fingerprints.files([*dataset.checksums, *(r.source.file for r in dataset.recordings)])
    changed = {path.parent for path, known in dataset.checksums.items() if found[path] != known}
    parts: dict[str | None, list[Recording]] = defaultdict(list)
    for recording in dataset.recordings:
        parts[recording.part].append(recording)
    entries = []
    for own in parts.values():
        paths = [each.source.file for each in own]
        entries.append(
            {
                "contents": contents_digest(
                    (each.file.rpartition("/")[2], each.patient, found[path] if path else None)
                    for each, path in zip(own, paths, strict=True)
                ),
                "verified": all(
                    path and path in dataset.checksums and path.parent not in changed
                    for path in paths
                ),
                "channels": [list(layout) for layout in dict.fromkeys(r.channels for r in own)],
                "rates": sorted({float(each.rate) for each in own}),
            }
        )
    return entries


def contents_digest(files: Iterable[tuple[str, str | None, str | None]]) -> str:
    """The SHA-256 of the sorted lines "NAME PERSON SHA256", one for each file."""
    lines = sorted({f"{name} {person} {checksum}\n" for name, person, checksum in files})
    return hashlib.sha256("".join(lines).encode(errors="backslashreplace")).hexdigest()
