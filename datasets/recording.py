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
    """Where a recording's samples come from.

    Write a class with these three members for data that do not fit in memory. Its objects are sent
    to worker processes, so they must be picklable and hold no open file.
    """

    @property
    def file(self) -> Path | None:
        """The absolute path of the file whose bytes decide the samples, if there is one."""

    @property
    def recipe(self) -> str:
        """A text that states all else that decides the samples, without paths or names.

        It is part of every cache key, so two sources that read one file differently must have
        different recipes.
        """

    def read(self, start: int, stop: int) -> Samples:
        """Return the samples from `start` up to `stop` in µV, shaped (channels, stop - start)."""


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
    """One stretch of EEG without gaps, with its seizures and its patient.

    Make one with `from_array` or `from_mne`. For data that do not fit in memory, call the
    constructor with a `source`, which is read piece by piece when a method needs the samples. A
    file with gaps gives several recordings, which share the same `file`. A recording cannot be
    changed; `dataclasses.replace` makes a changed copy.

    Raises:
        InputError: If the rate is not above 0, or a seizure is empty or lies outside the recording.

    Example:
        >>> import numpy as np
        >>> from seizurebench import Recording
        >>> recording = Recording.from_array(
        ...     np.random.default_rng(0).normal(0, 20, (2, 60 * 256)),
        ...     name="monday",
        ...     patient="p01",
        ...     rate=256,
        ...     channels=["C3-P3", "C4-P4"],
        ...     seizures=[(20, 35)],
        ... )
        >>> recording.duration_s
        60.0
        >>> recording.read(0, 512).shape
        (2, 512)
    """

    name: str
    """The name that results give this recording. It must be unique in its dataset."""
    source: Source
    """The object that supplies the samples.

    It has a method `read(start, stop)`, which works as `Recording.read` does. For the cache, it
    also has `file`, the absolute path that it reads or None, and `recipe`, a text that states all
    else that decides the samples. It must be picklable.
    """
    rate: float
    """The sampling rate in Hz, which all channels share."""
    channels: tuple[str, ...]
    """The names of the channels, in the order of the rows of samples."""
    n_samples: int
    """The number of samples in each channel."""
    seizures: tuple[Interval, ...] = ()
    """Each seizure's (start, end), in seconds from this recording's first sample.

    They are kept in order of time, and those that overlap are merged.
    """
    bad_spans: tuple[Interval, ...] = ()
    """The (start, end) in seconds of each stretch that is unfit to count as background.

    If the samples are in memory, these stretches are cut out before evaluation, apart from any
    seizure in them. A dataset that is `simulated` or made of `segments` is not cut.
    """
    patient: str | None = None
    """Who was recorded, or None if that is unknown. Protocols that work by patient need it."""
    case: str | None = None
    """What a per-patient model is made for, which by default is the `patient`.

    One patient may have several cases, such as two stays in hospital that lie years apart.
    """
    file: str = ""
    """The name of the file that it is part of, which by default is its own `name`.

    A split by recording keeps all the recordings of one file on the same side.
    """
    offset_s: float = 0.0
    """The time of the first sample, in seconds from the start of `file`."""
    file_end_s: float | None = None
    """The time in seconds at which `file` ends, if that is known.

    The last part of a file may be in no recording.
    """
    part: str | None = None
    """In a dataset that joins several others, the name of the one that it comes from."""
    origin: Origin | None = field(default=None, compare=False, repr=False)
    """The rate, channels and offset that it had before any resampling, montage or cut.

    Leave it out: it is filled in when the recording is made, and `dataclasses.replace` carries it
    along.
    """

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
        """Make a recording from a copy of samples that are in memory.

        Args:
            samples: The EEG in µV, shaped (channels, samples). One channel may be a flat array.
            name: A name that no other recording in the dataset has.
            rate: The sampling rate in Hz.
            channels: A name for each row of `samples`.
            seizures: Each seizure's (start, end), in seconds from the first sample.
            patient: Who was recorded. Protocols that work by patient need it.
            bad_spans: The (start, end) in seconds of each stretch to cut out before evaluation.

        Returns:
            A recording that holds the samples as 32-bit floats.

        Raises:
            InputError: If the shape does not match `channels`, the rate is not above 0, or a
                seizure is empty or lies outside the recording.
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
        """Make a recording from a copy of the EEG in an MNE `Raw`.

        Channels that are not EEG, or are listed in `raw.info["bads"]`, are dropped, and volts
        become µV. The `Raw` is taken as one stretch without gaps. Annotations that start with
        `BAD_` become `bad_spans`.

        Args:
            raw: An `mne.io.Raw`, which is left unchanged.
            name: A name that no other recording in the dataset has.
            patient: Who was recorded. Protocols that work by patient need it.
            seizures: Each seizure's (start, end), in seconds from the first sample. By default they
                are read from the annotations, and a `Raw` with no seizure annotation counts as free
                of seizures.
            marks: Your own words for annotations, listed under `onset`, `end`, `seizure` or
                `ignore`, as in `{"seizure": ["attack"]}`.

        Returns:
            A recording that holds the samples in memory.

        Raises:
            InputError: If `raw` is no `Raw` or has no good EEG channel, or if its annotations leave
                a seizure in doubt.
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
        """The length of the recording in seconds."""
        return self.n_samples / self.rate

    @property
    def span(self) -> Interval:
        """The recording's (start, end), in seconds from the start of `file`."""
        return self.offset_s, self.offset_s + self.duration_s

    def read(self, start: int = 0, stop: int | None = None) -> Samples:
        """Read a range of samples from all channels.

        Args:
            start: The index of the first sample.
            stop: The index after the last sample. The default is the end of the recording.

        Returns:
            32-bit floats in µV, shaped (channels, stop - start).

        Raises:
            IndexError: If the range does not lie within the recording.
        """
        stop = self.n_samples if stop is None else stop
        if not 0 <= start <= stop <= self.n_samples:
            raise IndexError(f"samples {start}:{stop} are outside 0:{self.n_samples}")
        return self.source.read(start, stop)


