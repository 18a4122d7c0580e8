"""What is understood of one file or a folder, and everything that is wrong with it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from seizurebench.datasets import bids, bonn, chbmit, folder, siena
from seizurebench.datasets.edf import read_edf
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.inventory import Inventory, is_edf
from seizurebench.datasets.files.text import fold
from seizurebench.datasets.folder.patients import assign_patients
from seizurebench.datasets.folder.tables import may_be_table
from seizurebench.datasets.labels.seizure_table import read_seizure_table
from seizurebench.datasets.recording import Dataset, Interval, LeftOut, Recording, merge_intervals

_PUBLIC = {"chbmit": chbmit, "siena": siena, "bonn": bonn}
_TABLE_LEVELS_UP = 3


@dataclass(frozen=True, kw_only=True)
class FileSummary:
    file: str
    patient: str | None
    channels: tuple[str, ...]
    rate: float
    duration_s: float
    """Of signal, without gaps."""
    seizures: tuple[Interval, ...]
    """In seconds from the file's start, gaps included."""
    labelled: bool = True
    """If not, `seizures` is empty because nothing is known."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Checkup:
    layout: str
    recordings: tuple[FileSummary, ...] = ()
    problems: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()


def examine(path: Path, table: Path | None = None) -> Checkup:
    path = path.expanduser().absolute()
    try:
        if table:
            root, only = (path.parent, path) if path.is_file() else (path, None)
            return _from_inventory("folder", folder.inventory(root, table=table, only=only))
        return _examine_folder(path) if path.is_dir() else _examine_file(path)
    except InputError as error:
        return Checkup(layout="unknown", problems=tuple(str(error).splitlines()))
    except OSError as error:
        return Checkup(layout="unknown", problems=(f"{path} cannot be read: {error.strerror}",))


def layout_of(path: Path) -> str:
    """The name of the dataset config that reads this folder."""
    has_table = any(fold(file.stem) == "seizures" and may_be_table(file) for file in path.iterdir())
    if bids.looks_like(path) and (not has_table or any(path.glob("**/sub-*_events.tsv"))):
        return "bids"
    public = (name for name, reader in _PUBLIC.items() if not has_table and reader.looks_like(path))
    return next(public, "folder")


def _examine_folder(path: Path) -> Checkup:
    if (layout := layout_of(path)) not in _PUBLIC:
        return _from_inventory(layout, (bids if layout == "bids" else folder).inventory(path))
    dataset, problems = _PUBLIC[layout].scan(path)
    if not dataset.recordings and not problems:
        problems = [f"{path} has the layout of {layout}, but none of its recordings"]
    return _from_dataset(layout, path, dataset, problems)


def _examine_file(path: Path) -> Checkup:
    edf = read_edf(path)
    for layout, marker in (("chbmit", "chb*-summary.txt"), ("siena", "Seizures-list-*.txt")):
        if any(path.parent.glob(marker)):
            whole = _from_dataset(layout, path.parent, *_PUBLIC[layout].scan(path.parent))
            own = tuple(
                replace(s, notes=edf.notes) for s in whole.recordings if s.file == path.name
            )
            problems = tuple(problem for problem in whole.problems if path.name in problem)
            if own or problems:
                return Checkup(layout=layout, recordings=own, problems=problems)

    if is_edf(path) and (root := _folder_that_lists(path)):
        found = folder.inventory(root, only=path)
    else:
        found = Inventory(path.parent)
        patient = assign_patients(path.parent, [path], {})[0][path]
        folder.add_unlisted(found, edf, path.name, patient, "leave_out")
    # One file may well be checked for its signal alone, so it needs no labels.
    found.unlabelled.clear()
    return _from_inventory("file", found)


def _folder_that_lists(path: Path) -> Path | None:
    """The nearest folder with a seizure table that names this file, or that cannot be read."""
    for parent in path.parents[:_TABLE_LEVELS_UP]:
        for table in filter(may_be_table, parent.glob("[!.]*.*")):
            try:
                entries, _ = read_seizure_table(table, [path])
            except InputError:
                if fold(table.stem) == "seizures":
                    return parent
            else:
                if any(fold(path.stem) in fold(entry.file) for entry in entries):
                    return parent
    return None


def _from_inventory(layout: str, found: Inventory) -> Checkup:
    summaries = (
        FileSummary(
            file=finding.edf.path.relative_to(found.root).as_posix(),
            patient=finding.patient,
            channels=finding.edf.channels,
            rate=finding.edf.rate,
            duration_s=finding.edf.duration_s,
            seizures=merge_intervals(
                (start, min(end, finding.edf.end_s)) for start, end in finding.seizures or ()
            ),
            labelled=finding.seizures is not None,
            notes=found.notes_on(finding.name),
        )
        for finding in found.findings
    )
    unlabelled = (f"{entry.name} is left out: {entry.reason}" for entry in found.unlabelled)
    return Checkup(
        layout=layout,
        recordings=tuple(summaries),
        problems=(*found.problems, *unlabelled),
        left_out=tuple(found.unlabelled),
        notes=tuple(found.notes),
    )


def _from_dataset(layout: str, root: Path, dataset: Dataset, problems: Sequence[str]) -> Checkup:
    by_file: dict[str, list[Recording]] = {}
    for recording in dataset.recordings:
        file = recording.source.file
        is_own = file and is_edf(file) and file.is_relative_to(root)
        name = file.relative_to(root).as_posix() if file and is_own else recording.file
        by_file.setdefault(name, []).append(recording)
    summaries = (
        FileSummary(
            file=name,
            patient=parts[0].patient,
            channels=parts[0].channels,
            rate=parts[0].rate,
            duration_s=sum(part.duration_s for part in parts),
            seizures=merge_intervals(
                (part.offset_s + start, part.offset_s + end)
                for part in parts
                for start, end in part.seizures
            ),
        )
        for name, parts in by_file.items()
    )
    return Checkup(
        layout=layout,
        recordings=tuple(summaries),
        problems=tuple(problems),
        left_out=dataset.left_out,
        notes=dataset.notes,
    )
