"""A BIDS folder of EEG, from the scalp or from inside the skull."""

import re
from collections import Counter
from itertools import groupby
from pathlib import Path

from seizurebench.conf import defaults
from seizurebench.datasets.eeg_file import Unit
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.inventory import Inventory, Unlabelled
from seizurebench.datasets.files.labelling import Opened, add_files, seizure_count
from seizurebench.datasets.folder.patients import header_notes
from seizurebench.datasets.labels.declaration import Marks, declared
from seizurebench.datasets.labels.events import find_sidecar
from seizurebench.datasets.preparation.patients import Patients
from seizurebench.datasets.recording import Dataset
from seizurebench.datasets.text import applicable, fold, read_text

DEFAULTS = defaults("dataset/bids")

_NOT_RAW = ("sourcedata", "derivatives", "code", "stimuli")
_OTHER_SIGNALS = (
    "ecg", "emg", "mov", "motion", "physio", "beh", "meg", "anat", "func", "dwi", "nirs", "pet",
)  # fmt: skip
_OFFICIAL = re.compile(
    r'"name"\s*:\s*"(?:(?:the|bids|physionet)[-_ ]*)*(?:chb[-_ ]?mit|siena)'
    r'(?:[-_ ]*(?:scalp|eeg|database|dataset|bids))*\s*"'
)
_HOW = "give it an events.tsv, with a bckg row if it has none"


def load(
    path: Path,
    patients: Patients = None,
    unlabelled: Unlabelled = DEFAULTS["unlabelled"],
    marks: Marks = None,
    unit: Unit | None = None,
    set_aside: bool | None = None,
) -> Dataset:
    """Read a BIDS folder of scalp or intracranial EEG, with the seizures in its events.tsv files.

    Args:
        path: The folder that holds `sub-01`, `sub-02` and so on.
        patients: The patients to read, or None for all.
        unlabelled: Whether a file of whose seizures nothing is said is left out (`leave_out`) or
            counts as `seizure_free`.
        marks: Your own words for annotations, listed under `onset`, `end`, `seizure` or `ignore`,
            or the path of a YAML file with those keys.
        unit: The true unit of the samples, if the files name a wrong one.
        set_aside: Whether flat stretches and those annotated `BAD_` are cut out. None means yes,
            except in copies of CHB-MIT and Siena.

    Returns:
        A dataset whose samples stay on disk until they are needed.

    Raises:
        InputError: If the folder has problems that stop a run. The message lists them.
    """
    return inventory(path, patients, unlabelled, marks, unit, set_aside).sound_dataset()


def looks_like(path: Path) -> bool:
    """Tell whether a folder is laid out as a BIDS dataset of EEG, or as one subject of it."""
    layouts = ("sub-*/eeg", "sub-*/ses-*/eeg", "sub-*/ieeg", "sub-*/ses-*/ieeg")
    if any(any(path.glob(layout)) for layout in layouts):
        return True
    return path.name.startswith("sub-") and any(path.glob("**/sub-*_events.tsv"))


def inventory(
    path: Path,
    patients: Patients = None,
    unlabelled: Unlabelled = DEFAULTS["unlabelled"],
    marks: Marks = None,
    unit: Unit | None = None,
    set_aside: bool | None = None,
) -> Inventory:
    """Go through a BIDS folder as `load` does, but collect its problems and do not raise them."""
    root = Path(path).expanduser().absolute()
    sets_aside = not _is_official_copy(root) if set_aside is None else set_aside
    found = Inventory(root, declared(marks, root), unit, sets_aside)
    present = [f for f in found.files(skipped=_NOT_RAW) if f.parent.name not in _OTHER_SIGNALS]
    signals = set(found.recordings_among(present))
    owners: dict[Path, str | None] = {
        file: file.name.partition("_")[0]
        for file in present
        if file.name.startswith("sub-")
        if file in signals or file.name.lower().endswith("_events.tsv")
    }
    if not found.problems and not signals & owners.keys():
        found.problems.append(
            f"{found.root} has no recording named like sub-01/eeg/sub-01_task-x_eeg.edf; "
            + ("use dataset=folder" if signals else "correct dataset.path, or use dataset=folder")
        )
    elif patients is None:
        for file in sorted(signals - owners.keys()):
            reason = "its name does not begin with sub-, as BIDS asks; rename it, or move it away"
            found.leave_out(file.relative_to(root).as_posix(), reason, None)
    files = found.choose(owners, patients)
    recordings = [file for file in files if file in signals]
    found.notes += header_notes(root, {file: owners[file] or "" for file in recordings})
    claimed = {
        str(sidecar).casefold()
        for file in recordings
        for sidecar in (find_sidecar(file), *applicable(file, "events.tsv"))
    }
    names = Counter(file.stem for file in recordings)
    for _, own in groupby(files, owners.get):
        opened = []
        for file in own:
            name, patient = file.stem.removesuffix(".fif").removesuffix("_eeg"), owners[file]
            if file not in signals:
                if str(file).casefold() not in claimed and file.parent.name in ("eeg", "ieeg"):
                    reason = "it has no recording beside it; copy it there"
                    found.leave_out(file.name, reason, patient, seizure_count(found, file))
            elif names[file.stem] > 1:
                found.problems.append(f"{file} has the name of another recording; keep one of them")
            elif edf := found.open(file, name, patient, seizure_count(found, file)):
                opened.append(Opened(edf, name, patient))
        add_files(found, opened, unlabelled, _HOW)
    return found


def _is_official_copy(root: Path) -> bool:
    """CHB-MIT or Siena under its own name, which SzCORE scores whole."""
    try:
        return bool(_OFFICIAL.search(fold(read_text(root / "dataset_description.json"))))
    except InputError:
        return False
