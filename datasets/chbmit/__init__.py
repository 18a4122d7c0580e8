"""The CHB-MIT Scalp EEG Database (Shoeb 2009), in PhysioNet's layout."""

from dataclasses import replace
from pathlib import Path

from seizurebench.datasets.chbmit import summary as chbmit_summary
from seizurebench.datasets.chbmit.catalog import CATALOG
from seizurebench.datasets.download.physionet.database import Database
from seizurebench.datasets.download.physionet.layout import Records
from seizurebench.datasets.edf import EdfFile
from seizurebench.datasets.preparation.channels import BIPOLAR, available, pick
from seizurebench.datasets.preparation.patients import Patients
from seizurebench.datasets.recording import Dataset, Interval, Recording

CHANNELS = (*BIPOLAR, "P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8")
"""The usual 23, less the second T8-P8."""

Seizures = tuple[Interval, ...]


class ChbMit(Database[Seizures]):
    name = "chbmit"
    slug = "chbmit"
    terms = (
        "CHB-MIT Scalp EEG Database: Open Data Commons Attribution License 1.0. "
        "Cite Shoeb 2009 and PhysioNet, doi:10.13026/C2K01R."
    )
    catalog = CATALOG
    list_name = "{}-summary.txt"
    sums_sha256 = "f1698efeb9fef887e55cedf6eda13386d9a888db663aec48b2aa194b7b753d2b"

    def record_name(self, text: str) -> str | None:
        return chbmit_summary.record_name(text)

    def patient_of(self, case: str) -> str:
        return "chb01" if case == "chb21" else case

    def parse(self, path: Path) -> tuple[dict[str, Seizures], list[str]]:
        entries, problems = chbmit_summary.read_summary(path)
        if path.name.lower().startswith("chb24"):  # It lists only the files with seizures.
            for record, seizures in CATALOG.items():
                if record.startswith("chb24") and not seizures:
                    entries.setdefault(record, ())
        return entries, problems

    def read(self, record: str, edf: EdfFile, entry: Seizures) -> tuple[list[Recording], list[str]]:
        case = self.case_of(record)
        parts = edf.recordings(
            name=record, patient=self.patient_of(case), case=case, seizures=entry
        )
        channels = available(parts[0], CHANNELS)
        if not channels:
            return [], []
        notes = []
        if not set(channels) & set(edf.channels):
            notes.append("the bipolar channels are derived from referential ones")
        if lacking := [name for name in CHANNELS if name not in channels]:
            notes.append(f"no {', '.join(lacking)}")
        return [pick(part, channels) for part in parts], notes


DATABASE = ChbMit()
looks_like = DATABASE.looks_like
scan = DATABASE.scan


def load(path: Path | None = None, patients: Patients = None, records: Records = None) -> Dataset:
    """The chosen files that are there; those that are not are counted in `left_out`."""
    dataset = DATABASE.load(path, patients, records)
    named = filter(None, (each.patient for each in dataset.recordings))
    return replace(dataset, people={patient: patient for patient in named})
