"""What is understood of one file or a folder, and everything that is wrong with it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from seizurebench.datasets import bids, bonn, chbmit, folder, siena
from seizurebench.datasets.eeg_file import Unit
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.formats import is_readable
from seizurebench.datasets.files.inventory import Inventory, is_edf
from seizurebench.datasets.files.labelling import add_by_own_marks
from seizurebench.datasets.files.screening import open_in_unit, screen, total_set_aside
from seizurebench.datasets.folder.patients import PatientFrom, assign_patients
from seizurebench.datasets.folder.seconds import annotator_of
from seizurebench.datasets.folder.tables import may_be_table
from seizurebench.datasets.intervals import Interval, merge_intervals
from seizurebench.datasets.labels.declaration import FILE_NAMES, declared
from seizurebench.datasets.labels.events import find_sidecar
from seizurebench.datasets.labels.seizure_table import read_seizure_table
from seizurebench.datasets.labels.words import UNCLEAR, Meaning
from seizurebench.datasets.notes import left_out_lines, shared_problems
from seizurebench.datasets.preparation.patients import with_people
from seizurebench.datasets.recording import Dataset, LeftOut, Recording
from seizurebench.datasets.text import fold, levels

_PUBLIC = {"chbmit": chbmit, "siena": siena, "bonn": bonn}
_TABLE_LEVELS_UP = 3


@dataclass(frozen=True, kw_only=True)
class FileSummary:
    """What `data check` understood of one file: its patient, signal and seizures."""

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


@dataclass(frozen=True)
class MarkSummary:
    """One text among a dataset's annotations, how often it occurs, and how it was read."""

    text: str
    count: int
    read_as: str


@dataclass(frozen=True, kw_only=True)
class Checkup:
    """All that `data check` found in a file or folder, and the layout that it was read as."""

    layout: str
    recordings: tuple[FileSummary, ...] = ()
    problems: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()
    marks: tuple[MarkSummary, ...] = ()
    """The unclear ones first, and then the commonest."""
    declaration: str | None = None
    """A marks.yaml to edit, if some marks are not understood."""


def examine(
    path: Path,
    table: Path | None = None,
    marks: Path | None = None,
    unit: Unit | None = None,
    patient_from: PatientFrom = "all",
) -> Checkup:
    """Read a file or folder as a run would, and return what was understood and every problem.

    Bad input is reported in the result, and raises no error.
    """
    path = path.expanduser().absolute()
    try:
        if table or patient_from != "all":
            root, only = (path.parent, path) if path.is_file() else (path, None)
            found = folder.inventory(
                root, table=table, marks=marks, unit=unit, patient_from=patient_from, only=only
            )
            return _from_inventory("folder", found)
        return (_examine_folder if path.is_dir() else _examine_file)(path, marks, unit)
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


def _examine_folder(path: Path, marks: Path | None, unit: Unit | None) -> Checkup:
    if (layout := layout_of(path)) not in _PUBLIC:
        reader = bids if layout == "bids" else folder
        return _from_inventory(layout, reader.inventory(path, marks=marks, unit=unit))
    dataset, problems = _PUBLIC[layout].scan(path)
    if not dataset.recordings and not problems:
        problems = [f"{path} has the layout of {layout}, but none of its recordings"]
    return _from_dataset(layout, path, with_people(dataset, path), problems)


def _examine_file(path: Path, marks: Path | None, unit: Unit | None) -> Checkup:
    edf = open_in_unit(path, unit)
    path = edf.path  # A data file stands for its header.
    for layout, marker in (("chbmit", "chb*-summary.txt"), ("siena", "Seizures-list-*.txt")):
        if any(path.parent.glob(marker)):
            dataset, faults = _PUBLIC[layout].scan(path.parent)
            mine = tuple(
                recording for recording in dataset.recordings if recording.source.file == path
            )
            whole = _from_dataset(layout, path.parent, replace(dataset, recordings=mine), faults)
            own = tuple(replace(s, notes=(*s.notes, *edf.notes)) for s in whole.recordings)
            problems = tuple(problem for problem in whole.problems if path.name in problem)
            if own or problems:
                return Checkup(layout=layout, recordings=own, problems=problems)

    if is_readable(path) and (root := _folder_that_lists(path)):
        found = folder.inventory(root, marks=marks, unit=unit, only=path)
    else:
        above = (*path.parents[:_TABLE_LEVELS_UP], *levels(path))
        own_words = (path / name for path in above for name in FILE_NAMES)
        marks = marks or next(filter(Path.exists, own_words), None)
        found = Inventory(path.parent, declared(marks, path.parent))
        patient = assign_patients(path.parent, [path], {})[0][path]
        add_by_own_marks(found, edf, path.name, patient, "leave_out", folder.HOW_TO_LABEL)
        # One file may well be checked for its signal alone, so it needs no labels.
        if not find_sidecar(path):
            found.excuse_unlabelled()
    return _from_inventory("file", found)


def _folder_that_lists(path: Path) -> Path | None:
    """The nearest folder with a seizure table that names this file, or that cannot be read."""
    for parent in path.parents[:_TABLE_LEVELS_UP]:
        for table in filter(may_be_table, parent.glob("[!.]*.*")):
            try:
                if annotator_of(table):
                    return parent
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
    counted = sorted(found.marks.most_common(), key=lambda pair: pair[0][1] not in UNCLEAR)
    open_marks = [text for (text, kind), _ in counted if kind in (*UNCLEAR, Meaning.UNKNOWN)]
    lost = [entry for entry in found.left_out if entry not in found.copies]
    aside_s = sum(finding.remainder.set_aside_s for finding in found.findings)
    return Checkup(
        layout=layout,
        recordings=tuple(summaries),
        problems=(*shared_problems(found.problems), *left_out_lines(lost)),
        left_out=found.left_out,
        notes=(
            *total_set_aside(aside_s),
            *left_out_lines(found.copies),
            *found.notes,
            *found.in_order()[1],
        ),
        marks=tuple(MarkSummary(text, count, kind.value) for (text, kind), count in counted),
        declaration=found.words.to_edit(dict.fromkeys(open_marks)) if open_marks else None,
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
            notes=tuple(screen(parts, (), None).notes_if_scored("as it is officially")),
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
