"""The Siena Scalp EEG Database (Detti 2020), in PhysioNet's layout."""

from pathlib import Path

from seizurebench.datasets.download.physionet.database import Database
from seizurebench.datasets.download.physionet.layout import Records
from seizurebench.datasets.edf import EdfFile
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.patients import Patients
from seizurebench.datasets.recording import Dataset, Recording
from seizurebench.datasets.siena import seizure_list as siena_list
from seizurebench.datasets.siena.seizure_list import ListedFile

# A file is named after the numbers of the seizures in it, except PN01-1, which has two.
_FILES = {
    "PN00": "1 2 3 4 5", "PN01": "1", "PN03": "1 2", "PN05": "2 3 4", "PN06": "1 2 3 4 5",
    "PN07": "1", "PN09": "1 2 3", "PN10": "1 2 3 4.5.6 7.8.9 10", "PN11": "1", "PN12": "1.2 3 4",
    "PN13": "1 2 3", "PN14": "1 2 3 4", "PN16": "1 2", "PN17": "1 2",
}  # fmt: skip
CATALOG = {
    f"{patient}-{numbers}": len(numbers.split("."))
    for patient, files in _FILES.items()
    for numbers in files.split()
} | {"PN01-1": 2}


class Siena(Database[ListedFile]):
    name = "siena"
    slug = "siena-scalp-eeg"
    terms = (
        "Siena Scalp EEG Database: Creative Commons Attribution 4.0. "
        "Cite Detti 2020 and PhysioNet, doi:10.13026/5d4a-j060."
    )
    catalog = CATALOG
    list_name = "Seizures-list-{}.txt"

    def record_name(self, text: str) -> str | None:
        return siena_list.record_name(text)

    def parse(self, path: Path) -> tuple[dict[str, ListedFile], list[str]]:
        return siena_list.read_list(path)

    def read(
        self, record: str, edf: EdfFile, entry: ListedFile
    ) -> tuple[list[Recording], list[str]]:
        try:
            seizures, notes = entry.place(edf.start_clock_s, edf.end_s)
        except InputError as error:
            raise InputError(f"{edf.path}: {error}") from None
        return edf.recordings(name=record, patient=self.case_of(record), seizures=seizures), notes


DATABASE = Siena()
looks_like = DATABASE.looks_like
scan = DATABASE.scan


def load(path: Path | None = None, patients: Patients = None, records: Records = None) -> Dataset:
    """The chosen files that are there; those that are not are counted in `left_out`."""
    return DATABASE.load(path, patients, records)
