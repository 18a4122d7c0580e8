"""A BIDS folder of EDF or BDF files, each with SzCORE's events.tsv."""

from collections import Counter
from pathlib import Path

from seizurebench.datasets.files.inventory import Inventory, is_edf
from seizurebench.datasets.labels.events import find_sidecar
from seizurebench.datasets.preparation.patients import Patients
from seizurebench.datasets.recording import Dataset, LeftOut

_NOT_RAW = ("sourcedata", "derivatives", "code", "stimuli")
_OTHER_FORMATS = ("_eeg.vhdr", "_eeg.set")
_OTHER_SIGNALS = ("ecg", "emg", "mov", "motion", "physio", "beh")


def load(path: Path, patients: Patients = None) -> Dataset:
    return inventory(path, patients).sound_dataset()


def looks_like(path: Path) -> bool:
    layouts = ("sub-*/eeg", "sub-*/ses-*/eeg", "sub-*/ieeg", "sub-*/ses-*/ieeg")
    if any(any(path.glob(layout)) for layout in layouts):
        return True
    return path.name.startswith("sub-") and any(path.glob("**/sub-*_events.tsv"))


def inventory(path: Path, patients: Patients = None) -> Inventory:
    found = Inventory(Path(path).expanduser().absolute())
    owners: dict[Path, str | None] = {
        file: file.name.partition("_")[0]
        for file in found.files(skipped=_NOT_RAW)
        if file.name.startswith("sub-") and file.parent.name not in _OTHER_SIGNALS
        if is_edf(file) or file.name.lower().endswith(("_events.tsv", *_OTHER_FORMATS))
    }
    if not found.problems and not any(map(is_edf, owners)):
        found.problems.append(
            f"{found.root} has no recording named like sub-01/eeg/sub-01_task-x_eeg.edf; "
            "correct dataset.path, or use dataset=folder"
        )
    files = found.choose(owners, patients)
    sidecars = {file: find_sidecar(file) for file in files if file.suffix.lower() != ".tsv"}
    claimed = {str(sidecar).casefold() for sidecar in sidecars.values()}
    names = Counter(file.stem for file in sidecars)
    for file in files:
        if file not in sidecars:
            if str(file).casefold() not in claimed and file.parent.name in ("eeg", "ieeg"):
                found.problems.append(f"{file} has no EDF or BDF file beside it; copy it there")
                found.sidecar_seizures(file, file.name)
        elif not is_edf(file):
            found.problems.append(f"{file} is not EDF or BDF; convert it, or move it away")
        elif names[file.stem] > 1:
            found.problems.append(f"{file} has the name of another recording; keep one of them")
        else:
            _add(found, file, owners[file], sidecars[file])
    return found


def _add(found: Inventory, file: Path, patient: str | None, sidecar: Path | None) -> None:
    name = file.stem.removesuffix("_eeg")
    edf = found.open(file)
    seizures = found.sidecar_seizures(sidecar, name) if sidecar else None
    if edf:
        found.add(edf, name, patient, seizures)
        if not sidecar:
            reason = "it has no events.tsv; give it one, with a bckg row if it has no seizure"
            found.unlabelled.append(LeftOut(name, reason, patient))
