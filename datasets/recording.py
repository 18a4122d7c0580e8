"""What every reader produces: lazy recordings, gathered in a dataset."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.intervals import (
    Interval,
    merge_intervals,
)

Samples = NDArray[np.float32]


class Source(Protocol):
    """Where a recording's samples come from. Picklable, and holds no open file."""

    @property
    def file(self) -> Path | None:
        """The absolute path of the file whose bytes decide the samples, if there is one."""

    @property
    def recipe(self) -> str:
        """All else that decides the samples, without paths or names. Part of every cache key."""

    def read(self, start: int, stop: int) -> Samples:
        """Samples [start, stop) in µV, shaped (channels, stop - start)."""


class ArraySource:
    """Samples that are already in memory."""

    file = None

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self.recipe = f"array{samples.shape}:{hashlib.sha256(samples.tobytes()).hexdigest()}"

    def read(self, start: int, stop: int) -> Samples:
        return self._samples[:, start:stop].copy()


@dataclass(frozen=True)
class Origin:
    """What a recording was like when it was read, before any resampling, montage or cut."""

    rate: float
    channels: tuple[str, ...]
    offset_s: float


@dataclass(frozen=True, kw_only=True)
class Recording:
    """One gapless stretch of EEG. A file with gaps gives several, which share `file`."""

    name: str
    """Unique in its dataset."""
    source: Source
    rate: float
    channels: tuple[str, ...]
    n_samples: int
    seizures: tuple[Interval, ...] = ()
    """Seconds from this recording's first sample; kept sorted, with overlaps merged."""
    bad_spans: tuple[Interval, ...] = ()
    """Seconds of an array that are no background, and are cut out before it is evaluated."""
    patient: str | None = None
    """The person, or None where the source does not say."""
    case: str | None = None
    """What a per-patient model is made for. Defaults to `patient`; a person may have several."""
    file: str = ""
    """The unit that a split by recording keeps whole. Defaults to `name`."""
    offset_s: float = 0.0
    """Where the first sample lies in `file`."""
    file_end_s: float | None = None
    """Where `file` ends, if that is known. Its last part may be in no recording."""
    part: str | None = None
    """Which part of a joined dataset it comes from."""
    origin: Origin | None = field(default=None, compare=False, repr=False)
    """Filled in when the recording is made; `dataclasses.replace` carries it along."""

    def __post_init__(self) -> None:
        if not (math.isfinite(self.rate) and self.rate > 0):
            raise InputError(f"{self.name}: the sampling rate is {self.rate}; it must be above 0")
        for start, end in self.seizures:
            if not start < end:
                raise InputError(
                    f"{self.name}: a seizure starts at {start:g} s and ends at {end:g} s; "
                    "its end must come after its start"
                )
            if start < 0 or end > self.duration_s + 1e-6:
                raise InputError(
                    f"{self.name}: the seizure at {start:g}-{end:g} s lies outside the recording, "
                    f"which lasts {self.duration_s:g} s; correct its times"
                )
        object.__setattr__(self, "seizures", merge_intervals(self.seizures))
        object.__setattr__(self, "case", self.case or self.patient)
        object.__setattr__(self, "file", self.file or self.name)
        origin = self.origin or Origin(self.rate, self.channels, self.offset_s)
        object.__setattr__(self, "origin", origin)

    @classmethod
    def from_array(
        cls,
        samples: ArrayLike,
        *,
        name: str,
        rate: float,
        channels: Sequence[str],
        seizures: Iterable[Interval] = (),
        patient: str | None = None,
        bad_spans: Iterable[Interval] = (),
    ) -> "Recording":
        """Wrap samples in µV, shaped (channels, samples).

        `seizures` and `bad_spans` are (start, end) in seconds. Bad spans are not scored.
        """
        array = np.array(samples, dtype=np.float32, ndmin=2, order="C")
        if array.ndim != 2 or len(array) != len(channels):
            raise InputError(
                f"{name}: the samples have shape {array.shape}, but there are {len(channels)} "
                "channel names; pass an array shaped (channels, samples)"
            )
        return cls(
            name=name,
            source=ArraySource(array),
            rate=rate,
            channels=tuple(channels),
            n_samples=array.shape[1],
            seizures=tuple(seizures),
            bad_spans=merge_intervals(bad_spans),
            patient=patient,
        )

    @classmethod
    def from_mne(
        cls,
        raw: Any,
        *,
        name: str,
        patient: str | None = None,
        seizures: Iterable[Interval] | None = None,
        marks: Mapping[str, Sequence[str]] | None = None,
    ) -> "Recording":
        """Copy an MNE Raw's good EEG channels. Its annotations give `seizures`, unless you do.

        `marks` holds your own words for them, as `dataset.marks` does. Spans that are marked
        `BAD_` become `bad_spans`.
        """
        from seizurebench.datasets.mne_raw import bad_spans_of, eeg_of, seizures_of

        samples, rate, channels = eeg_of(raw, name)
        seizures = seizures_of(raw, name, marks) if seizures is None else seizures
        recording = cls.from_array(
            samples, name=name, rate=rate, channels=channels, seizures=seizures, patient=patient
        )
        return replace(recording, bad_spans=bad_spans_of(raw))

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.rate

    @property
    def span(self) -> Interval:
        """Where it lies in `file`."""
        return self.offset_s, self.offset_s + self.duration_s

    def read(self, start: int = 0, stop: int | None = None) -> Samples:
        """Samples [start, stop) in µV, shaped (channels, stop - start)."""
        stop = self.n_samples if stop is None else stop
        if not 0 <= start <= stop <= self.n_samples:
            raise IndexError(f"samples {start}:{stop} are outside 0:{self.n_samples}")
        return self.source.read(start, stop)


@dataclass(frozen=True)
class LeftOut:
    """Something that belongs to the dataset and is not scored."""

    name: str
    reason: str
    patient: str | None = None
    seizures: int = 0


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """Recordings, each patient's in the order in which they were recorded."""

    recordings: tuple[Recording, ...]
    simulated: bool = False
    segments: bool = False
    """Each recording is one short example of a single class, as in Bonn."""
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()
    """Decisions that the reader took, such as a corrected time."""
    subset: bool = False
    """Only a chosen part of the source, such as some of its patients."""
    official: bool = False
    """These are the publisher's own data, provided that `checksums` hold."""
    checksums: Mapping[Path, str] = field(default_factory=dict)
    """The publisher's SHA-256 of each file."""
    people: Mapping[str, str] = field(default_factory=dict)
    """For a patient who may be in other datasets too, the name that they all give that person."""
    set_aside_s: float = 0.0
    """Seconds of the files that are in no recording: nothing was recorded, or they are bad."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "recordings", tuple(self.recordings))
        counts = Counter(recording.name for recording in self.recordings)
        if repeated := [name for name, count in counts.items() if count > 1]:
            raise InputError(f"two recordings are named {repeated[0]!r}; give each its own name")

    @property
    def partial(self) -> bool:
        return self.subset or bool(self.left_out)


def seizure_labels(
    start_s: NDArray[np.float64], end_s: NDArray[np.float64], seizures: Sequence[Interval]
) -> NDArray[np.bool_]:
    """True where at least half of a span is seizure."""
    overlap = np.zeros(len(start_s))
    for start, end in seizures:
        overlap += np.clip(np.minimum(end_s, end) - np.maximum(start_s, start), 0, None)
    return overlap >= (end_s - start_s) / 2 - 1e-9
