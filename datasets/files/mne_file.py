"""Read BrainVision, EEGLAB, FIF and Persyst files. This is the only module that imports MNE.

Their headers often need tidying first: labs rename files without the names in their headers, and
Persyst writes paths of Windows and blanks the dates of anonymised patients.
"""

import io
import re
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from functools import lru_cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from seizurebench.datasets.disk import file_sha256
from seizurebench.datasets.edf.header import SignalHeader
from seizurebench.datasets.edf.signals import Channel, Listed, choose_eeg
from seizurebench.datasets.eeg_file import (
    MICROVOLTS_IN,
    EegFile,
    Unit,
    require_file,
    require_possible_rate,
)
from seizurebench.datasets.errors import InputError
from seizurebench.datasets.labels.marks import Annotation
from seizurebench.datasets.mne_raw import annotations_of
from seizurebench.datasets.recording import Recording, Samples

HEADERS_OF_TEXT = (".vhdr", ".lay")
_NAMED_FILE = re.compile(r"(?im)^((?:data|marker)?file)=(?:.*[\\/])?(.*?)\s*$")
_USUAL_ENDINGS = {"datafile": (".eeg", ".dat"), "markerfile": (".vmrk",), "file": (".dat",)}
_TEST_DATES = ("%m/%d/%Y", "%d-%m-%Y", "%Y.%m.%d", "%m/%d/%y", "%Y/%m/%d", "%Y-%m-%d")
_NO_DATE = "01/01/1985"

INSTALL = "install it with: pip install 'seizurebench[formats]'"


def named_files(header: Path) -> dict[str, Path]:
    """By key, the files beside a header that it names, or else that are named like it."""
    found = {}
    with suppress(OSError):
        beside = {path.name.casefold(): path for path in header.parent.iterdir()}
        for key, name in _NAMED_FILE.findall(_text(header)):
            names = (name, *(header.stem + ending for ending in _USUAL_ENDINGS[key.lower()]))
            if file := next(filter(None, (beside.get(name.casefold()) for name in names)), None):
                found[key.lower()] = file
    return found


def write_tidy_copy(header: Path, folder: Path) -> tuple[Path, Path, bool]:
    """Write a copy of a text header that MNE can read, with its file names and dates mended.

    It returns the copy in `folder`, the real data file, and whether the header gives a time of day.
    """
    files = named_files(header)
    if not (data := files.get("datafile") or files.get("file")):
        raise InputError(f"{header} lacks its data file, or names none; copy that beside it")
    text, has_time = _text(header), True
    places = {"datafile": str(data), "markerfile": "", "file": "tidy.dat"}
    if markers := files.get("markerfile"):
        places["markerfile"] = "tidy.vmrk"
        (folder / "tidy.vmrk").write_text(_as_utf8(_text(markers)), encoding="utf-8")
    text = _NAMED_FILE.sub(lambda line: f"{line[1]}={places[line[1].lower()]}", text)
    if "file" in files:
        try:
            (folder / "tidy.dat").symlink_to(data)  # MNE looks for it beside the header alone.
        except OSError:  # Windows lets few users make links.
            shutil.copyfile(data, folder / "tidy.dat")
        text, has_time = _with_sound_patient(text)
    copy = folder / f"tidy{header.suffix.lower()}"
    copy.write_text(_as_utf8(text), encoding="utf-8")
    return copy, data, has_time


def _text(path: Path) -> str:
    content = path.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    return re.sub(r"\r\n?", "\n", text)


def _as_utf8(text: str) -> str:
    return re.sub(r"(?im)^codepage=.*$", "Codepage=UTF-8", text)


def _with_sound_patient(text: str) -> tuple[str, bool]:
    """Of Persyst's patient, only the name, the ID and the start are used."""
    section = re.search(r"(?ims)^\[patient\]$.*?(?=^\[|\Z)", text)
    given = {
        key.lower(): value.strip()
        for key, value in re.findall(r"(?m)^(\w+)=(.*)$", section[0] if section else "")
    }
    day = _NO_DATE
    for form in reversed(_TEST_DATES):
        with suppress(ValueError):
            day = f"{datetime.strptime(given.get('testdate', ''), form):%m/%d/%Y}"
    time = re.fullmatch(r"(\d\d?)[:.](\d\d)[:.](\d\d)(?:\.\d*)?", given.get("testtime", ""))
    lines = [
        "[Patient]",
        *(f"{key}={given.get(key, '')}" for key in ("first", "last", "id", "sex", "hand")),
        "BirthDate=01/01/85",
        f"TestDate={day}",
        f"TestTime={':'.join(time.groups()) if time else '00:00:00'}",
    ]
    rest = text.replace(section[0], "") if section else text
    return "\n".join([rest.rstrip("\n"), *lines, ""]), time is not None


