"""A BIDS folder of EDF or BDF files, from the scalp or from inside the skull."""

from collections import Counter
from pathlib import Path

from seizurebench.datasets.files.inheritance import applicable
from seizurebench.datasets.files.inventory import Inventory, Unlabelled, is_edf
from seizurebench.datasets.files.labelling import add_by_own_marks, seizure_count
from seizurebench.datasets.labels.declaration import Marks, declared
from seizurebench.datasets.labels.events import find_sidecar
from seizurebench.datasets.preparation.patients import Patients
from seizurebench.datasets.recording import Dataset

_NOT_RAW = ("sourcedata", "derivatives", "code", "stimuli")
_OTHER_FORMATS = ("_eeg.vhdr", "_eeg.set", "_ieeg.vhdr", "_ieeg.set", "_ieeg.nwb")
_OTHER_SIGNALS = ("ecg", "emg", "mov", "motion", "physio", "beh")
_HOW = "give it an events.tsv, with a bckg row if it has none"


def load(
    path: Path, patients: Patients = None, unlabelled: Unlabelled = "leave_out", marks: Marks = None
) -> Dataset:
    return inventory(path, patients, unlabelled, marks).sound_dataset()


def looks_like(path: Path) -> bool:
    layouts = ("sub-*/eeg", "sub-*/ses-*/eeg", "sub-*/ieeg", "sub-*/ses-*/ieeg")
    if any(any(path.glob(layout)) for layout in layouts):
        return True
    return path.name.startswith("sub-") and any(path.glob("**/sub-*_events.tsv"))


def inventory(
    path: Path, patients: Patients = None, unlabelled: Unlabelled = "leave_out", marks: Marks = None
) -> Inventory:
    root = Path(path).expanduser().absolute()
    found = Inventory(root, declared(marks, root))
    owners: dict[Path, str | None] = {
        file: file.name.partition("_")[0]
        for file in found.files(skipped=_NOT_RAW)
        if file.name.startswith("sub-") and file.parent.name not in _OTHER_SIGNALS
        if is_edf(file) or file.name.lower().endswith(("_events.tsv", *_OTHER_FORMATS))
    }
    if not found.problems and not any(map(is_edf, owners)):
        found.problems.append(
            f"{found.root} has no recording named like sub-01/eeg/sub-01_task-x_eeg.edf; "
            "correct dataset.path, convert other formats to EDF, or use dataset=folder"
        )
    files = found.choose(owners, patients)
    recordings = [file for file in files if file.suffix.lower() != ".tsv"]
    claimed = {
        str(sidecar).casefold()
        for file in recordings
        for sidecar in (find_sidecar(file), *applicable(file, "events.tsv"))
    }
    names = Counter(file.stem for file in recordings if is_edf(file))
    for file in files:
        name, patient = file.stem.removesuffix("_eeg"), owners[file]
        if file.suffix.lower() == ".tsv":
            if str(file).casefold() not in claimed and file.parent.name in ("eeg", "ieeg"):
                reason = "it has no EDF or BDF file beside it; copy it there"
                found.leave_out(file.name, reason, patient, seizure_count(found, file))
        elif not is_edf(file):
            if file.stem not in names:
                reason = "it is not EDF or BDF; convert it"
                found.leave_out(name, reason, patient, seizure_count(found, file))
        elif names[file.stem] > 1:
            found.problems.append(f"{file} has the name of another recording; keep one of them")
        elif edf := found.open(file, name, patient):
            add_by_own_marks(found, edf, name, patient, unlabelled, _HOW)
    return found