@dataclass(frozen=True)
class LeftOut:
    """A file or recording that belongs to the dataset but is not scored, with the reason."""

    name: str
    reason: str
    patient: str | None = None
    seizures: int = 0


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """The recordings that a method is trained and tested on, and what is known about them.

    Pass one to `evaluate`, or return one from a plugin's `load` function. Only `recordings` is
    required. The other fields let a reader state facts that the results should disclose.

    Raises:
        InputError: If two recordings have the same name.

    Example:
        >>> import numpy as np
        >>> from seizurebench import Dataset, Recording
        >>> random = np.random.default_rng(0)
        >>> recordings = [
        ...     Recording.from_array(
        ...         random.normal(0, 20, (1, 60 * 128)),
        ...         name=f"{patient} monday",
        ...         patient=patient,
        ...         rate=128,
        ...         channels=["C3-P3"],
        ...         seizures=[(20, 35)],
        ...     )
        ...     for patient in ("p01", "p02", "p03")
        ... ]
        >>> dataset = Dataset(recordings=recordings, simulated=True)
        >>> sum(recording.duration_s for recording in dataset.recordings)
        180.0
    """

    recordings: tuple[Recording, ...]
    """The recordings, given as any sequence. List each patient's in order of time."""
    simulated: bool = False
    """Whether the signal is generated and not real EEG. Results are then labelled as simulated."""
    segments: bool = False
    """Whether each recording is one short example of a single class, as in the Bonn dataset."""
    left_out: tuple[LeftOut, ...] = ()
    """The files or recordings that belong to the dataset but are not scored, with the reasons."""
    notes: tuple[str, ...] = ()
    """A sentence for each decision that the reader took, such as correcting a seizure's time."""
    subset: bool = False
    """Whether this is only a chosen part of the source, such as some of its patients."""
    official: bool = False
    """Whether these are the publisher's own data, provided that the files match `checksums`."""
    checksums: Mapping[Path, str] = field(default_factory=dict)
    """The publisher's SHA-256 of each file, by the file's path."""
    people: Mapping[str, str] = field(default_factory=dict)
    """For each patient who may be in other datasets too, a name that all those datasets share.

    It lets the same patient be recognised when datasets are joined, or one is used to train and
    another to test.
    """
    set_aside_s: float = 0.0
    """The seconds of the files that are in no recording, because they are empty or bad."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "recordings", tuple(self.recordings))
        counts = Counter(recording.name for recording in self.recordings)
        if repeated := [name for name, count in counts.items() if count > 1]:
            raise InputError(f"two recordings are named {repeated[0]!r}; give each its own name")

    @property
    def partial(self) -> bool:
        """Whether this is only a subset of the source, or something is left out."""
        return self.subset or bool(self.left_out)


def seizure_labels(
    start_s: NDArray[np.float64], end_s: NDArray[np.float64], seizures: Sequence[Interval]
) -> NDArray[np.bool_]:
    """Label each example, given its start and end in seconds: true if at least half is seizure."""
    overlap = np.zeros(len(start_s))
    for start, end in seizures:
        overlap += np.clip(np.minimum(end_s, end) - np.maximum(start_s, start), 0, None)
    return overlap >= (end_s - start_s) / 2 - 1e-9