@dataclass(frozen=True)
class _Format:
    name: str
    reader: str
    """The function in `mne.io`."""
    unit: Unit
    """Of the numbers in the file. MNE gives all of them in volts."""


FORMATS = {
    ".vhdr": _Format("BrainVision", "read_raw_brainvision", "uV"),
    ".set": _Format("EEGLAB", "read_raw_eeglab", "uV"),
    ".fif": _Format("FIF", "read_raw_fif", "V"),
    ".fif.gz": _Format("FIF", "read_raw_fif", "V"),
    ".lay": _Format("Persyst", "read_raw_persyst", "uV"),
}
_JOIN = re.compile(r"new segment/.*|(?:bad |edge )?boundary", re.IGNORECASE)
"""What the formats put where a recording was paused or cut."""
_MARKS_DROPPED = re.compile(r"Omitted (\d+) annotation|(\d+) events have an onset that is NaN")
_WORTH_TELLING = re.compile(r"Limited \d+ annotation|not found|is incorrect|Invalid tag|[Ss]plit")
_Version = tuple[Path, int, int, int]


@dataclass(frozen=True)
class MneSource:
    """Some channels of a recording, read block by block wherever MNE can."""

    header: Path
    parts: tuple[Path, ...]
    """The files that hold the samples. FIF splits a long recording into several."""
    channels: tuple[Channel, ...]
    spare: tuple[tuple[str, Channel], ...] = ()
    """The file's signals that were not taken for EEG, by name."""

    @property
    def file(self) -> Path:
        return self.parts[0]

    @property
    def recipe(self) -> str:
        # Only `file` is hashed by those who ask, and the other files decide the samples too.
        others = [_checksum(version) for version in self._versions() if version[0] != self.file]
        return f"mne:{others}:{[(channel.position, channel.gain) for channel in self.channels]}"

    def select(self, rows: tuple[int, ...]) -> "MneSource":
        return replace(self, channels=tuple(self.channels[row] for row in rows))

    def widened(self) -> tuple["MneSource", tuple[str, ...]]:
        channels = (*self.channels, *(channel for _, channel in self.spare))
        return replace(self, channels=channels, spare=()), tuple(name for name, _ in self.spare)

    def read(self, start: int, stop: int) -> Samples:
        if start == stop:
            return np.empty((len(self.channels), 0), dtype=np.float32)
        picks, rows = np.unique(
            [channel.position for channel in self.channels], return_inverse=True
        )
        with _explaining(self.header):
            volts = _kept_open(self._versions()).get_data(picks, start, stop, verbose="error")
        gains = np.array([[channel.gain] for channel in self.channels])
        samples: Samples = (volts[rows] * gains).astype(np.float32)
        # Formats of floats write NaN where nothing was recorded, and EDF writes zeros.
        samples[~np.isfinite(samples)] = 0
        return samples

    def _versions(self) -> tuple[_Version, ...]:
        with _explaining(self.header):
            stats = {path: path.stat() for path in (self.header, *self.parts)}
        return tuple(
            (path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for path, stat in stats.items()
        )


def read_with_mne(path: Path, unit: Unit | None = None) -> EegFile:
    """Read the header and the marks. `unit` replaces the voltage that the format names."""
    path = Path(path).absolute()
    require_file(path)
    if not path.stat().st_size:
        raise InputError(f"{path} is empty; export or copy it again")
    with warnings.catch_warnings(record=True) as caught, _explaining(path):
        warnings.simplefilter("always")
        raw = _open(path, "warning")
    said = [" ".join(str(warning.message).split()) for warning in caught]
    rate, n_samples = float(raw.info["sfreq"]), int(raw.n_times)
    require_possible_rate(path, rate)
    if n_samples < 1:
        raise InputError(f"{path} has no samples; copy its data file again")

    signals = _signals(raw, _format_of(path))
    choice = choose_eeg(path, list(signals), unit, signals)
    parts = tuple(Path(filename).absolute() for filename in raw.filenames)
    source = MneSource(path, parts, tuple(choice.eeg.values()), tuple(choice.spare.items()))
    source.read(n_samples - 1, n_samples)  # A data file that is cut short fails here.

    marks = annotations_of(raw.annotations, raw.first_time)
    notes = [
        *choice.notes,
        *(f"MNE says: {message}" for message in said if _WORTH_TELLING.search(message)),
    ]
    if joins := {
        annotation.onset_s
        for annotation in marks
        if _JOIN.fullmatch(annotation.text) and annotation.onset_s > 0
    }:
        notes.append(f"it was paused or cut, first at {min(joins):.10g} s; read it as continuous")
    dropped = sum(int(m[1] or m[2]) for message in said if (m := _MARKS_DROPPED.search(message)))
    if dropped:
        notes.append(f"skipped {dropped} marks that lie outside the signal")
    start = _naive(raw.info["meas_date"])
    start = start and start + timedelta(seconds=raw.first_time)
    whole = Recording(
        name=path.name, source=source, rate=rate, channels=tuple(choice.eeg), n_samples=n_samples
    )
    return EegFile(
        path=path,
        channels=whole.channels,
        rate=rate,
        duration_s=whole.duration_s,
        end_s=whole.duration_s,
        start_clock_s=_clock_s(start) if start else None,
        start_day=start and start.date(),
        annotations=tuple(
            annotation for annotation in marks if not _JOIN.fullmatch(annotation.text)
        ),
        damaged_annotations=dropped + any("; no annotations" in message for message in said),
        notes=tuple(notes),
        patient_field=_patient(raw.info["subject_info"] or {}),
        unit_uv=choice.unit_uv,
        stretches=(whole,),
    )


def annotations_in(path: Path) -> tuple[list[Annotation], datetime | None]:
    """The marks of an -annot.fif file, and the moment from which they count, if it says."""
    with _explaining(path):
        import mne

        with mne.use_log_level("error"):
            found = mne.read_annotations(path)
    return annotations_of(found, 0), _naive(found.orig_time)


def _format_of(path: Path) -> _Format:
    return next(kind for ending, kind in FORMATS.items() if path.name.lower().endswith(ending))


def _open(path: Path, verbose: str) -> Any:
    import mne

    read = partial(getattr(mne.io, _format_of(path).reader), preload=False, verbose=verbose)
    with redirect_stdout(io.StringIO()):  # MNE logs there, and so does `data check --json`.
        try:
            return read(path)
        except Exception:
            if path.suffix.lower() not in HEADERS_OF_TEXT:
                raise
        with TemporaryDirectory() as folder:
            copy, data, has_time = write_tidy_copy(path, Path(folder))
            raw = read(copy)
    raw._filenames = [data]
    return raw if has_time else raw.set_meas_date(None)


@lru_cache(maxsize=4)
def _kept_open(versions: tuple[_Version, ...]) -> Any:
    """A `Raw` holds no open file. It holds the samples only of a .set file without a .fdt."""
    return _open(versions[0][0], "error")


@lru_cache(maxsize=4096)
def _checksum(version: _Version) -> str:
    return file_sha256(version[0])


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    """MNE's readers meet a damaged file with errors of every kind."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        said = " ".join(str(error).split()).rstrip(".")
        if isinstance(error, ImportError) or "pymatreader" in said or "v7.3" in said:
            library = "MNE" if "mne" in said.lower() else "a library"
            raise InputError(f"{path} needs {library} to be read ({said}); {INSTALL}") from None
        if "read_epochs" in said:
            raise InputError(
                f"{path} holds epochs, and no continuous recording; export that from before the cut"
            ) from None
        raise InputError(
            f"{path} cannot be read as {_format_of(path).name} ({type(error).__name__}: "
            f"{said[:300]}); copy it again with the files that belong to it, or export it as EDF"
        ) from None


def _signals(raw: Any, kind: _Format) -> dict[SignalHeader, Listed]:
    """The channels as an EDF header would list them, so that one set of rules chooses the EEG."""
    signals = {}
    types = raw.get_channel_types()
    if set(types) == {"misc"}:  # What `mne.create_info` gives where no type is named.
        types = ["eeg"] * len(types)
    for position, (label, stated) in enumerate(zip(raw.ch_names, types, strict=True)):
        unit: str = kind.unit
        per_volt = 1e6 / MICROVOLTS_IN[kind.unit]
        if kind.name == "BrainVision":
            # The format has units but no types: MNE guesses those, even from missing coordinates.
            unit, stated = raw._orig_units.get(label, unit).replace("n/a", "unknown"), "eeg"
            per_volt = 1 / raw.info["chs"][position]["range"]
        signal = SignalHeader(label, unit, (0, per_volt), (0, 1), 1, position)
        # MNE calls a signal EEG unless it is told otherwise.
        own_type = "" if stated == "eeg" else stated.upper()
        signals[signal] = Listed(own_type, label in raw.info["bads"], "the file")
    return signals


def _clock_s(moment: datetime) -> float:
    return (moment - datetime.combine(moment, time())).total_seconds()


def _naive(moment: datetime | None) -> datetime | None:
    return moment and moment.replace(tzinfo=None)


def _patient(subject: Any) -> str:
    """In the form of EDF+: code, sex, birthday and name, with X for what is unknown."""
    code = subject.get("his_id") or subject.get("id")
    name = " ".join(filter(None, (subject.get("first_name"), subject.get("last_name"))))
    fields = (str(field or "X").strip().replace(" ", "_") for field in (code, None, None, name))
    return " ".join(fields) if code or name else ""
